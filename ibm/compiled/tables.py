"""A run's settings as the arrays that the compiled rules read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ibm import draws
from ibm.behaviour import ARGUMENTS, Behaviour
from ibm.columns import EVENTS, INTERVENTIONS, REMOVED
from ibm.compiled.world import BUSY, CHANCES, FIRST_TRAIT, NUMBER, PLACE, RULES, SPECIES
from ibm.heritable import trait_names
from ibm.parameters import CAPTURE, Settings, immigration
from ibm.web import FoodWeb


class Values(NamedTuple):
    """The fields of `WorldState` that drivers change, with a row for each step or one for all."""

    chances: np.ndarray
    species: np.ndarray
    capture_odds: np.ndarray


def codes_of(web: FoodWeb) -> dict[str, int]:
    """The number by which the engine knows each species. Plants have the lowest."""
    return {name: code for code, name in enumerate(web.plants + web.herbivores + web.predators, 1)}


def rules_of(settings: Settings, run_key: np.uint64, counts_bites: bool) -> np.ndarray:
    """An array of one record of `RULES`."""
    web, codes = settings.web, codes_of(settings.web)
    first_link = len(EVENTS) * len(codes)
    first_removed = first_link + len(web.links) + counts_bites * len(web.grazing) + REMOVED
    records = np.zeros(1, dtype=RULES)
    rules = records[0]
    for position, name in enumerate(web.species):
        rules["code"][position], rules["position"][codes[name]] = codes[name], position
        rules["removed_column"][codes[name]] = first_removed + len(INTERVENTIONS) * position
        rules["carries_seed"][codes[name] + BUSY] = name in web.mutualists
    for column, (resource, consumer) in enumerate(web.links, start=first_link):
        rules["link"][codes[consumer], codes[resource]] = column
    # Plants have no diet, so the other half of the table is free for the columns of their bites.
    for column, (plant, grazer) in enumerate(web.grazing, start=first_link + len(web.links)):
        rules["link"][codes[plant], codes[grazer]] = column if counts_bites else 0

    harvested = sorted({codes[name] for (name, _), chance in settings.harvest.items() if chance})
    rules["harvested"][: len(harvested)] = harvested
    values = {
        "run_key": run_key,
        "rows": settings.shape[0],
        "columns": settings.shape[1],
        "walled": settings.habitat is not None,
        "species_count": len(web.species),
        "first_animal": len(web.plants) + 1,
        "handles": any(own.handling_time for own in settings.of.values()),
        "immigrants_feed": settings.immigrants_feed,
        "harvest_halvings": draws.harvest_odds(settings.harvest)[0],
        "harvested_count": len(harvested),
    }
    for field, value in values.items():
        rules[field] = value
    return records


def enter_behaviour(rules: np.void, web: FoodWeb, behaviour: Behaviour, numbered: bool) -> None:
    """Complete the `RULES` with who has rules and cargo. If ``numbered``, everyone has a number."""
    codes, traits = codes_of(web), len(trait_names(behaviour.heritable))
    for species, kind in behaviour.rules:
        rules["own_rules"][codes[species]] |= 1 << list(ARGUMENTS).index(kind)
    rules["inherits"][[codes[species] for species in behaviour.heritable]] = True
    rules["has_cargo"] = np.tile(rules["inherits"] | numbered, 2) | rules["carries_seed"]
    rules["trait_count"], rules["cargo_width"] = traits, cargo_width(web, behaviour, numbered)


def cargo_width(web: FoodWeb, behaviour: Behaviour, numbered: bool) -> int:
    """How many numbers each slot needs beside its energy."""
    if numbered or behaviour.heritable:
        return FIRST_TRAIT + len(trait_names(behaviour.heritable))
    return NUMBER if web.mutualists else 0


def places_of(settings: Settings) -> np.ndarray:
    """A record of `PLACE` for each code and zone."""
    codes = codes_of(settings.web)
    places = np.zeros((len(codes) + 1, settings.zones().stop), dtype=PLACE)
    for name, code in codes.items():
        places["may_enter"][code, settings.open_zones(name)] = True
        places["may_arrive"][code, settings.arrival_zones(name)] = True
    for (name, zone), odds in draws.harvest_odds(settings.harvest)[1].items():
        places["harvest_odds"][codes[name], zone] = odds
    return places


def values_of(settings: Settings, behaviour: Behaviour, driven: Mapping[str, np.ndarray]) -> Values:
    """The values in each step for which ``driven`` has those of some traits."""
    web, codes = settings.web, codes_of(settings.web)
    steps = max(map(len, driven.values()), default=1)
    species = np.zeros((steps, len(codes) + 1), dtype=SPECIES)
    rates = np.zeros((len(codes), steps))
    for name, code in codes.items():
        usual = vars(settings.of[name])
        own = {key: driven.get(f"{name}.{key}", value) for key, value in usual.items()}
        rates[code - 1] = own["immigration_rate"]
        for field, value in _species_values(web, name, own).items():
            species[field][:, code] = value
    rate, admitted = immigration(rates)
    species["admission_odds"][:, 1:] = draws.odds(admitted).T

    first_link = len(EVENTS) * len(codes)
    capture_odds = np.zeros((steps, first_link + len(web.links)), dtype=np.uint64)
    for column, (prey, predator) in enumerate(web.links, start=first_link):
        if prey not in web.plants:
            usual_chance = settings.capture_probability(predator, prey, settings.of[predator])
            chance = driven.get(f"{predator}.{CAPTURE}.{prey}", usual_chance)
            # A rule may give any chance, so no such meeting may be passed over as unlucky.
            capture_odds[:, column] = draws.odds(
                1 if (predator, "capture") in behaviour.rules else chance
            )

    chances = np.zeros(steps, dtype=CHANCES)
    chances["arrival_spacing"] = [draws.arrival_spacing(each) for each in rate.tolist()]
    chances["best_seeding_odds"] = species["seeding_odds"].max(axis=1)
    chances["best_capture_odds"] = capture_odds.max(axis=1)
    return Values(chances, species, capture_odds)


def _species_values(web: FoodWeb, name: str, own: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `SPECIES`. Each value in ``own`` is a number, or one for each step."""
    full, least = own["max_energy"], own["min_energy"]
    kept, growth = 1 - own["living_cost"], 1 + own["synthesis"]
    can_rest = np.all((full * kept >= least) & (full * kept * growth >= full)) and not np.ptp(full)
    mating_energy = own["mating_threshold"] * full
    is_plant, casts_seed = name in web.plants, name not in web.dispersed
    kind = "omnivore" if name in web.predators else "herbivore"
    kind = "mutualist" if name in web.mutualists else kind
    return {
        "max_energy": full,
        "min_energy": least,
        "resting_energy": full if can_rest else np.nan,
        "mating_energy": mating_energy,
        "least_mating_energy": np.min(mating_energy),
        "kept_after_living": kept,
        "growth": growth,
        "mating_cost": own["mating_cost"],
        "herb_fraction": own["herb_fraction"],
        "grazing_efficiency": own[f"{kind}_efficiency"],
        "predator_efficiency": own["predator_efficiency"],
        "sowing_probability": own["sowing_probability"],
        "seed_retention": own["seed_retention"],
        "seeding_odds": draws.odds(own["reproduction_rate"]) if is_plant and casts_seed else 0,
        "handling_time": 0 if is_plant else own["handling_time"],
        "least_starting_energy": np.ceil(2 * least),
        "starting_energy_count": np.floor(full) + 1 - np.ceil(2 * least),
    }
