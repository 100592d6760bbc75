"""The settings that reach into a part of a scenario: its generator, a driver, or its loss."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ibm.checks import suggestion
from ibm.drivers import Driver
from ibm.interventions import Intervention

LOSS = ("destroy", "pattern")  # The settings of the intervention that destroys habitat.
DRIVER_CONSTANTS = ("period", "amplitude", "noise", "memory", "every")


def check_part(given: Mapping[str, Any], name: str) -> None:
    """Refuse a ``random_web.KEY`` or ``drivers.NAME.KEY`` that a scenario of these fields lacks."""
    if not given[part := name.partition(".")[0]]:
        raise ValueError(f"{name} cannot apply: the scenario has no [{part}]")
    if part == "random_web":
        known = [f"{part}.{key}" for key in vars(given[part])]
    else:
        known = [f"{part}.{each}.{key}" for each in given[part] for key in DRIVER_CONSTANTS]
    if name not in known:
        raise ValueError(f"unknown setting {name!r}: {suggestion(name, known, 'settings')}")


def changed_parts(given: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The generator and the drivers among these fields, with some of their settings changed."""
    of_web, drivers = {}, given["drivers"]
    for name, value in values.items():
        check_part(given, name)
        _, *owner, key = name.split(".")
        if owner:
            old = drivers[owner[0]]
            table = old.table() if isinstance(old, Driver) else old
            drivers = {**drivers, owner[0]: {**table, key: value}}
        else:
            of_web[key] = value
    generator = replace(given["random_web"], **of_web) if of_web else given["random_web"]
    return {"random_web": generator, "drivers": drivers}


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
