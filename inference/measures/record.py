"""What a simulation knows that its stream does not show."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from inference.measures.averages import mean
from inference.measures.space import AVERAGED, CENTROID
from inference.stream import Stream


@dataclass(frozen=True, eq=False)
class RunRecord:
    """The measures that were taken during a run.

    Attributes:
        start: The time after which they were taken.
        changes: The times at which interventions began or ended.
        living_area: The cells of habitat since the last of those.
        groups: Each species' trophic group.
        space: By species, the spatial measures.
        regions: By species, the mean abundance in each region.
    """

    start: float
    changes: list[float]
    living_area: float
    groups: list[str]
    space: pd.DataFrame
    regions: pd.DataFrame

    @classmethod
    def of(cls, recorded: Mapping[str, Any], stream: Stream) -> Self | None:
        """From a run's JSON values; None unless they are those of this one replicate."""
        start, end = map(float, recorded["window"])
        names = list(stream.species)
        species = pd.DataFrame(recorded["species"], dtype=float).T.loc[names]
        means = mean(stream.abundances[(stream.time > start) | (start == 0)])
        if stream.time[-1] != end or not np.allclose(means, species["mean"]):
            return None
        return cls(
            start,
            list(map(float, recorded["changes"])),
            float(recorded["community"]["living_area"]),
            [str(recorded["groups"][name]) for name in names],
            species[[*AVERAGED, *CENTROID]],
            pd.DataFrame(recorded["regions"], index=names, dtype=float),
        )

    @classmethod
    def beside(cls, file: Path, stream: Stream) -> Self | None:
        """The one that ``simulate``, a sweep or an experiment left with this file, if any."""
        for path in (file.with_name(f"{file.name}.json"), file.with_suffix(".metrics.json")):
            with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
                recorded = json.loads(path.read_bytes())
                return cls.of(recorded.get("metrics", recorded), stream)
        return None
