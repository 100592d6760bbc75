"""Analysing the rows that a model has collected so far, without holding up its run."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import mesa
import numpy as np
import pandas as pd
import solara
from mesa.visualization.utils import update_counter

from inference import Stream
from inference.columns import TIME
from inference.stream import Array
from scenarios.app.widgets import notice, progress, text, use_work

T = TypeVar("T")

LEAST_STEPS = 100
SETTLING_SECONDS = 1.0


def rows_collected(collector: mesa.DataCollector) -> int:
    """The rows that every reporter has finished."""
    return min(map(len, _columns(collector).values()), default=0)


def latest_rows(collector: mesa.DataCollector, count: int) -> dict[str, Array]:
    """The last rows by column, at a cost that does not grow with the run."""
    rows = rows_collected(collector)
    return {
        name: np.array(values[max(0, rows - count) : rows], dtype=float)
        for name, values in _columns(collector).items()
    }


def first_rows(collector: mesa.DataCollector, rows: int) -> pd.DataFrame:
    """The first rows as a table. Where no reporter gives the time, a row is one unit of it."""
    table = pd.DataFrame({name: values[:rows] for name, values in _columns(collector).items()})
    return table if TIME in table else table.assign(**{TIME: np.arange(rows)})


def _columns(collector: mesa.DataCollector) -> dict[str, list]:
    """A copy, since a collector may gain a column when a new species appears."""
    return dict(collector.model_vars)


@dataclass(frozen=True, eq=False)
class Source:
    """Where an analysis gets its stream.

    Attributes:
        collector: It holds a row for the start and one for each step.
        species: The columns that are abundances; empty for all that may be.
        discard: The steps of transient to drop.
        least: The steps needed after them.
        full: The length of a full run, if there is such a thing.
    """

    collector: mesa.DataCollector
    species: tuple[str, ...] = ()
    discard: int = 0
    least: int = LEAST_STEPS
    full: int = 0

    @property
    def needed(self) -> int:
        """The steps that must have been run."""
        return self.discard + self.least

    @property
    def steps(self) -> int:
        """The steps that have been run."""
        return max(rows_collected(self.collector) - 1, 0)

    def stream(self, steps: int) -> Stream:
        """The first steps, without the transient."""
        table = first_rows(self.collector, steps + 1).iloc[self.discard :]
        return Stream(table, species=self.species or None)

    def shortfall(self, steps: int) -> str:
        """How many steps are needed, and why."""
        parts = f": {self.discard:,} of transient and {self.least:,} to fit" if self.discard else ""
        return (
            f"This needs {self.needed:,} steps{parts}. The run has {steps:,}, "
            f"so {self.needed - steps:,} more are needed."
        )

    def extent(self, analysed: int, steps: int) -> str:
        """Which steps a result comes from, and how to get a better one."""
        extent = f"From steps {self.discard:,} to {analysed:,}."
        if steps > analysed:
            return f"{extent} The run has moved on; pause it to update this."
        if steps < self.full:
            return f"{extent} The full run of {self.full:,} steps gives firmer results."
        return extent


def use_analysis(
    source: Source,
    analyse: Callable[[Stream, int], T],
    *,
    active: bool = True,
    run_to: Callable[[int], None] | None = None,
) -> T | None:
    """Show how an analysis stands, and return its latest result.

    It is made when the view opens or has enough steps, and again whenever the run comes to rest.

    Args:
        source: The run. It must stay the same for the life of the calling component.
        analyse: Given the stream and the steps run. It is called in a thread.
        active: Whether the view is open. A closed one keeps its result and does no work.
        run_to: Runs the model up to a step, if the page can do that.
    """
    if active:
        update_counter.get()
    steps = source.steps
    on_opening = solara.use_memo(lambda: steps, [active, steps >= source.needed])
    at_rest, latest = _use_settled(steps), solara.use_ref(0)
    if active:
        latest.current = max(on_opening, at_rest)
    asked = latest.current if latest.current >= source.needed else None
    outcome = use_work(
        lambda: None if asked is None else analyse(source.stream(asked), asked), [asked]
    )

    with solara.Div(classes=["fw-standing"]):
        if steps < source.needed:
            notice(source.shortfall(steps), "news")
            if run_to is not None:
                solara.Button(
                    "Run them now", on_click=lambda: run_to(source.needed), color="primary"
                )
        elif asked is not None:
            progress(outcome, f"Analysing {asked:,} steps")
            if outcome.value is not None and not outcome.busy:
                text(source.extent(asked, steps), kind="fw-caption")
    return outcome.value


def _use_settled(value: int) -> int:
    """The value as it was at first, or when it last stood still for a moment."""
    settled, settle = solara.use_state(value)

    def wait() -> Callable[[], None]:
        timer = threading.Timer(SETTLING_SECONDS, settle, [value])
        timer.daemon = True
        timer.start()
        return timer.cancel

    solara.use_effect(wait, [value])
    return settled
