"""Everything that leans on Mesa's internals or differs between its versions."""

import copyreg
import itertools
import weakref
from collections.abc import Callable, Iterator
from functools import partial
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


def steps_only_by(model: mesa.Model, step: Callable[[Any], None]) -> bool:
    """Whether a step runs that method alone: no override, no watcher and no scheduled event."""
    only_next_step_waits = len(getattr(model, "_event_list", ())) <= 1
    return getattr(model._user_step, "__func__", None) is step and only_next_step_waits


def record_rows(collector: mesa.DataCollector, columns: dict[str, list[int]]) -> None:
    """Add many rows to a DataCollector, as that many calls of `collect` would."""
    for name, values in columns.items():
        collector.model_vars[name].extend(values)
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps.extend(map(float, columns["time"]))


def watch(
    model: mesa.Model,
    added: Callable[[mesa.Agent], None],
    removed: Callable[[mesa.Agent], None],
    stepped: Callable[[mesa.Model], None],
) -> None:
    """Have this one model report each agent that it gains or loses, and the end of each step."""
    if not hasattr(model, "_user_step"):
        raise ValueError("the model is not set up yet: call super().__init__() first")
    model.register_agent = partial(_then, model.register_agent, added)
    model.deregister_agent = partial(_then, model.deregister_agent, removed)
    # Every way of running a model ends in `_user_step`, but `run_for` does not go through `step`.
    model._user_step = partial(_step_then, model._user_step, partial(stepped, model))


def _then(first: Callable[[Any], None], second: Callable[[Any], None], agent: mesa.Agent) -> None:
    first(agent)
    second(agent)


def _step_then(step: Callable[..., None], after: Callable[[], None], *args: Any, **kw: Any) -> None:
    step(*args, **kw)
    after()
