"""Simulating whichever runs of some sweeps are not saved yet."""

import errno
import os
import shutil
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from ibm.memory import require_memory
from scenarios.ensembles.cluster import finish_on_cluster
from scenarios.ensembles.experiment import Experiment
from scenarios.ensembles.folder import claim
from scenarios.ensembles.local import Item, Result, finish_locally, job_count
from scenarios.reporting.files import write_files
from scenarios.reporting.tables import to_csv
from scenarios.scenario import Scenario

LEAST_BYTES_PER_VALUE = 2  # a digit and a comma
BYTES_PER_VALUE_IN_MEMORY = 60
BYTES_PER_CELL = {"compiled": 42, "agents": 3000}  # Asking the engines would load Mesa and Numba.


@dataclass(frozen=True)
class Task:
    """A run to simulate. Workers get the scenario and the seed, and never touch the path."""

    scenario: Scenario
    seed: int
    path: Path
    values: int


def claim_sweep(folder: Path, experiment: Experiment) -> AbstractContextManager[None]:
    """Hold the folder of a sweep."""
    return claim(
        folder,
        "sweep",
        experiment.settings(),
        scenario=experiment.scenario.name,
        replicates=experiment.replicates,
    )


def missing_runs(experiments: Mapping[Path, Experiment]) -> list[Task]:
    """The runs that are not whole in their sweep's folder."""
    return [task for task in _tasks(experiments) if not _is_whole(task)]


def check_room(tasks: Sequence[Task], scheduler: str | None) -> None:
    """Refuse runs that cannot fit on the disk, or in this machine's memory if they run here."""
    if not tasks:
        return
    if scheduler is None:
        largest = max(tasks, key=_memory)
        size, steps = largest.scenario.parameters.size, largest.scenario.steps
        require_memory(_memory(largest), f"a run of size {size:,} and {steps:,} steps")
    place = next(path for path in tasks[0].path.absolute().parents if path.exists())
    needed = LEAST_BYTES_PER_VALUE * sum(task.values for task in tasks)
    if needed > (free := shutil.disk_usage(place).free):
        problem = (
            f"the runs need over {needed / 1e6:,.1f} MB of disk, and {free / 1e6:,.1f} is free"
        )
        raise OSError(errno.ENOSPC, problem, str(place))


def simulate_and_save(
    tasks: Sequence[Task],
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], None] | None,
) -> None:
    """Simulate the runs, and save each as it finishes."""
    ours = version("mesa-foodweb")
    orders = [(task.scenario, task.seed, ours) for task in tasks]
    jobs = job_count(jobs, max(map(_memory, tasks), default=0))
    with closing(finish(_simulate, orders, jobs, scheduler)) as finished:
        for index, text in finished:
            write_files(tasks[index].path.parent, {tasks[index].path.name: text})
            if progress is not None:
                progress(1)


def finish(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int | None,
    scheduler: str | None,
) -> Generator[tuple[int, Result], None, None]:
    """Each item's index and result as it finishes, on a cluster if there is one."""
    if scheduler is None:
        return finish_locally(function, items, jobs)
    return finish_on_cluster(function, items, scheduler)


def _simulate(order: tuple[Scenario, int, str]) -> str:
    scenario, seed, expected = order
    if (found := version("mesa-foodweb")) != expected:
        raise ValueError(f"a worker has mesa-foodweb {found}, and this machine has {expected}")
    return to_csv(replace(scenario, seed=seed).simulate())


def _tasks(experiments: Mapping[Path, Experiment]) -> Iterator[Task]:
    for folder, experiment in experiments.items():
        columns = len(experiment.columns)
        for run in experiment.runs:
            scenario = experiment.at(run.point)
            yield Task(scenario, run.seed, folder / run.file, (scenario.steps or 0) * columns)


def _is_whole(task: Task) -> bool:
    """Saving is atomic, but a copy of the folder to another machine may have been cut short."""
    if not task.path.is_file():
        return False
    steps = task.scenario.steps or 1
    with task.path.open("rb") as file:
        longest_row = 12 * task.values // steps
        file.seek(max(0, file.seek(0, os.SEEK_END) - longest_row - 2))
        end = file.read()
    return end.endswith(b"\n") and end.splitlines()[-1].startswith(b"%d," % steps)


def _memory(task: Task) -> int:
    world = task.scenario.parameters.size**2 * BYTES_PER_CELL[task.scenario.engine]
    return world + task.values * BYTES_PER_VALUE_IN_MEMORY
