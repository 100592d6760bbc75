"""What each model of `forecast_stream` is given: rows to learn from, and origins to forecast from.

The origins roll: a stream is cut back again and again, to try the models on what came next.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from inference.fitting.model import Observation
from inference.forecasting.future import time_since_counted
from inference.series.abundances import (
    absences,
    recent_removal_rates,
    relative_effort,
    removal_offsets,
    zero_shares,
)
from inference.series.calendar import forecast_step
from inference.series.gaps import last_rows, restarts, sampled
from inference.stats.least_squares import Mask
from inference.stats.poisson_lognormal import ZERO
from inference.stream import Array, Rows, Stream

# A cull or a release stands out from the recent removals by this much in log abundance, and is
# also several times as far from them as nine steps in ten are.
LEAST_CULL, RARE_CULL = 0.1, 3
TRIALS = 3  # cuts; together they try the members on the later 58% of the rows
TRIAL_SHARE = 0.25  # of what is left, at each cut
FEWEST_STEPS = 3  # to learn from
MOST_ORIGINS = 400
MOST_VALUES = 200_000  # origins × horizon × species in one trial, unless that leaves too few
FEWEST_ORIGINS = 20


@dataclass(frozen=True, eq=False)
class ForecastTask:
    """Learn from the ``training`` rows, then forecast the log abundances from each origin.

    A forecast has shape ``(origins, horizon, species)``. It may use the training rows, and its own
    replicate's rows up to its origin.

    Attributes:
        stream: Every row, the training ones and any later ones.
        training: The first rows of each replicate.
        origins: The rows from which to forecast.
        horizon: How many steps ahead.
        step: The length of a step, in the stream's unit of time.
        season: The seasonal period in that unit, if there is one.
        foreseen: Which covariates are known ahead of an origin, and so may be used there.
        observation: How the abundances were counted.
    """

    stream: Stream
    training: Mask
    origins: Rows
    horizon: int
    step: float
    season: float | None
    foreseen: Mask
    observation: Observation

    @property
    def counts(self) -> bool:
        """Whether the abundances are whole numbers of individuals."""
        return self.observation is Observation.COUNTS

    @cached_property
    def floor(self) -> Array:
        """What a zero counts as: half an individual, or of the least abundance in training."""
        seen = self.stream.abundances[self.training]
        least = np.where(seen > 0, seen, np.inf).min(axis=0)
        return np.where(np.isfinite(least), ZERO if self.counts else least / 2, np.nan)

    @cached_property
    def logs(self) -> Array:
        """The log abundances of every row; NaN if missing, or never above zero in training."""
        abundances = self.stream.abundances
        zero = self.floor / (relative_effort(self.stream) if self.counts else 1)
        return np.log(np.where(abundances == 0, zero, abundances) + 0 * self.floor)

    @cached_property
    def latest(self) -> Array:
        """The same, with a missing value taken from the last row that had one."""
        return np.asarray(pd.DataFrame(self.logs).groupby(self.stream.replicate).ffill())

    @cached_property
    def absent(self) -> Mask:
        """Where each species is not there at all; see `absences`."""
        return absences(self.stream, zero_shares(self.stream.take(np.flatnonzero(self.training))))

    @cached_property
    def responses(self) -> Array:
        """The log abundances that are worth learning and scoring: NaN also where absent."""
        return np.where(self.absent, np.nan, self.logs)

    @cached_property
    def ages(self) -> Array:
        """How many steps before each origin each species was last counted; zero if never."""
        return np.nan_to_num(time_since_counted(self.stream)[self.origins] / self.step)

    @cached_property
    def offsets(self) -> Array:
        """Each row's `removal_offsets`."""
        return removal_offsets(self.stream)

    @cached_property
    def coming_offsets(self) -> Array:
        """Those assumed in each step of each forecast: the recent rate at its origin goes on."""
        durations = np.diff(self.times, prepend=self.stream.time[self.origins, None])
        return durations[..., None] * recent_removal_rates(self.stream)[self.origins, None]

    @cached_property
    def targets(self) -> Rows:
        """The row that each step of each forecast stands for, or -1."""
        return np.column_stack([self.ahead(lead)[self.origins] for lead in self.leads])

    @cached_property
    def times(self) -> Array:
        """The time of each step of each forecast: that of its row, where it has one."""
        time = self.stream.time
        regular = time[self.origins, None] + self.step * self.leads
        return np.where(self.targets >= 0, time[self.targets], regular)

    @cached_property
    def efforts(self) -> Array:
        """Of each step's sample over the usual effort, shape ``(origins, horizon, 1)``."""
        return np.where(self.targets[..., None] >= 0, relative_effort(self.stream)[self.targets], 1)

    @property
    def leads(self) -> Rows:
        """The steps ahead, from 1 to the horizon."""
        return np.arange(1, self.horizon + 1)

    def ahead(self, lead: int) -> Rows:
        """For each row, the one nearest to ``lead`` steps later, within half a step; else -1."""
        clock = self._clock
        wanted = clock + lead
        later = np.minimum(np.searchsorted(clock, wanted), len(clock) - 1)
        nearest = later - (wanted - clock[later - 1] <= clock[later] - wanted)
        return np.where(np.abs(clock[nearest] - wanted) < 0.5, nearest, -1)

    def pairs(self, lead: int) -> tuple[Rows, Rows]:
        """The training rows ``(before, after)`` that lie ``lead`` steps apart."""
        after = self.ahead(lead)
        before = np.flatnonzero((after >= 0) & self.training[after])
        return before, after[before]

    @cached_property
    def culled(self) -> Mask:
        """Whether each row after the first follows a cull or a release that no model foresees."""
        stream = self.stream
        if not stream.has_interventions:
            return np.zeros(len(stream) - 1, dtype=bool)
        usual = recent_removal_rates(stream)[:-1] * np.diff(stream.time)[:, None]
        departures = np.abs(self.offsets[1:] - usual) * sampled(stream)[1:, None]
        least = np.maximum(RARE_CULL * np.quantile(departures, 0.9, axis=0), LEAST_CULL)
        return np.asarray((departures > least).any(axis=1) | restarts(stream)[1:])

    @cached_property
    def _clock(self) -> Array:
        """Time in steps, with the replicates end to end and more than a horizon apart.

        So are the two sides of a cull, across which nothing is learned or scored.
        """
        intervals = np.diff(self.stream.time) / self.step
        intervals[(np.diff(self.stream.replicate) != 0) | self.culled] = self.horizon + 1
        # Rounding keeps a sample exactly halfway between two steps on one side in any unit.
        return np.append(0, np.cumsum(intervals.round(6))).round(6)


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
