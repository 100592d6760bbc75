"""The ``trajectory`` estimator: simulate the model, and match the logarithms of the data."""

from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import ClassVar, Literal

import numpy as np

from inference.fitting.estimate import Estimate
from inference.fitting.gaps import interpolated
from inference.fitting.log import Log
from inference.fitting.model import Model
from inference.fitting.regression import Array
from inference.fitting.segments import Segments
from inference.fitting.shooting import Shooting, Solution
from inference.stream import Stream

MAX_UNKNOWNS = 600
MAX_DERIVATIVES = 6_000_000  # observations times unknowns; 48 MB a copy
WORK = 30.0  # for a whole fit; see `shooting`
EVALUATIONS = 200
WARM_UP_EVALUATIONS = 12

# The automatic choice tries no segment longer than this, and no longer series as a whole.
LONGEST_SEGMENT = 16
LONGEST_WHOLE = 300
FEWEST_SEGMENTS = 20
EXACT = 1e-8  # a mean squared error of the logarithms that is the solver's own
# The derivatives are finite differences, so a dependence among them never shows as exact.
RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, kw_only=True)
class Trajectory:
    """Minimise the squared error of the log abundances along simulated trajectories.

    Zeros and missing values are not scored. The search starts from the ``log`` fit and lengthens
    the simulation by stages, which keeps it out of most local minima.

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

    def _estimate(self, stream: Stream, model: Model) -> Estimate:
        if model.free.sum() > MAX_UNKNOWNS:
            raise ValueError(
                f"a trajectory fit takes at most {MAX_UNKNOWNS} terms and this one has "
                f"{model.free.sum()}; allow fewer links or species, or use the log method"
            )
        needed = model.free.sum(axis=1) + 1
        pairs = len(stream) - len(stream.spans)
        if pairs < needed.max():
            return _undetermined(model, np.full(len(needed), pairs), pairs)
        used = Shooting(stream, model, Segments.covering(stream, 1), False).scored.sum(axis=(0, 1))
        if not used.any():
            return _undetermined(model, used, pairs)

        lengths = self._lengths(stream, model)
        guesses, work = [_first_guess(stream, model)], WORK
        stages: list[tuple[Shooting, Solution]] = []
        for place, steps in enumerate(lengths):
            problem = _problem(stream, model, steps)
            if problem.scored.any():
                later = len(lengths) - 1 - place
                solution = problem.solve(
                    guesses, WARM_UP_EVALUATIONS if later else EVALUATIONS, work / (2 + later)
                )
                guesses, work = [problem.terms(solution.point), *guesses[:2]], work - solution.work
                stages.append((problem, solution))
        problem, solution = _longest_followed(stages) if self.steps is None else stages[-1]
        if not (solution.converged or problem is stages[-1][0]):
            solution = problem.solve([problem.terms(solution.point)], EVALUATIONS, work)
        return _summary(problem, solution, pairs)

    def _lengths(self, stream: Stream, model: Model) -> list[int]:
        """The length of the segments at each stage."""
        whole = _longest_replicate(stream)
        last = whole if self.steps in (None, "all") else min(int(self.steps or 0), whole)
        unknowns = model.free.sum() + len(stream.spans) * len(model.species)
        rows = (last + 1) * (len(stream.spans) if last == whole else 1)
        fits = rows * len(model.species) * (unknowns if last == whole else model.free.sum()) <= (
            MAX_DERIVATIVES
        ) and (last < whole or unknowns <= MAX_UNKNOWNS)
        if self.steps is None and not (fits and whole <= LONGEST_WHOLE):
            last = min(LONGEST_SEGMENT, whole)
        elif not fits:
            raise ValueError(
                f"{last} steps of {len(model.species)} species in {len(stream.spans)} "
                f"replicate(s) are too many for one trajectory fit (the limits are {MAX_UNKNOWNS} "
                f"unknowns and {MAX_DERIVATIVES:,} observations times unknowns); give fewer steps"
            )
        return [*(4**power for power in range(last.bit_length()) if 4**power < last), last]


def _longest_replicate(stream: Stream) -> int:
    return max(span.stop - span.start for span in stream.spans) - 1


def _problem(stream: Stream, model: Model, steps: int) -> Shooting:
    """Segments of this length, as many as the limit on size allows."""
    segments, species = Segments.covering(stream, steps), len(model.species)
    unknowns = model.free.sum() + len(segments) * species
    whole = 1 < steps == _longest_replicate(stream) and unknowns <= MAX_UNKNOWNS
    if whole and segments.rows.size * species * unknowns <= MAX_DERIVATIVES:
        return Shooting(stream, model, segments, True)
    room = MAX_DERIVATIVES // (steps * species * model.free.sum())
    return Shooting(stream, model, segments.at_most(max(room, 1)), False)


def _first_guess(stream: Stream, model: Model) -> Array:
    filled = stream.to_frame()
    filled[list(stream.species)] = interpolated(stream, stream.abundances)
    complete = Stream(filled, species=stream.species, covariates=stream.covariates)
    # A little ridge gives a tame answer where the terms are barely determined.
    return np.nan_to_num(Log(ridge=1e-3)._estimate(complete, model).terms)


def _longest_followed(stages: list[tuple[Shooting, Solution]]) -> tuple[Shooting, Solution]:
    """The last stage whose error has not grown with the distance simulated.

    Counting errors do not build up along a run, and a longer run averages them away. Chance
    events in the populations do build up, and then only a short run can be expected to match.
    """
    chosen = first = stages[0]
    logs = np.log(np.where(first[0].stream.abundances > 0, first[0].stream.abundances, np.nan))
    spread = np.ma.masked_invalid(logs).var(axis=0).mean()
    for problem, solution in stages[1:]:
        observations = problem.scored.sum()
        if problem.fit_starts:
            spare = observations - problem.size
            margin = 1 + 4 * np.sqrt(len(problem.model.species) / observations)
            follows = solution.error * observations <= margin * first[1].error * spare
        else:
            follows = (
                len(problem.segments) >= FEWEST_SEGMENTS
                and solution.error <= 2 * first[1].error
                and solution.error <= spread / 2
            )
        if follows or solution.error < EXACT:
            chosen = problem, solution
    return chosen


def _undetermined(model: Model, used: np.ndarray, pairs: int) -> Estimate:
    unknown = np.full(len(used), np.nan)
    terms, needed = np.where(model.free, np.nan, 0.0), model.free.sum(axis=1) + 1
    return Estimate(terms, unknown, unknown, used, pairs, needed, influences=tuple)


def _summary(problem: Shooting, solution: Solution, pairs: int) -> Estimate:
    stream, model, segments, scored = (
        problem.stream,
        problem.model,
        problem.segments,
        problem.scored,
    )
    owner, count = scored.nonzero()[2], len(model.species)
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
    shown = segments.ahead
    shown[0] = problem.fit_starts
    paths[segments.rows[shown]] = simulated[shown]
    return Estimate(
        terms=terms,
        squared_errors=np.bincount(owner, problem.residuals(solution.point) ** 2, count),
        unchanged_errors=np.bincount(owner, unchanged**2, count),
        used=used,
        pairs=pairs,
        needed=needed,
        influences=tuple if failure else partial(problem.influences, solution.point),
        notes=_notes(problem, pairs),
        failure=failure,
        steps=len(segments.rows) - 1,
        paths=paths,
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
    _, sizes, directions = np.linalg.svd(triangle)
    idle = directions[(sizes > RANK_TOLERANCE * sizes[0]).sum() :]
    involved = np.zeros_like(problem.model.free)
    involved[problem.model.free] = (np.abs(idle) > 1e-3).any(axis=0)[: problem.model.free.sum()]
    return involved.any(axis=1)


def _notes(problem: Shooting, pairs: int) -> tuple[str, ...]:
    segments = problem.segments
    notes = [
        "Simulated each series whole, from a fitted start."
        if problem.fit_starts
        else f"Simulated {len(segments.rows) - 1} step(s) at a time, each time from the data."
    ]
    if (covered := segments.ahead.sum()) < pairs:
        notes.append(f"To bound the work, used {covered} of the {pairs} steps, evenly spread.")
    if zeros := (problem.stream.abundances == 0).sum():
        notes.append(f"Left {zeros} zero(s) unscored, since the errors are in logarithms.")
    return tuple(notes)
