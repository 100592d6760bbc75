"""The one call that runs an experiment."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ibm.checks import whole_number
from ibm.columns import stream_columns
from ibm.interventions import Intervention, checked_intervention
from ibm.parameters import MAX_STEPS
from inference.paths import files_among
from scenarios.ensembles.design import SweepDesign
from scenarios.ensembles.running import control_path, finished_runs, read_run
from scenarios.experiments.effects import effects_table, predict
from scenarios.experiments.result import REPLICATES, Experiment, experiment_findings
from scenarios.saving.destination import Destination
from scenarios.scenario import Scenario
from scenarios.scenario_file import load_scenario

TREATMENTS = ("treated", "control")
TIMES_KEPT = 400  # of each run, for the futures
WAYS_TO_INTERVENE = "--remove NAME, --harvest NAME=P or --add NAME=N"
MOST_STARTS = 100  # replicates from which the GLV is run


def experiment(
    scenario: Scenario | str | Path,
    *,
    remove: str | Sequence[str] = (),
    harvest: Mapping[str, float] | None = None,
    add: Mapping[str, int] | None = None,
    at: int | None = None,
    keep_interventions: bool = False,
    replicates: int = REPLICATES,
    out: str | Path | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Experiment:
    """Run each replicate to an intervention once, and then on both with it and without.

    Args:
        scenario: A `Scenario`, a TOML file or a built-in name. Its own interventions are tested,
            unless ``remove``, ``harvest`` or ``add`` gives another in their place.
        remove: One or more species to take out, and to keep from immigrating.
        harvest: For a species, each individual's chance of being removed in each step.
        add: For a species, how many to put in.
        at: The step of the intervention. By default that of the scenario's first, or else half of
            the run. The scenario's later ones move with its first.
        keep_interventions: Do the scenario's own in both runs of a pair, at their own steps, and
            test only what ``remove``, ``harvest`` and ``add`` give.
        replicates: Pairs of runs. It may change between calls with the same ``out``.
        out: A new or empty folder for the runs and the report, or the same one again to resume.
        force: Whether to use a folder that holds other files, and overwrite any in the way.
        jobs: Local processes; by default one for each core. The result does not depend on them.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with the number of replicates just finished, first with those saved.

    Raises:
        ValueError: The intervention cannot be done, or the folder is in use or holds other work.
        OSError: The disk is full, the scheduler is out of reach, or workers keep dying.
    """
    inputs = files_among([scenario])
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    actions = {"remove": remove, "harvest": harvest, "add": add}
    own, given = tuple(scenario.interventions), any(actions.values())
    if keep_interventions and not given:
        raise ValueError(
            "with the scenario's interventions kept in both runs there is nothing to test; give "
            f"{WAYS_TO_INTERVENE}"
        )
    kept = own if keep_interventions else ()
    dropped = own if given and not kept else ()
    scenario = replace(scenario, interventions=[*kept, *_tested(scenario, actions, at)])
    design = SweepDesign(scenario, None, replicates, kept=len(kept))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        place = Destination(folder, inputs, force, with_runs=True)
        stack.enter_context(finished_runs(design, place, jobs, scheduler, progress))
        result = _summarised(design, folder, dropped)
        if out is not None:
            place.write_results(experiment_findings(result))
    return result


def _tested(
    scenario: Scenario, actions: Mapping[str, object], at: int | None
) -> list[Intervention]:
    """The intervention that was given, or else the scenario's own, moved to begin ``at``."""
    settings, own = scenario.settings(), scenario.interventions
    first = min((each.at for each in own), default=(scenario.steps or 0) // 2)
    at = first if at is None else whole_number("at", at, 0, MAX_STEPS)
    if any(actions.values()):
        return [checked_intervention({"at": at, **actions}, settings, scenario.drivers)]
    if not own:
        raise ValueError(
            f"scenario {scenario.name!r} has no [[interventions]] to test; give {WAYS_TO_INTERVENE}"
        )
    later = at - first
    return [
        replace(each, at=each.at + later, until=each.until and each.until + later) for each in own
    ]


def _summarised(design: SweepDesign, folder: Path, dropped: tuple[Intervention, ...]) -> Experiment:
    """Read the pairs one at a time, and keep only what the result needs of each."""
    scenario, species = design.scenario, list(design.web.species)
    interventions = tuple(scenario.interventions)
    kept, tested = interventions[: design.kept], interventions[design.kept :]
    start = min(each.at for each in tested)
    times = np.union1d(np.linspace(0, scenario.steps or 0, TIMES_KEPT + 1).round(), [start])
    times = times.astype(np.intp)
    control_columns = stream_columns(species, design.web.links, intervened=bool(kept))
    means, absent = np.empty((2, len(TREATMENTS), design.replicates, len(species)))
    paths = np.empty((len(TREATMENTS), design.replicates, len(times), len(species)))
    for number, run in enumerate(design.runs):
        treated = read_run(folder / run.file, design.columns)
        control = read_run(control_path(folder / run.file), control_columns)
        if not number:
            before = control[: start + 1]
        for arm, frame in enumerate((treated, control)):
            counts = frame[species].to_numpy()
            paths[arm, number] = counts[times]
            means[arm, number] = counts[start + 1 :].mean(axis=0)
            absent[arm, number] = (counts[start + 1 :] == 0).any(axis=0)

    starts = paths[0, :MOST_STARTS, times.searchsorted(start)]
    prediction = predict(scenario, before, starts, len(kept))
    effects = effects_table(species, means[0], means[1], tested).assign(predicted=prediction.ratios)
    for name, values in (("mean", means), ("dies_out", absent)):
        for treatment, own in zip(TREATMENTS, values, strict=True):
            effects[f"{name}_{treatment}"] = own.mean(axis=0)
    rows = pd.MultiIndex.from_product(
        [TREATMENTS, times, species], names=["treatment", "time", "species"]
    )
    edges = np.quantile(paths, [0.1, 0.9], axis=1).reshape(2, -1)
    futures = rows.to_frame(index=False).assign(
        mean=paths.mean(axis=1).ravel(), lower=edges[0], upper=edges[1]
    )
    return Experiment(
        scenario, design.replicates, effects, futures, tested, kept, dropped, prediction
    )
