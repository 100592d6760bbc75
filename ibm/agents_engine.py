"""The engine that runs Mesa agents on a Mesa grid."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import Any, Self

import numpy as np
from mesa.discrete_space import Cell, OrthogonalMooreGrid

from ibm import draws
from ibm.census import intervening, watch_interventions
from ibm.columns import event_columns, intervention_columns
from ibm.founders import NOBODY, Founders
from ibm.mesa_versions import release_with
from ibm.parameters import Settings, starting_energies

BLOCK = list(product(range(-1, 2), repeat=2))
MATING_WINDOW = list(product(range(-2, 4), repeat=2))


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


class AgentsEngine:
    """Sweeps the grid, hands each agent its random draws and counts what happens."""

    BYTES_PER_CELL = 3000

    def __init__(
        self, model: Any, settings: Settings, run_key: np.uint64, classes: Mapping[str, Any]
    ) -> None:
        self.model = model
        self.run_key = run_key
        self.classes = classes
        self.links = frozenset(model.web.links)
        self.settings = settings
        self.size = model.parameters.size
        self.grid = OrthogonalMooreGrid(
            (self.size, self.size), torus=True, capacity=2, random=model.random, cell_klass=Patch
        )
        release_with(self.grid)
        self.cells = list(self.grid.all_cells)
        self.step = 0
        species = model.web.species
        columns = event_columns(species, model.web.links) + intervention_columns(species)
        self._counts = dict.fromkeys(columns, 0)
        self._arrival, self._departure = "births", "deaths"
        watch_interventions(model, self._counting_as_intervention)
        self._pick: int | None = None
        self._coin: int | None = None

    def populate(self, founders: Founders) -> None:
        """Create the first agents."""
        for cell, slot in np.argwhere(founders.species != NOBODY):
            name = self.model.web.species[founders.species[cell, slot]]
            energy = float(founders.energy[cell, slot])
            self.classes[name](self.model, name, self.cells[cell], energy)
        self._take_counts()

    def change(self, settings: Settings) -> None:
        """Go on with other settings. An agent that was given its own parameters keeps them."""
        for individual in self._individuals():
            old, new = self.settings.of[individual.species], settings.of[individual.species]
            if individual.parameters is old:
                individual.parameters = new
            if old.handling_time and not new.handling_time:
                individual.ready_to_feed_at = 0
        self.settings = settings

    def remove(self, species: str) -> None:
        """Take out every individual of a species."""
        with intervening(self.model):
            for individual in self._individuals():
                if individual.species == species:
                    individual.remove()

    def add(self, species: str, cells: np.ndarray, energies: np.ndarray) -> None:
        """Put an individual in each of these cells, which must have room."""
        with intervening(self.model):
            for cell, energy in zip(cells, energies, strict=True):
                self.classes[species](self.model, species, self.cells[cell], float(energy))

    def advance(self, steps: int) -> np.ndarray:
        """Run some steps, and return a row of event counts for each."""
        rows = []
        for _ in range(steps):
            self.step += 1
            with np.errstate(over="ignore"):
                if any(self.settings.harvest.values()):
                    self._harvest()
                self._sweep()
            rows.append(self._take_counts())
        return np.array(rows, dtype=np.int64)

    def slots(self) -> np.ndarray:
        """The species index in both slots of every cell, laid out as in `Founders`."""
        index = {name: number for number, name in enumerate(self.model.web.species)}
        slots = np.full((len(self.cells), 2), NOBODY, dtype=np.int8)
        for number, cell in enumerate(self.cells):
            for slot, individual in enumerate(cell.agents):
                slots[number, slot] = index[individual.species]
        return slots

    def _individuals(self) -> list[Any]:
        return [individual for cell in self.cells for individual in cell.agents]

    def _harvest(self) -> None:
        halvings, odds = draws.harvest_odds(self.settings.harvest)
        places = np.arange(2 * len(self.cells), dtype=np.uint64)
        key = draws.sequence(self.run_key, self.step, draws.CANDIDATES)
        is_candidate = draws.harvest_candidates(key, places // 64 * 64, halvings) >> places % 64 & 1
        key = draws.sequence(self.run_key, self.step, draws.HARVEST)
        drawn = np.where(is_candidate, draws.harvest_draw(key, places), draws.DRAW_RANGE).tolist()
        with intervening(self.model):
            for number, cell in enumerate(self.cells):
                for depth, individual in enumerate(cell.agents[::-1]):
                    if drawn[2 * number + depth] < odds.get(individual.species, 0):
                        individual.remove()

    def _sweep(self) -> None:
        cells = len(self.cells)
        start = draws.first_cell(self.run_key, self.step, cells)
        rate, admitted = self.settings.immigration()
        arrivals = {(start + visited) % cells for visited in self._arrivals(rate)}
        turns_key = draws.sequence(self.run_key, self.step, draws.TURNS)
        upper, lower = (
            np.column_stack(draws.choose(draw, len(BLOCK))).tolist()
            for draw in draws.turn_draws(turns_key, np.arange(cells))
        )
        for number in (*range(start, cells), *range(start)):
            cell = self.cells[number]
            if number in arrivals:
                self._immigrate(number, admitted)
            for depth, individual in enumerate(cell.agents[::-1]):
                if individual.cell is cell:
                    turns = lower if depth or individual.rooted else upper
                    self._pick, self._coin = turns[number]
                    individual.step()

    def _arrivals(self, rate: float) -> Iterator[int]:
        cells = len(self.cells)
        spacing = draws.arrival_spacing(rate)
        visited = draws.next_arrival(self.run_key, self.step, 0, spacing, cells)
        while visited < cells:
            yield visited
            visited = draws.next_arrival(self.run_key, self.step, visited + 1, spacing, cells)

    def _immigrate(self, number: int, admitted: list[float]) -> None:
        cell, species = self.cells[number], self.model.web.species
        species_draw, energy_draw = draws.immigrant_draws(self.run_key, self.step, number)
        index, coin = draws.choose(species_draw, len(species))
        if coin >= draws.odds(admitted[index]):
            return
        name = species[index]
        agent_class = self.classes[name]
        if cell.is_empty or not (
            agent_class.rooted or cell.is_full or cell.inhabitant.species == name
        ):
            agent_class(self.model, name, cell, self._starting_energy(name, energy_draw))
            self._counts[f"{name}.births"] -= 1
            self._counts[f"{name}.immigrants"] += 1

    def _starting_energy(self, species: str, draw: np.uint64) -> float:
        energies = starting_energies(self.settings.of[species])
        return float(energies[draws.choose(draw, len(energies))[0]])

    @contextmanager
    def _counting_as_intervention(self) -> Iterator[None]:
        self._arrival, self._departure = "added", "removed"
        try:
            yield
        finally:
            self._arrival, self._departure = "births", "deaths"

    def _take_counts(self) -> list[int]:
        counts = list(self._counts.values())
        self._counts = dict.fromkeys(self._counts, 0)
        return counts

    # A turn comes with one pick and one coin, the same as in the compiled engine. A subclass that
    # asks for more gets them from the model's own generator.

    def pick_cell(self, centre: Patch) -> Patch:
        """A random cell of the 3 × 3 block round `centre`."""
        pick, self._pick = self._pick, None
        offset = self.model.random.choice(BLOCK) if pick is None else BLOCK[pick]
        return centre if offset == (0, 0) else centre.connections[offset]

    def chance(self, probability: float) -> bool:
        """True with the given probability."""
        coin, self._coin = self._coin, None
        if coin is None:
            coin = self.model.random.randrange(draws.DRAW_RANGE)
        return coin < draws.odds(probability)

    def seedling_energy(self, parent: Any) -> float:
        """The energy of this step's seedling from the given plant."""
        row, column = parent.cell.coordinate
        with np.errstate(over="ignore"):
            draw = draws.seedling_draw(self.run_key, self.step, row * self.size + column)
        return self._starting_energy(parent.species, draw)

    def mating_window(self, centre: Patch) -> list[Patch]:
        """The cells in which an animal looks for a partner and a nest, in order."""
        (row, column), size = centre.coordinate, self.size
        window = (
            self.cells[(row + down) % size * size + (column + right) % size]
            for down, right in MATING_WINDOW
        )
        return [cell for cell in window if cell is not centre]

    def count_birth(self, species: str) -> None:
        """Record a new individual."""
        self._counts[f"{species}.{self._arrival}"] += 1

    def count_death(self, species: str) -> None:
        """Record a death of any cause."""
        self._counts[f"{species}.{self._departure}"] += 1

    def count_meal(self, resource: str, consumer: str) -> None:
        """Record who ate an individual that has died."""
        if (resource, consumer) not in self.links:
            raise ValueError(f"a {consumer!r} ate a {resource!r}, but the web has no such link")
        self._counts[f"{resource}.eaten_by.{consumer}"] += 1
