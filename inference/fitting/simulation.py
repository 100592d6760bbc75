"""Running many versions of a model from many starts at once.

A library solver would stop the whole batch when one run blows up, as trial terms often do. Here
that run becomes NaN and the others go on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inference.fitting.model import ModelSpec
from inference.series.abundances import covariate_values, removal_offsets
from inference.series.gaps import Segments
from inference.stream import Array, Stream

# The most that one substep may change a log abundance if all its terms pulled the same way.
STEP = 0.5
FINEST = 1 / 64  # the shortest substep, as a share of the median interval
MOST_SUBSTEPS = 2_000  # in one interval


@dataclass(frozen=True, eq=False)
class Course:
    """The times and conditions of several runs.

    Attributes:
        times: Shape ``(points, runs)``. A shorter run repeats its last time.
        covariates: Shape ``(points, runs, covariates)``; see `ModelSpec.covariates_between`.
        ceiling: For each species, the abundance above which a run has blown up.
        offsets: What removals and additions do to the log abundances from each point to the next;
            shape ``(points - 1, runs, species)``, or 0.
    """

    times: Array
    covariates: Array
    ceiling: Array
    offsets: Array | float = 0.0

    @classmethod
    def along(cls, stream: Stream, segments: Segments, ceiling: Array) -> "Course":
        """The times, covariates and recorded removals of these segments of a stream."""
        rows = segments.rows
        offsets = removal_offsets(stream)[rows[1:]] * segments.ahead[1:, :, None]
        return cls(stream.time[rows], covariate_values(stream)[rows], ceiling, offsets)

    @cached_property
    def offset_rates(self) -> Array:
        """The offsets for a unit of time, which add to the growth rates; always in full shape."""
        durations = np.diff(self.times, axis=0)[..., None]
        return (
            self.offsets / np.where(durations > 0, durations, np.inf) * np.ones_like(self.ceiling)
        )

    @cached_property
    def least_shares(self) -> Array:
        """The shortest substep between each point and the next, as a share of that interval."""
        durations = np.diff(self.times, axis=0)
        if not durations.any():
            return np.ones(len(durations))
        shortest = FINEST * np.median(durations[durations > 0])
        return np.asarray(np.maximum(shortest / durations.max(axis=1), 1 / MOST_SUBSTEPS))


def simulate(model: ModelSpec, terms: Array, starts: Array, course: Course) -> Array:
    """Solve the equations by fourth-order Runge–Kutta steps in the logarithms.

    Args:
        model: The form of the equations.
        terms: Shape ``(versions, species, terms)``. The first version sets the substeps of all,
            so that small differences between versions are free of solver noise.
        starts: Shape ``(runs, species)``, or one such table for each version.
        course: Where the runs go.

    Returns:
        The abundances, shape ``(points, versions, runs, species)``, NaN from where a run blows up.
    """
    rates = _RungeKutta(model, terms)
    paths = np.full((len(course.times), len(terms), *starts.shape[-2:]), np.nan)
    paths[0] = starts
    durations = np.diff(course.times, axis=0)
    if not durations.any():
        return np.broadcast_to(paths[0], paths.shape)
    least_shares = course.least_shares
    with np.errstate(all="ignore"):
        for point, duration in enumerate(durations):
            state, done = paths[point], 0.0
            first, last = course.covariates[point : point + 2]
            while done < 1:
                pace = rates.pace(state[0], duration, first)
                share = min(max(STEP / pace if pace > 0 else 1, least_shares[point]), 1 - done)
                growth = rates.growth + course.offset_rates[point]
                if rates.driven:
                    start = course.times[point] + done * duration
                    covariates = model.covariates_between(first, last, done + share / 2)
                    drivers = model.drivers(start, start + share * duration, covariates)
                    growth = growth + drivers @ rates.responses
                state = rates.advance(state, growth, share * duration[:, None])
                state[~(state <= course.ceiling)] = np.nan
                done += share
            paths[point + 1] = state
    return paths


class _RungeKutta:
    """The terms of each version, laid out to multiply a stack of states."""

    def __init__(self, model: ModelSpec, terms: Array) -> None:
        by_source = terms.transpose(0, 2, 1)
        self.growth = by_source[:, :1]
        self.interactions = np.ascontiguousarray(by_source[:, model.columns("interaction")])
        self.responses = by_source[:, model.columns("covariate", "season")]
        self.driven = self.responses.size > 0
        self.immigration = by_source[:, -1:] if model.immigration else None
        self._interaction_bounds = np.abs(self.interactions[0])
        self._covariate_bounds = np.abs(by_source[0, model.columns("covariate")])
        self._fixed_bound = np.abs(by_source[0, model.columns("growth", "season")]).sum(axis=0)
        if model.season:
            self._fixed_bound += 2 * np.pi * model.harmonics / model.season

    def pace(self, state: Array, duration: Array, covariates: Array) -> float:
        """The largest change of a log abundance that the terms could make in ``duration``."""
        bounds = self._fixed_bound + state @ self._interaction_bounds
        if self.driven:
            bounds += np.abs(covariates) @ self._covariate_bounds
        return float(np.fmax.reduce(bounds * duration[:, None], axis=None))

    def advance(self, state: Array, growth: Array, step: Array) -> Array:
        """One substep. Immigrants arrive half before and half after, so zero is no obstacle."""
        half = step / 2
        if self.immigration is not None:
            state = state + self.immigration * half
        first = growth + state @ self.interactions
        second = growth + (state * np.exp(half * first)) @ self.interactions
        third = growth + (state * np.exp(half * second)) @ self.interactions
        fourth = growth + (state * np.exp(step * third)) @ self.interactions
        state = state * np.exp(step / 6 * (first + 2 * (second + third) + fourth))
        return state if self.immigration is None else state + self.immigration * half
