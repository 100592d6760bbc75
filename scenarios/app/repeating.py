"""What repeats a run of the app outside it: a command, or a scenario file."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ibm import Parameters
from ibm.behaviour import ARGUMENTS
from ibm.parameters import flattened
from inference import shell
from scenarios.app.settings import trait_names
from scenarios.scenario import Scenario
from scenarios.scenario_file import read_document, scenario_path

HEADING = "# For foodweb simulate. Keep it beside any map, links, series or code that it names."


def compare_command(source: str, original: Scenario, ran: Scenario) -> str | None:
    """The command that repeats the comparison of a run of ``original`` with other settings.

    There is none for a run with other interventions, or one that stopped within them.
    """
    ends = [each.until or 0 for each in ran.interventions]
    if ran.interventions != original.interventions or max(ends, default=0) > (ran.steps or 0):
        return None
    words = ["foodweb", "compare", source, "--steps", str(ran.steps), "--seed", str(ran.seed)]
    words += ["--discard", f"{ran.discard:g}"]
    before = _shared_values(original)
    for name, value in _shared_values(ran).items():
        if value != before[name]:
            words += ["--set", f"{name}={value}"]
    own = flattened(original.traits), flattened(ran.traits)
    for name in trait_names(ran) if own[0] != own[1] else ():
        if name in own[0] or name in own[1]:
            words += ["--set", f"{name}={ran.value(name)}"]
    return shell.join([*words, "--out", "results"])


def _shared_values(scenario: Scenario) -> dict[str, Any]:
    generator = vars(scenario.random_web) if scenario.random_web else {}
    own = scenario.behaviour_values()
    return flattened({**vars(scenario.parameters), "random_web": generator}) | own


def document_of(source: str) -> dict[str, Any]:
    """The keys and tables of a scenario's file."""
    return read_document(scenario_path(source))


def scenario_text(document: Mapping[str, Any], ran: Scenario) -> str:
    """That file with the settings and the interventions of a run."""
    steps, usual = ran.steps or 0, vars(Parameters())
    changed = {
        **document,
        **{key: getattr(ran, key) for key in ("name", "steps", "seed", "engine", "traits")},
        "parameters": {
            name: value for name, value in vars(ran.parameters).items() if value != usual[name]
        },
        "random_web": ran.random_web and vars(ran.random_web),
        "rules": {
            name: table | {key: own for key, own in ran.rules[name].items() if key not in ARGUMENTS}
            for name, table in document.get("rules", {}).items()
        },
        "heritable": ran.optional_parts().get("heritable"),
        "comparison": document.get("comparison", {}) | {"discard": ran.discard},
        "interventions": None,
    }
    tables = {key: value for key, value in changed.items() if isinstance(value, Mapping)}
    lines = [HEADING, *_pairs({key: changed[key] for key in changed if key not in tables})]
    for key, table in tables.items():
        lines += ["", f"[{key}]", *_pairs(table)] if table or key in document else []
    for each in ran.interventions:
        if each.at < steps:
            within = replace(each, until=each.until and min(each.until, steps))
            lines += ["", "[[interventions]]", *_pairs(within.table())]
    return "\n".join(lines) + "\n"


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {_toml(value)}"
        for key, value in table.items()
        if value is not None
    ]


def _is_literal(text: str) -> bool:
    """Whether it can stand as it is between three quotation marks, as code should."""
    return "'''" not in text and text.replace("\n", "").isprintable()


def _toml(value: object) -> str:
    """TOML spells numbers, texts and lists of them as JSON does."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, str) and "\n" in value and _is_literal(value):
        return f"'''\n{value}'''"
    return json.dumps(value, ensure_ascii=False)
