"""What is done to a community from outside, and what that calls for at each step of a run."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ibm.checks import check_keys, one_or_more, real_number, suggestion, whole_number
from ibm.columns import intervention_columns
from ibm.destruction import PATTERNS, choose_cells
from ibm.drivers import Driver, check_settable
from ibm.founders import NOBODY, draw_newcomers
from ibm.habitat import NO_HABITAT
from ibm.parameters import MAX_STEPS, STARTING_PARAMETERS, Settings, check_species, flattened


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
    destroy: float | None = None
    restore: float | None = None
    pattern: str | None = None
    region: str | None = None

    @property
    def changes_habitat(self) -> bool:
        """Whether it destroys or restores."""
        return (self.destroy, self.restore) != (None, None)

    def adds_at(self, time: int) -> bool:
        """Whether it adds individuals in that step: once, or in every step of a given span."""
        return bool(self.add) and self.at <= time < (self.until or self.at + 1)

    def table(self) -> dict[str, Any]:
        """Its keys as a scenario file has them, as JSON values."""
        table: dict[str, Any] = vars(self) | {"remove": list(self.remove)}
        table |= {key: dict(table[key]) for key in ("harvest", "add", "set")}
        return {key: value for key, value in table.items() if value or value == 0}


Given = Mapping[str, Any] | Intervention


def checked_interventions(
    given: Iterable[Given] | None, settings: Settings, drivers: Mapping[str, Driver]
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
            checked.append(checked_intervention(each, settings, drivers))
        except ValueError as error:
            raise ValueError(f"intervention {number}: {error}") from None
    return tuple(checked)


def checked_intervention(
    given: Given, settings: Settings, drivers: Mapping[str, Driver]
) -> Intervention:
    """One intervention, checked against the web, the world and the drivers."""
    table = given.table() if isinstance(given, Intervention) else given
    if not isinstance(table, Mapping):
        raise ValueError(
            f"it must be a mapping such as {{'at': 9, 'remove': 'fox'}}, not {given!r}"
        )
    check_keys(table, [each.name for each in fields(Intervention)])
    if table.get("at") is None:
        raise ValueError("it needs at, the step at which it begins")
    at, until = whole_number("at", table["at"], 0, MAX_STEPS), table.get("until")
    web, cells = settings.web, settings.cells
    if clash := set(web.species) & set(intervention_columns(web.species)):
        raise ValueError(f"the species name {min(clash)!r} would collide with a column of counts")

    remove = one_or_more(table.get("remove"))
    harvest, add, values = (_mapping(table, key) for key in ("harvest", "add", "set"))
    for key, names in (("remove", remove), ("harvest", harvest), ("add", add)):
        for name in names:
            check_species(web, name, key)
    values = flattened(values)
    for name in values:
        if settings.address(name)[1] in STARTING_PARAMETERS:
            raise ValueError(f"{name} cannot change in mid-run")
        check_settable(name, settings, drivers)
    land = _change_of_habitat(table)
    if not (remove or harvest or add or values or land):
        raise ValueError("it does nothing: give remove, harvest, add, set, destroy or restore")
    zones = settings.zones(region := table.get("region"))
    if region is not None and values:
        raise ValueError("set holds everywhere, so it takes no region")
    for name in add:
        if not set(zones) & set(settings.open_zones(name)):
            raise ValueError(f"{name!r} is barred from {region!r}, so it cannot be added there")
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
        region=region,
        **land,
    )


def _change_of_habitat(table: Mapping[str, Any]) -> dict[str, Any]:
    shares = {key: table[key] for key in ("destroy", "restore") if table.get(key) is not None}
    pattern = table.get("pattern")
    if not shares:
        if pattern is not None:
            raise ValueError("pattern needs destroy or restore")
        return {}
    if len(shares) > 1:
        raise ValueError(
            "give destroy and restore to two interventions, in the order that is meant"
        )
    if table.get("until") is not None:
        raise ValueError("a change of habitat takes no until; undo it with a later intervention")
    if pattern not in (None, *PATTERNS):
        hint = suggestion(str(pattern), list(PATTERNS), "patterns")
        raise ValueError(f"unknown pattern {pattern!r}: {hint}")
    shares = {key: real_number(f"the share to {key}", each, 0, 1) for key, each in shares.items()}
    return shares | {"pattern": pattern or "random"}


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


@dataclass(frozen=True)
class Phase:
    """What the interventions call for, from one's beginning or end to the next.

    Attributes:
        start: Its first step.
        acting: The interventions that begin then, or go on adding individuals, in order.
        set: The values that are set, in the order in which to apply them.
        harvest: The chance for each species and zone in which it is harvested.
        excluded: For a species and zone where it was removed or added, whether it may not arrive.
    """

    start: float
    acting: tuple[Intervention, ...] = ()
    set: Mapping[str, float] = field(default_factory=dict)
    harvest: Mapping[tuple[str, int], float] = field(default_factory=dict)
    excluded: Mapping[tuple[str, int], bool] = field(default_factory=dict)


class Overrides:
    """Named values that each hold until some time. The latest that still holds hides the rest."""

    def __init__(self) -> None:
        self._stacks: dict[Any, list[tuple[int, float, Any]]] = defaultdict(list)
        self._given = 0

    def give(self, values: Mapping[Any, Any], until: int | None) -> None:
        """Put these over all earlier ones."""
        for name, value in values.items():
            self._given += 1
            self._stacks[name].append((self._given, until or math.inf, value))

    def advance_to(self, time: int) -> dict[Any, Any]:
        """Forget what has ended, and return the values that hold, in the order given."""
        for stack in self._stacks.values():
            while stack and stack[-1][1] <= time:
                stack.pop()
        latest = sorted((stack[-1], name) for name, stack in self._stacks.items() if stack)
        return {name: value for (_, _, value), name in latest}


@dataclass(frozen=True)
class Schedule:
    """A run's settings over time. Where two interventions disagree, the later one holds.

    Attributes:
        base: The settings without the interventions listed.
        interventions: In order of their start.
    """

    base: Settings
    interventions: tuple[Intervention, ...] = ()

    def with_more(self, interventions: Iterable[Intervention], now: int) -> Self:
        """A copy with these too, or ValueError if at some time its values cannot go together."""
        new = list(interventions)
        ordered = sorted([*self.interventions, *new], key=lambda each: each.at)
        schedule = replace(self, interventions=tuple(ordered))
        first = max(now, min((each.at for each in new), default=now))
        times = {time for each in ordered if each.set for time in (each.at, each.until or 0)}
        for time in sorted(time for time in times if time >= first):
            try:
                schedule.settings_at(time)
            except ValueError as error:
                raise ValueError(f"with the values set at step {time:,}, {error}") from None
        return schedule

    def settings_at(self, time: int) -> Settings:
        """The settings of the step that starts at this time."""
        phase, base = self._phases[self._place(time)], self.base
        barred = dict.fromkeys(base.excluded, True) | dict(phase.excluded)
        return replace(
            base.changed(phase.set),
            harvest={**base.harvest, **phase.harvest},
            excluded=frozenset(name for name in barred if barred[name]),
        )

    def due(self, time: int) -> list[Intervention]:
        """The interventions that begin in this step or add individuals in it, in order."""
        acting = self._phases[self._place(time)].acting
        return [each for each in acting if each.at == time or each.adds_at(time)]

    def actions(self, engine: Any, time: int, run_key: np.uint64) -> list[Callable[[], None]]:
        """What is due to be done to the world, as calls of the engine to make in order.

        They are tried on a copy of who is where, so that a lack of room changes nothing.
        """
        due = self.due(time)
        if not any(each.remove or each.add or each.changes_habitat for each in due):
            return []
        slots, zones = engine.slots(), engine.zones
        settings, web = self.settings_at(time), self.base.web
        rng = np.random.default_rng([int(run_key), time])
        actions: list[Callable[[], None]] = []
        for each in due:
            within = np.isin(settings.first_zones(), settings.zones(each.region))
            if each.changes_habitat:
                zones = _changed_zones(each, zones, within, settings, rng)
                slots[zones == NO_HABITAT] = NOBODY
                actions.append(partial(engine.rezone, zones))
            for name in each.remove if each.at == time else ():
                slots[(slots == web.species.index(name)) & within[:, None]] = NOBODY
                actions.append(partial(engine.remove, name, within))
            # Plants first, since animals can go where plants cannot.
            for name in (*web.plants, *web.herbivores, *web.predators):
                if name not in each.add:
                    continue
                there = np.where(within, zones, NO_HABITAT)
                try:
                    newcomers = draw_newcomers(settings, name, each.add[name], slots, there, rng)
                except ValueError as error:
                    raise ValueError(f"cannot intervene at step {time:,}: {error}") from None
                actions.append(partial(engine.add, name, *newcomers))
        return actions

    def next_change(self, time: int) -> float:
        """The first time from this one on at which something begins, ends or is added."""
        place = self._place(time)
        if self._phases[place].start == time or self.due(time):
            return time
        return self._phases[place + 1].start

    def after(self, time: int) -> Self:
        """The same for later times, with what can no longer change folded into ``base``."""
        settled = 0
        for each in self.interventions:
            if (each.until or each.at) > time:
                break
            settled += 1
        past = replace(self, interventions=self.interventions[:settled])
        try:
            return type(self)(past.settings_at(time), self.interventions[settled:])
        except ValueError:  # These values are usable only beside a later intervention's.
            return self

    def _place(self, time: float) -> int:
        return bisect_right(self._phases, time, key=lambda phase: phase.start) - 1

    @cached_property
    def _phases(self) -> list[Phase]:
        """All of time, from one pass, so that no step has to look through the interventions."""
        beginning: dict[int, list[Intervention]] = defaultdict(list)
        for each in self.interventions:
            beginning[each.at].append(each)
        ends = {each.until for each in self.interventions if each.until}
        phases = [Phase(-math.inf)]
        values, harvest, excluded = overrides = Overrides(), Overrides(), Overrides()
        for time in sorted(beginning.keys() | ends):
            for each in beginning[time]:
                values.give(each.set, each.until)
                for zone in self.base.zones(each.region):
                    chances = {(name, zone): chance for name, chance in each.harvest.items()}
                    harvest.give(chances, each.until)
                    excluded.give({(name, zone): True for name in each.remove}, each.until)
                    excluded.give({(name, zone): False for name in each.add}, None)
            adding = [each for each in phases[-1].acting if each.adds_at(time)]
            holding = (each.advance_to(time) for each in overrides)
            phases.append(Phase(time, (*adding, *beginning[time]), *holding))
        return [*phases, Phase(math.inf)]


def _changed_zones(
    change: Intervention,
    zones: np.ndarray,
    within: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each cell's zone once a share of the living cells is destroyed, or of the lost restored."""
    restores, zones = change.restore is not None, zones.copy()
    eligible = (within & ((zones == NO_HABITAT) == restores)).reshape(settings.shape)
    share, pattern = change.restore or change.destroy or 0, str(change.pattern)
    cells = choose_cells(eligible, share, pattern, settings.habitat is None, rng)
    zones[cells] = settings.first_zones()[cells] if restores else NO_HABITAT
    return zones
