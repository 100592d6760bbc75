"""Series as departures from their seasonal mean, and the exponential averages of those."""

from dataclasses import dataclass

import numpy as np

from inference.forecasting.ensemble.ridge import averaged_ridge
from inference.forecasting.ensemble.task import ForecastTask
from inference.series.seasons import MOST_HARMONICS, waves
from inference.stream import Array

SEASON_PENALTIES = np.array([1e-3, 0.3, 1, 3, 10, 30, 100])  # times a harmonic's order squared
SEASON_OVERLAP = 2  # anomalies persist, so neighbouring rows say much the same of the season
MEMORIES = np.array([2, 8, 32, 128])  # of the exponential averages, in steps
STALE = 0.1  # an average left with less than this weight of samples gives way to a slower one


def with_waves(time: Array, season: float | None, harmonics: int) -> Array:
    """A constant, then the season's `waves`, along a new last axis."""
    return np.concatenate([np.ones((*time.shape, 1)), waves(time, season, harmonics)], axis=-1)


def harmonic_orders(task: ForecastTask) -> Array:
    """The order of each term of a seasonal mean, with as many harmonics as the samples show."""
    harmonics = min(MOST_HARMONICS, int(task.season / task.step / 2)) if task.season else 0
    return np.append(0.0, np.arange(1, harmonics + 1).repeat(2))


@dataclass(frozen=True, eq=False)
class SeasonalMean:
    """Each column's mean by time of the season in the training rows, and its spread about that."""

    season: float | None
    harmonics: int
    coefficients: Array
    spread: Array

    @classmethod
    def of(cls, task: ForecastTask, values: Array) -> "SeasonalMean":
        """Fit it to ``values``, which has a row for each of the task's stream."""
        orders = harmonic_orders(task)
        harmonics = len(orders) // 2
        design = with_waves(task.stream.time[task.training], task.season, harmonics)
        seen = values[task.training]
        centre = column_means(seen)
        penalties = np.maximum(SEASON_PENALTIES[:, None] * orders**2, SEASON_PENALTIES[0])
        coefficients = averaged_ridge(design, (seen - centre).T, penalties, SEASON_OVERLAP)
        coefficients[:, 0] += centre
        spread = np.sqrt(column_means((seen - design @ coefficients.T) ** 2))
        varies = spread > 1e-9 * np.abs(centre)
        return cls(task.season, harmonics, coefficients, np.where(varies, spread, 1.0))

    def at(self, time: Array) -> Array:
        """The means at these times, along a new last axis."""
        return with_waves(time, self.season, self.harmonics) @ self.coefficients.T

    def anomalies(self, time: Array, values: Array) -> Array:
        """How many spreads the values lie above their means."""
        return (values - self.at(time)) / self.spread

    def restored(self, time: Array, anomalies: Array) -> Array:
        """The values that have these anomalies."""
        return self.at(time) + anomalies * self.spread


def column_means(values: Array) -> Array:
    """The mean of what is known in each column, or zero."""
    known = ~np.isnan(values)
    return np.asarray(np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1))


def recent_levels(task: ForecastTask, anomalies: Array) -> Array:
    """Each row's anomalies, then their average so far for each of `MEMORIES`, on a last axis.

    Nothing is NaN: a missing value is estimated by the fastest average that is not stale.
    """
    elapsed = np.diff(task.stream.time, prepend=0) / task.step
    elapsed[[span.start for span in task.stream.spans]] = np.inf
    decays = np.exp(-elapsed[:, None] / MEMORIES)
    known = ~np.isnan(anomalies)
    running = np.stack([np.where(known, anomalies, 0), known], axis=1)[..., None]
    running = running.repeat(len(MEMORIES), axis=-1)
    for row in range(1, len(running)):
        running[row] += decays[row] * running[row - 1]
    levels = [np.zeros(anomalies.shape)]
    for total, weight in running.transpose(3, 1, 0, 2)[::-1]:
        levels.append((total + STALE * levels[-1]) / (weight + STALE))
    return np.stack([np.where(known, anomalies, levels[-1]), *levels[:0:-1]], axis=-1)
