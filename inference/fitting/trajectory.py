"""The ``trajectory`` estimator: simulate the model, and match the logarithms of the data.

`Shooting` is the least-squares problem for one length of simulated segment. The `search` goes by
continuation: each length starts from the fit of a shorter one.
"""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import ClassVar, Literal

import numpy as np

from inference.fitting.copies import copy_notes, counted_once
from inference.fitting.estimate import Estimate, Estimator
from inference.fitting.model import ModelSpec
from inference.fitting.regressions import Log
from inference.fitting.simulation import Course
from inference.progress import part, report_progress
from inference.series.abundances import (
    covariate_values,
    interpolated,
    largest_abundances,
    needs_alignment,
)
from inference.series.gaps import Segments, gap_count, gap_notes, sampled, stretches, usual_interval
from inference.showing.remarks import Note
from inference.stats.intervals import Influence, Uncertainty, uncertainty
from inference.stats.least_squares import Array, Instrumented
from inference.stream import Stream
from inference.words import counted

CEILING = 1e4  # times a species' largest abundance: a trial run above it has blown up
WORST_RESIDUAL = 50.0  # in logarithms; also the price of each sample that a blown-up run misses

# Work is counted rather than timed, so that a fit is the same on every machine. A unit is at most
# about a second of one core.
WORK_PER_SUBSTEP = 5e-5
WORK_PER_VALUE = 5e-8
WORK_PER_FLOP = 4e-10

MAX_UNKNOWNS = 600
MAX_DERIVATIVES = 6_000_000  # observations times unknowns; 48 MB a copy
WORK = 40.0  # for a whole fit, in the units above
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

# The search stops just short of the best point, so a dependence there never shows as exact.
RANK_TOLERANCE = 1e-7
INVOLVED = 1e-3  # a term's share of a direction in which nothing changes, above rounding
FIRST_GUESS = Log(ridge=1e-3)  # a little ridge keeps barely determined terms tame


@dataclass(frozen=True, eq=False)
class Solution:
    """The best point found.

    Attributes:
        point: The optimiser's unknowns.
        error: The mean squared residual.
        converged: Whether the search ended of itself.
        work: What it cost.
    """

    point: Array
    error: float
    converged: bool
    work: float


class Shooting:
    """Minimise the squared error of the logarithms along simulated segments.

    The unknowns are the free terms, in units that make them independent of the data's, and then,
    if ``fit_starts``, the log ratio of each starting abundance to the one observed.

    Attributes:
        scored: Which observations count, shape ``(points, segments, species)``.
        starts: The observed or interpolated first abundances, shape ``(segments, species)``.
        size: The number of unknowns.
    """

    def __init__(
        self, stream: Stream, model: ModelSpec, segments: Segments, *, fit_starts: bool
    ) -> None:
        self.stream, self.model, self.segments = stream, model, segments
        self.fit_starts = fit_starts
        self._course = Course.along(stream, segments, CEILING * largest_abundances(stream))
        self._varied = np.argwhere(model.free)
        self._units = _units(stream, model)[model.free]
        known = stream.abundances
        if fit_starts:
            known = np.where(known > 0, known, np.nan)
        self._states = interpolated(stream, known)
        self.starts = np.nan_to_num(self._states[segments.rows[0]])

        observed = stream.abundances[segments.rows]
        counts = segments.ahead
        counts[0] = fit_starts
        self.scored = (observed > 0) & (self.starts > 0) & counts[..., None]
        self._logs = np.log(observed[self.scored])
        self._fitted_starts = (self.starts > 0) & fit_starts
        self.size = len(self._units) + int(self._fitted_starts.sum())
        self._work_left = math.inf

    def point(self, terms: Array) -> Array:
        """The unknowns that stand for these terms and the observed starts."""
        return np.pad(terms[self.model.free] / self._units, (0, self.size - len(self._units)))

    def terms(self, point: Array) -> Array:
        """The terms at a point, in the data's units."""
        terms = np.zeros(self.model.free.shape)
        terms[self.model.free] = point[: len(self._units)] * self._units
        return terms

    def paths(self, point: Array) -> Array:
        """The simulated abundances, in the shape of ``scored``."""
        return self._run(point, self._starts_at(point)[..., None])[..., 0]

    def residuals(self, point: Array) -> Array:
        """The simulated less the observed logarithm, for each scored observation."""
        errors = self._errors(self.paths(point)[self.scored])
        return np.nan_to_num(errors, nan=WORST_RESIDUAL)

    def jacobian(self, point: Array, starts: Array | None = None) -> Array:
        """The residuals' derivatives. One sensitivity for each species serves all of its starts."""
        count, species = len(self._units), len(self.model.species)
        starts = self._starts_at(point) if starts is None else starts
        duals = np.zeros((*starts.shape, 1 + count + species * self.fit_starts))
        duals[..., 0] = starts
        if self.fit_starts:
            duals[..., -species:] = starts[..., None] * np.eye(species)
        duals = self._run(point, duals)[self.scored]
        moving = np.abs(self._errors(duals[:, 0])) < WORST_RESIDUAL
        slopes = np.zeros((len(duals), duals.shape[1] - 1))
        slopes[moving] = np.nan_to_num(duals[moving, 1:] / duals[moving, :1], posinf=0, neginf=0)
        slopes[:, :count] *= self._units
        segment, owner = self._fitted_starts.nonzero()
        same_segment = self.scored.nonzero()[1][:, None] == segment
        self._work_left -= WORK_PER_FLOP * len(slopes) * self.size**2
        return np.column_stack([slopes[:, :count], slopes[:, count + owner] * same_segment])

    def solve(self, guesses: list[Array], evaluations: int, work: float) -> Solution:
        """Improve the best of the guessed terms until nothing is gained or ``work`` is spent."""
        from scipy.optimize import least_squares

        lower, upper = (self.point(bound) for bound in self.model.bounds)
        lower[len(self._units) :], upper[len(self._units) :] = -WORST_RESIDUAL, WORST_RESIDUAL
        best, least, converged = self.point(guesses[0]), math.inf, False
        tried = itertools.count()

        def residuals(point: Array) -> Array:
            nonlocal best, least
            errors = self.residuals(point)
            report_progress(max(next(tried) / evaluations, 1 - self._work_left / work))
            if (error := float(np.square(errors).mean())) < least:
                best, least = point.copy(), error
            return errors

        self._work_left = work
        with suppress(_OutOfWork):
            for guess in guesses:
                residuals(self.point(guess))
            result = least_squares(
                residuals,
                best,
                self.jacobian,
                (lower, upper),
                x_scale="jac",
                ftol=1e-7,
                gtol=1e-12,
                max_nfev=evaluations,
            )
            converged = result.status > 0
        work_done, self._work_left = work - self._work_left, math.inf
        # The optimiser only ever comes close to a bound, and every finite bound on a term is zero.
        best[(np.abs(best) < 1e-9) & ((lower == 0) | (upper == 0))] = 0
        return Solution(best, least, converged, work_done)

    def sampling_errors(self, point: Array) -> Uncertainty:
        """From the influence of each segment, or of each row where a segment is a whole series."""
        design = earlier = self.jacobian(point)
        lead, segment, _ = self.scored.nonzero()
        samples = self.segments.rows[lead, segment]
        if not self.fit_starts:
            first = self.segments.rows[0]
            samples = first[segment]
            opens = np.isin(first, [stretch.start for stretch in stretches(self.stream)])
            sooner = self._states[first - ~opens]
            earlier = self.jacobian(point, np.where(sooner > 0, sooner, self.starts))
        found = Instrumented(design, -self.residuals(point), design, earlier).influence()
        count = len(self._units)
        rows, samples = np.unique(samples, return_inverse=True)
        if found is None or samples.max() <= 1:
            return uncertainty((), self.model.free)
        contributions = np.zeros((samples.max() + 1, count))
        np.add.at(contributions, samples, found[1][:, :count] * self._units)
        contributions = counted_once(contributions, self.stream, rows)
        centre = (point + found[0])[:count] * self._units
        return uncertainty([Influence(self.model.free, centre, contributions)], self.model.free)

    def _starts_at(self, point: Array) -> Array:
        starts = self.starts.copy()
        starts[self._fitted_starts] *= np.exp(point[len(self._units) :])
        return starts

    def _errors(self, simulated: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.clip(np.log(simulated) - self._logs, -WORST_RESIDUAL, WORST_RESIDUAL)

    def _run(self, point: Array, starts: Array) -> Array:
        """From starts that are dual numbers; of length 1 if no derivative is wanted."""
        from inference.fitting.sensitivities import simulate_duals

        price = WORK_PER_SUBSTEP + WORK_PER_VALUE * starts.size
        terms, varied = self.terms(point), self._varied[: starts.shape[-1] - 1]
        paths, substeps = simulate_duals(
            self.model, terms, varied, starts, self._course, self._work_left / price
        )
        self._work_left -= substeps * price
        if self._work_left < 0:
            raise _OutOfWork
        return paths


class _OutOfWork(Exception):
    """The search has used its share of the work."""


def _units(stream: Stream, model: ModelSpec) -> Array:
    """The size of each term that would change a log abundance by up to 1 in a usual interval."""
    largest = largest_abundances(stream)
    covariates = np.abs(covariate_values(stream)).max(axis=0)
    units = np.ones(model.free.shape)
    units[:, model.columns("interaction")] /= largest
    units[:, model.columns("covariate")] /= np.where(covariates > 0, covariates, 1.0)
    units[:, model.columns("immigration")] *= largest[:, None]
    return units / usual_interval(stream)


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
        remarks=_notes(problem, pairs),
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


def _notes(problem: Shooting, pairs: int) -> list[Note]:
    segments = problem.segments
    runs = (
        "Simulated each series whole, from a fitted start."
        if problem.fit_starts
        else f"Simulated {counted(len(segments.rows) - 1, 'step')} at a time, each from the data."
    )
    gaps = gap_count(problem.stream, sampled(problem.stream))
    notes = [Note("simulated-steps", runs), *gap_notes(gaps), *copy_notes(problem.stream)]
    if (covered := segments.ahead.sum()) < pairs:
        text = f"To bound the work, used {covered} of the {pairs} steps, evenly spread."
        notes.append(Note("some-steps", text))
    if zeros := (problem.stream.abundances == 0).sum():
        text = f"Left {counted(zeros, 'zero')} unscored, since the errors are in logs."
        notes.append(Note("zeros-unscored", text))
    return notes
