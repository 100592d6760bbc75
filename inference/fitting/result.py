"""What a fit returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.fitting import caveats, display
from inference.fitting.difference import Difference
from inference.fitting.estimate import Estimate
from inference.fitting.intervals import Uncertainty, uncertainty
from inference.fitting.log import Log
from inference.fitting.model import Model
from inference.fitting.trajectory import Trajectory
from inference.stats.least_squares import Array
from inference.stream import Stream
from inference.topology import Topology
from odes import GLV

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Estimator = Difference | Log | Trajectory


class Status(StrEnum):
    """Whether a fit can be trusted."""

    OK = "ok"
    TOO_SHORT = "too short"
    RANK_DEFICIENT = "rank deficient"
    EXTINCT = "extinct species"
    NOT_CONVERGED = "not converged"


@dataclass(frozen=True, eq=False)
class Workings:
    """What a fit was made from, for its intervals, forecasts and figures."""

    stream: Stream
    model: Model
    estimator: Estimator
    estimate: Estimate

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """The terms' sampling errors, worked out on first use since most fits never need them."""
        known = not np.isnan(self.estimate.terms[:, 0]).all()
        return uncertainty(self.estimate.influences() if known else (), self.model.free)


@dataclass(frozen=True, eq=False)
class Fit:
    """A GLV fitted to a stream. It prints as equations with intervals.

    Attributes:
        species: The names, in the order of the arrays.
        topology: The links that were allowed.
        method: The estimator.
        status: Only ``ok`` is valid.
        problem: Why the status is not ``ok``, in a sentence; otherwise empty.
        growth: ``r``; NaN for a species whose terms could not be determined.
        interactions: ``J``; the row is the affected species. Exactly zero outside the topology.
        rows: The time points given.
        fit_error: For each species, the method's squared error as a share of that of "no change":
            0 is perfect and 1 is no better.
        aic: Akaike's criterion. Residuals are autocorrelated, so it favours too many links. It
            compares only fits by one method with the same settings.
        bic: The Bayesian criterion, with the same faults.
        notes: What the method chose and left out, in sentences.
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
    _workings: Workings = field(repr=False)

    @property
    def valid(self) -> bool:
        """Whether the status is ``ok``."""
        return self.status is Status.OK

    @property
    def glv(self) -> GLV:
        """The fitted equations with no covariate, season or immigration.

        A fit with undetermined terms has none.
        """
        if np.isnan(self.growth).any():
            raise ValueError(f"the fit has no equations: {self.problem}")
        return GLV(self.species, self.growth, self.interactions)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each fitted term, with its 95% interval; see `intervals`."""
        return self.intervals()

    @property
    def equations(self) -> str:
        """The equations as text, a term to a line, each beside its interval."""
        return display.equations(self)

    @property
    def caveats(self) -> tuple[str, ...]:
        """Reasons to read a valid fit with care, in sentences."""
        return caveats.caveats(self)

    def intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        """Every fitted term with a confidence interval that allows for autocorrelation.

        An interval is centred on an estimate that noise and ridge do not bias, then widened to
        reach the method's own estimate and cut at the priors' bounds. It is NaN where the data
        alone do not determine the term.

        Returns:
            The columns ``species`` (the affected one), ``term`` (``growth``, ``interaction``,
            ``covariate``, ``season`` or ``immigration``), ``source``, ``estimate``, ``lower``
            and ``upper``.
        """
        model, terms = self._workings.model, self._workings.estimate.terms
        errors = self._workings.uncertainty
        reach = errors.half_width(level)
        lower = np.clip(np.minimum(errors.centre - reach, terms), *model.bounds)
        upper = np.clip(np.maximum(errors.centre + reach, terms), *model.bounds)
        rows = [
            (self.species[row], *model.labels[column])
            for row, column in zip(*model.free.nonzero(), strict=True)
        ]
        return pd.DataFrame(rows, columns=["species", "term", "source"]).assign(
            estimate=terms[model.free], lower=lower[model.free], upper=upper[model.free]
        )

    def plot(self) -> "Figure":
        """The fitted equations beside the data."""
        from inference.plots.fits import plot_fit

        return plot_fit(self)

    def plot_interactions(self) -> "Figure":
        """Each interaction with its interval, at its source's mean abundance."""
        from inference.plots.fits import plot_interactions

        return plot_interactions(self)

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
