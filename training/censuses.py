"""The examples of the community networks: counted births and deaths, and surveys of large webs."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from ibm.web import MAX_SPECIES
from inference.discovery.counts import UncountedError, counts_of
from inference.discovery.fluctuations import Parts
from inference.discovery.judging import Judge
from inference.discovery.networks import Networks, load
from inference.discovery.series import prepare, problems
from inference.discovery.statistics import MOST_TRAINED
from inference.stream import Array, Stream
from training.examples import Example, Share, kept, varied
from training.worlds.kinds import KINDS, random_world
from training.worlds.surveys import Survey, random_surveys
from training.worlds.world import BLOCK, Mask, World, by_block, log_uniform, side_by_side

LARGE = "large "  # before a kind, for more species than the survey networks learn from
ALONE = ", abundances alone"  # after one, for a survey without its births and deaths
SHARES = {
    "large wholes": Share(14, 56, 1, separated=0.08, joined=0.05),
    "large births and deaths": Share(14, 12, 1, separated=0.05, joined=0.05),
    "large unfed births and deaths": Share(14, 3, 1),
    "large equations": Share(14, 8, 1),
    "large driven": Share(14, 3, 1),
    "large field": Share(14, 2, 1),
    "large followers": Share(14, 2, 1),
    "large unlinked": Share(14, 2, 1),
    "wholes": Share(14, 10, 5, separated=0.15, joined=0.05),
    "lattice": Share(14, 28, 20, separated=0.06, joined=0.08),
    "omnivores": Share(14, 6, 14, joined=0.1),
    "four levels": Share(14, 3, 14),
    "start-ups": Share(14, 14, 10, separated=0.4, joined=0.1),
    "separate runs": Share(14, 10, 6),
    "foragers": Share(14, 50, 5, separated=0.08, joined=0.08),
    "births and deaths": Share(14, 300, 1, separated=0.03, joined=0.05),
    "unfed births and deaths": Share(14, 80, 1),
}
KILLING = 0.05  # the share of its meals that kill, below which a link is harmless
# No web of these sizes is learnt from, so that the benchmark's are new.
KEPT_OUT = (30, 60)
# Keeps these worlds apart from those that the survey networks learnt from.
STREAM = 1


def batch_of_examples(
    kind: str, batch: int, seed: int, cache: Path, surveys: Path
) -> list[Example]:
    """One batch, judged first by the survey networks in the file ``surveys``."""
    share, plain = SHARES[kind], kind.removeprefix(LARGE)
    entropy = [seed, batch, zlib.crc32(kind.encode())]

    def simulate() -> list[World]:
        rng = np.random.default_rng([*entropy, 2])
        sizes = [_large_size(rng) if kind != plain else None for _ in range(share.worlds)]
        return [
            random_world(plain, (seed, STREAM + (kind != plain), batch, number), size)
            for number, size in enumerate(sizes)
        ]

    def survey() -> list[Example]:
        worlds, rng = kept(cache / "worlds" / name, simulate), np.random.default_rng([*entropy, 3])
        mixed = [_mixed(world, worlds, share, rng) for world in worlds * share.surveys]
        if kind != plain and share.separated:
            mixed += [_few(world, worlds, rng) for world in worlds]
        return [each for world in mixed for each in _examples(kind, world, load(surveys), rng)]

    name = f"census {kind}-{seed}-{batch}.pickle"
    return kept(cache / "examples" / name, survey)


def _large_size(rng: Generator) -> int:
    """Mostly under 70, since the cost grows with the cube."""
    size = round(log_uniform(rng, MOST_TRAINED + 1, 70 if rng.random() < 0.93 else MAX_SPECIES))
    return size + (size in KEPT_OUT)


def _mixed(world: World, worlds: list[World], share: Share, rng: Generator) -> World:
    """At times the world with species uncounted, or with species from other worlds."""
    count, chance = len(world.eats), rng.random()
    if count <= MOST_TRAINED:
        return varied(world, worlds, share, rng, uncounted=True)
    if chance < share.separated:
        return _apart(worlds, count, rng)
    if chance < share.separated + share.joined:
        parts = world, *(other for other in worlds[:2] if other is not world)
        return side_by_side([_some(each, rng.uniform(0.4, 0.7), rng) for each in parts[:2]])
    return _some(world, rng.uniform(0.3, 1), rng) if chance > 0.9 else world


def _few(world: World, worlds: list[World], rng: Generator) -> World:
    """A few species of a large web, or each of another one. They are cheap, and easily mistaken."""
    count = round(log_uniform(rng, 4, MOST_TRAINED))
    if rng.random() < 0.65:
        return _apart(worlds, count, rng)
    return _some(world, count / len(world.eats), rng)


def _apart(worlds: list[World], count: int, rng: Generator) -> World:
    """Species that never met: one from the start of each long world, then some from later on."""
    lengths = np.array([world.abundances.shape[1] for world in worlds])
    long = np.flatnonzero(lengths >= np.quantile(lengths, rng.uniform(0, 0.7)))
    alone = []
    for start, pick in islice(product((0, 300, 600), rng.permutation(long)), count):
        one = worlds[pick].among(rng.integers(len(worlds[pick].eats), size=1))
        if one.events is not None and lengths[pick] > start + 300:
            later = one.abundances[:, start:], np.zeros((1, 1), dtype=bool)
            alone.append(World(*later, events=one.events[:, :, start:]))
    return side_by_side(alone)


def _some(world: World, share: float, rng: Generator) -> World:
    return world.among(rng.permutation(len(world.eats))[: int(share * len(world.eats))])


def _examples(kind: str, world: World, networks: Networks, rng: Generator) -> Iterator[Example]:
    """A survey with its counts, if it has any, and often without them, if it is large."""
    stream = _census(world, KINDS[kind.removeprefix(LARGE)].sparsest, rng)
    columns = np.flatnonzero(problems(stream.abundances[None])[0] == 0)
    season = world.season if rng.random() < 0.6 else None
    series = len(columns) > 1 and prepare(stream, stream.abundances[None, :, columns], season)
    if not series:
        return
    judge = Judge(series, networks)
    eats = world.eats[np.ix_(columns, columns)] & ~np.eye(len(columns), dtype=bool)

    def example(name: str, counted: Parts | None, deaths: Array, harmless: Mask) -> Example:
        found = judge.statistics(counted)
        pairs, species = found.pairs[0].astype(np.float16), found.species[0].astype(np.float16)
        return Example(name, pairs, species, eats, deaths.astype(np.float32), harmless)

    if judge.is_large and (world.events is None or rng.random() < 0.6):
        yield example(kind + ALONE, None, np.zeros(eats.shape), eats & False)
    try:
        counts = counts_of(stream, columns, series)
    except UncountedError:
        return
    deaths, harmless = _deaths_by_cause(world.among(columns), stream.time)
    counted = judge.fluctuations.of_counts(counts)
    yield example(kind, counted, deaths * counts.died, harmless & eats)


def _deaths_by_cause(world: World, times: Array) -> tuple[Array, Mask]:
    """As in an `Example`, over the blocks that the survey reaches into."""
    assert world.events is not None and world.meals is not None
    blocks = slice(int(times.min()) // BLOCK, int(times.max()) // BLOCK + 1)
    kills, meals = world.meals[:, blocks].sum(axis=1) * (1 - np.eye(len(world.eats)))
    deaths = by_block(np.nan_to_num(world.events[1]).sum(axis=0))[blocks].sum(axis=0)
    return kills + np.diag(np.maximum(deaths - kills.sum(axis=0), 0)), kills < KILLING * meals


def _census(world: World, sparsest: int, rng: Generator) -> Stream:
    """A survey, with the events between its rows. Most are of a simulation, and so exact."""
    survey = next(random_surveys(world, rng, sparsest=sparsest))
    if world.events is None:
        return survey.of(world.stream, rng)
    runs, times, count = world.abundances.shape
    large = count > MOST_TRAINED  # It shows little unless it is counted often and for long.
    if rng.random() < (0.88 if large else 0.8):
        summed = round(log_uniform(rng, 2, min(20 if rng.random() < 0.7 else 100, 2 + times / 50)))
        interval = 1 if rng.random() < (0.8 if large else 0.5) else summed
        most = (times - 1) // interval + 1
        fewest = 50 + most / (2 if large and rng.random() < 0.85 else 15)
        samples = round(log_uniform(rng, min(most, fewest), most * 1.3))
        start = 0 if rng.random() < (0.7 if large else 0.4) else None
        survey = Survey(min(samples, most), interval, replicates=runs, start=start)
    table = replace(survey, misdated=0).of(world.stream, rng).to_frame()
    run, time = (table[name].to_numpy(dtype=int) for name in ("replicate", "time"))
    events = np.diff(world.events.cumsum(axis=2)[:, run % runs, time], axis=1, prepend=0)
    events[:, np.diff(run, prepend=-1) != 0] = np.nan
    if rng.random() < 0.06:  # Only some of the events are seen.
        seen = rng.binomial(np.nan_to_num(events).astype(int), rng.uniform(0.1, 1, count))
        events = seen + 0 * events
    if rng.random() < 0.12:
        events = np.where(rng.random((2, 1, count)) < rng.uniform(0, 0.5), np.nan, events)
    if rng.random() < 0.05:
        events[rng.random(events.shape) < log_uniform(rng, 0.01, 0.2)] = np.nan
    names = [f"{name}.{event}" for event in ("births", "deaths") for name in world.species]
    table = table.join(pd.DataFrame(np.hstack(list(events)), columns=names))
    return Stream(table, shares=False)
