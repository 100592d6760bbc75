"""Who is alive in a Mesa model, by species; who was born or died; who was put in or taken out."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from enum import Enum
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import Cell

from ibm.columns import check_species_name, intervention_columns

Watcher = Callable[[], AbstractContextManager[None]]

MAX_SPECIES = 1000
# Attributes by which models commonly mark an agent as dead, and the value that does so.
DEATH_MARKS = {"alive": False, "is_alive": False, "living": False, "dead": True, "is_dead": True}


@contextmanager
def intervening(model: Any) -> Iterator[None]:
    """Count the agents that leave or join a model in this block as removed or added.

    Every stream of the model then has them as ``NAME.removed`` and ``NAME.added``, and not as
    deaths and births. So has any change in one of the ``counts`` of `attach_collector`. The block
    may be within a step or between two. For a model that nothing collects from, it does nothing.

    Args:
        model: The Mesa model.
    """
    if not hasattr(model, "register_agent"):
        raise ValueError(f"intervening needs an instance of mesa.Model, not {model!r}")
    # Taken away meanwhile, so that a block within a block is not counted twice.
    watchers = vars(model).pop("_intervention_watchers", [])
    try:
        with ExitStack() as stack:
            for watcher in watchers:
                stack.enter_context(watcher())
            yield
    finally:
        for watcher in watchers:
            watch_interventions(model, watcher)


def watch_interventions(model: Any, watcher: Watcher) -> None:
    """Have each `intervening` block of a model run within ``with watcher():``."""
    vars(model).setdefault("_intervention_watchers", []).append(watcher)


class ByClass:
    """Tells an agent's species from the nearest of its classes that has a name."""

    can_change = False

    def __init__(self, species: Any) -> None:
        if isinstance(species, Mapping):
            pairs = [(name, kind) for name, kinds in species.items() for kind in _classes(kinds)]
        else:
            pairs = [(kind.__name__, kind) for kind in _classes(species)]
            if len(dict(pairs)) < len(set(pairs)):
                raise ValueError("two classes in species have one name: give {name: class}")
        if not pairs:
            raise ValueError("species names no agent class")
        self.name_of: dict[type, str] = {}
        for name, kind in pairs:
            if self.name_of.setdefault(kind, name) != name:
                raise ValueError(f"{kind.__name__} is both {self.name_of[kind]!r} and {name!r}")
        self.names = list(dict(pairs))
        self._unseen = dict.fromkeys(self.name_of)

    def __call__(self, agent: mesa.Agent) -> str | None:
        for kind in type(agent).__mro__:
            if kind in self.name_of:
                self._unseen.pop(kind, None)
                return self.name_of[kind]
        return None

    def unseen(self) -> list[str]:
        """What was asked for and has never been found, as phrases."""
        return [f"the class {kind.__name__} ({self.name_of[kind]!r})" for kind in self._unseen]


class ByAttribute:
    """Tells an agent's species from an attribute. An agent without it is not counted."""

    can_change = True

    def __init__(self, model: mesa.Model, attribute: str) -> None:
        if model.agents and not any(hasattr(agent, attribute) for agent in model.agents):
            raise ValueError(f"no agent of the model has the attribute {attribute!r}")
        self.attribute = attribute
        self.names: list[str] = []
        self._seen = False

    def __call__(self, agent: mesa.Agent) -> str | None:
        value = getattr(agent, self.attribute, None)
        if value is None:
            return None
        self._seen = True
        return value.name if isinstance(value, Enum) else str(value)

    def unseen(self) -> list[str]:
        """What was asked for and has never been found, as phrases."""
        return [] if self._seen else [f"the attribute {self.attribute!r}"]


class Census:
    """A running count of a model's agents.

    Attributes:
        row: Each species' abundance, and its events since `clear_events`.
    """

    def __init__(self, model: mesa.Model, species_of: ByClass | ByAttribute) -> None:
        self.species_of = species_of
        self.row: dict[str, float] = {}
        self._names: list[str] = []
        self._events: dict[str, int] = {}
        self._living: dict[mesa.Agent, str] = {}
        self._placed: set[mesa.Agent] = set()
        # An agent joins the model before its own __init__ has run, so it is classified later.
        self._newcomers: dict[mesa.Agent, None] = dict.fromkeys(model.agents)
        self._members = len(self._newcomers)
        for name in species_of.names:
            self._add_species(name)

    @property
    def has_changed(self) -> bool:
        """Whether anyone has come or gone since `clear_events`."""
        return bool(self._newcomers) or any(self.row[column] for column in self._events)

    def note_birth(self, agent: mesa.Agent) -> None:
        """An agent has joined the model."""
        self._members += 1
        self._newcomers[agent] = None

    def note_death(self, agent: mesa.Agent) -> None:
        """An agent has left the model."""
        self._members -= 1
        if agent in self._newcomers or self.species_of.can_change:
            self._newcomers.pop(agent, None)
            self._classify(agent, self.species_of(agent))
        self._classify(agent, None)

    def update(self, model: mesa.Model) -> None:
        """Bring `row` up to date."""
        # `model.agents.remove(agent)` and its like pass the model by.
        agents = model.agents
        unreported = len(agents) != self._members or getattr(model, "_runs_on_arrays", False)
        if unreported:
            for agent in self._living | self._newcomers:
                if agent not in agents:
                    self.note_death(agent)
            self._members = len(agents)
        for agent in agents if unreported or self.species_of.can_change else self._newcomers:
            self._classify(agent, self.species_of(agent))
        self._newcomers.clear()

    def recount_as_intervention(self, earlier: Mapping[str, float]) -> None:
        """Turn the births and deaths since an earlier copy of `row` into additions and removals."""
        for name in self._names:
            columns = f"{name}.deaths", f"{name}.births"
            self.note_intervention(name, *(self.row[key] - earlier.get(key, 0) for key in columns))
            self.row |= {key: earlier.get(key, 0) for key in columns}

    def note_intervention(self, name: str, removed: float, added: float) -> None:
        """Count removals and additions. A species gains their columns when it first has any."""
        if removed or added:
            for column, count in zip(intervention_columns([name]), (removed, added), strict=True):
                if column in self._names:
                    raise ValueError(f"the species name {column!r} collides with a count")
                self._events[column] = 0
                self.row[column] = self.row.get(column, 0) + count

    def clear_events(self) -> None:
        """Start counting events afresh."""
        self.row.update(self._events)

    def unremoved(self, model: mesa.Model) -> Iterator[tuple[str, str]]:
        """The species and the sign of each agent that looks dead but is still counted."""
        cells = {agent.cell for agent in self._living if _has_cell(agent)}
        in_cells = {agent for cell in cells for agent in cell.agents}
        for agent, name in self._living.items():
            if agent in in_cells or getattr(agent, "pos", None) is not None:
                self._placed.add(agent)
            elif agent in self._placed:
                yield name, "have left the grid"
            if agent not in model.agents_by_type.get(type(agent), (agent,)):
                yield name, "have left agents_by_type"
            for mark, dead in DEATH_MARKS.items():
                value = getattr(agent, mark, None)
                if isinstance(value, int | np.bool_) and value == dead:
                    yield name, f"have {mark}={dead}"

    def _classify(self, agent: mesa.Agent, name: str | None) -> None:
        before = self._living.get(agent)
        if name == before:
            return
        if before is not None:
            del self._living[agent]
            self._placed.discard(agent)
            self.row[before] -= 1
            self.row[f"{before}.deaths"] += 1
        if name is not None:
            if f"{name}.births" not in self.row:
                self._add_species(name)
            self._living[agent] = name
            if _has_cell(agent) or getattr(agent, "pos", None) is not None:
                self._placed.add(agent)
            self.row[name] += 1
            self.row[f"{name}.births"] += 1

    def _add_species(self, name: str) -> None:
        check_species_name(name)
        if len(self._names) == MAX_SPECIES:
            raise ValueError(f"more than {MAX_SPECIES:,} species were found, the last {name!r}")
        events = {f"{name}.births": 0, f"{name}.deaths": 0}
        self._names.append(name)
        self._events |= events
        self.row |= {name: 0, **events}


def _has_cell(agent: mesa.Agent) -> bool:
    return isinstance(getattr(agent, "cell", None), Cell)


def _classes(given: Any) -> list[type]:
    kinds = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, mesa.Agent)):
            raise ValueError(f"species needs subclasses of mesa.Agent, not {kind!r}")
    return kinds
