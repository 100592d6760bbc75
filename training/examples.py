"""Worlds become surveys, and surveys become statistics beside the true links."""

import pickle
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from inference.discovery.series import prepare, unusable
from inference.discovery.statistics import summarise
from scenarios.worlds.kinds import KINDS, random_world
from scenarios.worlds.surveys import random_survey
from scenarios.worlds.world import Mask, World

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Share:
    """A kind's part in training. It is made in batches, each from seeds of its own.

    Attributes:
        batches: How many.
        worlds: In each batch.
        surveys: Of each world. A costly world is surveyed in many ways.
    """

    batches: int
    worlds: int
    surveys: int


SHARES = {
    "equations": Share(11, 1000, 2),
    "cycles": Share(11, 230, 2),
    "aliased": Share(11, 50, 3),
    "field": Share(11, 250, 2),
    "generations": Share(11, 170, 2),
    "cultures": Share(11, 500, 1),
    "lattice": Share(11, 50, 24),
    "omnivores": Share(6, 14, 24),
    "foragers": Share(11, 100, 6),
    "competitors": Share(11, 220, 2),
    "strangers": Share(11, 100, 2),
    "unlinked": Share(11, 650, 1),
}
COSTLY = ("lattice", "omnivores", "foragers")


@dataclass(frozen=True, eq=False)
class Example:
    """The statistics of one survey, in half precision, and the truth."""

    kind: str
    pairs: np.ndarray
    species: np.ndarray
    eats: Mask


def batch_of_examples(kind: str, batch: int, seed: int, cache: Path) -> list[Example]:
    """One batch. It is kept in ``cache``, and so are its worlds if they are costly."""
    share = SHARES[kind]

    def simulate() -> list[World]:
        numbers = range(batch * share.worlds, (batch + 1) * share.worlds)
        return [random_world(kind, (seed, number)) for number in numbers]

    def survey() -> list[Example]:
        worlds = _kept(cache / "worlds" / name, simulate) if kind in COSTLY else simulate()
        rng = np.random.default_rng([seed, batch, zlib.crc32(kind.encode()), 1])
        examples = (
            _example(kind, _varied(world, worlds, rng) if kind in COSTLY else world, rng)
            for world in worlds
            for _ in range(share.surveys)
        )
        return [example for example in examples if example is not None]

    name = f"{kind}-{seed}-{batch}.pickle"
    return _kept(cache / "examples" / name, survey)


def _varied(world: World, others: list[World], rng: Generator) -> World:
    """At times, the world with a species uncounted, or with bystanders from another."""
    count, other = len(world.eats), others[rng.integers(len(others))]
    if count > 2 and rng.random() < 0.08:
        return world.among(rng.permutation(count)[1:])
    if other is world or rng.random() > 0.1:
        return world
    first, second = (
        each.among(rng.permutation(len(each.eats))[: rng.choice([1, len(each.eats)])])
        for each in (world, other)
    )
    times, size = min(first.abundances.shape[1], second.abundances.shape[1]), len(first.eats)
    eats = np.pad(first.eats, (0, len(second.eats)))
    eats[size:, size:] = second.eats
    both = np.concatenate([each.abundances[:1, -times:] for each in (first, second)], axis=2)
    return World(both, eats)


def _example(kind: str, world: World, rng: Generator) -> Example | None:
    """None if the survey leaves nothing to test. Users often omit drivers and seasons."""
    if world.drivers is not None and rng.random() < 0.2:
        world = replace(world, drivers=None)
    season = world.season if rng.random() < 0.6 else None
    survey = random_survey(world, rng, sparsest=KINDS[kind].sparsest)
    stream = survey.of(world.stream, rng)
    left_out = unusable(stream)
    columns = [column for column, name in enumerate(stream.species) if name not in left_out]
    if len(columns) < 2 or (series := prepare(stream, columns, season)) is None:
        return None
    statistics = summarise(series)
    pairs, species = statistics.pairs.astype(np.float16), statistics.species.astype(np.float16)
    return Example(kind, pairs, species, world.eats[np.ix_(columns, columns)])


def _kept(path: Path, make: Callable[[], Kept]) -> Kept:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        (partial := path.with_suffix(".partial")).write_bytes(pickle.dumps(make()))
        partial.replace(path)
    return pickle.loads(path.read_bytes())
