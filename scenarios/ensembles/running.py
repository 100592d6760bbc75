"""Simulating whichever runs of some sweeps are not saved yet."""

import copy
import errno
import os
import shutil
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from ibm.memory import free_memory, require_memory
from inference.showing.tables import to_csv
from scenarios.ensembles.design import SweepDesign
from scenarios.ensembles.folder import check_usable, claim
from scenarios.saving.atomic import write_files
from scenarios.saving.destination import Destination
from scenarios.saving.ownership import result_names
from scenarios.scenario import Scenario
from scenarios.workers import Item, Value, finish_locally, finish_on_cluster, job_count

LEAST_BYTES_PER_VALUE = 2  # a digit and a comma
BYTES_PER_VALUE_IN_MEMORY = 60
BYTES_PER_CELL = {"compiled": 42, "agents": 3000}  # Asking the engines would load Mesa and Numba.


@dataclass(frozen=True)
class SimulationTask:
    """A run to simulate. Workers get the scenario and the seed, and never touch the path.

    One that is ``paired`` goes on with the ``kept`` interventions alone, into its `control_path`.
    """

    scenario: Scenario
    seed: int
    path: Path
    values: int
    paired: bool = False
    kept: int = 0

    @property
    def paths(self) -> list[Path]:
        """The files of its streams."""
        return [self.path, control_path(self.path)] if self.paired else [self.path]


def control_path(path: Path) -> Path:
    """Where the run without interventions lies, beside the run with them."""
    return path.with_name(path.name.replace("replicate", "control"))


@contextmanager
def finished_runs(
    design: SweepDesign,
    out: Destination,
    kind: str,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], None] | None,
) -> Iterator[None]:
    """Finish the runs of a ``sweep`` or an ``experiment``, and hold its folder for the block."""
    folder, paired = out.path, kind == "experiment"
    job_count(jobs)
    check_usable(folder, kind, design.settings(), force=out.force)
    out.check_results(result_names(kind))
    check_room(missing_runs({folder: design}, paired=paired), scheduler)
    with claim_sweep(folder, design, kind, force=out.force):
        missing = missing_runs({folder: design}, paired=paired)
        if progress is not None and len(missing) < len(design.runs):
            progress(len(design.runs) - len(missing))
        simulate_and_save(missing, jobs, scheduler, progress)
        yield


def claim_sweep(
    folder: Path, design: SweepDesign, kind: str = "sweep", *, force: bool = False
) -> AbstractContextManager[None]:
    """Hold the folder of a sweep, or of an experiment."""
    return claim(
        folder,
        kind,
        design.settings(),
        force=force,
        scenario=design.scenario.name,
        replicates=design.replicates,
    )


def missing_runs(
    designs: Mapping[Path, SweepDesign], *, paired: bool = False
) -> list[SimulationTask]:
    """The runs that are not whole in their sweep's folder."""
    tasks = _tasks(designs, paired)
    return [task for task in tasks if not all(_is_whole(task, path) for path in task.paths)]


def check_room(tasks: Sequence[SimulationTask], scheduler: str | None) -> None:
    """Refuse runs that cannot fit on the disk, or in this machine's memory if they run here."""
    if not tasks:
        return
    if scheduler is None:
        largest = max(tasks, key=_memory)
        size, steps = largest.scenario.parameters.size, largest.scenario.steps
        require_memory(_memory(largest), f"a run of size {size:,} and {steps:,} steps")
    place = next(path for path in tasks[0].path.absolute().parents if path.exists())
    needed = LEAST_BYTES_PER_VALUE * sum(task.values * len(task.paths) for task in tasks)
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
    ours = version("mesa-foodweb")
    orders = [(task.scenario, task.seed, ours, task.paired, task.kept) for task in tasks]
    largest = max(map(_memory, tasks), default=0)
    jobs = job_count(jobs, largest)
    at_once = 1 if scheduler else min(jobs, len(tasks))
    if at_once > 1 and at_once * largest > (free := free_memory()):
        raise ValueError(
            f"{at_once} runs at once need about {at_once * largest / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free; ask for fewer jobs"
        )
    with closing(finish(_simulate, orders, jobs, scheduler)) as finished:
        for index, texts in finished:
            names = [path.name for path in tasks[index].paths]
            write_files(tasks[index].path.parent, dict(zip(names, texts, strict=True)))
            if progress is not None:
                progress(1)


def finish(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    jobs: int | None,
    scheduler: str | None,
) -> Generator[tuple[int, Value], None, None]:
    """Each item's index and result as it finishes, on a cluster if there is one."""
    if scheduler is None:
        return finish_locally(function, items, jobs)
    return finish_on_cluster(function, items, scheduler)


def _simulate(order: tuple[Scenario, int, str, bool, int]) -> list[bytes]:
    scenario, seed, expected, paired, kept = order
    if (found := version("mesa-foodweb")) != expected:
        raise ValueError(f"a worker has mesa-foodweb {found}, and this machine has {expected}")
    scenario = replace(scenario, seed=seed)
    streams = simulate_pair(scenario, kept) if paired else [scenario.simulate()]
    return [to_csv(each).encode() for each in streams]


def _tasks(designs: Mapping[Path, SweepDesign], paired: bool) -> Iterator[SimulationTask]:
    for folder, design in designs.items():
        columns = len(design.columns)
        for run in design.runs:
            scenario = design.at(run.point)
            values = (scenario.steps or 0) * columns
            yield SimulationTask(scenario, run.seed, folder / run.file, values, paired, design.kept)


def _is_whole(task: SimulationTask, path: Path) -> bool:
    """Saving is atomic, but a copy of the folder to another machine may have been cut short."""
    if not path.is_file():
        return False
    steps = task.scenario.steps or 1
    with path.open("rb") as file:
        longest_row = 12 * task.values // steps
        file.seek(max(0, file.seek(0, os.SEEK_END) - longest_row - 2))
        end = file.read()
    return end.endswith(b"\n") and end.splitlines()[-1].startswith(b"%d," % steps)


def _memory(task: SimulationTask) -> int:
    world = task.scenario.parameters.size**2 * BYTES_PER_CELL[task.scenario.engine]
    return len(task.paths) * (world + task.values * BYTES_PER_VALUE_IN_MEMORY)


def simulate_pair(scenario: Scenario, kept: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The streams with all the scenario's interventions, and with only the first ``kept``.

    They share all before the others begin, and go on with the same random numbers, so only those
    make them differ.
    """
    tested = scenario.interventions[kept:]
    start = min(each.at for each in tested)
    control = replace(scenario, interventions=scenario.interventions[:kept]).model()
    control.advance(start)
    treated = copy.deepcopy(control)
    treated.plan(tested)
    streams = []
    for model in (treated, control):
        model.advance((scenario.steps or 0) - start)
        streams.append(model.datacollector.get_model_vars_dataframe())
    return streams[0], streams[1]
