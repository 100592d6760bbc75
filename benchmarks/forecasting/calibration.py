"""Whether the forecast's bands hold, and its claims of skill are true, on simulated surveys.

Each survey is cut five rows short, so the band is scored on rows that the call never saw.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.state_space.edges import AHEAD, SOURCES, seasonal_survey
from benchmarks.state_space.field import YEAR, Source
from benchmarks.state_space.worlds import Generator
from inference import forecast_stream

# A table of about so many rows, and the options that go with it.
Kind = Callable[[Source, Generator, int], tuple[pd.DataFrame, dict[str, Any]]]
LENGTHS = (20, 40, 80, 160)  # each run takes the next


def unpredictable(*, walk: bool) -> Kind:
    """Species in which there is nothing to forecast: random walks, or white noise."""

    def make(_: Source, rng: Generator, rows: int) -> tuple[pd.DataFrame, dict[str, Any]]:
        logs = rng.normal(0, 0.3, (rows, rng.integers(1, 5)))
        table = pd.DataFrame(np.exp(logs.cumsum(axis=0) if walk else logs))
        return table.assign(time=range(rows)), {}

    return make


def communities(*, linked: bool, counts: bool = False) -> Kind:
    def make(source: Source, rng: Generator, rows: int) -> tuple[pd.DataFrame, dict[str, Any]]:
        truth = source.community(rng, rows, int(rng.integers(1 + linked, 5)), linked=linked)
        if not counts:
            return truth.table(source.measure(rng, truth.abundances)), {}
        means = truth.abundances * rng.uniform(1, 10, len(truth.species))
        table = truth.table(source.count(rng, means, overdispersed=rng.random() < 0.5))
        return table, {"observation": "counts"}

    return make


KINDS: dict[str, Kind] = {
    "webs": communities(linked=True),
    "unlinked": communities(linked=False),
    "counts": communities(linked=True, counts=True),
    "seasonal": lambda source, rng, _: (seasonal_survey(source, rng)[2], {"season": YEAR}),
    "walks": unpredictable(walk=True),
    "noise": unpredictable(walk=False),
}


def survey(kind: str, source: str, seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    rng = np.random.default_rng([seed, *kind.encode(), *source.encode()])
    return KINDS[kind](SOURCES[source], rng, LENGTHS[seed % len(LENGTHS)] + AHEAD)


def trial(table: pd.DataFrame, options: dict[str, Any]) -> dict[str, float]:
    """How one forecast did on the rows that were cut off."""
    made, counts = forecast_stream(table[:-AHEAD], AHEAD, **options), table.drop(columns="time")
    rows = made.table.assign(observed=counts[-AHEAD:].to_numpy().ravel()).dropna()
    return {
        "rows": len(table) - AHEAD,
        "the band holds": rows["observed"].between(rows["lower"], rows["upper"]).mean(),
        "claims skill": made.skilful_steps > 0,
        "claims it for a species": (made.species_scores["skilful_steps"] > 0).mean(),
    }


def main() -> None:
    """Print a line for each kind of survey."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", choices=SOURCES, default="unseen")
    parser.add_argument("--runs", type=int, default=120)
    parser.add_argument("--only", choices=KINDS, nargs="+", default=KINDS)
    options = parser.parse_args()
    for kind in options.only:
        runs = pd.DataFrame(
            [trial(*survey(kind, options.source, seed)) for seed in range(options.runs)]
        )
        means = runs.drop(columns="rows").mean()
        figures = "; ".join(f"{name} {value:.1%}" for name, value in means.items())
        short = runs.query("rows <= 40")["the band holds"].mean()
        print(f"{kind}: {figures}; up to 40 rows the band holds {short:.1%}", flush=True)


if __name__ == "__main__":
    main()
