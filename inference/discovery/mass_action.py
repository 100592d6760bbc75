"""A regression of each species' births or deaths on its abundance times each other's.

If individuals meet at random, the terms of the deaths are meals. They seldom do, so the rows of an
unsettled start weigh little, and so do slow changes as far as the regression fails on them.
In a matrix, the row is the species whose events they are. Changing this calls for `make train`.
"""

import numpy as np

from inference.discovery.regressions import TINY, plus_diagonal
from inference.stream import Array

FAR = 3.0  # times the usual squared departure of a row, at which it has half the weight
OCTAVES, FEWEST_BLOCKS = 2, 12  # of each band of time scales, and in the slowest
RIDGE = 300.0  # as if a term's share of the events were 0 ± 0.06 beforehand
SCORE = 1  # the place among the statistics of pairs of the bounded term, in standard errors
OF_PAIRS, OF_SPECIES = 6, 3


def settled(levels: Array) -> Array:
    """A weight for each row: near 1, unless the abundances are far from their usual ones."""
    departures = np.sqrt(levels) - np.median(np.sqrt(levels), axis=0)
    distances = np.square(departures / (np.quantile(abs(departures), 0.75, axis=0) + 0.02)).mean(1)
    return 1 / (1 + (distances / (FAR * np.median(distances) + 0.01)) ** 4)


def regressed(table: Array, sizes: Array) -> tuple[Array, Array]:
    """The statistics of one species' pairs, and its own.

    Args:
        table: The terms of all species, a constant rate, and last the events, each over the
            Poisson error of its row. A coefficient of 1 gives all the events.
        sizes: Each species' share of all individuals.
    """
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    whole, noises = _whitened(table)
    gram, products = whole[:-1, :-1], whole[:-1, -1]
    gram = plus_diagonal(gram, 1 + 1e-7 * gram.diagonal())
    lower = np.linalg.cholesky(gram)
    shares = nnls(lower.T, solve_triangular(lower, products, lower=True), maxiter=50 * len(gram))[0]

    # No share may be negative. Each is scored, and its precision taken, given those above zero.
    active = shares > 0
    inverse = np.linalg.inv(gram[np.ix_(active, active)])
    precision = gram.diagonal() - (gram[active] * (inverse @ gram[active])).sum(axis=0)
    precision[active] = 1 / inverse.diagonal()
    precision = np.sqrt(np.maximum(precision, 1))
    bounded = shares * precision + (products - gram @ shares) / precision

    inverse = _ridge_inverse(gram)
    free = inverse @ products / np.sqrt((inverse @ gram * inverse).sum(axis=1))
    spread = np.maximum(gram.diagonal() - gram[-1] ** 2 / gram[-1, -1], 1)
    alone = (products - gram[-1] * products[-1] / gram[-1, -1]) / np.sqrt(spread)
    pairs = np.array([np.sqrt(shares), *np.arcsinh([bounded, free, alone]), np.log(precision)])
    # The score to expect of a link, if all individuals took alike.
    expected = np.log(3 * sizes * precision[:-1] + 0.1)
    own = np.log(noises[0]), np.log(noises[-1] / noises[0]), np.sqrt(shares[-1])
    return np.vstack([pairs[:, :-1], expected]), np.array(own)


def _whitened(table: Array) -> tuple[Array, Array]:
    """The columns' products, with each band of time scales over its noise; and those noises."""
    block, grams, rows = 2**OCTAVES, [table.T @ table], [len(table)]
    while len(table) >= block * FEWEST_BLOCKS:
        blocks = table[: len(table) // block * block].reshape(-1, block, table.shape[1])
        table = blocks.sum(axis=1) / np.sqrt(block)
        grams.append(table.T @ table)
        rows.append(len(table))
    bands, counts = -np.diff(grams, axis=0, append=0), -np.diff(rows, append=0)
    residual = np.append(-_ridge_inverse(grams[0][:-1, :-1]) @ grams[0][:-1, -1], 1)
    noises = (np.maximum(bands @ residual @ residual, 0) + 3) / (counts + 3) + 0.02
    noises = np.maximum.accumulate(noises)
    return (bands / noises[:, None, None]).sum(axis=0), noises


def _ridge_inverse(gram: Array) -> Array:
    """The constant rate, which is last, stays free."""
    ridge = np.append(np.full(len(gram) - 1, RIDGE), TINY)
    return np.linalg.inv(plus_diagonal(gram, ridge + 1e-7 * gram.diagonal())).astype(float)
