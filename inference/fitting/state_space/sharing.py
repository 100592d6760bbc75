"""Signs, in a fit's residuals, of process noise that species share."""

from functools import cache

import numpy as np

from inference.fitting.state_space.innovations import one_step_residuals
from inference.fitting.state_space.search import Optimum
from inference.stream import Array, Rows

CHANCE = 0.02  # of trying a factor that is not there
STRONG, SURER = 0.35, 1.2  # a correlation, and times the eigenvalue that chance gives
FEWEST_PAIRS = 10
NULL_DRAWS = 400
MOST_LOADING = 0.7  # of a first guess


def suggested_factors(optimum: Optimum) -> Array:
    """Loadings to try, a column for each pattern of correlation that the fit does not expect.

    A fit can bend its links until it expects what the weather did. So for the first factor a
    strong correlation counts even where it is expected.
    """
    residuals, rules = one_step_residuals(optimum), optimum.posterior.rules
    (plain, pairs), first = residuals.correlations(0), not rules.factors
    tested = (pairs >= FEWEST_PAIRS) & ~np.eye(len(pairs), dtype=bool)
    plain, excess = plain * tested, (plain - residuals.expected()) * tested
    pairs = pairs * optimum.degrees_of_freedom.sum() / optimum.posterior.observations.sum()
    chance = _largest_by_chance(len(pairs))
    count = (np.linalg.eigvalsh(excess * np.sqrt(pairs)) > chance).sum()
    if first and np.abs(plain).max() > STRONG:
        count = max(count, np.linalg.eigvalsh(plain * np.sqrt(pairs))[-1] > SURER * chance)
    return patterns(plain if first else excess, rules.scales.order)[:, : int(count)]


def patterns(correlations: Array, order: Rows) -> Array:
    """Loadings on the principal axes, largest first. None is zero, where a search would stay."""
    sizes, axes = np.linalg.eigh(correlations[np.ix_(order, order)])
    loadings = (axes * np.sqrt(np.maximum(sizes, 0.05)))[np.argsort(order), ::-1]
    return np.asarray(loadings.clip(-MOST_LOADING, MOST_LOADING))


@cache
def _largest_by_chance(species: int) -> float:
    """The eigenvalue that a matrix of standard normal correlations passes with `CHANCE`."""
    draws = np.triu(np.random.default_rng(0).standard_normal((NULL_DRAWS, species, species)), 1)
    return float(np.quantile(np.linalg.eigvalsh(draws, "U")[:, -1], 1 - CHANCE))
