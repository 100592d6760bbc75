"""The likelihood of a model's parameters on one grid, and the abundances that they imply."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from inference.fitting.estimate import Residuals
from inference.fitting.state_space import kalman
from inference.fitting.state_space.dynamics import Coefficients, Stages, Structure
from inference.fitting.state_space.grid import Discretisation, TimeGrid
from inference.fitting.state_space.kalman import (
    CENSORED,
    INFORMATION,
    MISSING,
    POISSON,
    SCORE,
    poisson_constant,
)
from inference.stats import poisson_lognormal
from inference.stream import Array, Rows

EULER = np.zeros(2), np.ones(1), 0.0
RUNGE_KUTTA = np.array([0, 0.5, 0.5, 1, 0]), np.array([1, 2, 2, 1]) / 6, 0.5

RAREST = 1e-15  # a chance that rounding still tells from 0 and 1


@dataclass(frozen=True, eq=False)
class FilterParameters:
    """All that a state-space model needs to run.

    Attributes:
        terms: A row for each species, in the order of `ModelSpec.labels`.
        process_error: The standard deviation that a log abundance gains by chance in one
            unit of time, or in one step of a discrete form.
        observation_error: ``√R``: that of a log count about the log abundance, Poisson noise apart.
        levels: Of each site and species, if the sites differ; see `Sites`.
        loadings: The correlation of each species' process noise with each shared factor, if any.
        shifts: For each species and gear, the log of the factor on its counts, if there are gears.
    """

    terms: Array
    process_error: Array
    observation_error: Array
    levels: Array | None = None
    loadings: Array | None = None
    shifts: Array | None = None

    @property
    def process_correlation(self) -> Array:
        """Between the species' process noises."""
        if self.loadings is None:
            return np.eye(len(self.terms))
        return np.where(np.eye(len(self.terms)), 1.0, self.loadings @ self.loadings.T)

    @property
    def Q(self) -> Array:
        """The covariance of the process noise."""
        return self.process_correlation * np.outer(self.process_error, self.process_error)

    def without_noise(self) -> "FilterParameters":
        """The same terms, with no process noise for the filter to average over."""
        return replace(self, process_error=np.zeros_like(self.process_error))

    def levels_at(self, sites: Rows) -> Array:
        """A row of levels for each of these sites. The typical site, which is last, has zeros."""
        if self.levels is None:
            return np.zeros((len(sites), len(self.terms)))
        return np.pad(self.levels, ((0, 1), (0, 0)))[sites]

    def levels_on(self, grid: TimeGrid) -> Array:
        """Those of each point's site, with the shifts of its gears."""
        levels = self.levels_at(grid.sites)
        return levels if self.shifts is None else levels + grid.gears @ self.shifts.T


class Filter:
    """The Kalman filter on one grid, with the memory that it needs.

    Attributes:
        grid: The counts.
        out: What the latest `run` left.
    """

    def __init__(self, rules: Discretisation, grid: TimeGrid) -> None:
        model, scales, count = rules.model, rules.scales, len(rules.model.species)
        self.grid, self.out = grid, kalman.Filtered.empty(len(grid.drivers), count)
        saturating = [
            term
            for resource, consumer in model.feeding_places
            for term in ((resource, consumer, consumer), (consumer, resource, consumer))
        ]
        self._structure = Structure(
            model.form.logarithmic,
            np.array(saturating, dtype=np.intp).reshape(-1, 3),
            scales.highest + grid.headroom,
            scales.limit - (grid.headroom if model.immigration else np.inf),
            *(EULER if model.form.discrete else RUNGE_KUTTA),
        )
        self._eats, self._gears = np.zeros((count, count)), rules.gear_columns
        for resource, consumer in model.feeding_places:
            self._eats[consumer, resource] = 1
        self._scratch = Stages.empty(len(self._structure.weights), count), np.zeros((count, count))
        self._starts = np.flatnonzero(grid.data.length == 0)
        whole = grid.data.kind == POISSON
        self._constant = float(poisson_constant(grid.data.y[whole]) @ grid.data.weight[whole])
        self._interactions, self._drivers, self._handling, self._immigration = (
            np.array(model.columns(*kinds), dtype=np.intp)
            for kinds in (["interaction"], ["covariate", "season"], ["handling"], ["immigration"])
        )

    def run(self, parameters: FilterParameters, shocks: Array | float = 0.0) -> float:
        """Filter the counts, and give their log likelihood. ``shocks`` add to each step's rates."""
        return self._run(self._coefficients(parameters, shocks), np.zeros(len(self._eats)))

    def gradient(
        self, parameters: FilterParameters, reml: Array
    ) -> tuple[float, Array, Coefficients]:
        """The log likelihood, and its derivatives for the terms and for all coefficients.

        Those for the shifts stand in the gears' columns. ``reml`` is as in `kalman.run_filter`.
        """
        given = self._coefficients(parameters)
        value, d = self._run(given, reml), Coefficients(*[np.zeros(each.shape) for each in given])
        scratch = *self._scratch, reml, d, Stages.empty(3, len(reml))
        kalman.filter_adjoint(self._structure, given, self.grid.data, self.out, *scratch)
        handling = parameters.terms[:, self._handling].sum(axis=1, keepdims=True)
        d_intake = -d.saturation * self._eats
        d_terms = np.empty_like(parameters.terms)
        d_terms[:, 0] = d.forcing.sum(axis=0)
        d_terms[:, self._interactions] = d.interactions + (d_intake * handling).T
        d_terms[:, self._drivers] = d.forcing.T @ self.grid.drivers
        d_terms[:, self._gears] = d.levels.T @ self.grid.gears
        d_terms[:, self._handling] = (d_intake * given.interactions.T).sum(axis=1, keepdims=True)
        d_terms[:, self._immigration] = d.immigration[:, None]
        return value, d_terms, d

    def predictions(self) -> tuple[Array, Array]:
        """The latest run's ``m`` and ``P`` at each point, before its own counts entered."""
        out = self.out
        score, information = out.update[..., SCORE, None], out.update[..., INFORMATION, None]
        return out.m - (score * out.c).sum(axis=1), out.P + (information * out.c).mT @ out.c

    @np.errstate(all="ignore")
    def residuals(self, parameters: FilterParameters) -> Residuals:
        """Each count beside what the filter predicts for it from the earlier rows.

        Each is standardised by its own variance, so none depends on the order of the species. A
        zero below detection, or a Poisson count, stands for a range of quantiles. It gets a
        randomised quantile residual (Dunn and Smyth 1996), from a fixed seed.
        """
        self.run(parameters)
        data, places, R = self.grid.data, self.grid.places, parameters.observation_error**2
        m, P = (each[places] for each in self.predictions())
        kind, y = data.kind[places], data.y[places]
        v = np.maximum(np.diagonal(P, axis1=1, axis2=2), 0) + R
        uniform = np.empty(y.shape)
        uniform[:, data.order] = np.random.default_rng(0).random(y.shape)

        values = (y - m) / np.sqrt(v)
        below = kind == CENSORED
        values[below] = ndtri_exp(log_ndtr(values[below]) + np.log(uniform[below]))
        if (counts := kind == POISSON).any():
            u = (m + data.log_effort[places, None] - R / 2)[counts]
            values[counts] = _quantile_residuals(y[counts], u, np.sqrt(v[counts]), uniform[counts])
            v[counts] += np.exp(-u)

        opens = data.length[places] == 0
        predicted = ~opens[:, None] & data.present[places] & data.present[places - 1]
        return Residuals(
            predicted=np.where(predicted, m, np.nan),
            filtered=self.out.m[places],
            values=np.where(predicted & (kind != MISSING), values, np.nan),
            runs=opens.cumsum(),
            expected_correlations=P / np.sqrt(v[:, :, None] * v[:, None]),
        )

    def smooth(self) -> kalman.Smoothed:
        """What all the counts say of each point, after the latest `run`."""
        points, count = self.out.m.shape
        smoothed = kalman.Smoothed(*np.zeros((len(kalman.Smoothed._fields), points, count)))
        scratch = np.zeros((2, count)), np.zeros((2, count, count))
        kalman.run_smoother(self.grid.data, self.out, smoothed, *scratch)
        return smoothed._replace(variance=np.maximum(smoothed.variance, 0))

    def innovation_jacobian(self, effects: Array, places: Rows, levels: int) -> Array:
        """See `kalman.innovation_jacobian`; it is for the latest `run`."""
        data, terms = self.grid.data, places[1].max() + 1 + levels
        jacobian = np.empty(((data.kind != MISSING).sum(), terms))
        scratch = np.zeros((2, len(data.order), terms))
        given = np.ascontiguousarray(effects), np.ascontiguousarray(places), self._structure.early
        kalman.innovation_jacobian(data, self.out, *given, levels, scratch, jacobian)
        weights = data.weight[:, data.order][data.kind[:, data.order] != MISSING]
        jacobian *= np.sqrt(weights)[:, None]
        return jacobian

    def _run(self, given: Coefficients, reml: Array) -> float:
        self.out.m[self._starts], self.out.P[self._starts] = self.grid.start.m, self.grid.start.P
        known = self._structure, given, self.grid.data
        return self._constant + kalman.run_filter(*known, self.out, *self._scratch, reml)

    def _coefficients(
        self, parameters: FilterParameters, shocks: Array | float = 0.0
    ) -> Coefficients:
        terms = parameters.terms
        interactions = terms[:, self._interactions]
        handling = terms[:, self._handling].sum(axis=1, keepdims=True)
        known = shocks + self.grid.offset_rates
        arrays = (
            self.grid.drivers @ terms[:, self._drivers].T + (terms[:, 0] + known),
            interactions,
            -handling * self._eats * interactions.T,
            terms[:, self._immigration].sum(axis=1),
            parameters.Q,
            np.square(parameters.observation_error),
            parameters.levels_on(self.grid),
        )
        return Coefficients(*[np.ascontiguousarray(each, dtype=float) for each in arrays])


def _quantile_residuals(y: Array, u: Array, sd: Array, uniform: Array) -> Array:
    below, upto = (poisson_lognormal.cdf(each, u, sd) for each in (y - 1, y))
    return np.asarray(ndtri((below + uniform * (upto - below)).clip(RAREST, 1 - RAREST)))
