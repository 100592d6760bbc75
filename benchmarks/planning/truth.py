"""What a survey really finds, measured without any of the planner's code."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from inference import discover


def surveyed(
    runs: Sequence[pd.DataFrame], interval: float, noise: float, rng: np.random.Generator
) -> pd.DataFrame:
    """True abundances, a frame for each replicate, as a table of counts with errors."""
    return pd.concat(
        (run * rng.lognormal(0, noise, run.shape)).assign(
            time=interval * np.arange(len(run)), replicate=replicate
        )
        for replicate, run in enumerate(runs)
    )


def recall(counts: pd.DataFrame, links: Collection[tuple[str, str]]) -> float:
    """The share of the true links that discovery finds."""
    found = {(pair.resource, pair.consumer) for pair in discover(counts, events=False).links}
    return len(found & set(links)) / len(links)
