"""A scenario of equations: the ``[ode]`` table, and how it is run."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from odes import GLV, Model, euler, euler_maruyama, gillespie, models
from odes.runs import check_count, check_size, starting_state
from scenarios.schema import FORMAT, Count, StrictTable

MODELS: dict[str, Model] = {
    name.replace("_", "-"): getattr(models, name) for name in models.__all__
}
# Each stochastic solver, with the keys of the [ode] table that it takes.
SOLVERS: dict[str, tuple[Callable[..., pd.DataFrame], set[str]]] = {
    "euler": (euler, {"replicates", "noise", "step", "extinct_at"}),
    "euler-maruyama": (euler_maruyama, {"replicates", "noise", "step"}),
    "gillespie": (gillespie, {"replicates", "size", "max_events"}),
}
SOLVER_KEYS = {key for _, keys in SOLVERS.values() for key in keys}
GLV_KEYS = ("species", "growth", "interactions")

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class OdeTable(StrictTable):
    """The ``[ode]`` table. A solver's key that is left out takes that solver's default."""

    model: str
    parameters: dict[str, float] = Field(default_factory=dict)
    species: Annotated[list[Annotated[str, Field(min_length=1)]], Field(min_length=1)] | None = None
    growth: list[float] | None = None
    interactions: list[list[float]] | None = None
    start: dict[str, NonNegative]
    duration: Positive
    interval: Positive = 1.0
    solver: Literal["deterministic", "euler", "euler-maruyama", "gillespie"] = "deterministic"
    replicates: Count | None = None
    noise: NonNegative | None = None
    step: Positive | None = None
    extinct_at: NonNegative | None = None
    size: Positive | None = None
    max_events: Count | None = None

    @field_validator("model")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name != "glv" and name not in MODELS:
            raise ValueError(f"unknown model {name!r}; choose from {', '.join([*MODELS, 'glv'])}")
        return name

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        starting_state(self.build().species, self.start)
        for key in self.solver_options():
            takers = [name for name, (_, keys) in SOLVERS.items() if key in keys]
            if self.solver not in takers:
                raise ValueError(
                    f"{key} does not apply to the {self.solver} solver; "
                    f"set solver to {' or '.join(takers)}"
                )
        steps = self.duration / self.interval
        if not (math.isfinite(steps) and math.isclose(steps, round(steps))):
            raise ValueError(
                f"duration {self.duration:g} is not a whole number of intervals of "
                f"{self.interval:g}; set interval, the time between rows"
            )
        return self

    def build(self) -> Model | GLV:
        """The model, with its parameters."""
        if self.model != "glv":
            if given := [key for key in GLV_KEYS if getattr(self, key) is not None]:
                raise ValueError(f'{given[0]} applies only to model = "glv"')
            return MODELS[self.model].with_parameters(**self.parameters)
        if not (self.species and self.growth and self.interactions) or self.parameters:
            raise ValueError('model "glv" takes species, growth and interactions, not parameters')
        if any(len(row) != len(self.species) for row in self.interactions):
            raise ValueError(f"each row of interactions needs {len(self.species)} values")
        return GLV(tuple(self.species), np.array(self.growth), np.array(self.interactions))

    def solver_options(self) -> dict[str, float]:
        """The solver's keys that were given."""
        return self.model_dump(include=SOLVER_KEYS, exclude_none=True)


class OdeScenario(StrictTable):
    """A scenario file with an ``[ode]`` table."""

    format: int = FORMAT
    name: str = ""
    description: str = ""
    seed: Annotated[int, Field(ge=0)] | None = None
    ode: OdeTable

    @property
    def species(self) -> tuple[str, ...]:
        """Those of its model."""
        return self.ode.build().species

    def provenance(self) -> dict[str, Any]:
        """All that fixes a run but its seed and length, as JSON values."""
        return {"scenario": self.name, "ode": self.ode.model_dump(mode="json")}

    def simulate(self, *, seed: int | None = None, steps: int | None = None) -> pd.DataFrame:
        """Run the model and return its stream.

        Args:
            seed: Replaces the file's. A stochastic run keeps its seed in ``attrs["seed"]``.
            steps: The number of intervals to run, in place of ``duration``.
        """
        table = self.ode
        steps = round(table.duration / table.interval) if steps is None else steps
        check_count("steps", steps, 0)
        check_size(steps + 1, 1 + len(table.start))
        # Rounded so that three intervals of 0.1 are written as 0.3.
        digits = 12 - math.floor(math.log10(table.interval))
        times = (np.arange(steps + 1) * table.interval).round(digits)
        if table.solver == "deterministic":
            return table.build().integrate(table.start, times)
        solver, _ = SOLVERS[table.solver]
        seed = self.seed if seed is None else seed
        return solver(table.build(), table.start, times, seed=seed, **table.solver_options())
