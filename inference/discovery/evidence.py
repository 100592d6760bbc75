"""The evidence for every possible link. In each matrix the row is the affected species."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from inference.discovery.growth import Effects, growth_effects
from inference.discovery.samples import Samples, coarsen
from inference.discovery.shocks import shared_shocks
from inference.stream import Array

Mask = NDArray[np.bool_]

# A GLV is never exactly true, so no effect is taken to be known better than this.
MODEL_ERROR = 0.05
# A gain must not be surely less than this share of the consumer's effect on itself.
LIVING = 0.5
# Shocks are looked for where rows are so dense that this many are averaged.
DENSE_BLOCK = 3

# The bars below are in standard errors. A term stays in a regression if it passes one of these.
KEEP_HARM = 2.0
KEEP_BENEFIT = 5.0
KEEP_PAIR = 3.0
# From growth alone, a link needs gain and loss each, and both together.
GAIN = 1.3
LOSS = 2.0
TOGETHER = 3.5
# Where meals show as shared shocks, a pair with clear ones needs only a direction from growth,
# and a link that makes a producer a consumer needs a trace of them.
SHOCKS_SHOW = 6.0
SHOCK_TRACE = 2.0
SHOCK_CLEAR = 4.0
DIRECTION = 2.0
# A link with this share of the evidence needed, or with this loss alone, is undetermined.
SUGGESTIVE = 0.7
LOSS_ALONE = 4.0
# A consumer whose gain is hidden must at least not be seen to suffer from its food.
UNHARMED = -1.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the abundances say about each pair.

    Attributes:
        samples: The rows behind the effects.
        effects: Of the column's abundance on the row's growth; see `Effects`.
        errors: Their standard errors; infinite for a species with too few samples.
        shocks: From `shared_shocks`; zeros unless the sampling is dense.
    """

    samples: Samples
    effects: Array
    errors: Array
    shocks: Array

    @cached_property
    def scores(self) -> Array:
        """The effects in standard errors."""
        return self.effects / self.errors

    @cached_property
    def together(self) -> Array:
        """The row's gain and the column's loss, as one score."""
        return _together(self.scores)

    @cached_property
    def growth_strength(self) -> Array:
        """The case that the row eats the column from growth alone; 1 is the bar."""
        # A consumer lives on its food. A gain that is slight beside its self-limitation is as
        # likely to be a producer's indirect benefit, so it stays undetermined.
        limitation = np.maximum(-self.effects.diagonal(), 1e-9)[:, None]
        worth = np.maximum((self.effects + 2 * self.errors) / (LIVING * limitation), SUGGESTIVE)
        return np.minimum.reduce(
            [self.together / self._bar, self.scores / GAIN, -self.scores.T / LOSS, worth]
        )

    @cached_property
    def suggestive(self) -> Mask:
        """Where a link has too much evidence to be called absent.

        A gain that is delayed, or shared among foods, can hide; so a clear loss counts alone.
        """
        one_sided = (-self.scores.T >= LOSS_ALONE) & (self.scores > UNHARMED)
        return (np.maximum(self.strength, self.growth_strength) >= SUGGESTIVE) | one_sided

    @cached_property
    def uses_shocks(self) -> bool:
        """Whether any link that growth points to shows as shared shocks in these data."""
        pointed = (self.together >= self._bar) & (self.scores > UNHARMED)
        return bool((self.shocks[pointed] > SHOCKS_SHOW).any())

    @cached_property
    def strength(self) -> Array:
        """The whole case that the row eats the column; 1 is the bar."""
        if not self.uses_shocks:
            return self.growth_strength
        from_shocks = np.minimum(self.shocks / SHOCK_CLEAR, self.together / DIRECTION)
        # The clearer the shocks, the more it takes to put them down to competition.
        from_shocks *= self.scores > UNHARMED * self.shocks / SHOCK_CLEAR
        # A species that shocks show being eaten, and never eating, is taken for a producer.
        clear = from_shocks >= 1
        producer = clear.any(axis=0, keepdims=True).T & ~clear.any(axis=1, keepdims=True)
        trace = np.where(producer, self.shocks / SHOCK_TRACE, np.inf)
        return np.maximum(np.minimum(self.growth_strength, trace), from_shocks)

    @property
    def _bar(self) -> float:
        """For gain and loss together; it rises with the number of pairs."""
        count = len(self.scores)
        return max(TOGETHER, float(-ndtri(0.01 / (count * (count - 1)))))


def gather(samples: Samples, required: Mask, forbidden: Mask) -> Evidence:
    """Measure every effect, with the ``required`` terms kept and the ``forbidden`` ones zero."""
    coarse = coarsen(samples)
    count = len(required)
    dense = coarse.block >= DENSE_BLOCK
    shocks = shared_shocks(samples) if dense else np.zeros((count, count))
    fits = [growth_effects(coarse, species) for species in range(count)]
    return Evidence(coarse, *_prune(fits, required, forbidden), shocks)


def _prune(fits: Sequence[Effects | None], required: Mask, forbidden: Mask) -> tuple[Array, Array]:
    """Drop idle terms one at a time, which sharpens the rest where species move together.

    Competition stays in the regressions as harm without gain. Every pair is still measured
    afterwards, as if it alone were put back.
    """
    count = len(fits)
    kept, fixed = ~forbidden, required | np.eye(count, dtype=bool)
    effects, errors = np.zeros((count, count)), np.full((count, count), np.inf)
    changed = np.arange(count)
    while len(changed):
        for species in changed.tolist():
            if fit := fits[species]:
                effects[species], error = fit.given(kept[species])
                few_rows = stdtrit(fit.freedom, 0.99) / ndtri(0.99)
                errors[species] = np.hypot(error * few_rows, MODEL_ERROR)
        scores = effects / errors
        alone = np.abs(scores) / np.where(scores > 0, KEEP_BENEFIT, KEEP_HARM)
        paired = np.abs(_together(scores)) * (scores * scores.T < 0) / KEEP_PAIR
        merit = np.where(kept & ~fixed, np.maximum(alone, paired), np.inf)
        changed = np.flatnonzero(merit.min(axis=1) < 1)
        kept[changed, merit.argmin(axis=1)[changed]] = False
    return effects, errors


def _together(scores: Array) -> Array:
    return (scores - scores.T) / np.sqrt(2)
