"""Reading a scenario of agents or of equations from TOML, and refusing a wrong one by name."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from ibm import FoodWeb, Habitat, Parameters, RandomWeb
from ibm.behaviour import ARGUMENTS
from ibm.checks import check_keys
from ibm.drivers import Driver, check_long_enough
from ibm.interventions import check_within
from ibm.parameters import PARAMETERS, check_species, flattened
from inference import Candidate, Topology
from inference.comparing.search import check_search_size
from inference.paths import EXAMPLES, files_among
from inference.reading.knowledge import read_links
from inference.reading.text import decode
from inference.topology import position
from scenarios.input_tables import read_series
from scenarios.ode_scenario import OdeScenario
from scenarios.scenario import Scenario
from scenarios.schema import FORMAT, Count, StrictTable, at
from scenarios.user_code import Named, Script

BUILT_IN = Path(__file__).parent / "builtin"
MAX_BYTES = 1_000_000
BEHAVIOUR = ("rules", "heritable", "classes")
TABLES = (".csv", ".tsv", ".xlsx")  # A file with another ending is told by its content.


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


class _HabitatTable(StrictTable):
    map: Any
    magnify: Count = 1
    regions: dict[str, Any] | None = None
    barred: dict[str, Any] | None = None


class _File(StrictTable):
    format: int = FORMAT
    name: str | None = None
    description: str = ""
    steps: Count | None = None
    seed: int = 1
    engine: str = "compiled"
    species: list[str] | None = None
    web: dict[str, list[str]] | str | None = None
    mutualists: list[str] = Field(default_factory=list)
    random_web: dict[str, Any] | None = None
    count_bites: bool | None = None
    immigrants_feed: bool | None = None
    habitat: _HabitatTable | None = None
    drivers: dict[str, dict[str, Any]] = Field(default_factory=dict)
    code: str = ""
    rules: dict[str, dict[str, Any]] = Field(default_factory=dict)
    heritable: dict[str, dict[str, Any]] = Field(default_factory=dict)
    classes: dict[str, str] = Field(default_factory=dict)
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
            return bool(read_document(path))
    if path.is_dir() and str(source) not in (*built_in_names(), *EXAMPLES):
        raise ValueError(f"{str(source)!r} is a folder; name the tables in it")
    if path.is_file() or ending:
        return ending == ".toml"
    if str(source) not in (known := {*built_in_names(), *EXAMPLES}):
        raise ValueError(
            f"{str(source)!r} is neither a file nor a built-in: {', '.join(sorted(known))}"
        )
    return str(source) not in EXAMPLES


def inputs_among(arguments: Iterable[object]) -> tuple[Path, ...]:
    """The files that are given, with those that any scenario's file among them names."""
    found = list(files_among(arguments))
    for path in list(filter(names_a_scenario, found)):
        with at(path.name):
            found += _files_named(read_document(path), path.parent)
    return tuple(found)


def load_scenario(source: str | Path) -> Scenario:
    """Read a food-web scenario from a TOML file, or a built-in one by name.

    Any Python that the file names is run only when the scenario is. Run none that you do not trust.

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
    with at(str(source)):
        document = read_document(path)
        if isinstance(found := document.get("format"), int) and found != FORMAT:
            raise ValueError(f"format {found} is unknown; this version reads {FORMAT}")
        if "ode" in document:
            return OdeScenario.checked({"name": path.stem} | document)
        files = (path.absolute(), *_files_named(document, path.parent))
        return _build(_File.checked(document), path, files)


def read_document(path: Path) -> dict[str, Any]:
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


def _files_named(document: Mapping[str, Any], folder: Path) -> tuple[Path, ...]:
    texts = [value for value in flattened(document).values() if isinstance(value, str)]
    texts += [text.rpartition(":")[0].strip() for text in texts]  # As in "mine.py:wary".
    return files_among(_beside(folder, text) for text in texts)


def _beside(folder: Path, name: str) -> Path:
    """The file that a scenario in this folder names, also if that was written on Windows."""
    return folder / name.replace("\\", "/")


def _build(file: _File, path: Path, files: Iterable[Path]) -> Scenario:
    random_web, web = _random_web(file), _web(file, path.parent)
    web = random_web.draw(file.seed) if random_web else web
    species = web.species if web else tuple(file.species or ())
    if repeated := [name for name in set(species) if species.count(name) > 1]:
        raise ValueError(f"species names {repeated[0]!r} more than once")
    with at("parameters"):
        check_keys(file.parameters, list(PARAMETERS))
        parameters = Parameters(**file.parameters)
    protocol = file.comparison
    for place, names in (("abundances", file.abundances), ("comparison.plants", protocol.plants)):
        for name in names if names and species else ():
            position(name, species, place)
    candidates = {}
    for name, table in file.candidates.items():
        with at(f"candidates.{name}"):
            candidates[name] = _candidate(table, species)
    plants = protocol.plants if protocol.plants is not None else web.plants if web else None
    for key in ("traits", "interventions", "mutualists", "habitat", "drivers", *BEHAVIOUR):
        if web is None and getattr(file, key):
            raise ValueError(f"{key} needs a [web] to simulate")
    rules, classes = _named_code(file, path, web) if web else ({}, {})
    engine_is_implied = bool(classes) and "engine" not in file.model_fields_set
    scenario = Scenario(
        name=file.name or path.stem,
        description=file.description,
        species=species,
        web=web,
        random_web=random_web,
        steps=file.steps,
        seed=file.seed,
        engine="agents" if engine_is_implied else file.engine,
        engine_is_implied=engine_is_implied,
        parameters=parameters,
        traits=file.traits,
        interventions=file.interventions,
        habitat=_habitat(file.habitat, path.parent) if file.habitat else None,
        drivers={name: _driver(name, table, path.parent) for name, table in file.drivers.items()},
        count_bites=file.count_bites,
        immigrants_feed=file.immigrants_feed,
        rules=rules,
        heritable=file.heritable,
        classes=classes,
        abundances=file.abundances,
        candidates=candidates,
        reference=_reference(protocol.reference, candidates, web),
        plants=None if plants is None else tuple(plants),
        discard=protocol.discard,
        window=protocol.window,
        samples=protocol.samples,
        files=tuple(map(str, files)),
    )
    if scenario.steps is not None:
        check_within(scenario.interventions, scenario.steps)
        check_long_enough(scenario.drivers, scenario.steps)
    return scenario


def _web(file: _File, folder: Path) -> FoodWeb | None:
    if file.web is None:
        return None
    with at("web"):
        if isinstance(file.web, str):
            links = read_links(_beside(folder, file.web))
            return FoodWeb.from_links(links, species=file.species, mutualists=file.mutualists)
        return FoodWeb(file.web, species=file.species, mutualists=file.mutualists)


def _random_web(file: _File) -> RandomWeb | None:
    if file.random_web is None:
        return None
    given = file.model_fields_set | file.comparison.model_fields_set
    if both := given & {"web", "species", "mutualists", "plants", "reference"}:
        raise ValueError(f"[random_web] decides {min(both)}; leave out the one or the other")
    with at("random_web"):
        check_keys(file.random_web, [each.name for each in fields(RandomWeb)])
        return RandomWeb(**file.random_web)


def _habitat(table: _HabitatTable, folder: Path) -> Habitat:
    source = _beside(folder, table.map) if isinstance(table.map, str) else table.map
    with at("habitat"):
        return Habitat(source, regions=table.regions, barred=table.barred, magnify=table.magnify)


def _driver(name: str, table: Mapping[str, Any], folder: Path) -> Any:
    """The table, with the values in place of a file and a column."""
    with at(f"drivers.{name}"):
        check_keys(table, [*(each.name for each in fields(Driver)), "file", "column"])
        rest = dict(table)
        file, column = rest.pop("file", None), rest.pop("column", None)
        if file is None and column is None:
            return rest
        if not isinstance(file, str) or "values" in rest:
            raise ValueError("give a series either as values, or as a file's name and its column")
        return rest | {"values": read_series(_beside(folder, file), column)}


def _named_code(file: _File, path: Path, web: FoodWeb) -> tuple[dict[str, Any], dict[str, Named]]:
    """The rules and the classes. None of their code is run."""
    scripts = {"": Script(path.absolute(), _on_its_lines(file.code, path))} if file.code else {}

    def named(key: str, text: Any) -> Named:
        source, _, name = (part.strip() for part in str(text).rpartition(":"))
        if not (isinstance(text, str) and name.isidentifier() and (source or file.code)):
            raise ValueError(
                f'{key} must be a file and a name in it, as "mine.py:wary", or a name that the '
                f"key code defines, not {text!r}"
            )
        script = Script(_beside(path.parent, source).absolute())
        return Named(scripts.setdefault(source, script), name, key)

    for key in ("rules", "classes"):
        for species in getattr(file, key):
            check_species(web, species, key)
    rules = {
        species: table
        | {kind: named(f"rules.{species}.{kind}", table[kind]) for kind in table.keys() & ARGUMENTS}
        for species, table in file.rules.items()
    }
    return rules, {name: named(f"classes.{name}", text) for name, text in file.classes.items()}


def _on_its_lines(code: str, path: Path) -> str:
    """The code after as many empty lines as make an error give the line of the scenario's file."""
    text = decode(path.read_bytes(), path.name)[0].replace("\r\n", "\n")
    start = text.find(code.partition("\\")[0])  # TOML may have unescaped the rest.
    return "\n" * text.count("\n", 0, max(start, 0)) + code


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
