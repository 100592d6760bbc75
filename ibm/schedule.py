"""A run's interventions in order, and what they call for at each step."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ibm.founders import NOBODY, draw_newcomers
from ibm.interventions import Intervention
from ibm.settings import Settings


@dataclass(frozen=True)
class Phase:
    """What the interventions call for, from one's beginning or end to the next.

    Attributes:
        start: Its first step.
        acting: The interventions that begin then, or go on adding individuals, in order.
        set: The values that are set, in the order in which to apply them.
        harvest: The chance for each harvested species.
        excluded: For a species that was removed or added, whether it may not immigrate.
    """

    start: float
    acting: tuple[Intervention, ...] = ()
    set: Mapping[str, float] = field(default_factory=dict)
    harvest: Mapping[str, float] = field(default_factory=dict)
    excluded: Mapping[str, bool] = field(default_factory=dict)


class Overrides:
    """Named values that each hold until some time. The latest that still holds hides the rest."""

    def __init__(self) -> None:
        self._stacks: dict[str, list[tuple[int, float, Any]]] = defaultdict(list)
        self._given = 0

    def give(self, values: Mapping[str, Any], until: int | None) -> None:
        """Put these over all earlier ones."""
        for name, value in values.items():
            self._given += 1
            self._stacks[name].append((self._given, until or math.inf, value))

    def advance_to(self, time: int) -> dict[str, Any]:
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
        """The removals and additions that are due, as calls of the engine to make in order.

        They are tried on a copy of who is where, so that a lack of room changes nothing.
        """
        due = self.due(time)
        if not any(each.remove or each.add for each in due):
            return []
        slots, settings, web = engine.slots(), self.settings_at(time), self.base.web
        rng = np.random.default_rng([int(run_key), time])
        actions: list[Callable[[], None]] = []
        for each in due:
            for name in each.remove if each.at == time else ():
                slots[slots == web.species.index(name)] = NOBODY
                actions.append(partial(engine.remove, name))
            # Plants first, since animals can go where plants cannot.
            for name in (*web.plants, *web.herbivores, *web.predators):
                if name not in each.add:
                    continue
                try:
                    newcomers = draw_newcomers(settings, name, each.add[name], slots, rng)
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
                harvest.give(each.harvest, each.until)
                excluded.give(dict.fromkeys(each.remove, True), each.until)
                excluded.give(dict.fromkeys(each.add, False), None)
            adding = [each for each in phases[-1].acting if each.adds_at(time)]
            holding = (each.advance_to(time) for each in overrides)
            phases.append(Phase(time, (*adding, *beginning[time]), *holding))
        return [*phases, Phase(math.inf)]
