"""What the app lets a user set, as typed and as a scenario."""

import math
import shlex
from collections.abc import Mapping
from dataclasses import asdict

from ibm.parameters import whole_number
from scenarios.scenario import Scenario
from scenarios.scenario_file import load_scenario

BUILT_IN = ("two-species", "food-chain", "five-species", "omnivore")
MAX_STEPS = 200_000
MAX_SIZE = {"compiled": 1000, "agents": 200}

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
    "discard": "Transient (steps)",
    "steps": "Full run (steps)",
}


def offered_scenarios(first: str) -> dict[str, Scenario]:
    """The scenarios of the menu, by file or built-in name, with ``first`` in front."""
    offered = {source: load_scenario(source) for source in dict.fromkeys([first, *BUILT_IN])}
    if offered[first].web is None or offered[first].steps is None:
        raise ValueError(f"scenario {first!r} has no [web] and steps, so there is nothing to watch")
    with_settings(offered[first], typed_settings(offered[first]))
    return offered


def typed_settings(scenario: Scenario) -> dict[str, str]:
    """The text that each field starts with."""
    values = vars(scenario) | asdict(scenario.parameters) | {"discard": math.ceil(scenario.discard)}
    return {name: str(values[name]).removesuffix(".0") for name in ("engine", *LABELS)}


def with_settings(scenario: Scenario, typed: Mapping[str, str]) -> Scenario:
    """The scenario with what was typed.

    Raises:
        ValueError: It names the field that is wrong.
    """
    numbers = {name: _number(label, typed[name]) for name, label in LABELS.items()}
    engine = typed["engine"]
    whole_number(f"with the {engine} engine, the size", numbers["size"], 1, MAX_SIZE[engine])
    whole_number("the full run", numbers["steps"], 1, MAX_STEPS)
    numbers["seed"] = whole_number("the seed", numbers["seed"], 0, 2**64)
    numbers["discard"] = whole_number(
        "the transient", numbers["discard"], 0, int(numbers["steps"]) - 1
    )
    return scenario.changed(engine=engine, **numbers)


def compare_command(source: str, original: Scenario, ran: Scenario) -> str:
    """The command that repeats the comparison of a run of ``original`` with other settings."""
    words = ["foodweb", "compare", source, "--steps", str(ran.steps), "--seed", str(ran.seed)]
    words += ["--discard", f"{ran.discard:g}"]
    before = asdict(original.parameters)
    for name, value in asdict(ran.parameters).items():
        if value != before[name]:
            words += ["--set", f"{name}={value}"]
    return shlex.join([*words, "--out", "results"])


def _number(label: str, text: str) -> float:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise ValueError(f"{label} must be a number, such as 20, 0.1 or 1e-4, not {text!r}")
