"""What an estimator is, and what it hands back before it is judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from inference.fitting.model import ModelSpec
from inference.fitting.residuals import Residuals
from inference.fitting.simulation import Course, simulate
from inference.series.abundances import largest_abundances
from inference.stats.intervals import Uncertainty, uncertainty
from inference.stream import Array, Rows, Stream
from inference.topology import Link

DIVERGENCE = 100  # times a species' largest fitted abundance


class States(Protocol):
    """Hidden abundances, from an estimator that has them; see `state_space.states`."""

    @property
    def step(self) -> float:
        """The time of one step of a discrete form."""

    @property
    def residuals(self) -> Residuals:
        """Each count beside its prediction from the earlier rows."""

    @property
    def zero_below(self) -> Array:
        """The abundance below which each species is counted as zero; 0 if it never was."""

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
        """The mean and variance of the log abundances, given the counts up to each origin."""

    def run(
        self, starts: Array, times: Array, covariates: Array, offsets: Array | float = 0.0
    ) -> Array:
        """The abundances without noise."""

    def caveats(self) -> tuple[str, ...]:
        """Reasons for care that take work to find."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """An estimator's result.

    Attributes:
        terms: A row for each species, in the order of `ModelSpec.labels`; NaN where undetermined.
        squared_errors: For each species, the sum of squared residuals.
        unchanged_errors: The same for the prediction that nothing changes.
        used: For each species, the number of residuals.
        pairs: The pairs of consecutive samples that the estimator could take from the stream.
        needed: For each species, the fewest residuals that can determine its terms.
        uncertainty: Gives the terms' sampling errors, if they are asked for and can be had.
        notes: What was left out or chosen, in sentences for the user.
        caveats: Reasons for care that only this estimator can see, in sentences.
        failure: Why an optimiser did not finish, in a sentence; otherwise empty.
        paths: The fitted abundance at each row of the stream, from an estimator that has one.
        bands: The lower and upper edges of a 95% band about ``paths``.
        nuisances: The number of values fitted besides the terms.
        log_likelihood: From an estimator that has one; AIC and BIC then use it.
        by_species: Further results by name, each with a value for every species.
        feeding: The links that were found to saturate; see `ModelSpec`.
        states: From an estimator that tells true abundances from counted ones.
        levels: For each replicate and species, the log of the factor by which its abundances
            exceed those in the equations; None if the replicates have no levels of their own.
        process_correlation: Between the species' process noises, from an estimator that has them.
        discounted: The cells that were left out as wild, from an estimator that looks for them.
    """

    terms: Array
    squared_errors: Array
    unchanged_errors: Array
    used: NDArray[np.intp]
    pairs: int
    needed: NDArray[np.intp]
    uncertainty: Callable[[], Uncertainty] | None = None
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    failure: str = ""
    paths: Array | None = None
    bands: tuple[Array, Array] | None = None
    nuisances: int = 0
    log_likelihood: float | None = None
    by_species: Mapping[str, Array] = field(default_factory=dict)
    feeding: tuple[Link, ...] = ()
    states: States | None = None
    levels: Array | None = None
    process_correlation: Array | None = None
    discounted: NDArray[np.bool_] | None = None


class Estimator(ABC):
    """A way to fit a model. A subclass is a frozen dataclass of its settings.

    Attributes:
        name: What ``fit(method=…)`` and ``--method`` call it.
        forms: The forms of equation that it can fit.
        observations: The observation models that it can fit.
        fits_zeros: Whether a step from or to zero counts in that species' own equation.
        searches: Whether it iterates, and so may take long enough to show its progress.
        knows_sites: Whether it takes a stream that is not yet `prepared`, since a cut must not
            make two sites of one.
    """

    name: ClassVar[str]
    forms: ClassVar[tuple[str, ...]] = ("glv",)
    observations: ClassVar[tuple[str, ...]] = ("lognormal",)
    fits_zeros: ClassVar[bool] = False
    searches: ClassVar[bool] = True
    knows_sites: ClassVar[bool] = False

    @abstractmethod
    def estimate(self, stream: Stream, model: ModelSpec) -> Estimate:
        """Fit the model. Data that cannot determine a term leave it NaN, and raise nothing."""


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The data, equations and estimate behind a `Fit`, which `fitted_model` hands out."""

    stream: Stream
    model: ModelSpec
    estimator: Estimator
    estimate: Estimate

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
