"""The search, by continuation: each length of segment starts from the fit of a shorter one."""

from dataclasses import dataclass

import numpy as np

from inference.fitting.model import ModelSpec
from inference.fitting.trajectory.shooting import Shooting, Solution
from inference.progress import part
from inference.series.abundances import needs_alignment
from inference.series.gaps import Segments, stretches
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

# A longer segment's error, as a multiple of a single step's.
FOLLOWING = 2
DRIFTING = 3
MARGIN = 4  # standard errors of that ratio, where the starts are fitted


@dataclass(frozen=True, eq=False)
class Horizon:
    """One length of segment, and the best point found for it."""

    problem: Shooting
    solution: Solution

    @property
    def terms(self) -> Array:
        """The terms at that point."""
        return self.problem.terms(self.solution.point)


def search(stream: Stream, model: ModelSpec, guess: Array, steps: int | None) -> Horizon:
    """Fit ``steps`` rows ahead; with None, as far ahead as the model follows the data."""
    lengths, work = _lengths(stream, model, steps), WORK
    horizons: list[Horizon] = []
    parts = len(lengths) + (steps is None)
    for place, length in enumerate(lengths):
        problem, later = _problem(stream, model, length), len(lengths) - 1 - place
        if not problem.scored.any():
            continue
        with part(place / parts, (place + 1) / parts):
            solution = problem.solve(
                [horizon.terms for horizon in horizons[-3:]] or [guess],
                WARM_UP_EVALUATIONS if later else EVALUATIONS,
                work / (1 + 2 * later + (steps is None)),
            )
        horizons.append(Horizon(problem, solution))
        work -= solution.work
        if steps is None and _drifts(horizons[-1], horizons[0]):
            break
    with part(len(horizons) / parts, 1):
        return _choose(horizons, work) if steps is None else horizons[-1]


def _choose(horizons: list[Horizon], work: float) -> Horizon:
    """The longest horizon that follows the data and can be brought to converge; else the first."""
    first = horizons[0]
    for horizon in [*(horizon for horizon in horizons[:0:-1] if _follows(horizon, first)), first]:
        if not horizon.solution.converged:
            share = work if horizon is first else work / 3
            horizon = Horizon(
                horizon.problem, horizon.problem.solve([horizon.terms], EVALUATIONS, share)
            )
            work -= horizon.solution.work
        if horizon.solution.converged:
            break
    return horizon


def _follows(horizon: Horizon, first: Horizon) -> bool:
    """Whether the error has stayed near that of a single step.

    Counting errors do not build up along a run, and a longer run averages them away. Chance
    events in the populations do build up, and then only a short run can be expected to match.
    """
    problem, error = horizon.problem, horizon.solution.error
    if error < EXACT:
        return True
    if problem.fit_starts:
        observations = problem.scored.sum()
        margin = 1 + MARGIN * np.sqrt(len(problem.model.species) / observations)
        allowed = margin * first.solution.error * (1 - problem.size / observations)
        return horizon.solution.converged and bool(error <= allowed)
    # A run that has forgotten its start stops gaining error too, but says little of the terms.
    spread = np.ma.log(np.nan_to_num(problem.stream.abundances)).var(axis=0).mean()
    allowed = min(FOLLOWING * first.solution.error, spread / 2)
    return len(problem.segments) >= FEWEST_SEGMENTS and bool(error <= allowed)


def _drifts(horizon: Horizon, first: Horizon) -> bool:
    """Whether the error has so clearly built up that no longer horizon is worth trying."""
    enough = len(horizon.problem.segments) >= FEWEST_SEGMENTS / 2
    return enough and horizon.solution.error > max(DRIFTING * first.solution.error, EXACT)


def _lengths(stream: Stream, model: ModelSpec, steps: int | None) -> list[int]:
    """1, 4, 16 … up to the last length."""
    whole = _longest_stretch(stream)
    if steps is None:
        short = whole <= LONGEST_WHOLE and _can_fit_whole(stream, model)
        last = whole if short else min(LONGEST_SEGMENT, whole)
    else:
        last = min(steps, whole)
        if not (_can_fit_whole(stream, model) if 1 < last == whole else _max_segments(model, last)):
            raise ValueError(
                f"{last} steps of {len(model.species)} species in {len(stream.spans)} "
                f"replicates are too many for one trajectory fit (the limits are {MAX_UNKNOWNS} "
                f"unknowns and {MAX_DERIVATIVES:,} observations times unknowns); give fewer steps"
            )
    shorter = (_shortest(stream) * 4**power for power in range(last.bit_length()))
    return [*(length for length in shorter if length < last), last]


def _shortest(stream: Stream) -> int:
    """One step; or two rounds of counts, where the species are counted in turn.

    A start is then interpolated from the next count, so a shorter run would be scored on its start.
    """
    if not needs_alignment(stream):
        return 1
    return round(2 * len(stream) / (~np.isnan(stream.abundances)).sum(axis=0).max())


def _problem(stream: Stream, model: ModelSpec, steps: int) -> Shooting:
    segments = Segments.covering(stream, steps)
    if 1 < steps == _longest_stretch(stream) and _can_fit_whole(stream, model):
        return Shooting(stream, model, segments, fit_starts=True)
    return Shooting(
        stream, model, segments.at_most(max(_max_segments(model, steps), 1)), fit_starts=False
    )


def _longest_stretch(stream: Stream) -> int:
    return max(span.stop - span.start for span in stretches(stream)) - 1


def _max_segments(model: ModelSpec, steps: int) -> int:
    """How many segments of this length the limit on size allows."""
    return int(MAX_DERIVATIVES // (steps * len(model.species) * model.free.sum()))


def _can_fit_whole(stream: Stream, model: ModelSpec) -> bool:
    starts = len(stretches(stream)) * len(model.species)
    unknowns = int(model.free.sum()) + starts
    derivatives = (_longest_stretch(stream) + 1) * starts * unknowns
    return unknowns <= MAX_UNKNOWNS and derivatives <= MAX_DERIVATIVES
