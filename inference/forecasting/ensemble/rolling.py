"""Rolling origins: a stream cut back again and again, to try the members on what came next."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from inference.fitting.model import Observation
from inference.forecasting.ensemble.members import Members
from inference.forecasting.ensemble.task import ForecastTask
from inference.progress import part
from inference.series.calendar import forecast_step
from inference.series.gaps import last_rows
from inference.stats.least_squares import Mask
from inference.stream import Rows, Stream

TRIALS = 3  # cuts; together they try the members on the later 58% of the rows
TRIAL_SHARE = 0.25  # of what is left, at each cut
FEWEST_STEPS = 3  # to learn from
MOST_ORIGINS = 400
MOST_VALUES = 200_000  # origins × horizon × species in one trial, unless that leaves too few
FEWEST_ORIGINS = 20


@dataclass(frozen=True, eq=False)
class Rolling:
    """Makes the tasks of one forecast, which all share these fields of `ForecastTask`."""

    horizon: int
    season: float | None
    foreseen: Mask
    observation: Observation

    def trials(self, stream: Stream) -> list[ForecastTask]:
        """The tasks on which a forecast from the end of this stream is weighed, latest first."""
        tasks: list[ForecastTask] = []
        step = forecast_step(stream)
        while len(tasks) < TRIALS and (task := self.held_out(stream, TRIAL_SHARE, step)):
            tasks.append(task)
            stream = stream.take(np.flatnonzero(task.training))
        return tasks

    def held_out(
        self, stream: Stream, share: float, step: float | None = None
    ) -> ForecastTask | None:
        """Forecast the last ``share`` of the stream from each of its rows, if enough is left."""
        held = last_rows(stream, share, whole_replicates=True)
        if not held.any() or (~held).sum() - len(stream.spans) < FEWEST_STEPS:
            return None
        origins = np.flatnonzero(held) - 1
        affordable = MOST_VALUES // (self.horizon * len(stream.species))
        count = min(len(origins), MOST_ORIGINS, max(affordable, FEWEST_ORIGINS))
        origins = origins[np.linspace(0, len(origins) - 1, count).round().astype(np.intp)]
        step = step or forecast_step(stream.take(np.flatnonzero(~held)))
        return self.task(stream, ~held, origins, step)

    def task(self, stream: Stream, training: Mask, origins: Rows, step: float) -> ForecastTask:
        """One of this forecast's tasks."""
        return ForecastTask(stream, training, origins, step=step, **vars(self))


def run_members(tasks: Sequence[ForecastTask]) -> dict[ForecastTask, Members]:
    """Every member's forecast for each task. Tasks that ask the same are worked out once."""
    keys = {
        task: (task.stream.replicate.tobytes(), task.training.tobytes(), task.step)
        for task in tasks
    }
    distinct = {key: task for task, key in keys.items()}
    rows = np.cumsum([0, *(len(task.stream) for task in distinct.values())])
    made = {}
    for (key, task), (start, stop) in zip(distinct.items(), pairwise(rows / rows[-1]), strict=True):
        with part(start, stop):
            made[key] = Members.of(task)
    return {task: made[key] for task, key in keys.items()}
