"""The file beside the weights that says how they were made, and how they did."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from inference.discovery.counts import counts_of
from inference.discovery.judging import Judge
from inference.discovery.networks import WEIGHTS, Networks, load
from inference.discovery.series import prepare
from inference.discovery.statistics import Statistics, summarise
from inference.discovery.verdicts import PRESENT
from inference.stream import Stream
from training.examples import Example


def write_record(
    weights: Path, seed: int, recipe: str, held_out: Sequence[Example], statistics: np.ndarray
) -> None:
    """Write it under the name of the weights, as ``.json``. ``statistics`` is a fingerprint."""
    record = {
        "seed": seed,
        "recipe": "training/**/*.py, as they were when this record was written",
        "recipe_sha256": recipe,
        "weights_sha256": checksum([weights]),
        "held_out": scores(load(weights), held_out),
        "statistics": " ".join(f"{value:.5f}" for value in statistics),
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
        means.append(_weighted_means(summarise(series)))
    return np.mean(means, axis=0)


def community_fingerprint(surveys: Path = WEIGHTS) -> np.ndarray:
    """The same for the community networks. It also moves with the survey networks in this file."""
    row, species = np.indices((300, 3))
    births, deaths, arrivals = (
        np.floor(mean * (1 + 0.7 * np.sin((pace * row + species) ** 2)))
        for mean, pace in ((6, 3), (7, 5), (1.5, 7))
    )
    counts = {
        "": 500 + (births - deaths + arrivals).cumsum(axis=0),
        ".births": births,
        ".deaths": deaths,
    }
    columns = {
        name + kind: each[:, at] for kind, each in counts.items() for at, name in enumerate("abc")
    }
    stream = Stream(pd.DataFrame(columns).assign(time=row[:, 0]))
    series = prepare(stream, stream.abundances[None], None)
    assert series is not None
    judge = Judge(series, load(surveys))
    counted = judge.fluctuations.of_counts(counts_of(stream, np.arange(3), series))
    return _weighted_means(judge.statistics(counted))


def _weighted_means(found: Statistics) -> np.ndarray:
    """Over the pairs and the species of three, so that a swap shows too."""
    pairs, of_species = found.pairs[0].reshape(9, -1), found.species[0]
    return np.append(np.arange(1, 10) @ pairs / 45, np.arange(1, 4) @ of_species / 6)


def scores(ensemble: Networks, examples: Sequence[Example]) -> dict[str, dict[str, float]]:
    """The links that would be called, against the truth, for each kind of world and for all."""
    rows = []
    for example in examples:
        judge = ensemble.judge if example.deaths is None else ensemble.outputs
        (chances,), _ = judge(Statistics(example.pairs[None], example.species[None]))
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
