"""``foodweb experiment``."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from inference.showing.findings import Findings
from scenarios.cli.command import Force, OptionGroup, option
from scenarios.cli.simulate import SCENARIO_HELP, RunOptions, assignments
from scenarios.cli.sweep import Jobs, Scheduler, resumable
from scenarios.cli.terminal import note, progress_bar

_option = partial(option, "The intervention (in place of the scenario's)")


@dataclass(frozen=True)
class InterventionOptions(OptionGroup):
    """What is done to the community, as typed."""

    remove: Annotated[
        list[str] | None, _option("--remove", "NAME", "Take out a species, and keep it out.")
    ] = None
    harvest: Annotated[
        list[str] | None,
        _option("--harvest", "NAME=P", "Take each individual with chance P in every step."),
    ] = None
    add: Annotated[list[str] | None, _option("--add", "NAME=N", "Put in N individuals.")] = None
    at: Annotated[
        int | None,
        _option("--at", "T", "The step; by default the scenario's, or else half of the run."),
    ] = None
    keep_interventions: Annotated[
        bool,
        _option("--keep-interventions", None, "Do the scenario's own too, in both runs of a pair."),
    ] = False

    def arguments(self) -> dict[str, Any]:
        """As `scenarios.experiment` takes them."""
        return {
            "remove": self.remove or (),
            "harvest": assignments(self.harvest, "--harvest"),
            "add": assignments(self.add, "--add"),
            "at": self.at,
            "keep_interventions": self.keep_interventions,
        }


def experiment(
    source: Annotated[str, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP)],
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the runs and report.html here; again to resume."),
    ] = None,
    force: Force = False,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Pairs of runs.", show_default="10")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    intervention: InterventionOptions,
    run: RunOptions,
) -> Findings:
    """Remove, harvest or add a species, and compare with the same runs left alone."""
    from scenarios.experiments import api
    from scenarios.experiments.findings import experiment_findings
    from scenarios.scenario_file import load_scenario

    scenario, arguments = run.apply(load_scenario(source)), intervention.arguments()
    pairs = api.REPLICATES if replicates is None else replicates
    with (
        nullcontext() if out is None else resumable(out),
        progress_bar(f"Running the replicates both ways ({pairs:,})", pairs) as advance,
    ):
        arguments |= {"jobs": jobs, "scheduler": scheduler, "progress": advance}
        result = api.experiment(scenario, **arguments, replicates=pairs, out=out, force=force)
    if out is not None:
        note(f"The runs and their summary are in {out.resolve()}; start with report.html.")
    return experiment_findings(result)
