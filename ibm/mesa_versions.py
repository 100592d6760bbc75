"""Everything that leans on Mesa's internals or differs between its versions."""

import copyreg
import itertools
import weakref
from collections.abc import Iterator
from typing import Any

import mesa


class AgentNumbers:
    """Numbers agents from a counter on their model.

    Mesa 3.3 keeps its counters in `Agent._ids`, a global dictionary keyed by model, which keeps
    every model and all its agents alive for ever. Later versions do not use `_ids`.
    """

    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return vars(model).setdefault("_agent_numbers", itertools.count(1))


def release_with(grid: Any) -> None:
    """Let a grid's arrays go when it does. Mesa registers its cell class globally for pickling."""
    weakref.finalize(grid, copyreg.dispatch_table.pop, grid.cell_klass, None)


def steps_taken(model: mesa.Model) -> int:
    """The number of steps that the model has begun."""
    return model.steps


def has_scheduled_events(model: mesa.Model) -> bool:
    """Whether anything but the next step waits in the event list of Mesa 3.5."""
    return len(getattr(model, "_event_list", ())) > 1


def record_rows(collector: mesa.DataCollector, columns: dict[str, list[int]]) -> None:
    """Add many rows to a DataCollector, as that many calls of `collect` would."""
    for name, values in columns.items():
        collector.model_vars[name].extend(values)
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps.extend(map(float, columns["time"]))
