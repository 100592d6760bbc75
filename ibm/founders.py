"""The individuals that a run starts with, and those that an intervention adds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ibm.parameters import Settings, check_species, starting_energies, whole_number
from ibm.web import FoodWeb

NOBODY = -1


@dataclass(frozen=True)
class Founders:
    """Two slots for each cell, as arrays of shape (cells, 2), the lower slot first.

    Attributes:
        species: An index into the web's species, or `NOBODY`. Plants are in lower slots.
        energy: The energy of whoever is in the slot.
    """

    species: np.ndarray
    energy: np.ndarray


def draw_founders(
    settings: Settings, abundances: Mapping[str, int] | None, rng: np.random.Generator
) -> Founders:
    """Fill the world by `occupancy`, or with the given number of each species."""
    web, parameters = settings.web, settings.parameters
    species = np.full((parameters.size**2, 2), NOBODY, dtype=np.int8)
    if abundances is None:
        _fill_by_occupancy(species, web, parameters.occupancy, rng)
    else:
        _scatter(species, web, checked_abundances(web, abundances, len(species)), rng)
    usual = starting_energies(parameters)
    energy = _draw_energies(usual, species.shape, rng)
    for index, name in enumerate(web.species):
        if (own := starting_energies(settings.of[name])) != usual:
            theirs = species == index
            energy[theirs] = _draw_energies(own, (int(theirs.sum()),), rng)
    return Founders(species, energy)


def draw_newcomers(
    settings: Settings, name: str, count: int, slots: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The cells and energies of individuals to add at random, or ValueError if they do not fit.

    ``slots`` is laid out as in `Founders`, and they are entered in it.
    """
    web = settings.web
    slots.sort(axis=1)  # The engines keep a lone individual in different slots.
    free = slots == NOBODY
    if name in web.plants:
        free[:, 1] = False
        free[np.isin(slots[:, 1], _indices(web, web.plants))] = False
    places = np.flatnonzero(free)
    if count > len(places):
        raise ValueError(f"there is room for {len(places):,} more of {name!r}, not for {count:,}")
    chosen = rng.choice(places, count, replace=False)
    np.put(slots, chosen, web.species.index(name))
    return chosen // 2, _draw_energies(starting_energies(settings.of[name]), (count,), rng)


def _draw_energies(energies: range, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.integers(energies.start, energies.stop, shape, np.int32)


def _indices(web: FoodWeb, names: tuple[str, ...]) -> np.ndarray:
    return np.array([web.species.index(name) for name in names], dtype=np.int8)


def _fill_by_occupancy(
    slots: np.ndarray, web: FoodWeb, occupancy: float, rng: np.random.Generator
) -> None:
    if web.plants:
        slots[:, 0] = rng.choice(_indices(web, web.plants), len(slots))
    if animals := 2 * web.herbivores + web.predators:
        occupied = rng.random(len(slots)) < occupancy
        slots[occupied, 1] = rng.choice(_indices(web, animals), occupied.sum())


def _scatter(slots: np.ndarray, web: FoodWeb, counts: np.ndarray, rng: np.random.Generator) -> None:
    plants = _indices(web, web.plants)
    plants = np.repeat(plants, counts[plants])
    slots[rng.choice(len(slots), len(plants), replace=False), 0] = plants

    animals = _indices(web, web.herbivores + web.predators)
    animals = np.repeat(animals, counts[animals])
    free = slots == NOBODY
    filling = np.full(free.sum(), NOBODY, dtype=np.int8)
    filling[: len(animals)] = animals
    slots[free] = rng.permutation(filling)


def checked_abundances(web: FoodWeb, abundances: Mapping[str, int], cells: int) -> np.ndarray:
    """The count of each of the web's species, or ValueError if they cannot be placed."""
    if not isinstance(abundances, Mapping):
        raise ValueError(
            f"abundances must map species to counts, not {abundances!r} "
            "(for mesa.batch_run, put the mapping in a list)"
        )
    for name in abundances:
        check_species(web, name, "abundances")
    counts = {
        name: whole_number(f"the abundance of {name!r}", abundances.get(name, 0), 0, 2 * cells)
        for name in web.species
    }
    plants, total = sum(counts[name] for name in web.plants), sum(counts.values())
    if plants > cells or total > 2 * cells:
        raise ValueError(
            f"abundances asks for {plants:,} plants and {total:,} individuals in all, but a "
            f"world of this size holds at most {cells:,} and {2 * cells:,}"
        )
    return np.array(list(counts.values()))
