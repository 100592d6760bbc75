"""Least squares, free of the columns' units: plain, bounded and in two stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

RANK_TOLERANCE = 1e-10
INVOLVED = 1e-6  # a column's share of a dependence, above what rounding gives

# The signal that the earlier sample must carry about the worst-predicted mix of regressors, as a
# multiple of what chance gives. A weak instrument makes an estimate erratic. An interval it only
# makes wide, which is better than narrow and in the wrong place.
STRENGTH_FOR_ESTIMATES = 10
STRENGTH_FOR_INTERVALS = 2
MOST_LEVERAGE = 0.9  # a sample that alone fixes a term would otherwise get an infinite residual


class Regression:
    """Minimise ``|design @ terms - response|²``.

    The columns are scaled and factorised once, so that each further topology costs nothing that
    grows with the length of the stream.

    Attributes:
        design: Shape ``(pairs, terms)``.
        response: Shape ``(pairs,)``.
    """

    def __init__(self, design: Array, response: Array) -> None:
        self.design = design
        self.response = response
        self._scale = column_norms(design)

    @cached_property
    def _triangle(self) -> Array:
        columns = np.column_stack([self.design / self._scale, self.response])
        return np.asarray(np.linalg.qr(columns, mode="r"))

    def solve(self, free: Mask, bounds: tuple[Array, Array] | None = None) -> Array | None:
        """The best terms, exactly zero where not ``free``; None if they are not unique."""
        matrix, target = self._triangle[:, :-1][:, free], self._triangle[:, -1]
        solution, _, rank, _ = np.linalg.lstsq(matrix, target, rcond=RANK_TOLERANCE)
        if rank < free.sum():
            return None
        if bounds is not None:
            lower, upper = (bound[free] * self._scale[free] for bound in bounds)
            if ((solution < lower) | (solution > upper)).any():
                solution = _bounded(matrix, target, lower, upper)
        terms = np.zeros(len(free))
        terms[free] = solution / self._scale[free]
        return terms

    def penalised(self, penalties: Array) -> "Regression":
        """The ridge problem, which adds ``Σ penalties × terms²`` to the squared error."""
        design = np.vstack([self.design, np.diag(np.sqrt(penalties))])
        return Regression(design, np.pad(self.response, (0, len(penalties))))

    def squared_error(self, terms: Array) -> float:
        """The sum of squared residuals."""
        return float(np.square(self._triangle @ np.append(terms * self._scale, -1)).sum())


def _bounded(matrix: Array, target: Array, lower: Array, upper: Array) -> Array:
    from scipy.optimize import lsq_linear

    # The solver's tolerance is absolute, so it needs a target of unit length.
    size = np.linalg.norm(target) or 1.0
    result = lsq_linear(matrix, target / size, (lower / size, upper / size), method="bvls")
    return np.clip(result.x * size, lower, upper)


def column_norms(matrix: Array) -> Array:
    """What to divide each column by, so that no result depends on its unit."""
    norms = np.linalg.norm(matrix, axis=0)
    return np.where(norms > 0, norms, 1.0)


def orthonormal_basis(matrix: Array) -> Array:
    """Orthonormal columns that span those of ``matrix``."""
    left, singular_values, _ = np.linalg.svd(matrix / column_norms(matrix), full_matrices=False)
    return left[:, singular_values > RANK_TOLERANCE * singular_values.max(initial=0)]


def coefficients(design: Array, response: Array, *, rescale: bool = True) -> Array:
    """The least-squares terms; the smallest, where they are not unique.

    Args:
        design: Shape ``(rows, terms)``.
        response: Shape ``(rows,)``.
        rescale: Whether the columns have units of their own. Turn it off for logs and waves, in
            which a column of rounding error must stay negligible.
    """
    scale = column_norms(design) if rescale else 1.0
    return np.asarray(np.linalg.lstsq(design / scale, response, rcond=RANK_TOLERANCE)[0] / scale)


def regression_residuals(design: Array, response: Array) -> Array:
    """What least squares leaves of a response, or of each of its columns."""
    span = orthonormal_basis(design)
    return np.asarray(response - span @ (span.T @ response))


def residualise(values: Array, design: Array) -> Array:
    """Each column's residuals from a regression on the design. Both are ``(…, rows, columns)``."""
    gram = design.mT @ design + 1e-8 * design.shape[-2] * np.eye(design.shape[-1])
    return values - design @ (np.linalg.inv(gram) @ (design.mT @ values))


def residual_sum_of_squares(design: Array, response: Array) -> tuple[float, int]:
    """The least sum of squared residuals, whether or not the terms are unique, and the rank."""
    span = orthonormal_basis(design)
    return float(np.square(response - span @ (span.T @ response)).sum()), span.shape[1]


def predictions(design: Array, response: Array, fitted: Mask) -> tuple[Array, Array]:
    """Every row's prediction from the ``fitted`` rows, and its variance over that of the errors."""
    scaled = design / column_norms(design)
    left, singular_values, right = np.linalg.svd(scaled[fitted], full_matrices=False)
    kept = singular_values > RANK_TOLERANCE * singular_values[0]
    coordinates = scaled @ right[kept].T / singular_values[kept]
    return coordinates @ (response[fitted] @ left[:, kept]), np.square(coordinates).sum(axis=1)


def dependent_columns(matrix: Array) -> tuple[Mask, Mask]:
    """The columns that others can stand in for, and the last of them, which leave the rest free."""
    triangle = np.linalg.qr(matrix / column_norms(matrix), mode="r")
    _, singular_values, directions = np.linalg.svd(triangle)
    rank = (singular_values > RANK_TOLERANCE * singular_values.max(initial=0)).sum()
    null_space = directions[rank:]
    involved = np.linalg.norm(null_space, axis=0) > INVOLVED
    redundant = np.zeros(matrix.shape[1], dtype=bool)
    for column in np.flatnonzero(involved)[::-1]:
        redundant[column] = True
        covered = np.linalg.matrix_rank(null_space[:, redundant], tol=INVOLVED)
        redundant[column] = covered == redundant.sum()
    return involved, redundant


@dataclass(frozen=True, eq=False)
class Instrumented:
    """The equations ``design @ terms ≈ response``, whose design holds some of their noise.

    A chance surplus of births raises both a step's slope and its midpoint, so plain least squares
    on midpoints finds too little self-limitation however long the stream is. A counting error in
    the first sample of a step does the opposite. The cure is to let only that part of the design
    count which an earlier sample predicts (instrumental variables).

    Attributes:
        design: Shape ``(samples, terms)``.
        response: Shape ``(samples,)``.
        at_start: The design as known at the start of each step. Process noise has not touched it.
        earlier: The design as known one sample sooner, which counting errors have not either.
            It may have further columns.
    """

    design: Array
    response: Array
    at_start: Array
    earlier: Array

    def predicted(self, strength: float = STRENGTH_FOR_ESTIMATES) -> Array:
        """The part of the design predicted by ``earlier`` if that strong, else by ``at_start``."""
        own, earlier = orthonormal_basis(self.design), orthonormal_basis(self.earlier)
        strong = False
        if (surplus := earlier.shape[1] - own.shape[1]) >= 0 and own.size:
            weakest = np.linalg.svd(earlier.T @ own, compute_uv=False).min() ** 2
            residual_dof = len(own) - earlier.shape[1]
            strong = weakest * residual_dof > (strength + surplus) * max(1 - weakest, 0)
        instrument = earlier if strong else orthonormal_basis(self.at_start)
        return instrument @ (instrument.T @ self.design)

    def influence(self) -> tuple[Array, Array] | None:
        """The estimate and each equation's contribution to its error; None if it is not unique."""
        predicted = self.predicted(STRENGTH_FOR_INTERVALS)
        scale = column_norms(predicted)
        left, singular_values, right = np.linalg.svd(predicted / scale, full_matrices=False)
        if len(left) <= len(scale) or singular_values[-1] <= RANK_TOLERANCE * singular_values[0]:
            return None
        weights = (left / singular_values) @ right / scale
        centre = self.response @ weights
        # A sample that pulls the fit to itself leaves a residual smaller than its error.
        leverage = np.minimum(np.square(left).sum(axis=1), MOST_LEVERAGE)
        residuals = (self.response - self.design @ centre) / np.sqrt(1 - leverage)
        return centre, weights * residuals[:, None]
