"""A stream of abundances, births and deaths from any Mesa model."""

from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import partial
from typing import Any

import mesa

from ibm import mesa_versions
from ibm.columns import check_species_name

MAX_SPECIES = 1000

Species = str | Iterable[type] | Mapping[str, type | Iterable[type]]


def attach_collector(
    model: mesa.Model,
    species: Species,
    *,
    counts: Mapping[str, Callable[[Any], float]] | None = None,
) -> mesa.DataCollector:
    """Record a stream from a model, now and after each step, without changing its classes.

    An agent is born when it joins the model and dies when it is removed, even if both happen in
    one step. The model's own `datacollector` and its random numbers are left alone.

    Args:
        model: Any Mesa model.
        species: Which agents are counted, as a mapping from a name to an agent class or several,
            as a list of classes, or as the name of the attribute that holds an agent's species.
            An agent whose attribute changes is a death in one species and a birth in the other.
        counts: More abundances, such as grown grass: for each name, a function of the model.

    Returns:
        A DataCollector whose `get_model_vars_dataframe()` is the stream.

    Raises:
        ValueError: The species or counts are unusable. The message says why.
    """
    if not isinstance(model, mesa.Model):
        raise ValueError(f"attach_collector needs an instance of mesa.Model, not {model!r}")
    kinds = _ByAttribute(model, species) if isinstance(species, str) else _ByClass(species)
    collector = _StreamCollector(model, kinds, _checked_counts(counts))
    mesa_versions.watch(model, collector.note_birth, collector.note_death, collector.collect)
    return collector


class _ByClass:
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

    def __call__(self, agent: mesa.Agent) -> str | None:
        for kind in type(agent).__mro__:
            if kind in self.name_of:
                return self.name_of[kind]
        return None


class _ByAttribute:
    """Tells an agent's species from an attribute. An agent without it is not counted."""

    can_change = True

    def __init__(self, model: mesa.Model, attribute: str) -> None:
        if model.agents and not any(hasattr(agent, attribute) for agent in model.agents):
            raise ValueError(f"no agent of the model has the attribute {attribute!r}")
        self.attribute = attribute
        self.names: list[str] = []

    def __call__(self, agent: mesa.Agent) -> str | None:
        value = getattr(agent, self.attribute, None)
        if value is None:
            return None
        return value.name if isinstance(value, Enum) else str(value)


class _StreamCollector(mesa.DataCollector):
    def __init__(
        self,
        model: mesa.Model,
        species_of: _ByClass | _ByAttribute,
        counts: Mapping[str, Callable[[Any], float]],
    ) -> None:
        super().__init__({"time": partial(_call, mesa_versions.steps_taken)})
        self._species_of = species_of
        self._counted = set(counts)
        self._living: dict[mesa.Agent, str] = {}
        # An agent joins the model before its own __init__ has run, so it is classified later.
        self._newcomers: dict[mesa.Agent, None] = dict.fromkeys(model.agents)
        self._row: dict[str, int] = {}
        self._event_columns: list[str] = []
        for name, count in counts.items():
            self._add_column(name, partial(_call, count))
        for name in species_of.names:
            self._add_species(name)
        self._classify_all(self._newcomers)
        self._clear_events()
        self.collect(model)

    def note_birth(self, agent: mesa.Agent) -> None:
        self._newcomers[agent] = None

    def note_death(self, agent: mesa.Agent) -> None:
        if agent in self._newcomers or self._species_of.can_change:
            self._newcomers.pop(agent, None)
            self._classify(agent, self._species_of(agent))
        self._classify(agent, None)

    def collect(self, model: mesa.Model) -> None:
        if self.model_vars["time"][-1:] == [mesa_versions.steps_taken(model)]:
            return  # A stream has one row for each time.
        self._classify_all(model.agents if self._species_of.can_change else self._newcomers)
        super().collect(model)
        self._clear_events()

    def _classify_all(self, agents: Iterable[mesa.Agent]) -> None:
        for agent in agents:
            self._classify(agent, self._species_of(agent))
        self._newcomers.clear()

    def _classify(self, agent: mesa.Agent, name: str | None) -> None:
        before = self._living.get(agent)
        if name == before:
            return
        if before is not None:
            del self._living[agent]
            self._row[before] -= 1
            self._row[f"{before}.deaths"] += 1
        if name is not None:
            if f"{name}.births" not in self._row:
                self._add_species(name)
            self._living[agent] = name
            self._row[name] += 1
            self._row[f"{name}.births"] += 1

    def _add_species(self, name: str) -> None:
        check_species_name(name)
        if name in self._counted:
            raise ValueError(f"{name!r} is both a species and one of the counts")
        if len(self._event_columns) == 2 * MAX_SPECIES:
            raise ValueError(f"more than {MAX_SPECIES:,} species were found, the last {name!r}")
        events = [f"{name}.births", f"{name}.deaths"]
        self._event_columns += events
        for column in (name, *events):
            self._row[column] = 0
            self._add_column(column, partial(_look_up, self._row, column))

    def _add_column(self, name: str, reporter: Callable[[Any], float]) -> None:
        self.model_reporters[name] = reporter
        self.model_vars[name] = [0] * len(self.model_vars["time"])

    def _clear_events(self) -> None:
        for column in self._event_columns:
            self._row[column] = 0


# The DataCollector hands the model only to functions and partials, not to other callables.
def _call(function: Callable[[Any], float], model: mesa.Model) -> float:
    return function(model)


def _look_up(row: Mapping[str, int], column: str, _: mesa.Model) -> int:
    return row[column]


def _classes(given: Any) -> list[type]:
    kinds = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, mesa.Agent)):
            raise ValueError(f"species needs subclasses of mesa.Agent, not {kind!r}")
    return kinds


def _checked_counts(counts: Any) -> Mapping[str, Callable[[Any], float]]:
    if not isinstance(counts, Mapping | None):
        raise ValueError(f"counts must map names to functions of the model, not {counts!r}")
    for name, count in (counts or {}).items():
        check_species_name(name)
        if not callable(count):
            raise ValueError(f"the count of {name!r} must be a function, not {count!r}")
    return counts or {}
