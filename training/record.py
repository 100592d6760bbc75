"""The file beside the weights that says how they were made, and how they did."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from inference.discovery.networks import Networks, load
from inference.discovery.series import prepare
from inference.discovery.statistics import Statistics, summarise
from inference.discovery.verdicts import PRESENT
from inference.stream import Stream
from training.examples import Example


def write_record(weights: Path, seed: int, recipe: str, held_out: Sequence[Example]) -> None:
    """Write it under the name of the weights, with the ending ``.json``."""
    record = {
        "seed": seed,
        "recipe": "training/**/*.py, as they were when this record was written",
        "recipe_sha256": recipe,
        "weights_sha256": checksum([weights]),
        "held_out": scores(load(weights), held_out),
        "statistics": " ".join(f"{value:.5f}" for value in fingerprint()),
    }
    weights.with_suffix(".json").write_text(json.dumps(record, indent=1) + "\n")


def checksum(files: Sequence[Path]) -> str:
    """Of their contents, one after another."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def recipe_checksum() -> str:
    """Of the source that draws the worlds and fits the networks."""
    return checksum(sorted(Path(__file__).parent.rglob("*.py")))


def fingerprint() -> np.ndarray:
    """A number for each statistic, from fixed streams. It moves when the statistic is changed."""
    means = []
    for rows, replicates, pace, season in ((60, 1, 0.9, None), (90, 2, 0.7, 12), (900, 1, 0.03, 0)):
        row, species = np.indices((rows, 3))
        scatter = np.sin((3 * row + species) ** 2)
        counts = np.exp(2 + 2 * np.sin(pace * row / (1 + species / 4) + species) + 0.2 * scatter)
        table = pd.DataFrame(counts).assign(
            time=row[:, 0], replicate=row[:, 0] * replicates // rows
        )
        if season:  # with zeros, a covariate, missing counts and uneven times
            table = np.floor(table).assign(heat=scatter[::-1, 0]).drop(index=[7, 20, 21])
            table.loc[::11, 1] = np.nan
        stream = Stream(table, covariates=["heat"] if season else [])
        series = prepare(stream, stream.abundances[None], season or None)
        assert series is not None
        found = summarise(series)
        pairs, of_species = found.pairs[0].reshape(9, -1), found.species[0]
        means.append(np.append(np.arange(1, 10) @ pairs / 45, np.arange(1, 4) @ of_species / 6))
    return np.mean(means, axis=0)


def scores(ensemble: Networks, examples: Sequence[Example]) -> dict[str, dict[str, float]]:
    """The links that would be called, against the truth, for each kind of world and for all."""
    rows = []
    for example in examples:
        (chances,), _ = ensemble.judge(Statistics(example.pairs[None], example.species[None]))
        called = chances >= PRESENT
        right, false = (called & example.eats).sum(), (called & ~example.eats).sum()
        rows.append((example.kind, example.eats.sum(), right, false))
    table = pd.DataFrame(rows, columns=["kind", "links", "right", "false"])
    return {
        str(kind): {
            "surveys": len(part),
            "with_a_false_link": int((part["false"] > 0).sum()),
            "links": int(part["links"].sum()),
            "found": int(part["right"].sum()),
            "false": int(part["false"].sum()),
        }
        for kind, part in [*table.groupby("kind", sort=False), ("all", table)]
    }
