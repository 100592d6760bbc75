"""The least-squares problem of a trajectory fit for one way of cutting the stream."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from inference.fitting.model import ModelSpec
from inference.fitting.simulation import Course
from inference.progress import report_progress
from inference.series.abundances import covariate_values, interpolated, largest_abundances
from inference.series.gaps import Segments, stretches, usual_interval
from inference.stats.instruments import Instrumented
from inference.stats.intervals import Influence, Uncertainty, uncertainty
from inference.stats.least_squares import Array
from inference.stream import Stream

CEILING = 1e4  # times a species' largest abundance: a trial run above it has blown up
WORST_RESIDUAL = 50.0  # in logarithms; also the price of each sample that a blown-up run misses

# Work is counted rather than timed, so that a fit is the same on every machine. A unit is at most
# about a second of one core.
WORK_PER_SUBSTEP = 5e-5
WORK_PER_VALUE = 5e-8
WORK_PER_FLOP = 4e-10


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
            first, samples = self.segments.rows[0], segment
            opens = np.isin(first, [stretch.start for stretch in stretches(self.stream)])
            sooner = self._states[first - ~opens]
            earlier = self.jacobian(point, np.where(sooner > 0, sooner, self.starts))
        found = Instrumented(design, -self.residuals(point), design, earlier).influence()
        count = len(self._units)
        _, samples = np.unique(samples, return_inverse=True)
        if found is None or samples.max() <= 1:
            return uncertainty((), self.model.free)
        contributions = np.zeros((samples.max() + 1, count))
        np.add.at(contributions, samples, found[1][:, :count] * self._units)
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
        from inference.fitting.trajectory.sensitivities import simulate_duals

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
