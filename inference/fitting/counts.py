"""The Poisson regressions that fit birth and death rates to the counts of births and deaths.

A GLV fitted to abundances fixes only births minus deaths. Here each is a regression of its own: the
log of the per-capita rate is linear in each linked species' abundance, in its logarithm, and in how
far that logarithm stands above its recent averages. The averages stand in for what abundances hide,
such as the animals' energy reserves. A step is predicted only from samples up to its start, since
its end would give births minus deaths away. Beyond the range that was fitted, a rate for each
individual stays at its value on the edge, since an exponential would soon be absurd.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.event_rates import RATES, EventRates
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream

MEMORIES = (1, 4, 16, 64)  # in samples
STEPS_PER_TERM = 5  # a short stream gets fewer memories
MAX_SOURCES = 40  # species that act on one; the work grows with their square
RIDGE = 1e-4  # the averages are nearly collinear
# The prior spread of a slope on a standardised feature. It leaves a rate with thousands of events
# alone, and keeps one with a few dozen near a constant. Without it, small runs lose to a constant.
SLOPE_SPREAD = 0.1
TRACE = 1e-4  # of a species' mean; added to it so that zero has a logarithm
ITERATIONS = 30
TOLERANCE = 1e-6  # in the terms of standardised features
LARGEST_EXPONENT = 50  # far from overflow, and from any real rate


@dataclass(frozen=True, eq=False)
class CountedRates:
    """Fitted rates. ``terms`` has shape ``(2, species, 1 + features)``; NaN if not counted."""

    species: tuple[str, ...]
    trace: Array
    limits: tuple[Array, Array]
    terms: Array

    def expected(self, stream: Stream) -> Array:
        """The births and deaths of each step, laid out as `EventRates.observed`."""
        return self.at(*_features(EventRates.of(stream), self.trace))

    def at(self, features: Array, exposure: Array) -> Array:
        """The same from the steps' features."""
        slopes = self.terms[..., 1:].transpose(0, 2, 1)
        exponents = self.terms[:, None, :, 0] + features.clip(*self.limits) @ slopes
        return np.asarray(exposure * np.exp(np.minimum(exponents, LARGEST_EXPONENT)))


class CountFitter:
    """Fits one web after another to the same steps, and shares the regressions that they repeat.

    Attributes:
        steps: Every step of the stream.
        held: Those that are kept from the fits.
    """

    def __init__(self, species: tuple[str, ...], steps: EventRates, held: Mask) -> None:
        self.species, self.steps, self.held = species, steps, held
        self._training = ~np.isnan(steps.observed) & ~held[:, None]
        means = steps.starts[~held].sum(axis=0) / max((~held).sum(), 1)
        self._trace = TRACE * np.where(means > 0, means, 1.0)
        self._features, self._exposure = _features(steps, self._trace)
        self._solved: dict[tuple[int, int, bytes], Array] = {}

    def fit(self, links: Mask) -> CountedRates:
        """The rates in which each row's species depends on the columns that are true.

        Raises:
            ValueError: If a species has too many links, or too few counted steps for its links.
        """
        counted, sources = self._training.sum(axis=1), max(links.sum(axis=1).max(), 1)
        steps = counted[counted > 0].min() if counted.any() else 0
        if sources > MAX_SOURCES:
            raise ValueError(f"a rate may depend on at most {MAX_SOURCES} species, not {sources}")
        if steps < (needed := STEPS_PER_TERM * (1 + 2 * sources)):
            raise ValueError(f"fitting rates needs {needed} counted steps that are not held out; "
                             f"the stream has {steps}")  # fmt: skip
        memories = np.arange(len(MEMORIES)) < (steps - needed) // (STEPS_PER_TERM * sources)
        terms = np.zeros((len(RATES), len(links), 1 + self._features.shape[1]))
        terms[counted == 0] = np.nan
        for kind, index in np.argwhere(counted):
            columns = np.outer([True, True, *memories], links[index]).ravel()
            if (key := (kind, index, columns.tobytes())) not in self._solved:
                rows = self._training[kind, :, index]
                self._solved[key] = _poisson_regression(
                    self._features[:, columns][rows],
                    self.steps.observed[kind, rows, index],
                    self._exposure[rows, index],
                )
            terms[kind, index, np.append(True, columns)] = self._solved[key]
        fitted = self._features[~self.held]
        return CountedRates(self.species, self._trace, (fitted.min(0), fitted.max(0)), terms)

    def held_out(self, rates: CountedRates) -> Array:
        """What these rates expect in the `held` steps."""
        return rates.at(self._features[self.held], self._exposure[self.held])

    def constant(self) -> Array:
        """The same for one constant rate for each individual of a species, whatever the web."""
        counts = np.where(self._training, self.steps.observed, 0).sum(axis=1, keepdims=True)
        exposure = (self._training * self._exposure).sum(axis=1, keepdims=True)
        return np.asarray(counts / np.where(exposure, exposure, np.nan) * self._exposure[self.held])


def _features(steps: EventRates, trace: Array) -> tuple[Array, Array]:
    """What is known at the start of each step, and each species' abundance times its length."""
    abundances = steps.starts + trace
    logs = pd.DataFrame(np.log(abundances))
    by_replicate = logs.groupby(steps.replicate)
    rises = [
        logs.to_numpy()
        - by_replicate.ewm(alpha=-np.expm1(-1 / memory), adjust=False).mean().to_numpy()
        for memory in MEMORIES
    ]
    return np.hstack([abundances, logs, *rises]), abundances * steps.durations[:, None]


def _poisson_regression(features: Array, counts: Array, exposure: Array) -> Array:
    """The constant and the slopes of ``log(E[counts] / exposure)``, by reweighted least squares."""
    if not counts.any():
        return np.append(-np.inf, np.zeros(features.shape[1]))
    centre, spread = features.mean(axis=0), features.std(axis=0)
    spread[np.ptp(features, axis=0) <= 1e-12 * np.abs(features).max(axis=0)] = np.inf
    design = np.column_stack([np.ones(len(counts)), (features - centre) / spread])
    ridge = RIDGE * counts.sum() + SLOPE_SPREAD**-2
    penalties = np.diag(np.append(0, np.full(len(centre), ridge)))
    means, terms = (counts + counts.mean()) / 2, np.zeros(len(penalties))
    for _ in range(ITERATIONS):
        # The ridge keeps the normal equations well conditioned, and they are faster than QR.
        weighted = design * np.sqrt(means)[:, None]
        moments = design.T @ (means * np.log(means / exposure) + counts - means)
        previous, terms = terms, np.linalg.lstsq(weighted.T @ weighted + penalties, moments)[0]
        if np.abs(terms - previous).max() < TOLERANCE:
            break
        means = exposure * np.exp(np.clip(design @ terms, -LARGEST_EXPONENT, LARGEST_EXPONENT))
    slopes = terms[1:] / spread
    return np.append(terms[0] - slopes @ centre, slopes)
