"""Births and deaths predicted from a GLV, and their relative error."""

from collections.abc import Collection

import numpy as np

from inference.stream import Array, Stream
from odes import GLV
from odes.glv import split_terms


def exposures(stream: Stream) -> tuple[Array, Array]:
    """What turns per-capita terms ``[r_i, J_i1 … J_iN]`` into events, for each pair of rows.

    Returns:
        ``[1, x_1 … x_N]`` at the midpoint, and each species' abundance times the duration.
    """
    before, after = stream.pairs()
    midpoints = (stream.abundances[before] + stream.abundances[after]) / 2
    durations = stream.time[after] - stream.time[before]
    return np.column_stack([np.ones(len(before)), midpoints]), midpoints * durations[:, None]


def predicted_rates(
    glv: GLV, stream: Stream, plants: Collection[str], self_terms_in: str | None = None
) -> tuple[Array, Array]:
    """The births and deaths expected between each pair of rows, shape ``(pairs, species)``.

    Args:
        glv: The model, with the stream's species in the stream's order.
        stream: The abundances to predict from.
        plants: The species whose growth and self terms count as births, not as deaths.
        self_terms_in: ``births`` or ``deaths`` to count every species' self term there instead.
    """
    is_plant = np.array([name in plants for name in glv.species])
    births, deaths = split_terms(
        np.column_stack([glv.growth, glv.interactions]),
        np.arange(len(is_plant)),
        is_plant,
        is_plant if self_terms_in is None else self_terms_in == "births",
    )
    states, exposure = exposures(stream)
    return exposure * (states @ births.T), exposure * (states @ deaths.T)


def observed_rates(stream: Stream) -> tuple[Array, Array]:
    """The births and deaths counted between each pair of rows, shape ``(pairs, species)``."""
    complete = np.flatnonzero(~np.isnan(stream.abundances).any(axis=1))
    if 0 < len(complete) < len(stream):
        stream = stream.take(complete)
    _, after = stream.pairs()
    return stream.events("births")[after], stream.events("deaths")[after]


def relative_error(observed: Array, predicted: Array) -> Array:
    """``mean(|observed - predicted| / observed)`` down the first axis.

    Steps with no observed event are left out. With none left, the error is NaN.
    """
    counted = observed > 0
    errors = np.where(counted, np.abs(observed - predicted) / np.where(counted, observed, 1), 0)
    with np.errstate(invalid="ignore"):
        return errors.sum(axis=0) / counted.sum(axis=0)
