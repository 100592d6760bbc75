"""The Python side of the compiled engine: its arrays, and the call into Numba."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ibm import draws
from ibm.columns import EVENTS, event_columns
from ibm.compiled.shortcut.intrinsics import LANES, pointer
from ibm.compiled.shortcut.outcomes import tabulate
from ibm.compiled.shortcut.row_draws import ROW_DRAWS
from ibm.compiled.sweep import sweep
from ibm.compiled.world import BUSY, CODE, EMPTY, LOWER, RULES, UPPER, World, njit
from ibm.founders import NOBODY, Founders
from ibm.parameters import Parameters, starting_energies
from ibm.web import FoodWeb


class CompiledEngine:
    """Runs many steps for each call, on 26 bytes a cell."""

    BYTES_PER_CELL = 42  # While it is being built, with the founders beside it.

    def __init__(self, model: Any, run_key: np.uint64) -> None:
        web, slots = model.web, 2 * model.parameters.size**2
        self.web, self.parameters = web, model.parameters
        self.columns = len(event_columns(web.species, web.links))
        self.rules = _rules(web, model.parameters, run_key)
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

    def change(self, parameters: Parameters) -> None:
        """Go on with other parameters."""
        before = self.rules[0]
        self.parameters, self.rules = parameters, _rules(self.web, parameters, before["run_key"])
        self.rules["step"] = before["step"]
        self.outcomes = tabulate(self.rules[0])
        codes = self.tags[:-LANES] & CODE
        self.tags[:-LANES][codes != EMPTY] |= BUSY  # Who rests or is fertile may have changed.
        if not parameters.handling_time:
            self.memory[(codes == EMPTY) | (codes >= before["first_animal"])] = 0

    def advance(self, steps: int) -> np.ndarray:
        """Run some steps, and return a row of event counts for each."""
        counts = np.zeros((steps, self.columns), dtype=np.int64)
        _kernel()(
            self.tags, self.energy, self.memory, counts, self.rules, self.outcomes, self.drawn
        )
        return counts

    def slots(self) -> np.ndarray:
        """The species index in both slots of every cell, laid out as in `Founders`."""
        positions = self.rules[0]["position"].astype(np.int8)
        positions[EMPTY] = NOBODY
        return positions[self.tags[:-LANES] & CODE].reshape(-1, 2)[:, [LOWER, UPPER]]


def _rules(web: FoodWeb, parameters: Parameters, run_key: np.uint64) -> np.ndarray:
    """The parameters in the form that the rules use, as an array of one record."""
    full = parameters.max_energy
    kept, growth = 1 - parameters.living_cost, 1 + parameters.synthesis
    plants_can_rest = full * kept >= parameters.min_energy and full * kept * growth >= full
    energies = starting_energies(parameters)
    values = {
        "run_key": run_key,
        "size": parameters.size,
        "species_count": len(web.species),
        "first_animal": len(web.plants) + 1,
        "max_energy": full,
        "min_energy": parameters.min_energy,
        "resting_energy": full if plants_can_rest else np.nan,
        "mating_energy": parameters.mating_threshold * full,
        "kept_after_living": kept,
        "growth": growth,
        "mating_cost": parameters.mating_cost,
        "bite": parameters.herb_fraction * full,
        "predator_efficiency": parameters.predator_efficiency,
        "arrival_spacing": draws.arrival_spacing(parameters.immigration_rate),
        "seeding_odds": draws.odds(parameters.reproduction_rate),
        "capture_odds": draws.odds(parameters.capture_probability),
        "handling_time": parameters.handling_time,
        "least_starting_energy": energies.start,
        "starting_energy_count": len(energies),
    }
    rules = np.zeros(1, dtype=RULES)
    for field, value in values.items():
        rules[field] = value

    codes = {name: code for code, name in enumerate(web.plants + web.herbivores + web.predators, 1)}
    for position, name in enumerate(web.species):
        code = rules["code"][0, position] = codes[name]
        rules["position"][0, code] = position
        rules["grazing_efficiency"][0, code] = (
            parameters.omnivore_efficiency
            if name in web.predators
            else parameters.herbivore_efficiency
        )
    for column, (resource, consumer) in enumerate(web.links, start=len(EVENTS) * len(codes)):
        rules["link"][0, codes[consumer], codes[resource]] = column
    return rules


@cache
def _kernel() -> Callable[..., int]:
    """The compiled function that takes one step for each row of `counts`."""
    here = Path(__file__).parent
    files = [*sorted(here.rglob("*.py")), here.parent / "draws.py", here.parent / "columns.py"]
    # Numba's cache watches only this file and the variables that the function closes over.
    sources = int(hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:15], 16)

    @njit(nogil=True, error_model="numpy", _nrt=False)
    def run(
        tags: Any, energy: Any, memory: Any, counts: Any, rules: Any, outcomes: Any, drawn: Any
    ) -> int:
        for row in range(len(counts)):
            rules[0].step += 1
            slots = pointer(tags, 0), pointer(energy, 0), pointer(memory, 0)
            sweep(World(*slots, pointer(counts[row], 0), rules[0]), outcomes, drawn[0])
        return sources

    with contextlib.suppress(RuntimeError):  # With nowhere to write, compile in every process.
        run.enable_caching()
    return run
