"""The two estimators that regress each species' growth on the abundances, step by step.

``difference`` is that of Shandilya and Timme (2011, New J. Phys. 13:013004): slopes are differences
of consecutive samples and states are their midpoints, so ``slope_i ≈ x_i (r_i + Σ_j J_ij x_j)``.
``log`` does the same with the growth per individual.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from inference.fitting.estimate import Estimate, Estimator
from inference.fitting.model import ModelSpec
from inference.fitting.steps import Steps, instrumented, sampling_errors, species_steps, step_notes
from inference.showing.remarks import Note
from inference.stats.least_squares import RANK_TOLERANCE, Array, Instrumented, Mask, Regression
from inference.stream import Stream

FEWEST_WITH_RIDGE = 3  # steps; ridge determines the other terms, but growth needs data


@dataclass(frozen=True)
class Difference(Estimator):
    """Least squares on the slopes. It has no settings."""

    name: ClassVar[str] = "difference"
    searches: ClassVar[bool] = False
    fits_zeros: ClassVar[bool] = True

    def estimate(self, stream: Stream, model: ModelSpec) -> Estimate:
        each = species_steps(stream, model)
        free, (lower, upper) = model.free, model.bounds
        needed, used = free.sum(axis=1) + 1, np.array([len(steps) for steps in each])
        pairs, terms = int(used.max()), np.where(free, np.nan, 0.0)
        squared_errors = np.full(len(free), np.nan)
        for index, steps in enumerate(each if pairs >= needed.max() else ()):
            # A step from zero to zero fits any terms, so it says nothing of them.
            if (informative := np.count_nonzero(steps.during[:, index])) < needed[index]:
                used[index] = informative
                continue
            own = free[index]
            problem = _regression(steps, model, index, own)
            solution = problem.solve(own[own], (lower[index, own], upper[index, own]))
            if solution is not None:
                terms[index, own], squared_errors[index] = solution, problem.squared_error(solution)
        return Estimate(
            terms=terms,
            squared_errors=squared_errors,
            unchanged_errors=np.array(
                [np.square(_slopes(steps, index)).sum() for index, steps in enumerate(each)]
            ),
            used=used,
            pairs=pairs,
            needed=needed,
            uncertainty=partial(sampling_errors, stream, model, _equations),
            remarks=step_notes(stream, each),
        )


def regressions(stream: Stream, model: ModelSpec) -> list[Regression]:
    """Each species' problem in all the terms of ``model``, whether they are free or not."""
    steps, every_term = Steps.of(stream, model), np.ones(len(model.labels), dtype=bool)
    return [_regression(steps, model, index, every_term) for index in range(len(model.species))]


def estimate(time: Array, abundances: Array) -> tuple[Array, Array]:
    """``(growth, interactions)`` of the full model from bare arrays, for loops of many fits.

    Nothing is checked. A species whose terms the samples do not determine gets NaN.
    """
    free = np.ones(1 + abundances.shape[1], dtype=bool)
    terms = np.full((abundances.shape[1], len(free)), np.nan)
    for index, problem in enumerate(_regressions(abundances[:-1], abundances[1:], np.diff(time))):
        if (solution := problem.solve(free)) is not None:
            terms[index] = solution
    return terms[:, 0], terms[:, 1:]


def _regressions(before: Array, after: Array, durations: Array) -> list[Regression]:
    midpoints = (before + after) / 2
    slopes = (after - before) / durations[:, None]
    per_capita = np.column_stack([np.ones(len(midpoints)), midpoints])
    return [
        Regression(per_capita * midpoints[:, [index]], slopes[:, index])
        for index in range(midpoints.shape[1])
    ]


def _regression(steps: Steps, model: ModelSpec, index: int, terms: Mask) -> Regression:
    return Regression(_design(steps.sources, model, index)[:, terms], _slopes(steps, index))


def _slopes(steps: Steps, index: int) -> Array:
    return steps.change(index) / steps.durations


def _design(per_capita: Array, model: ModelSpec, index: int) -> Array:
    design = per_capita * per_capita[:, [1 + index]]
    return np.column_stack([design, np.ones(len(design))]) if model.immigration else design


def _equations(steps: Steps, model: ModelSpec, index: int) -> tuple[Mask, Instrumented]:
    design, at_start, earlier = (
        _design(steps.per_capita(abundances), model, index)
        for abundances in (steps.during, steps.before, steps.earlier)
    )
    slopes = _slopes(steps, index)
    return np.ones(len(steps), dtype=bool), instrumented(
        model.free[index], slopes, design=design, at_start=at_start, earlier=earlier
    )


@dataclass(frozen=True, kw_only=True)
class Log(Estimator):
    """Fit ``Δ log x_i / Δt ≈ r_i + Σ_j J_ij x_j`` at each step's mean abundances.

    Steps are weighted by their length, and an earlier sample serves as the instrument, which
    keeps noise from biasing the terms. A step with a zero at either end is left out of that
    species' equation, and the zero counts as absence in the others.

    Attributes:
        ridge: Shrinks every term but growth towards zero. It has no units: a term whose source is
            unrelated to the others is divided by ``1 + ridge``.
    """

    name: ClassVar[str] = "log"
    searches: ClassVar[bool] = False
    ridge: float = 0.0

    def __post_init__(self) -> None:
        if not (math.isfinite(self.ridge) and self.ridge >= 0):
            raise ValueError(f"ridge must be zero or more, not {self.ridge}")

    def estimate(self, stream: Stream, model: ModelSpec) -> Estimate:
        each = species_steps(stream, model)
        counts = np.array([len(steps) for steps in each])
        needed = model.free.sum(axis=1) + 1
        if self.ridge:
            needed = np.minimum(needed, FEWEST_WITH_RIDGE)
        terms = np.where(model.free, np.nan, 0.0)
        squared_errors, unchanged_errors = np.full((2, len(terms)), np.nan)
        used = np.zeros(len(terms), dtype=np.intp)
        for index, free in enumerate(model.free):
            usable, equations = growth_equations(each[index], model, index)
            used[index] = usable.sum()
            if counts.max() < needed.max() or used[index] < needed[index]:
                continue
            bounds = model.bounds[0][index, free], model.bounds[1][index, free]
            solution = self._regression(equations).solve(free[free], bounds)
            if solution is not None:
                terms[index, free] = solution
                residuals = equations.response - equations.design @ solution
                squared_errors[index] = residuals @ residuals
                unchanged_errors[index] = equations.response @ equations.response
        return Estimate(
            terms=terms,
            squared_errors=squared_errors,
            unchanged_errors=unchanged_errors,
            used=used,
            pairs=int(counts.max()),
            needed=needed,
            uncertainty=partial(sampling_errors, stream, model, growth_equations),
            remarks=(*step_notes(stream, each), *_zero_notes(model, counts - used)),
        )

    def _regression(self, equations: Instrumented) -> Regression:
        design, constant = equations.predicted(), equations.design[:, 0]
        problem = Regression(design, equations.response)
        if not self.ridge:
            return problem
        # Each term is weighed by how much its source varies, so growth itself goes free.
        varying = design - np.outer(constant, constant @ design / (constant @ constant))
        spreads, sizes = np.square(varying).sum(axis=0), np.square(design).sum(axis=0)
        # A source that never varies gets any penalty at all, which sets its term to zero.
        unvarying = np.flatnonzero(spreads[1:] <= RANK_TOLERANCE * sizes[1:]) + 1
        spreads[unvarying] = np.where(sizes[unvarying] > 0, sizes[unvarying], 1.0)
        return problem.penalised(self.ridge * spreads)


def growth_equations(steps: Steps, model: ModelSpec, index: int) -> tuple[Mask, Instrumented]:
    """The steps in which a species has a per-capita growth, and its equations in them."""
    usable = steps.present(index)
    before, after = steps.before[usable, index], steps.after[usable, index]
    earlier = steps.earlier[usable, index]
    durations = steps.durations[usable]
    weights = np.sqrt(durations)

    def design(abundances: Array, own: Array) -> Array:
        columns = steps.per_capita(abundances)[usable]
        if model.immigration:
            columns = np.column_stack([columns, 1 / own])
        return columns * weights[:, None]

    return usable, instrumented(
        model.free[index],
        steps.log_change(index, usable) / durations * weights,
        design=design(steps.during, 2 / (1 / before + 1 / after)),
        at_start=design(steps.before, before),
        earlier=design(steps.earlier, np.where(earlier > 0, earlier, before)),
    )


def _zero_notes(model: ModelSpec, lost: np.ndarray) -> list[Note]:
    counts = zip(model.species, lost, strict=True)
    zeros = ", ".join(f"{count} of {name}" for name, count in counts if count)
    text = f"Left out the steps that start or end at zero: {zeros}."
    return [Note("zero-steps", text)] if zeros else []
