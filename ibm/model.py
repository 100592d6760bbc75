"""The Mesa model, and a function that runs it."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from numbers import Integral
from typing import Any

import mesa
import numpy as np
import pandas as pd

from ibm import mesa_versions
from ibm.agents import species_classes
from ibm.agents_engine import AgentsEngine
from ibm.columns import BIRTHS, DEATHS, EVENTS, IMMIGRANTS, event_columns
from ibm.compiled.engine import CompiledEngine
from ibm.founders import NOBODY, draw_founders
from ibm.memory import free_discarded_models, require_memory
from ibm.parameters import MAX_STEPS, Parameters, whole_number
from ibm.web import FoodWeb

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None

ENGINES: dict[str, Any] = {"compiled": CompiledEngine, "agents": AgentsEngine}
BYTES_PER_STREAM_VALUE = 56  # A Python int in the DataCollector's list, and the frame's copies.
# Compiled code cannot be interrupted, so one call into it covers a small part of a second.
CELLS_PER_CALL = 10_000_000
MAX_STEPS_PER_CALL = 1000


class FoodWebModel(mesa.Model):
    """Plants and animals that grow, move, feed and mate on a torus.

    Args:
        web: Who eats whom.
        engine: "compiled" runs the rules on arrays, and "agents" runs them as Mesa agents. The
            same seed gives the same stream on both.
        rng: A seed, or a NumPy generator or seed sequence to take one from. None draws a seed.
        run_seed: The same, under a name that `mesa.batch_run` passes on and records in any version.
        abundances: How many of each species to start with, in place of filling the world by
            `occupancy`. A species that is left out starts at zero.
        agent_classes: For a species name, a subclass of `Plant`, `Herbivore` or `Predator` to run.
            It needs the agents engine.
        **parameters: Any field of `Parameters`.

    Attributes:
        web: The food web.
        parameters: The value of every parameter. Another `Parameters` of the same size can be put
            in its place, and holds from the next step.
        run_seed: The seed that replays this run.
        datacollector: Its `get_model_vars_dataframe()` is the stream, from time 0.
        grid: The Mesa grid, with the agents engine only.

    Raises:
        ValueError: An argument is unusable, or the world cannot fit in memory.
    """

    def __init__(
        self,
        web: FoodWeb,
        *,
        engine: str = "compiled",
        rng: Seed = None,
        run_seed: int | None = None,
        abundances: Mapping[str, int] | None = None,
        agent_classes: Mapping[str, type] | None = None,
        **parameters: Any,
    ) -> None:
        if not isinstance(web, FoodWeb):
            raise ValueError(f"web must be a FoodWeb, not {web!r}")
        if not isinstance(engine, str) or engine not in ENGINES:
            raise ValueError(f"engine must be 'compiled' or 'agents', not {engine!r}")
        if agent_classes and engine == "compiled":
            raise ValueError(
                "the compiled engine has the standard rules built in and cannot run the Python "
                "code of agent_classes: pass engine='agents'"
            )
        if rng is not None and run_seed is not None:
            raise ValueError("give the seed as rng or as run_seed, not as both")
        run_seed = _whole_seed(rng if run_seed is None else run_seed)
        super().__init__(rng=run_seed)
        self.run_seed = run_seed
        self.web = self._web = web
        self._runs_on_arrays = engine == "compiled"
        self.parameters = _named_parameters(parameters)

        size = self.parameters.size
        needed = size**2 * ENGINES[engine].BYTES_PER_CELL
        free_discarded_models(needed)
        require_memory(needed, f"size {size:,} on the {engine} engine")
        run_key = self.rng.integers(2**64, dtype=np.uint64)
        founders = draw_founders(web, self.parameters, abundances, self.rng)
        self._engine: AgentsEngine | CompiledEngine
        if engine == "agents":
            self._engine = AgentsEngine(self, run_key, species_classes(web, agent_classes))
            self.grid = self._engine.grid
        else:
            self._engine = CompiledEngine(self, run_key)
        self._engine.populate(founders)

        columns = ["time", *web.species, *event_columns(web.species, web.links)]
        self._row = dict.fromkeys(columns, 0)
        for index, name in enumerate(web.species):
            self._row[name] = int(np.count_nonzero(founders.species == index))
        self._catching_up = False
        self.datacollector = mesa.DataCollector({name: partial(_latest, name) for name in columns})
        self.datacollector.collect(self)

    def step(self) -> None:
        """Sweep the world once and collect a row."""
        if not self._catching_up:
            self._run(1)
            self.datacollector.collect(self)

    def advance(self, steps: int) -> None:
        """Take many steps. The stream is that of calling `step` as often, but it comes faster."""
        steps = self._checked_steps(steps)
        if self._is_watched():
            for _ in range(steps):
                self.step()
            return
        for batch in self._batches(steps):
            mesa_versions.record_rows(self.datacollector, self._run(batch))
            # Mesa moves its clock only in `step`.
            self._catching_up = True
            try:
                for _ in range(batch):
                    self.step()
            finally:
                self._catching_up = False

    def landscape(self) -> np.ndarray:
        """The index in `web.species` of whoever is on top in each cell, or -1: (size, size)."""
        lower, upper = self._engine.slots().T
        return np.reshape(np.where(upper == NOBODY, lower, upper), (self.parameters.size, -1))

    def _checked_steps(self, steps: int) -> int:
        self._take_up_changes()
        steps = whole_number("steps", steps, 0, MAX_STEPS)
        needed = steps * len(self._row) * BYTES_PER_STREAM_VALUE
        require_memory(needed, f"a stream of {steps:,} steps")
        return steps

    def _is_watched(self) -> bool:
        """Whether any code of the user's expects to see the model between two steps."""
        return (
            not self._runs_on_arrays
            or not mesa_versions.steps_only_by(self, FoodWebModel.step)
            or self.datacollector.model_reporters.keys() != self._row.keys()
        )

    def _batches(self, steps: int) -> list[int]:
        most = min(max(CELLS_PER_CALL // self.parameters.size**2, 1), MAX_STEPS_PER_CALL)
        if not self._runs_on_arrays:
            most = 1
        return [min(most, steps - done) for done in range(0, steps, most)]

    def _take_up_changes(self) -> None:
        """Hand the engine the parameters that were put in place since the last step."""
        new, old = self.parameters, self._engine.parameters
        if self.web != self._web:
            raise ValueError("a model's web cannot change; make a new FoodWebModel")
        if new is old:
            return
        if not isinstance(new, Parameters):
            raise ValueError(
                f"model.parameters must be a Parameters, not {new!r}; "
                "use dataclasses.replace(model.parameters, NAME=VALUE)"
            )
        if new.size != old.size:
            raise ValueError(f"size cannot change in mid-run: it is {old.size}, not {new.size}")
        self._engine.change(new)

    def _run(self, steps: int) -> dict[str, list[int]]:
        """Run the engine, and return the new rows of the stream by column."""
        self._take_up_changes()
        counts = self._engine.advance(steps)
        species = self.web.species
        events = counts[:, : len(species) * len(EVENTS)].reshape(steps, len(species), -1)
        change = events[..., BIRTHS] + events[..., IMMIGRANTS] - events[..., DEATHS]
        abundances = [self._row[name] for name in species] + change.cumsum(axis=0)
        time = self._row["time"] + np.arange(1, steps + 1)
        values = [time.tolist(), *abundances.T.tolist(), *counts.T.tolist()]
        columns = dict(zip(self._row, values, strict=True))
        self._row = {name: column[-1] for name, column in columns.items()}
        return columns


def simulate(
    web: FoodWeb,
    steps: int,
    *,
    seed: Seed,
    engine: str = "compiled",
    abundances: Mapping[str, int] | None = None,
    progress: Callable[[int], None] | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Run a `FoodWebModel` and return its stream, with a row for time 0 and one for each step.

    Args:
        web: Who eats whom.
        steps: How many steps to take.
        seed: The model's `rng`. The seed that was used is in the result's `attrs["seed"]`.
        engine: "compiled" or "agents".
        abundances: How many of each species to start with.
        progress: Called now and then with the number of steps done since the last call.
        **parameters: Any field of `Parameters`, or `agent_classes`.
    """
    model = FoodWebModel(web, engine=engine, rng=seed, abundances=abundances, **parameters)
    for batch in model._batches(model._checked_steps(steps)):
        model.advance(batch)
        if progress is not None:
            progress(batch)
    stream = model.datacollector.get_model_vars_dataframe()
    stream.attrs["seed"] = model.run_seed
    # The model is a reference cycle, so its bulk would otherwise wait for the garbage collector.
    del model._engine, model.datacollector
    return stream


def _latest(column: str, model: FoodWebModel) -> int:
    return model._row[column]


def _whole_seed(rng: Seed) -> int:
    if rng is None or isinstance(rng, np.random.SeedSequence | np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**53))  # Exact in any JSON reader.
    if isinstance(rng, bool) or not isinstance(rng, Integral) or rng < 0:
        raise ValueError(f"the seed must be a whole number from 0 up, not {rng!r}")
    return int(rng)


def _named_parameters(values: Mapping[str, Any]) -> Parameters:
    known = [field.name for field in fields(Parameters)]
    for name in values:
        if name not in known:
            close = ["rng"] if name == "seed" else difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the parameters are {known}"
            raise ValueError(f"unknown parameter {name!r}: {hint}")
    return Parameters(**values)
