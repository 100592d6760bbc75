"""The individuals that a run starts with, and those that an intervention adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ibm.checks import whole_number
from ibm.parameters import Settings, check_species, starting_energies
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
    species = np.full((settings.cells, 2), NOBODY, dtype=np.int8)
    if abundances is None:
        _fill_by_occupancy(species, settings, rng)
    elif settings.habitat is None:
        _scatter(species, web, checked_abundances(settings, abundances), rng)
    else:
        _scatter_on_map(species, settings, checked_abundances(settings, abundances), rng)
    usual = starting_energies(parameters)
    energy = _draw_energies(usual, species.shape, rng)
    for index, name in enumerate(web.species):
        if (own := starting_energies(settings.of[name])) != usual:
            theirs = species == index
            energy[theirs] = _draw_energies(own, (int(theirs.sum()),), rng)
    return Founders(species, energy)


def draw_newcomers(
    settings: Settings,
    name: str,
    count: int,
    slots: np.ndarray,
    zones: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The cells and energies of individuals to add at random, or ValueError if they do not fit.

    ``slots`` is laid out as in `Founders`, and they are entered in it. ``zones`` is by cell.
    """
    web = settings.web
    slots.sort(axis=1)  # The engines keep a lone individual in different slots.
    free = (slots == NOBODY) & np.isin(zones, settings.open_zones(name))[:, None]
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


def _indices(web: FoodWeb, names: Sequence[str]) -> np.ndarray:
    return np.array([web.species.index(name) for name in names], dtype=np.int8)


def _fill_by_occupancy(slots: np.ndarray, settings: Settings, rng: np.random.Generator) -> None:
    web, zones = settings.web, settings.first_zones()
    open_zones = {name: settings.open_zones(name) for name in web.species}
    for zone in settings.zones():
        here = zones == zone
        plants, animals = (
            _indices(web, [name for name in names if zone in open_zones[name]])
            for names in (web.plants, 2 * web.herbivores + web.predators)
        )
        if len(plants):
            slots[:, 0][here] = rng.choice(plants, here.sum())
        if len(animals):
            here[here.copy()] = rng.random(here.sum()) < settings.parameters.occupancy
            slots[:, 1][here] = rng.choice(animals, here.sum())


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


def _scatter_on_map(
    slots: np.ndarray, settings: Settings, counts: np.ndarray, rng: np.random.Generator
) -> None:
    """Those with the least room go first: plants, and species that are barred from regions."""
    web, zones = settings.web, settings.first_zones()
    cells = np.bincount(zones)
    room = {name: cells[settings.open_zones(name)].sum() for name in web.species}
    for name in sorted(web.species, key=lambda name: (name not in web.plants, room[name])):
        try:
            draw_newcomers(settings, name, counts[web.species.index(name)], slots, zones, rng)
        except ValueError as error:
            raise ValueError(f"the abundances do not fit on the map: {error}") from None
    plant_above = np.isin(slots[:, 1], _indices(web, web.plants))
    slots[plant_above] = slots[plant_above, ::-1]


def checked_abundances(settings: Settings, abundances: Mapping[str, int]) -> np.ndarray:
    """The count of each of the web's species, or ValueError if they cannot be placed."""
    web, habitat = settings.web, settings.habitat
    cells = int(np.count_nonzero(habitat.zones)) if habitat else settings.cells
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
