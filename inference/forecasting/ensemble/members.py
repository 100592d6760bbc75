"""The models of the ensemble, each held within reach of what has been seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.forecasting.ensemble.baselines import baselines
from inference.forecasting.ensemble.drift import drifting_level
from inference.forecasting.ensemble.regression import REGRESSION, regressions
from inference.forecasting.ensemble.state_space import state_space_forms
from inference.forecasting.ensemble.task import ForecastTask
from inference.progress import part
from inference.stats.least_squares import Mask
from inference.stream import Array

# Each gives some named forecasts, which are NaN where it has none; the regression stands in there.
# The number is the prior weight of each. The forms often agree, so together they count as one.
# The drifting level counts twice: it alone can follow a change that came after the trials.
MODELS: dict[Callable[[ForecastTask], dict[str, Array]], float] = {
    baselines: 1.0,
    regressions: 1.0,
    drifting_level: 2.0,
    state_space_forms: 0.25,
}
REACH = 10  # a member stays within this factor of the least and the largest abundance seen


@dataclass(frozen=True, eq=False)
class Members:
    """Every model's forecast for one task.

    Attributes:
        task: What was asked.
        names: The models.
        priors: Their weights before any trial.
        logs: Their log abundances, shape ``(origins, horizon, species, models)``.
        highest: The largest log abundance seen by each origin, shape ``(origins, 1, species)``.
        detection: What a zero counts as, in logs, where one has been seen by then; else -inf.
    """

    task: ForecastTask
    names: tuple[str, ...]
    priors: Array
    logs: Array
    highest: Array
    detection: Array

    @classmethod
    def of(cls, task: ForecastTask) -> "Members":
        """Fit every model and forecast with it."""
        made, priors = {}, {}
        for place, (model, prior) in enumerate(MODELS.items()):
            with part(place / len(MODELS), (place + 1) / len(MODELS)):
                for name, logs in model(task).items():
                    made[name], priors[name] = logs, prior
        logs = np.stack([*made.values()], axis=-1)
        logs = np.where(np.isnan(logs), made[REGRESSION][..., None], logs)
        highest, lowest = _largest_seen(task, task.logs), -_largest_seen(task, -task.logs)
        zeros = _largest_seen(task, task.stream.abundances == 0) > 0
        detection = np.where(zeros, lowest, -np.inf)
        bottom = np.maximum(lowest - np.log(REACH), detection)
        logs = logs.clip(bottom[..., None], highest[..., None] + np.log(REACH))
        return cls(task, tuple(made), np.array([*priors.values()]), logs, highest, detection)

    @property
    def observed(self) -> Array:
        """The `ForecastTask.responses` that followed each forecast, or NaN."""
        targets = self.task.targets
        return np.where(targets[..., None] < 0, np.nan, self.task.responses[targets])


def _largest_seen(task: ForecastTask, values: Array | Mask) -> Array:
    """The largest value in the training rows and in each origin's replicate up to it."""
    table = pd.DataFrame(values, dtype=float)
    so_far = table.fillna(-np.inf).groupby(task.stream.replicate).cummax().to_numpy()
    return np.asarray(np.maximum(so_far[task.origins, None], table[task.training].max().to_numpy()))
