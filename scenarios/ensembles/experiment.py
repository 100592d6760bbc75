"""What a sweep is asked to do, checked before any of it is done."""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from functools import cached_property
from typing import Any

from ibm import Parameters
from ibm.columns import event_columns
from ibm.founders import checked_abundances
from ibm.parameters import whole_number
from scenarios.ensembles.grid import Point, Run, identity, points, runs
from scenarios.scenario import Scenario

MAX_RUNS = 100_000
ABUNDANCE = "abundances."
PARAMETERS = tuple(each.name for each in fields(Parameters))


class Experiment:
    """Replicates of a scenario at every combination of some settings.

    Raises:
        ValueError: A name or a value is unusable, or there are more than `MAX_RUNS` runs.
    """

    def __init__(
        self, scenario: Scenario, vary: Mapping[str, Iterable[float]] | None, replicates: int
    ) -> None:
        if scenario.web is None:
            raise ValueError(f"scenario {scenario.name!r} has no [web] to simulate")
        self.scenario, self.web = scenario, scenario.web
        self.replicates = whole_number("replicates", replicates, 1, MAX_RUNS)
        if not isinstance(vary, Mapping | None):
            raise ValueError(f"vary must map each setting to a list of values, not {vary!r}")
        given = {name: self._listed(name, values) for name, values in (vary or {}).items()}
        total = self.replicates * math.prod(map(len, given.values()))
        if total > MAX_RUNS:
            raise ValueError(f"the sweep has {total:,} runs; the limit is {MAX_RUNS:,}")
        if scenario.steps is None and "steps" not in given:
            raise ValueError(f"scenario {scenario.name!r} does not say how many steps to run")

        # The model's own reading of each value, so that 50 and 50.0 are one run with one seed.
        values: dict[str, dict[float, None]] = {name: {} for name in given}
        self._scenarios = {}
        for point in points(given):
            changed = self._changed(point)
            point = {name: _value(changed, name) for name in point}
            self._scenarios[identity(point)] = changed
            for name, value in point.items():
                values[name][value] = None
        self.grid = {name: list(distinct) for name, distinct in values.items()}
        for name in given:
            if len(self.grid[name]) < len(given[name]):
                raise ValueError(f"{name} is given the same value twice; add replicates instead")

    @cached_property
    def runs(self) -> list[Run]:
        """All the runs."""
        return list(runs(self.grid, self.replicates, self.scenario.seed))

    @property
    def columns(self) -> list[str]:
        """The columns of every run's stream."""
        return ["time", *self.web.species, *event_columns(self.web.species, self.web.links)]

    def at(self, point: Point) -> Scenario:
        """The scenario at one point of the grid, with the sweep's own seed."""
        return self._scenarios[identity(point)]

    def settings(self) -> dict[str, Any]:
        """All that decides the content of a run's file. The engine does not."""
        scenario = self.scenario
        fixed = {"steps": scenario.steps, **asdict(scenario.parameters)}
        return {
            "seed": scenario.seed,
            "species": list(self.web.species),
            "plants": list(self.web.plants),
            "web": [list(link) for link in self.web.links],
            "abundances": None if scenario.abundances is None else dict(scenario.abundances),
            "vary": {name: sorted(values) for name, values in self.grid.items()},
            **{name: value for name, value in fixed.items() if name not in self.grid},
        }

    def _listed(self, name: str, values: Iterable[float]) -> list[float]:
        known = [*PARAMETERS, "steps", *(ABUNDANCE + each for each in self.web.species)]
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
            hint = "each replicate has its own already" if name == "seed" else hint
            raise ValueError(f"cannot vary {name!r}: {hint}")
        if name.startswith(ABUNDANCE) and self.scenario.abundances is None:
            raise ValueError(f"to vary {name!r}, give the scenario an [abundances] table")
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise ValueError(f"{name} needs a list of values, not {values!r}")
        listed = [value for value, _ in zip(values, range(MAX_RUNS + 1), strict=False)]
        if not listed or any(value is None for value in listed):
            raise ValueError(f"{name} needs a list of one or more numbers")
        if len(listed) > MAX_RUNS:
            raise ValueError(f"{name} has more values than the limit of {MAX_RUNS:,} runs")
        return listed

    def _changed(self, point: Point) -> Scenario:
        changes: dict[str, Any] = {}
        for name, value in point.items():
            if name.startswith(ABUNDANCE):
                counts = changes.setdefault("abundances", dict(self.scenario.abundances or {}))
                counts[name.removeprefix(ABUNDANCE)] = whole_number(name, value, 0, 2**32)
            else:
                changes[name] = value
        changed = self.scenario.changed(**changes)
        if changed.abundances is not None:
            checked_abundances(self.web, changed.abundances, changed.parameters.size**2)
        return changed


def _value(scenario: Scenario, name: str) -> Any:
    if name.startswith(ABUNDANCE):
        return (scenario.abundances or {})[name.removeprefix(ABUNDANCE)]
    value: Any = scenario.steps if name == "steps" else getattr(scenario.parameters, name)
    return abs(value)  # No setting is negative, but -0.0 would get a folder of its own.
