"""One species' least-squares problem, solved for any subset of its terms."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

RANK_TOLERANCE = 1e-10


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
        norms = np.linalg.norm(design, axis=0)
        self._scale = np.where(norms > 0, norms, 1.0)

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
