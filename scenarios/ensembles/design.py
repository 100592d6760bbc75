"""What a sweep is asked to do, checked before any of it is done."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

from ibm.columns import stream_columns
from ibm.founders import checked_abundances
from ibm.interventions import check_within
from ibm.parameters import PARAMETERS, flattened, suggestion, whole_number
from scenarios.ensembles.grid import Point, Run, identity, points, runs
from scenarios.scenario import Scenario

MAX_RUNS = 100_000
ABUNDANCE = "abundances."


class SweepDesign:
    """Replicates of a scenario at every combination of some settings, or at each of some rows.

    Args:
        scenario: What is run.
        vary: The values of each setting of a grid.
        replicates: Runs at each point.
        rows: In place of a grid, its points, each under the words that say where it was found.
        kept: In an experiment, how many of the scenario's first interventions the controls get too.

    Attributes:
        grid: The distinct values of each varied setting.
        rows: The given rows in order, with any repeats; empty for a grid.

    Raises:
        ValueError: A name or a value is unusable, or there are more than `MAX_RUNS` runs.
    """

    def __init__(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[float]] | None,
        replicates: int,
        rows: Mapping[str, Point] | None = None,
        *,
        kept: int = 0,
    ) -> None:
        if scenario.web is None:
            raise ValueError(f"scenario {scenario.name!r} has no [web] to simulate")
        self.scenario, self.web, self.kept = scenario, scenario.web, kept
        self.replicates = whole_number("replicates", replicates, 1, MAX_RUNS)
        if not isinstance(vary, Mapping | None):
            raise ValueError(f"vary must map each setting to a list of values, not {vary!r}")
        if vary and rows:
            raise ValueError("give --vary or --design, not both")
        names = list(next(iter(rows.values())) if rows else vary or ())
        for name in names:
            self._check_name(name)
        given = {name: self._listed(name, values) for name, values in (vary or {}).items()}
        total = self.replicates * (len(rows) if rows else math.prod(map(len, given.values())))
        if total > MAX_RUNS:
            raise ValueError(f"the sweep has {total:,} runs; the limit is {MAX_RUNS:,}")
        if scenario.steps is None and "steps" not in names:
            raise ValueError(f"scenario {scenario.name!r} does not say how many steps to run")

        self._scenarios: dict[str, Scenario] = {}
        self.rows = [self._entered_from(place, row) for place, row in (rows or {}).items()]
        entered = self.rows or [self._entered(point) for point in points(given)]
        self._points = list({identity(point): point for point in entered}.values())
        self.grid = {name: list(dict.fromkeys(point[name] for point in entered)) for name in names}
        for name in given:
            if len(self.grid[name]) < len(given[name]):
                raise ValueError(f"{name} is given the same value twice; add replicates instead")

    @cached_property
    def runs(self) -> list[Run]:
        """All the runs."""
        return list(runs(self._points, self.replicates, self.scenario.seed))

    @property
    def columns(self) -> list[str]:
        """The columns of every run's stream."""
        intervened = bool(self.scenario.interventions)
        return stream_columns(self.web.species, self.web.links, intervened=intervened)

    def at(self, point: Point) -> Scenario:
        """The scenario at one point of the grid, with the sweep's own seed."""
        return self._scenarios[identity(point)]

    def settings(self) -> dict[str, Any]:
        """All that decides the content of a run's file. The engine does not."""
        scenario = self.scenario
        fixed = {"steps": scenario.steps, **asdict(scenario.parameters)}
        fixed |= flattened(scenario.traits)
        optional = {
            "design": {name: [row[name] for row in self.rows] for name in self.grid if self.rows},
            "interventions": [each.table() for each in scenario.interventions],
            "kept_interventions": [each.table() for each in scenario.interventions[: self.kept]],
        }
        return {
            "seed": scenario.seed,
            "species": list(self.web.species),
            "plants": list(self.web.plants),
            "web": [list(link) for link in self.web.links],
            "abundances": None if scenario.abundances is None else dict(scenario.abundances),
            "vary": {name: sorted(values) for name, values in self.grid.items() if not self.rows},
            **{name: value for name, value in optional.items() if value},
            **{name: value for name, value in fixed.items() if name not in self.grid},
        }

    def _entered(self, point: Point) -> Point:
        """Check a point, and return the model's own reading of it: 50 and 50.0 are one run."""
        changed = self._changed(point)
        point = {name: _value(changed, name) for name in point}
        self._scenarios[identity(point)] = changed
        return point

    def _entered_from(self, place: str, row: Point) -> Point:
        try:
            return self._entered(row)
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None

    def _check_name(self, name: str) -> None:
        known = [*PARAMETERS, "steps", *(ABUNDANCE + each for each in self.web.species)]
        if name in known:
            if name.startswith(ABUNDANCE) and self.scenario.abundances is None:
                raise ValueError(f"to vary {name!r}, give the scenario an [abundances] table")
        elif isinstance(name, str) and "." in name and not name.startswith(ABUNDANCE):
            self.scenario.settings().address(name)
        else:
            hint = suggestion(str(name), [*known, "SPECIES.PARAMETER"], "settings")
            hint = "each replicate has its own already" if name == "seed" else hint
            raise ValueError(f"cannot vary {name!r}: {hint}")

    @staticmethod
    def _listed(name: str, values: Iterable[float]) -> list[float]:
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
        check_within(changed.interventions, changed.steps or 0)
        if changed.abundances is not None:
            checked_abundances(self.web, changed.abundances, changed.parameters.size**2)
        return changed


def _value(scenario: Scenario, name: str) -> Any:
    if name.startswith(ABUNDANCE):
        return (scenario.abundances or {})[name.removeprefix(ABUNDANCE)]
    value: Any = scenario.steps if name == "steps" else scenario.settings().value(name)
    return abs(value)  # No setting is negative, but -0.0 would get a folder of its own.
