"""A trajectory fit's search: simulate further ahead by stages, and choose where to stop."""

from dataclasses import dataclass

import numpy as np

from inference.fitting.model import Model
from inference.fitting.segments import Segments
from inference.fitting.shooting import Shooting, Solution
from inference.stats.least_squares import Array
from inference.stream import Stream

MAX_UNKNOWNS = 600
MAX_DERIVATIVES = 6_000_000  # observations times unknowns; 48 MB a copy
WORK = 40.0  # for a whole fit, in the units of `shooting`
EVALUATIONS = 200
WARM_UP_EVALUATIONS = 12

# The automatic choice tries no longer segment than this, and no longer series as a whole.
LONGEST_SEGMENT = 16
LONGEST_WHOLE = 300
FEWEST_SEGMENTS = 20
EXACT = 1e-8  # a mean squared error of the logarithms that is the solver's own


@dataclass(frozen=True, eq=False)
class Stage:
    """One length of segment, and the best point found for it."""

    problem: Shooting
    solution: Solution

    @property
    def terms(self) -> Array:
        """The terms at that point."""
        return self.problem.terms(self.solution.point)


def search(stream: Stream, model: Model, guess: Array, steps: int | None) -> Stage:
    """Fit ``steps`` rows ahead; with None, as far ahead as the model follows the data."""
    lengths, work = _lengths(stream, model, steps), WORK
    stages: list[Stage] = []
    for place, length in enumerate(lengths):
        problem, later = _problem(stream, model, length), len(lengths) - 1 - place
        if not problem.scored.any():
            continue
        solution = problem.solve(
            [stage.terms for stage in stages[-3:]] or [guess],
            WARM_UP_EVALUATIONS if later else EVALUATIONS,
            work / (1 + 2 * later + (steps is None)),
        )
        stages.append(Stage(problem, solution))
        work -= solution.work
        if steps is None and _drifts(stages[-1], stages[0]):
            break
    return _choose(stages, work) if steps is None else stages[-1]


def _choose(stages: list[Stage], work: float) -> Stage:
    """The longest stage that follows the data and can be brought to converge; else the first."""
    first = stages[0]
    for stage in [*(stage for stage in stages[:0:-1] if _follows(stage, first)), first]:
        if not stage.solution.converged:
            share = work if stage is first else work / 3
            stage = Stage(stage.problem, stage.problem.solve([stage.terms], EVALUATIONS, share))
            work -= stage.solution.work
        if stage.solution.converged:
            break
    return stage


def _follows(stage: Stage, first: Stage) -> bool:
    """Whether the error has stayed near that of a single step.

    Counting errors do not build up along a run, and a longer run averages them away. Chance
    events in the populations do build up, and then only a short run can be expected to match.
    """
    problem, error = stage.problem, stage.solution.error
    if error < EXACT:
        return True
    if problem.fit_starts:
        observations = problem.scored.sum()
        margin = 1 + 4 * np.sqrt(len(problem.model.species) / observations)
        allowed = margin * first.solution.error * (1 - problem.size / observations)
        return stage.solution.converged and bool(error <= allowed)
    # A run that has forgotten its start stops gaining error too, but says little of the terms.
    spread = np.ma.log(np.nan_to_num(problem.stream.abundances)).var(axis=0).mean()
    allowed = min(2 * first.solution.error, spread / 2)
    return len(problem.segments) >= FEWEST_SEGMENTS and bool(error <= allowed)


def _drifts(stage: Stage, first: Stage) -> bool:
    """Whether the error has so clearly built up that no longer stage is worth trying."""
    enough = len(stage.problem.segments) >= FEWEST_SEGMENTS / 2
    return enough and stage.solution.error > max(3 * first.solution.error, EXACT)


def _lengths(stream: Stream, model: Model, steps: int | None) -> list[int]:
    """1, 4, 16 … up to the last stage's length."""
    whole = _longest_replicate(stream)
    if steps is None:
        short = whole <= LONGEST_WHOLE and _room_for_whole(stream, model)
        last = whole if short else min(LONGEST_SEGMENT, whole)
    else:
        last = min(steps, whole)
        if not (_room_for_whole(stream, model) if 1 < last == whole else _room(model, last)):
            raise ValueError(
                f"{last} steps of {len(model.species)} species in {len(stream.spans)} "
                f"replicate(s) are too many for one trajectory fit (the limits are {MAX_UNKNOWNS} "
                f"unknowns and {MAX_DERIVATIVES:,} observations times unknowns); give fewer steps"
            )
    return [*(4**power for power in range(last.bit_length()) if 4**power < last), last]


def _problem(stream: Stream, model: Model, steps: int) -> Shooting:
    segments = Segments.covering(stream, steps)
    if 1 < steps == _longest_replicate(stream) and _room_for_whole(stream, model):
        return Shooting(stream, model, segments, fit_starts=True)
    return Shooting(stream, model, segments.at_most(max(_room(model, steps), 1)), fit_starts=False)


def _longest_replicate(stream: Stream) -> int:
    return max(span.stop - span.start for span in stream.spans) - 1


def _room(model: Model, steps: int) -> int:
    """How many segments of this length the limit on size allows."""
    return int(MAX_DERIVATIVES // (steps * len(model.species) * model.free.sum()))


def _room_for_whole(stream: Stream, model: Model) -> bool:
    starts = len(stream.spans) * len(model.species)
    unknowns = int(model.free.sum()) + starts
    derivatives = (_longest_replicate(stream) + 1) * starts * unknowns
    return unknowns <= MAX_UNKNOWNS and derivatives <= MAX_DERIVATIVES
