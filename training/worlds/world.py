"""A simulated community whose links are known, and the draws that every kind of world uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import block_diag

from inference.stream import Array, Stream

Mask = NDArray[np.bool_]

BLOCK = 100


@dataclass(frozen=True, eq=False)
class World:
    """True abundances at times 0, 1, 2, …, and who eats whom.

    Attributes:
        abundances: Shape ``(replicates, times, species)``.
        eats: Whether the row's species eats the column's.
        drivers: Conditions that a survey could record, ``(replicates, times, drivers)``.
        season: The period of the seasons, if there are any.
        events: Births and deaths since the time before, ``(2, replicates, times, species)``. They
            are NaN for a species that is a mere quantity, and None in a world of equations.
        meals: With the events: those that killed, and then all, in each `BLOCK` of times and over
            all replicates, ``(2, blocks, consumers, resources)``.
    """

    abundances: Array
    eats: Mask
    drivers: Array | None = None
    season: float | None = None
    events: Array | None = None
    meals: NDArray[np.float32] | None = None

    @classmethod
    def without_links(
        cls, abundances: Array, drivers: Array | None = None, season: float | None = None
    ) -> "World":
        """A world in which no species eats another."""
        return cls(abundances, np.zeros((abundances.shape[2],) * 2, dtype=bool), drivers, season)

    @property
    def species(self) -> list[str]:
        """Names that say nothing of a species' role."""
        return [f"s{index}" for index in range(len(self.eats))]

    @property
    def links(self) -> frozenset[tuple[str, str]]:
        """The ``(resource, consumer)`` links."""
        names = self.species
        return frozenset((names[food], names[eater]) for eater, food in np.argwhere(self.eats))

    @cached_property
    def stream(self) -> Stream:
        """Every row without error, with the drivers as covariates."""
        replicates, times, _ = self.abundances.shape
        drivers = np.empty((replicates, times, 0)) if self.drivers is None else self.drivers
        covariates = [f"driver{index}" for index in range(drivers.shape[2])]
        values = np.concatenate([self.abundances, drivers], axis=2).reshape(replicates * times, -1)
        table = pd.DataFrame(
            np.column_stack([*np.divmod(np.arange(len(values)), times), values]),
            columns=["replicate", "time", *self.species, *covariates],
        )
        return Stream(table, covariates=covariates, shares=False)

    def among(self, species: NDArray[np.intp]) -> "World":
        """The world as seen by someone who counts only these species, in this order."""
        eats = self.eats[np.ix_(species, species)]
        events = None if self.events is None else self.events[..., species]
        meals = None if self.meals is None else self.meals[..., species[:, None], species]
        return World(self.abundances[:, :, species], eats, self.drivers, self.season, events, meals)


def side_by_side(worlds: Sequence[World]) -> World:
    """Their first replicates from the start, so that they share whatever transient they have."""
    times = min(each.abundances.shape[1] for each in worlds)
    abundances = np.concatenate([each.abundances[:1, :times] for each in worlds], axis=2)
    eats = block_diag(*(each.eats for each in worlds)).astype(bool)
    events = [each.events[:, :1, :times] for each in worlds if each.events is not None]
    if len(events) < len(worlds):
        return World(abundances, eats)
    meals, end = np.zeros((2, -(-times // BLOCK), *eats.shape), dtype=np.float32), 0
    for each in worlds:
        own = slice(end, end := end + len(each.eats))
        if each.meals is not None:
            meals[..., own, own] = each.meals[:, : meals.shape[1]] / len(each.abundances)
    return World(abundances, eats, events=np.concatenate(events, axis=3), meals=meals)


def by_block(counts: Array) -> Array:
    """The sums over each `BLOCK` along the first axis."""
    return np.add.reduceat(counts, np.arange(0, len(counts), BLOCK))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def sometimes(rng: Generator, chance: float, low: float, high: float) -> float:
    """`log_uniform` with this chance, and otherwise zero."""
    return log_uniform(rng, low, high) * (rng.random() < chance)
