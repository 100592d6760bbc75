"""Surveys made ready for the statistics: free of units, and seen through windows of any width.

Every array has the surveys as its first axis. Surveys with the same sampling times are judged
together, since on a small one nearly all the time goes to NumPy's overhead for each call.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from inference.series.abundances import interpolated, leading_to
from inference.series.gaps import LONG_GAP, stretches
from inference.series.seasons import supported_terms
from inference.stream import Array, Rows, Stream
from inference.words import counted

# The growth of a population this far below its mean is largely chance, and has half the weight.
SCARCE = 0.03
# The oldest window that a step looks back on reaches this many widths into the past.
HISTORY = 7
# The longest stream in training. A longer one counts as no more rows, since it would make faint
# indirect effects look as clear as links.
MOST_ROWS = 10_001
# The fields of `Series` that have the surveys as their first axis.
BY_SURVEY = ("logs", "floor", "counted", "known", "covariates", "season", "offsets")

FEWEST_SAMPLES, FEWEST_STEPS = 10, 12
# A species counted in a smaller share of the samples than this is mostly guesswork.
LEAST_COVER = 0.2
# Added before taking logarithms, as a share of the mean, so that a zero is a low count.
FLOOR = 0.003
PROBLEMS = (
    "",
    "has only {samples}",
    "is counted in too few of the samples",
    "is absent from nearly every sample",
    "never changes",
)


@dataclass(frozen=True, eq=False)
class WindowSteps:
    """Moves from one window of rows to the next. Arrays are ``(surveys, steps, species)``.

    Attributes:
        growth: The population's own change in log abundance, for each unit of time.
        terms: What may explain growth, by name; see `Series.steps`.
        baseline: A constant, the covariates and the season, ``(surveys, steps, columns)``.
        weights: How far each growth rate can be trusted.
        overlap: How many steps count as one, mostly because they share rows.
        rows: The last row before each move, ``(steps,)``.
    """

    growth: Array
    terms: dict[str, Array]
    baseline: Array
    weights: Array
    overlap: float
    rows: Rows

    @cached_property
    def baseline_size(self) -> Rows:
        """The columns of the baseline that each survey uses."""
        return self.baseline.any(axis=1).sum(axis=1)

    @cached_property
    def table(self) -> Array:
        """The baseline and the terms, centred but for the constant, and a spare last column."""
        table = np.concatenate([self.baseline, *self.terms.values(), self.growth[..., :1]], axis=2)
        table[:, :, 1:] -= table[:, :, 1:].mean(axis=1, keepdims=True)
        return table


@dataclass(frozen=True, eq=False)
class Series:
    """The rows that the statistics see. Arrays are ``(surveys, rows, species)`` unless stated.

    Attributes:
        time: Since the start of the row's stretch, in units of the usual step, ``(rows,)``.
        calendar: The stream's own time, ``(rows,)``.
        first: The first row of each row's stretch, ``(rows,)``.
        last: Its last row.
        logs: Log abundances. Short gaps are interpolated, and long ones hold the mean.
        floor: What was added to each species before taking logs, ``(surveys, 1, species)``.
        counted: Where an abundance was observed.
        known: Where it was observed or interpolated.
        covariates: Standardised, ``(surveys, rows, columns)``. One that a survey lacks is zero.
        season: Likewise a trend, and then the sine and cosine of each harmonic.
        offsets: What recorded removals and additions have done to each log abundance so far. It
            has no columns where none were recorded.
    """

    time: Array
    calendar: Array
    first: Rows
    last: Rows
    logs: Array
    floor: Array
    counted: np.ndarray
    known: np.ndarray
    covariates: Array
    season: Array
    offsets: Array

    def by_widths(self) -> Iterator[tuple[Rows, "Series"]]:
        """The surveys in groups that have the same `widths`, each with its places among them."""
        for widest in np.unique(self._widest):
            places = np.flatnonzero(self._widest == widest)
            yield places, self if len(places) == len(self.logs) else self.among(places)

    def among(self, places: Rows | list[int]) -> "Series":
        """Some of the surveys."""
        return replace(self, **{name: getattr(self, name)[places] for name in BY_SURVEY})

    @property
    def widths(self) -> tuple[int, int, int]:
        """The first survey's windows: one row, most of its memory, and a width between."""
        return 1, round(self._widest[0] ** 0.5), int(self._widest[0])

    @property
    def harmonics(self) -> Rows:
        """How many harmonics of the season each survey has."""
        return self.season[:, :, 1:].any(axis=1).sum(axis=1) // 2

    @cached_property
    def moves(self) -> Rows:
        """The rows at which a step within a stretch ends."""
        return np.flatnonzero(np.arange(len(self.time)) > self.first)

    def thinned(self, stride: int) -> "Series":
        """Every ``stride``-th row of each stretch."""
        kept = np.flatnonzero((np.arange(len(self.time)) - self.first) % stride == 0)
        by_row = {name: getattr(self, name)[:, kept] for name in BY_SURVEY if name != "floor"}
        first, last = (kept.searchsorted(end[kept], "right") - 1 for end in (self.first, self.last))
        return Series(
            self.time[kept] / stride, self.calendar[kept], first, last, floor=self.floor, **by_row
        )

    @cached_property
    def levels(self) -> Array:
        """Abundances in units of each species' mean."""
        return np.maximum(np.exp(self.logs) - self.floor, 0)

    @cached_property
    def departures(self) -> Array:
        """Log abundances about the mean of their stretch."""
        return self.logs - window_means(self._log_sums, self.first, self.last)

    @cached_property
    def autocorrelation(self) -> Array:
        """Of the departures, ``(surveys, lags, species)``, at lags from 0 to half the rows."""
        lags = max(len(self.time) // 2, HISTORY + 2)
        size = fft.next_fast_len(len(self.time) + lags, real=True)
        power = np.abs(fft.rfft(self.departures, size, axis=1)) ** 2
        products = fft.irfft(power, size, axis=1)[:, :lags]
        return products / (products[:, :1] + 1e-12)

    @cached_property
    def memory(self) -> Array:
        """The rows over which each autocorrelation halves. Starting at lag 1 skips count errors."""
        later = self.autocorrelation[:, 1:]
        return np.cumprod(later > np.abs(later[:, :1]) / 2 + 1e-9, axis=1).sum(axis=1)

    def steps(self, width: int) -> WindowSteps:
        """Every move between adjacent windows of ``width`` rows, within stretches.

        The terms are log abundance at the ``start`` of the step, in its ``middle`` and in the
        window ``before``; its ``recent`` and ``older`` changes; and the plain abundances
        ``start level``, ``middle level`` and ``level before``.
        """
        rows, stride = np.arange(len(self.time)), max(1, width // 2)
        rows = rows[(rows < self.last) & ((rows - self.first) % stride == 0)]
        logs, levels, known, time, covariates, season = self._log_sums, *self._other_sums

        def window(sums: Array, since: int) -> Array:
            return self._window(sums, rows, since * width, (since + 1) * width)

        start, end, before = (window(logs, since) for since in (-1, 0, -2))
        start_level = window(levels, -1)
        level = (start_level + window(levels, 0)) / 2
        lengths = np.maximum(window(time, 0) - window(time, -1), 1e-9) / width
        # Chance events add up over a step; errors of counting come once at each end.
        weights = 2 * np.minimum(lengths, 2) ** 2 / (np.minimum(lengths, 2) + 1)
        weights = weights * window(known, -1) * window(known, 0)
        weights *= level / (level + SCARCE + 2 * self.floor)
        terms = {
            "start": start,
            "middle": (start + end) / 2,
            "before": before,
            "recent": start - before,
            "older": before - self._window(logs, rows, -HISTORY * width, -2 * width),
            "start level": start_level,
            "middle level": level,
            "level before": window(levels, -2),
        }
        conditions = window(covariates, -1), window(covariates, 0), window(season, 0)
        baseline = np.concatenate([np.ones((*start.shape[:2], 1)), *conditions], axis=2)
        overlap = width / stride * max(1, len(self.time) / MOST_ROWS)
        growth = (end - start - self.offset_change(rows, width)) / lengths
        return WindowSteps(growth, terms, baseline, weights, overlap, rows)

    def lagged(self, rows: Rows, width: int, lags: int) -> Array:
        """Log abundances in the window after each of the rows, and in the ``lags`` up to it.

        The shape is ``(surveys, rows, 1 + lags, species)``, with the latest window first.
        """
        since = -width * np.arange(lags + 1)
        table = self._window(self._log_sums, rows[:, None], since, since + width)
        table[:, :, 0] -= self.offset_change(rows, width)
        return table

    def offset_change(self, rows: Rows, width: int) -> Array | float:
        """The part of each move between windows that was removed or added, and is not growth."""
        if not self.offsets.size:
            return 0.0
        sums = running_sums(self.offsets)
        return self._window(sums, rows, 0, width) - self._window(sums, rows, -width, 0)

    @cached_property
    def _widest(self) -> Rows:
        longest = np.median(self.last - self.first) / 20
        return np.minimum(0.6 * np.median(self.memory, axis=1), longest).astype(int).clip(4)

    @cached_property
    def _log_sums(self) -> Array:
        return running_sums(self.logs)

    @cached_property
    def _other_sums(self) -> list[Array]:
        others = self.levels, self.known, self.time[None, :, None], self.covariates, self.season
        return list(map(running_sums, others))

    def _window(self, sums: Array, rows: Rows, since: int | Rows, until: int | Rows) -> Array:
        """Means from ``since + 1`` to ``until`` rows after each row, kept inside its stretch."""
        first, last = self.first[rows], self.last[rows]
        ends = (np.minimum(np.maximum(rows + end, first), last) for end in (since + 1, until))
        return window_means(sums, *ends)


def running_sums(values: np.ndarray) -> Array:
    """Of each survey's rows, from zero."""
    sums = np.zeros((len(values), values.shape[1] + 1, values.shape[2]))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums


def window_means(sums: Array, first: Rows, last: Rows) -> Array:
    """From the `running_sums`: the means of the rows from each ``first`` to its ``last``."""
    return (sums.take(last + 1, axis=1) - sums.take(first, axis=1)) / (last + 1 - first)[..., None]


def season_terms(series: Series, period: float, step: float) -> Array:
    """`Series.season`, with zeros for what a survey does not support. ``step`` is the usual one."""
    rows = np.flatnonzero(np.diff(series.first) == 0)
    terms, used = supported_terms(
        series.calendar, rows, series.logs, series.covariates, period, step
    )
    return (terms * used[:, None])[:, :, : 1 + used[:, 1:].sum(axis=1).max()]


def problems(counts: Array) -> Rows:
    """Why each species cannot be tested, as a place in `PROBLEMS`; 0 if it can.

    ``counts`` has the shape ``(surveys, rows, species)``, and the result ``(surveys, species)``.
    """
    samples = np.count_nonzero(~np.isnan(counts), axis=1)
    least, most = np.fmin.reduce(counts, axis=1), np.fmax.reduce(counts, axis=1)
    faults = [
        samples < FEWEST_SAMPLES,
        samples < LEAST_COVER * samples.max(axis=1, keepdims=True),
        np.count_nonzero(counts > 0, axis=1) < FEWEST_SAMPLES,
        most - least <= 1e-9 * most,
    ]
    return np.select(faults, range(1, len(PROBLEMS)))


def unusable(stream: Stream) -> dict[str, str]:
    """The species that cannot be tested, each with a clause that says why."""
    samples = np.count_nonzero(~np.isnan(stream.abundances), axis=0).tolist()
    found = zip(stream.species, problems(stream.abundances[None])[0], samples, strict=True)
    return {
        name: f"{name} " + PROBLEMS[problem].format(samples=counted(count, "sample"))
        for name, problem, count in found
        if problem
    }


def prepare(
    stream: Stream, counts: Array, season: float | None, offsets: Array | None = None
) -> Series | None:
    """Surveys at the stream's times; None if there are too few steps from one sample to the next.

    Args:
        stream: Gives the times, replicates and covariates.
        counts: Of the species that can be tested, ``(surveys, rows, species)``.
        season: The period to allow for, if any.
        offsets: The `removal_offsets` of the counts, if there are any.
    """
    sampled = ~np.isnan(counts).all(axis=(0, 2))
    so_far = (counts[:, :, :0] if offsets is None else offsets.cumsum(axis=1))[:, sampled]
    if not sampled.all():
        stream, counts = stream.take(np.flatnonzero(sampled)), counts[:, sampled]
    edges = np.array([(stretch.start, stretch.stop - 1) for stretch in stretches(stream)])
    if len(stream) - len(edges) < FEWEST_STEPS:
        return None
    first, last = np.repeat(edges, edges[:, 1] - edges[:, 0] + 1, axis=0).T
    usual = np.median(np.diff(stream.time)[np.diff(first) == 0])
    time = (stream.time - stream.time[first]) / usual

    levels = counts / np.fmax.reduce(counts, axis=1, keepdims=True)
    levels /= np.nanmean(levels, axis=1, keepdims=True)
    least = np.where(levels > 0, levels, np.inf).min(axis=1, keepdims=True)
    floor = FLOOR + (levels == 0).any(axis=1, keepdims=True) * least / 2
    logs = _bridged(np.log(levels + floor), time, first)
    known = ~np.isnan(logs)
    if not known.all():
        logs = np.where(known, logs, np.nanmean(logs, axis=1, keepdims=True))

    covariates = np.tile(_standardised_covariates(stream), (len(logs), 1, 1))
    observed, none = ~np.isnan(levels), logs[:, :, :0]
    series = Series(
        time, stream.time, first, last, logs, floor, observed, known, covariates, none, so_far
    )
    return series if season is None else replace(series, season=season_terms(series, season, usual))


def _standardised_covariates(stream: Stream) -> Array:
    """Those that vary, ``(rows, columns)``, with zero where a replicate has no value."""
    columns = [
        np.nan_to_num((column - np.nanmean(column)) / np.nanstd(column))
        for column in leading_to(stream, interpolated(stream, stream.covariate_values)).T
        if len(np.unique(column[~np.isnan(column)])) > 1
    ]
    return np.reshape(columns, (-1, len(stream))).T


def _bridged(logs: Array, time: Array, first: Rows) -> Array:
    """Interpolate the gaps that are short beside the species' own usual interval."""
    for survey, species in np.argwhere(np.isnan(logs).any(axis=1)):
        column = logs[survey, :, species]
        known, missing = np.flatnonzero(~np.isnan(column)), np.flatnonzero(np.isnan(column))
        missing = missing[(known[0] < missing) & (missing < known[-1])]
        place = np.searchsorted(known, missing)
        before, after = known[place - 1], known[place]
        gap, usual = time[after] - time[before], np.median(np.abs(np.diff(time[known])))
        short = (first[before] == first[after]) & (gap < (LONG_GAP + 1e-6) * usual)
        missing, before, after = missing[short], before[short], after[short]
        share = (time[missing] - time[before]) / gap[short]
        column[missing] = column[before] + share * (column[after] - column[before])
    return logs
