"""What an estimator is, and what it hands back before it is judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from inference.fitting.model import ModelSpec
from inference.showing.remarks import Caveat, Remark
from inference.stats.intervals import Uncertainty
from inference.stream import Array, Rows, Stream
from inference.topology import Link

LAGS = 12  # rows; a year of months

DIVERGENCE = 100  # times a species' largest fitted abundance


@dataclass(frozen=True, eq=False)
class Residuals:
    """Arrays of shape ``(rows, species)``, NaN where there is nothing to give.

    Attributes:
        predicted: The log abundance expected from the earlier rows.
        filtered: That expected from the row itself too. It is never NaN.
        values: How far each count lay from it. They are standard normal and uncorrelated in time
            if the model is right.
        runs: Numbers each row's run; the filter starts each afresh.
        expected_correlations: Among the species' values in each row, by the model itself; shape
            ``(rows, species, species)``.
    """

    predicted: Array
    filtered: Array
    values: Array
    runs: Rows
    expected_correlations: Array

    def expected(self) -> Array:
        """The `correlations` at lag 0 that the model itself implies."""
        known = ~np.isnan(self.values)
        both = known[:, :, None] & known[:, None]
        totals = self.expected_correlations.sum(axis=0, where=both)
        return np.asarray(totals / np.maximum(both.sum(axis=0), 1))

    def rows_after(self, lag: int) -> Rows:
        """The rows that lie ``lag`` rows after another of their run."""
        later = np.arange(lag, len(self.runs))
        return later[self.runs[later] == self.runs[later - lag]]

    def autocorrelations(self) -> tuple[Array, Array]:
        """Each species' own `correlations` from lag 1 to `LAGS`; both ``(lags, species)``."""
        by_lag = np.diagonal([self.correlations(lag) for lag in range(1, LAGS + 1)], 0, 2, 3)
        return by_lag[:, 0], by_lag[:, 1]

    def correlations(self, lag: int) -> tuple[Array, Array]:
        """Of each species with each one ``lag`` rows earlier, and the pairs of values behind it.

        Both are ``(species, species)``.
        """
        known = ~np.isnan(self.values)
        values, counts = np.nan_to_num(self.values), np.maximum(known.sum(axis=0), 1)
        values = (values - values.sum(axis=0) / counts) * known
        values /= np.sqrt(np.maximum(np.square(values).sum(axis=0) / counts, 1e-300))
        later = self.rows_after(lag)
        products = values[later].T @ values[later - lag]
        pairs = known[later].T.astype(float) @ known[later - lag]
        return (products / np.maximum(pairs, 1)).clip(-1, 1), pairs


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

    def held_out(self, held: NDArray[np.bool_], model: ModelSpec) -> Array:
        """Each row's log abundances, given the earlier rows, by a fit without the ``held`` rows."""

    def caveats(self) -> Sequence[Caveat]:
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
        remarks: What was left out or chosen, and any doubt that only this estimator can see.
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
        factors: The sources of process noise that the species share.
        gears: The covariates that change the share that is counted, and not the growth.
        discounted: The cells that were left out as wild, from an estimator that looks for them.
    """

    terms: Array
    squared_errors: Array
    unchanged_errors: Array
    used: NDArray[np.intp]
    pairs: int
    needed: NDArray[np.intp]
    uncertainty: Callable[[], Uncertainty] | None = None
    remarks: Sequence[Remark] = ()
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
    factors: int = 0
    gears: tuple[str, ...] = ()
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
