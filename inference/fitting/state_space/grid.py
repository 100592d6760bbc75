"""A stream as the filter takes it: its scales, its sites, and steps short enough to integrate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from inference.fitting.copies import copies
from inference.fitting.model import ModelSpec
from inference.fitting.state_space.kalman import (
    CENSORED,
    LOGNORMAL,
    MISSING,
    POISSON,
    START_VARIANCE,
    Observations,
)
from inference.series.abundances import (
    absences,
    covariate_values,
    interpolated,
    relative_effort,
    removal_offsets,
    whole_counts,
    zero_shares,
)
from inference.series.gaps import fresh_starts, usual_interval
from inference.stats.least_squares import Mask, orthonormal_basis, regression_residuals
from inference.stats.poisson_lognormal import ZERO
from inference.stream import Array, Rows, Stream

WHOLE_STEP = 0.15  # a time this near a whole number of steps is one, as February is a month
LEAST_SPREAD = 1e-3  # of logs; stands in for that of a constant

TYPICAL = -1  # the number of that site
SIGNIFICANCE = 0.01  # lenient, since needless levels cost far less than missing ones
FEWEST_ROWS = 5  # of the average site; with fewer, levels leave too little to tell the terms by
MOST_LEVELS = 1_500  # the search factorises a matrix with a row for each
# In spreads of the logs, which include the sites' differences: a prior too wide to matter.
UNKNOWN = 4.0

# How far past the counts, in logs, the equations hold exactly. A search needs them tamed sooner.
HEADROOM, HEADROOM_AHEAD = np.log(3), np.log(10)


@dataclass(frozen=True, eq=False)
class Scales:
    """A value for each species. A fit keeps them, so later rows are read as its own were.

    Attributes:
        step: The usual time between samples, and one step of a discrete form.
        missed: The share of a resident's counts that are zero.
        limit: The log abundance that a zero lies below.
        centre: The mean of the logs.
        spread: Their standard deviation.
        jump: Their root mean square change from one count to the next.
        highest: The largest of them.
    """

    step: float
    missed: Array
    limit: Array
    centre: Array
    spread: Array
    jump: Array
    highest: Array

    @classmethod
    def of(cls, stream: Stream, limits: Array | None = None, *, counts: bool = False) -> "Scales":
        """The scales of a stream that has at least one step.

        Args:
            stream: What was counted.
            limits: The detection limits that the user knows; 0 for the others.
            counts: Whether the numbers are individuals.
        """
        intervals = np.diff(stream.time)[np.diff(stream.replicate) == 0]
        usual = intervals[np.abs(intervals / usual_interval(stream) - 1) < WHOLE_STEP]
        step = usual.mean() if len(usual) else np.quantile(intervals, 0.5, method="lower")
        if limits is None or counts:
            limits = np.full(len(stream.species), ZERO * counts)
        sizes = [
            _sizes(column, stream.replicate, limit)
            for column, limit in zip(stream.abundances.T, limits, strict=True)
        ]
        return cls(float(step), zero_shares(stream), *map(np.array, zip(*sizes, strict=True)))

    @cached_property
    def order(self) -> Rows:
        """The species in an order that neither their columns nor their units decide.

        The filter and the search are approximate, so their results depend a little on an order.
        """
        return np.lexsort((self.jump.round(9), self.spread.round(9)))

    def logs(self, abundances: Array) -> Array:
        """Logarithms, with a zero at its limit."""
        return np.log(np.where(abundances == 0, np.exp(self.limit), abundances))


def _sizes(abundance: Array, replicate: Rows, limit: float) -> tuple[float, ...]:
    counted, positive = ~np.isnan(abundance), abundance[abundance > 0]
    if not len(positive):
        return 0.0, 0.0, 1.0, 1.0, 0.0
    if not limit:
        # A least value that recurs is one individual, and a zero is what rounds to less than one.
        least = positive.min()
        limit = least / 2 if (positive == least).sum() > 1 else least
    logs = np.log(np.where(abundance > 0, abundance, limit)[counted])
    changes = np.diff(logs)[np.diff(replicate[counted]) == 0]
    spread, jump = logs.std(), np.sqrt(np.square(changes).sum() / max(len(changes), 1))
    return np.log(limit), logs.mean(), *np.maximum([spread, jump], LEAST_SPREAD), logs.max()


@dataclass(frozen=True, eq=False)
class Sites:
    """The replicates of a stream, in an order that neither their names nor their rows decide.

    A species' *level* at a site is the log of a factor on its abundance there. The equations hold
    for the abundances over those factors, so in every form all sites have the same stability. A
    species' levels sum to zero, and the terms are those of the *typical site*, whose levels are 0.

    Attributes:
        names: Of each site.
        rows: The site of each row.
        rough: A first guess at the levels, from the mean logs; ``(sites, species)``.
        bases: For each species, the matrix that turns standard normal values into levels that are
            plausible before the fit; ``(species, sites, sites)``.
        unknowns: How many levels are free to differ, for each species.
    """

    names: tuple[str, ...]
    rows: Rows
    rough: Array
    bases: Array
    unknowns: Rows

    @classmethod
    def of(cls, stream: Stream, scales: Scales) -> "Sites":
        """A species has levels only where it was seen, and none if its counts are `copies`.

        A covariate that is constant in each site, such as a treatment, could not be told from free
        levels. Along it they may differ only as much as those of like sites do.
        """
        logs, covariates = scales.logs(stream.abundances), covariate_values(stream)
        means = np.ma.array([np.ma.masked_invalid(logs[span]).mean(0) for span in stream.spans])
        order = np.lexsort((means.filled(0) - scales.centre).round(9).T[scales.order])
        spans = [stream.spans[each] for each in order]
        seen = np.array([(stream.abundances[span] > 0).any(axis=0) for span in spans])
        seen &= copies(stream).max(axis=0) == 1
        constant = ~np.any([np.ptp(covariates[span], axis=0) for span in spans], axis=0)
        treatments = covariates[[span.start for span in spans]][:, constant]
        rough, unknowns = np.zeros(seen.shape), np.zeros(len(seen.T), dtype=np.intp)
        bases = np.zeros((len(seen.T), len(seen), len(seen)))
        for index, there in enumerate(seen.T):
            if (count := there.sum()) < 2:
                continue
            explained = orthonormal_basis(np.column_stack([np.ones(count), treatments[there]]))
            unknowns[index], along = count - explained.shape[1], explained @ explained.T
            free = np.eye(count) - along
            rough[there, index] = free @ means.data[order][there, index]
            if unknowns[index]:
                scatter = np.linalg.norm(rough[:, index]) / np.sqrt(unknowns[index])
                wide = UNKNOWN * scales.spread[index]
                bases[index][np.ix_(there, there)] = wide * free + scatter * (along - 1 / count)
        names = tuple(stream.replicate_names[each] for each in order)
        return cls(names, np.argsort(order)[stream.replicate], rough, bases, unknowns)

    def numbers(self, stream: Stream) -> Rows:
        """The site of each replicate of any stream, by its name; `TYPICAL` if it is new."""
        known = {name: number for number, name in enumerate(self.names)}
        names = stream.replicate_names or [""]
        return np.array([known.get(name, TYPICAL) for name in names])

    def spread(self, logs: Array) -> Array:
        """The standard deviation of each species' logs within the sites."""
        within = np.ma.masked_invalid(logs - self.rough[self.rows]).std(axis=0)
        return np.maximum(within.filled(1), LEAST_SPREAD)

    def may_differ(self, stream: Stream, model: ModelSpec, scales: Scales) -> bool:
        """A quick and lenient test: whether the site helps to predict each row from the last.

        A score test would be blind here. Without levels, unequal sites make the fit a random walk,
        on which levels have no effect.
        """
        if len(stream) < FEWEST_ROWS * len(self.names):
            return False
        logs = interpolated(stream, scales.logs(stream.abundances))
        logs = np.where(np.isnan(logs), scales.centre, logs)
        before, after = stream.pairs()
        covariates = covariate_values(stream)[after]
        drivers = model.drivers(stream.time[before], stream.time[after], covariates)
        pooled = np.column_stack([np.ones(len(after)), logs[before], drivers])
        apart = np.column_stack([pooled, np.eye(len(self.names))[self.rows[after]]])
        errors = [
            np.square(regression_residuals(design, logs[after])).sum(axis=0) + LEAST_SPREAD**2
            for design in (pooled, apart)
        ]
        counts = (~np.isnan(stream.abundances[after])).sum(axis=0)
        return is_clear(counts @ np.log(errors[0] / errors[1]) / 2, self.unknowns.sum())


def is_clear(gain: float, unknowns: int) -> bool:
    """Whether so many levels raise the log likelihood by more than chance would."""
    return bool(gain > 0 and chdtrc(unknowns, 2 * gain) < SIGNIFICANCE)


@dataclass(frozen=True, eq=False)
class Start:
    """The state in which each run begins. The first axis is the run.

    Attributes:
        m: The mean of the log abundances.
        P: Their covariance.
        present: Which species are there.
    """

    m: Array
    P: Array
    present: Mask

    @classmethod
    def exactly(cls, logs: Array, present: Mask) -> "Start":
        """Runs from known log abundances."""
        return cls(logs, np.zeros((*logs.shape, logs.shape[1])), present)


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """One or more runs, end to end. The first axis of an array is the point.

    Attributes:
        data: What is known at each point.
        drivers: Their means in the step that ends there.
        gears: The value of each of `Discretisation.gears` at the point.
        offset_rates: What known removals and additions add to the growth rates in that step.
        places: The point of each sample.
        start: Of each run.
        sites: The site of each point.
        headroom: See `HEADROOM`.
    """

    data: Observations
    drivers: Array
    gears: Array
    offset_rates: Array
    places: Rows
    start: Start
    sites: Rows
    headroom: float = HEADROOM


@dataclass(frozen=True, eq=False)
class Discretisation:
    """The rules by which samples become a grid.

    Attributes:
        model: The form, the observation model, and how covariates move between samples.
        scales: Of the stream that is fitted.
        substeps: How many steps a continuous form takes in the usual time between samples.
        handling: For each species, a handling time that would halve its usual intake.
        sites: Those of the stream that is fitted, if each has levels of its own.
        factors: How many sources of process noise the species share.
        shrunk: Whether the effects between species are drawn towards zero.
        gears: The covariates, by place, that change the share counted and not the growth. The term
            of each is the log of a factor on the counts, and its driver is zero.
    """

    model: ModelSpec
    scales: Scales
    substeps: int = 1
    handling: Array | float = 1.0
    sites: Sites | None = None
    factors: int = 0
    shrunk: bool = True
    gears: tuple[int, ...] = ()

    @property
    def usual_length(self) -> float:
        """The usual time between samples, in the unit of the terms."""
        return 1.0 if self.model.form.discrete else self.scales.step

    @cached_property
    def gear_columns(self) -> Rows:
        """Where the terms of the `gears` lie in a row."""
        return np.array(self.model.columns("covariate"), dtype=np.intp)[list(self.gears)]

    def of_stream(self, stream: Stream, sites: Rows | int = TYPICAL) -> TimeGrid:
        """A run from each of the `fresh_starts`. No point depends on a later count.

        A species starts, or arrives, near its count in that row. Where it has none above zero, it
        starts from the mean and variance of its logs in the stream that is fitted. ``sites`` has
        the site of each row.
        """
        scales, abundances = self.scales, stream.abundances
        opens, present = fresh_starts(stream, scales.step), ~absences(stream, scales.missed)
        logs, seen = scales.logs(abundances), abundances > 0
        mean = np.where(seen, logs, np.where(present, scales.centre, scales.limit))
        variance = np.where(seen, START_VARIANCE, scales.spread**2 * present)[opens]
        start = Start(mean[opens], variance[..., None] * np.eye(len(scales.limit)), present[opens])

        places, length, drivers, gears = self._steps(stream.time, opens, covariate_values(stream))
        latest = np.searchsorted(places, np.arange(len(length)), side="right") - 1
        data = self._uncounted(length, present[latest])
        kind = POISSON if self.model.counts else np.where(seen, LOGNORMAL, CENSORED)
        data.kind[places] = np.where(present & ~np.isnan(abundances), kind, MISSING)
        data.y[places] = whole_counts(stream) if self.model.counts else logs
        data.weight[places] = 1 / copies(stream)
        data.log_effort[places], data.restart[places] = np.log(relative_effort(stream)[:, 0]), mean
        rates = _offset_rates(removal_offsets(stream), places, length)
        sites = np.broadcast_to(sites, len(stream))[latest]
        return TimeGrid(data, drivers, gears, rates, places, start, sites)

    def ahead(
        self,
        times: Array,
        covariates: Array,
        start: Start,
        offsets: Array | float = 0.0,
        sites: Rows | int = TYPICAL,
    ) -> TimeGrid:
        """Runs without counts, each at its site. The shapes are those of a `Course`."""
        points, runs = times.shape
        opens = np.arange(points * runs) % points == 0
        conditions = covariates.swapaxes(0, 1).reshape(points * runs, covariates.shape[2])
        places, length, drivers, gears = self._steps(times.T.ravel(), opens, conditions)
        run = np.cumsum(length == 0) - 1
        data, sites = self._uncounted(length, start.present[run]), np.broadcast_to(sites, runs)[run]
        by_sample = np.zeros((runs, points, start.m.shape[1]))
        by_sample.swapaxes(0, 1)[1:] = offsets
        rates = _offset_rates(by_sample.reshape(runs * points, -1), places, length)
        places = places.reshape(runs, points).T
        return TimeGrid(data, drivers, gears, rates, places, start, sites, HEADROOM_AHEAD)

    def _uncounted(self, length: Array, present: Mask) -> Observations:
        kind, (y, restart) = np.full(present.shape, MISSING, np.int8), np.zeros((2, *present.shape))
        log_effort, present = np.zeros(len(length)), np.ascontiguousarray(present)
        weight = np.ones(present.shape)
        return Observations(
            length, kind, y, weight, log_effort, present, restart, self.scales.order
        )

    def _steps(
        self, time: Array, opens: Mask, covariates: Array
    ) -> tuple[Rows, Array, Array, Array]:
        """Each sample's point; each point's length of step, its mean drivers, and its gears."""
        duration = np.where(opens, 0.0, np.diff(time, prepend=time[0]))
        usual = duration / self.scales.step
        if self.model.form.discrete:
            whole = np.maximum(usual.round(), 1)
            usual = np.where(np.abs(usual - whole) < WHOLE_STEP, whole, usual)
        parts = np.maximum(np.ceil(usual * self.substeps - WHOLE_STEP), duration > 0)
        parts = np.where(opens, 1, parts).astype(np.intp)
        places = parts.cumsum() - 1
        sample = np.repeat(np.arange(len(time)), parts)
        share = 1 / parts[sample]
        left = (places[sample] - np.arange(len(sample))) * share
        stop, middle = time[sample] - left * duration[sample], (1 - left - share / 2)[:, None]
        between = self.model.covariates_between(covariates[sample - 1], covariates[sample], middle)
        between[:, self.gears] = 0
        gears = covariates[:, self.gears][sample - (left > 0)]
        drivers = self.model.drivers(stop - share * duration[sample], stop, between)
        return places, usual[sample] * share * self.usual_length, drivers, gears


def _offset_rates(offsets: Array, places: Rows, length: Array) -> Array:
    """Spread each sample's offset evenly over the steps that lead to it."""
    sample = np.searchsorted(places, np.arange(len(length)))
    total = np.bincount(sample, length, len(places))
    return (offsets / np.where(total > 0, total, np.inf)[:, None])[sample]
