"""What the app lets a user set, as typed and as a scenario."""

import math
from collections.abc import Mapping

from ibm.checks import whole_number
from ibm.columns import stream_columns
from ibm.drivers import check_long_enough
from ibm.parameters import (
    CAPTURE,
    PARAMETERS,
    flattened,
    parameters_in_use,
    possible_traits,
    prey_of,
)
from scenarios.scenario import Scenario
from scenarios.scenario_file import load_scenario

BUILT_IN = (
    "two-species",
    "food-chain",
    "five-species",
    "omnivore",
    "keystone",
    "sixty-species",
    "reserve",
    "wariness",
)
MAX_STEPS = 200_000
MAX_VALUES = 40_000_000  # in a stream, which is about 400 MB
MAX_SIZE = {"compiled": 1000, "agents": 200}
MAX_MAP = {"compiled": 10_000_000, "agents": 40_000}  # cells

WEB_SEED = "random_web.seed"  # While it is empty, the run's seed draws the web.
GENERATOR_LABELS = {
    "random_web.species": "Species",
    "random_web.connectance": "Connectance",
    "random_web.mutualism": "Mutualism (share)",
    WEB_SEED: "Web's seed",
    "random_web.min_plants": "Min. plants",
    "random_web.min_primary_consumers": "Min. primary cons.",
    "random_web.min_top_predators": "Min. top predators",
}
LABELS = {
    "size": "Size (cells a side)",
    "seed": "Seed",
    "reproduction_rate": "Reproduction rate",
    "immigration_rate": "Immigration rate",
    "capture_probability": "Capture probability",
    "handling_time": "Handling time",
    "living_cost": "Living cost",
    "mating_cost": "Mating cost",
    "herbivore_efficiency": "Herbivore efficiency",
    "predator_efficiency": "Predator efficiency",
    "mutualist_efficiency": "Mutualist efficiency",
    "sowing_probability": "Sowing probability",
    "discard": "Transient (steps)",
    "steps": "Full run (steps)",
}


def offered_scenarios(first: str) -> dict[str, Scenario]:
    """The scenarios of the menu, by file or built-in name, with ``first`` in front."""
    offered = {source: load_scenario(source) for source in dict.fromkeys([first, *BUILT_IN])}
    if offered[first].web is None or offered[first].steps is None:
        raise ValueError(f"scenario {first!r} has no [web] and steps, so there is nothing to watch")
    with_settings(offered[first], typed_settings(offered[first])).with_code_loaded()
    return offered


def field_labels(scenario: Scenario) -> dict[str, str]:
    """The fields that apply: a map has no size, and a series or a rule replaces a parameter."""
    unused = {driver.parameter for driver in scenario.drivers.values() if driver.replaces}
    if scenario.habitat:
        unused.add("size")
    hunting = [name for name, own in scenario.rules.items() if "capture" in own]
    if hunting and set(hunting) == set(scenario.settings().web.predators):
        unused.add(CAPTURE)
    if scenario.random_web is None:
        unused |= GENERATOR_LABELS.keys()
        unused |= set(PARAMETERS) - parameters_in_use(scenario.web, scenario.parameters).keys()
    labels = GENERATOR_LABELS | _behaviour_labels(scenario) | LABELS
    return {name: label for name, label in labels.items() if name not in unused}


def _behaviour_labels(scenario: Scenario) -> dict[str, str]:
    """The constants of the rules, and how each heritable trait starts and mutates."""
    return {
        name: name.partition(".")[2]
        for name in scenario.behaviour_values()
        if name.startswith("rules.") or name.endswith((".start", ".mutation"))
    }


def typed_settings(scenario: Scenario) -> dict[str, str]:
    """The text that each field starts with."""
    own = {"seed": scenario.seed, "discard": math.ceil(scenario.discard)}
    shown = {
        name: own[name] if name in own else scenario.value(name) for name in field_labels(scenario)
    }
    shown |= {"engine": scenario.engine, **flattened(scenario.traits)}
    return {
        name: "" if value is None else str(value).removesuffix(".0")
        for name, value in shown.items()
    }


def typed_traits(scenario: Scenario, typed: Mapping[str, str]) -> list[str]:
    """The fields that are traits, with a predator's own capture before that of each prey."""
    others = {"engine", *GENERATOR_LABELS, *LABELS, *_behaviour_labels(scenario)}
    return sorted(typed.keys() - others)


def trait_names(scenario: Scenario) -> list[str]:
    """Every trait that can have a field, with a predator's own capture before that of each prey."""
    web = scenario.settings().web
    return [
        f"{species}.{trait}"
        for species in web.species
        for trait in (
            *possible_traits(web, species),
            *(f"{CAPTURE}.{prey}" for prey in prey_of(web, species)),
        )
    ]


def with_trait(typed: Mapping[str, str], name: str, value: str) -> dict[str, str]:
    """The fields with one more. As with ``--set``, a value for all prey replaces those for each."""
    others = {each: its for each, its in typed.items() if not each.startswith(f"{name}.")}
    return others | {name: value}


def with_settings(scenario: Scenario, typed: Mapping[str, str]) -> Scenario:
    """The scenario with what was typed. A trait whose field is empty is dropped.

    Raises:
        ValueError: It names the field that is wrong.
    """
    labels = field_labels(scenario)
    if scenario.draws_webs and not typed[WEB_SEED].strip():
        del labels[WEB_SEED]
    numbers = {name: _number(label, typed[name]) for name, label in labels.items()}
    engine = typed["engine"]
    if scenario.habitat is None:
        whole_number(f"with the {engine} engine, the size", numbers["size"], 1, MAX_SIZE[engine])
    elif (settings := scenario.settings()).cells > MAX_MAP[engine]:
        raise ValueError(
            f"this is {settings.extent}, and with the {engine} engine the app takes "
            f"{MAX_MAP[engine]:,} in all; foodweb simulate takes more"
        )
    steps = whole_number("the full run", numbers["steps"], 1, MAX_STEPS)
    check_long_enough(scenario.drivers, steps)
    numbers["seed"] = whole_number("the seed", numbers["seed"], 0, 2**64)
    numbers["discard"] = whole_number("the transient", numbers["discard"], 0, steps - 1)
    filled = [name for name in typed_traits(scenario, typed) if typed[name].strip()]
    numbers |= {name: _number(name, typed[name]) for name in filled}
    return scenario.changed(engine=engine, traits={}, **numbers)


def step_limit(scenario: Scenario) -> tuple[int, str]:
    """The most steps that the app can run, and the reason."""
    web = scenario.settings().web
    bitten = web.bitten(scenario.count_bites)
    columns = stream_columns(web.species, web.links, intervened=True, bitten=bitten)
    affordable = round(MAX_VALUES // len(columns), -3)
    limits = [(min(MAX_STEPS, affordable), "foodweb simulate runs longer")]
    for name, driver in scenario.drivers.items():
        if driver.values:
            lasts = len(driver.values) * (driver.every or 1)
            limits.append((lasts, f"the series of driver {name!r} ends there"))
    return min(limits)


def _number(label: str, text: str) -> float:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise ValueError(f"{label} must be a number, such as 20, 0.1 or 1e-4, not {text!r}")
