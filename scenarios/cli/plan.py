"""``foodweb plan``."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from inference.showing.findings import Findings
from scenarios.cli.command import Season, option
from scenarios.cli.ensembles import Jobs, Scheduler, numbers
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions
from scenarios.cli.simulate import RunOptions
from scenarios.cli.terminal import note, progress_bar

SOURCE_HELP = (
    "A scenario (a TOML file, two-species, food-chain, five-species), or the tables of a pilot "
    "survey, such as hare-lynx."
)


def _factor(flag: str, metavar: str, text: str) -> Any:
    return option(
        "The designs (the grid of these lists; by default one is chosen)", flag, metavar, text
    )


def plan(
    sources: Annotated[list[str], typer.Argument(metavar="SCENARIO|FILE...", help=SOURCE_HELP)],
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
