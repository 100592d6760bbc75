"""What a sweep is asked to do, checked before any of it is done.

The runs' order, seeds and files are part of the stored format, so they must never change.
"""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote

import pandas as pd

from ibm.checks import suggestion, whole_number
from ibm.columns import heritable_columns, stream_columns
from ibm.drivers import check_long_enough
from ibm.founders import checked_abundances
from ibm.interventions import check_within
from ibm.parameters import PARAMETERS, flattened
from inference.reading.cells import fold, label
from scenarios.input_tables import full_column, read_table
from scenarios.named_settings import LOSS
from scenarios.scenario import Scenario

Value = float | str  # Only a pattern is text.
Point = Mapping[str, Value]
DesignTable: TypeAlias = pd.DataFrame | str | Path

MAX_FOLDER_NAME = 120
MAX_RUNS = 100_000
ABUNDANCE = "abundances."
WEB_SEED = "random_web.seed"


@dataclass(frozen=True)
class Run:
    """One replicate at one point of the grid.

    Attributes:
        point: The value of each varied setting.
        replicate: Numbered from 1.
        seed: What the model is given.
        file: Where its stream is saved, within the sweep's folder.
    """

    point: Point
    replicate: int
    seed: int
    file: str


def points(grid: Mapping[str, Sequence[Value]]) -> list[Point]:
    """Every combination of the values. An empty grid has one point."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def runs(combinations: Iterable[Point], replicates: int, seed: int) -> Iterator[Run]:
    """The runs, replicate by replicate, so that a sweep stopped early has covered the grid."""
    named = [(point, identity(point)) for point in combinations]
    for replicate in range(1, replicates + 1):
        for point, name in named:
            file = f"runs/{_folder_name(name)}replicate-{replicate:03}.csv"
            yield Run(point, replicate, derived_seed(seed, f"{name}/{replicate}"), file)


def identity(point: Point) -> str:
    """A point as text, whatever the order in which its settings were named."""
    return ",".join(f"{quote(name, safe='')}={point[name]}" for name in sorted(point))


def derived_seed(seed: int, name: str) -> int:
    """A seed for the thing called ``name``; 48 bits, which a spreadsheet shows exactly."""
    return int.from_bytes(hashlib.sha256(f"{seed}/{name}".encode()).digest()[:6], "big")


def web_seed(seed: int, replicate: int) -> int:
    """What draws a replicate's web. It is the same at every point, so that they can be compared."""
    return derived_seed(seed, f"web/{replicate}")


def _folder_name(name: str) -> str:
    if len(name) > MAX_FOLDER_NAME:
        name = f"{name[: MAX_FOLDER_NAME - 17]}~{hashlib.sha256(name.encode()).hexdigest()[:16]}"
    return f"{name}/" if name else ""


def read_design(source: DesignTable) -> dict[str, Point]:
    """The rows in order, each under the words that say where it is."""
    if not isinstance(source, DesignTable):
        raise ValueError(f"design must be a DataFrame or the path of a table, not {source!r:.80}")
    names = list((table := read_table(source)).columns)
    columns = {
        name: [fold(label(cell)) for cell in table[name]]
        if name == "pattern"
        else full_column(table, name)
        for name in names
    }
    if not (names and len(table)):
        raise ValueError(f"{table.name} needs a heading for each setting, and a row of values")
    return {
        table.place(row): {name: columns[name][row] for name in names} for row in range(len(table))
    }


class SweepDesign:
    """Replicates of a scenario at every combination of some settings, or at each of some rows.

    Args:
        scenario: What is run.
        vary: The values of each setting of a grid.
        replicates: Runs at each point.
        rows: In place of a grid, its points, each under the words that say where it was found.
        kept: Makes it an experiment, whose controls get this many of the first interventions.
        streams: Whether each run's stream is saved, or only its measures.
        maps: Whether each run's maps are saved too.

    Attributes:
        grid: The distinct values of each varied setting.
        rows: The given rows in order, with any repeats; empty for a grid.
        kind: ``sweep`` or ``experiment``.
        draws_webs: Whether each replicate has a web of its own.
        webs_differ: Whether any two runs may have different webs.

    Raises:
        ValueError: A name or a value is unusable, or there are more than `MAX_RUNS` runs.
    """

    def __init__(
        self,
        scenario: Scenario,
        vary: Mapping[str, Iterable[Value]] | None,
        replicates: int,
        rows: Mapping[str, Point] | None = None,
        *,
        kept: int | None = None,
        streams: bool = True,
        maps: bool = False,
    ) -> None:
        if scenario.web is None:
            raise ValueError(f"scenario {scenario.name!r} has no [web] to simulate")
        self.scenario, self.web, self.kept = scenario.with_code_loaded(), scenario.web, kept
        self.streams, self.maps = streams, maps
        self.kind = "sweep" if kept is None else "experiment"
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
        if "destroy" in names:  # So that it comes at the same step at every point.
            self.scenario = self.scenario.changed(destroy=0)
        of_species = [name for name in names if name.partition(".")[0] in self.web.species]
        if scenario.names_species or of_species:
            self.scenario = self.scenario.with_this_web()
        self.draws_webs = self.scenario.draws_webs and WEB_SEED not in names
        of_web = [name for name in names if name.startswith("random_web.")]
        self.webs_differ = bool(scenario.random_web and (self.draws_webs or of_web))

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

    def width(self, point: Point) -> int:
        """The columns of a run's stream; where each replicate draws a web, of a typical one."""
        scenario = self.at(point)
        web = scenario.web or self.web
        bitten, intervened = web.bitten(scenario.count_bites), bool(scenario.interventions)
        columns = stream_columns(web.species, web.links, intervened=intervened, bitten=bitten)
        return len(columns) + len(scenario.drivers) + len(heritable_columns(scenario.heritable))

    def at(self, point: Point) -> Scenario:
        """The scenario at one point of the grid, with the sweep's own seed."""
        return self._scenarios[identity(point)]

    def settings(self) -> dict[str, Any]:
        """All that decides the content of a run's file. The engine does not."""
        scenario = self.scenario
        parts = scenario.optional_parts()
        web = {
            "species": list(self.web.species),
            "plants": list(self.web.plants),
            "web": [list(link) for link in self.web.links],
            **({"mutualists": parts.pop("mutualists")} if self.web.mutualists else {}),
        }
        fixed = {"steps": scenario.steps, **scenario.parameters_in_use()}
        fixed |= flattened(scenario.traits) | flattened(parts)
        interventions = [each.table() for each in scenario.interventions]
        for table in (each for each in interventions if "destroy" in each):
            table |= {name: None for name in LOSS if name in self.grid}
        optional = {
            "design": {name: [row[name] for row in self.rows] for name in self.grid if self.rows},
            "interventions": interventions,
            "kept_interventions": interventions[: self.kept or 0],
        }
        return {
            "seed": scenario.seed,
            **({} if self.webs_differ else web),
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
        known = [*PARAMETERS, "steps", *LOSS, *(ABUNDANCE + each for each in self.web.species)]
        if name in known:
            if name.startswith(ABUNDANCE) and self.scenario.abundances is None:
                raise ValueError(f"to vary {name!r}, give the scenario an [abundances] table")
        elif isinstance(name, str) and "." in name and not name.startswith(ABUNDANCE):
            self.scenario.check_name(name)
        else:
            generator = vars(self.scenario.random_web) if self.scenario.random_web else ()
            known += [*(f"random_web.{key}" for key in generator), "SPECIES.PARAMETER"]
            hint = suggestion(str(name), known, "settings")
            hint = "each replicate has its own already" if name == "seed" else hint
            raise ValueError(f"cannot vary {name!r}: {hint}")

    @staticmethod
    def _listed(name: str, values: Iterable[Value]) -> list[Value]:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise ValueError(f"{name} needs a list of values, not {values!r}")
        listed = list(islice(values, MAX_RUNS + 1))
        if not listed or any(value is None for value in listed):
            raise ValueError(f"{name} needs a list of one or more values")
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
        check_long_enough(changed.drivers, changed.steps or 0)
        if changed.abundances is not None:
            checked_abundances(changed.settings(), changed.abundances)
        return changed


def _value(scenario: Scenario, name: str) -> Any:
    if name.startswith(ABUNDANCE):
        return (scenario.abundances or {})[name.removeprefix(ABUNDANCE)]
    value = scenario.value(name)
    # Adding 0 keeps -0.0 from getting a folder of its own.
    return str(value) if isinstance(value, str) else value + 0
