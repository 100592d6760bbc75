"""The estimator's settings, and its result from the best point of the search."""

from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import ClassVar, Literal

import numpy as np

from inference.fitting.estimate import Estimate, Estimator
from inference.fitting.log import Log
from inference.fitting.model import ModelSpec
from inference.fitting.trajectory.continuation import MAX_UNKNOWNS, search
from inference.fitting.trajectory.shooting import Shooting, Solution
from inference.series.gaps import Segments, gap_count, gap_notes, sampled, stretches
from inference.stream import Stream
from inference.words import counted

# The search stops just short of the best point, so a dependence there never shows as exact.
RANK_TOLERANCE = 1e-7
INVOLVED = 1e-3  # a term's share of a direction in which nothing changes, above rounding
FIRST_GUESS = Log(ridge=1e-3)  # a little ridge keeps barely determined terms tame


@dataclass(frozen=True, kw_only=True)
class Trajectory(Estimator):
    """Minimise the squared error of the log abundances along simulated trajectories.

    Zeros and missing values are not scored. The search starts from the ``log`` fit and lengthens
    the simulation by degrees, which keeps it out of most local minima.

    Attributes:
        steps: How many rows ahead to simulate before starting again from the data. With ``"all"``
            (or as many as the longest replicate has) each replicate is one run, whose start is
            fitted too. By default, as far ahead as the model can follow the data.
    """

    name: ClassVar[str] = "trajectory"
    steps: int | Literal["all"] | None = None

    def __post_init__(self) -> None:
        counted = isinstance(self.steps, Integral) and int(self.steps) >= 1
        if not (counted or self.steps in (None, "all")):
            raise ValueError(f"steps must be a whole number from 1, or 'all', not {self.steps!r}")

    def estimate(self, stream: Stream, model: ModelSpec) -> Estimate:
        if model.free.sum() > MAX_UNKNOWNS:
            raise ValueError(
                f"a trajectory fit takes at most {MAX_UNKNOWNS} terms and this one has "
                f"{model.free.sum()}; allow fewer links or species, or use the log method"
            )
        needed = model.free.sum(axis=1) + 1
        pairs = len(stream) - len(stretches(stream))
        if pairs < needed.max():
            return _undetermined(model, np.full(len(needed), pairs), pairs)
        single_steps = Shooting(stream, model, Segments.covering(stream, 1), fit_starts=False)
        used = single_steps.scored.sum(axis=(0, 1))
        if (used < needed).all():
            return _undetermined(model, used, pairs)
        steps = len(stream) if self.steps == "all" else self.steps
        guess = np.nan_to_num(FIRST_GUESS.estimate(stream, model).terms)
        best = search(stream, model, guess, steps and int(steps))
        return _summary(best.problem, best.solution, pairs)


def _undetermined(model: ModelSpec, used: np.ndarray, pairs: int) -> Estimate:
    unknown = np.full(len(used), np.nan)
    terms, needed = np.where(model.free, np.nan, 0.0), model.free.sum(axis=1) + 1
    return Estimate(terms, unknown, unknown, used, pairs, needed)


def _summary(problem: Shooting, solution: Solution, pairs: int) -> Estimate:
    stream, model, segments, scored = (
        problem.stream,
        problem.model,
        problem.segments,
        problem.scored,
    )
    owners = scored.nonzero()[2][:, None] == np.arange(len(model.species))
    simulated = problem.paths(solution.point)
    unchanged = np.log(
        stream.abundances[segments.rows][scored]
        / np.broadcast_to(problem.starts, scored.shape)[scored]
    )
    used = scored[1:].sum(axis=(0, 1))
    needed = model.free.sum(axis=1) + 1
    failure = _failure(solution, blew_up=bool(np.isnan(simulated[scored]).any()))
    undetermined = used < needed
    if not failure:
        undetermined |= _inseparable(problem, solution)
    terms = problem.terms(solution.point)
    terms[undetermined[:, None] & model.free] = np.nan
    paths = np.full(stream.abundances.shape, np.nan)
    paths[segments.rows] = simulated
    return Estimate(
        terms=terms,
        squared_errors=problem.residuals(solution.point) ** 2 @ owners,
        unchanged_errors=unchanged**2 @ owners,
        used=used,
        pairs=pairs,
        needed=needed,
        uncertainty=None if failure else partial(problem.sampling_errors, solution.point),
        notes=_notes(problem, pairs),
        failure=failure,
        paths=paths if problem.fit_starts else None,
        nuisances=problem.size - int(model.free.sum()),
    )


def _failure(solution: Solution, *, blew_up: bool) -> str:
    advice = "Simulate fewer steps ahead, or allow fewer terms."
    if blew_up:
        return f"The best equations found blow up within the data. {advice}"
    if not solution.converged:
        return f"The search reached its limit of work while the terms were still changing. {advice}"
    return ""


def _inseparable(problem: Shooting, solution: Solution) -> np.ndarray:
    """The species with a term that others can stand in for without changing any trajectory."""
    jacobian = problem.jacobian(solution.point)
    norms = np.linalg.norm(jacobian, axis=0)
    triangle = np.linalg.qr(jacobian / np.where(norms > 0, norms, 1.0), mode="r")
    _, singular_values, directions = np.linalg.svd(triangle)
    null_space = directions[(singular_values > RANK_TOLERANCE * singular_values[0]).sum() :]
    free = problem.model.free
    involved = np.zeros_like(free)
    involved[free] = (np.abs(null_space) > INVOLVED).any(axis=0)[: free.sum()]
    return np.asarray(involved.any(axis=1))


def _notes(problem: Shooting, pairs: int) -> tuple[str, ...]:
    segments = problem.segments
    notes = [
        "Simulated each series whole, from a fitted start."
        if problem.fit_starts
        else f"Simulated {counted(len(segments.rows) - 1, 'step')} at a time, each from the data."
    ]
    notes += gap_notes(gap_count(problem.stream, sampled(problem.stream)))
    if (covered := segments.ahead.sum()) < pairs:
        notes.append(f"To bound the work, used {covered} of the {pairs} steps, evenly spread.")
    if zeros := (problem.stream.abundances == 0).sum():
        notes.append(f"Left {counted(zeros, 'zero')} unscored, since the errors are in logs.")
    return tuple(notes)
