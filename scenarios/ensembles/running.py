"""Simulating whichever runs of some sweeps are not saved yet, and reading those that are."""

import copy
import errno
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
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
from scenarios.workers import as_finished, job_count

LEAST_BYTES_PER_VALUE = 2  # a digit and a comma
BYTES_PER_VALUE_IN_MEMORY = 60
BYTES_PER_CELL = {"compiled": 42, "agents": 3000}  # Asking the engines would load Mesa and Numba.


@dataclass(frozen=True)
class SimulationTask:
    """A run to simulate, or an experiment's pair of runs.

    Attributes:
        scenario: With the seed of the whole sweep.
        seed: The run's own.
        kept: As in `SweepDesign`.
        paths: The file of its stream, and then that of any control. Workers never touch them.
        values: About how many numbers a stream holds.
    """

    scenario: Scenario
    seed: int
    kept: int | None
    paths: Sequence[Path]
    values: int

    @property
    def memory(self) -> int:
        """About how many bytes it takes to simulate."""
        world = self.scenario.parameters.size**2 * BYTES_PER_CELL[self.scenario.engine]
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
    )


def missing_runs(designs: Mapping[Path, SweepDesign]) -> list[SimulationTask]:
    """The runs that are not whole in their sweep's folder."""
    missing = []
    for folder, design in designs.items():
        columns = len(design.columns)
        for run in design.runs:
            scenario, paths = design.at(run.point), [folder / run.file]
            if design.kind == "experiment":
                paths.append(control_path(paths[0]))
            steps = scenario.steps or 0
            if not all(_is_whole(path, steps, columns) for path in paths):
                missing.append(
                    SimulationTask(scenario, run.seed, design.kept, paths, steps * columns)
                )
    return missing


def control_path(path: Path) -> Path:
    """Where the run without interventions lies, beside the run with them."""
    return path.with_name(path.name.replace("replicate", "control"))


def check_room(tasks: Sequence[SimulationTask], scheduler: str | None) -> None:
    """Refuse runs that cannot fit on the disk, or in this machine's memory if they run here."""
    if not tasks:
        return
    if scheduler is None:
        largest = max(tasks, key=lambda task: task.memory)
        size, steps = largest.scenario.parameters.size, largest.scenario.steps
        require_memory(largest.memory, f"a run of size {size:,} and {steps:,} steps")
    place = next(path for path in tasks[0].paths[0].absolute().parents if path.exists())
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
    largest = max((task.memory for task in tasks), default=0)
    jobs = job_count(jobs, largest)
    at_once = 1 if scheduler else min(jobs, len(tasks))
    if at_once > 1 and at_once * largest > (free := free_memory()):
        raise ValueError(
            f"{at_once} runs at once need about {at_once * largest / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free; ask for fewer jobs"
        )
    simulate = partial(_simulate, expected=version("mesa-foodweb"))
    orders = [(task.scenario, task.seed, task.kept) for task in tasks]
    with as_finished(simulate, orders, jobs, scheduler) as finished:
        for index, texts in finished:
            paths = tasks[index].paths
            contents = {path.name: text for path, text in zip(paths, texts, strict=True)}
            write_files(paths[0].parent, contents)
            if progress is not None:
                progress(1)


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


def read_run(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """The saved stream of one run."""
    try:
        frame = pd.read_csv(path, dtype="int64")
        frame.columns = list(columns)  # The file guards names that look like formulas.
    except ValueError:
        raise ValueError(f"{path} is damaged; delete it and run the command again") from None
    return frame


def _simulate(order: tuple[Scenario, int, int | None], expected: str) -> list[bytes]:
    if (found := version("mesa-foodweb")) != expected:
        raise ValueError(f"a worker has mesa-foodweb {found}, and this machine has {expected}")
    scenario, seed, kept = order
    scenario = replace(scenario, seed=seed)
    streams = [scenario.simulate()] if kept is None else simulate_pair(scenario, kept)
    return [to_csv(each).encode() for each in streams]


def _is_whole(path: Path, steps: int, columns: int) -> bool:
    """Saving is atomic, but a copy of the folder to another machine may have been cut short."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        longest_row = 12 * columns
        file.seek(max(0, file.seek(0, os.SEEK_END) - longest_row - 2))
        end = file.read()
    return end.endswith(b"\n") and end.splitlines()[-1].startswith(b"%d," % steps)
