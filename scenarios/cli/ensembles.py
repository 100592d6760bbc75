"""``foodweb sweep``, ``experiment``, ``study`` and ``plan``: the commands that make many runs."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from inference.paths import files_among
from inference.showing.findings import Findings
from inference.words import assignments, typed_number
from scenarios.cli.command import Force, OptionGroup, Season, option
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions
from scenarios.cli.simulate import SCENARIO_HELP, RunOptions, setting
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
Maps = Annotated[
    bool, typer.Option("--maps", help="Save each run's last maps, for inference.plot_maps to draw.")
]

_option = partial(option, "The intervention (in place of the scenario's)")
_factor = partial(option, "The designs (the grid of these lists; by default one is chosen)")

# Spelt out, since importing the studies would slow every --help.
NAME_HELP = (
    "all (the thesis's), or one of: dynamics, responses, growth, convergence, two-species, "
    "food-chain, phase-planes, five-species, stability, handling-time, ode-noise, ode-samples, "
    "ode-ensemble-linear, ode-ensemble-holling, ode-ranges, ode-responses, "
    "ode-rosenzweig-macarthur, ode-one-species, habitat-loss."
)
PLAN_HELP = (
    "A scenario (a TOML file, two-species, food-chain, five-species), or the tables of a pilot "
    "survey, such as hare-lynx."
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
            help="Values of steps, abundances.SPECIES, or anything that --set takes. Repeat it for "
            "a grid.",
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
    streams: Annotated[
        bool, typer.Option(help="Whether to save each run's stream, or only its measures.")
    ] = True,
    maps: Maps = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    run: RunOptions,
) -> Findings:
    """Run replicates of a scenario over a grid of settings. Run it again to resume."""
    from scenarios.ensembles.design import SweepDesign, read_design
    from scenarios.ensembles.sweeps import run_sweep, sweep_findings
    from scenarios.saving.destination import Destination
    from scenarios.scenario_file import load_scenario

    grid = assignments(vary, "--vary", "NAME=V1,V2", _settings)
    rows = None if design is None else read_design(design)
    varied = set(next(iter(rows.values())) if rows else grid)
    for name in {"steps", "size", "immigration_rate"} & varied:
        run.refuse(f"when {name} is varied", name)
    if both := assignments(run.set, "--set", parse=setting).keys() & varied:
        raise ValueError(f"{min(both)} is given to both --set and --{'design' if rows else 'vary'}")
    # A pattern that is set needs something to apply to.
    scenario = run.apply(load_scenario(source), **dict.fromkeys(varied & {"destroy"}, 0))
    asked = SweepDesign(scenario, grid, replicates, rows, streams=streams, maps=maps)
    total = len(asked.runs)
    with resumable(out), progress_bar(f"Sweeping the runs ({total:,})", total) as advance:
        destination = Destination(out, files_among([scenario.files, design]), force, with_runs=True)
        saved = run_sweep(asked, destination, jobs, scheduler, advance)
    return sweep_findings(saved)


@contextmanager
def resumable(folder: Path, report: str = "report.html") -> Iterator[None]:
    """Tell the user where finished work is, or that stopped work can go on."""

    def reassure() -> None:
        if any((folder / "runs").glob("**/replicate-*")):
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
    note(f"The runs and their summary are in {folder.resolve()}; start with {report}.")


def _settings(text: str, option: str) -> list[float | str]:
    return [setting(part, option) for part in text.split(",")]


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
    destroy: Annotated[
        float | None, _option("--destroy", "SHARE", "Take away this share of the habitat.")
    ] = None
    restore: Annotated[
        float | None,
        _option("--restore", "SHARE", "Give back this share of what the scenario destroys."),
    ] = None
    pattern: Annotated[
        str | None,
        _option("--pattern", "NAME", "Of those cells: random (the default), contiguous or patchy."),
    ] = None
    region: Annotated[
        str | None, _option("--region", "NAME", "Keep to this region of the scenario's map.")
    ] = None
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
    maps: Maps = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    intervention: InterventionOptions,
    run: RunOptions,
) -> Findings:
    """Remove, harvest or add a species, or destroy habitat, and compare with runs left alone."""
    from scenarios.experiments import running
    from scenarios.experiments.result import experiment_findings
    from scenarios.scenario_file import load_scenario

    scenario = run.apply(original := load_scenario(source))
    actions = intervention.given()
    others = actions.keys() & {"remove", "harvest", "add", "destroy"}
    if others and scenario.interventions != original.interventions:
        actions["keep_interventions"] = True  # Or --set destroy would do nothing.
    for name in ("harvest", "add"):
        actions[name] = assignments(actions.get(name), f"--{name}")
    with (
        nullcontext() if out is None else resumable(out),
        progress_bar(f"Running the replicates both ways ({replicates:,})", replicates) as advance,
    ):
        result = running.experiment(
            scenario,
            **actions,
            replicates=replicates,
            maps=maps,
            out=out,
            force=force,
            jobs=jobs,
            scheduler=scheduler,
            progress=advance,
        )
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
    from scenarios.studies.protocol import StudyProtocol, StudyRuns
    from scenarios.studies.runner import chosen, run_studies, tally

    names, runs = chosen(name), StudyRuns(out, StudyProtocol.of(quick=quick, seed=seed))
    with resumable(out, "report.html" if name == "all" else f"{name}/report.html"):
        done = run_studies(
            names, runs, force=force, jobs=jobs, scheduler=scheduler, progress_bar=progress_bar
        )
    if name == "all":
        title = "Food-web studies"
        claims = [claim for summary in done.values() for claim in summary["claims"]]
        conclusion = [*(f"{each}: {done[each]['title']}" for each in done), tally(claims)]
    else:
        title, conclusion = done[name]["title"], done[name]["conclusion"]
    return Findings(
        title,
        conclusion,
        remarks=runs.protocol.remarks,
        details={"studies": done},
        provenance=asdict(runs.protocol),
    )


def plan(
    sources: Annotated[list[str], typer.Argument(metavar="SCENARIO|FILE...", help=PLAN_HELP)],
    *,
    samples: Annotated[
        list[str] | None, _factor("--samples", "N,...", "Samples in each replicate.")
    ] = None,
    interval: Annotated[
        list[str] | None, _factor("--interval", "T,...", "The time between samples.")
    ] = None,
    noise: Annotated[
        list[str] | None, _factor("--noise", "SD,...", "Counting error; 0.2 is about 20%.")
    ] = None,
    replicates: Annotated[
        list[str] | None, _factor("--replicates", "N,...", "Separate series counted.")
    ] = None,
    target: Annotated[
        float, typer.Option(metavar="RECALL", help="The share of the links to find.")
    ] = 0.8,
    season: Season = None,
    surveys: Annotated[int, typer.Option(metavar="N", help="Trials of each design.")] = 96,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    run: RunOptions,
    knowledge: PriorOptions,
    reading: ReadingOptions,
) -> Findings:
    """Estimate how much counting it will take to see the web."""
    from scenarios.planning import planner
    from scenarios.planning.result import plan_findings
    from scenarios.planning.surveys import asked

    typed = {"samples": samples, "interval": interval, "noise": noise, "replicates": replicates}
    grid: dict[str, Any] = {
        name: numbers(",".join(texts), f"--{name}") for name, texts in typed.items() if texts
    }
    asked(**grid)  # An impossible grid is refused before a large table is read.
    source = _source(sources, run, reading)
    priors = knowledge.priors(source.species)
    with progress_bar("Surveying simulated worlds", surveys) as advance:
        result = planner.plan(
            source, **grid, target=target, priors=priors, season=season,
            surveys=surveys, seed=run.seed, jobs=jobs, scheduler=scheduler, progress=advance,
            announce=note,
        )  # fmt: skip
    findings = plan_findings(result)
    files = {"files": sources} if result.present_interval else {}
    return replace(findings, provenance={**findings.provenance, **files})


def _source(sources: list[str], run: RunOptions, reading: ReadingOptions) -> Any:
    from scenarios.scenario import Scenario
    from scenarios.scenario_file import load_any_scenario, names_a_scenario

    run.refuse("to a plan, whose runs last as long as its designs need", "steps")
    of_the_model = ("size", "immigration_rate", "engine", "set")
    if not any(map(names_a_scenario, sources)):
        run.refuse("to a table", *of_the_model)
        return reading.load(sources)
    if len(sources) > 1:
        raise ValueError("give one scenario, or the tables of one pilot")
    scenario = load_any_scenario(sources[0])
    allowed = {"discard"} if isinstance(scenario, Scenario) else set()
    if unused := reading.given().keys() - allowed:
        raise ValueError(f"--{min(unused).replace('_', '-')} applies to a table, not to a scenario")
    if isinstance(scenario, Scenario):
        return run.apply(scenario).changed(discard=reading.discard)
    run.refuse("to an ODE scenario", *of_the_model)
    return scenario
