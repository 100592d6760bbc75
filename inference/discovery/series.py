"""A stream made ready for the statistics: free of units, and seen through windows of any width."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from inference.sampling import interpolated, stretches
from inference.sampling.gaps import LONG_GAP
from inference.stream import Array, Rows, Stream

FEWEST_SAMPLES, FEWEST_STEPS = 10, 12
# A species counted in a smaller share of the samples than this is mostly guesswork.
LEAST_COVER = 0.2
# Added before taking logarithms, as a share of the mean, so that a zero is a low count.
FLOOR = 0.003
# The growth of a population this far below its mean is largely chance, and has half the weight.
SCARCE = 0.03
MOST_HARMONICS = 4
# The oldest window that a step looks back on reaches this many widths into the past.
HISTORY = 7
# The longest stream in training. A longer one counts as no more rows, since it would make faint
# indirect effects look as clear as links.
MOST_ROWS = 10_001


@dataclass(frozen=True, eq=False)
class Steps:
    """Moves from one window of rows to the next. Arrays are ``(steps, species)`` unless stated.

    Attributes:
        growth: The change in log abundance for each unit of time.
        terms: What may explain growth, by name; see `Series.steps`.
        baseline: A constant, the covariates and the season, ``(steps, columns)``.
        weights: How far each growth rate can be trusted.
        overlap: How many steps count as one, mostly because they share rows.
    """

    growth: Array
    terms: dict[str, Array]
    baseline: Array
    weights: Array
    overlap: float


@dataclass(frozen=True, eq=False)
class Series:
    """The rows that the statistics see. Arrays are ``(rows, species)`` unless stated.

    Attributes:
        time: In units of the usual step, ``(rows,)``.
        first: The first row of each row's stretch, ``(rows,)``.
        last: Its last row.
        logs: Log abundances. Short gaps are interpolated, and long ones hold the mean.
        floor: What was added to each species before taking logs, ``(species,)``.
        counted: Where an abundance was observed.
        known: Where it was observed or interpolated.
        conditions: Standardised covariates, and the season's terms, ``(rows, columns)``.
        harmonics: How many harmonics of the season are among the conditions.
        trend: Whether a trend is among them.
    """

    time: Array
    first: Rows
    last: Rows
    logs: Array
    floor: Array
    counted: np.ndarray
    known: np.ndarray
    conditions: Array
    harmonics: int = 0
    trend: bool = False

    @cached_property
    def levels(self) -> Array:
        """Abundances in units of each species' mean."""
        return np.maximum(np.exp(self.logs) - self.floor, 0)

    @cached_property
    def departures(self) -> Array:
        """Log abundances about the mean of their stretch."""
        return self.logs - self._means(self._sums[:, : len(self.floor)], self.first, self.last)

    @cached_property
    def autocorrelation(self) -> Array:
        """Of the departures, at lags from 0 to half the rows."""
        lags = max(len(self.time) // 2, HISTORY + 2)
        size = fft.next_fast_len(len(self.time) + lags, real=True)
        power = np.abs(fft.rfft(self.departures, size, axis=0)) ** 2
        products = fft.irfft(power, size, axis=0)[:lags]
        return products / (products[0] + 1e-12)

    @cached_property
    def memory(self) -> Array:
        """The rows over which each autocorrelation halves. Starting at lag 1 skips count errors."""
        later = self.autocorrelation[1:]
        return np.cumprod(later > np.abs(later[0]) / 2 + 1e-9, axis=0).sum(axis=0)

    @cached_property
    def widths(self) -> tuple[int, int, int]:
        """Windows of one row, of most of the community's memory, and of a width between."""
        widest = max(
            4, int(min(0.6 * np.median(self.memory), np.median(self.last - self.first) / 20))
        )
        return 1, round(widest**0.5), widest

    def steps(self, width: int) -> Steps:
        """Every move between adjacent windows of ``width`` rows, within stretches.

        The terms are log abundance at the ``start`` of the step, in its ``middle`` and in the
        window ``before``; its ``recent`` and ``older`` changes; and the plain abundances
        ``start level``, ``middle level`` and ``level before``.
        """
        rows, stride = np.arange(len(self.time)), max(1, width // 2)
        rows = rows[(rows < self.last) & ((rows - self.first) % stride == 0)]
        first, last, count = self.first[rows], self.last[rows], len(self.floor)

        def window(since: int, until: int) -> list[Array]:
            ends = (np.clip(rows + end, first, last) for end in (since * width + 1, until * width))
            means = self._means(self._sums, *ends)
            return [
                *(means[:, i * count : (i + 1) * count] for i in range(3)),
                means[:, 3 * count :],
            ]

        start, start_level, start_known, start_rest = window(-1, 0)
        end, end_level, end_known, end_rest = window(0, 1)
        before, level_before, _, _ = window(-2, -1)
        long_before = window(-HISTORY, -2)[0]
        lengths = np.maximum(end_rest[:, :1] - start_rest[:, :1], 1e-9) / width
        level = (start_level + end_level) / 2
        # Chance events add up over a step; errors of counting come once at each end.
        weights = 2 * np.minimum(lengths, 2) ** 2 / (np.minimum(lengths, 2) + 1)
        weights = weights * start_known * end_known * level / (level + SCARCE + 2 * self.floor)
        terms = {
            "start": start,
            "middle": (start + end) / 2,
            "before": before,
            "recent": start - before,
            "older": before - long_before,
            "start level": start_level,
            "middle level": level,
            "level before": level_before,
        }
        given = self.conditions.shape[1] - 2 * self.harmonics - self.trend
        baseline = np.column_stack(
            [np.ones(len(rows)), start_rest[:, 1 : 1 + given], end_rest[:, 1:]]
        )
        overlap = width / stride * max(1, len(self.time) / MOST_ROWS)
        return Steps((end - start) / lengths, terms, baseline, weights, overlap)

    @cached_property
    def _sums(self) -> Array:
        columns = np.column_stack([self.logs, self.levels, self.known, self.time, self.conditions])
        return np.cumsum(np.vstack([np.zeros(columns.shape[1]), columns]), axis=0)

    @staticmethod
    def _means(sums: Array, first: Rows, last: Rows) -> Array:
        return (sums[last + 1] - sums[first]) / (last + 1 - first)[:, None]


def unusable(stream: Stream) -> dict[str, str]:
    """The species that cannot be tested, each with a clause that says why."""
    most = np.count_nonzero(~np.isnan(stream.abundances), axis=0).max()
    series = zip(stream.species, stream.abundances.T, strict=True)
    return {name: f"{name} {why}" for name, values in series if (why := _problem(values, most))}


def _problem(abundances: Array, most_samples: int) -> str:
    counted = abundances[~np.isnan(abundances)]
    if len(counted) < FEWEST_SAMPLES:
        return f"has only {len(counted)} sample{'' if len(counted) == 1 else 's'}"
    if len(counted) < LEAST_COVER * most_samples:
        return "is counted in too few of the samples"
    if np.count_nonzero(counted) < FEWEST_SAMPLES:
        return "is absent from nearly every sample"
    if np.ptp(counted) <= 1e-9 * counted.max():
        return "never changes"
    return ""


def prepare(stream: Stream, columns: list[int], season: float | None = None) -> Series | None:
    """The species in ``columns``; None if they have too few steps from one sample to the next."""
    sampled = ~np.isnan(stream.abundances[:, columns]).all(axis=1)
    stream = stream if sampled.all() else stream.take(np.flatnonzero(sampled))
    edges = np.array([(stretch.start, stretch.stop - 1) for stretch in stretches(stream)])
    if len(stream) - len(edges) < FEWEST_STEPS:
        return None
    first, last = np.repeat(edges, edges[:, 1] - edges[:, 0] + 1, axis=0).T
    usual = np.median(np.diff(stream.time)[np.diff(first) == 0])
    time = (stream.time - stream.time[first]) / usual

    levels = stream.abundances[:, columns] / np.nanmax(stream.abundances[:, columns], axis=0)
    levels /= np.nanmean(levels, axis=0)
    least = np.where(levels > 0, levels, np.inf).min(axis=0)
    floor = FLOOR + (levels == 0).any(axis=0) * least / 2
    logs = _bridged(np.log(levels + floor), time, first)
    known = ~np.isnan(logs)
    logs = np.where(known, logs, np.nanmean(logs, axis=0))

    covariates = interpolated(stream, stream.covariate_values).T
    varying = [column for column in covariates if len(np.unique(column[~np.isnan(column)])) > 1]
    conditions = np.reshape([_standardised(column) for column in varying], (-1, len(stream))).T
    series = Series(time, first, last, logs, floor, ~np.isnan(levels), known, conditions)
    if season is None:
        return series
    return _with_season(series, (stream.time - stream.time.min()) / season, season / usual)


def _standardised(column: Array) -> Array:
    return np.nan_to_num((column - np.nanmean(column)) / np.nanstd(column))


def _bridged(logs: Array, time: Array, first: Rows) -> Array:
    """Interpolate the gaps that are short beside the species' own usual interval."""
    for column in logs.T:
        if not (gaps := np.isnan(column)).any():
            continue
        known, missing = np.flatnonzero(~gaps), np.flatnonzero(gaps)
        missing = missing[(known[0] < missing) & (missing < known[-1])]
        place = np.searchsorted(known, missing)
        before, after = known[place - 1], known[place]
        gap, usual = time[after] - time[before], np.median(np.abs(np.diff(time[known])))
        short = (first[before] == first[after]) & (gap < (LONG_GAP + 1e-6) * usual)
        missing, before, after = missing[short], before[short], after[short]
        share = (time[missing] - time[before]) / gap[short]
        column[missing] = column[before] + share * (column[after] - column[before])
    return logs


def _with_season(series: Series, years: Array, samples_a_year: float) -> Series:
    """Add as many harmonics, and a trend, as AIC asks for in a regression of growth on logs."""
    most = int(np.clip(samples_a_year / 2 - 0.01, 1, MOST_HARMONICS))
    angles = 2 * np.pi * years[:, None] * np.arange(1, most + 1)
    waves = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(years), -1)
    rows = np.flatnonzero(np.diff(series.first) == 0)
    always = np.column_stack([np.ones(len(years)), series.logs])[rows]

    def aic(candidate: Series) -> float:
        design = np.column_stack([always, candidate.conditions[rows + 1]])
        if (spare := len(rows) - design.shape[1] - 2) <= 0:
            return np.inf
        following = series.logs[rows + 1]
        errors = np.square(following - design @ np.linalg.lstsq(design, following)[0]).sum(axis=0)
        return float(np.log(errors + 1e-12).mean() + 2 * design.shape[1] / spare)

    candidates = [
        replace(
            series,
            conditions=np.column_stack(
                [series.conditions, waves[:, : 2 * harmonics], *[_standardised(years)] * trend]
            ),
            harmonics=harmonics,
            trend=trend,
        )
        for harmonics in range(1, most + 1)
        for trend in (False, True)
    ]
    return min(candidates, key=aic)
