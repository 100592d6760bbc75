"""Many regressions of each species' growth on the others, all from one table of correlations.

Each species weighs the steps in its own way, so each has its own table. Every array here has
those responding species, of one survey or of many, as its first axis. They are solved together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inference.discovery.series import WindowSteps
from inference.stream import Array, Rows

# A ridge of this many steps keeps a regression with more terms than steps finite.
RIDGE = 0.3
SPARSE_ROUNDS = 3
TINY = 1e-9
# Responders are taken in groups whose tables hold about this many numbers.
TABLE_SIZE = 500_000

# The correlations among some terms, and of each with growth.
Problem = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class RegressionResult:
    """A regression in standardised units.

    Attributes:
        effects: Shape ``(responders, columns)``.
        errors: Their standard errors.
        unexplained: The share of growth's variance that is left, ``(responders,)``.
    """

    effects: Array
    errors: Array
    unexplained: Array

    @property
    def scores(self) -> Array:
        """The effects in standard errors."""
        return self.effects / self.errors


class Regressions:
    """The growth of some responders, once the baseline is taken out of it and of every term.

    Args:
        steps: Of all the surveys.
        chosen: The responders, numbered through the species of one survey after another.

    Attributes:
        size: Each responder's number of independent steps.
        baseline_share: How much of its growth's variance the baseline explains.
        spread: The standard deviation of the rest.
        with_growth: The correlation of that rest with each term.
    """

    def __init__(self, steps: WindowSteps, chosen: Rows) -> None:
        self._count = steps.growth.shape[2]
        places = np.arange(len(steps.terms) * self._count).reshape(-1, self._count)
        self._columns = dict(zip(steps.terms, places, strict=True))
        surveys, responders = np.divmod(chosen, self._count)
        self._responders, self._each = responders, np.arange(len(responders))
        weights = steps.weights[surveys, :, responders]
        total = weights.sum(axis=1) + TINY
        roots = np.sqrt(weights / total[:, None])
        effective = total**2 / (np.square(weights).sum(axis=1) + TINY)
        base = steps.baseline.shape[2]
        self.size = np.maximum(effective / steps.overlap - steps.baseline_size[surveys], 1)

        table = steps.table[surveys]
        table[:, :, -1] = steps.growth[surveys, :, responders]
        table *= roots[:, :, None]
        products = table.mT @ table
        baseline = products[:, :base, :base] + 1e-8 * np.eye(base)
        self._on_baseline = np.linalg.solve(baseline, products[:, :base, base:])
        left = products[:, base:, base:] - products[:, base:, :base] @ self._on_baseline
        self._scale = np.sqrt(np.maximum(np.diagonal(left, axis1=1, axis2=2), 0) + TINY)
        left /= self._scale[:, :, None] * self._scale[:, None, :]
        self._table, self._among, self.with_growth = table, left[:, :-1, :-1], left[:, -1, :-1]
        self.spread = self._scale[:, -1]
        variance = products[:, -1, -1] - products[:, 0, -1] ** 2
        self.baseline_share = 1 - self.spread**2 / np.maximum(variance, self.spread**2)

    def columns(self, *terms: str) -> Rows:
        """The columns of these terms, for every species."""
        return np.concatenate([self._columns[term] for term in terms])

    def units(self, term: str) -> Array:
        """What a standardised effect of 1 is, in growth for each unit of the term."""
        return self.spread[:, None] / self._scale[:, self.columns(term)]

    def ordinary(self, *terms: str) -> Problem:
        """Least squares on these terms of all species."""
        columns = self.columns(*terms)
        return self._block(columns, columns), self.with_growth[:, columns]

    def instrumented(self, term: str, instruments: Sequence[str]) -> Problem:
        """Two-stage least squares.

        The responder's own value of the first instrument is left out, since it shares its error
        of counting with the growth.
        """
        columns, known = self.columns(term), self.columns(*instruments)
        ridge = np.repeat((RIDGE / self.size)[:, None], len(known), axis=1)
        ridge[self._each, self._responders] = 1 / TINY
        cross = self._block(known, columns)
        first = np.linalg.solve(plus_diagonal(self._block(known, known), ridge), cross).mT
        return first @ cross, matvec(first, self.with_growth[:, known])

    def solve(self, *problems: Problem, sparse: bool = False) -> list[RegressionResult]:
        """Ridge regressions of one size; if ``sparse``, with automatic relevance determination.

        Idle terms then shrink away, which sharpens the rest where species move together. Each
        is still scored as if it alone were free.
        """
        among, with_growth = (np.array(parts) for parts in zip(*problems, strict=True))
        size = self.size[:, None]
        least = ridge = RIDGE / size
        for _ in range(1 + SPARSE_ROUNDS if sparse else 1):
            used, inverse = ridge, np.linalg.inv(plus_diagonal(among, ridge))
            effects, variances = matvec(inverse, with_growth), inverse.diagonal(0, -2, -1)
            left = np.maximum(1 - (effects * with_growth).sum(axis=-1, keepdims=True), TINY)
            fitted = np.maximum(1 - used * variances, 0)
            noise = left / np.maximum(size - fitted.sum(axis=-1, keepdims=True), 1)
            ridge = least + 3 * fitted * noise / (effects**2 + 1e-3 * noise)
        precision = np.maximum(1 / variances - used + least, TINY)
        errors = variances * np.sqrt(precision * noise)
        return list(map(RegressionResult, effects, errors, left[..., 0]))

    def beyond_own(self, *terms: str) -> tuple[Array, Array]:
        """Each column's score when it alone joins the responder's own ``terms``.

        Returns:
            The scores, and the share of variance that the own terms leave.
        """
        own = self.columns(*terms)[:: self._count] + self._responders[:, None]
        each = self._each[:, None]
        cross, own_growth = self._among[each, own], self.with_growth[each, own]
        among = np.take_along_axis(cross, own[:, None, :], axis=2)
        inverse = np.linalg.inv(plus_diagonal(among, 0.1 * RIDGE / self.size[:, None]))
        slopes = inverse @ cross
        left = np.maximum(1 - (own_growth * matvec(inverse, own_growth)).sum(axis=1), TINY)
        novel = np.maximum(1 - (slopes * cross).sum(axis=1), 1e-6) * left[:, None]
        partial = (self.with_growth - matvec(slopes.mT, own_growth)) / np.sqrt(novel)
        dof = np.maximum(self.size - len(terms) - 1, 1)[:, None]
        return partial * np.sqrt(dof / np.maximum(1 - partial**2, 1e-4)), left

    def between(self, own: str, other: str) -> Array:
        """The correlation of a term of the responder with a term of each species."""
        return self._among[self._each, self.columns(own)[self._responders]][:, self.columns(other)]

    def residuals(self, effects: Array, *terms: str) -> Array:
        """Weighted growth less these effects of ``terms``, as ``(responders, steps)``."""
        mix = np.zeros(self._scale.shape)
        mix[:, -1] = 1
        if terms:
            mix[:, self.columns(*terms)] = -effects
        mix /= self._scale
        return matvec(self._table, np.hstack([-matvec(self._on_baseline, mix), mix]))

    def _block(self, rows: Rows, columns: Rows) -> Array:
        return self._among[:, rows[:, None], columns]


def responder_groups(steps: WindowSteps) -> list[Rows]:
    """The species of all the surveys, in groups small enough to be regressed together."""
    surveys, rows, count = steps.growth.shape
    columns = count * len(steps.terms)
    size = max(1, TABLE_SIZE // (columns * (rows + columns)))
    return np.split(np.arange(surveys * count), range(size, surveys * count, size))


def matvec(matrices: np.ndarray, vectors: Array) -> Array:
    """Each matrix times its own vector."""
    return (matrices @ vectors[..., None])[..., 0]


def plus_diagonal(matrices: Array, diagonal: Array) -> Array:
    """Each matrix with these numbers added to its diagonal."""
    return matrices + diagonal[..., None] * np.eye(matrices.shape[-1])
