"""A cell of the Mesa grid, with its two slots."""

import copy
from typing import Any, Self

from mesa.discrete_space import Cell


class Patch(Cell):
    """A cell that holds an inhabitant and a visitor.

    The slots are the first and second of the cell's agents, so when the inhabitant goes, the
    visitor has its place.
    """

    @property
    def inhabitant(self) -> Any:
        """The plant or animal in the first slot, or None."""
        return self._agents[0] if self._agents else None

    @property
    def visitor(self) -> Any:
        """The animal in the second slot, or None."""
        return self._agents[1] if len(self._agents) == 2 else None

    @property
    def has_room_for_plant(self) -> bool:
        """Whether the cell is empty or holds one animal alone."""
        return self.is_empty or not (self.is_full or self.inhabitant.rooted)

    def add_agent(self, agent: Any) -> None:
        """Take in an individual. A plant makes a visitor of the animal that it finds."""
        if not (self.has_room_for_plant if agent.rooted else not self.is_full):
            raise ValueError(f"cell {self.coordinate} has no room for a {agent.species!r}")
        super().add_agent(agent)
        if agent.rooted:
            self._agents.reverse()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Mesa copies a cell's agents before the cell, so two cellmates would get a cell each.
        twin = memo[id(self)] = copy.copy(self)
        twin._agents, twin.random = copy.deepcopy((self._agents, self.random), memo)
        return twin
