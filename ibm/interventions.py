"""What is done to a community from outside, and when."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ibm.columns import intervention_columns
from ibm.parameters import MAX_STEPS, real_number, whole_number
from ibm.settings import Settings, check_species, flattened, suggestion

STARTING_PARAMETERS = ("size", "occupancy")


@dataclass(frozen=True)
class Intervention:
    """One table of ``[[interventions]]``, checked; `FoodWebModel.intervene` describes the fields.

    It acts on the steps from time ``at`` to time ``until``, so row ``at + 1`` is the first to
    show it.
    """

    at: int
    until: int | None = None
    remove: tuple[str, ...] = ()
    harvest: Mapping[str, float] = field(default_factory=dict)
    add: Mapping[str, int] = field(default_factory=dict)
    set: Mapping[str, float] = field(default_factory=dict)

    def adds_at(self, time: int) -> bool:
        """Whether it adds individuals in that step: once, or in every step of a given span."""
        return bool(self.add) and self.at <= time < (self.until or self.at + 1)

    def table(self) -> dict[str, Any]:
        """Its keys as a scenario file has them, as JSON values."""
        table: dict[str, Any] = vars(self) | {"remove": list(self.remove)}
        table |= {key: dict(table[key]) for key in ("harvest", "add", "set")}
        return {key: value for key, value in table.items() if value or key == "at"}


Given = Mapping[str, Any] | Intervention


def checked_interventions(
    given: Iterable[Given] | None, settings: Settings
) -> tuple[Intervention, ...]:
    """The interventions, or ValueError naming the one that cannot be done."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable | None):
        raise ValueError(
            f"interventions must be a list of mappings, not {given!r} "
            "(for mesa.batch_run, put the list in a list)"
        )
    checked = []
    for number, each in enumerate(given or (), 1):
        try:
            checked.append(checked_intervention(each, settings))
        except ValueError as error:
            raise ValueError(f"intervention {number}: {error}") from None
    return tuple(checked)


def checked_intervention(given: Given, settings: Settings) -> Intervention:
    """One intervention, checked against the web and the size of the world."""
    table = given.table() if isinstance(given, Intervention) else given
    if not isinstance(table, Mapping):
        raise ValueError(
            f"it must be a mapping such as {{'at': 9, 'remove': 'fox'}}, not {given!r}"
        )
    keys = [each.name for each in fields(Intervention)]
    for key in table:
        if key not in keys:
            raise ValueError(f"unknown key {key!r}: {suggestion(str(key), keys, 'keys')}")
    if table.get("at") is None:
        raise ValueError("it needs at, the step at which it begins")
    at, until = whole_number("at", table["at"], 0, MAX_STEPS), table.get("until")
    web, cells = settings.web, settings.parameters.size**2
    if clash := set(web.species) & set(intervention_columns(web.species)):
        raise ValueError(f"the species name {min(clash)!r} would collide with a column of counts")

    remove: Any = () if table.get("remove") is None else table["remove"]
    is_list = isinstance(remove, Iterable) and not isinstance(remove, str | Mapping)
    remove = list(remove) if is_list else [remove]
    harvest, add, values = (_mapping(table, key) for key in ("harvest", "add", "set"))
    for key, names in (("remove", remove), ("harvest", harvest), ("add", add)):
        for name in names:
            check_species(web, name, key)
    values = flattened(values)
    for name in values:
        if settings.address(name)[1] in STARTING_PARAMETERS:
            raise ValueError(f"{name} cannot change in mid-run")
    if not (remove or harvest or add or values):
        raise ValueError("it does nothing: give remove, harvest, add or set")
    return Intervention(
        at=at,
        until=None if until is None else whole_number("until", until, at + 1, MAX_STEPS),
        remove=tuple(name for name in web.species if name in remove),
        harvest={
            name: real_number(f"the harvest of {name!r}", chance, 0, 1)
            for name, chance in harvest.items()
        },
        add={
            name: whole_number(
                f"in a world of this size, the number of {name!r} to add",
                count,
                0,
                cells if name in web.plants else 2 * cells,
            )
            for name, count in add.items()
        },
        set={name: settings.checked_value(name, value) for name, value in values.items()},
    )


def check_within(interventions: Iterable[Intervention], steps: int) -> None:
    """Refuse an intervention that a run of this length would not complete."""
    for each in interventions:
        if each.at >= steps:
            raise ValueError(
                f"the intervention at step {each.at:,} is past the end: the run has {steps:,} "
                "steps, and one must follow it"
            )
        if (each.until or 0) > steps:
            raise ValueError(
                f"the intervention until step {each.until:,} is past the end: the run has "
                f"{steps:,} steps; leave out until to go on to the end"
            )


def _mapping(table: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    if not isinstance(value := table.get(key), Mapping | None):
        raise ValueError(f"{key} must map names to numbers, not {value!r}")
    return value or {}
