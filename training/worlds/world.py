"""A simulated community whose links are known, and the draws that every kind of world uses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from inference.stream import Array, Stream

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class World:
    """True abundances at times 0, 1, 2, …, and who eats whom.

    Attributes:
        abundances: Shape ``(replicates, times, species)``.
        eats: Whether the row's species eats the column's.
        drivers: Conditions that a survey could record, ``(replicates, times, drivers)``.
        season: The period of the seasons, if there are any.
    """

    abundances: Array
    eats: Mask
    drivers: Array | None = None
    season: float | None = None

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
        return World(self.abundances[:, :, species], eats, self.drivers, self.season)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def sometimes(rng: Generator, chance: float, low: float, high: float) -> float:
    """`log_uniform` with this chance, and otherwise zero."""
    return log_uniform(rng, low, high) * (rng.random() < chance)
