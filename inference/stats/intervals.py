"""Confidence intervals that allow for autocorrelated errors of unequal size.

An estimate's error is a sum of one contribution from each sample. The variance of such a sum is
the contributions' spectrum at frequency zero, estimated here by the mean square of their slowest
cosine waves (the equal-weighted cosine estimator). With ``n`` waves, the estimate over its
standard error follows Student's t with ``n`` degrees of freedom.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inference.stats.least_squares import Array, Mask

WAVES = 0.4  # times samples to the power 2/3: the rule of Lazarus, Lewis, Stock and Watson (2018)
FEWEST_WAVES = 8  # with fewer degrees of freedom an interval is needlessly wide
FLATNESS_LEVEL = 0.1  # of the test that the slower and the faster waves are alike in size


@dataclass(frozen=True, eq=False)
class Influence:
    """How each sample moves an estimate of some of the terms.

    Attributes:
        terms: Which terms, shape ``(species, terms)``.
        centre: Their estimate without bounds or ridge, and as free of bias as the data allow.
        contributions: Shape ``(samples, len(centre))``, in order of time.
    """

    terms: Mask
    centre: Array
    contributions: Array


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The sampling error of every term, shape ``(species, terms)``; NaN where it is unknown.

    Attributes:
        centre: See `Influence`.
        error: The standard error.
        dof: Its degrees of freedom.
        deviations: A stack of typical errors of all terms at once, which keeps their correlations.
    """

    centre: Array
    error: Array
    dof: Array
    deviations: Array

    def half_width(self, level: float) -> Array:
        """Half the width of the interval around ``centre``."""
        return critical_value(level, self.dof) * self.error

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """A stack of normal draws about ``centre``, as widely spread as the 95% intervals are.

        All terms of a species are widened alike, since its growth and its interactions must still
        cancel at the equilibrium.
        """
        if not (axes := len(self.deviations)):
            return np.full((count, *self.centre.shape), np.nan)
        spread = np.ma.masked_equal(np.sqrt(np.square(self.deviations).mean(axis=0)), 0)
        wanted = self.half_width(0.95) / critical_value(0.95, np.inf)
        widening = np.ma.median(wanted / spread, axis=1).filled(1)[:, None]
        changes = np.tensordot(rng.standard_normal((count, axes)), self.deviations, axes=1)
        return np.asarray(self.centre + widening * changes / np.sqrt(axes))


def uncertainty(influences: Iterable[Influence], free: Mask) -> Uncertainty:
    """Gather the influences of one fit. Those with the same samples keep their correlations."""
    centre, error, dof = (np.where(free, np.nan, fixed) for fixed in (0.0, 0.0, np.inf))
    deviations = np.zeros((0, *free.shape))
    for influence in influences:
        centre[influence.terms] = influence.centre
        error[influence.terms], dof[influence.terms] = standard_errors(influence.contributions)
        waves = _cosine_transform(
            influence.contributions, _cosine_count(len(influence.contributions))
        )
        count = max(len(waves), len(deviations))
        deviations = np.resize(deviations, (count, *free.shape))
        deviations[:, influence.terms] = np.resize(waves, (count, waves.shape[1]))
    return Uncertainty(centre, error, dof, deviations)


def standard_errors(contributions: Array) -> tuple[Array, Array]:
    """The standard error of each column's sum, and its degrees of freedom.

    Errors with a long memory make the slowest waves differ in size from the rest. While they do,
    the faster half is dropped.
    """
    from scipy.special import fdtr

    count = _cosine_count(len(contributions))
    power = np.square([_cosine_transform(_evened(column), count) for column in contributions.T]).T
    variance, dof = power.mean(axis=0), np.full(power.shape[1], float(count))
    sloping = np.ones(power.shape[1], dtype=bool)
    while (half := count // 2) >= FEWEST_WAVES:
        slower, faster = power[:half].mean(axis=0), power[half:count].mean(axis=0)
        cdf = fdtr(half, count - half, slower / np.where(faster > 0, faster, np.nan))
        sloping &= np.minimum(cdf, 1 - cdf) < FLATNESS_LEVEL
        variance[sloping], dof[sloping], count = slower[sloping], half, half
    return np.sqrt(variance), dof


def critical_value(level: float, dof: Array | float) -> Array:
    """How many standard errors an interval of this level reaches to each side."""
    from scipy.special import stdtrit

    check_level(level)
    return stdtrit(dof, (1 + level) / 2)


def check_level(level: float) -> None:
    """Refuse a confidence level that is no probability."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does, not {level}")


def _cosine_count(samples: int) -> int:
    return min(max(int(WAVES * samples ** (2 / 3)), FEWEST_WAVES), samples - 1)


def _cosine_transform(contributions: Array, count: int) -> Array:
    """The slowest cosine waves down the first axis, each scaled to vary as the sum does."""
    from scipy.fft import dct

    return dct(contributions, axis=0, norm="ortho")[1 : 1 + count] * np.sqrt(len(contributions))


def _evened(contributions: Array) -> Array:
    """The series on a clock that runs fast where it is large, so that all parts weigh alike.

    Most of the information often lies in one transient. On the real clock few waves would cross it.
    """
    from scipy.fft import next_fast_len

    sizes = np.convolve(np.square(contributions), np.ones(5))[2:-2]
    clock = (np.cumsum(sizes) - sizes / 2) / (sizes.sum() or 1)
    ticks = next_fast_len(4 * len(contributions))
    # Sharing each value between two ticks keeps the result continuous in the data.
    place = clock * (ticks - 1)
    tick = np.minimum(place.astype(np.intp), ticks - 2)
    late = contributions * (place - tick)
    evened = np.bincount(tick, contributions - late, ticks) + np.bincount(tick + 1, late, ticks)
    return np.asarray(evened, dtype=float)
