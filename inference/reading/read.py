"""The one reader behind every command."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from inference.stream import Stream


def read(
    source: Any,
    *,
    time: str | None = None,
    species: Sequence[str] | None = None,
    replicate: Sequence[str] | None = None,
    covariates: Sequence[str] = (),
) -> Stream:
    """Read a table of abundances."""
    if isinstance(source, list):
        source = source[0]
    if isinstance(source, bytes):
        source = io.BytesIO(source)
    if not isinstance(source, pd.DataFrame):
        source = pd.read_csv(source, comment="#", skipinitialspace=True)
    names = {time or "time": "time", (replicate or ["replicate"])[0]: "replicate"}
    return Stream(source.rename(columns=names), species=species, covariates=covariates)
