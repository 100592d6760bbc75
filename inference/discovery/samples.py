"""A stream made ready for the tests: free of units, and no denser than its dynamics need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft

from inference.stream import Array, Rows, Stream

# Added before taking logarithms, as a share of the mean, so that a zero is a low count.
FLOOR = 0.01
# Rows are averaged until this many span the time in which a species forgets its state ...
ROWS_PER_MEMORY = 8
# ... but only while this many remain.
FEWEST_AVERAGED = 400
# A gap longer than this many of a species' usual intervals is never bridged.
LONGEST_GAP = 5.5
FEWEST_SAMPLES = 10
FEWEST_MEMORIES = 20
LEAST_COVER = 0.2
# Below this correlation between consecutive rows, whole turns of a cycle may pass unseen.
CONTINUITY = 0.3


@dataclass(frozen=True, eq=False)
class Samples:
    """The rows that the tests see.

    Attributes:
        time: Shape ``(rows,)``.
        replicate: Each row's replicate.
        abundances: Shape ``(rows, species)``, in units of each species' mean. Short gaps are
            interpolated and long ones are NaN.
        counted: Where an abundance was observed rather than interpolated.
        covariates: Shape ``(rows, covariates)``, standardised and without gaps.
        block: How many rows of the stream each row averages.
    """

    time: Array
    replicate: Rows
    abundances: Array
    counted: NDArray[np.bool_]
    covariates: Array
    block: int = 1

    @cached_property
    def logs(self) -> Array:
        """Log abundances."""
        return np.log(self.abundances + FLOOR)

    @cached_property
    def _departures(self) -> Array:
        """Log abundances about the mean of their replicate; zero where unknown."""
        logs = pd.DataFrame(self.logs)
        return (logs - logs.groupby(self.replicate).transform("mean")).fillna(0).to_numpy()

    @cached_property
    def memory(self) -> int:
        """The rows over which the median species' autocorrelation halves."""
        # Starting from lag 1 leaves out errors of counting.
        covariance = autocovariance(self._departures, 2 + len(self.time) // 2)[1:]
        return int(np.median(np.cumprod(covariance > covariance[0] / 2, axis=0).sum(axis=0)))

    @property
    def short(self) -> bool:
        """Whether the rows span no more than a few cycles."""
        return len(self.time) < FEWEST_MEMORIES * (self.memory + 1)

    @cached_property
    def followed(self) -> NDArray[np.bool_]:
        """Which species are sampled often enough that one row resembles the next."""
        variance, covariance = autocovariance(self._departures, 2)
        return covariance > CONTINUITY * variance

    def intervals(self, species: int) -> tuple[Rows, Rows]:
        """The rows ``(start, end)`` of a species' consecutive counts, without the long gaps."""
        rows = np.flatnonzero(self.counted[:, species] & np.isfinite(self.abundances).all(axis=1))
        same = np.diff(self.replicate[rows]) == 0
        start, end = rows[:-1][same], rows[1:][same]
        lengths = self.time[end] - self.time[start]
        short = lengths < LONGEST_GAP * (np.median(lengths) if len(lengths) else 0)
        return start[short], end[short]

    def spacing(self, start: Rows, end: Rows) -> tuple[Array, Array]:
        """The intervals' lengths, as multiples of the usual one, and weights for growth rates."""
        lengths = self.time[end] - self.time[start]
        lengths /= np.median(lengths)
        # Chance events add up over an interval; errors of counting come once at each end.
        return lengths, lengths / np.sqrt(lengths + 1)


def unusable(stream: Stream) -> dict[str, str]:
    """The species that cannot be tested, each with a clause that says why."""
    most = np.count_nonzero(~np.isnan(stream.abundances), axis=0).max()
    series = zip(stream.species, stream.abundances.T, strict=True)
    return {name: f"{name} {why}" for name, values in series if (why := _problem(values, most))}


def _problem(abundances: Array, most_samples: int) -> str:
    counted = abundances[~np.isnan(abundances)]
    if len(counted) < FEWEST_SAMPLES:
        return f"has only {len(counted)} sample{'' if len(counted) == 1 else 's'}"
    # The tests need all species at once, so a patchy one would cost the others their rows.
    if len(counted) < LEAST_COVER * most_samples:
        return "is counted in too few of the samples"
    if np.count_nonzero(counted) < FEWEST_SAMPLES:
        return "is absent from nearly every sample"
    if np.ptp(counted) <= 1e-9 * counted.max():
        return "never changes"
    return ""


def individuals(abundances: Array) -> float:
    """The mean abundance in the smallest units that the series shows, whatever it is scaled by."""
    values = np.unique(abundances[~np.isnan(abundances)])
    # Errors of counting blur the steps between values, but not the step up from zero.
    unit = (
        values[1] if values[0] == 0 else np.diff(values)[np.diff(values) > 1e-12 * values[-1]].min()
    )
    return float(np.nanmean(abundances) / unit)


def prepare(stream: Stream, columns: list[int]) -> Samples:
    """Every row of the stream, for the species in ``columns``."""
    abundances = stream.abundances[:, columns] / np.nanmax(stream.abundances[:, columns], axis=0)
    abundances /= np.nanmean(abundances, axis=0)
    covariates = _bridge(stream, stream.covariate_values)
    varying = [column for column in covariates.T if len(np.unique(column[~np.isnan(column)])) > 1]
    standard = [(column - np.nanmean(column)) / np.nanstd(column) for column in varying]
    return Samples(
        time=stream.time,
        replicate=stream.replicate,
        abundances=_bridge(stream, abundances),
        counted=~np.isnan(abundances),
        covariates=np.nan_to_num(np.reshape(standard, (len(standard), len(stream))).T),
    )


def coarsen(samples: Samples) -> Samples:
    """Average blocks of rows where sampling is far denser than the populations change."""
    lengths = np.bincount(samples.replicate)
    most = min(len(samples.time) / FEWEST_AVERAGED, np.median(lengths[samples.replicate]) / 40)
    block = int(min(most, samples.memory / ROWS_PER_MEMORY)) if most >= 2 else 1
    if block < 2:
        return samples
    firsts = np.cumsum(lengths) - lengths
    starts = np.concatenate(
        [
            np.arange(first, first + length - block + 1, block)
            for first, length in zip(firsts, lengths, strict=True)
        ]
    )
    rows = starts[:, None] + np.arange(block)
    abundances = samples.abundances[rows].mean(axis=1)
    return Samples(
        time=samples.time[rows].mean(axis=1),
        replicate=samples.replicate[starts],
        abundances=abundances,
        counted=samples.counted[rows].any(axis=1) & ~np.isnan(abundances),
        covariates=samples.covariates[rows].mean(axis=1),
        block=block,
    )


def earlier(start: Rows, end: Rows, lag: int) -> Rows:
    """For each interval, the interval ``lag`` before it, or the first of its unbroken run."""
    index = np.arange(len(start))
    opens_run = np.r_[True, start[1:] != end[:-1]][: len(start)]
    return np.maximum(index - lag, np.maximum.accumulate(np.where(opens_run, index, 0)))


def autocovariance(columns: Array, lags: int) -> Array:
    """Sums of lagged products of each column with itself, for lags 0 to ``lags - 1``."""
    size = fft.next_fast_len(len(columns) + lags, real=True)
    return fft.irfft(np.abs(fft.rfft(columns, size, axis=0)) ** 2, size, axis=0)[:lags]


def _bridge(stream: Stream, values: Array) -> Array:
    """Interpolate each column's short gaps, within replicates."""
    filled = values.copy()
    for column in filled.T:
        known, missing = np.flatnonzero(~np.isnan(column)), np.flatnonzero(np.isnan(column))
        if len(known) < 2 or not len(missing):
            continue
        missing = missing[(known[0] < missing) & (missing < known[-1])]
        place = np.searchsorted(known, missing)
        before, after = known[place - 1], known[place]
        gap = stream.time[after] - stream.time[before]
        usual = np.median(np.abs(np.diff(stream.time[known])))
        short = (stream.replicate[before] == stream.replicate[after]) & (gap < LONGEST_GAP * usual)
        missing, before, after = missing[short], before[short], after[short]
        share = (stream.time[missing] - stream.time[before]) / gap[short]
        column[missing] = column[before] + share * (column[after] - column[before])
    return filled
