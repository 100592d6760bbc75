"""Tables in the stream format."""

from collections.abc import Mapping, Sequence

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
