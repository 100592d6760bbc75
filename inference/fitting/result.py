"""What a fit returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.fitting import wording
from inference.fitting.estimate import DIVERGENCE, Estimate, Estimator
from inference.fitting.hold_out import HeldOut, held_out
from inference.fitting.model import Form, ModelSpec, Observation
from inference.fitting.simulation import Course, simulate
from inference.fitting.stability import (
    FittedEquilibrium,
    Interval,
    Stability,
    equilibrium,
    stability,
)
from inference.fitting.status import UNMET, Identifiability, Status
from inference.plots.view import Replicates, Species, View
from inference.series.abundances import (
    covariate_values,
    largest_abundances,
    latest_abundances,
    mean_abundances,
)
from inference.series.calendar import labelled
from inference.series.gaps import Segments, cut_at, usual_interval
from inference.showing.remarks import Choice, Remark, for_python, in_python
from inference.showing.result import Result
from inference.stats.intervals import Uncertainty, uncertainty
from inference.stream import Array, Stream
from inference.topology import Topology
from inference.words import listed
from odes import GLV

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A figure of a fit without paths of its own restarts the equations from the data.
MAX_ROWS_DRAWN = 600
RUNS_DRAWN = 20
SHORTEST_RUN = 5
MAX_DRAWN = 5_000_000  # values in all draws together


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A GLV, or another form, fitted to a stream. It prints as equations with intervals.

    Attributes:
        stream: The data that were fitted.
        status: Only ``ok`` is valid.
    """

    stream: Stream
    status: Status
    fault: str  # The `problem`, worded for the command line.
    model: ModelSpec
    estimator: Estimator
    estimate: Estimate
    identifiability: Identifiability
    # Makes the remarks when they are first wanted, since its checks take work.
    review: Callable[["Fit"], Iterable[Remark]]
    choices: tuple[Choice, ...] = ()

    def __repr__(self) -> str:
        return f"<{self.form.label} fit of {listed(self.species)} ({self.method}): {self.status}>"

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        """The `warnings`, `caveats`, `chosen` and `notes`, worded for the command line."""
        return tuple(self.review(self))

    @property
    def chosen(self) -> tuple[Choice, ...]:
        """What was decided for the options that were left out, and why."""
        own = (each for each in self.estimate.remarks if isinstance(each, Choice))
        return for_python((*self.choices, *own))

    @property
    def problem(self) -> str:
        """Why the status is not ``ok``, in a sentence; otherwise empty."""
        return in_python(self.fault)

    @property
    def species(self) -> tuple[str, ...]:
        """The names, in the order of the arrays."""
        return self.model.species

    @property
    def topology(self) -> Topology:
        """The links that were allowed."""
        return self.model.topology

    @property
    def method(self) -> str:
        """The estimator's name."""
        return self.estimator.name

    @property
    def rows(self) -> int:
        """The time points given."""
        return len(self.stream)

    @cached_property
    def terms(self) -> Array:
        """A row for each species, in the order of `ModelSpec.labels`; NaN where undetermined."""
        return np.where(self.identifiability.undetermined, np.nan, self.estimate.terms)

    @property
    def growth(self) -> Array:
        """``r``; NaN where the data do not determine it, as in `interactions`."""
        return self.terms[:, 0]

    @property
    def interactions(self) -> Array:
        """``J``; the row is the affected species. Exactly zero outside the topology."""
        return self.terms[:, 1 : 1 + len(self.species)]

    @property
    @np.errstate(divide="ignore", invalid="ignore")
    def fit_error(self) -> Array:
        """Each species' squared error over that of "no change": 0 is perfect, 1 no better."""
        return self.estimate.squared_errors / self.estimate.unchanged_errors

    @property
    def aic(self) -> float:
        """Akaike's criterion, which compares only fits to the same data by the same method.

        That of ``state-space`` is corrected for small samples (AICc), and compares forms and
        topologies with the same observation model, detection limits and cuts. With other methods
        the residuals are autocorrelated, so it favours too many links.
        """
        unknowns = self._unknowns
        penalty = 2.0 * unknowns
        if self.log_likelihood is not None:
            # Hurvich and Tsai (1989). Without it, short series favour links that are not there.
            residual_dof = int((~np.isnan(self.stream.abundances)).sum()) - unknowns - 1
            penalty += 2 * unknowns * (unknowns + 1) / max(residual_dof, 1)
        return float(self._deviance + penalty)

    @property
    def bic(self) -> float:
        """The Bayesian criterion, which compares the same fits as `aic`."""
        return float(self._deviance + np.log(max(self.estimate.used.max(), 1)) * self._unknowns)

    @property
    def valid(self) -> bool:
        """Whether the status is ``ok``."""
        return self.status is Status.OK

    @property
    def form(self) -> Form:
        """``glv``, ``holling``, ``gompertz`` or ``ricker``."""
        return self.model.form

    @property
    def observation(self) -> Observation:
        """``lognormal`` or ``counts``."""
        return self.model.observation

    @property
    def log_likelihood(self) -> float | None:
        """From ``state-space``: that of the log counts, or of whole counts themselves."""
        return self.estimate.log_likelihood

    @property
    def observation_error(self) -> Array | None:
        """From ``state-space``: the standard deviation of log counts, Poisson noise apart."""
        return self.by_species.get("observation_error")

    @property
    def process_error(self) -> Array | None:
        """From ``state-space``: the standard deviation that each log abundance gains by chance.

        It is for one unit of time, or one step of a discrete form, and grows as the root of time.
        """
        return self.by_species.get("process_error")

    @property
    def process_correlation(self) -> pd.DataFrame | None:
        """From ``state-space``: the correlations between the species' process noises."""
        if (values := self.estimate.process_correlation) is None:
            return None
        return pd.DataFrame(values, list(self.species), list(self.species), copy=True)

    @property
    def discounted(self) -> pd.DataFrame | None:
        """From ``state-space``: the rows of `smoothed` whose counts were left out as wild."""
        cells, smoothed = self.estimate.discounted, self.smoothed
        if cells is None or smoothed is None:
            return None
        return smoothed[cells.ravel()].reset_index(drop=True)

    @property
    def site_levels(self) -> pd.DataFrame | None:
        """From ``state-space``: each replicate's abundances over those in the equations.

        It has a row for each replicate and a column for each species, or is None without levels.
        """
        if (levels := self.estimate.levels) is None:
            return None
        names = pd.Index(self.stream.replicate_names, name="replicate")
        return pd.DataFrame(np.exp(levels), names, list(self.species))

    @property
    def smoothed(self) -> pd.DataFrame | None:
        """From ``state-space``: the true abundances, given all counts, with a 95% band.

        The columns are ``replicate`` (its place in the stream), ``time``, ``species``,
        ``observed``, ``smoothed``, ``lower`` and ``upper``; then ``replicate_name`` and ``date``,
        where the stream has them.
        """
        estimate = self.estimate
        if estimate.paths is None or estimate.bands is None:
            return None
        lower, upper = estimate.bands
        return self._by_cell(smoothed=estimate.paths, lower=lower, upper=upper)

    @property
    def residuals(self) -> pd.DataFrame | None:
        """From ``state-space``: each count beside its prediction from the earlier rows alone.

        The columns are ``replicate``, ``time``, ``species``, ``observed``, ``predicted`` and
        ``residual``. If the model is right, the residuals are standard normal and unrelated. A
        count that starts a series has no row.
        """
        if not (states := self.estimate.states):
            return None
        found = states.residuals
        with np.errstate(over="ignore"):
            table = self._by_cell(predicted=np.exp(found.predicted), residual=found.values)
        return table.dropna(subset="residual").reset_index(drop=True)

    @property
    def interaction_matrix(self) -> pd.DataFrame:
        """`interactions`, labelled: the effect of the column's species on the row's."""
        affected, acting = (pd.Index(self.species, name=name) for name in ("affected", "acting"))
        return pd.DataFrame(self.interactions, affected, acting, copy=True)

    @property
    def equilibrium(self) -> FittedEquilibrium | None:
        """Its ``abundances``, and whether it is ``feasible`` and ``stable``; None without one."""
        return equilibrium(self.stream, self.model, self.terms)

    @property
    def return_rate(self) -> Interval | None:
        """The share of a small disturbance that each usual step leaves, in the long run.

        Under 1 is stable. It has an ``estimate``, and the ``lower`` and ``upper`` ends of a 95%
        interval. It is None without an equilibrium that holds every species.
        """
        return self.stability.return_rate

    @property
    def reactivity(self) -> Interval | None:
        """The most that a small disturbance's squared size can grow in one usual step, as a share.

        Over 0, some disturbances grow at first. Otherwise it is as `return_rate`.
        """
        return self.stability.reactivity

    @property
    def glv(self) -> GLV:
        """The fitted equations with no covariate, season or immigration.

        A fit with undetermined terms has none, nor has one of another form.
        """
        if self.form != Form.GLV:
            raise ValueError(f"the fit has the {self.form} form, which is not a GLV")
        if np.isnan(self.terms).any():
            raise ValueError(f"the fit has no equations: {self.fault or UNMET}")
        return GLV(self.species, self.growth, self.interactions)

    @property
    def glv_at_means(self) -> GLV:
        """`glv` with each covariate at its mean, which no choice of their zero can change."""
        responses = self.terms[:, self.model.columns("covariate")]
        shift = responses @ covariate_values(self.stream).mean(axis=0)
        return GLV(self.species, self.glv.growth + shift, self.interactions)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each fitted term, with its 95% interval; see `intervals`."""
        return self.intervals()

    @property
    def equations(self) -> str:
        """The equations, a term to a line beside its interval, and then their equilibrium."""
        lines = [wording.equations(self.table, self.model, self.step)]
        if self.valid:
            lines += wording.stability_lines(self.stream, self.model, self.stability)
        return "\n".join(lines)

    @property
    def methods(self) -> str:
        """A paragraph that describes the model that was fitted, for the methods of a paper."""
        return wording.methods(self.stream, self.model, self.estimator, self.estimate)

    @cached_property
    def held_out(self) -> HeldOut | None:
        """Whether the interactions forecast the last quarter of each series better than none.

        It has ``rows``, an ``error_ratio`` (under 1 is better) and a ``verdict``, and costs two
        more fits. It is None if the fit is not valid, or has no interaction or too few rows.
        """
        if not self.valid:
            return None
        return held_out(self.stream, self.identifiability.model, self.estimator, self.estimate)

    @property
    def by_species(self) -> Mapping[str, Array]:
        """The method's further results by name, each with a value for every species."""
        return self.estimate.by_species

    def intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        """Every fitted term with a confidence interval that allows for autocorrelation.

        An interval is centred on an estimate that noise and ridge do not bias, then widened to
        reach the method's own estimate and cut at the priors' bounds. It is NaN where the data
        alone do not determine the term.

        Returns:
            The columns ``species`` (the affected one), ``term`` (``growth``, ``interaction``,
            ``covariate``, ``season``, ``handling`` or ``immigration``), ``source``,
            ``estimate``, ``lower`` and ``upper``.
        """
        model, terms = self.model, self.terms
        errors = self.uncertainty
        half_width = errors.half_width(level)
        lower = np.clip(np.minimum(errors.centre - half_width, terms), *model.bounds)
        upper = np.clip(np.maximum(errors.centre + half_width, terms), *model.bounds)
        return self._labels.to_frame(index=False).assign(
            estimate=terms[model.free], lower=lower[model.free], upper=upper[model.free]
        )

    def draws(self, count: int = 1000, *, seed: int = 0) -> pd.DataFrame:
        """Sets of terms that the data find plausible, to carry their uncertainty into other work.

        They are normal, keep the terms' correlations, and spread as the `intervals` do. They are
        cut at the priors' bounds, and are NaN for a term without an interval.

        Returns:
            A row for each draw, and a column for each row of `table`, labelled with its
            ``species``, ``term`` and ``source``.
        """
        most = MAX_DRAWN // self.terms.size
        if not (isinstance(count, Integral) and 1 <= count <= most):
            raise ValueError(f"draws must be a whole number from 1 to {most:,}, not {count!r}")
        if seed < 0:
            raise ValueError(f"seed must be zero or more, not {seed}")
        drawn = self.uncertainty.draws(count, np.random.default_rng(seed))
        drawn = np.where(np.isnan(self.terms), np.nan, np.clip(drawn, *self.model.bounds))
        return pd.DataFrame(
            drawn[:, self.model.free], pd.RangeIndex(count, name="draw"), self._labels
        )

    def plot(
        self, species: Species = None, replicates: Replicates = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The fit beside the data, in a panel for each species and replicate.

        Args:
            species: Those to draw; by default all, up to 36.
            replicates: Their names, or their places from 0; by default as many as 12 panels hold.
            ax: The Axes to draw on, if that leaves one panel.
        """
        from inference.plots.fits import plot_fit, plot_states

        stream, estimate, view = self.stream, self.estimate, View(species, replicates, ax)
        if (states := estimate.states) and estimate.paths is not None and estimate.bands:
            found, title = states.residuals, self._marked("One-step predictions and the smoother")
            smoother = estimate.paths, *estimate.bands
            return plot_states(stream, found.runs, found.predicted, smoother, title, view)
        if estimate.paths is not None:
            starts, stops = np.transpose([(span.start, span.stop) for span in stream.spans])
            runs = np.minimum(starts + np.arange((stops - starts).max())[:, None], stops - 1)
            title = self._marked("The fitted trajectory")
            return plot_fit(stream, runs, estimate.paths[runs], title, view)
        shown = stream.head(MAX_ROWS_DRAWN)
        longest = max(span.stop - span.start for span in shown.spans)
        steps = max(SHORTEST_RUN, longest // RUNS_DRAWN)
        segments = Segments.covering(cut_at(shown, self.model.cuts), steps)
        course = Course.along(shown, segments, self.ceiling)
        paths = self.run(latest_abundances(shown)[segments.rows[0]], course)
        title = self._marked(f"The model, started from the data every {steps} steps")
        return plot_fit(shown, segments.rows, paths, title, view, stream)

    def plot_residuals(self) -> "Figure":
        """From ``state-space``: the `residuals` over time, their autocorrelation and quantiles."""
        from inference.plots.fits import plot_residuals

        if not (states := self.estimate.states):
            reason = self.fault or "only the state-space method has them"
            raise ValueError(f"this fit has no one-step residuals: {reason}")
        found, title = states.residuals, self._marked("Standardised one-step residuals")
        return plot_residuals(self.stream, found.values, *found.autocorrelations(), title)

    def plot_interactions(self, *, ax: "Axes | None" = None) -> "Figure":
        """Each interaction at its source's mean; as a matrix for many species, or on ``ax``."""
        from inference.plots.fits import plot_interactions

        sizes, effect = mean_abundances(self.stream), "each species at its mean abundance"
        if self.form.logarithmic:
            sizes, effect = np.full(len(sizes), np.log(2)), "doubling each species"
        effect += ", before handling" if self.model.feeding else ""
        return plot_interactions(
            self.table.query("term == 'interaction'"),
            dict(zip(self.species, sizes, strict=True)),
            self._marked(f"Effect of {effect}"),
            ax,
        )

    @property
    def step(self) -> float:
        """The usual time between samples, which is one step of a discrete form."""
        states = self.estimate.states
        return states.step if states else usual_interval(self.stream)

    @cached_property
    def stability(self) -> Stability:
        """The `equilibrium`, `return_rate` and `reactivity` together."""
        return stability(self.stream, self.model, self.terms, self.uncertainty, self.step)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """The terms' sampling errors, worked out on first use since most fits never need them."""
        if self.estimate.uncertainty is None or np.isnan(self.estimate.terms[:, 0]).all():
            return uncertainty((), self.model.free)
        return self.estimate.uncertainty()

    @cached_property
    def ceiling(self) -> Array:
        """The abundances above which a run of the fitted equations has diverged."""
        return DIVERGENCE * largest_abundances(self.stream)

    def run(self, starts: Array, course: Course) -> Array:
        """The abundances, shape ``(points, runs, species)``; NaN from where a run diverges."""
        if states := self.estimate.states:
            paths = states.run(
                np.nan_to_num(starts), course.times, course.covariates, course.offsets
            )
            return np.where(np.logical_and.accumulate(paths <= course.ceiling), paths, np.nan)
        paths = simulate(self.model, self.estimate.terms[None], np.nan_to_num(starts), course)
        return paths[:, 0]

    @property
    def _labels(self) -> pd.MultiIndex:
        """Of the fitted terms."""
        labels = [
            (self.species[row], *self.model.labels[column])
            for row, column in np.argwhere(self.model.free)
        ]
        return pd.MultiIndex.from_tuples(labels, names=["species", "term", "source"])

    @property
    def _unknowns(self) -> int:
        fitted = replace(self.identifiability.model, feeding=self.model.feeding)
        return int(fitted.free.sum() + self.estimate.nuisances)

    @property
    @np.errstate(divide="ignore", invalid="ignore")
    def _deviance(self) -> float:
        if self.log_likelihood is not None:
            return -2 * self.log_likelihood
        used = self.estimate.used
        return float((used * np.log(self.estimate.squared_errors / used)).sum())

    def _by_cell(self, **columns: Array) -> pd.DataFrame:
        """A row for each row of the stream and each species."""
        stream, count = self.stream, len(self.species)
        rows = {"replicate": stream.replicate.repeat(count), "time": stream.time.repeat(count)}
        cells = {
            name: each.ravel() for name, each in {"observed": stream.abundances, **columns}.items()
        }
        table = pd.DataFrame({**rows, "species": list(self.species) * len(stream), **cells})
        return labelled(table, stream)

    def _marked(self, title: str) -> str:
        return title if self.valid else f"NOT VALID ({self.status}). {title}"
