"""Who eats whom."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from ibm.columns import check_species_name

MAX_SPECIES = 127  # The compiled engine keeps a species in seven bits.


@dataclass(frozen=True, init=False, repr=False)
class FoodWeb:
    """A food web without loops.

    Args:
        diets: What each animal eats. Every key is an animal, even one with an empty list, and
            every other name is a plant.
        species: The order of the stream's columns. It may add plants that nobody eats. By default
            species are ordered from the bottom of the web up.

    Attributes:
        species: All names.
        plants: The species that eat nothing and grow.
        herbivores: The animals that eat no animal.
        predators: The animals that eat at least one animal.
        links: The (resource, consumer) pairs.

    Raises:
        ValueError: The web has a loop, or a name is unknown, repeated or unusable.
    """

    species: tuple[str, ...]
    plants: tuple[str, ...]
    herbivores: tuple[str, ...]
    predators: tuple[str, ...]
    links: tuple[tuple[str, str], ...]

    def __init__(
        self, diets: Mapping[str, Sequence[str]], *, species: Sequence[str] | None = None
    ) -> None:
        if not isinstance(diets, Mapping):
            raise ValueError(f"diets must map each animal to a list of its foods, not {diets!r}")
        diets = {
            animal: _names(diets[animal], f"the diet of {animal!r}")
            for animal in _names(diets, "diets")
        }
        order = _bottom_up(diets)
        if species is not None:
            listed = _names(species, "species")
            if unknown := [name for name in order if name not in listed]:
                raise ValueError(f"unknown species {unknown[0]!r}: the species are {list(listed)}")
            order = listed
        if not 1 <= len(order) <= MAX_SPECIES:
            raise ValueError(f"a food web needs 1 to {MAX_SPECIES} species, not {len(order)}")

        animals = [name for name in order if name in diets]
        predators = [name for name in animals if any(food in diets for food in diets[name])]
        fields = {
            "species": order,
            "plants": [name for name in order if name not in diets],
            "herbivores": [name for name in animals if name not in predators],
            "predators": predators,
            "links": [(food, name) for food in order for name in animals if food in diets[name]],
        }
        for field, names in fields.items():
            object.__setattr__(self, field, tuple(names))

    def __repr__(self) -> str:
        diets = {
            animal: [resource for resource, consumer in self.links if consumer == animal]
            for animal in self.species
            if animal not in self.plants
        }
        return f"FoodWeb({diets!r}, species={list(self.species)!r})"


def _names(names: Iterable[str], place: str) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ValueError(f"{place} must be a list of names, not {names!r}")
    # A set has no order of its own, and the order of species decides what a seed gives.
    names = tuple(sorted(names, key=str) if isinstance(names, set | frozenset) else names)
    if len(names) > MAX_SPECIES:
        raise ValueError(f"{place} names {len(names)} species; the limit is {MAX_SPECIES}")
    for name in names:
        check_species_name(name)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{place} names {repeated[0]!r} more than once")
    return names


def _bottom_up(diets: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Order species by the longest chain below them, and then by first mention."""
    level: dict[str, int] = {}
    try:
        for name in TopologicalSorter(diets).static_order():
            foods = [level[food] for food in diets.get(name, ())]
            level[name] = 1 + max(foods, default=0) if name in diets else 0
    except CycleError as error:
        loop = " eats ".join(repr(name) for name in reversed(error.args[1]))
        raise ValueError(f"the food web has a feeding loop: {loop}") from None
    mentioned = dict.fromkeys([*diets, *(food for foods in diets.values() for food in foods)])
    return tuple(sorted(mentioned, key=level.__getitem__))
