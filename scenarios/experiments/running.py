"""The one call that runs an experiment."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ibm.checks import whole_number
from ibm.interventions import Intervention, checked_intervention
from ibm.parameters import MAX_STEPS
from inference.paths import files_among
from scenarios.ensembles.design import SweepDesign
from scenarios.ensembles.running import finished_runs
from scenarios.experiments.pairs import summarised
from scenarios.experiments.result import REPLICATES, Experiment, experiment_findings
from scenarios.saving.destination import Destination
from scenarios.scenario import Scenario
from scenarios.scenario_file import load_scenario

WAYS_TO_INTERVENE = "--remove NAME, --harvest NAME=P, --add NAME=N or --destroy SHARE"


def experiment(
    scenario: Scenario | str | Path,
    *,
    remove: str | Sequence[str] = (),
    harvest: Mapping[str, float] | None = None,
    add: Mapping[str, int] | None = None,
    destroy: float | None = None,
    restore: float | None = None,
    pattern: str | None = None,
    region: str | None = None,
    at: int | None = None,
    keep_interventions: bool = False,
    replicates: int = REPLICATES,
    maps: bool = False,
    out: str | Path | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Experiment:
    """Run each replicate to an intervention once, and then on both with it and without.

    Args:
        scenario: A `Scenario`, a TOML file or a built-in name. Its own interventions are tested,
            unless one of the next five arguments gives another in their place.
        remove: One or more species to take out, and to keep from immigrating.
        harvest: For a species, each individual's chance of being removed in each step.
        add: For a species, how many to put in.
        destroy: The share of the habitat to take away.
        restore: The share to give back of what the scenario destroys, which both runs then lose.
            By default it comes halfway between that loss and the end.
        pattern: How those cells lie: "random" (the default), "contiguous" or "patchy".
        region: The region of the scenario's map to which all of this keeps.
        at: The step of the intervention. By default that of the scenario's first, or else half of
            the run. The scenario's later ones move with its first.
        keep_interventions: Do the scenario's own in both runs of a pair, at their own steps, and
            test only the one that is given here.
        replicates: Pairs of runs. It may change between calls with the same ``out``.
        maps: Whether to save a map of each species at the end of each run, in ``out``.
        out: A new or empty folder for the runs and the report, or the same one again to resume.
        force: Whether to use a folder that holds other files, and overwrite any in the way.
        jobs: Local processes; by default one for each core. The result does not depend on them.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with the number of replicates just finished, first with those saved.

    Raises:
        ValueError: The intervention cannot be done, or the folder is in use or holds other work.
        OSError: The disk is full, the scheduler is out of reach, or workers keep dying.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    actions: dict[str, object] = {"remove": remove, "harvest": harvest, "add": add}
    given = any(actions.values()) or (destroy, restore) != (None, None)
    actions |= {"destroy": destroy, "restore": restore, "pattern": pattern, "region": region}
    if not given and (pattern, region) != (None, None):
        raise ValueError(f"--pattern and --region need an intervention; give {WAYS_TO_INTERVENE}")
    if maps and out is None:
        raise ValueError("--maps needs --out, the folder to save them in")
    if keep_interventions and not given:
        raise ValueError(
            "with the scenario's interventions kept in both runs there is nothing to test; give "
            f"{WAYS_TO_INTERVENE}"
        )
    own = tuple(scenario.interventions)
    kept = own if keep_interventions or restore is not None else ()
    dropped = own if given and not kept else ()
    at = at if restore is None else _time_to_restore(scenario, at)
    tested = _tested(scenario, actions if given else None, at)
    scenario = replace(scenario, interventions=[*kept, *tested])
    design = SweepDesign(scenario, None, replicates, kept=len(kept), maps=maps)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        place = Destination(folder, files_among(scenario.files), force, with_runs=True)
        stack.enter_context(finished_runs(design, place, jobs, scheduler, progress))
        result = summarised(design, folder, dropped)
        if out is not None:
            place.write_results(experiment_findings(result))
    return result


def _time_to_restore(scenario: Scenario, at: int | None) -> int:
    losses = [each.at for each in scenario.interventions if each.destroy]
    if not losses or (at is not None and at < min(losses)):
        raise ValueError(
            "there is nothing to restore: the scenario destroys no habitat before then. Give it "
            "such an intervention, as --set destroy=SHARE does"
        )
    return (max(losses) + (scenario.steps or 0)) // 2 if at is None else at


def _tested(
    scenario: Scenario, actions: Mapping[str, object] | None, at: int | None
) -> list[Intervention]:
    """The intervention that was given, or else the scenario's own, moved to begin ``at``."""
    settings, own = scenario.settings(), scenario.interventions
    first = min((each.at for each in own), default=(scenario.steps or 0) // 2)
    at = first if at is None else whole_number("at", at, 0, MAX_STEPS)
    if actions:
        return [checked_intervention({"at": at, **actions}, settings, scenario.drivers)]
    if not own:
        raise ValueError(
            f"scenario {scenario.name!r} has no [[interventions]] to test; give {WAYS_TO_INTERVENE}"
        )
    later = at - first
    return [
        replace(each, at=each.at + later, until=each.until and each.until + later) for each in own
    ]
