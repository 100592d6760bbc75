"""A case as the peers get it: logs without gaps, thinned by a rule that needs no truth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benchmarks.discovery.cases import Case
from inference.series.abundances import interpolated
from inference.stream import Array

# Thinning leaves at least this many rows in the mean replicate.
FEWEST_ROWS = 40


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays with a row for each sample.

    Attributes:
        time: When it was taken.
        replicate: The run that it belongs to.
        logs: Log abundances, less their means.
        conditions: The covariates, and one seasonal harmonic if the case has a season.
    """

    time: Array
    replicate: np.ndarray
    logs: Array
    conditions: Array

    @classmethod
    def of(cls, case: Case) -> "Series":
        """Gaps are interpolated, and a zero counts as half of the least count."""
        stream = case.stream
        counts = np.nan_to_num(interpolated(stream, stream.abundances))
        least = np.minimum(np.where(counts > 0, counts, np.inf).min(axis=0), 1e300)
        logs = np.log(np.maximum(counts, least / 2))
        conditions = [np.nan_to_num(interpolated(stream, stream.covariate_values))]
        if case.season:
            conditions += [wave(2 * np.pi * stream.time / case.season) for wave in (np.sin, np.cos)]
        centred = logs - logs.mean(axis=0)
        return cls(stream.time, stream.replicate, centred, np.column_stack(conditions))

    @cached_property
    def before(self) -> np.ndarray:
        """The rows that have a next one in their replicate."""
        return np.flatnonzero(np.diff(self.replicate) == 0)

    @cached_property
    def runs(self) -> list[np.ndarray]:
        """The rows of each replicate."""
        return np.split(np.arange(len(self.time)), np.flatnonzero(np.diff(self.replicate)) + 1)

    @cached_property
    def autocorrelation_time(self) -> float:
        """The first lag, in rows, with an autocorrelation below 1/e; the median over species."""
        rows = len(self.logs)
        power = np.abs(np.fft.rfft(self.logs, 2 * rows, axis=0)) ** 2
        covariances = np.fft.irfft(power, axis=0)[:rows]
        return float(np.median((covariances < covariances[0] / np.e).argmax(axis=0)))

    def stride(self, thinning: float) -> int:
        """The rows in ``thinning`` autocorrelation times, as far as the length allows."""
        longest = len(self.time) // len(self.runs) // FEWEST_ROWS
        return max(1, min(round(thinning * self.autocorrelation_time), longest))

    def every(self, stride: int) -> "Series":
        """One row in ``stride`` of each replicate."""
        rows = np.concatenate([run[::stride] for run in self.runs])
        return Series(self.time[rows], self.replicate[rows], self.logs[rows], self.conditions[rows])
