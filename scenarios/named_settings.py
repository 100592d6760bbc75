"""The settings that reach into a part of a scenario: its generator, drivers, behaviour or loss."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ibm.behaviour import constants_of
from ibm.checks import suggestion
from ibm.drivers import Driver
from ibm.heritable import checked_heritable
from ibm.interventions import Intervention
from scenarios.user_code import loaded

LOSS = ("destroy", "pattern")  # The settings of the intervention that destroys habitat.
DRIVER_CONSTANTS = ("period", "amplitude", "noise", "memory", "every")
PARTS = ("random_web", "drivers", "rules", "heritable")
Keys = tuple[str, ...]


def settings_of(given: Mapping[str, Any], part: str) -> dict[Keys, Any]:
    """Each value that can be set in one of the `PARTS` of a scenario of these fields.

    Only a rule's own code says which constants it has, so that is loaded.
    """
    own = given[part]
    if part == "random_web":
        return {(key,): value for key, value in vars(own).items()}
    tables: dict[Keys, Mapping[str, Any]]
    if part == "drivers":
        tables = {(name,): dict.fromkeys(DRIVER_CONSTANTS) for name in own}
    elif part == "rules":
        tables = {(name,): constants_of(name, loaded(table)) for name, table in own.items()}
    else:
        own = checked_heritable(own, given["web"])
        tables = {(name, trait): vars(own[name][trait]) for name in own for trait in own[name]}
    return {(*keys, key): value for keys, table in tables.items() for key, value in table.items()}


def keys_of(given: Mapping[str, Any], name: str) -> Keys:
    """The keys within its part of a name such as ``drivers.NAME.KEY``, or else ValueError."""
    if not given[part := name.partition(".")[0]]:
        raise ValueError(f"{name} cannot apply: the scenario has no [{part}]")
    known = {".".join([part, *keys]): keys for keys in settings_of(given, part)}
    if name not in known:
        hint = suggestion(name, list(known), "settings") if known else "no rule has a constant"
        raise ValueError(f"unknown setting {name!r}: {hint}")
    return known[name]


def part_value(given: Mapping[str, Any], name: str) -> Any:
    """What holds for such a name."""
    part, keys = name.partition(".")[0], keys_of(given, name)
    if part == "drivers":
        return getattr(given[part][keys[0]], keys[1])
    return settings_of(given, part)[keys]


def changed_parts(given: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The parts among these fields that have one of the settings, with those changed."""
    changed: dict[str, Any] = {}
    for name, value in values.items():
        part = name.partition(".")[0]
        changed[part] = _with(changed.get(part, given[part]), keys_of(given, name), value)
    if "random_web" in changed:
        changed["random_web"] = replace(given["random_web"], **changed["random_web"])
    return changed


def _with(old: Any, keys: Keys, value: Any) -> dict[str, Any]:
    table, (key, *within) = _table(old), keys
    return table | {key: _with(table[key], tuple(within), value) if within else value}


def _table(given: Any) -> dict[str, Any]:
    """As a file would have it."""
    if isinstance(given, Driver):
        return given.table()
    return dict(given if isinstance(given, Mapping) else vars(given))


def with_loss(interventions: Iterable[Intervention], loss: Mapping[str, Any], at: int) -> list[Any]:
    """The interventions, with these settings in the one that destroys, or else in a new one."""
    tables = [each.table() for each in interventions]
    destroying = [table for table in tables if "destroy" in table]
    if len(destroying) > 1:
        raise ValueError(
            f"{min(loss)} could mean any of {len(destroying)} interventions that destroy habitat"
        )
    if destroying:
        destroying[0].update(loss)
    elif "destroy" in loss:
        tables.append({"at": at, **loss})
    else:
        raise ValueError("pattern needs destroy, the share of the habitat that is lost")
    return tables
