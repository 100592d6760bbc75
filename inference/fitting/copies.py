"""A species that was counted once for all replicates, such as a predator that ranges over them.

Its series stands in the table once for each. It acts in each, but is evidence of its own terms
only once.
"""

import numpy as np
import pandas as pd

from inference.showing.remarks import Note
from inference.stream import Array, Rows, Stream
from inference.words import listed

# Different values above zero on which the replicates agree. Fewer may be a common start, a stocked
# number or chance.
FEWEST_VALUES = 5


def copies(stream: Stream) -> Array:
    """How many times each cell's count stands in the table; 1 for an ordinary one."""
    found = np.ones(stream.abundances.shape)
    times, moment = np.unique(stream.time, return_inverse=True)
    for own, values in zip(found.T, stream.abundances.T, strict=True):
        counted, one = ~np.isnan(values), np.zeros(len(times))
        at, values = moment[counted], values[counted]
        one[at], number = values, np.bincount(at, minlength=len(times))
        agreed = np.unique(one[(number > 1) & (one > 0)])
        if (values == one[at]).all() and len(agreed) >= FEWEST_VALUES:
            own[counted] = number[at]
    return found


def counted_once(contributions: Array, stream: Stream, rows: Rows) -> Array:
    """What these rows add to the terms' errors; summed at each time if a species is copied."""
    if copies(stream).max() == 1:
        return contributions
    return np.asarray(pd.DataFrame(contributions).groupby(stream.time[rows]).sum())


def copy_notes(stream: Stream) -> list[Note]:
    """Which species are copied, if any are."""
    if not (names := np.array(stream.species)[copies(stream).max(axis=0) > 1].tolist()):
        return []
    text = (
        f"The counts of {listed(names)} are the same in every replicate, so they were taken for "
        "one series. It acts in each replicate, and counts once towards its own terms."
    )
    return [Note("copied-series", text)]
