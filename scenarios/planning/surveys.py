"""The designs of a plan, and what discovery finds by each in worlds whose links are known."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from numbers import Real

import numpy as np
import pandas as pd
from numpy.random import Generator, default_rng

from ibm.checks import real_number, whole_number
from inference import Priors, Stream
from inference.discovery.verdicts import PRESENT, link_probabilities
from inference.showing.remarks import Remark
from inference.stats.least_squares import Mask
from inference.stream import Array

FACTORS = ("samples", "interval", "noise", "replicates")
MAX_DESIGNS = 400  # some minutes of discovery
MAX_ROWS = 20_000  # of one survey
MAX_REPLICATES = 100
MAX_NOISE = 3  # a count that is usually out by a factor of 20

Values = float | Iterable[float] | None
Grid = Mapping[str, Sequence[float]]

# Worlds are surveyed together until they hold this many abundances, which keeps memory flat.
HELD_AT_ONCE = 400_000


@dataclass(frozen=True)
class Design:
    """A way to count a community.

    Attributes:
        samples: How many are taken in each replicate.
        interval: The time between them.
        noise: The standard deviation of a count's log error.
        replicates: How many separate series are counted.
    """

    samples: int
    interval: float
    noise: float = 0.0
    replicates: int = 1

    @property
    def duration(self) -> float:
        """The time from the first sample of a replicate to the last."""
        return (self.samples - 1) * self.interval


@dataclass(frozen=True)
class Default:
    """What a factor is when the user says nothing of it.

    Attributes:
        usual: Its one value, beside factors that the user has given.
        explored: Its values when no factor is given.
    """

    usual: float
    explored: Sequence[float]


def asked(**factors: Values) -> Grid:
    """The values given for any of the `FACTORS`, checked and in order."""
    grid = {name: _listed(name, values) for name, values in factors.items() if values is not None}
    _check_size(grid)
    return grid


def designs(grid: Grid, defaults: Mapping[str, Default]) -> list[Design]:
    """Every combination. The number of samples is explored unless it is given."""
    full = {
        name: grid.get(name)
        or ([default.usual] if grid and name != "samples" else sorted(set(default.explored)))
        for name, default in defaults.items()
    }
    _check_size(full)
    return [
        Design(int(samples), interval, noise, int(replicates))
        for samples, interval, noise, replicates in product(*(full[name] for name in FACTORS))
    ]


def rounded(value: float, digits: int = 2) -> float:
    """A value that someone might choose, with this many significant digits."""
    return float(f"{value:.{digits}g}")


def _listed(name: str, values: Values) -> list[float]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        values = [values]  # type: ignore[list-item]
    checked = sorted({_checked(name, value) for value in islice(values, MAX_DESIGNS + 1)})
    if not checked:
        raise ValueError(f"{name} needs one value or more")
    return checked


def _checked(name: str, value: object) -> float:
    if name == "samples":
        return whole_number(name, value, 2, MAX_ROWS)
    if name == "replicates":
        return whole_number(name, value, 1, MAX_REPLICATES)
    if name == "noise":
        meaning = "noise (the standard deviation of a log count; 0.2 is about 20%)"
        return abs(real_number(meaning, value, 0, MAX_NOISE))
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"interval must be a time above zero, not {value!r}")
    return float(value)


def _check_size(grid: Grid) -> None:
    if math.prod(map(len, grid.values())) > MAX_DESIGNS:
        sizes = " × ".join(f"{len(values)} {name}" for name, values in grid.items())
        raise ValueError(
            f"the grid of {sizes} is past the limit of {MAX_DESIGNS} designs; give fewer values"
        )
    samples, replicates = (max(grid.get(name, [1])) for name in ("samples", "replicates"))
    if samples * replicates > MAX_ROWS:
        raise ValueError(
            f"{replicates} replicates of {samples:,} samples are past the limit of {MAX_ROWS:,} "
            "samples in one design"
        )


@dataclass(frozen=True, eq=False)
class Truth:
    """One run of a world, ready for any design of the plan.

    Attributes:
        eats: Whether the row's species eats the column's. There is at least one link.
        abundances: For each interval, the true ones that far apart, as ``(replicates, samples,
            species)``.
        errors: Each species' counting error, as a multiple of the design's.
    """

    eats: Mask
    abundances: Mapping[float, Array]
    errors: Array | float = 1.0


class Community(ABC):
    """Where a plan's worlds come from.

    Attributes:
        name: For titles.
        species: The names of its species.
        unit: What one unit of its time is called.
        origin: The time of a survey's first sample.
        present: The pilot's design, if there is a pilot. The worlds then differ, each being one
            that the pilot finds plausible; otherwise they are runs of one model.
        settled: Whether the pilot leaves no pair undetermined.
        remarks: What the answer rests on, and why it may be wrong.
        provenance: What reproduces its worlds, as JSON values.
    """

    name: str
    species: tuple[str, ...]
    remarks: Sequence[Remark]
    provenance: Mapping[str, object]
    unit = "time unit"
    origin = 0.0
    present: Design | None = None
    settled = False

    @abstractmethod
    def defaults(self, grid: Grid) -> dict[str, Default]:
        """For each factor. Those that are in ``grid`` will not be used."""

    @abstractmethod
    def clusters(self, designs: Sequence[Design], surveys: int) -> int:
        """Into how many independent clusters to divide the surveys, if the designs are possible."""

    @abstractmethod
    def worlds(
        self, designs: Sequence[Design], cluster: int, count: int, rng: Generator
    ) -> Iterator[Truth]:
        """The runs of one cluster. They may share a world, or be stretches of the same run."""

    def seconds(self, designs: Sequence[Design], surveys: int) -> float:
        """About how much processor time the worlds take to simulate."""
        return 0.0


@dataclass(frozen=True)
class Cluster:
    """Surveys that depend on each other, but on no other cluster."""

    number: int
    surveys: int
    seed: int


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over the surveys of a cluster. Arrays have a value for each design.

    Attributes:
        surveys: How many there were of each design.
        recall: Of the share of true links that were found.
        squared_recall: Of its square.
        called: Of the links called.
        right: Of those that are true.
        exact: Of the surveys that gave the true web and no more.
        present: The surveys of a world that has each link, as ``(consumers, resources)``.
        found: Those in which it was found, as ``(designs, consumers, resources)``.
    """

    surveys: int
    recall: Array
    squared_recall: Array
    called: Array
    right: Array
    exact: Array
    present: Array
    found: Array

    @classmethod
    def of(cls, eats: Mask, calls: Mask) -> "Tally":
        """One survey's, from the links that each design called."""
        found = calls & eats
        right, called = found.sum(axis=(1, 2)), calls.sum(axis=(1, 2))
        recall, exact = right / eats.sum(), (calls == eats).all(axis=(1, 2))
        sums = recall, recall**2, called, right, exact, eats, found
        return cls(1, *(each.astype(float) for each in sums))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: own + getattr(other, name) for name, own in vars(self).items()})


def tallied(
    community: Community,
    designs: Sequence[Design],
    clusters: Sequence[Cluster],
    priors: Priors | None,
    season: float | None,
) -> list[Tally]:
    """What all the designs find in each of the clusters."""
    runs = (
        (cluster.number, truth, default_rng([cluster.seed, survey]))
        for cluster in clusters
        for survey, truth in enumerate(
            community.worlds(designs, cluster.number, cluster.surveys, default_rng(cluster.seed)), 1
        )
    )
    held = sum(samples * replicates for _, samples, replicates in extents(designs))
    tallies: dict[int, Tally] = {}
    while some := list(islice(runs, max(1, HELD_AT_ONCE // (held * len(community.species))))):
        numbers, truths, lucks = zip(*some, strict=True)
        found = surveyed(community, designs, truths, lucks, priors, season)
        calls = np.stack([probabilities >= PRESENT for probabilities in found], axis=1)
        for number, truth, each in zip(numbers, truths, calls, strict=True):
            tally = Tally.of(truth.eats, each)
            tallies[number] = tallies[number] + tally if number in tallies else tally
    return list(tallies.values())


def surveyed(
    community: Community,
    designs: Sequence[Design],
    truths: Sequence[Truth],
    lucks: Iterable[Generator],
    priors: Priors | None,
    season: float | None,
) -> Iterator[Array]:
    """For each design, discovery's probabilities in each run. It sees the counts and no more."""
    _, samples, replicates = next(extents(designs))
    shape = replicates, samples, len(community.species)
    # Every design meets the same luck, so that differences between designs stand out.
    pairs = zip(truths, lucks, strict=True)
    errors = np.array([truth.errors * luck.standard_normal(shape) for truth, luck in pairs])
    for design in designs:
        seen = slice(design.replicates), slice(design.samples)
        counts = np.array([truth.abundances[design.interval][seen] for truth in truths])
        counts *= np.exp(design.noise * errors[:, *seen])
        counts = counts.reshape(len(truths), -1, shape[2])
        yield link_probabilities(_schedule(community, design), counts, priors, season)


def extents(designs: Sequence[Design]) -> Iterator[tuple[float, int, int]]:
    """Each interval, with the most samples and the most replicates of any design."""
    samples = max(design.samples for design in designs)
    replicates = max(design.replicates for design in designs)
    for interval in sorted({design.interval for design in designs}):
        yield interval, samples, replicates


def discovery_seconds(designs: Iterable[Design], species: int) -> float:
    """About how much processor time one survey of each design takes, as timed on our machines."""
    return sum(
        1e-6 * design.samples * design.replicates * species * (2 + 0.3 * species)
        + 4e-5 * species**2
        for design in designs
    )


def _schedule(community: Community, design: Design) -> Stream:
    replicate, sample = np.divmod(np.arange(design.replicates * design.samples), design.samples)
    times = {"time": community.origin + design.interval * sample, "replicate": replicate}
    table = pd.DataFrame(times | dict.fromkeys(community.species, 1.0))
    return Stream(table, species=community.species, shares=False)
