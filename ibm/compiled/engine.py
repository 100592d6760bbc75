"""The Python side of the compiled engine: its arrays, and the call into Numba."""

import contextlib
import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event

from ibm import draws
from ibm.columns import ADDED, EVENTS, INTERVENTIONS, REMOVED, event_columns
from ibm.compiled.intrinsics import LANES, pointer
from ibm.compiled.shortcut import ROW_DRAWS, tabulate
from ibm.compiled.sweep import harvest, sweep
from ibm.compiled.world import BUSY, CODE, EMPTY, LOWER, RULES, UPPER, WorldState, njit
from ibm.founders import NOBODY, Founders
from ibm.parameters import Settings, starting_energies


class CompiledEngine:
    """Runs many steps for each call, on 26 bytes a cell."""

    BYTES_PER_CELL = 42  # While it is being built, with the founders beside it.

    def __init__(self, settings: Settings, run_key: np.uint64) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise ValueError(
                "the compiled engine uses machine instructions that Python lacks, so it cannot run "
                "with NUMBA_DISABLE_JIT set; unset it, or use the agents engine, which gives the "
                "same run"
            )
        web, slots = settings.web, 2 * settings.parameters.size**2
        self.settings = settings
        columns = len(event_columns(web.species, web.links)) + len(INTERVENTIONS) * len(web.species)
        self.counted_since_step = np.zeros(columns, dtype=np.int64)
        self.capture_odds = _capture_odds(settings)
        self.rules = _rules(settings, run_key, self.capture_odds)
        self.outcomes = tabulate(self.rules[0])
        self.drawn = np.zeros(1, dtype=ROW_DRAWS)
        self.tags = np.zeros(slots + LANES, dtype=np.uint8)  # Vector reads run past the end.
        self.energy = np.zeros(slots)
        self.memory = np.zeros(slots, dtype=np.uint32)

    def populate(self, founders: Founders) -> None:
        """Put the first individuals in their slots."""
        rules = self.rules[0]
        tags, energy = self.tags[:-LANES].reshape(-1, 2), self.energy.reshape(-1, 2)
        # BUSY only says that a turn may not be simple. The first turn sets it exactly.
        tag_of = np.append(rules["code"][: rules["species_count"]] | BUSY, np.uint8(EMPTY))
        for slot, given in ((LOWER, 0), (UPPER, 1)):
            tags[:, slot] = tag_of[founders.species[:, given]]
            energy[:, slot] = founders.energy[:, given]

    def change(self, settings: Settings) -> None:
        """Go on with other settings."""
        before = self.rules[0]
        self.settings, self.capture_odds = settings, _capture_odds(settings)
        self.rules = _rules(settings, before["run_key"], self.capture_odds)
        self.rules["step"] = before["step"]
        self.outcomes = tabulate(self.rules[0])
        codes = self.tags[:-LANES] & CODE
        self.tags[:-LANES][codes != EMPTY] |= BUSY  # Who rests or is fertile may have changed.
        forgets = (before["handling_time"] == 0) | (self.rules[0]["handling_time"] == 0)
        forgets[EMPTY + 1 : before["first_animal"]] = False
        self.memory[forgets[codes]] = 0

    def remove(self, species: str) -> None:
        """Take out every individual of a species."""
        code, tags = self._code(species), self.tags[:-LANES]
        theirs = tags & CODE == code
        tags[theirs] = EMPTY
        self.counted_since_step[self.rules[0]["removed_column"][code]] += np.count_nonzero(theirs)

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
            for values, new in ((self.tags, code | BUSY), (self.energy, energies[turn])):
                values[moved + other - taken], values[slots] = values[moved], new
            self.memory[moved + other - taken], self.memory[slots] = self.memory[moved], 0
        column = self.rules[0]["removed_column"][code] - REMOVED + ADDED
        self.counted_since_step[column] += len(cells)

    def advance(self, steps: int) -> np.ndarray:
        """Run some steps, and return a row of event counts for each."""
        counts = np.zeros((steps, len(self.counted_since_step)), dtype=np.int64)
        counts[0], self.counted_since_step[:] = self.counted_since_step, 0
        state = self.tags, self.energy, self.memory, counts
        _kernel()(*state, self.capture_odds, self.rules, self.outcomes, self.drawn)
        return counts

    def slots(self) -> np.ndarray:
        """The species index in both slots of every cell, laid out as in `Founders`."""
        positions = self.rules[0]["position"].astype(np.int8)
        positions[EMPTY] = NOBODY
        return positions[self.tags[:-LANES] & CODE].reshape(-1, 2)[:, [LOWER, UPPER]]

    def _code(self, species: str) -> int:
        return int(self.rules[0]["code"][self.settings.web.species.index(species)])


def _capture_odds(settings: Settings) -> np.ndarray:
    """By the column that counts each link. A table by species would take far more memory."""
    web = settings.web
    odds = np.zeros(len(event_columns(web.species, web.links)), dtype=np.uint64)
    for column, (resource, consumer) in enumerate(web.links, start=len(EVENTS) * len(web.species)):
        if resource not in web.plants:
            chance = settings.capture_probability(consumer, resource, settings.of[consumer])
            odds[column] = draws.odds(chance)
    return odds


def _rules(settings: Settings, run_key: np.uint64, capture_odds: np.ndarray) -> np.ndarray:
    """The settings in the form that the rules use, as an array of one record."""
    web, (immigration_rate, admitted) = settings.web, settings.immigration()
    codes = {name: code for code, name in enumerate(web.plants + web.herbivores + web.predators, 1)}
    first_removed = len(event_columns(web.species, web.links)) + REMOVED
    halvings, harvest_odds = draws.harvest_odds(settings.harvest)
    records = np.zeros(1, dtype=RULES)
    rules = records[0]
    for position, name in enumerate(web.species):
        rules["code"][position] = codes[name]
        values = _species_rules(settings, name) | {
            "position": position,
            "admission_odds": draws.odds(admitted[position]),
            "harvest_odds": harvest_odds.get(name, 0),
            "removed_column": first_removed + len(INTERVENTIONS) * position,
        }
        for field, value in values.items():
            rules[field][codes[name]] = value
    for column, (resource, consumer) in enumerate(web.links, start=len(EVENTS) * len(codes)):
        rules["link"][codes[consumer], codes[resource]] = column

    harvested = np.flatnonzero(rules["harvest_odds"])
    rules["harvested"][: len(harvested)] = harvested
    values = {
        "run_key": run_key,
        "size": settings.parameters.size,
        "species_count": len(web.species),
        "first_animal": len(web.plants) + 1,
        "arrival_spacing": draws.arrival_spacing(immigration_rate),
        "best_seeding_odds": rules["seeding_odds"].max(),
        "best_capture_odds": capture_odds.max(),
        "longest_handling_time": rules["handling_time"].max(),
        "harvest_halvings": halvings,
        "harvested_count": len(harvested),
    }
    for field, value in values.items():
        rules[field] = value
    return records


def _species_rules(settings: Settings, name: str) -> dict[str, Any]:
    own, is_plant = settings.of[name], name in settings.web.plants
    full, kept, growth = own.max_energy, 1 - own.living_cost, 1 + own.synthesis
    can_rest = full * kept >= own.min_energy and full * kept * growth >= full
    energies = starting_energies(own)
    return {
        "max_energy": full,
        "min_energy": own.min_energy,
        "resting_energy": full if can_rest else np.nan,
        "mating_energy": own.mating_threshold * full,
        "kept_after_living": kept,
        "growth": growth,
        "mating_cost": own.mating_cost,
        "herb_fraction": own.herb_fraction,
        "grazing_efficiency": (
            own.omnivore_efficiency if name in settings.web.predators else own.herbivore_efficiency
        ),
        "predator_efficiency": own.predator_efficiency,
        "seeding_odds": draws.odds(own.reproduction_rate) if is_plant else 0,
        "handling_time": 0 if is_plant else own.handling_time,
        "least_starting_energy": energies.start,
        "starting_energy_count": len(energies),
    }


@cache
def _kernel() -> Callable[..., int]:
    """The compiled function that takes one step for each row of `counts`."""
    here = Path(__file__).parent
    files = [*sorted(here.rglob("*.py")), here.parent / "draws.py", here.parent / "columns.py"]
    # Numba's cache watches only this file and the variables that the function closes over.
    sources = int(hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:15], 16)

    @njit(nogil=True, error_model="numpy", _nrt=False)
    def run(
        tags: Any,
        energy: Any,
        memory: Any,
        counts: Any,
        capture_odds: Any,
        rules: Any,
        outcomes: Any,
        drawn: Any,
    ) -> int:
        for row in range(len(counts)):
            rules[0].step += 1
            slots = pointer(tags, 0), pointer(energy, 0), pointer(memory, 0)
            world = WorldState(*slots, pointer(counts[row], 0), pointer(capture_odds, 0), rules[0])
            if rules[0].harvested_count:
                harvest(world)
            sweep(world, outcomes, drawn[0])
        return sources

    with contextlib.suppress(RuntimeError):  # With nowhere to write, compile in every process.
        run.enable_caching()
    event.register("numba:compile", _CompilerListener(run))
    return run


class _CompilerListener(event.Listener):
    """Explains the wait when Numba compiles a function, which it does not if it has saved code."""

    def __init__(self, function: object) -> None:
        self._function = function

    def on_start(self, event: event.Event) -> None:
        if event.data["dispatcher"] is self._function:
            # Unless logging is set up, this goes to standard error.
            logging.getLogger(__name__).warning(
                "Compiling the simulator, which can take some seconds …"
            )

    def on_end(self, event: event.Event) -> None:
        pass
