"""The one function that Numba compiles and keeps."""

import contextlib
import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import event

from ibm.compiled.intrinsics import njit, pointer
from ibm.compiled.shortcut import tabulate_energies
from ibm.compiled.sweep import harvest, sweep
from ibm.compiled.world import (
    WorldState,
)

# The modules whose code or constants the kernel holds too.
SHARED = ("draws", "columns", "habitat", "parameters", "behaviour", "heritable")


@cache
def kernel() -> Callable[..., int]:
    """The compiled function that takes one step for each row of `counts`."""
    here = Path(__file__).parent
    files = [*sorted(here.rglob("*.py")), *(here.parent / f"{name}.py" for name in SHARED)]
    # Numba's cache watches only this file and the variables that the function closes over.
    sources = int(hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:15], 16)

    @njit(nogil=True, error_model="numpy", _nrt=False)
    def run(
        tags: Any,
        energy: Any,
        memory: Any,
        cargo: Any,
        zones: Any,
        counts: Any,
        rules: Any,
        places: Any,
        chances: Any,
        species: Any,
        capture_odds: Any,
        habits: Any,
        desk: Any,
        outcomes: Any,
        offsets: Any,
        drawn: Any,
    ) -> int:
        for row in range(len(counts)):
            rules[0].step += 1
            now = min(row, len(chances) - 1)
            world = WorldState(
                pointer(tags, 0),
                pointer(energy, 0),
                pointer(memory, 0),
                pointer(cargo, 0),
                pointer(zones, 0),
                pointer(counts[row], 0),
                rules[0],
                places,
                chances[now],
                species[now],
                pointer(capture_odds[now], 0),
                habits,
                desk[0],
            )
            if now == row:
                tabulate_energies(world, outcomes)
            if rules[0].harvested_count:
                harvest(world)
            sweep(world, outcomes, offsets, drawn[0])
            if desk[0].failed_species:
                break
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
