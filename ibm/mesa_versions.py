"""Everything that leans on Mesa's internals or differs between its versions."""

import copyreg
import itertools
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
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
    return model.steps if hasattr(model, "steps") else int(model.time)  # Mesa 4 has only time.


def steps_only_by(model: mesa.Model, step: Callable[[Any], None]) -> bool:
    """Whether a step runs that method alone: no override, no watcher and no scheduled event."""
    return (
        getattr(model._user_step, "__func__", None) is step
        and model.step == model._wrapped_step
        and len(getattr(model, "_event_list", ())) <= 1  # The next step is itself an event.
        and not any(getattr(model, "subscribers", {}).values())  # such as a DataRecorder
    )


def scenario_values(scenario: Any) -> dict[str, Any]:
    """The values that one of Mesa's scenarios holds, with its ``rng``."""
    if scenario is None:
        return {}
    if not hasattr(scenario, "_scenario_defaults"):
        raise ValueError(
            f"scenario must be one of Mesa's own, not a {type(scenario).__name__}; "
            "for a scenario file, use load_scenario(...).model()"
        )
    return dict(scenario)


def record_rows(collector: mesa.DataCollector, columns: dict[str, list[int]]) -> None:
    """Add many rows to a DataCollector, as that many calls of `collect` would."""
    for name, values in columns.items():
        collector.model_vars[name].extend(values)
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps.extend(map(float, columns["time"]))


def add_column(
    collector: mesa.DataCollector, name: str, reporter: Callable[[Any], Any], earlier: float
) -> None:
    """Give a DataCollector another reporter, with the value ``earlier`` in the rows so far."""
    collector.model_vars[name] = [earlier] * len(collector.model_vars.get("time", ()))
    collector.model_reporters[name] = reporter


def forget_rows(collector: mesa.DataCollector, *, keep: int = 0) -> None:
    """Empty a DataCollector of its model's rows, but for the first ``keep``."""
    for values in (*collector.model_vars.values(), getattr(collector, "_collection_steps", [])):
        del values[keep:]


def keep_agent_reporters(
    collector: mesa.DataCollector, other: mesa.DataCollector, model: mesa.Model
) -> None:
    """Have a collector report on agents as the other did, starting with a record now."""
    collector.agent_reporters = other.agent_reporters
    collector.agenttype_reporters = other.agenttype_reporters
    with suppress(Exception):  # A reporter may need what only a step provides.
        if other.agent_reporters:
            collector._agent_records[0] = list(collector._record_agents(model))
        if kinds := other.agenttype_reporters:
            records = {kind: list(collector._record_agenttype(model, kind)) for kind in kinds}
            collector._agenttype_records[0] = records


def backdate(collector: mesa.DataCollector, time: int) -> None:
    """Give another time to the only collection that a DataCollector holds."""

    def dated(rows: list[tuple]) -> list[tuple]:
        return [(time, *row[1:]) for row in rows]

    if hasattr(collector, "_collection_steps"):
        collector._collection_steps = [time]
    for rows in list(collector._agent_records.values()):
        collector._agent_records = {time: dated(rows)}
    for kinds in list(collector._agenttype_records.values()):
        collector._agenttype_records = {time: {kind: dated(rows) for kind, rows in kinds.items()}}


def watch(
    model: mesa.Model,
    added: Callable[[mesa.Agent], None],
    removed: Callable[[mesa.Agent], None],
    run_step: Callable[..., None],
) -> None:
    """Have this one model report each agent that it gains or loses, and `wrap_step`."""
    if not hasattr(model, "_user_step"):
        raise ValueError("the model is not set up yet: call super().__init__() first")
    model.register_agent = partial(_then, model.register_agent, added)
    model.deregister_agent = partial(_then, model.deregister_agent, removed)
    wrap_step(model, run_step)


def wrap_step(model: mesa.Model, run_step: Callable[..., None]) -> None:
    """Make each step of this one model ``run_step(step, ...)``, which must call ``step(...)``."""
    # Every way of running a model ends in `_user_step`, but `run_for` does not go through `step`.
    step = model._user_step
    model._user_step = partial(run_step, step)
    # Mesa 4 has bound the step into its schedule already.
    schedule: Any = getattr(model, "_default_schedule", None)
    if isinstance(getattr(schedule, "function", None), weakref.ref) and schedule.function() == step:
        schedule.function = weakref.ref(model._user_step)


def _then(first: Callable[[Any], None], second: Callable[[Any], None], agent: mesa.Agent) -> None:
    first(agent)
    second(agent)
