"""The values that the rules read: the model's parameters, and each species' traits.

A *trait* is a species' own value of a parameter. In a flat list of settings it is named
``SPECIES.PARAMETER``, or ``PREDATOR.capture_probability.PREY`` for one link.
"""

import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, Self

from ibm.web import FoodWeb

MAX_SIZE = 40_000  # Slots are numbered in 32 bits.
MAX_STEPS = 1_000_000_000

# Every parameter that is not listed here is a fraction or a probability.
_RANGES = {
    "size": (1, MAX_SIZE),
    "max_energy": (1, 1_000_000),
    "min_energy": (0, 1_000_000),
    "synthesis": (0, 1_000_000),
    "handling_time": (0, MAX_STEPS),
}
_WHOLE = ("size", "handling_time")

Traits = Mapping[str, Mapping[str, Any]]
CAPTURE = "capture_probability"
# Who can have each trait. The other parameters describe the world.
BEARERS = {
    "max_energy": "any species",
    "min_energy": "any species",
    "living_cost": "any species",
    "immigration_rate": "any species",
    "synthesis": "a plant",
    "reproduction_rate": "a plant",
    "mating_threshold": "an animal",
    "mating_cost": "an animal",
    "handling_time": "an animal",
    "herb_fraction": "an animal that eats a plant",
    "herbivore_efficiency": "a herbivore that eats a plant",
    "omnivore_efficiency": "a predator that eats a plant",
    "predator_efficiency": "a predator",
    CAPTURE: "a predator",
}


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything about a run except the web, the seed and the starting abundances.

    Attributes:
        size: Cells along each side of the torus.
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


def real_number(name: str, value: Any, low: int, high: int) -> float:
    """Return `value` as a float, or refuse it by name."""
    if not _is_number(value) or not low <= value <= high:
        raise ValueError(f"{name} must be a number from {low:,} to {high:,}, not {value!r}")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it by name."""
    if not _is_number(value) or not low <= value <= high or value != int(value):
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


PARAMETERS = tuple(each.name for each in fields(Parameters))


@dataclass(frozen=True)
class Settings:
    """All that decides what happens in a step, apart from chance.

    Attributes:
        web: Who eats whom.
        parameters: The values of every species that has none of its own.
        traits: Each species' own values. Set them through `with_traits` or `changed`.
        harvest: For a species, each individual's chance of being removed in a step.
        excluded: The species that may not immigrate.
        of: Each species' parameters. It is ``parameters`` itself for one without traits.
    """

    web: FoodWeb
    parameters: Parameters
    traits: Traits = field(default_factory=dict)
    harvest: Mapping[str, float] = field(default_factory=dict)
    excluded: frozenset[str] = frozenset()
    of: Mapping[str, Parameters] = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        of = dict.fromkeys(self.web.species, self.parameters)
        for species, own in self.traits.items():
            numbers = {name: value for name, value in own.items() if not isinstance(value, Mapping)}
            try:
                of[species] = replace(self.parameters, **numbers)
            except ValueError as error:
                raise ValueError(f"for {species!r}, {error}") from None
        object.__setattr__(self, "of", of)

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

    def immigration(self) -> tuple[float, list[float]]:
        """The rate at which immigrants are drawn, and the share let in of each species."""
        rates = {name: own.immigration_rate for name, own in self.of.items()}
        highest = max(rates.values())
        return highest, [
            rate / highest if rate and name not in self.excluded else 0.0
            for name, rate in rates.items()
        ]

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


def possible_traits(web: FoodWeb, species: str) -> list[str]:
    """The parameters that have an effect on a species."""
    grazes = any(food in web.plants for food, consumer in web.links if consumer == species)
    is_a = {
        "any species": True,
        "a plant": species in web.plants,
        "an animal": species not in web.plants,
        "an animal that eats a plant": grazes,
        "a herbivore that eats a plant": grazes and species in web.herbivores,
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


def suggestion(name: str, known: list[str], kind: str) -> str:
    """The nearest of the known names, or all of them."""
    close = difflib.get_close_matches(name, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"the {kind} are {', '.join(known)}"
