"""``foodweb study``."""

from typing import Annotated

import typer

from inference.showing.findings import Findings
from scenarios.cli.command import Force
from scenarios.cli.ensembles import Jobs, Scheduler, StudyFolder, resumable
from scenarios.cli.terminal import note, progress_bar

# Spelt out, since importing the studies would slow every --help.
NAME_HELP = (
    "all, or one of: dynamics, responses, growth, convergence, two-species, food-chain, "
    "phase-planes, five-species, stability, handling-time, ode-noise, ode-samples, "
    "ode-ensemble-linear, ode-ensemble-holling, ode-ranges, ode-responses, "
    "ode-rosenzweig-macarthur, ode-one-species."
)


def study(
    name: Annotated[str, typer.Argument(metavar="NAME|all", help=NAME_HELP)],
    *,
    out: StudyFolder,
    force: Force = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="A few small runs, to see that it works.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The study's seed.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> Findings:
    """Repeat McWilliams's experiments. Run it again to resume."""
    from dataclasses import asdict

    from scenarios.studies.protocol import StudyProtocol, StudyRuns
    from scenarios.studies.runner import chosen, run_studies, tally

    names, runs = chosen(name), StudyRuns(out, StudyProtocol.of(quick=quick, seed=seed))
    with resumable(out):
        done = run_studies(
            names, runs, force=force, jobs=jobs, scheduler=scheduler, progress_bar=progress_bar
        )

    if name == "all":
        title, report = "Food-web studies", "report.html"
        conclusion = [f"{each}: {summary['title']}" for each, summary in done.items()]
        conclusion.append(
            tally([claim for summary in done.values() for claim in summary["claims"]])
        )
    else:
        title, report = done[name]["title"], f"{name}/report.html"
        conclusion = done[name]["conclusion"]
    note(f"Figures and tables are in {out.resolve()}; start with {report}.")
    return Findings(
        title,
        conclusion,
        remarks=runs.protocol.remarks,
        details={"studies": done},
        provenance=asdict(runs.protocol),
    )
