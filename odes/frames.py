"""Tables in the stream format."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

EVENTS = ("births", "immigrants", "deaths")


def stream_frame(
    species: Sequence[str],
    times: NDArray,
    abundances: NDArray,
    *,
    replicate: NDArray | None = None,
    counts: Mapping[str, NDArray] | None = None,
) -> pd.DataFrame:
    """One row for each time; ``abundances`` has shape ``(times, species)``."""
    columns = {"time": times}
    if replicate is not None:
        columns["replicate"] = replicate
    for name, values in (*zip(species, abundances.T, strict=True), *(counts or {}).items()):
        if name in columns or name == "replicate":
            raise ValueError(f"a species cannot be named {name!r}: a stream uses that column")
        columns[name] = values
    return pd.DataFrame(columns)


def replicated_frame(
    species: Sequence[str],
    times: NDArray,
    abundances: NDArray,
    seed: int,
    *,
    counts: Mapping[str, NDArray] | None = None,
    restarted: NDArray | None = None,
) -> pd.DataFrame:
    """Seeded runs, end to end. Each run and each restart begins a new replicate.

    ``abundances`` has shape ``(runs, times, species)``; counts and restarts ``(runs, times)``.
    """
    begins = np.zeros(abundances.shape[:2], dtype=bool) if restarted is None else restarted.copy()
    begins[1:, 0] = True
    frame = stream_frame(
        species,
        np.tile(times, len(abundances)),
        abundances.reshape(-1, len(species)),
        replicate=begins.cumsum(),
        counts={name: values.ravel() for name, values in (counts or {}).items()},
    )
    frame.attrs["seed"] = seed
    return frame
