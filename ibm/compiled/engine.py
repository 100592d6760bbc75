"""The Python side of the compiled engine: its arrays, and what is done to them between steps."""

import numba
import numpy as np

from ibm.behaviour import Behaviour
from ibm.checks import real_number
from ibm.columns import ADDED, INTERVENTIONS, REMOVED
from ibm.compiled.habits import Habits
from ibm.compiled.intrinsics import LANES
from ibm.compiled.kernel import kernel
from ibm.compiled.shortcut import ROW_DRAWS, tabulate, tabulate_offsets
from ibm.compiled.tables import Values, enter_behaviour, places_of, rules_of, values_of
from ibm.compiled.world import BUSY, CODE, EMPTY, FIRST_TRAIT, LOWER, NUMBER, SEED, UPPER
from ibm.drivers import Signals
from ibm.founders import NOBODY, Founders
from ibm.habitat import NO_HABITAT
from ibm.heritable import LARGEST, first_values, trait_names
from ibm.parameters import Settings

DRIVEN_AT_ONCE = 1024  # The steps for which the values of driven traits are worked out together.


class CompiledEngine:
    """Runs many steps for each call, on 26 bytes a cell and its cargo.

    Attributes:
        changes: It grows whenever anyone may have come, gone or moved.
    """

    def __init__(
        self,
        settings: Settings,
        run_key: np.uint64,
        signals: Signals,
        behaviour: Behaviour,
        counts_bites: bool,
    ) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise ValueError(
                "the compiled engine uses machine instructions that Python lacks, so it cannot run "
                "with NUMBA_DISABLE_JIT set; unset it, or use the agents engine, which gives the "
                "same run"
            )
        self.signals, self.counts_bites = signals, counts_bites
        self.behaviour, self.habits = behaviour, Habits(behaviour, settings)
        self.zones = settings.first_zones()
        self.changes = 0
        self._last_number: int | None = None  # Nobody has a number until a view is asked for.
        self._take_up(settings, run_key, 0)
        slots, rules = 2 * settings.cells, self.rules[0]
        columns = rules["removed_column"].max() - REMOVED + len(INTERVENTIONS)
        self.counted_since_step = np.zeros(columns, dtype=np.int64)
        self.offsets = tabulate_offsets(*settings.shape, rules["walled"])
        self.drawn = np.zeros(1, dtype=ROW_DRAWS)
        self.tags = np.zeros(slots + LANES, dtype=np.uint8)  # Vector reads run past the end.
        self.energy = np.zeros(slots)
        self.memory = np.zeros(slots, dtype=np.uint32)
        self.cargo = np.zeros((slots, rules["cargo_width"]))

    def populate(self, founders: Founders) -> None:
        """Put the first individuals in their slots."""
        rules = self.rules[0]
        tags, energy = self.tags[:-LANES].reshape(-1, 2), self.energy.reshape(-1, 2)
        # BUSY only says that a turn may not be simple. The first turn sets it exactly.
        tag_of = np.append(rules["code"][: rules["species_count"]] | BUSY, np.uint8(EMPTY))
        for slot, given in ((LOWER, 0), (UPPER, 1)):
            tags[:, slot] = tag_of[founders.species[:, given]]
            energy[:, slot] = founders.energy[:, given]
        for species in self.behaviour.heritable:
            self._give_first_traits(species, self._slots_of(species))

    def change(self, settings: Settings) -> None:
        """Go on with other settings."""
        before, rules = self.settings, self.rules[0]
        handled = rules["handles"]
        self._take_up(settings, rules["run_key"], rules["step"])
        self._wake_all()
        codes = self.tags[:-LANES] & CODE
        for name in settings.web.herbivores + settings.web.predators:
            stops = before.of[name].handling_time and not settings.of[name].handling_time
            if stops or not handled:  # Without handling, memories were not kept in order.
                self.memory[codes == self._code(name)] = 0

    def rezone(self, zones: np.ndarray) -> None:
        """Give each cell its zone, and take out those whose habitat is gone."""
        self.zones, self.rules["zoned"] = zones, True
        self._take_out((zones == NO_HABITAT).repeat(2))

    def remove(self, species: str, within: np.ndarray) -> None:
        """Take out every individual of a species from the cells that are marked."""
        self._take_out((self.tags[:-LANES] & CODE == self._code(species)) & within.repeat(2))

    def add(self, species: str, cells: np.ndarray, energies: np.ndarray) -> None:
        """Put an individual in each of these cells, which must have room."""
        code = self._code(species)
        # As in `take_root` and `make_room`, whoever is in the newcomer's slot changes to the other.
        taken, other = (LOWER, UPPER) if code < self.rules[0]["first_animal"] else (UPPER, LOWER)
        is_first = np.zeros(len(cells), dtype=bool)
        is_first[np.unique(cells, return_index=True)[1]] = True
        for turn in (is_first, ~is_first):  # An empty cell may get two animals.
            slots = 2 * cells[turn] + taken
            moved = slots[self.tags[slots] != EMPTY]
            state: list[np.ndarray] = [self.tags, self.energy, self.memory, self.cargo]
            for values, new in zip(state, (code | BUSY, energies[turn], 0, 0), strict=True):
                values[moved + other - taken], values[slots] = values[moved], new
            if species in self.behaviour.heritable:
                self._give_first_traits(species, slots)
        self.changes += 1
        column = self.rules[0]["removed_column"][code] - REMOVED + ADDED
        self.counted_since_step[column] += len(cells)

    def advance(self, steps: int) -> np.ndarray:
        """Run some steps, and return a row of event counts for each."""
        counts = np.zeros((steps, len(self.counted_since_step)), dtype=np.int64)
        counts[0], self.counted_since_step[:] = self.counted_since_step, 0
        zones = self.zones if self.rules[0]["zoned"] else np.zeros(0, dtype=np.uint8)
        state = self.tags, self.energy, self.memory, self.cargo, zones
        habits = self.habits.table, self.habits.desk
        shortcut = self.outcomes, self.offsets, self.drawn
        done = 0
        while done < steps:
            values = self._next_values()
            rows = counts[done : done + len(values.chances) if self.signals.drivers else steps]
            self.changes += 1
            self.habits.check(self.rules[0]["step"])
            kernel()(*state, rows, self.rules, self.places, *values, *habits, *shortcut)
            self.habits.check(self.rules[0]["step"])
            done += len(rows)
        return counts

    def slots(self) -> np.ndarray:
        """The species index in both slots of every cell, laid out as in `Founders`."""
        positions = self.rules[0]["position"].astype(np.int8)
        positions[EMPTY] = NOBODY
        return positions[self.tags[:-LANES] & CODE].reshape(-1, 2)[:, [LOWER, UPPER]]

    def trait_values(self, species: str) -> list[np.ndarray]:
        """For each of a species' heritable traits, the value of every individual."""
        slots = self._slots_of(species)
        return [self.cargo[slots, self._column(name)] for name in self.behaviour.heritable[species]]

    def roll_call(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slot, number and species index of everyone, in the order of their numbers."""
        if self._last_number is None:
            self._last_number, rules = 0, self.rules[0]
            self._wake_all()
            self._take_up(self.settings, rules["run_key"], rules["step"])
            wider = self.rules[0]["cargo_width"] - self.cargo.shape[1]
            self.cargo = np.pad(self.cargo, ((0, 0), (0, wider)))
        slots = np.flatnonzero(self.tags)
        new = slots[self.cargo[slots, NUMBER] == 0]
        self.cargo[new, NUMBER] = self._last_number + 1 + np.arange(len(new))
        self._last_number += len(new)
        slots = slots[self.cargo[slots, NUMBER].argsort()]
        species = self.rules[0]["position"][self.tags[slots] & CODE]
        return slots, self.cargo[slots, NUMBER].astype(np.int64), species

    def read(self, slot: int, name: str) -> float:
        """An individual's energy, or one of its heritable traits."""
        return float(
            self.energy[slot] if name == "energy" else self.cargo[slot, self._column(name)]
        )

    def write(self, slot: int, name: str, value: float) -> None:
        """Set one of those."""
        if name == "energy":
            self.energy[slot] = real_number(name, value, 0, LARGEST)
            self.tags[slot] |= BUSY
        else:
            self.cargo[slot, self._column(name)] = real_number(name, value, -LARGEST, LARGEST)

    def _column(self, trait: str) -> int:
        return FIRST_TRAIT + trait_names(self.behaviour.heritable).index(trait)

    def _slots_of(self, species: str) -> np.ndarray:
        return np.flatnonzero(self.tags & CODE == self._code(species))

    def _give_first_traits(self, species: str, slots: np.ndarray) -> None:
        key, step = self.rules[0]["run_key"], self.rules[0]["step"]
        values = first_values(self.behaviour.heritable, species, key, step, slots // 2)
        for name, own in values.items():
            self.cargo[slots, self._column(name)] = own

    def _code(self, species: str) -> int:
        return int(self.rules[0]["code"][self.settings.web.species.index(species)])

    def _take_up(self, settings: Settings, run_key: np.uint64, step: int) -> None:
        self.settings, self.places = settings, places_of(settings)
        self.rules = rules_of(settings, run_key, self.counts_bites)
        self.rules["step"] = step
        self.rules["zoned"] = settings.habitat is not None or not self.zones.all()
        self.rules["handles"] |= self.signals.drive("handling_time")
        enter_behaviour(self.rules[0], settings.web, self.behaviour, self._last_number is not None)
        self.outcomes = tabulate(self.rules[0], self.places)
        self._work_out_values(step)

    def _work_out_values(self, step: int) -> None:
        driven = self.signals.traits(self.settings, step, step + DRIVEN_AT_ONCE)
        self.values, self.values_from = values_of(self.settings, self.behaviour, driven), step

    def _next_values(self) -> Values:
        """Those of the next step, and of as many more as have been worked out."""
        if not self.signals.drivers:
            return self.values
        step = self.rules[0]["step"]
        if step == self.values_from + DRIVEN_AT_ONCE:
            self._work_out_values(step)
            self._wake_all()
        return Values(*(each[step - self.values_from :] for each in self.values))

    def _wake_all(self) -> None:
        """With other values, who rests or is fertile may have changed."""
        self.cargo[self.tags[:-LANES] < BUSY, SEED : SEED + 1] = EMPTY
        self.tags[self.tags != EMPTY] |= BUSY

    def _take_out(self, slots: np.ndarray) -> None:
        tags, rules = self.tags[:-LANES], self.rules[0]
        codes = slice(EMPTY + 1, rules["species_count"] + 1)
        taken = np.bincount(tags[slots] & CODE, minlength=BUSY)
        self.counted_since_step[rules["removed_column"][codes]] += taken[codes]
        tags[slots] = EMPTY
        self.changes += 1
