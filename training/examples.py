"""Worlds become surveys, and surveys become statistics beside the true links."""

import pickle
import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from inference.discovery.series import BY_SURVEY, Series, prepare, problems
from inference.discovery.statistics import summarise
from training.worlds.kinds import KINDS, random_world
from training.worlds.surveys import Survey, random_surveys
from training.worlds.world import Mask, World, side_by_side

Item = TypeVar("Item")


@dataclass(frozen=True)
class Share:
    """A kind's part in training. It is made in batches, each from seeds of its own.

    Attributes:
        batches: How many.
        worlds: In each batch.
        surveys: Of each world. A costly world is surveyed in many ways.
        separated: The share of those in which every species comes from another world.
        joined: The share in which the world has bystanders from another.
    """

    batches: int
    worlds: int
    surveys: int
    separated: float = 0.0
    joined: float = 0.0


SHARES = {
    "equations": Share(10, 2300, 1, joined=0.04),
    "cycles": Share(10, 800, 1, joined=0.06),
    "maturing": Share(10, 1200, 1),
    "driven": Share(10, 3000, 1),
    "aliased": Share(10, 250, 2),
    "field": Share(10, 280, 2),
    "generations": Share(10, 400, 1),
    "cultures": Share(10, 600, 1),
    "lattice": Share(8, 50, 26, separated=0.04, joined=0.1),
    "omnivores": Share(8, 8, 26, joined=0.1),
    "four levels": Share(8, 5, 26, joined=0.05),
    "start-ups": Share(8, 30, 22, separated=0.5, joined=0.12),
    "grazers": Share(8, 18, 30, separated=0.03, joined=0.05),
    "separate runs": Share(8, 36, 10),
    "foragers": Share(8, 100, 7, separated=0.08, joined=0.1),
    "competitors": Share(10, 400, 1),
    "cyclic competitors": Share(10, 330, 1),
    "one level": Share(10, 300, 1),
    "strangers": Share(10, 150, 1),
    "twins": Share(10, 140, 1),
    "followers": Share(10, 1100, 1),
    "parts": Share(10, 180, 1),
    "life stages": Share(10, 110, 1),
    "successions": Share(10, 190, 1),
    "sine waves": Share(10, 220, 1),
    "trends": Share(10, 300, 1),
    "unlinked": Share(10, 550, 1),
}
COSTLY = (
    "lattice",
    "omnivores",
    "four levels",
    "start-ups",
    "grazers",
    "separate runs",
    "foragers",
)
# Worlds of one shape share a schedule, so that their statistics can be taken together.
TOGETHER = 6


@dataclass(frozen=True, eq=False)
class Example:
    """The statistics of one survey, in half precision, and the truth.

    Attributes:
        kind: Of its world.
        pairs: The statistics of pairs.
        species: Those of species.
        eats: Whether the row eats the column.
        deaths: For the community networks: the column's deaths that the row caused, with all others
            on the diagonal. They are zero where deaths are not counted.
        harmless: Likewise, the links on which hardly a meal kills.
    """

    kind: str
    pairs: np.ndarray
    species: np.ndarray
    eats: Mask
    deaths: np.ndarray | None = None
    harmless: Mask | None = None


def batch_of_examples(kind: str, batch: int, seed: int, cache: Path) -> list[Example]:
    """One batch. It is kept in ``cache``, and so are its worlds if they are costly."""
    share = SHARES[kind]

    def simulate() -> list[World]:
        numbers = range(batch * share.worlds, (batch + 1) * share.worlds)
        return [random_world(kind, (seed, number)) for number in numbers]

    def survey() -> list[Example]:
        worlds = kept(cache / "worlds" / name, simulate) if kind in COSTLY else simulate()
        rng = np.random.default_rng([seed, batch, zlib.crc32(kind.encode()), 1])
        mixed = [
            varied(world, worlds, share, rng, uncounted=kind in COSTLY)
            for world in worlds * share.surveys
        ]
        return [
            example
            for alike in _grouped(mixed, lambda world: world.abundances.shape)
            for first in range(0, len(alike), TOGETHER)
            for example in _examples(kind, alike[first : first + TOGETHER], rng)
        ]

    name = f"{kind}-{seed}-{batch}.pickle"
    return kept(cache / "examples" / name, survey)


def varied(
    world: World, worlds: list[World], share: Share, rng: Generator, *, uncounted: bool
) -> World:
    """At times, the world with species from other worlds, or with one ``uncounted``."""
    count, chance = len(world.eats), rng.random()

    def some(world: World, size: int) -> World:
        return world.among(rng.permutation(len(world.eats))[:size])

    if chance < share.separated + share.joined:
        picks = (worlds[pick] for pick in rng.permutation(len(worlds))[:6])
        others = [other for other in picks if other is not world]
        if chance < share.separated:
            return side_by_side([some(each, 1) for each in (world, *others[: rng.integers(1, 6)])])
        pair = world, others[0]
        return side_by_side([some(each, rng.choice([1, 6, 12])) for each in pair])
    return some(world, count - 1) if uncounted and count > 2 and chance > 0.93 else world


def _examples(kind: str, worlds: list[World], rng: Generator) -> Iterator[Example]:
    """A survey of each of these worlds of one shape, unless it leaves nothing to test."""
    surveys = random_surveys(worlds[0], rng, sparsest=KINDS[kind].sparsest)
    if kind in ("start-ups", "separate runs"):
        surveys = (replace(each, start=0) if rng.random() < 0.75 else each for each in surveys)
    seen = filter(None, (_surveyed(world, next(surveys), rng) for world in worlds))
    for alike in _grouped(seen, lambda each: (each[0].time.tobytes(), len(each[1]))):
        statistics = summarise(stacked([series for series, _ in alike]))
        pairs, species = statistics.pairs.astype(np.float16), statistics.species.astype(np.float16)
        for place, (_, eats) in enumerate(alike):
            yield Example(kind, pairs[place], species[place], eats)


def stacked(parts: list[Series]) -> Series:
    """Several with the same sampling times and number of species, as one."""

    def joined(name: str) -> np.ndarray:
        arrays = [getattr(part, name) for part in parts]
        columns = max(array.shape[2] for array in arrays)
        padded = (np.pad(each, ((0, 0), (0, 0), (0, columns - each.shape[2]))) for each in arrays)
        return np.concatenate(list(padded))

    return replace(parts[0], **{name: joined(name) for name in BY_SURVEY})


def _surveyed(world: World, survey: Survey, rng: Generator) -> tuple[Series, Mask] | None:
    """Users often omit drivers and seasons."""
    if world.drivers is not None and rng.random() < 0.2:
        world = replace(world, drivers=None)
    season = world.season if rng.random() < 0.6 else None
    stream = survey.of(world.stream, rng)
    columns = np.flatnonzero(problems(stream.abundances[None])[0] == 0)
    if len(columns) < 2 or not (
        series := prepare(stream, stream.abundances[None, :, columns], season)
    ):
        return None
    return series, world.eats[np.ix_(columns, columns)]


def _grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def kept(path: Path, make: Callable[[], Item]) -> Item:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        (partial := path.with_suffix(".partial")).write_bytes(pickle.dumps(make()))
        partial.replace(path)
    return pickle.loads(path.read_bytes())
