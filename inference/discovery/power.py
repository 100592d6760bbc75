"""Whether a link of the usual strength would have shown. In a matrix, the row is affected.

The networks give a low probability to any pair in which they see nothing, even where there was
nothing to see: a species is rare, hardly varies, or is one of many that move together. All of
those widen the standard errors of the plain regression, which therefore measure the power.
"""

import numpy as np

from inference.discovery.series import Series
from inference.stream import Array

# An effect of this many standard errors passes a two-sided test at 5% four times in five.
DETECTABLE = 2.8


def usual_scores(
    series: Series, width: int, effects: Array, errors: Array, links: np.ndarray
) -> Array:
    """The standard errors that the column's effect on the row would reach, if they were linked.

    A species' usual effect is its mean one in the links that it has. It is taken to be at least
    the community's pace, one over its median memory, shared among the possible foods of a species
    halfway up the web. So a web of many species has weaker links, as our simulator's do.

    Args:
        series: A single survey.
        width: The rows in a step of the regression.
        effects: Of log abundance on growth in a step.
        errors: Their standard errors.
        links: Where the row probably eats the column.
    """
    linked = links | links.T
    seen = np.abs(effects * linked).sum(axis=0) / np.maximum(linked.sum(axis=0), 1)
    pace = np.median(width / np.maximum(series.memory[0], 1))
    usual = np.maximum(seen, pace / ((len(links) + 1) / 2))
    # Errors of counting are variation that has no effect, and that is gone by the next row.
    lasting = np.maximum(series.autocorrelation[0, 1], 0)
    return usual * lasting / errors
