"""The engine that runs Mesa agents on a Mesa grid."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any, Self

import numpy as np
from mesa.discrete_space import Cell, OrthogonalMooreGrid

from ibm import draws
from ibm.asking import Asking
from ibm.behaviour import Behaviour
from ibm.census import intervening, watch_interventions
from ibm.columns import bite_columns, event_columns, intervention_columns
from ibm.draws import BLOCK
from ibm.drivers import Signals
from ibm.founders import NOBODY, Founders
from ibm.habitat import NO_HABITAT
from ibm.mesa_versions import release_with
from ibm.parameters import Settings, immigration, starting_energies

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
        if not agent.may_enter(self):
            raise ValueError(f"a {agent.species!r} may not be in cell {self.coordinate}")
        super().add_agent(agent)
        if agent.rooted:
            self._agents.reverse()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # Mesa copies a cell's agents before the cell, so two cellmates would get a cell each.
        twin = memo[id(self)] = copy.copy(self)
        twin._agents, twin.random = copy.deepcopy((self._agents, self.random), memo)
        return twin


def grid_of(settings: Settings, random: Any, cells: type[Patch]) -> OrthogonalMooreGrid:
    """A Mesa grid in the shape of the world."""
    torus = settings.habitat is None
    grid = OrthogonalMooreGrid(
        settings.shape, torus=torus, capacity=2, random=random, cell_klass=cells
    )
    release_with(grid)
    return grid


class AgentsEngine:
    """Sweeps the grid, hands each agent its random draws and counts what happens."""

    def __init__(
        self,
        model: Any,
        settings: Settings,
        run_key: np.uint64,
        signals: Signals,
        behaviour: Behaviour,
        bitten: Sequence[tuple[str, str]],
        classes: Mapping[str, Any],
    ) -> None:
        self.model = model
        self.run_key = run_key
        self.signals = signals
        self.classes = classes
        self.links = frozenset(model.web.links)
        self.settings = self.driven = settings  # The second has this step's values.
        self.rows, self.columns = settings.shape
        self.grid = grid_of(settings, model.random, Patch)
        self.asking = Asking(self, behaviour)
        self.cells = list(self.grid.all_cells)
        self.step = 0
        species = model.web.species
        self._counts = dict.fromkeys(
            event_columns(species, model.web.links)
            + bite_columns(bitten)
            + intervention_columns(species),
            0,
        )
        self._bite_columns = dict(zip(bitten, bite_columns(bitten), strict=True))
        self._arrival, self._departure = "births", "deaths"
        watch_interventions(model, self._counting_as_intervention)
        self._pick: int | None = None
        self._coin: int | None = None
        self._place = 0
        self._open_zones = {name: settings.open_zones(name) for name in species}
        self.rezone(settings.first_zones())

    def populate(self, founders: Founders) -> None:
        """Create the first agents."""
        for cell, slot in np.argwhere(founders.species != NOBODY):
            name = self.model.web.species[founders.species[cell, slot]]
            energy = float(founders.energy[cell, slot])
            self.create(name, self.cells[cell], energy)
        self._take_counts()

    def create(self, species: str, cell: Patch, energy: float) -> Any:
        """Put an individual that has no parent here into a cell, and return it."""
        individual = self.classes[species](self.model, species, cell, energy)
        individual.on_enter(cell)
        return individual

    def change(self, settings: Settings) -> None:
        """Go on with other settings."""
        for individual in self._individuals():
            old, new = self.settings.of[individual.species], settings.of[individual.species]
            if old.handling_time and not new.handling_time:
                individual.ready_to_feed_at = 0
        self.settings = settings
        self._hand_out(settings)

    def rezone(self, zones: np.ndarray) -> None:
        """Give each cell its zone, and take out those whose habitat is gone."""
        self.zones = zones
        self._zone_at = zones.reshape(self.settings.shape).tolist()
        with intervening(self.model):
            for number in np.flatnonzero(zones == NO_HABITAT):
                for individual in self.cells[number].agents:
                    individual.remove()

    def remove(self, species: str, within: np.ndarray) -> None:
        """Take out every individual of a species from the cells that are marked."""
        with intervening(self.model):
            for number in np.flatnonzero(within):
                for individual in self.cells[number].agents:
                    if individual.species == species:
                        individual.remove()

    def add(self, species: str, cells: np.ndarray, energies: np.ndarray) -> None:
        """Put an individual in each of these cells, which must have room."""
        with intervening(self.model):
            for cell, energy in zip(cells, energies, strict=True):
                self.create(species, self.cells[cell], float(energy))

    def advance(self, steps: int) -> np.ndarray:
        """Run some steps, and return a row of event counts for each."""
        rows = []
        for _ in range(steps):
            if self.signals.drivers:
                values = self.signals.traits(self.settings, self.step, self.step + 1)
                self._hand_out(self.settings.changed({key: values[key].item() for key in values}))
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

    def trait_values(self, species: str) -> list[np.ndarray]:
        """For each of a species' heritable traits, the value of every individual."""
        theirs = [each for each in self._individuals() if each.species == species]
        names = self.asking.heritable[species]
        return [np.array([getattr(each, name) for each in theirs], dtype=float) for name in names]

    def _individuals(self) -> list[Any]:
        return [individual for cell in self.cells for individual in cell.agents]

    def _hand_out(self, settings: Settings) -> None:
        """An agent that was given its own parameters keeps them."""
        for individual in self._individuals():
            if individual.parameters is self.driven.of[individual.species]:
                individual.parameters = settings.of[individual.species]
        self.driven = settings

    def _harvest(self) -> None:
        halvings, odds = draws.harvest_odds(self.settings.harvest)
        places = np.arange(2 * len(self.cells), dtype=np.uint64)
        key = draws.sequence(self.run_key, self.step, draws.CANDIDATES)
        is_candidate = draws.harvest_candidates(key, places // 64 * 64, halvings) >> places % 64 & 1
        key = draws.sequence(self.run_key, self.step, draws.HARVEST)
        drawn = np.where(is_candidate, draws.harvest_draw(key, places), draws.DRAW_RANGE).tolist()
        with intervening(self.model):
            for number, (cell, zone) in enumerate(
                zip(self.cells, self.zones.tolist(), strict=True)
            ):
                for depth, individual in enumerate(cell.agents[::-1]):
                    if drawn[2 * number + depth] < odds.get((individual.species, zone), 0):
                        individual.remove()

    def _sweep(self) -> None:
        cells = len(self.cells)
        start = draws.first_cell(self.run_key, self.step, cells)
        rate, admitted = immigration([own.immigration_rate for own in self.driven.of.values()])
        arrivals = {(start + visited) % cells for visited in self._arrivals(float(rate))}
        turns_key = draws.sequence(self.run_key, self.step, draws.TURNS)
        turns = [
            np.column_stack(draws.choose(draw, len(BLOCK))).tolist()
            for draw in draws.turn_draws(turns_key, np.arange(cells))
        ]
        for number in (*range(start, cells), *range(start)):
            cell = self.cells[number]
            if number in arrivals:
                self._immigrate(number, admitted)
            for depth, individual in enumerate(cell.agents[::-1]):
                if individual.cell is cell:
                    is_lower = 1 if depth or individual.rooted else 0
                    self._pick, self._coin = turns[is_lower][number]
                    self._place = 2 * number + is_lower
                    individual.step()

    def _arrivals(self, rate: float) -> Iterator[int]:
        cells = len(self.cells)
        spacing = draws.arrival_spacing(rate)
        visited = draws.next_arrival(self.run_key, self.step, 0, spacing, cells)
        while visited < cells:
            yield visited
            visited = draws.next_arrival(self.run_key, self.step, visited + 1, spacing, cells)

    def _immigrate(self, number: int, admitted: np.ndarray) -> None:
        cell, species = self.cells[number], self.model.web.species
        species_draw, energy_draw = draws.immigrant_draws(self.run_key, self.step, number)
        index, coin = draws.choose(species_draw, len(species))
        name = species[index]
        if coin >= draws.odds(admitted[index]):
            return
        if self.zones[number] not in self.settings.arrival_zones(name):
            return
        if not cell.is_empty and (self.classes[name].rooted or cell.inhabitant.species == name):
            return
        feeds, met = self.settings.immigrants_feed, cell.inhabitant
        if prey := feeds and self._caught_on_arrival(name, number):
            prey.die(eaten_by=name)
        if cell.is_full:
            return
        newcomer = self.create(name, cell, self._starting_energy(name, energy_draw))
        self._counts[f"{name}.births"] -= 1
        self._counts[f"{name}.immigrants"] += 1
        if prey:
            newcomer.feed(prey.energy * newcomer.parameters.predator_efficiency)
        elif feeds and met and met.rooted and newcomer.eats(met):
            newcomer.graze(met)

    def _caught_on_arrival(self, species: str, number: int) -> Any:
        """Whoever an immigrant kills: the inhabitant, or failing that the visitor; or None."""
        if (species, "capture") in self.asking.rules:  # It has no place yet to ask the rule from.
            return None
        self._place, own = number, self.driven.of[species]
        for depth, met in enumerate(self.cells[number].agents):
            if not met.rooted and met.species != species and (met.species, species) in self.links:
                odds = draws.odds(self.driven.capture_probability(species, met.species, own))
                if self.turn_draw(draws.ARRIVALS, depth) * draws.DRAW_RANGE < odds:
                    return met
        return None

    def _starting_energy(self, species: str, draw: np.uint64) -> float:
        energies = starting_energies(self.driven.of[species])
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
        """A random cell of the 3 × 3 block round `centre`; in place of a wall, `centre` itself."""
        pick, self._pick = self._pick, None
        offset = self.model.random.choice(BLOCK) if pick is None else BLOCK[pick]
        return centre.connections.get(offset, centre)

    def chance(self, probability: float) -> bool:
        """True with the given probability."""
        coin, self._coin = self._coin, None
        if coin is None:
            coin = self.model.random.randrange(draws.DRAW_RANGE)
        return coin < draws.odds(probability)

    def turn_key(self, purpose: int) -> np.uint64:
        """The key of more draws for this turn."""
        with np.errstate(over="ignore"):
            return np.uint64(draws.turn_key(self.run_key, self.step, purpose, self._place))

    def turn_draw(self, purpose: int, number: int) -> float:
        """One more random number, from 0 up to 1, for this turn."""
        with np.errstate(over="ignore"):
            return float(draws.uniform(self.turn_key(purpose), number))

    def seedling_energy(self, species: str, source: Patch) -> float:
        """The energy of this step's seedling from the plant or the mutualist in a cell."""
        with np.errstate(over="ignore"):
            draw = draws.seedling_draw(self.run_key, self.step, self.number(source))
        return self._starting_energy(species, draw)

    def number(self, cell: Patch) -> int:
        """A cell's place in the rows, one after another."""
        row, column = cell.coordinate
        return int(row * self.columns + column)

    def zone(self, cell: Patch) -> int:
        """A cell's zone of the habitat."""
        row, column = cell.coordinate
        return int(self._zone_at[row][column])

    def admits(self, species: str, cell: Patch) -> bool:
        """Whether a species may be in a cell."""
        row, column = cell.coordinate
        return self._zone_at[row][column] in self._open_zones[species]

    def mating_window(self, centre: Patch) -> list[Patch]:
        """The cells in which an animal looks for a partner and a nest, in order."""
        (row, column), rows, columns = centre.coordinate, self.rows, self.columns
        window = (
            self.cells[(row + down) % rows * columns + (column + right) % columns]
            for down, right in MATING_WINDOW
            if self.grid.torus or (0 <= row + down < rows and 0 <= column + right < columns)
        )
        return [cell for cell in window if cell is not centre]

    def count_birth(self, species: str) -> None:
        """Record a new individual."""
        self._counts[f"{species}.{self._arrival}"] += 1

    def count_death(self, species: str) -> None:
        """Record a death of any cause."""
        self._counts[f"{species}.{self._departure}"] += 1

    def count_bite(self, plant: str, grazer: str) -> None:
        """Record a bite, if this run counts them."""
        if column := self._bite_columns.get((plant, grazer)):
            self._counts[column] += 1

    def count_meal(self, resource: str, consumer: str) -> None:
        """Record who ate an individual that has died."""
        if (resource, consumer) not in self.links:
            raise ValueError(f"a {consumer!r} ate a {resource!r}, but the web has no such link")
        self._counts[f"{resource}.eaten_by.{consumer}"] += 1
