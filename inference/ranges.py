"""Range sampling: interaction strengths as a function of one species' density."""

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME
from inference.fitting import fit_as_given
from inference.reading import as_stream
from inference.series.abundances import aligned
from inference.series.gaps import steps
from inference.stream import Rows, Stream
from inference.topology import TopologyLike, position

COLUMNS = ("range", "low", "high", "density", "pairs", "status", "affected", "other", "strength")


def sample_ranges(
    stream: Stream | pd.DataFrame, by: str, *, ranges: int = 5, topology: TopologyLike | None = None
) -> pd.DataFrame:
    """Split the samples by one species' density, and fit a GLV to each range alone.

    Within a narrow range any smooth model is nearly a GLV, so each fit's ``J_ij`` estimates the
    strength ``α_ij`` there. What is split is the pairs of consecutive samples, by their midpoint,
    so no difference is taken across a spell spent in another range.

    Args:
        stream: The abundances.
        by: The species whose density sets the ranges, usually the prey.
        ranges: How many. They hold equal numbers of pairs.
        topology: The links to allow; by default all.

    Returns:
        A row for each range and ordered pair of species. ``low``, ``high`` and ``density`` are the
        least, greatest and mean density of ``by``; ``strength`` is the effect of ``other`` on
        ``affected``, and is NaN unless the fit's ``status`` is ``ok``.
    """
    stream = aligned(as_stream(stream))
    column = stream.abundances[:, position(by, stream.species, "by")]
    before, after = steps(stream)
    if not 1 <= ranges <= len(before):
        raise ValueError(
            f"ranges must be from 1 to the stream's {len(before)} pairs of samples, not {ranges}"
        )
    density = (column[before] + column[after]) / 2
    rows = []
    for number, members in enumerate(np.array_split(density.argsort(kind="stable"), ranges)):
        members.sort()
        result = fit_as_given(_only_pairs(stream, before[members], after[members]), topology)
        strengths = np.where(result.valid, result.interactions, np.nan)
        within = density[members]
        about = (number, within.min(), within.max(), within.mean(), len(within), str(result.status))
        rows += [
            (*about, result.species[affected], result.species[other], strength)
            for (affected, other), strength in np.ndenumerate(strengths)
        ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _only_pairs(stream: Stream, before: Rows, after: Rows) -> Stream:
    """A stream of just these pairs, in which each unbroken run of them is a replicate."""
    rows = np.union1d(before, after)
    table = pd.DataFrame(
        np.column_stack(
            [stream.time[rows], stream.abundances[rows], stream.covariate_values[rows]]
        ),
        columns=[TIME, *stream.species, *stream.covariates],
    )
    table[REPLICATE] = np.cumsum(~np.isin(rows, after))
    return Stream(table, species=stream.species, covariates=stream.covariates)
