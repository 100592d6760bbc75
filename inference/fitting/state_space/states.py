"""A fitted state-space model: its hidden abundances, its predictions and its simulations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from inference.fitting.copies import copies
from inference.fitting.estimate import Residuals
from inference.fitting.model import ModelSpec
from inference.fitting.state_space.grid import TYPICAL, Discretisation, Start
from inference.fitting.state_space.kalman import CENSORED, MISSING
from inference.fitting.state_space.likelihood import Filter, FilterParameters
from inference.fitting.state_space.posterior import Posterior
from inference.fitting.state_space.search import Optimum, descend, pace, search
from inference.fitting.state_space.starts import regression
from inference.fitting.steps import prepared, without
from inference.series.abundances import covariate_values, detected
from inference.showing.remarks import Caveat
from inference.stats.intervals import Uncertainty, critical_value
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream

LOOSER = 3.0  # times the prior's width, for intervals
# Times the quick curvature. Less is a saddle or a ridge, and more a wrinkle in the likelihood.
CURVATURE = 0.02, 10.0
SHIFT = 1.5  # standard errors of the log process errors
REFITTING = 20  # steps of the search after that shift

# A search without some rows starts from the fit that saw them, and remembers them until it arrives.
REFITTING_ROUNDS = 20
DEVIATIONS = 32  # the most errors of all terms at once, for a forecast's band
SLIGHT = 1e-3  # of such an error, to take its effect to first order
COARSE = 2.0  # radians or e-foldings in an integration step; Runge–Kutta fails at 2.8
NEGLIGIBLE = 0.01  # both errors together; nobody needs them told apart
UNCLEAR_SHARE = 0.6  # the width of interval, for counting's share of the noise, that says nothing


@dataclass(frozen=True, eq=False)
class LaplaceApproximation:
    """The uncertainty about one optimum. A root times its transpose is a covariance of points.

    Attributes:
        optimum: Whose uncertainty it is.
        root: For draws and forecasts.
        wide_root: For intervals. It gives the prior little credit, since shrinkage that helps most
            terms misleads about the few large ones.
    """

    optimum: Optimum
    root: Array
    wide_root: Array

    @classmethod
    def of(cls, optimum: Optimum) -> "LaplaceApproximation":
        """It costs a gradient for each value of the point, but for the levels."""
        posterior, point = optimum.posterior, optimum.point
        quick, exact = optimum.root, len(point) - len(posterior.level_places)
        curvature = np.eye(len(point))
        curvature[:exact, :exact] = posterior.curvature(point, optimum.precisions, quick[:, :exact])
        credit = optimum.precisions * posterior.between * (1 - LOOSER**-2)
        root = quick @ _inverse_root(curvature, *CURVATURE)
        wide = root @ _inverse_root(np.eye(len(point)) - root.T * credit @ root, LOOSER**-2, 1)
        return cls(optimum, root, wide)

    def normals(self) -> Iterator[tuple[Array, Array]]:
        """The centres and roots of the normal distributions that an interval should take in.

        Small counts hardly tell process noise from Poisson noise and extra dispersion, nor do
        series whose levels take up their slow swings. The terms bend with that split in a way that
        no curvature shows. So they are also fitted with the process errors held lower, and higher.
        That shift uses up most of an interval's two standard errors, and the terms get the rest, as
        in a profile likelihood. With levels they get all, since correcting `level_bias` adds noise.
        """
        posterior, point = self.optimum.posterior, self.optimum.point
        yield point, self.wide_root
        count = len(posterior.rules.model.species)
        process = np.isin(np.arange(len(point)), posterior.error_places[:count])
        shift = SHIFT * process * np.linalg.norm(self.wide_root, axis=1)
        rest = 1.0 if posterior.rules.sites else np.sqrt(1 - (SHIFT / 2) ** 2)
        for side in (-1, 1) if posterior.rules.model.counts or posterior.rules.sites else ():
            start = Optimum(posterior, point + side * shift, self.optimum.shrinkage)
            refitted = descend(start, REFITTING, fixed=process)
            yield refitted.point, rest * refitted.root


def _inverse_root(curvature: Array, least: float, most: float) -> Array:
    """It is symmetric, and so does not jump when rounding turns the axes of equal eigenvalues."""
    sizes, axes = np.linalg.eigh(np.nan_to_num(curvature))
    return np.asarray(axes / np.sqrt(np.abs(sizes).clip(least, most)) @ axes.T)


@dataclass(frozen=True, eq=False)
class FittedStates:
    """What follows from a fit. All means and variances are those of log abundances.

    Attributes:
        optimum: The best one.
        rivals: Other optima that are nearly as likely. They may be the same one, found again.
        detection_limits: Those that the user gave; 0 for the other species.
        stream: The one fitted, before any cut.
        discounted: Its cells that the fit left out as wild.
    """

    optimum: Optimum
    rivals: tuple[Optimum, ...]
    detection_limits: Array
    stream: Stream
    discounted: Mask

    @property
    def parameters(self) -> FilterParameters:
        """The best ones."""
        return self.optimum.parameters

    @property
    def step(self) -> float:
        """The usual time between samples, and one step of a discrete form."""
        return self._rules.scales.step

    @property
    def zero_below(self) -> Array:
        """The abundance below which each species is counted as zero; 0 if it never was."""
        zeros = (self.optimum.posterior.filter.grid.data.kind == CENSORED).any(axis=0)
        return np.where(zeros, np.exp(self._rules.scales.limit), self.detection_limits)

    def levels(self, stream: Stream) -> Array:
        """Those of each replicate of a stream, by its name; zeros if it has none of its own."""
        return self.parameters.levels_at(self._sites(stream))

    @cached_property
    def residuals(self) -> Residuals:
        """See `Filter.residuals`. A count that is copied has one, where it first stands."""
        found, stream = self.optimum.residuals, self.optimum.posterior.stream
        known = pd.DataFrame(~np.isnan(found.values))
        again = (known.groupby(stream.time).cumsum() > 1).to_numpy() & (copies(stream) > 1)
        return replace(found, values=np.where(again, np.nan, found.values))

    def smoothed(self) -> tuple[Array, Array]:
        """The mean and variance at each row, given every count; ``-inf`` where it is absent."""
        run = self._filtered()
        mean, variance, *_ = run.smooth()
        mean[~run.grid.data.present] = -np.inf
        return mean[run.grid.places], variance[run.grid.places]

    def squared_errors(self) -> tuple[Array, Array]:
        """Of each species' log counts, predicted by the filter and by "no change"."""
        run, scales = self._filtered(), self._rules.scales
        data, places = run.grid.data, run.grid.places
        logs = scales.logs(self.optimum.posterior.stream.abundances)
        logs[data.kind[places] == MISSING] = np.nan
        expected = np.maximum(run.predictions()[0][places], scales.limit)
        runs = np.cumsum(data.length[places] == 0)
        latest = pd.DataFrame(logs).groupby(runs).ffill().groupby(runs).shift().to_numpy()
        scored = ~np.isnan(logs + latest) & (data.kind[places] != CENSORED)
        errors = np.square(logs - [expected, latest]).sum(axis=1, where=scored)
        return errors[0], errors[1]

    def predict(
        self,
        stream: Stream,
        origins: Rows,
        times: Array,
        covariates: Array | None = None,
        offsets: Array | float = 0.0,
        *,
        uncertain_terms: bool = False,
    ) -> tuple[Array, Array]:
        """The mean and variance at later times, given the counts up to each origin.

        Args:
            stream: With the columns of the one fitted. It may go on for longer.
            origins: The row from which each run starts.
            times: Shape ``(points, runs)``, from the origins' own. A shorter run repeats its last.
            covariates: Shape ``(points, runs, covariates)``; by default as at the origins.
            offsets: Of the removals and additions to come, as in a `Course`.
            uncertain_terms: Whether their sampling errors add to the variance, to first order.

        Returns:
            Two arrays of shape ``(points, runs, species)``. An absent species' mean is ``-inf``.
        """
        if covariates is None:
            covariates = np.tile(covariate_values(stream)[origins], (len(times), 1, 1))
        sites = self._sites(stream)[stream.replicate]
        stream = without(stream, self._discounted_in(stream))
        stream = detected(prepared(stream, self._rules.model), self.detection_limits)
        past = Filter(self._rules, self._rules.of_stream(stream, sites))
        places = past.grid.places[origins]
        present = past.grid.data.present[places]

        def ahead(parameters: FilterParameters) -> tuple[Array, Array]:
            past.run(parameters)
            start = Start(past.out.m[places], past.out.P[places], present)
            return self._ahead(parameters, times, covariates, start, offsets, sites[origins])

        mean, variance = ahead(self.parameters)
        for deviation in self._deviations if uncertain_terms else ():
            moved = self.optimum.posterior.parameters(self.optimum.point + SLIGHT * deviation)
            nudged = replace(
                self.parameters, terms=moved.terms, levels=moved.levels, shifts=moved.shifts
            )
            variance += np.square((ahead(nudged)[0] - mean) / SLIGHT) / len(self._deviations)
        return np.where(present, mean, -np.inf), variance

    def run(
        self, starts: Array, times: Array, covariates: Array, offsets: Array | float = 0.0
    ) -> Array:
        """The typical site's abundances without noise; the shapes are those of `predict`."""
        start = Start.exactly(self._rules.scales.logs(starts), starts > 0)
        mean, _ = self._ahead(self.parameters.without_noise(), times, covariates, start, offsets)
        with np.errstate(over="ignore"):
            return np.where(start.present, np.exp(mean), 0.0)

    def draw(self, count: int, rng: np.random.Generator) -> list[FilterParameters]:
        """Parameters that the data find plausible, inside the priors' bounds."""
        posterior, point = self.optimum.posterior, self.optimum.point
        points = point + rng.standard_normal((count, len(point))) @ self._laplace.root.T
        return [posterior.parameters(each) for each in np.clip(points, *posterior.bounds)]

    def simulate(
        self, parameters: FilterParameters, times: Array, rng: np.random.Generator, start: Array
    ) -> Array:
        """True abundances at these times, with process noise and the covariates at their means.

        The run is at the typical site. Terms that would blow up give enormous but finite numbers.
        """
        rules, stream = self._rules, self.optimum.posterior.stream
        logs = rules.scales.logs(np.asarray(start, dtype=float))[None]
        first = Start.exactly(logs, np.ones(logs.shape, dtype=bool))
        conditions = np.tile(covariate_values(stream).mean(axis=0), (len(times), 1, 1))
        run = Filter(rules, rules.ahead(np.c_[times], conditions, first))
        lengths = np.where(run.grid.data.length > 0, run.grid.data.length, 1)[:, None]
        shocks = rng.standard_normal(run.out.m.shape) / np.sqrt(lengths)
        if (loadings := parameters.loadings) is not None:
            factors = rng.standard_normal((len(shocks), loadings.shape[1])) / np.sqrt(lengths)
            shocks = shocks * np.sqrt(1 - np.square(loadings).sum(axis=1)) + factors @ loadings.T
        run.run(parameters.without_noise(), shocks * parameters.process_error)
        farthest = np.log(np.finfo(float).max) / 4
        path = np.nan_to_num(run.out.m[run.grid.places[:, 0]], nan=farthest)
        return np.exp(path.clip(-farthest, farthest))

    def held_out(self, held: Mask, model: ModelSpec) -> Array:
        """Each row's log abundances, given the earlier rows, by a fit without the ``held`` rows.

        The model may have fewer terms. The fit keeps whatever else this one allows for, such as
        shared noise, and searches for every value again.
        """
        whole, kept = self.optimum.posterior, np.flatnonzero(~held)
        same = np.array_equal(model.free, replace(self._rules.model, feeding=()).free)
        rules = self._rules if same else replace(self._rules, model=model)
        sites = rules.sites and replace(rules.sites, rows=rules.sites.rows[kept])
        past = Posterior(whole.stream.take(kept), replace(rules, sites=sites), whole.known_error)
        start = past.point(self.parameters) if same else regression(past)
        start[past.loading_places] = self.optimum.point[whole.loading_places]
        found = search(Optimum(past, start, self.optimum.shrinkage), REFITTING_ROUNDS)
        rules = replace(found.posterior.rules, sites=rules.sites)
        run = Posterior(whole.stream, rules, whole.known_error).filter
        return run.residuals(found.parameters).predicted

    def uncertainty(self) -> Uncertainty:
        """The terms' sampling errors, wide enough for 95% intervals to take in any rival's."""
        posterior, edges = self.optimum.posterior, []
        for laplace in (self._laplace, *map(LaplaceApproximation.of, self._distinct_rivals)):
            for centre, root in laplace.normals():
                error = np.linalg.norm(posterior.term_changes(root.T), axis=0)
                edges += [posterior.term_changes(centre) + side * error for side in (-2, 2)]
        lower, upper, axes = np.min(edges, axis=0), np.max(edges, axis=0), self._laplace.wide_root.T
        return Uncertainty(
            centre=(lower + upper) / 2,
            error=(upper - lower) / 4,
            dof=np.broadcast_to(self.optimum.degrees_of_freedom[:, None], lower.shape),
            deviations=posterior.term_changes(axes * np.sqrt(len(axes))),
        )

    def caveats(self) -> tuple[Caveat, ...]:
        """A sentence for each thing that the data leave open."""
        found, rules = [], self._rules
        if unclear := self._confounded():
            text = (
                f"The data cannot tell counting error from process noise in {', '.join(unclear)}, "
                "so either error may be far off. If you know the counting error, give it with "
                "--observation-error."
            )
            found.append(Caveat("confounded-errors", text))
        if self._distinct_rivals:
            text = (
                "Quite different terms fit about as well, as when a cycle is sampled only two or "
                "three times. The intervals take them in; closer samples would tell them apart."
            )
            found.append(Caveat("rival-terms", text))
        if not rules.model.form.discrete and pace(self.optimum) > COARSE * rules.substeps:
            text = (
                "The fitted equations move too fast between samples to be solved accurately, so "
                "the terms are rough. The gompertz and ricker forms need no solving."
            )
            found.append(Caveat("fast-equations", text))
        return tuple(found)

    def _confounded(self) -> list[str]:
        """The species in which counting error may be little of the noise, or most of it."""
        posterior, parameters = self.optimum.posterior, self.parameters
        count, fitted = len(parameters.terms), np.flatnonzero(np.isnan(posterior.known_error))
        errors = np.zeros((2 * count, len(self.optimum.point)))
        errors[posterior.errors] = self._laplace.root[posterior.error_places]
        ratio = parameters.observation_error / parameters.process_error
        odds = 2 * np.log(ratio[fitted]) - np.log(self._rules.usual_length)
        spread = 2 * np.linalg.norm(errors[count + fitted] - errors[fitted], axis=1)
        half_width = critical_value(0.95, self.optimum.degrees_of_freedom[fitted]) * spread
        widths = (np.tanh((odds + half_width) / 2) - np.tanh((odds - half_width) / 2)) / 2
        matters = parameters.observation_error[fitted] * np.sqrt(1 + np.exp(-odds)) > NEGLIGIBLE
        unclear = fitted[matters & (widths > UNCLEAR_SHARE)]
        return [self._rules.model.species[index] for index in unclear]

    @property
    def _rules(self) -> Discretisation:
        return self.optimum.posterior.rules

    @cached_property
    def _laplace(self) -> LaplaceApproximation:
        return LaplaceApproximation.of(self.optimum)

    @cached_property
    def _deviations(self) -> Array:
        """Errors of the whole point at once, whose mean square is its covariance."""
        axes = self._laplace.root.T
        if len(axes) <= DEVIATIONS:
            return np.asarray(axes * np.sqrt(len(axes)))
        # Fixed mixtures of the axes, so that a band is the same each time.
        mixtures = np.random.default_rng(0).choice([-1.0, 1.0], (DEVIATIONS, len(axes)))
        return np.tensordot(mixtures, axes, axes=1)

    @cached_property
    def _distinct_rivals(self) -> list[Optimum]:
        best = self.optimum
        errors = np.linalg.norm(best.root, axis=1)
        errors[best.posterior.loading_places] = np.inf  # Factors can turn without any effect.
        return [each for each in self.rivals if (np.abs(each.point - best.point) > errors).any()]

    def _sites(self, stream: Stream) -> Rows:
        sites = self._rules.sites
        return sites.numbers(stream) if sites else np.full(len(stream.spans), TYPICAL)

    def _discounted_in(self, stream: Stream) -> Mask:
        """The same cells in a stream that may have more rows. No later count is judged."""
        cells, own = np.zeros(stream.abundances.shape, dtype=bool), self.stream
        names = np.array(stream.replicate_names or [""])[stream.replicate]
        for row in np.flatnonzero(self.discounted.any(axis=1)):
            name = (own.replicate_names or [""])[own.replicate[row]]
            cells[(names == name) & (stream.time == own.time[row])] = self.discounted[row]
        return cells

    def _filtered(self) -> Filter:
        run = self.optimum.posterior.filter
        run.run(self.parameters)
        return run

    def _ahead(
        self,
        parameters: FilterParameters,
        times: Array,
        covariates: Array,
        start: Start,
        offsets: Array | float,
        sites: Rows | int = TYPICAL,
    ) -> tuple[Array, Array]:
        run = Filter(self._rules, self._rules.ahead(times, covariates, start, offsets, sites))
        run.run(parameters)
        variance = np.diagonal(run.out.P, axis1=1, axis2=2)
        return run.out.m[run.grid.places], variance[run.grid.places]
