"""The compiled engine's world as Mesa's agents and grid, which are made only when asked for."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NoReturn

from mesa.agent import AgentSet

from ibm.agents import Herbivore, Mutualist, Plant, Predator, species_classes
from ibm.agents_engine import Patch, grid_of
from ibm.memory import BYTES_PER_CELL, require_memory

BYTES_PER_VIEW = 600


def refuse(what: str) -> NoReturn:
    """Fail for something that only real agents can do."""
    raise ValueError(
        f"the compiled engine's agents and cells are views, and cannot {what}. Set an agent's "
        "energy or heritable traits, use model.intervene, or pass engine='agents'"
    )


class View:
    """An individual of the compiled engine. It stays the same object for as long as that lives."""

    pos = None

    def __init__(self, views: "Views", number: int, species: str) -> None:
        vars(self).update(_views=views, model=views.model, unique_id=number, species=species)

    @property
    def cell(self) -> Patch | None:
        """Where it is now; None once it has died."""
        slot = self._views.slots().get(self.unique_id)
        return None if slot is None else self._views.cells[slot // 2]

    @property
    def parameters(self) -> Any:
        """The model's parameters, with its species' traits in their place."""
        return self._views.engine.settings.of[self.species]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._views.values_of(self.species):
            raise AttributeError(f"a view of a compiled individual has no {name!r}")
        return self._views.engine.read(self._slot(), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._views.values_of(self.species):
            refuse(f"set {name}")
        self._views.engine.write(self._slot(), name, value)

    def _slot(self) -> int:
        if (slot := self._views.slots().get(self.unique_id)) is None:
            raise ValueError(f"this {self.species!r}, number {self.unique_id}, has died")
        return slot

    def step(self) -> None:
        """It cannot."""
        raise ValueError(
            "the compiled engine's agents are views, which take no turns. "
            f"{type(self.model).__name__}.step must call super().step() for those. To change what "
            "individuals do, give rules, or agent_classes with engine='agents'"
        )

    def _act(self, *_: Any, **__: Any) -> NoReturn:
        refuse("act or be removed")

    act = remove = die = _act
    _world = property(_act)
    # The engine has these in forms of its own, so an agent's defaults would be untrue.
    seed = sowing_probability = ready_to_feed_at = fatal_grazer = property()


VIEWS = {
    kind: type(f"{kind.__name__}View", (View, kind), {})
    for kind in (Plant, Herbivore, Mutualist, Predator)
}


class Occupants(Sequence):
    """Stands for a cell's list of agents, and is never out of date."""

    def __init__(self, views: "Views", cell: int) -> None:
        self._views, self._cell = views, cell

    def copy(self) -> list[View]:
        """The inhabitant, and then the visitor."""
        return self._views.in_cell(self._cell)

    def __getitem__(self, index: Any) -> Any:
        return self.copy()[index]

    def __iter__(self) -> Iterator[View]:
        return iter(self.copy())

    def __len__(self) -> int:
        return len(self.copy())


class PatchView(Patch):
    """A cell of the compiled engine."""

    def add_agent(self, agent: Any) -> None:
        """It cannot."""
        refuse("take in or lose an agent")

    remove_agent = add_agent


class Views:
    """All the views of one model. From the first look on, its engine numbers the individuals."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self._classes = species_classes(model.web, None)
        self._seen_at: int | None = None
        self._slots: dict[int, int] = {}
        self._by_slot: dict[int, View] = {}

    def __getstate__(self) -> dict[str, Any]:
        state = {key: vars(self)[key] for key in ("model", "_classes")}
        return state | {"_seen_at": None, "_slots": {}, "_by_slot": {}}

    @property
    def engine(self) -> Any:
        """The `CompiledEngine`."""
        return self.model._engine

    def values_of(self, species: str) -> list[str]:
        """What can be read and set on an individual."""
        return ["energy", *self.engine.behaviour.heritable.get(species, ())]

    def slots(self) -> dict[int, int]:
        """The slot of each living individual, by its number."""
        if self._seen_at != self.engine.changes:
            slots, numbers, species = self.engine.roll_call()
            require_memory(len(slots) * BYTES_PER_VIEW, f"a view of {len(slots):,} individuals")
            known, names = (
                {view.unique_id: view for view in self._by_slot.values()},
                self.model.web.species,
            )
            self._by_slot = {
                slot: known.get(number) or self._view(number, names[index])
                for slot, number, index in zip(
                    slots.tolist(), numbers.tolist(), species.tolist(), strict=True
                )
            }
            self._slots = {view.unique_id: slot for slot, view in self._by_slot.items()}
            self._seen_at = self.engine.changes
        return self._slots

    def _view(self, number: int, species: str) -> View:
        return VIEWS[self._classes[species]](self, number, species)

    def in_cell(self, cell: int) -> list[View]:
        """The inhabitant, and then the visitor."""
        self.slots()
        return [self._by_slot[slot] for slot in (2 * cell + 1, 2 * cell) if slot in self._by_slot]

    def agents(self, others: Iterable[Any] = ()) -> AgentSet:
        """Those who are alive now, in the order of their numbers, and then any other agents."""
        self.slots()
        return AgentSet([*self._by_slot.values(), *others], random=self.model.random)

    def by_type(self) -> dict[type, AgentSet]:
        """The same under the standard classes, as on the agents engine."""
        agents = self.agents()
        return {
            kind: agents.select(lambda view, kind=kind: self._classes[view.species] is kind)
            for kind in dict.fromkeys(self._classes.values())
        }

    @cached_property
    def grid(self) -> Any:
        """A Mesa grid whose cells look into the engine."""
        settings = self.engine.settings
        require_memory(settings.cells * BYTES_PER_CELL["agents"], f"a grid of {settings.extent}")
        grid = grid_of(settings, self.model.random, PatchView)
        for number, cell in enumerate(grid._cells.values()):
            cell._agents = Occupants(self, number)
        vars(grid).pop("all_cells", None)
        grid.remove_property_layer("empty")  # It would not follow the engine; `is_empty` does.
        return grid

    @cached_property
    def cells(self) -> list[Patch]:
        """The grid's cells, row after row."""
        return list(self.grid.all_cells)
