"""Running a sweep, opening its folder, and what it has to show."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ibm.columns import stream_columns
from inference import Stream
from inference.columns import REPLICATE
from inference.paths import files_among
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat, Remark
from inference.showing.result import Result, findings_of
from inference.stream import Array
from inference.words import counted
from scenarios.ensembles.design import DesignTable, SweepDesign, identity, points, read_design, runs
from scenarios.ensembles.running import finished_runs, read_manifest, read_run
from scenarios.saving.destination import Destination
from scenarios.saving.ownership import MANIFEST, PROVENANCE, read_record
from scenarios.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_SPECIES_DRAWN = 10
DOTS = "A dot is one run's mean abundance."
CAPTIONS = {
    "summary": "Each species' mean abundance in a run: its mean and standard deviation over "
    "replicates, and the share of runs in which the species was ever absent.",
    "design": "Each row of the design in its order, with every species' mean abundance over "
    "replicates.",
    "runs": "Every run, with the seed that replays it and the file that holds its stream.",
    "abundances": f"{DOTS} A line joins the means over replicates and over any other varied "
    "setting.",
}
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
        table: A row for each saved run: the varied settings, ``replicate``, ``seed`` and ``file``.
        remarks: Whether runs are still missing, or the transient is unknown.
    """

    folder: Path
    varied: tuple[str, ...]
    table: pd.DataFrame
    remarks: tuple[Remark, ...]
    _manifest: Mapping[str, Any]
    _columns: tuple[str, ...]
    _outline: Scenario  # only its name and its transient

    def stream(self, **where: float) -> Stream:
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
        frames = [
            read_run(self.folder / file, self._columns).assign(replicate=replicate)
            for file, replicate in zip(chosen["file"], chosen[REPLICATE], strict=True)
        ]
        return Stream(pd.concat(frames, ignore_index=True))

    def __repr__(self) -> str:
        return f"Sweep({str(self.folder)!r}, {len(self.table)} runs, varied {list(self.varied)})"

    @cached_property
    def _abundances(self) -> tuple[Array, Array]:
        """For each run and species, the mean after the transient, and whether it is ever absent."""
        species = self._manifest["settings"]["species"]
        means, absent = np.empty((2, len(self.table), len(species)))
        for row, file in enumerate(self.table["file"]):
            frame = read_run(self.folder / file, self._columns)
            settled = frame["time"] >= self._outline.transient(frame["time"].max())
            counts = frame[species].to_numpy()[settled]
            means[row], absent[row] = counts.mean(axis=0), (counts == 0).any(axis=0)
        return means, absent


def sweep(
    scenario: Scenario | str | Path,
    vary: Mapping[str, Iterable[float]] | None = None,
    *,
    out: str | Path,
    force: bool = False,
    design: DesignTable | None = None,
    replicates: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Sweep:
    """Run replicates of a scenario at every combination of some settings, and save each run.

    A run's seed comes from the scenario's seed, the run's varied settings and its replicate
    number, so the result does not depend on the workers. Calling it again resumes.

    Args:
        scenario: A `Scenario`, a TOML file or a built-in name.
        vary: Values for any parameter, ``SPECIES.PARAMETER``, ``steps`` or ``abundances.SPECIES``.
        out: A new or empty folder, or the one that the same sweep used before.
        force: Whether to use a folder that holds other files, and overwrite any in the way.
        design: In place of ``vary``, a DataFrame or a file with a column for each setting and a row
            for each combination. The folder's ``design.csv`` then has the mean abundances by row.
        replicates: Runs at each combination. It may change between calls.
        jobs: Local processes; by default one for each core, as far as memory allows.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with the number of runs just finished, first with those already saved.

    Raises:
        ValueError: A setting is unusable, or the folder is in use or holds something else.
        OSError: The disk is full, the scheduler is out of reach, or workers keep dying.
    """
    destination = Destination(Path(out), files_among([scenario, design]), force, with_runs=True)
    if not isinstance(scenario, Scenario):
        from scenarios.scenario_file import load_scenario  # Every worker imports this module.

        scenario = load_scenario(scenario)
    rows = None if design is None else read_design(design)
    asked = SweepDesign(scenario, vary, replicates, rows)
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
        design, intervened = settings.get("design"), "interventions" in settings
        varied = tuple(design or settings["vary"])
        columns = tuple(stream_columns(settings["species"], settings["web"], intervened=intervened))
        listed = pd.DataFrame(design).to_dict("records") if design else points(settings["vary"])
        distinct = {identity(point): point for point in listed}.values()
        planned = list(runs(distinct, manifest["replicates"], settings["seed"]))
        transient = manifest.get("transient") or _earlier_transient(folder, varied)
        outline = Scenario(name=manifest["scenario"], **transient)
    except (KeyError, TypeError, AttributeError, ValueError):
        raise ValueError(f"{folder / MANIFEST} is damaged") from None
    rows = [
        (*run.point.values(), run.replicate, run.seed, run.file)
        for run in planned
        if (folder / run.file).is_file()
    ]
    table = pd.DataFrame(rows, columns=[*varied, REPLICATE, "seed", "file"])
    table = table.sort_values([*varied, REPLICATE], ignore_index=True)
    remarks = [] if transient else [NO_TRANSIENT]
    if len(rows) < len(planned):
        so_far = f"Only {len(rows):,} of the sweep's {len(planned):,} runs are saved so far."
        remarks.append(Caveat("unfinished", so_far))
    return Sweep(folder, varied, table, tuple(remarks), manifest, columns, outline)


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
    """Mean abundances by run and by point of the grid."""
    settings, replicates = saved._manifest["settings"], saved._manifest["replicates"]
    outline, species, varied = saved._outline, settings["species"], list(saved.varied)
    means, absent = saved._abundances
    each = saved.table.loc[saved.table.index.repeat(len(species)), varied]
    each = each.assign(species=species * len(means), mean=means.ravel(), absent=absent.ravel())
    summary = each.groupby([*varied, "species"], sort=False, as_index=False).agg(
        mean=("mean", "mean"), sd=("mean", "std"), absent_share=("absent", "mean")
    )
    by_run = pd.DataFrame(means, columns=[f"{name}.mean" for name in species])
    tables = {"summary": summary, "runs": saved.table.join(by_run)}
    where = f" at each value of {' and '.join(varied)}" if varied else ""
    if design := settings.get("design"):
        rows = pd.DataFrame(design)
        where = f" for each of the design's {counted(len(rows), 'row')}"
        by_point = tables["runs"].groupby(varied, as_index=False)[list(by_run)].mean()
        tables = {"design": rows.merge(by_point, "left", on=varied), **tables}
    conclusion = [f"{counted(len(means), 'run')}: {counted(replicates, 'replicate')}{where}."]
    if lost := int(absent.any(axis=1).sum()):
        conclusion.append(f"In {lost:,} of them a species was absent at some step.")
    return Findings(
        title=f"Sweep of {outline.name}",
        conclusion=[*conclusion, _steps_averaged(outline, "steps" in varied)],
        remarks=saved.remarks,
        tables=tables,
        brief={"runs": {}, "summary": {}} if design else {"runs": {}},
        figures={"abundances": partial(_plot_means, saved, means, species, joined=not design)},
        captions=CAPTIONS | ({"abundances": DOTS} if design else {}),
        provenance={
            "scenario": outline.name,
            "replicates": replicates,
            "discard": outline.discard,
            **settings,
        },
    )


def _steps_averaged(scenario: Scenario, lengths_vary: bool) -> str:
    if not scenario.discard:
        return "The means are over whole runs."
    shorter = ""
    if lengths_vary and scenario.steps:
        shorter = f", or the same share of a run of under {scenario.steps:,}"
    return f"The means leave out the first {scenario.discard:,.0f} steps of each run{shorter}."


def _plot_means(saved: Sweep, means: Array, species: list[str], *, joined: bool) -> "Figure":
    from inference.plots.style import panels, plain, species_colours

    settings = saved.varied or ("replicate",)
    figure, axes = panels(len(settings), columns=2, size=(6.4, 3.6))
    colours = species_colours(species[:MAX_SPECIES_DRAWN])
    for panel, setting in zip(axes, settings, strict=True):
        values = saved.table[setting]
        for index, (name, colour) in enumerate(colours.items()):
            (drawn,) = panel.plot(values, means[:, index], ".", color=colour, alpha=0.5)
            if joined:
                line = pd.Series(means[:, index]).groupby(values).mean()
                (drawn,) = panel.plot(line.index, line, color=colour)
            drawn.set_label(plain(name))
        if saved.varied and 0 < 10 * values.min() <= values.max():
            panel.set_xscale("log")
        elif values.dtype.kind == "i":
            panel.locator_params(axis="x", integer=True)
        panel.set(xlabel=plain(setting), ylabel="mean abundance", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
