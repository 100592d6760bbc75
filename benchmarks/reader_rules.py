"""How often the reader's rules for zeros, gaps and effort fire: with no cause, and with one.

Run ``python -m benchmarks.reader_rules [SEED]``.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd
from numpy.random import Generator

from inference import Stream
from inference.reading import preview
from scenarios import load_scenario
from training.worlds.kinds import KINDS, random_world
from training.worlds.surveys import random_surveys

TABLES = 1000
# The code of each rule's note, or words from its question.
RULES = {
    "missed survey": "missed-surveys",
    "not counted": "zeros in a row",
    "late start": "begin late",
    "effort": "looks like sampling effort",
}


def counts(rng: Generator, means: tuple[float, float], clumping: float = 0) -> pd.DataFrame:
    """Yearly counts of a few independent species, whose means lie in this range."""
    shape = rng.integers(20, 80), rng.integers(2, 7)
    logs = rng.normal(0, rng.uniform(0.1, 0.5), shape)
    for row in range(1, len(logs)):
        logs[row] += 0.7 * logs[row - 1]
    expected = np.exp(logs + rng.uniform(np.log(means[0]), np.log(means[1]), shape[1]))
    if clumping:
        expected *= rng.gamma(1 / clumping, clumping, shape)
    table = pd.DataFrame(rng.poisson(expected), dtype=float).add_prefix("taxon ")
    return table.rename_axis("year")


def rare(rng: Generator) -> pd.DataFrame:
    """From one individual in five samples to fifty in each."""
    return counts(rng, (0.2, 50))


def clumped(rng: Generator) -> pd.DataFrame:
    """Schooling species, which a sample may miss however many there are."""
    return counts(rng, (2, 500), rng.uniform(0.3, 3))


def densities(rng: Generator) -> pd.DataFrame:
    """Rare species, counted in a changing volume that the table does not give."""
    table = rare(rng)
    return (1000 * table.div(rng.uniform(8, 12, len(table)), axis=0)).round(1)


def sightings(rng: Generator) -> pd.DataFrame:
    """A long table of plentiful species, with a tenth of its rows lost."""
    table = counts(rng, (20, 500)).reset_index().melt("year", var_name="species")
    return table[rng.random(len(table)) > 0.1].reset_index(drop=True)


def missed_survey(rng: Generator) -> pd.DataFrame:
    """Plentiful species, with one row of zeros."""
    table = counts(rng, (50, 1000))
    table.iloc[rng.integers(1, len(table) - 1)] = 0
    return table


def counted_late(rng: Generator) -> pd.DataFrame:
    """Plentiful species, one of which is zero for the first third."""
    table = counts(rng, (50, 1000))
    table.iloc[: len(table) // 3, 0] = 0
    return table


def surveys(rng: Generator) -> Iterator[pd.DataFrame]:
    """Surveys of every kind of simulated world, with no counts of events."""
    for kind in KINDS:
        for _ in range(4):
            world = random_world(kind, int(rng.integers(2**31)))
            designs = random_surveys(world, rng, sparsest=KINDS[kind].sparsest)
            for _ in range(10):
                yield _abundances(next(designs).of(world.stream, rng))


def simulations(rng: Generator) -> list[Stream]:
    """Small worlds, in which species die out, and in most of which they arrive again."""
    streams = []
    for name, size, arrivals, stride in product(
        ("two-species", "food-chain", "five-species"),
        (10, 15, 20, 30, 40),
        (0, 1e-6, 1e-5, 1e-4, 1e-3),
        (1, 5, 20, 50),
    ):
        seed = int(rng.integers(2**31))
        run = load_scenario(name).changed(
            size=size, steps=1000, immigration_rate=arrivals, seed=seed
        )
        streams.append(Stream(run.simulate()).every(stride))
    return streams


def _abundances(stream: Stream) -> pd.DataFrame:
    return stream.to_frame().filter(["time", "replicate", *stream.species])


def tally(name: str, tables: Iterator[pd.DataFrame]) -> None:
    """Print in how many of the tables each rule fired."""
    fired: Counter[str] = Counter()
    for table in tables:
        seen = preview(table)
        said = (
            str(seen.error)
            if seen.stream is None
            else " ".join(each.code for each in seen.stream.notes)
        )
        fired.update(["tables", *(rule for rule in RULES if RULES[rule] in said)])
    print(f"{name}, {fired['tables']} tables: " + ", ".join(f"{r} {fired[r]}" for r in RULES))


def main(seed: int = 0) -> None:
    """First the tables in which no rule should fire, then those in which one should."""
    rng = np.random.default_rng(seed)
    streams = simulations(rng)
    print(f"a species is absent at times in {sum(not s.abundances.all() for s in streams)} streams")
    tally("streams", map(Stream.to_frame, streams))
    tally("streams without their events", map(_abundances, streams))
    tally("simulated surveys", surveys(rng))
    makers: list[Callable[[Generator], pd.DataFrame]]
    makers = [rare, clumped, densities, sightings, missed_survey, counted_late]
    for make in makers:
        tally(make.__name__.replace("_", " "), (make(rng) for _ in range(TABLES)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
