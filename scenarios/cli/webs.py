"""``foodweb discover`` and ``foodweb compare``: which web the counts show."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from inference.showing.findings import Findings
from inference.showing.remarks import Note
from scenarios.cli.command import Files, Season
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions
from scenarios.cli.simulate import SCENARIO_HELP, RunOptions, run_scenario
from scenarios.cli.terminal import note_reading, progress_bar

if TYPE_CHECKING:
    from inference import Comparison, Stream
    from scenarios.scenario import Scenario

MAX_REPLICATES = 1000


def discover(
    files: Files,
    *,
    season: Season = None,
    events: Annotated[
        bool | None,
        typer.Option(
            "--events/--no-events",
            help="Whether to use counted births and deaths. By default they are used.",
            show_default=False,
        ),
    ] = None,
    knowledge: PriorOptions,
    reading: ReadingOptions,
) -> Findings:
    """Find who eats whom from a table of abundances, with a probability for each link."""
    from inference import discovery
    from inference.showing.result import findings_of

    stream = reading.load(files)
    priors = knowledge.priors(stream.species)
    found = discovery.discover(stream, priors=priors, season=season, events=events)
    findings = findings_of(found)
    given = {
        name: value for name, value in (("season", season), ("events", events)) if value is not None
    }
    return replace(findings, provenance={**findings.provenance, **given})


def compare(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SCENARIO|FILE...", help=f"{SCENARIO_HELP} Or your tables."),
    ],
    *,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="SCENARIO",
            help="The candidates to compare on FILE. By default they are proposed from the data.",
        ),
    ] = None,
    replicates: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=MAX_REPLICATES, help="Runs to take medians over."),
    ] = 1,
    season: Season = None,
    unbounded: Annotated[
        bool,
        typer.Option(
            "--unbounded", help="Fit as McWilliams does, without the signs that the roles imply."
        ),
    ] = False,
    run: RunOptions,
    knowledge: PriorOptions,
    reading: ReadingOptions,
) -> Findings:
    """Name the best of several food webs, on a simulation or on your own table."""
    import inference
    from inference.comparing.findings import comparison_findings
    from scenarios.scenario_file import load_scenario, names_a_scenario

    if scenario is None and len(sources) == 1 and names_a_scenario(sources[0]):
        if season not in (None, "none"):
            raise ValueError("--season applies to a table; a run's stream records any drivers")
        chosen = run.apply(load_scenario(sources[0])).with_this_web()  # That of its candidates.
        comparisons, provenance = _on_runs(chosen, replicates, reading, knowledge, unbounded)
        truth = chosen.web.links if chosen.web else ()
        return comparison_findings(comparisons, provenance | _protocol(chosen), truth)
    run.refuse("to a table", "steps", "size", "immigration_rate", "engine", "set")
    if replicates > 1:
        raise ValueError("--replicates counts runs to simulate; for a column, use --replicate")
    protocol = None if scenario is None else load_scenario(scenario).changed(seed=run.seed)
    if (seed := run.seed or 0) < 0:
        raise ValueError(f"--seed must be a whole number from 0 up, not {seed}")
    stream = reading.load(sources)
    priors = knowledge.priors((protocol.species if protocol else ()) or stream.species)
    options: dict[str, Any] = {"priors": priors, "season": season, "unbounded": unbounded}
    # The reader has applied --discard already.
    discard: float | None = None if reading.discard is None else 0
    provenance = {"seed": seed, "files": sources}
    if protocol is None:
        comparison = inference.compare(stream, transient=discard, seed=seed, **options)
    else:
        discard = protocol.transient(stream.duration) if discard is None else discard
        comparison = protocol.compare(stream, discard=discard, **options)
        note_reading(_left_out(stream, comparison.stream, discard))
        provenance = {"scenario": protocol.name, **provenance, "seed": protocol.seed}
        provenance |= {"discard": discard, **_protocol(protocol)}
    return comparison_findings([comparison], provenance | ({"season": season} if season else {}))


def _protocol(scenario: "Scenario") -> dict[str, object]:
    return {"window": scenario.window, "samples": scenario.samples}


def _on_runs(
    scenario: "Scenario",
    replicates: int,
    reading: ReadingOptions,
    knowledge: PriorOptions,
    unbounded: bool,
) -> tuple[list["Comparison"], dict[str, object]]:
    from scenarios.workers import parallel_map

    if unused := reading.given().keys() - {"discard"}:
        raise ValueError(f"--{min(unused).replace('_', '-')} applies to a table, not to a run")
    scenario = scenario.changed(discard=reading.discard)
    if priors := knowledge.priors(scenario.species):
        priors.check(scenario.species)
    scenario = scenario.with_code_loaded()
    runs = [scenario.changed(seed=scenario.seed + number) for number in range(replicates)]
    if replicates == 1:
        comparisons = [scenario.compare(run_scenario(scenario), priors=priors, unbounded=unbounded)]
    else:
        with progress_bar(f"Comparing {replicates} runs of {scenario.name}", replicates) as advance:
            comparisons = parallel_map(
                lambda run: run.compare(run.simulate(), priors=priors, unbounded=unbounded),
                runs,
                progress=advance,
            )
    settings = {"seeds": [run.seed for run in runs], "discard": scenario.discard}
    return comparisons, scenario.provenance() | settings


def _left_out(stream: "Stream", compared: "Stream", discard: float) -> Iterator[Note]:
    if discard:
        dropped = f"Dropped the first {discard:g} time units, as the scenario says; see --discard."
        yield Note("transient", dropped)
    if others := [name for name in stream.species if name not in compared.species]:
        unlisted = f"Left out, since the scenario does not list them: {', '.join(others)}."
        yield Note("unlisted-species", unlisted)
