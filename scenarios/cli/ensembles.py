"""``foodweb sweep``, ``experiment`` and ``study``: many runs, in a folder that can be resumed."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from inference.showing.findings import Findings
from inference.words import assignments, typed_number
from scenarios.cli.command import Force, OptionGroup, option
from scenarios.cli.simulate import SCENARIO_HELP, RunOptions
from scenarios.cli.terminal import note, progress_bar

INTERRUPTED = 130

StudyFolder = Annotated[
    Path,
    typer.Option("--out", metavar="DIR", help="A new folder, or the same one again to resume."),
]
Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local processes.", show_default="one for each core"),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Simulate on a Dask cluster, such as tcp://HOST:8786."),
]

_option = partial(option, "The intervention (in place of the scenario's)")

# Spelt out, since importing the studies would slow every --help.
NAME_HELP = (
    "all, or one of: dynamics, responses, growth, convergence, two-species, food-chain, "
    "phase-planes, five-species, stability, handling-time, ode-noise, ode-samples, "
    "ode-ensemble-linear, ode-ensemble-holling, ode-ranges, ode-responses, "
    "ode-rosenzweig-macarthur, ode-one-species."
)


def sweep(
    source: Annotated[str, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP)],
    *,
    out: StudyFolder,
    force: Force = False,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=V1,V2",
            help="Values of a parameter, SPECIES.PARAMETER, steps or abundances.SPECIES. "
            "Repeat it for a grid.",
        ),
    ] = None,
    design: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="In place of --vary, a table: a column for each setting, a row for each run.",
        ),
    ] = None,
    replicates: Annotated[int, typer.Option(metavar="N", help="Runs at each combination.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    run: RunOptions,
) -> Findings:
    """Run replicates of a scenario over a grid of settings. Run it again to resume."""
    from scenarios.ensembles.design import SweepDesign, read_design
    from scenarios.ensembles.sweeps import run_sweep, sweep_findings
    from scenarios.saving.destination import Destination
    from scenarios.scenario_file import load_scenario

    grid = assignments(vary, "--vary", "NAME=V1,V2", numbers)
    rows = None if design is None else read_design(design)
    varied = set(next(iter(rows.values())) if rows else grid)
    for name in {"steps", "size", "immigration_rate"} & varied:
        run.refuse(f"when {name} is varied", name)
    if both := assignments(run.set, "--set").keys() & varied:
        raise ValueError(f"{min(both)} is given to both --set and --{'design' if rows else 'vary'}")
    asked = SweepDesign(run.apply(load_scenario(source)), grid, replicates, rows)
    total = len(asked.runs)
    with resumable(out), progress_bar(f"Sweeping the runs ({total:,})", total) as advance:
        destination = Destination(out, force=force, with_runs=True)
        saved = run_sweep(asked, destination, jobs, scheduler, advance)
    note(f"The runs and their summary are in {out.resolve()}; start with report.html.")
    return sweep_findings(saved)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Tell a user whose work has stopped that it can go on."""

    def reassure() -> None:
        if any((folder / "runs").glob("**/replicate-*.csv")):
            note(f"The finished runs are safe in {folder}. Run the same command to resume.")

    try:
        yield
    except KeyboardInterrupt:
        note("Stopped.")
        reassure()
        raise typer.Exit(INTERRUPTED) from None
    except OSError:
        reassure()
        raise


def numbers(text: str, option: str) -> list[float]:
    """The values in an option's list, which has commas between them."""
    values = [typed_number(part, option) for part in text.split(",")]
    return [int(each) if each.is_integer() and abs(each) < 1e15 else each for each in values]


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


def experiment(
    source: Annotated[str, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP)],
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the runs and report.html here; again to resume."),
    ] = None,
    force: Force = False,
    replicates: Annotated[int, typer.Option(metavar="N", help="Pairs of runs.")] = 10,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    intervention: InterventionOptions,
    run: RunOptions,
) -> Findings:
    """Remove, harvest or add a species, and compare with the same runs left alone."""
    from scenarios.experiments import running
    from scenarios.experiments.result import experiment_findings
    from scenarios.scenario_file import load_scenario

    scenario = run.apply(load_scenario(source))
    harvest: dict[str, float] = assignments(intervention.harvest, "--harvest")
    add: dict[str, float] = assignments(intervention.add, "--add")
    actions: dict[str, Any] = intervention.given() | {"harvest": harvest, "add": add}
    with (
        nullcontext() if out is None else resumable(out),
        progress_bar(f"Running the replicates both ways ({replicates:,})", replicates) as advance,
    ):
        result = running.experiment(
            scenario,
            **actions,
            replicates=replicates,
            out=out,
            force=force,
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
    if out is not None:
        note(f"The runs and their summary are in {out.resolve()}; start with report.html.")
    return experiment_findings(result)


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
