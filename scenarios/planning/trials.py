"""Surveying worlds whose links are known, and tallying what discovery finds."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from inference import Priors, Stream, discover
from inference.stream import Array
from scenarios.planning.designs import Default, Grid
from scenarios.worlds.surveys import Survey

Link = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Truth:
    """One world, ready for any design of the plan.

    Attributes:
        links: Its ``(resource, consumer)`` links. There is at least one.
        streams: Its true abundances, by the interval at which they are to be sampled.
        start: How far into them the survey begins.
    """

    links: frozenset[Link]
    streams: Mapping[float, Stream]
    start: float = 0


class Community(ABC):
    """Where a plan's worlds come from.

    Attributes:
        name: For titles.
        species: The names of its species.
        unit: What one unit of its time is called.
        present_interval: The time between samples so far, if there have been any.
        assumptions: What the answer rests on, as sentences.
        warnings: Why it may be wrong.
        provenance: What reproduces its worlds, as JSON values.
    """

    name: str
    species: tuple[str, ...]
    unit = "time unit"
    present_interval: float | None = None
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()
    provenance: Mapping[str, object] = {}

    @abstractmethod
    def defaults(self, grid: Grid) -> dict[str, Default]:
        """For each factor. Those that are in ``grid`` will not be used."""

    @abstractmethod
    def batches(self, designs: Sequence[Survey], surveys: int) -> int:
        """Into how many independent batches to divide the surveys, if the designs are possible."""

    @abstractmethod
    def worlds(self, designs: Sequence[Survey], count: int, rng: Generator) -> Iterator[Truth]:
        """The worlds of one batch. They may be stretches of the same runs."""


@dataclass(frozen=True)
class Batch:
    """The work of one task: all the designs, on some worlds."""

    community: Community
    designs: Sequence[Survey]
    surveys: int
    seed: int
    priors: Priors | None
    season: float | None


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over the surveys of a batch. Arrays have a value for each design.

    Attributes:
        surveys: How many there were of each design.
        recall: Of the share of true links that were found.
        called: Of the links called.
        right: Of those that are true.
        exact: Of the surveys that gave the true web and no more.
        present: For each link, the surveys of a world that has it.
        found: For each link, those in which it was found.
    """

    surveys: int
    recall: Array
    called: Array
    right: Array
    exact: Array
    present: dict[Link, int]
    found: dict[Link, Array]


def run_batch(batch: Batch) -> Tally:
    """Survey each world by each design. Discovery sees the counts and nothing else."""
    count = len(batch.designs)
    recall, called, right, exact = np.zeros((4, count))
    tally = Tally(batch.surveys, recall, called, right, exact, {}, {})
    worlds = batch.community.worlds(batch.designs, batch.surveys, np.random.default_rng(batch.seed))
    for number, truth in enumerate(worlds, start=1):
        for link in truth.links:
            tally.present[link] = tally.present.get(link, 0) + 1
            tally.found.setdefault(link, np.zeros(count))
        for index, design in enumerate(batch.designs):
            # Every design meets the same luck, so that differences between designs stand out.
            luck = np.random.default_rng([batch.seed, number])
            counts = replace(design, start=truth.start).of(truth.streams[design.interval], luck)
            found = discover(counts, priors=batch.priors, season=batch.season)
            links = {(pair.resource, pair.consumer) for pair in found.links}
            hits = links & truth.links
            recall[index] += len(hits) / len(truth.links)
            called[index] += len(links)
            right[index] += len(hits)
            exact[index] += links == truth.links
            for link in hits:
                tally.found[link][index] += 1
    return tally


def true_stream(species: Sequence[str], times: Array, runs: Sequence[Array]) -> Stream:
    """Runs of shape ``(times, species)`` as the replicates of one stream."""
    table = pd.DataFrame(np.concatenate(runs), columns=list(species))
    replicate = np.repeat(np.arange(len(runs)), len(times))
    table = table.assign(time=np.tile(times, len(runs)), replicate=replicate)
    return Stream(table, species=species, shares=False)


def extents(designs: Sequence[Survey]) -> Iterator[tuple[float, int, int]]:
    """Each interval, with the most samples and the most replicates of any design."""
    samples = max(design.samples for design in designs)
    replicates = max(design.replicates for design in designs)
    for interval in sorted({design.interval for design in designs}):
        yield interval, samples, replicates
