"""A stream as the filter takes it: counts on a grid of steps short enough to integrate."""

from dataclasses import dataclass

import numpy as np

from inference.fitting.model import ModelSpec
from inference.fitting.state_space.kalman import START_VARIANCE, Observations
from inference.fitting.state_space.observation import CENSORED, LOGNORMAL, MISSING, POISSON
from inference.fitting.state_space.scales import WHOLE_STEP, Scales
from inference.fitting.state_space.sites import TYPICAL, Sites
from inference.series.abundances import (
    absences,
    covariate_values,
    relative_effort,
    removal_offsets,
    whole_counts,
)
from inference.series.gaps import fresh_starts
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream

# How far past the counts, in logs, the equations hold exactly. A search needs them tamed sooner.
HEADROOM, HEADROOM_AHEAD = np.log(3), np.log(10)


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
        offset_rates: What known removals and additions add to the growth rates in that step.
        places: The point of each sample.
        start: Of each run.
        sites: The site of each point.
        headroom: See `HEADROOM`.
    """

    data: Observations
    drivers: Array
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
    """

    model: ModelSpec
    scales: Scales
    substeps: int = 1
    handling: Array | float = 1.0
    sites: Sites | None = None
    factors: int = 0
    shrunk: bool = True

    @property
    def usual_length(self) -> float:
        """The usual time between samples, in the unit of the terms."""
        return 1.0 if self.model.form.discrete else self.scales.step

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

        places, length, drivers = self._steps(stream.time, opens, covariate_values(stream))
        latest = np.searchsorted(places, np.arange(len(length)), side="right") - 1
        data = self._uncounted(length, present[latest])
        kind = POISSON if self.model.counts else np.where(seen, LOGNORMAL, CENSORED)
        data.kind[places] = np.where(present & ~np.isnan(abundances), kind, MISSING)
        data.y[places] = whole_counts(stream) if self.model.counts else logs
        data.log_effort[places], data.restart[places] = np.log(relative_effort(stream)[:, 0]), mean
        rates = _offset_rates(removal_offsets(stream), places, length)
        sites = np.broadcast_to(sites, len(stream))[latest]
        return TimeGrid(data, drivers, rates, places, start, sites)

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
        places, length, drivers = self._steps(times.T.ravel(), opens, conditions)
        run = np.cumsum(length == 0) - 1
        data, sites = self._uncounted(length, start.present[run]), np.broadcast_to(sites, runs)[run]
        by_sample = np.zeros((runs, points, start.m.shape[1]))
        by_sample.swapaxes(0, 1)[1:] = offsets
        rates = _offset_rates(by_sample.reshape(runs * points, -1), places, length)
        places = places.reshape(runs, points).T
        return TimeGrid(data, drivers, rates, places, start, sites, HEADROOM_AHEAD)

    def _uncounted(self, length: Array, present: Mask) -> Observations:
        kind, (y, restart) = np.full(present.shape, MISSING, np.int8), np.zeros((2, *present.shape))
        log_effort, present = np.zeros(len(length)), np.ascontiguousarray(present)
        return Observations(length, kind, y, log_effort, present, restart, self.scales.order)

    def _steps(self, time: Array, opens: Mask, covariates: Array) -> tuple[Rows, Array, Array]:
        """Each sample's point, and the length and the mean drivers of each point's step."""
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
        drivers = self.model.drivers(stop - share * duration[sample], stop, between)
        return places, usual[sample] * share * self.usual_length, drivers


def _offset_rates(offsets: Array, places: Rows, length: Array) -> Array:
    """Spread each sample's offset evenly over the steps that lead to it."""
    sample = np.searchsorted(places, np.arange(len(length)))
    total = np.bincount(sample, length, len(places))
    return (offsets / np.where(total > 0, total, np.inf)[:, None])[sample]
