"""Traits that each individual has a value of, and hands on to its offspring with mutation."""

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ibm.checks import check_keys, real_number
from ibm.columns import heritable_columns
from ibm.parameters import check_species
from ibm.web import FoodWeb

MAX_HERITABLE = 16  # Names, in all species together.
LARGEST = 10**12


@dataclass(frozen=True, kw_only=True)
class Heritable:
    """One table of ``[heritable.SPECIES]``, checked.

    Attributes:
        start: The mean among founders, and among all who arrive or are added later.
        spread: The standard deviation among those.
        mutation: The standard deviation of an offspring about what it inherits.
        min: No value is less.
        max: No value is more.
    """

    start: float
    spread: float = 0.0
    mutation: float = 0.0
    min: float = -LARGEST
    max: float = LARGEST


GivenHeritable = Mapping[str, Mapping[str, Mapping[str, float] | Heritable]]
Heritables = Mapping[str, Mapping[str, Heritable]]


def checked_heritable(given: GivenHeritable | None, web: FoodWeb) -> Heritables:
    """Each species' heritable traits by name, or ValueError naming the one that is unusable."""
    if not isinstance(given, Mapping | None):
        raise ValueError(
            f"heritable must map each species to its traits, not {given!r:.80} "
            "(for mesa.batch_run, put the mapping in a list)"
        )
    checked: dict[str, dict[str, Heritable]] = {}
    for species, own in (given or {}).items():
        check_species(web, species, "heritable")
        if not isinstance(own, Mapping):
            raise ValueError(f"heritable.{species} must map names to tables, not {own!r:.80}")
        if own and species in web.dispersed:
            raise ValueError(f"{species!r} cannot inherit: mutualists carry no trait with its seed")
        for name, table in own.items():
            try:
                checked.setdefault(species, {})[name] = _checked(name, table)
            except ValueError as error:
                raise ValueError(f"heritable.{species}.{name}: {error}") from None
    if len(names := trait_names(checked)) > MAX_HERITABLE:
        raise ValueError(f"there are {len(names)} heritable traits; the limit is {MAX_HERITABLE}")
    if clash := set(web.species) & set(heritable_columns(checked)):
        raise ValueError(f"the species name {min(clash)!r} would collide with a trait's column")
    return {species: checked[species] for species in web.species if species in checked}


def _checked(name: Any, table: Any) -> Heritable:
    is_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    if not is_name or name.startswith("_"):
        raise ValueError("a rule reads it as me.NAME, so give it a name such as body_size")
    table = vars(table) if isinstance(table, Heritable) else table
    if not isinstance(table, Mapping) or "start" not in table:
        raise ValueError(f"it must be a table with start, and perhaps mutation, not {table!r:.80}")
    check_keys(table, [each.name for each in fields(Heritable)])
    least = {"spread": 0, "mutation": 0}
    trait = Heritable(
        **{key: real_number(key, table[key], least.get(key, -LARGEST), LARGEST) for key in table}
    )
    if not trait.min <= trait.start <= trait.max:
        raise ValueError(f"start {trait.start:g} is not between min and max")
    return trait


def trait_names(heritable: Heritables) -> list[str]:
    """The names of all species' traits. A trait's place among them keys its random draws."""
    return sorted({name for own in heritable.values() for name in own})


def first_values(
    heritable: Heritables, species: str, run_key: np.uint64, step: int, cells: np.ndarray
) -> dict[str, np.ndarray]:
    """The traits of founders or newcomers in these cells."""
    from ibm import draws  # It loads Numba, which reading a scenario does not need.

    names, values = trait_names(heritable), {}
    with np.errstate(over="ignore"):
        key = draws.turn_key(run_key, step, draws.FIRST_TRAITS, cells)
        for name, trait in heritable[species].items():
            drawn = trait.start + trait.spread * draws.normal(key, names.index(name))
            values[name] = drawn.clip(trait.min, trait.max)
    return values


def mean_and_sd(values: np.ndarray) -> tuple[float, float]:
    """Those of one trait in one species; NaN if nobody is alive.

    They are rounded, since the engines hold their individuals in different orders.
    """
    if not len(values):
        return np.nan, np.nan
    least = values.min()
    above = values - least
    return float(f"{least + above.mean():.7g}"), float(f"{above.std():.7g}")
