"""The values that the rules read: the model's parameters, and each species' traits.

A *trait* is a species' own value of a parameter. In a flat list of settings it is named
``SPECIES.PARAMETER``, or ``PREDATOR.capture_probability.PREY`` for one link.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from ibm.checks import real_number, suggestion, whole_number
from ibm.habitat import Habitat
from ibm.maps import MAX_SIDE
from ibm.web import FoodWeb

MAX_STEPS = 1_000_000_000

# Every parameter that is not listed here is a fraction or a probability.
_RANGES = {
    "size": (1, MAX_SIDE),
    "max_energy": (1, 1_000_000),
    "min_energy": (0, 1_000_000),
    "synthesis": (0, 1_000_000),
    "handling_time": (0, MAX_STEPS),
}
_WHOLE = ("size", "handling_time")
STARTING_PARAMETERS = ("size", "occupancy")
LEAST_SOWING_PROBABILITY = 0.1  # Below this a mutualist has lost its seed.

Traits = Mapping[str, Mapping[str, Any]]
CAPTURE = "capture_probability"
# Who can have each trait. The other parameters describe the world.
BEARERS = {
    "max_energy": "any species",
    "min_energy": "any species",
    "living_cost": "any species",
    "immigration_rate": "any species",
    "synthesis": "a plant",
    "reproduction_rate": "a plant that no mutualist eats",
    "mating_threshold": "an animal",
    "mating_cost": "an animal",
    "handling_time": "an animal",
    "herb_fraction": "an animal that eats a plant",
    "herbivore_efficiency": "a herbivore that eats a plant and carries no seed",
    "omnivore_efficiency": "a predator that eats a plant",
    "predator_efficiency": "a predator",
    CAPTURE: "a predator",
    "mutualist_efficiency": "a mutualist",
    "sowing_probability": "a mutualist",
    "seed_retention": "a mutualist",
}


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything about a run except the web, the seed and the starting abundances.

    Attributes:
        size: Cells along each side of the torus. A habitat map has its own shape.
        occupancy: Probability that a cell starts with an animal.
        max_energy: The most energy that growth or feeding can give.
        min_energy: An individual with less than this dies.
        living_cost: Fraction of its energy that an individual loses each turn.
        synthesis: Fraction of its energy that a plant gains each turn.
        mating_threshold: An animal mates above this fraction of `max_energy`.
        mating_cost: Fraction of its energy that each parent loses.
        reproduction_rate: Probability that a plant casts a seed in its turn (RR).
        immigration_rate: Probability that an immigrant arrives, per cell and step (IR).
        herb_fraction: The largest bite of a plant, as a fraction of the plant's `max_energy`.
        herbivore_efficiency: Fraction of a bite that a herbivore gains.
        omnivore_efficiency: Fraction of a bite that a grazing predator gains.
        predator_efficiency: Fraction of its prey's energy that a predator gains.
        capture_probability: Probability that a meeting of predator and prey ends in a kill.
        handling_time: Steps after a meal during which an animal cannot feed.
        mutualist_efficiency: Fraction of a bite that a mutualist gains.
        sowing_probability: A mutualist's chance of sowing a seed that it has just taken.
        seed_retention: The factor on that chance in each of its turns.

    Raises:
        ValueError: A value is not a number in its range. The message names the parameter.
    """

    size: int = 200
    occupancy: float = 0.4
    max_energy: float = 20.0
    min_energy: float = 3.0
    living_cost: float = 0.01
    synthesis: float = 0.1
    mating_threshold: float = 0.5
    mating_cost: float = 0.2
    reproduction_rate: float = 0.1
    immigration_rate: float = 1e-4
    herb_fraction: float = 1.0
    herbivore_efficiency: float = 0.8
    omnivore_efficiency: float = 0.4
    predator_efficiency: float = 0.2
    capture_probability: float = 0.4
    handling_time: int = 0
    mutualist_efficiency: float = 0.25
    sowing_probability: float = 0.8
    seed_retention: float = 0.9

    def __post_init__(self) -> None:
        for each in fields(self):
            value = checked_parameter(each.name, getattr(self, each.name), each.name)
            object.__setattr__(self, each.name, value)
        if not starting_energies(self):
            raise ValueError(
                "starting energies are whole numbers from 2 × min_energy to max_energy, and there "
                f"is none with min_energy {self.min_energy:g} and max_energy {self.max_energy:g}"
            )


def checked_parameter(parameter: str, value: Any, name: str) -> float:
    """Return a value of a parameter in its type, or refuse it as ``name``."""
    check = whole_number if parameter in _WHOLE else real_number
    return check(name, value, *_RANGES.get(parameter, (0, 1)))


def starting_energies(parameters: Parameters) -> range:
    """The energies that a founder, seedling or immigrant can have."""
    return range(math.ceil(2 * parameters.min_energy), math.floor(parameters.max_energy) + 1)


PARAMETERS = tuple(each.name for each in fields(Parameters))


@dataclass(frozen=True)
class Settings:
    """All that decides what happens in a step, apart from chance.

    Attributes:
        web: Who eats whom.
        parameters: The values of every species that has none of its own.
        traits: Each species' own values. Set them through `with_traits` or `changed`.
        harvest: For a species and a zone of the habitat, each individual's chance of being removed
            in a step.
        excluded: Each species and zone into which it may not immigrate.
        habitat: The map; None for a torus, which is all zone 1.
        immigrants_feed: Whether an animal that arrives may bite or kill whoever is there.
        of: Each species' parameters. It is ``parameters`` itself for one without traits.
    """

    web: FoodWeb
    parameters: Parameters
    traits: Traits = field(default_factory=dict)
    harvest: Mapping[tuple[str, int], float] = field(default_factory=dict)
    excluded: frozenset[tuple[str, int]] = frozenset()
    habitat: Habitat | None = None
    immigrants_feed: bool = False
    of: Mapping[str, Parameters] = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.habitat is not None:
            self._check_habitat(self.habitat)
        of = dict.fromkeys(self.web.species, self.parameters)
        for species, own in self.traits.items():
            numbers = {name: value for name, value in own.items() if not isinstance(value, Mapping)}
            try:
                of[species] = replace(self.parameters, **numbers)
            except ValueError as error:
                raise ValueError(f"for {species!r}, {error}") from None
        object.__setattr__(self, "of", of)

    def _check_habitat(self, habitat: Habitat) -> None:
        if self.parameters.size != Parameters.size:
            raise ValueError(f"size does not apply to {self.extent}")
        for name in habitat.barred:
            check_species(self.web, name, "barred")
            if not self.open_zones(name):
                raise ValueError(f"{name!r} is barred from every region; take it out of the web")

    @property
    def shape(self) -> tuple[int, int]:
        """The world's rows and columns."""
        return self.habitat.shape if self.habitat else (self.parameters.size,) * 2

    @property
    def cells(self) -> int:
        """How many the world has, with habitat or without."""
        return math.prod(self.shape)

    @property
    def extent(self) -> str:
        """The world's size, for a message."""
        rows, columns = self.shape
        return f"a map of {rows:,} × {columns:,} cells" if self.habitat else f"size {rows:,}"

    def zones(self, region: str | None = None) -> range:
        """The zone of a region, or without one all the zones of the habitat."""
        if region is None:
            return range(1, 1 + max(1, len(self.habitat.regions) if self.habitat else 0))
        if self.habitat is None:
            raise ValueError(f"region {region!r} needs a habitat map with regions")
        return range(zone := self.habitat.zone(region), zone + 1)

    def open_zones(self, species: str) -> list[int]:
        """The zones in which a species may be."""
        barred = self.habitat.barred.get(species, ()) if self.habitat else ()
        closed = {zone for region in barred for zone in self.zones(region)}
        return [zone for zone in self.zones() if zone not in closed]

    def arrival_zones(self, species: str) -> list[int]:
        """The zones into which a species may immigrate."""
        return [zone for zone in self.open_zones(species) if (species, zone) not in self.excluded]

    def first_zones(self) -> np.ndarray:
        """Each cell's zone at the start, row after row. Do not write to it."""
        if self.habitat is None:
            return np.broadcast_to(np.uint8(1), self.cells)
        return self.habitat.zones.ravel()

    def with_traits(self, traits: Traits | None) -> Self:
        """A copy with these traits too, or ValueError naming the one that is unusable."""
        return self.changed(flat_traits(self.web, traits))

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A copy with other values, each named as a parameter or as a trait."""
        shared: dict[str, Any] = {}
        traits = {species: dict(own) for species, own in self.traits.items()}
        for name, value in flattened(values).items():
            species, parameter, prey = self.address(name)
            value = self.checked_value(name, value)
            if species is None:
                shared[parameter] = value
                continue
            own = traits.setdefault(species, {})
            if prey is not None:
                others = own.get(CAPTURE, {})
                if not isinstance(others, Mapping):
                    others = dict.fromkeys(prey_of(self.web, species), others)
                value = {**others, prey: value}
            own[parameter] = value
        parameters = replace(self.parameters, **shared) if shared else self.parameters
        return replace(self, parameters=parameters, traits=traits)

    def checked_value(self, name: str, value: Any) -> float:
        """A value for a parameter or a trait, or ValueError if it is out of range."""
        return checked_parameter(self.address(name)[1], value, name)

    def value(self, name: str) -> float:
        """What holds for a parameter or a trait, named as for `changed`."""
        species, parameter, prey = self.address(name)
        if species is not None and prey is not None:
            return self.capture_probability(species, prey, self.of[species])
        return getattr(self.parameters if species is None else self.of[species], parameter)

    def capture_probability(self, predator: str, prey: str, own: Parameters) -> float:
        """The chance for this link if it has one, or else that in the predator's parameters."""
        by_prey = self.traits.get(predator, {}).get(CAPTURE)
        if isinstance(by_prey, dict) and prey in by_prey:
            return float(by_prey[prey])
        return own.capture_probability

    def address(self, name: str) -> tuple[str | None, str, str | None]:
        """The species, the parameter and the prey that a name means, or ValueError."""
        if name in PARAMETERS:
            return None, name, None
        owners = [each for each in self.web.species if name.startswith(f"{each}.")]
        if not owners and (shared := name.partition(".")[0]) in PARAMETERS:
            raise ValueError(f"{shared} is one number; a species' own is SPECIES.{shared}")
        if not owners and "." in name:
            species = name.rpartition(f".{CAPTURE}.")[0] or name.rpartition(".")[0]
            check_species(self.web, species, name)
        if not owners:
            hint = suggestion(name, list(PARAMETERS), "parameters")
            raise ValueError(f"unknown parameter {name!r}: {hint}")
        species = max(owners, key=len)
        parameter, _, prey = name[len(species) + 1 :].partition(".")
        possible = possible_traits(self.web, species)
        if parameter in BEARERS and parameter not in possible:
            raise ValueError(
                f"{name} cannot apply: {parameter} is a trait of {BEARERS[parameter]}, which "
                f"{species!r} is not"
            )
        if parameter in PARAMETERS and parameter not in BEARERS:
            raise ValueError(f"{name} cannot apply: {parameter} describes the world, not a species")
        if parameter not in possible:
            raise ValueError(f"unknown trait {name!r}: {suggestion(parameter, possible, 'traits')}")
        if prey and parameter != CAPTURE:
            raise ValueError(f"{species}.{parameter} is one number; only {CAPTURE} differs by prey")
        if prey and prey not in (hunted := prey_of(self.web, species)):
            raise ValueError(f"{name} cannot apply: {species!r} hunts only {hunted}")
        return species, parameter, prey or None


def immigration(rates: Any) -> tuple[Any, Any]:
    """The rate at which immigrants are drawn, and the share let in of each species.

    Args:
        rates: Each species' ``immigration_rate``, along the first axis.
    """
    highest = np.max(rates, axis=0)
    return highest, np.divide(rates, np.where(highest, highest, 1))


def nearest_usable(traits: Mapping[str, np.ndarray], settings: Settings) -> dict[str, np.ndarray]:
    """Series of traits' values, held within their ranges and leaving a starting energy."""
    usable = {}
    for name, values in traits.items():
        parameter = settings.address(name)[1]
        values = values.round() if parameter in _WHOLE else values
        usable[name] = values.clip(*_RANGES.get(parameter, (0, 1)))
    for species, own in settings.of.items():
        least, most = f"{species}.min_energy", f"{species}.max_energy"
        if usable.keys() & {least, most}:
            limit = np.floor(usable.get(most, own.max_energy)) / 2
            usable[least] = np.minimum(usable.get(least, own.min_energy), limit)
    return usable


def parameters_in_use(web: FoodWeb | None, parameters: Parameters) -> dict[str, float]:
    """The parameters by name, without those of mutualists if the web has none."""
    return {
        name: value
        for name, value in vars(parameters).items()
        if (web and web.mutualists) or BEARERS.get(name) != "a mutualist"
    }


def possible_traits(web: FoodWeb, species: str) -> list[str]:
    """The parameters that have an effect on a species."""
    grazes = any(food in web.plants for food, consumer in web.links if consumer == species)
    is_a = {
        "any species": True,
        "a plant": species in web.plants,
        "a plant that no mutualist eats": species in web.plants and species not in web.dispersed,
        "an animal": species not in web.plants,
        "an animal that eats a plant": grazes,
        "a herbivore that eats a plant and carries no seed": (
            grazes and species in web.herbivores and species not in web.mutualists
        ),
        "a mutualist": species in web.mutualists,
        "a predator that eats a plant": grazes and species in web.predators,
        "a predator": species in web.predators,
    }
    return [name for name, bearer in BEARERS.items() if is_a[bearer]]


def prey_of(web: FoodWeb, species: str) -> list[str]:
    """The animals that a species eats."""
    return [food for food, eater in web.links if eater == species and food not in web.plants]


def flat_traits(web: FoodWeb, traits: Traits | None) -> dict[str, Any]:
    """Traits by species as a flat list of settings."""
    if not isinstance(traits, Mapping | None):
        raise ValueError(
            f"traits must map each species to its own values, not {traits!r} "
            "(for mesa.batch_run, put the mapping in a list)"
        )
    for species, own in (traits or {}).items():
        check_species(web, species, "traits")
        if not isinstance(own, Mapping):
            raise ValueError(f"the traits of {species!r} must map names to values, not {own!r}")
    return flattened(traits or {})


def flattened(values: Mapping[str, Any]) -> dict[str, Any]:
    """Nested mappings as one, with dots between the keys."""

    def leaves(prefix: str, nested: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in nested.items():
            if isinstance(value, Mapping):
                yield from leaves(f"{prefix}{key}.", value)
            else:
                yield f"{prefix}{key}", value

    return dict(leaves("", values))


def check_species(web: FoodWeb, name: object, place: str) -> None:
    """Refuse a species that the web lacks."""
    if name not in web.species:
        raise ValueError(
            f"{place} names the unknown species {name!r}: the species are {list(web.species)}"
        )
