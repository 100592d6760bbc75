"""What a fit returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.fitting import display
from inference.fitting.caveats import caveats
from inference.fitting.checks import self_checks
from inference.fitting.equilibrium import FittedEquilibrium
from inference.fitting.estimate import FittedModel
from inference.fitting.model import Form, Observation
from inference.fitting.simulation import Course
from inference.fitting.stability import Interval, Stability, resting, stability
from inference.fitting.status import UNMET, Status
from inference.notebook import as_html
from inference.plots.view import Replicates, Species, View
from inference.series.abundances import (
    covariate_values,
    latest_abundances,
    mean_abundances,
    removal_warnings,
)
from inference.series.calendar import duration_text, labelled
from inference.series.gaps import Segments, cut_at
from inference.showing.flags import in_python
from inference.showing.remarks import Choice
from inference.stream import Array, Stream
from inference.topology import Topology
from odes import GLV

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A figure of a fit without paths of its own restarts the equations from the data.
MAX_ROWS_DRAWN = 600
RUNS_DRAWN = 20
SHORTEST_RUN = 5


@dataclass(frozen=True, eq=False)
class Fit:
    """A GLV, or another form, fitted to a stream. It prints as equations with intervals.

    Attributes:
        species: The names, in the order of the arrays.
        topology: The links that were allowed.
        method: The estimator.
        status: Only ``ok`` is valid.
        problem: Why the status is not ``ok``, in a sentence; otherwise empty.
        growth: ``r``; NaN where the data do not determine it, as in ``interactions``.
        interactions: ``J``; the row is the affected species. Exactly zero outside the topology.
        rows: The time points given.
        fit_error: For each species, the method's squared error as a share of that of "no change":
            0 is perfect and 1 is no better.
        aic: Akaike's criterion. That of ``state-space`` is corrected for small samples (AICc), and
            compares forms and topologies on the same rows, species, observation model, detection
            limits and cuts. With other methods the residuals are autocorrelated, so it favours too
            many links, and compares only fits by one method with the same settings.
        bic: The Bayesian criterion, which compares the same fits.
        notes: What the method chose and left out, in sentences.
        chosen: What was decided for the options that were left out, and why.
    """

    species: tuple[str, ...]
    topology: Topology
    method: str
    status: Status
    problem: str
    growth: Array
    interactions: Array
    rows: int
    fit_error: Array
    aic: float
    bic: float
    notes: tuple[str, ...]
    _workings: FittedModel = field(repr=False)
    _terms: Array = field(repr=False)
    chosen: tuple[Choice, ...] = ()

    @property
    def valid(self) -> bool:
        """Whether the status is ``ok``."""
        return self.status is Status.OK

    @property
    def stream(self) -> Stream:
        """The data that were fitted."""
        return self._workings.stream

    @property
    def form(self) -> Form:
        """``glv``, ``holling``, ``gompertz`` or ``ricker``."""
        return self._workings.model.form

    @property
    def observation(self) -> Observation:
        """``lognormal`` or ``counts``."""
        return self._workings.model.observation

    @property
    def log_likelihood(self) -> float | None:
        """From ``state-space``: that of the log counts, or of whole counts themselves."""
        return self._workings.estimate.log_likelihood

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
        if (values := self._workings.estimate.process_correlation) is None:
            return None
        return pd.DataFrame(values, list(self.species), list(self.species), copy=True)

    @property
    def discounted(self) -> pd.DataFrame | None:
        """From ``state-space``: the rows of `smoothed` whose counts were left out as wild."""
        cells, smoothed = self._workings.estimate.discounted, self.smoothed
        if cells is None or smoothed is None:
            return None
        return smoothed[cells.ravel()].reset_index(drop=True)

    @property
    def site_levels(self) -> pd.DataFrame | None:
        """From ``state-space``: each replicate's abundances over those in the equations.

        It has a row for each replicate and a column for each species, or is None without levels.
        """
        if (levels := self._workings.estimate.levels) is None:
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
        estimate = self._workings.estimate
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
        if not (states := self._workings.estimate.states):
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
        return resting(self._workings, self._terms)

    @property
    def return_rate(self) -> Interval | None:
        """The share of a small disturbance that each usual step leaves, in the long run.

        Under 1 is stable. It has an ``estimate``, and the ``lower`` and ``upper`` ends of a 95%
        interval. It is None without an equilibrium that holds every species.
        """
        return self._stability.return_rate

    @property
    def reactivity(self) -> Interval | None:
        """The most that a small disturbance's squared size can grow in one usual step, as a share.

        Over 0, some disturbances grow at first. Otherwise it is as `return_rate`.
        """
        return self._stability.reactivity

    @property
    def glv(self) -> GLV:
        """The fitted equations with no covariate, season or immigration.

        A fit with undetermined terms has none, nor has one of another form.
        """
        if self.form != Form.GLV:
            raise ValueError(f"the fit has the {self.form} form, which is not a GLV")
        if np.isnan(self._terms).any():
            raise ValueError(f"the fit has no equations: {self.problem or UNMET}")
        return GLV(self.species, self.growth, self.interactions)

    @property
    def glv_at_means(self) -> GLV:
        """`glv` with each covariate at its mean, which no choice of their zero can change."""
        responses = self._terms[:, self._workings.model.columns("covariate")]
        shift = responses @ covariate_values(self.stream).mean(axis=0)
        return GLV(self.species, self.glv.growth + shift, self.interactions)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each fitted term, with its 95% interval; see `intervals`."""
        return self.intervals()

    @property
    def equations(self) -> str:
        """The equations, a term to a line beside its interval, and then their equilibrium."""
        model, states = self._workings.model, self._workings.estimate.states
        text = display.equations(self.table, model, states.step if states else 1.0)
        return f"{text}\n{stability_text(self)}" if self.valid else text

    @property
    def caveats(self) -> tuple[str, ...]:
        """Reasons to read a valid fit with care, in sentences."""
        return caveats(self._workings) if self.valid else ()

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the terms are wrong, from the stream and from the fit's checks of itself."""
        fitted = self._workings
        checkable = not (np.isnan(fitted.estimate.terms).any() or fitted.stream.shares)
        found = (*fitted.stream.warnings, *removal_warnings(fitted.stream))
        found += self_checks(fitted) if checkable else ()
        return tuple(sentence for sentence in found if sentence != self.problem)

    @property
    def quality(self) -> str:
        """How well the equations fit, in a sentence; empty if there are none."""
        return display.quality(self.species, self.fit_error)

    @property
    def by_species(self) -> Mapping[str, Array]:
        """The method's further results by name, each with a value for every species."""
        return self._workings.estimate.by_species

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
        model, terms = self._workings.model, self._terms
        errors = self._workings.uncertainty
        half_width = errors.half_width(level)
        lower = np.clip(np.minimum(errors.centre - half_width, terms), *model.bounds)
        upper = np.clip(np.maximum(errors.centre + half_width, terms), *model.bounds)
        rows = [
            (self.species[row], *model.labels[column])
            for row, column in zip(*model.free.nonzero(), strict=True)
        ]
        return pd.DataFrame(rows, columns=["species", "term", "source"]).assign(
            estimate=terms[model.free], lower=lower[model.free], upper=upper[model.free]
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

        fitted, view = self._workings, View(species, replicates, ax)
        stream, estimate = fitted.stream, fitted.estimate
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
        segments = Segments.covering(cut_at(shown, fitted.model.cuts), steps)
        course = Course.along(shown, segments, fitted.ceiling)
        paths = fitted.run(latest_abundances(shown)[segments.rows[0]], course)
        title = self._marked(f"The model, started from the data every {steps} steps")
        return plot_fit(shown, segments.rows, paths, title, view, stream)

    def plot_residuals(self) -> "Figure":
        """From ``state-space``: the `residuals` over time, their autocorrelation and quantiles."""
        from inference.plots.fits import plot_residuals

        if not (states := self._workings.estimate.states):
            reason = self.problem or "only the state-space method has them"
            raise ValueError(f"this fit has no one-step residuals: {reason}")
        found, title = states.residuals, self._marked("Standardised one-step residuals")
        return plot_residuals(self.stream, found.values, *found.autocorrelations(), title)

    def plot_interactions(self, *, ax: "Axes | None" = None) -> "Figure":
        """Each interaction at its source's mean; as a matrix for many species, or on ``ax``."""
        from inference.plots.fits import plot_interactions

        sizes, effect = mean_abundances(self.stream), "each species at its mean abundance"
        if self.form.logarithmic:
            sizes, effect = np.full(len(sizes), np.log(2)), "doubling each species"
        effect += ", before handling" if self._workings.model.feeding else ""
        return plot_interactions(
            self.table.query("term == 'interaction'"),
            dict(zip(self.species, sizes, strict=True)),
            self._marked(f"Effect of {effect}"),
            ax,
        )

    def __str__(self) -> str:
        return "\n".join([*self._heading(), self.equations, *self._remarks()])

    def _repr_html_(self) -> str:
        table = self.table.rename(columns={"lower": "95% from", "upper": "to"})
        return as_html([*self._heading(), *self._remarks()], table)

    @cached_property
    def _stability(self) -> Stability:
        return stability(self._workings, self._terms)

    def _by_cell(self, **columns: Array) -> pd.DataFrame:
        """A row for each row of the stream and each species."""
        stream, count = self.stream, len(self.species)
        rows = {"replicate": stream.replicate.repeat(count), "time": stream.time.repeat(count)}
        cells = {
            name: each.ravel() for name, each in {"observed": stream.abundances, **columns}.items()
        }
        table = pd.DataFrame({**rows, "species": list(self.species) * len(stream), **cells})
        return labelled(table, stream)

    def _remarks(self) -> list[str]:
        sentences = [
            *(f"Warning: {sentence}" for sentence in self.warnings),
            *(f"Chosen: {choice}" for choice in self.chosen),
            *self.notes,
            *self.caveats,
        ]
        return [
            *filter(None, [self.quality]),
            *display.by_species(self.species, self.by_species),
            *map(in_python, sentences),
        ]

    def _heading(self) -> list[str]:
        title = f"{self.form.label} fit ({self.method}, {self.rows} rows)"
        if self.valid:
            return [f"{title}: {self.status}"]
        return [f"{title}: NOT VALID ({self.status})", in_python(self.problem)]

    def _marked(self, title: str) -> str:
        return title if self.valid else f"NOT VALID ({self.status}). {title}"


def fitted_model(fit: Fit) -> FittedModel:
    """What other packages need to run a fit or to fit it again. It is no part of the public API."""
    return fit._workings


def stability_text(fit: Fit) -> str:
    """The equilibrium, return rate and reactivity, a line each."""
    step = duration_text(fit.stream, fit._stability.step)
    return display.stability(fit._workings.model, fit._stability, step)
