"""Reading a scenario of agents or of equations from TOML, and refusing a wrong one by name."""

import math
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from ibm import FoodWeb, Parameters
from ibm.checks import suggestion
from ibm.interventions import check_within
from ibm.parameters import PARAMETERS
from inference import Candidate, Topology
from inference.comparing.search import check_search_size
from inference.paths import EXAMPLES
from inference.reading.text import decode
from inference.topology import position
from odes import GLV, Model, euler, euler_maruyama, gillespie, models
from odes.runs import check_count, check_size, starting_state
from scenarios.scenario import Scenario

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
Count = Annotated[int, Field(ge=1)]

FORMAT = 1
BUILT_IN = Path(__file__).parent / "builtin"
MAX_BYTES = 1_000_000
TABLES = (".csv", ".tsv", ".xlsx")  # A file with another ending is told by its content.


class StrictTable(BaseModel):
    """A table of a scenario file, which takes no unknown key and converts no value."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class OdeTable(StrictTable):
    """The ``[ode]`` table. A solver's key that is left out takes that solver's default."""

    model: str
    parameters: dict[str, float] = {}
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


class _CandidateTable(StrictTable):
    links: list[list[str]] | Literal["all"] | None = None
    self_terms: bool = True
    self_terms_in: Literal["births", "deaths"] | None = None
    best_stable: Annotated[int, Field(ge=0)] | None = None


class _ComparisonTable(StrictTable):
    discard: Annotated[float, Field(ge=0)] = 0
    window: Count | None = None
    samples: Count | None = None
    reference: str | None = None
    plants: list[str] | None = None


class _File(StrictTable):
    format: int = FORMAT
    name: str | None = None
    description: str = ""
    steps: Count | None = None
    seed: int = 1
    engine: str = "compiled"
    species: list[str] | None = None
    web: dict[str, list[str]] | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    traits: dict[str, dict[str, Any]] = Field(default_factory=dict)
    interventions: list[Any] = Field(default_factory=list)
    abundances: dict[str, Annotated[int, Field(ge=0)]] | None = None
    comparison: _ComparisonTable = _ComparisonTable()
    candidates: dict[str, _CandidateTable] = Field(default_factory=dict)


def built_in_names() -> list[str]:
    """The scenarios that come with the package."""
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def scenario_path(source: str | Path) -> Path:
    """The file that a path or a built-in name means."""
    if Path(source).is_file():
        return Path(source)
    if str(source) in built_in_names():
        return BUILT_IN / f"{source}.toml"
    raise ValueError(
        f"scenario {str(source)!r} is neither a file nor a built-in: {', '.join(built_in_names())}"
    )


def names_a_scenario(source: str | Path) -> bool:
    """Whether a path or a built-in name means a scenario rather than a table."""
    path, ending = Path(source), Path(source).suffix.lower()
    if path.is_file() and ending not in (".toml", *TABLES):
        with suppress(ValueError):
            return bool(_parse(path))
    if path.is_file() or ending:
        return ending == ".toml"
    if str(source) not in (known := {*built_in_names(), *EXAMPLES}):
        raise ValueError(
            f"{str(source)!r} is neither a file nor a built-in: {', '.join(sorted(known))}"
        )
    return str(source) not in EXAMPLES


def load_scenario(source: str | Path) -> Scenario:
    """Read a food-web scenario from a TOML file, or a built-in one by name.

    Raises:
        ValueError: The message names the file, the key and what is wrong with it.
    """
    scenario = load_any_scenario(source)
    if not isinstance(scenario, Scenario):
        raise ValueError(f"{source} is an ODE scenario, which only foodweb simulate and plan run")
    return scenario


def load_any_scenario(source: str | Path) -> Scenario | OdeScenario:
    """Read a scenario of either kind; one with an ``[ode]`` table is an equation model."""
    path = scenario_path(source)
    with _at(str(source)):
        document = _parse(path)
        if isinstance(found := document.get("format"), int) and found != FORMAT:
            raise ValueError(f"format {found} is unknown; this version reads {FORMAT}")
        schema = OdeScenario if "ode" in document else _File
        try:
            file = schema.model_validate({"name": path.stem} | document)
        except ValidationError as error:
            raise ValueError(_explain(error, schema)) from None
        return file if isinstance(file, OdeScenario) else _build(file, path.stem)


def _parse(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, unchecked."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"a scenario file may have {MAX_BYTES:,} bytes at most")
    text, _ = decode(path.read_bytes(), path.name)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        # Quoting the line shows what an editor does not, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.strip().split("\n")[-1]
        raise ValueError(f"this is not a TOML scenario file: {error}: {line[:80]!r}") from None


def _build(file: _File, default_name: str) -> Scenario:
    with _at("web"):
        web = None if file.web is None else FoodWeb(file.web, species=file.species)
    species = web.species if web else tuple(file.species or ())
    if repeated := [name for name in set(species) if species.count(name) > 1]:
        raise ValueError(f"species names {repeated[0]!r} more than once")
    with _at("parameters"):
        for key in file.parameters:
            if key not in PARAMETERS:
                raise ValueError(f"unknown key {key!r}; {suggestion(key, [*PARAMETERS], 'keys')}")
        parameters = Parameters(**file.parameters)
    protocol = file.comparison
    for place, names in (("abundances", file.abundances), ("comparison.plants", protocol.plants)):
        for name in names if names and species else ():
            position(name, species, place)
    candidates = {}
    for name, table in file.candidates.items():
        with _at(f"candidates.{name}"):
            candidates[name] = _candidate(table, species)
    plants = protocol.plants if protocol.plants is not None else web.plants if web else None
    if web is None and (file.traits or file.interventions):
        raise ValueError("traits and interventions need a [web] to simulate")
    scenario = Scenario(
        name=file.name or default_name,
        description=file.description,
        species=species,
        web=web,
        steps=file.steps,
        seed=file.seed,
        engine=file.engine,
        parameters=parameters,
        traits=file.traits,
        interventions=file.interventions,
        abundances=file.abundances,
        candidates=candidates,
        reference=_reference(protocol.reference, candidates, web),
        plants=None if plants is None else tuple(plants),
        discard=protocol.discard,
        window=protocol.window,
        samples=protocol.samples,
    )
    if scenario.steps is not None:
        check_within(scenario.interventions, scenario.steps)
    return scenario


def _candidate(table: _CandidateTable, species: tuple[str, ...]) -> Candidate:
    topology = None
    if table.links == "all":
        if not species:
            raise ValueError('links = "all" needs the list species = [...] at the top of the file')
        topology = Topology.full(species, self_terms=table.self_terms)
    elif table.links is not None:
        topology = Topology(tuple(table.links), table.self_terms)  # type: ignore[arg-type]
        if species:
            topology.mask(species)
    if table.best_stable is not None:
        if not table.self_terms:
            raise ValueError("a best_stable candidate always has self terms")
        if species:
            check_search_size(len(species), [table.best_stable])
    return Candidate(topology, table.best_stable, table.self_terms_in)


def _reference(
    name: str | None, candidates: Mapping[str, Candidate], web: FoodWeb | None
) -> Topology | None:
    if name is None:
        return Topology.from_links(web.links) if web else None
    if name not in candidates or candidates[name].topology is None:
        raise ValueError(f"comparison.reference: {name!r} is not a candidate with links")
    return candidates[name].topology


def _explain(error: ValidationError, file: type[StrictTable]) -> str:
    """Pydantic's first complaint, in the words of the file."""
    first = error.errors()[0]
    # A union adds the names of its types to the location.
    keys = [str(key) for key in first["loc"] if "[" not in str(key)]
    if first["type"] == "extra_forbidden":
        tables: dict[str, type[StrictTable]]
        tables = {"comparison": _ComparisonTable, "candidates": _CandidateTable, "ode": OdeTable}
        known = list((tables[keys[0]] if keys[1:] else file).model_fields)
        return f"unknown key {'.'.join(keys)!r}; {suggestion(keys[-1], known, 'keys there')}"
    problem = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if first["type"] in ("model_type", "dict_type"):
        problem = "it should be a table"
    if keys == ["interventions"]:
        return "start each intervention with [[interventions]], in double brackets"
    given = "" if first["type"] in ("missing", "value_error") else f", not {first['input']!r}"
    return f"{'.'.join(keys)}: {problem}{given}".removeprefix(": ")


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
