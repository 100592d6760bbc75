"""The plain forecasts that the ensemble is judged against. They are members of it too."""

import numpy as np

from inference.forecasting.ensemble.anomalies import SeasonalMean, column_means, with_waves
from inference.forecasting.ensemble.task import ForecastTask
from inference.stats.least_squares import coefficients
from inference.stream import Array

NO_CHANGE, MAR, MEAN, RECENT_MEAN = "no change", "MAR(1)", "mean", "recent mean"
RECENT = 8  # cycles of the season, or else steps; so few add only 6% to the error on white noise
PARTS = 12  # of a cycle; samples within one share a time of the season, as those of a month do
LARGEST_LOG = 700  # keeps an unstable MAR(1) finite


def baselines(task: ForecastTask) -> dict[str, Array]:
    """The forecasts of "no change", of MAR(1) and of two means, which follow any season."""
    mean, recent = SeasonalMean.of(task, task.responses).at(task.times), _recent_mean(task)
    latest = np.where(np.isnan(task.latest), column_means(task.logs[task.training]), task.latest)
    return {
        NO_CHANGE: latest[task.origins, None].repeat(task.horizon, axis=1),
        MAR: _autoregression(task, latest),
        MEAN: mean,
        RECENT_MEAN: np.where(np.isnan(recent), mean, recent),
    }


def _recent_mean(task: ForecastTask) -> Array:
    """The mean log at that time of the season in its last `RECENT` cycles, or NaN if uncounted."""
    stream, known = task.stream, ~np.isnan(task.responses)
    totals = np.stack([np.where(known, task.responses, 0), known], axis=-1).cumsum(axis=0)
    totals = np.concatenate([np.zeros_like(totals[:1]), totals])
    period = task.season or task.step
    reach = max(period / PARTS, task.step) / 2
    sums = np.zeros((*task.times.shape, *totals.shape[1:]))
    for replicate, span in enumerate(stream.spans):
        own = stream.replicate[task.origins] == replicate
        origins, times = task.origins[own, None, None], task.times[own, :, None]
        # The fewest whole cycles back whose window has begun by the origin.
        back = np.floor(((times - stream.time[origins] - reach) / period).round(6)) + 1
        centres = times - period * (np.maximum(back, 1) + np.arange(RECENT))
        # Rounding keeps a sample on the edge of a window on one side of it in any unit.
        edges = (np.stack([centres - reach, centres + reach]) / task.step).round(6)
        rows = span.start + np.searchsorted((stream.time[span] / task.step).round(6), edges)
        first, last = np.minimum(rows, origins + 1)
        sums[own] = (totals[last] - totals[first]).sum(axis=2)
    return np.asarray(sums[..., 0] / np.where(sums[..., 1] > 0, sums[..., 1], np.nan))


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
