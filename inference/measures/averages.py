"""Averages that pass over what is missing, and are NaN where nothing is left."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def ratio(above: ArrayLike, below: ArrayLike) -> Array:
    """The quotient, or NaN where the divisor is 0."""
    return np.divide(above, np.where(np.equal(below, 0), np.nan, below))


def mean(values: Array) -> Array:
    """Along the first axis."""
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0).sum(axis=0), known.sum(axis=0))


def deviation(values: Array) -> Array:
    """The standard deviation along the first axis, of two values or more."""
    values = values - np.fmax.reduce(values, initial=0)  # A constant then gives exactly 0.
    spread = np.sqrt(mean((values - mean(values)) ** 2))
    return np.where((~np.isnan(values)).sum(axis=0) > 1, spread, np.nan)


def variation(values: Array) -> Array:
    """The coefficient of variation along the first axis."""
    return ratio(deviation(values), mean(values))


def entropy(amounts: Array) -> Array:
    """Shannon's, in bits, of the shares along the last axis."""
    shares = ratio(amounts, amounts.sum(axis=-1, keepdims=True))
    bits = (shares * np.log2(1 / np.where(shares > 0, shares, 1))).sum(axis=-1)
    return np.where(amounts.any(axis=-1), bits, np.nan)
