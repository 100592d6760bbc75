"""A folder of runs: holding it, simulating the runs that it lacks, and reading those that it has.

It has one command at a time, one set of settings, and a format version.
"""

import copy
import errno
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from ibm.memory import BYTES_PER_CELL, free_memory, require_memory
from inference.showing.report import to_json
from inference.words import listed
from scenarios.ensembles.design import WEB_SEED, SweepDesign, web_seed
from scenarios.ensembles.saved_runs import METRICS, files_of, saved_record
from scenarios.measuring import MAPS_SUFFIX, MeasuredRun, measure_run
from scenarios.saving.atomic import STAGING, check_folder, write_files
from scenarios.saving.destination import Destination
from scenarios.saving.ownership import MANIFEST, result_names
from scenarios.scenario import Scenario
from scenarios.user_code import naming_the_line
from scenarios.workers import as_finished, job_count

FORMAT = 1
LOCK = ".foodweb.lock"
EARLIER_STAGING = ".partial-"  # up to release 45acb2b; too plain a name to delete by
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)  # as on some Lustre and NFS mounts
LONGEST_SHOWN = 200  # characters of a setting in a message; a design has thousands
# File managers and empty volumes bring these along.
HARMLESS = (".DS_Store", "Thumbs.db", "lost+found")

LEAST_BYTES_PER_VALUE = 2  # a digit and a comma
BYTES_PER_VALUE_IN_MEMORY = 60


def read_manifest(folder: Path, kind: str) -> dict[str, Any]:
    """The manifest of a folder that the command ``foodweb KIND`` made."""
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not the folder of {_a(kind)}: it has no {MANIFEST}")
    try:
        manifest = json.loads(path.read_bytes())
        found, made_by = manifest["format"], manifest["made_by"]
        if found == FORMAT and not isinstance(manifest["settings"], dict):
            raise TypeError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{path} is damaged, or was not written by foodweb") from None
    if found != FORMAT:
        raise ValueError(f"{path} has format {found!r}; this version reads {FORMAT}, so upgrade")
    if made_by != f"foodweb {kind}":
        raise ValueError(f"{folder} was made by {made_by}, not by foodweb {kind}")
    return dict(manifest)


def check_usable(folder: Path, kind: str, settings: Mapping[str, object], *, force: bool) -> None:
    """Refuse a folder that holds other runs; or, without ``force``, one of other files."""
    check_folder(folder)
    if not (folder / MANIFEST).exists():
        others = sorted(path.name for path in folder.glob("*") if not _is_litter(path))
        # Whatever lay in "runs" would be taken for finished runs, or be replaced.
        if others and (not force or os.path.lexists(folder / "runs")):
            raise ValueError(
                f"{folder} is not empty, and is not the folder of {_a(kind)}: it holds "
                f"{listed(others)}. Choose a new folder"
            )
        return
    saved = read_manifest(folder, kind)["settings"]
    asked = json.loads(to_json(settings))
    differences = [
        _difference(name, saved.get(name), asked.get(name))
        for name in {**saved, **asked}
        if saved.get(name) != asked.get(name)
    ]
    if differences and _holds_work(folder):
        raise ValueError(
            f"{folder} was made with other settings: {'; '.join(differences[:3])}. "
            "Repeat its settings to resume, or choose a new folder"
        )


@contextmanager
def claim(
    folder: Path, kind: str, settings: Mapping[str, object], *, force: bool, **details: object
) -> Iterator[None]:
    """Hold a folder for one command. ``details`` are recorded, and may differ on resuming."""
    check_usable(folder, kind, settings, force=force)
    folder.mkdir(parents=True, exist_ok=True)
    lock = _lock(folder)
    try:
        # Another command may have come and gone since.
        check_usable(folder, kind, settings, force=force)
        for unfinished in list(folder.rglob(f"{STAGING}*")):
            shutil.rmtree(unfinished, ignore_errors=True)
        header = {"format": FORMAT, "made_by": f"foodweb {kind}"}
        manifest = {**header, "version": version("mesa-foodweb"), **details, "settings": settings}
        write_files(folder, {MANIFEST: to_json(manifest).encode()})
        yield
    finally:
        lock.release()


def _lock(folder: Path) -> BaseFileLock:
    """A lock that the system lifts however this process ends, or else a file that marks one."""
    lock: BaseFileLock = FileLock(folder / LOCK)
    try:
        try:
            lock.acquire(timeout=0)
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in NO_LOCKS:
                raise
            lock = SoftFileLock(folder / f"{LOCK}.held")
            lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"{folder} is in use by another command; wait for it, or choose a new folder. If none "
            f"is running on any machine, one that was killed left a stale lock: delete "
            f"{lock.lock_file}"
        ) from None
    return lock


def _a(kind: str) -> str:
    return f"an {kind}" if kind[0] in "aeiou" else f"a {kind}"


def _difference(name: str, saved: object, asked: object) -> str:
    if name.endswith(".fingerprint") and isinstance(saved, str) and isinstance(asked, str):
        return f"the code of {name.removesuffix('.fingerprint')} has changed"
    return f"{name} is {_shown(saved)} there and {_shown(asked)} here"


def _shown(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= LONGEST_SHOWN else f"{text[:LONGEST_SHOWN]}…"


def _is_litter(path: Path) -> bool:
    return path.name in HARMLESS or path.name.startswith((LOCK, STAGING, EARLIER_STAGING))


def _holds_work(folder: Path) -> bool:
    """A command that failed before its first run does not bind the folder to its settings."""
    return any(
        _holds_work(path) if path.is_dir() else path.name != MANIFEST
        for path in folder.iterdir()
        if not _is_litter(path)
    )


@dataclass(frozen=True)
class Order:
    """What a worker is told: a run to simulate, or an experiment's pair of runs.

    Attributes:
        scenario: With the seed of the whole sweep.
        seed: The run's own.
        web_seed: That of its web, if its replicate draws one.
        kept: As in `SweepDesign`, and so are ``streams`` and ``maps``.
    """

    scenario: Scenario
    seed: int
    web_seed: int | None
    kept: int | None
    streams: bool
    maps: bool


@dataclass(frozen=True)
class SimulationTask:
    """An order, and where its results go.

    Attributes:
        paths: The file of its stream, and then that of any control. Workers never touch them.
        values: About how many numbers a stream holds.
    """

    order: Order
    paths: Sequence[Path]
    values: int

    @property
    def memory(self) -> int:
        """About how many bytes it takes to simulate."""
        scenario = self.order.scenario
        world = scenario.settings().cells * BYTES_PER_CELL[scenario.engine]
        return len(self.paths) * (world + self.values * BYTES_PER_VALUE_IN_MEMORY)


@contextmanager
def finished_runs(
    design: SweepDesign,
    out: Destination,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], None] | None,
) -> Iterator[None]:
    """Finish the runs of a sweep or an experiment, and hold its folder for the block."""
    job_count(jobs)
    check_usable(out.path, design.kind, design.settings(), force=out.force)
    out.check_results(result_names(design.kind))
    check_room(missing_runs({out.path: design}), scheduler)
    with claim_sweep(out.path, design, force=out.force):
        missing = missing_runs({out.path: design})
        if progress is not None and len(missing) < len(design.runs):
            progress(len(design.runs) - len(missing))
        simulate_and_save(missing, jobs, scheduler, progress)
        yield


def claim_sweep(
    folder: Path, design: SweepDesign, *, force: bool = False
) -> AbstractContextManager[None]:
    """Hold the folder of a sweep, or of an experiment."""
    scenario = design.scenario
    return claim(
        folder,
        design.kind,
        design.settings(),
        force=force,
        scenario=scenario.name,
        replicates=design.replicates,
        transient={"steps": scenario.steps, "discard": scenario.discard},
        **({} if design.streams else {"streams": False}),
    )


def missing_runs(designs: Mapping[Path, SweepDesign]) -> list[SimulationTask]:
    """The runs that are not whole in their sweep's folder."""
    missing = []
    for folder, design in designs.items():
        seed, streams_suffice = design.scenario.seed, is_plain(design.settings())
        for run in design.runs:
            scenario, paths = design.at(run.point), [folder / run.file]
            if design.kind == "experiment":
                paths.append(control_path(paths[0]))
            columns = design.width(run.point)
            drawn = web_seed(seed, run.replicate) if design.draws_webs else None
            order = Order(scenario, run.seed, drawn, design.kept, design.streams, design.maps)
            if not all(_is_saved(path, order, columns, streams_suffice) for path in paths):
                missing.append(SimulationTask(order, paths, (scenario.steps or 0) * columns))
    return missing


def is_plain(settings: Mapping[str, Any]) -> bool:
    """Whether a manifest's runs can be measured from their streams, as a release's must be."""
    destroys = any("destroy" in each for each in settings.get("interventions", ()))
    return "web" in settings and "habitat.shape" not in settings and not destroys


def _is_saved(path: Path, order: Order, columns: int, streams_suffice: bool) -> bool:
    if order.maps and not is_zipfile(path.with_suffix(MAPS_SUFFIX)):
        return False
    if order.streams and not _is_whole(path, order.scenario.steps or 0, columns):
        return False
    if record := saved_record(path):
        return record["discard"] == order.scenario.discard or (order.streams and streams_suffice)
    return order.streams and streams_suffice and not path.with_suffix(METRICS).exists()


def control_path(path: Path) -> Path:
    """Where the run without interventions lies, beside the run with them."""
    return path.with_name(path.name.replace("replicate", "control"))


def check_room(tasks: Sequence[SimulationTask], scheduler: str | None) -> None:
    """Refuse runs that cannot fit on the disk, or in this machine's memory if they run here."""
    if not tasks:
        return
    if scheduler is None:
        largest = max(tasks, key=lambda task: task.memory)
        scenario = largest.order.scenario
        run = f"a run of {scenario.settings().extent} and {scenario.steps:,} steps"
        require_memory(largest.memory, run)
    place = next(path for path in tasks[0].paths[0].absolute().parents if path.exists())
    values = sum(task.values * len(task.paths) for task in tasks if task.order.streams)
    needed = LEAST_BYTES_PER_VALUE * values
    if needed > (free := shutil.disk_usage(place).free):
        problem = (
            f"the runs need over {needed / 1e6:,.1f} MB of disk, and {free / 1e6:,.1f} is free"
        )
        raise OSError(errno.ENOSPC, problem, str(place))


def simulate_and_save(
    tasks: Sequence[SimulationTask],
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], None] | None,
) -> None:
    """Simulate the runs, and save each as it finishes."""
    largest = max((task.memory for task in tasks), default=0)
    jobs = job_count(jobs, largest)
    at_once = 1 if scheduler else min(jobs, len(tasks))
    if at_once > 1 and at_once * largest > (free := free_memory()):
        raise ValueError(
            f"{at_once} runs at once need about {at_once * largest / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free; ask for fewer jobs"
        )
    simulate = partial(_simulate, expected=version("mesa-foodweb"))
    with as_finished(simulate, [task.order for task in tasks], jobs, scheduler) as finished:
        for index, results in finished:
            paths = tasks[index].paths
            contents = {
                path.with_suffix(ending).name: content
                for path, files in zip(paths, results, strict=True)
                for ending, content in files.items()
            }
            write_files(paths[0].parent, contents)
            if progress is not None:
                progress(1)


@naming_the_line()
def simulate_pair(scenario: Scenario, kept: int = 0, *, maps: bool = False) -> list[MeasuredRun]:
    """The runs with all the scenario's interventions, and with only the first ``kept``.

    They share all before the others begin, and go on with the same random numbers, so only those
    make them differ.
    """
    tested = scenario.interventions[kept:]
    start = min(each.at for each in tested)
    control = replace(scenario, interventions=scenario.interventions[:kept]).model()
    control.advance(start)
    # Lists of numbers need no deep copy, which at 60 species would take longer than the run.
    columns = control.datacollector.model_vars.values()
    treated = copy.deepcopy(control, {id(column): column.copy() for column in columns})
    treated.plan(tested)
    return [measure_run(model, scenario, maps=maps) for model in (treated, control)]


def _simulate(order: Order, expected: str) -> list[dict[str, bytes]]:
    if (found := version("mesa-foodweb")) != expected:
        raise ValueError(f"a worker has mesa-foodweb {found}, and this machine has {expected}")
    scenario = order.scenario.changed(seed=order.seed, **{WEB_SEED: order.web_seed})
    if order.kept is None:
        runs = [measure_run(scenario.model(), scenario, maps=order.maps)]
    else:
        runs = simulate_pair(scenario, order.kept, maps=order.maps)
    return [files_of(run, scenario, stream=order.streams) for run in runs]


def _is_whole(path: Path, steps: int, columns: int) -> bool:
    """Saving is atomic, but a copy of the folder to another machine may have been cut short."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        longest_row = 25 * columns  # as of a driver, or of a web with twice the links
        file.seek(max(0, file.seek(0, os.SEEK_END) - longest_row - 2))
        end = file.read()
    return end.endswith(b"\n") and end.splitlines()[-1].startswith(b"%d," % steps)
