"""Running a sweep, opening its folder, and what it has to show."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ibm.web import FoodWeb
from inference import Stream
from inference.columns import REPLICATE
from inference.paths import files_among
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat, Remark
from inference.showing.result import Result, findings_of
from scenarios.ensembles.design import (
    WEB_SEED,
    DesignTable,
    SweepDesign,
    Value,
    identity,
    points,
    read_design,
    runs,
    web_seed,
)
from scenarios.ensembles.running import finished_runs, is_plain, read_manifest
from scenarios.ensembles.saved_runs import (
    METRICS,
    STREAM,
    Record,
    read_run,
    record_from_stream,
    saved_record,
)
from scenarios.ensembles.summary import Summary
from scenarios.saving.destination import Destination
from scenarios.saving.ownership import MANIFEST, PROVENANCE, read_record
from scenarios.scenario import Scenario

NO_TRANSIENT = Caveat(
    "transient-unknown",
    "An earlier release made this folder and did not record its transient, so the means here "
    "include it. To record it, run the same command again; no saved run is repeated.",
)


@dataclass(frozen=True, eq=False)
class Sweep(Result):
    """A sweep's folder; `sweep` and `open_sweep` return one.

    Attributes:
        folder: Where it is.
        varied: The names of the settings that vary.
        table: A row for each saved run: the varied settings, ``replicate``, ``seed`` and ``file``;
            and ``web_seed``, if each replicate drew a web.
        remarks: Whether runs are still missing, or the transient is unknown.
    """

    folder: Path
    varied: tuple[str, ...]
    table: pd.DataFrame
    remarks: tuple[Remark, ...]
    _manifest: Mapping[str, Any]
    _outline: Scenario  # only its name and its transient

    @property
    def metrics(self) -> pd.DataFrame:
        """``table``, with each run's mean abundances and the measures of its community."""
        return self._summary.runs

    def stream(self, **where: Value) -> Stream:
        """The replicates at one point of the grid, from time 0.

        Args:
            **where: A value for each setting that has several, and ``replicate`` for just one run.
        """
        chosen = self.table
        if chosen.empty:
            raise ValueError(f"{self.folder} holds no finished run")
        for name, value in where.items():
            if name not in (*self.varied, REPLICATE):
                raise ValueError(f"{name!r} does not vary; choose by {[*self.varied, REPLICATE]}")
            values = chosen[name].unique().tolist()
            if value not in values:
                raise ValueError(f"no saved run has {name}={value!r}; they have {values}")
            chosen = chosen[chosen[name] == value]
        for name in self.varied:
            if chosen[name].nunique() > 1:
                raise ValueError(f"choose one {name} of {chosen[name].unique().tolist()}")
        if "web_seed" in chosen and len(chosen) > 1:
            raise ValueError("each replicate has a web of its own, so choose one replicate")
        if not chosen["file"].str.endswith(STREAM).all():
            raise ValueError(f"{self.folder} keeps no streams; run the sweep again with them")
        frames = [
            read_run(self.folder / file).assign(replicate=replicate)
            for file, replicate in zip(chosen["file"], chosen[REPLICATE], strict=True)
        ]
        return Stream(pd.concat(frames, ignore_index=True))

    def __repr__(self) -> str:
        return f"Sweep({str(self.folder)!r}, {len(self.table)} runs, varied {list(self.varied)})"

    @cached_property
    def _summary(self) -> Summary:
        return Summary(
            self.table, self.varied, map(self._record, self.table.to_dict("records")), self._web
        )

    @cached_property
    def _web(self) -> FoodWeb | None:
        """That of all the runs, if they have the same."""
        settings = self._manifest["settings"]
        if "web" not in settings:
            return None
        species, links = settings["species"], settings["web"]
        animals = [name for name in species if name not in settings["plants"]]
        diets = {name: [food for food, eater in links if eater == name] for name in animals}
        return FoodWeb(diets, species=species, mutualists=settings.get("mutualists", ()))

    def _record(self, run: Mapping[str, Any]) -> Record:
        path = self.folder / (run["file"].removesuffix(METRICS).removesuffix(STREAM) + STREAM)
        settings = self._manifest["settings"]
        record = saved_record(path)
        if record and record["discard"] == self._outline.transient(record["window"][1]):
            return record
        if self._web and is_plain(settings) and path.is_file():
            interventions = settings.get("interventions", ())
            area = {**settings, **run}["size"] ** 2
            return record_from_stream(path, self._web, self._outline, interventions, area)
        raise ValueError(f"the measures of {path} are damaged or stale; run the sweep again")


def sweep(
    scenario: Scenario | str | Path,
    vary: Mapping[str, Iterable[Value]] | None = None,
    *,
    out: str | Path,
    force: bool = False,
    design: DesignTable | None = None,
    replicates: int = 1,
    streams: bool = True,
    maps: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Sweep:
    """Run replicates of a scenario at every combination of some settings, and save each run.

    A run's seed comes from the scenario's seed, the run's varied settings and its replicate
    number, so the result does not depend on the workers. Calling it again resumes.

    Args:
        scenario: A `Scenario`, a TOML file or a built-in name.
        vary: Values for any parameter, ``SPECIES.PARAMETER``, ``steps``, ``abundances.SPECIES``,
            ``destroy``, ``pattern``, ``random_web.KEY``, ``drivers.NAME.KEY``,
            ``rules.SPECIES.CONSTANT`` or ``heritable.SPECIES.TRAIT.KEY``.
        out: A new or empty folder, or the one that the same sweep used before.
        force: Whether to use a folder that holds other files, and overwrite any in the way.
        design: In place of ``vary``, a DataFrame or a file with a column for each setting and a row
            for each combination. The folder's ``design.csv`` then has the mean abundances by row.
        replicates: Runs at each combination. It may change between calls.
        streams: Whether to save each run's stream, or only its measures.
        maps: Whether to save a map of each species at the end of each run.
        jobs: Local processes; by default one for each core, as far as memory allows.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with the number of runs just finished, first with those already saved.

    Raises:
        ValueError: A setting is unusable, or the folder is in use or holds something else.
        OSError: The disk is full, the scheduler is out of reach, or workers keep dying.
    """
    if not isinstance(scenario, Scenario):
        from scenarios.scenario_file import load_scenario  # Every worker imports this module.

        scenario = load_scenario(scenario)
    destination = Destination(
        Path(out), files_among([scenario.files, design]), force, with_runs=True
    )
    rows = None if design is None else read_design(design)
    asked = SweepDesign(scenario, vary, replicates, rows, streams=streams, maps=maps)
    return run_sweep(asked, destination, jobs, scheduler, progress)


def run_sweep(
    design: SweepDesign,
    out: Destination,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], None] | None,
) -> Sweep:
    """Finish a sweep, and write its summary beside the runs."""
    with finished_runs(design, out, jobs, scheduler, progress):
        saved = open_sweep(out.path)
        out.write_results(findings_of(saved))
    return saved


def open_sweep(folder: str | Path) -> Sweep:
    """The runs that a sweep has saved so far."""
    folder = Path(folder)
    manifest = read_manifest(folder, "sweep")
    try:
        settings = manifest["settings"]
        design = settings.get("design")
        varied = tuple(design or settings["vary"])
        listed = pd.DataFrame(design).to_dict("records") if design else points(settings["vary"])
        distinct = {identity(point): point for point in listed}.values()
        planned = list(runs(distinct, manifest["replicates"], settings["seed"]))
        transient = manifest.get("transient") or _earlier_transient(folder, varied)
        outline = Scenario(name=manifest["scenario"], **transient)
    except (KeyError, TypeError, AttributeError, ValueError):
        raise ValueError(f"{folder / MANIFEST} is damaged") from None
    endings = [STREAM] if manifest.get("streams", True) else [STREAM, METRICS]
    rows = []
    for run in planned:
        files = (run.file.removesuffix(STREAM) + ending for ending in endings)
        if file := next((file for file in files if (folder / file).is_file()), None):
            rows.append((*run.point.values(), run.replicate, run.seed, file))
    table = pd.DataFrame(rows, columns=[*varied, REPLICATE, "seed", "file"])
    if WEB_SEED in settings and settings[WEB_SEED] is None:
        seeds = [web_seed(settings["seed"], replicate) for replicate in table[REPLICATE]]
        table.insert(len(varied) + 2, "web_seed", seeds)
    table = table.sort_values([*varied, REPLICATE], ignore_index=True)
    remarks = [] if transient else [NO_TRANSIENT]
    if len(rows) < len(planned):
        so_far = f"Only {len(rows):,} of the sweep's {len(planned):,} runs are saved so far."
        remarks.append(Caveat("unfinished", so_far))
    return Sweep(folder, varied, table, tuple(remarks), manifest, outline)


def _earlier_transient(folder: Path, varied: tuple[str, ...]) -> dict[str, Any]:
    """Up to release 45acb2b only the provenance of a finished sweep had it.

    That lacks the length of run to which it applies in full, which matters if ``steps`` vary.
    """
    record = read_record(folder / PROVENANCE)
    discard = record.get("discard") if "vary" in record else None
    known = isinstance(discard, int | float) and not (discard and "steps" in varied)
    return {"discard": discard} if known else {}


@findings_of.register
def sweep_findings(saved: Sweep) -> Findings:
    """Mean abundances and measures, by run and by point of the grid."""
    manifest, outline = saved._manifest, saved._outline
    findings = saved._summary.findings(manifest["settings"], manifest["replicates"], outline)
    return replace(findings, remarks=saved.remarks)
