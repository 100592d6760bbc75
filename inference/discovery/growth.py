"""Slow evidence: how each species' growth rate follows the abundance of the others."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from inference.discovery.samples import FLOOR, Samples, autocovariance, earlier
from inference.stream import Array, Rows

# Mass action, and a response that levels off, as it does with satiation or in a patchy world.
POWERS = (1.0, 0.5)
# Groups of earlier samples that predict the present, in the order in which they are afforded.
HISTORY = ((1,), (2, 3), (4, 5, 6))
ROWS_PER_PREDICTOR = 5
SPARE_ROWS = 6
# The abundance, in means, at which an interval has half the weight of a very large one.
HALF_WEIGHT = 3.0


@dataclass(frozen=True, eq=False)
class Effects:
    """The effect of each species on one species' growth, as a Gaussian estimate.

    An effect is in standard deviations of the growth rate for one of the abundance.

    Attributes:
        estimate: Shape ``(species,)``.
        precision: The inverse of its covariance.
        freedom: The residual degrees of freedom.
    """

    estimate: Array
    precision: Array
    freedom: int

    def given(self, kept: NDArray[np.bool_]) -> tuple[Array, Array]:
        """Each effect and its standard error, when all others but the ``kept`` are zero."""
        information = self.precision @ self.estimate
        covariance = np.linalg.inv(self.precision[np.ix_(kept, kept)])
        overlap = self.precision[:, kept] @ covariance
        left = self.precision.diagonal() - (overlap * self.precision[:, kept]).sum(axis=1)
        variance = 1 / np.maximum(left, 1e-12)
        effect = (information - overlap @ information[kept]) * variance
        effect[kept], variance[kept] = covariance @ information[kept], covariance.diagonal()
        return effect, np.sqrt(variance)


def intervals_needed(samples: Samples) -> int:
    """The fewest intervals between samples that one species' regression takes."""
    return 2 * samples.abundances.shape[1] + 2 * samples.covariates.shape[1] + SPARE_ROWS


def growth_effects(samples: Samples, species: int) -> Effects | None:
    """Regress a species' per-capita growth on all abundances; None if there is too little data."""
    start, end = samples.intervals(species)
    own = samples.abundances[:, species]
    previous = start[earlier(start, end, 1)]
    usable = (previous < start) & (own[start] > 0)
    if usable.sum() < intervals_needed(samples):
        return None
    lengths, weights = samples.spacing(start, end)
    logs = samples.logs[:, species]
    growth = (logs[end] - logs[start]) / lengths
    # The growth of a small population is mostly chance.
    level = own[previous] + FLOOR
    weights = (weights * np.sqrt(level / (level + HALF_WEIGHT)))[usable, None]

    conditions = samples.covariates
    baseline = np.column_stack([np.ones(len(start)), conditions[start], conditions[end]])
    basis = linalg.orth(baseline[usable] * weights, 1e-8)

    def adjusted(columns: Array) -> Array:
        weighted = columns.compress(usable, axis=0)
        weighted *= weights
        weighted -= np.dot(basis, basis.T @ weighted)
        return weighted

    response = adjusted(growth[:, None])[:, 0]
    fits = []
    for power in POWERS:
        levels = samples.abundances**power
        during = adjusted((levels[start] + levels[end]) / 2)
        known = adjusted(_known_before(levels, start, end, species, int(usable.sum())))
        fits.append(_two_stage(response, during, known, basis.shape[1]))
    return min(fits, key=lambda fit: fit[0])[1]


def _known_before(levels: Array, start: Rows, end: Rows, species: int, rows: int) -> Array:
    """The counts that share no chance event, and no counting error, with an interval's growth."""
    past = [
        np.mean([levels[start[earlier(start, end, lag)]] for lag in lags], axis=0)
        for lags in HISTORY
    ]
    others = np.delete(levels[start], species, axis=1)
    afforded = rows // (ROWS_PER_PREDICTOR * levels.shape[1]) - 1
    return np.column_stack([others, *(past[:afforded] if afforded > 0 else [past[0][:, species]])])


def _two_stage(response: Array, during: Array, known: Array, spent: int) -> tuple[float, Effects]:
    """Two-stage least squares with autocorrelated errors. Returns the misfit too."""
    rows, count = during.shape
    during, known = _unit_columns(during), _unit_columns(known)
    predicted = known @ solve(known.T @ known, known.T @ during)
    gram = predicted.T @ predicted
    estimate = solve(gram, predicted.T @ response)
    residual = response - during @ estimate
    freedom = rows - count - spent

    lags = int(np.sqrt(rows))
    window = autocovariance(residual, lags) * (1 - np.arange(lags) / lags) / freedom
    kernel = np.r_[window[:0:-1], window][:, None]
    spread = predicted.T @ signal.fftconvolve(predicted, kernel, mode="same", axes=0)
    scale = np.linalg.norm(predicted @ estimate) + 1e-9
    precision = gram @ solve(spread, gram) * scale**2
    precision = (precision + precision.T) / 2 + 1e-3 * np.eye(count)
    misfit = float(np.sum((response - predicted @ estimate) ** 2))
    return misfit, Effects(estimate / scale, precision, freedom)


def _unit_columns(columns: Array) -> Array:
    return columns / (np.sqrt(np.einsum("ij,ij->j", columns, columns)) + 1e-9)


def solve(gram: Array, right: Array) -> Array:
    """A trace of ridge lets species that move in step give wide errors instead of none."""
    ridge = 1e-10 * gram.trace() / len(gram) + 1e-30
    return np.linalg.solve(gram + ridge * np.eye(len(gram)), right)
