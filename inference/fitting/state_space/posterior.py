"""What the search minimises: minus the log likelihood, with weak priors, in unit-free coordinates.

A *point* holds the free terms, then the log of each process error, then that of each counting
error that is not known. A term of 1 means that a standard deviation of its source moves the
affected log abundance by a standard deviation in the usual time between samples. So no result
depends on the units of time or of abundance.

The priors on the terms are normal about zero. That on the effects of one species on another has
the width ``shrinkage``, which the search takes from the data. An error has a gamma prior, which
keeps it off zero by less than a standard error (Chung et al. 2013, Psychometrika 78). One that the
data leave open is drawn towards those of the other species.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from inference.fitting.state_space.grid import HEADROOM, Layout
from inference.fitting.state_space.likelihood import Filter, Parameters
from inference.sampling import covariate_values
from inference.stream import Array, Stream

WIDE = 4.0  # a prior too wide to matter: two samples a cycle, the fewest of use, make a term of π
OFF_ZERO = 0.5  # the gamma prior's shape, less 1
ALIKE = 0.7  # the standard deviation among the species' log errors: a factor of two
LEAST_ERROR = 1e-3  # times a species' usual change; exact data have an unbounded likelihood
STEEPEST = 1e8  # standard errors for a unit of a term; more comes only of a filter that runs wild
NUDGE = 1e-3  # standard errors, for differences of the gradient


class Posterior:
    """The objective for one stream and model.

    Attributes:
        layout: The model, and how it is laid on the stream.
        filter: Holds the states at the latest point tried.
        owners: The affected species of each free term.
        between: Which of a point's values are effects of one species on another.
        counted: The number of each species' counts above zero.
        room: The most such effects that the counts may decide: half of what the other values leave.
            Nearer to all, an exact fit to noise would be as likely as the truth.
        crowded: Whether there are more than that.
        bounds: Of a point.
    """

    def __init__(self, stream: Stream, layout: Layout, known_error: Array) -> None:
        self.stream, self.layout, self.known_error = stream, layout, known_error
        self.filter = Filter(layout, layout.of_stream(stream))
        model, jump = layout.model, layout.scales.jump
        self.owners, self._columns = model.free.nonzero()
        self.counted = (stream.abundances > 0).sum(axis=0)
        self._unknown = np.isnan(known_error)
        self._basis = _basis(stream, layout)
        self._error_units = np.append(jump / np.sqrt(layout.usual_length), jump)
        self._fitted_errors = np.append(np.ones(len(jump), dtype=bool), self._unknown)
        kinds = np.repeat([0, 1], [len(jump), self._unknown.sum()])
        alike = kinds[:, None] == kinds
        self._departures = (np.eye(len(kinds)) - alike / alike.sum(axis=1)) / ALIKE
        errors = (0, self._fitted_errors.sum())
        cross = np.isin(self._columns, model.columns("interaction"))
        self.between = np.pad(cross & (self._columns != 1 + self.owners), errors)
        self.room = max(self.counted.sum() - (~self.between).sum(), 1) / 2
        self.crowded = self.between.sum() > self.room
        self.bounds = tuple(
            np.pad(bound[model.free], errors, constant_values=far)
            for bound, far in zip(model.bounds, (-np.inf, np.inf), strict=True)
        )

    def parameters(self, point: Array) -> Parameters:
        """The parameters in the stream's units."""
        count, terms = len(self.owners), np.zeros(self.layout.model.free.shape)
        terms[self.owners, self._columns] = self._basis @ point[:count]
        errors = np.append(self.known_error, self.known_error) / self._error_units
        errors[self._fitted_errors] = np.exp(point[count:])
        errors = np.hypot(errors, LEAST_ERROR) * self._error_units
        return Parameters(terms, errors[: len(terms)], errors[len(terms) :])

    def point(self, parameters: Parameters) -> Array:
        """The inverse of `parameters`, moved inside the bounds."""
        terms = np.linalg.solve(self._basis, parameters.terms[self.owners, self._columns])
        errors = np.append(parameters.process_error, parameters.observation_error)
        shares = np.square(errors / self._error_units)[self._fitted_errors] - LEAST_ERROR**2
        logs = np.log(np.maximum(shares, LEAST_ERROR**4)) / 2
        return np.clip(np.append(terms, logs), *self.bounds)

    def term_changes(self, changes: Array) -> Array:
        """Changes of a point, in the last axis, as changes of the table of terms."""
        table = np.zeros((*changes.shape[:-1], *self.layout.model.free.shape))
        table[..., self.owners, self._columns] = changes[..., : len(self.owners)] @ self._basis.T
        return table

    def precisions(self, shrinkage: float) -> Array:
        """Of the normal prior on each of a point's values; zero for the errors."""
        precisions = np.where(self.between, shrinkage, WIDE) ** -2.0
        precisions[len(self.owners) :] = 0
        return precisions

    def objective(
        self, point: Array, precisions: Array, spent: Array | float = 0.0
    ) -> tuple[float, Array]:
        """Minus the log posterior, and its gradient. Both may be NaN far from any optimum.

        As in restricted maximum likelihood, a species' errors are judged by its counts less the
        terms ``spent`` on it. Otherwise many terms on few rows would leave no error at all.
        """
        count, units = len(self.owners), self._error_units[self._fitted_errors]
        with np.errstate(all="ignore"):
            value, d_terms, *d_variances = self.filter.gradient(
                self.parameters(point), spent / self.counted
            )
            variances = np.square(np.exp(point[count:]) * units)
            d_errors = 2 * variances * np.concatenate(d_variances)[self._fitted_errors]
            penalty, d_penalty = self._error_prior(point[count:], units)
            slopes = np.append(
                d_terms[self.owners, self._columns] @ self._basis, d_errors - d_penalty
            )
            return float(precisions @ point**2) / 2 + penalty - value, precisions * point - slopes

    def design(self, logs: Array, drivers: Array) -> Array:
        """What a unit of each free term adds to its species' rate, a row for each row of logs."""
        model, scales = self.layout.model, self.layout.scales
        tamed = np.exp(np.minimum(logs, scales.highest + HEADROOM))
        sources = [np.ones((len(logs), 1)), logs if model.form.logarithmic else tamed, drivers]
        rest = len(model.labels) - sum(each.shape[1] for each in sources)
        design = np.pad(np.hstack(sources), ((0, 0), (0, rest)))[:, self._columns]
        for inflow in model.columns("immigration"):
            rarity = np.exp(-np.maximum(logs, scales.limit - HEADROOM))
            design[:, self._columns == inflow] = rarity[:, self.owners[self._columns == inflow]]
        return design @ self._basis

    def information(self, point: Array) -> Array:
        """A quick stand-in for the likelihood's curvature: Fisher's, with the gains held fixed."""
        parameters, grid, kept = self.parameters(point), self.filter.grid, self.filter.kept
        self.filter.run(parameters)
        counts, count = grid.counts, len(self.owners)
        logs = np.roll(kept.mean, 1, axis=0)
        plain = zip(self.owners, range(count), self.design(logs, grid.drivers).T, strict=True)
        species, terms, pushes = zip(*plain, *self._saturation(parameters.terms, logs), strict=True)
        moves = counts.length[:, None] * np.roll(counts.present, 1, axis=0)[:, species]
        slopes = self.filter.surprise_slopes(
            np.transpose(pushes) * moves, np.array([species, terms])
        )
        slopes = np.nan_to_num(slopes).clip(-STEEPEST, STEEPEST)
        # Roughly, each error is known as well as its share in the prediction errors allows.
        counting = np.nan_to_num(kept.pull[..., 1] * parameters.observation_error**2).clip(0, 1)
        process = np.where(kept.pull[..., 1] > 0, 1 - counting, 0)
        errors = 1 + np.square(np.hstack([process, counting])).sum(axis=0)[self._fitted_errors]
        return block_diag(slopes.T @ slopes, np.diag(errors) + self._departures / ALIKE)

    def curvature(self, point: Array, precisions: Array, directions: Array) -> Array:
        """The objective's second derivatives along these columns, from its exact gradient."""
        slopes = self.objective(point, precisions)[1]
        nudged = [self.objective(point + NUDGE * each, precisions)[1] for each in directions.T]
        curvature = (np.array(nudged) - slopes) @ directions / NUDGE
        return (curvature + curvature.T) / 2

    def _error_prior(self, logs: Array, units: Array) -> tuple[float, Array]:
        """Minus its log, and the gradient. An error far from the others feels a bounded pull."""
        departures = self._departures @ (logs + np.log(units))
        distances = np.hypot(departures, 1)
        value = OFF_ZERO * (np.exp(logs) - logs).sum() + distances.sum()
        return value, OFF_ZERO * np.expm1(logs) + self._departures @ (departures / distances)

    def _saturation(self, terms: Array, logs: Array) -> Iterator[tuple[int, int, Array]]:
        """What handling adds to `design`: a species, a free term, and its effect at each point."""
        model, state = self.layout.model, np.exp(np.minimum(logs, self.layout.scales.highest))
        places, units = model.free.cumsum().reshape(terms.shape) - 1, self._basis.diagonal()
        for resource, consumer in model.feeding_places:
            (handling,) = model.columns("handling")
            diet = [prey for prey, eater in model.feeding_places if eater == consumer]
            intake, time = -state[:, diet] @ terms[diet, 1 + consumer], terms[consumer, handling]
            searching = 1 / (1 + time * intake)
            for affected, source in ((resource, consumer), (consumer, resource)):
                lost = terms[affected, 1 + source] * state[:, source] * searching**2
                for term, effect in (
                    (places[affected, 1 + source], state[:, source] * (searching - 1)),
                    (places[consumer, handling], -lost * intake),
                    *((places[prey, 1 + consumer], lost * time * state[:, prey]) for prey in diet),
                ):
                    yield affected, term, effect * units[term]


def _basis(stream: Stream, layout: Layout) -> Array:
    """The matrix that turns a point's terms into the model's free terms."""
    model, scales, step = layout.model, layout.scales, layout.usual_length
    owners, columns = model.free.nonzero()
    logs = scales.logs(stream.abundances)
    sources = np.ma.masked_invalid(
        np.hstack([logs if model.form.logarithmic else np.exp(logs), covariate_values(stream)])
    )
    centres, spreads = np.zeros(len(model.labels)), np.ones(len(model.labels))
    varying = slice(1, 1 + sources.shape[1])
    centres[varying], spreads[varying] = sources.mean(0).filled(0), sources.std(0).filled(0)
    spreads = np.maximum(spreads, 1e-6 * np.abs(centres))
    units = scales.spread[:, None] / step / np.where(spreads > 0, spreads, 1)
    units[:, model.columns("immigration")] *= np.exp(scales.centre)[:, None]
    units[:, model.columns("handling")] = np.reshape(layout.handling, (-1, 1))
    # Growth is taken at the sources' means, unless a bound has to hold where they are zero.
    centred = np.isinf(model.bounds[0][:, 0]) & np.isinf(model.bounds[1][:, 0])
    units[~centred, 0] += (units * np.abs(centres) * model.free).sum(axis=1)[~centred]
    basis = np.diag(units[owners, columns])
    for row in np.flatnonzero((columns == 0) & centred[owners]):
        basis[row] -= (owners == owners[row]) * centres[columns] * units[owners, columns]
    return basis
