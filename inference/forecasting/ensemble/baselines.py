"""The plain forecasts that the ensemble is judged against. They are members of it too."""

import numpy as np

from inference.forecasting.ensemble.anomalies import SeasonalMean, column_means, with_waves
from inference.forecasting.ensemble.task import ForecastTask
from inference.stats.least_squares import coefficients
from inference.stream import Array

NO_CHANGE, MAR, MEAN = "no change", "MAR(1)", "mean"
LARGEST_LOG = 700  # keeps an unstable MAR(1) finite


def baselines(task: ForecastTask) -> dict[str, Array]:
    """The forecasts of "no change", of MAR(1) and of the mean, which is seasonal if asked."""
    mean = SeasonalMean.of(task, task.responses)
    latest = np.where(np.isnan(task.latest), column_means(task.logs[task.training]), task.latest)
    return {
        NO_CHANGE: latest[task.origins, None].repeat(task.horizon, axis=1),
        MAR: _autoregression(task, latest),
        MEAN: mean.at(task.times),
    }


def _autoregression(task: ForecastTask, latest: Array) -> Array:
    """MAR(1) on the logs with one seasonal harmonic, by least squares (Ives et al. 2003)."""
    before, after = task.pairs(1)
    centre = latest[task.training].mean(axis=0)
    time, states = task.stream.time, latest - centre
    responses = task.logs[after] - centre - task.offsets[after]
    design = np.column_stack([states[before], with_waves(time[after], task.season, 1)])
    terms = np.column_stack(
        [
            coefficients(design[known], response[known], rescale=False)
            for response, known in zip(responses.T, ~np.isnan(responses.T), strict=True)
        ]
    )
    path = [states[task.origins]]
    for then, offsets in zip(task.times.T, task.coming_offsets.swapaxes(0, 1), strict=True):
        state = np.column_stack([path[-1], with_waves(then, task.season, 1)]) @ terms + offsets
        path.append(state.clip(-LARGEST_LOG, LARGEST_LOG))
    return np.asarray(np.stack(path[1:], axis=1) + centre)
