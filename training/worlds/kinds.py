"""Every kind of world, by name."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from training.worlds import communities, indirect
from training.worlds.births_and_deaths import births_and_deaths, unfed_births_and_deaths
from training.worlds.followers import followers, life_stages, parts, successions
from training.worlds.foragers import foragers
from training.worlds.lattice import (
    four_levels,
    grazers,
    lattice,
    omnivores,
    separate_runs,
    start_ups,
)
from training.worlds.unlinked import sine_waves, trends, unlinked
from training.worlds.wholes import wholes
from training.worlds.world import World

FEW = (2, 2, 2, 2, 3, 3, 3, 4, 4, 5, 6)
SOME = (2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6, 7, 8, 10, 12)
ANY = (*SOME, *SOME, 3, 4, 5, 6, 7, 8, 8, 9, 14, 18, 24)


@dataclass(frozen=True)
class Kind:
    """A family of worlds.

    Attributes:
        make: Simulates one with a given number of species.
        sizes: The numbers of species that are drawn from.
        sparsest: The most rows that a sensible survey would leave between two samples.
    """

    make: Callable[[int, Generator], World]
    sizes: Sequence[int]
    sparsest: int = 1


KINDS = {
    "equations": Kind(communities.equations, ANY),
    "cycles": Kind(communities.cycles, FEW),
    "maturing": Kind(communities.maturing, (2, 2, 2, 2, 2, 3, 3, 4)),
    "driven": Kind(communities.driven, (2, 2, 2, 3, 3, 3, 4, 4, 5, 5, 6)),
    "aliased": Kind(communities.aliased, (2, 2, 2, 3, 3, 4)),
    "field": Kind(communities.field, (*SOME, 7, 8, 9, 14, 16)),
    "generations": Kind(communities.generations, SOME),
    "cultures": Kind(communities.cultures, SOME),
    "lattice": Kind(lattice, (2, 3, 3, 3, 3, 4, 4, 5, 5, 5, 5, 5, 6, 6, 7, 8, 9, 10, 12), 60),
    "omnivores": Kind(omnivores, (3, 3, 3, 3, 4, 5), 60),
    "four levels": Kind(four_levels, (4, 4, 4, 5), 60),
    "start-ups": Kind(start_ups, (2, 3, 3, 3, 4, 5, 5, 5), 30),
    "grazers": Kind(grazers, (2, 2, 2, 2, 2, 2, 3, 4), 60),
    "separate runs": Kind(separate_runs, (2, 3, 3, 3, 3, 4, 5), 30),
    "foragers": Kind(foragers, (2, 3, 3, 3, 3, 3, 3, 4, 4, 5), 12),
    "wholes": Kind(wholes, range(10, 25), 30),
    "births and deaths": Kind(births_and_deaths, ANY, 30),
    "unfed births and deaths": Kind(unfed_births_and_deaths, ANY, 30),
    "competitors": Kind(indirect.competitors, SOME),
    "cyclic competitors": Kind(indirect.cyclic_competitors, (2, *[3] * 9, 4, 4, 5, 5, 6, 8)),
    "one level": Kind(indirect.one_level, FEW),
    "twins": Kind(indirect.twins, FEW),
    "followers": Kind(followers, (*SOME, 2, 3, 4, 5, 6, 16)),
    "parts": Kind(parts, FEW),
    "life stages": Kind(life_stages, FEW),
    "successions": Kind(successions, SOME),
    "strangers": Kind(indirect.strangers, FEW),
    "sine waves": Kind(sine_waves, (2, 2, 2, 2, 3, 3, 4)),
    "trends": Kind(trends, SOME),
    "unlinked": Kind(unlinked, ANY),
}


def random_world(kind: str, seed: int | Sequence[int], species: int | None = None) -> World:
    """A community of one of the `KINDS`, with its species in a random order.

    Args:
        kind: Which simulator plays it out.
        seed: A number, or several. The same seed gives the same world.
        species: How many are counted; by default a random number that suits the kind.
    """
    if kind not in KINDS:
        raise ValueError(f"unknown kind of world {kind!r}; choose from {', '.join(KINDS)}")
    if species is not None and species < 2:
        raise ValueError(f"a world needs 2 species or more, not {species}")
    first, *rest = np.atleast_1d(seed).tolist()
    rng = np.random.default_rng([first, zlib.crc32(kind.encode()), *rest])
    usual = int(rng.choice(KINDS[kind].sizes))
    world = KINDS[kind].make(species or usual, rng)
    return world.among(rng.permutation(len(world.eats)))
