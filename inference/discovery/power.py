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

    A species' usual effect is its mean one in the links that it has. One without links gets the
    community's: its pace, one over the median memory, divided by the root of the number of species.
    Independent effects of that size add up to the pace, which is about the most that a stable
    community can bear (May's criterion). A mean below the community's effect is a poor
    estimate, so the geometric mean of the two is taken.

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
    common = pace / np.sqrt(len(links))
    usual = np.where(linked.any(axis=0), np.maximum(seen, np.sqrt(seen * common)), common)
    # Errors of counting are variation that has no effect, and that is gone by the next row.
    lasting = np.maximum(series.autocorrelation[0, 1], 0)
    return usual * lasting / errors
