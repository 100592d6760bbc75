"""What the search minimises: minus the log likelihood, with weak priors, in unit-free coordinates.

A *point* holds the free terms, then the log of each process error, then that of each counting
error that is not known, then any loadings on shared noise, then any levels of the sites. The
species stand in `Scales.order`. A term of 1 means that a standard deviation of its source moves the
affected log abundance by a standard deviation in the usual time between samples. So no result
depends on the units of time or of abundance. A loading is in units of the species' unshared noise.

The priors on the terms are normal about zero. That on the effects of one species on another has
the width ``shrinkage``, which the search takes from the data. An error has a gamma prior, which
keeps it off zero by less than a standard error (Chung et al. 2013, Psychometrika 78). One that the
data leave open is drawn towards those of the other species.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from inference.fitting.model import sources
from inference.fitting.state_space.grid import HEADROOM, TYPICAL, Discretisation
from inference.fitting.state_space.kalman import (
    INFORMATION,
    LOGNORMAL,
    MISSING,
    POISSON,
    VARIANCE,
)
from inference.fitting.state_space.likelihood import Filter, FilterParameters
from inference.series.abundances import covariate_values
from inference.stream import Array, Rows, Stream

WIDE = 4.0  # a prior too wide to matter: two samples a cycle, the fewest of use, make a term of π
# Effects on each species, and for each count. With fewer, `search.error_bias` is too slight.
MANY_EFFECTS, CROWDED = 6, 0.04
OFF_ZERO = 0.5  # the gamma prior's shape, less 1
ALIKE = 0.7  # the standard deviation among the species' log errors: a factor of two
LOADING = 2.0  # the width of a loading's prior; two species with so much correlate at 0.8
MOST_SHARED = 0.9  # of a species' process variance, in a guess
LEAST_ERROR = 1e-3  # times a species' usual change; exact data have an unbounded likelihood
STEEPEST = 1e8  # standard errors for a unit of a term; more comes only of a filter that runs wild
DIFFERENCE_STEP = 1e-3  # standard errors, for differences of the gradient
TERM_NUDGE = 1e-6  # units of a term, for differences of the rates


class Posterior:
    """The objective for one stream and model.

    Attributes:
        rules: The model, and how it is laid on the stream.
        filter: Holds the states at the latest point tried.
        owners: The affected species of each free term.
        errors: The place of each fitted error among all process errors and then all counting ones.
        error_places: Where those errors lie in a point.
        loading_places: Where the loadings do.
        level_places: Where the levels do.
        between: Which of a point's values are effects of one species on another.
        observations: The number of each species' counts that are not censored; copies count once.
        most_effects: The most effective parameters among those effects: half of the counts that
            the other values leave. Nearer to all, an exact fit to noise would be as likely as the
            truth.
        overparameterised: Whether there are more effects than that.
        crowded: Whether each species has so many effects that `search.error_bias` matters.
        bounds: Of a point.
    """

    def __init__(self, stream: Stream, rules: Discretisation, known_error: Array) -> None:
        self.stream, self.rules, self.known_error = stream, rules, known_error
        self.filter = Filter(
            rules, rules.of_stream(stream, rules.sites.rows if rules.sites else TYPICAL)
        )
        model, jump, order = rules.model, rules.scales.jump, rules.scales.order
        self.owners, self._columns = _free_terms(rules)
        self.errors = np.append(order, len(order) + order[np.isnan(known_error[order])])
        data = self.filter.grid.data
        self.observations = data.weight.sum(axis=0, where=np.isin(data.kind, (LOGNORMAL, POISSON)))
        self._basis = _basis(stream, rules, self.owners, self._columns)
        self._error_units = np.append(jump / np.sqrt(rules.usual_length), jump)
        self._known_errors = np.append(known_error, known_error) / self._error_units
        kinds = self.errors // len(order)
        alike = kinds[:, None] == kinds
        self._departures = (np.eye(len(kinds)) - alike / alike.sum(axis=1)) / ALIKE
        self._level_bases = (
            rules.sites.bases[order] if rules.sites else np.zeros((len(order), 0, 0))
        )
        sizes = (
            len(self.owners),
            len(self.errors),
            len(order) * rules.factors,
            len(order) * self._level_bases.shape[1],
        )
        _, self.error_places, self.loading_places, self.level_places = np.split(
            np.arange(sum(sizes)), np.cumsum(sizes[:-1])
        )
        padding = (0, sum(sizes[1:]))
        cross = np.isin(self._columns, model.columns("interaction"))
        self.between = np.pad(cross & (self._columns != 1 + self.owners), padding)
        self.most_effects = max(self.observations.sum() - (~self.between).sum(), 1) / 2
        self.overparameterised = self.between.sum() > self.most_effects
        self.crowded = self.between.sum() >= max(
            MANY_EFFECTS * len(order), CROWDED * self.observations.sum()
        )
        self.bounds = tuple(
            np.pad(bound[self.owners, self._columns], padding, constant_values=far)
            for bound, far in zip(model.bounds, (-np.inf, np.inf), strict=True)
        )

    @property
    def nuisances(self) -> int:
        """The number of values fitted besides the terms. The width of their prior is one."""
        levels = self.rules.sites.unknowns.sum() if self.rules.sites else 0
        count, factors = len(self.observations), self.rules.factors
        loadings = min(count * factors - factors * (factors - 1) // 2, count * (count - 1) // 2)
        width = self.rules.shrunk and self.between.any()
        return int(len(self.errors) + width + loadings + levels)

    def parameters(self, point: Array) -> FilterParameters:
        """The parameters in the stream's units."""
        count, terms = len(self.owners), np.zeros(self.rules.model.free.shape)
        terms[self.owners, self._columns] = self._basis @ point[:count]
        errors = self._known_errors.copy()
        errors[self.errors] = np.exp(point[self.error_places])
        errors = np.hypot(errors, LEAST_ERROR) * self._error_units
        levels = loadings = shifts = None
        if self.rules.gears:
            shifts = terms[:, self.rules.gear_columns]
            terms[:, self.rules.gear_columns] = 0
        if self.rules.factors:
            values = point[self.loading_places].reshape(len(terms), -1)
            loadings = (values / _total(values))[np.argsort(self.rules.scales.order)]
        if self.rules.sites:
            levels = np.empty_like(self.rules.sites.rough)
            values = point[self.level_places].reshape(len(terms), -1, 1)
            levels[:, self.rules.scales.order] = (self._level_bases @ values)[..., 0].T
        process, counting = errors.reshape(2, -1)
        return FilterParameters(terms, process, counting, levels, loadings, shifts)

    def point(self, parameters: FilterParameters) -> Array:
        """The inverse of `parameters`, moved inside the bounds."""
        table = parameters.terms.copy()
        table[:, self.rules.gear_columns] = 0 if parameters.shifts is None else parameters.shifts
        terms = np.linalg.solve(self._basis, table[self.owners, self._columns])
        errors = np.append(parameters.process_error, parameters.observation_error)
        shares = np.square(errors / self._error_units)[self.errors] - LEAST_ERROR**2
        logs = np.log(np.maximum(shares, LEAST_ERROR**4)) / 2
        return np.clip(
            np.concatenate(
                [
                    terms,
                    logs,
                    self._loading_values(parameters.loadings),
                    self.level_values(parameters.levels),
                ]
            ),
            *self.bounds,
        )

    def level_values(self, levels: Array | None = None) -> Array:
        """The part of a point that gives these levels; by default the rough ones."""
        if not (sites := self.rules.sites):
            return np.zeros(0)
        by_species = (sites.rough if levels is None else levels).T[self.rules.scales.order]
        inverses = np.linalg.pinv(self._level_bases, 1e-9, hermitian=True)
        return np.ravel(inverses @ by_species[..., None])

    def term_changes(self, changes: Array) -> Array:
        """Changes of a point, in the last axis, as changes of the table of terms."""
        table = np.zeros((*changes.shape[:-1], *self.rules.model.free.shape))
        table[..., self.owners, self._columns] = changes[..., : len(self.owners)] @ self._basis.T
        table[..., self.rules.gear_columns] = 0
        return table

    def precisions(self, shrinkage: float) -> Array:
        """Of the normal prior on each of a point's values; zero for the errors."""
        precisions = np.where(self.between, shrinkage, WIDE) ** -2.0
        precisions[self.error_places], precisions[self.level_places] = 0, 1
        precisions[self.loading_places] = LOADING**-2
        return precisions

    def objective(
        self, point: Array, precisions: Array, effective_terms: Array | float = 0.0
    ) -> tuple[float, Array]:
        """Minus the log posterior, and its gradient. Both may be NaN far from any optimum.

        As in restricted maximum likelihood (REML), a species' errors are judged by its counts less
        its ``effective_terms``. Otherwise many terms on few rows would leave no error at all.
        """
        errors, reml = self.error_places, effective_terms / self.observations
        with np.errstate(all="ignore"):
            value, slopes = self.log_likelihood(self.filter, point, reml)
            penalty, d_penalty = self._error_prior(point[errors], self._error_units[self.errors])
            slopes[errors] -= d_penalty
            return float(precisions @ point**2) / 2 + penalty - value, precisions * point - slopes

    def design(self, terms: Array, logs: Array, drivers: Array) -> Array:
        """What a unit of each free term adds to its species' rate, a row for each row of logs."""
        table = sources(self.rules.model, terms, self._tamed(logs), drivers)
        return table[:, self.owners, self._columns] @ self._basis

    def information(self, point: Array) -> Array:
        """A quick stand-in for the likelihood's curvature: Fisher's, with the gains held fixed."""
        parameters, out, count = self.parameters(point), self.filter.out, len(self.owners)
        jacobian = self.jacobian(parameters)
        # Roughly, each error is known as well as its share in the innovations' variance allows.
        information, counting = out.update[..., INFORMATION], parameters.observation_error**2
        variances = np.stack(np.broadcast_arrays(out.update[..., VARIANCE] - counting, counting))
        shares = np.nan_to_num(information * variances).clip(0, 1)
        telling = (self.filter.grid.data.weight * shares**2).sum(axis=1)
        errors = 1 + telling.ravel()[self.errors]
        terms, levels = jacobian[:, :count], self.level_places
        whole = block_diag(
            terms.T @ terms,
            np.diag(errors) + self._departures / ALIKE,
            self._loading_information(point, telling[0]),
            np.zeros((len(levels), len(levels))),
        )
        if self.rules.sites:
            order, bases = self.rules.scales.order, self._level_bases
            by_site = self.by_site(jacobian)[:, order].swapaxes(0, 1)
            whole[levels, :count] = (bases @ by_site[..., :count]).reshape(-1, count)
            whole[:count, levels] = whole[levels, :count].T
            among = bases[:, None] * by_site[..., count + order].swapaxes(1, 2)[:, :, None] @ bases
            whole[np.ix_(levels, levels)] = among.swapaxes(1, 2).reshape(len(levels), -1)
        return whole

    def curvature(self, point: Array, precisions: Array, directions: Array) -> Array:
        """The objective's second derivatives along these columns, from its exact gradient."""
        slopes = self.objective(point, precisions)[1]
        shifted = [
            self.objective(point + DIFFERENCE_STEP * each, precisions)[1] for each in directions.T
        ]
        curvature = (np.array(shifted) - slopes) @ directions / DIFFERENCE_STEP
        return (curvature + curvature.T) / 2

    def log_likelihood(
        self, run: Filter, point: Array, reml: Array | float = 0.0
    ) -> tuple[float, Array]:
        """Of this filter's counts, with its gradient."""
        order, parameters = self.rules.scales.order, self.parameters(point)
        value, d_terms, d = run.gradient(parameters, reml * np.ones(len(order)))
        variances = np.square(np.exp(point[self.error_places]) * self._error_units[self.errors])
        d_process = (d.Q * parameters.Q).sum(axis=1) / parameters.process_error**2
        slopes = [
            d_terms[self.owners, self._columns] @ self._basis,
            2 * variances * np.append(d_process, d.R)[self.errors],
        ]
        if (loadings := parameters.loadings) is not None:
            d_correlation = d.Q * np.outer(parameters.process_error, parameters.process_error)
            np.fill_diagonal(d_correlation, 0)
            d_loadings = 2 * d_correlation @ loadings
            d_loadings -= loadings * (loadings * d_loadings).sum(axis=1, keepdims=True)
            total = _total(point[self.loading_places].reshape(loadings.shape))
            slopes.append(np.ravel(d_loadings[order] / total))
        if self.rules.sites:
            by_site = np.array([np.bincount(run.grid.sites, d.levels[:, each]) for each in order])
            slopes.append(np.ravel(self._level_bases @ by_site[..., None]))
        return value, np.concatenate(slopes)

    def _loading_values(self, loadings: Array | None) -> Array:
        if loadings is None:
            return np.zeros(0)
        loadings = loadings[self.rules.scales.order]
        shared = np.square(loadings).sum(axis=1, keepdims=True)
        return np.ravel(loadings / np.sqrt(np.maximum(1 - shared, 1 - MOST_SHARED)))

    def _loading_information(self, point: Array, rows: Array) -> Array:
        """Roughly that of factor analysis, from so many rows that tell of each process error."""
        order = self.rules.scales.order
        values = point[self.loading_places].reshape(len(order), self.rules.factors)
        return np.diag(
            np.ravel((1 + rows[order, None] / 2 / _total(values) ** 4) * np.ones_like(values))
        )

    def jacobian(self, parameters: FilterParameters) -> Array:
        """Of the innovations: a column for each free term, then for each level at their site."""
        grid, out = self.filter.grid, self.filter.out
        self.filter.run(parameters)
        before = np.roll(grid.data.present, 1, axis=0)
        logs = np.roll(out.m, 1, axis=0)
        if not self.rules.model.form.logarithmic:
            logs[~before] = -np.inf
        state = (
            parameters.terms,
            logs - np.roll(parameters.levels_on(grid), 1, axis=0),
            grid.drivers,
        )
        direct = zip(self.owners, range(len(self.owners)), self.design(*state).T, strict=True)
        indirect = *self._through_handling(*state), *self._through_gears()
        species, terms, effects = zip(*direct, *indirect, strict=True)
        lengths = grid.data.length[:, None] * (before & grid.data.present)[:, species]
        levels = len(parameters.terms) if self.rules.sites else 0
        jacobian = self.filter.innovation_jacobian(
            np.transpose(effects) * lengths, np.array([species, terms]), levels
        )
        return np.asarray(np.nan_to_num(jacobian).clip(-STEEPEST, STEEPEST))

    def by_site(self, jacobian: Array) -> Array:
        """For each site, the information between its own levels and every column."""
        grid, order = self.filter.grid, self.rules.scales.order
        sites = grid.sites.repeat((grid.data.kind != MISSING).sum(axis=1))
        parts = (jacobian[sites == site] for site in range(self._level_bases.shape[1]))
        return np.array([rows[:, -len(order) :].T @ rows for rows in parts])

    def _error_prior(self, logs: Array, units: Array) -> tuple[float, Array]:
        """Minus its log, and the gradient. An error far from the others feels a bounded pull."""
        departures = self._departures @ (logs + np.log(units))
        distances = np.hypot(departures, 1)
        value = OFF_ZERO * (np.exp(logs) - logs).sum() + distances.sum()
        return value, OFF_ZERO * np.expm1(logs) + self._departures @ (departures / distances)

    def _tamed(self, logs: Array) -> Array:
        """Held where the filter lets the sources level off."""
        model, scales = self.rules.model, self.rules.scales
        if model.form.logarithmic:
            return logs
        floor = scales.limit - HEADROOM if model.immigration else -np.inf
        return np.asarray(logs.clip(floor, scales.highest + HEADROOM))

    def _through_handling(
        self, terms: Array, logs: Array, drivers: Array
    ) -> Iterator[tuple[int, int, Array]]:
        """What handling adds to `design`: a species, a free term, and its effect at each point."""
        model, logs = self.rules.model, self._tamed(logs)
        if not model.feeding:
            return
        attacks = {(resource, 1 + consumer) for resource, consumer in model.feeding_places}
        plain = sources(model, terms, logs, drivers)
        for term, place in enumerate(zip(self.owners, self._columns, strict=True)):
            if place in attacks or place[1] in model.columns("handling"):
                shifted = terms.copy()
                shifted[place] += TERM_NUDGE * self._basis[term, term]
                changes = ((sources(model, shifted, logs, drivers) - plain) * terms).sum(axis=-1)
                for species in np.flatnonzero(changes.any(axis=0)).tolist():
                    yield species, term, changes[:, species] / TERM_NUDGE

    def _through_gears(self) -> Iterator[tuple[int, int, Array]]:
        """The same for the shifts, after the latest run of the filter."""
        grid, F = self.filter.grid, self.filter.out.F
        lengths = np.where(grid.data.length > 0, grid.data.length, np.inf)[:, None]
        for column, now in zip(self.rules.gear_columns, grid.gears.T, strict=True):
            for term in np.flatnonzero(self._columns == column).tolist():
                changes = -F[:, :, self.owners[term]] * np.roll(now, 1)[:, None]
                changes[:, self.owners[term]] += now
                for species, effect in enumerate((changes / lengths).T):
                    yield species, term, effect * self._basis[term, term]


def _total(loadings: Array) -> Array:
    """Each species' process error over its unshared part, as a column."""
    return np.asarray(np.sqrt(1 + np.square(loadings).sum(axis=1, keepdims=True)))


def _free_terms(rules: Discretisation) -> tuple[Rows, Rows]:
    """The row and the column of each free term, with the species in `Scales.order`."""
    order, columns = rules.scales.order, np.arange(len(rules.model.labels))
    columns[rules.model.columns("interaction")] = 1 + order
    rows, places = rules.model.free[np.ix_(order, columns)].nonzero()
    return order[rows], columns[places]


def _basis(stream: Stream, rules: Discretisation, owners: Rows, columns: Rows) -> Array:
    """The matrix that turns a point's terms into the model's free terms."""
    model, scales, step = rules.model, rules.scales, rules.usual_length
    logs, spread = scales.logs(stream.abundances), scales.spread
    if sites := rules.sites:
        logs, spread = logs - sites.rough[sites.rows], sites.spread(logs)
    values = np.ma.masked_invalid(
        np.hstack([logs if model.form.logarithmic else np.exp(logs), covariate_values(stream)])
    )
    centres, spreads = np.zeros(len(model.labels)), np.ones(len(model.labels))
    varying = slice(1, 1 + values.shape[1])
    centres[varying], spreads[varying] = values.mean(0).filled(0), values.std(0).filled(0)
    spreads = np.maximum(spreads, 1e-6 * np.abs(centres))
    units = spread[:, None] / step / np.where(spreads > 0, spreads, 1)
    units[:, model.columns("immigration")] *= np.exp(scales.centre)[:, None]
    units[:, model.columns("handling")] = np.reshape(rules.handling, (-1, 1))
    units[:, rules.gear_columns], centres[rules.gear_columns] = spread[:, None], 0
    # Growth is taken at the sources' means, unless a bound has to hold where they are zero.
    centred = np.isinf(model.bounds[0][:, 0]) & np.isinf(model.bounds[1][:, 0])
    units[~centred, 0] += (units * np.abs(centres) * model.free).sum(axis=1)[~centred]
    basis = np.diag(units[owners, columns])
    for row in np.flatnonzero((columns == 0) & centred[owners]):
        basis[row] -= (owners == owners[row]) * centres[columns] * units[owners, columns]
    return basis
