"""``foodweb compare``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.priors import PriorOptions, with_prior_options
from scenarios.cli.reading import ReadingOptions, with_reading_options
from scenarios.cli.simulate import SCENARIO_HELP, RunOptions, run_scenario, with_run_options
from scenarios.cli.terminal import (
    AsJson,
    OutFolder,
    note,
    progress_bar,
    save,
    say,
    say_json,
    say_table,
)

if TYPE_CHECKING:
    from inference import Comparison, Priors
    from inference.topology import Link
    from scenarios.scenario import Scenario

MAX_REPLICATES = 1000
HEADINGS = {
    "rank": "rank",
    "candidate": "candidate",
    "link_count": "links",
    "max_re": "max\nRE",
    "baseline_max_re": "ODE\nbaseline",
    "ratio": "ratio",
    "stable": "stable",
    "feasible": "feasible",
    "abundance_rank": "rank by\nabundance",
}
HEADINGS_WITHOUT_COUNTS = {
    **{name: HEADINGS[name] for name in ("rank", "candidate", "link_count", "stable", "feasible")},
    "disagreement": "disagreement",
    "bic": "BIC",
}

Outcome = tuple[list["Comparison"], dict[str, object]]


@with_reading_options
@with_prior_options
@with_run_options
def compare(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO|FILE...", help=f"{SCENARIO_HELP} With --scenario: your table(s)."
        ),
    ],
    *,
    scenario: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="The candidates to compare on FILE.")
    ] = None,
    replicates: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=MAX_REPLICATES, help="Runs to take medians over."),
    ] = 1,
    out: OutFolder = None,
    as_json: AsJson = False,
    run: RunOptions,
    knowledge: PriorOptions,
    reading: ReadingOptions,
) -> None:
    """Rank candidate food webs, on a simulation or on your own table."""
    from scenarios.reporting.comparison import comparison_document, comparison_findings
    from scenarios.scenario_file import load_scenario

    if scenario is None:
        if len(sources) > 1 or Path(sources[0]).suffix.lower() in (".csv", ".tsv", ".xlsx"):
            raise ValueError(f"to compare on the table {sources[0]}, give --scenario SCENARIO")
        chosen = run.apply(load_scenario(sources[0]))
        comparisons, provenance = _on_runs(chosen, replicates, reading, knowledge.priors())
    else:
        run.refuse("to a table", "steps", "size", "immigration_rate", "engine", "set")
        if replicates > 1:
            raise ValueError("--replicates counts runs to simulate; for a column, use --replicate")
        chosen = run.apply(load_scenario(scenario))
        comparisons, provenance = _on_files(chosen, sources, reading, knowledge.priors())
    provenance |= {"window": chosen.window, "samples": chosen.samples, **knowledge.given()}

    truth = chosen.web.links if scenario is None and chosen.web else ()
    if as_json:
        say_json(comparison_document(comparisons), provenance)
    else:
        _say_result(comparisons, chosen, truth)
    if out:
        save(comparison_findings(comparisons, provenance, truth), out)


def _on_runs(
    scenario: "Scenario", replicates: int, reading: ReadingOptions, priors: "Priors | None"
) -> Outcome:
    from scenarios.ensembles.local import parallel_map

    if unused := reading.given().keys() - {"discard"}:
        raise ValueError(f"--{min(unused).replace('_', '-')} applies to a table, not to a run")
    scenario = scenario.changed(discard=reading.discard)
    scenario.check_candidates()
    if priors:
        priors.check(scenario.species)
    runs = [scenario.changed(seed=scenario.seed + number) for number in range(replicates)]
    if replicates == 1:
        comparisons = [scenario.compare(run_scenario(scenario), priors=priors)]
    else:
        with progress_bar(f"Comparing {replicates} runs of {scenario.name}", replicates) as advance:
            comparisons = parallel_map(
                lambda run: run.compare(run.simulate(), priors=priors), runs, progress=advance
            )
    settings = {"seeds": [run.seed for run in runs], "discard": scenario.discard}
    return comparisons, scenario.provenance() | settings


def _on_files(
    scenario: "Scenario", files: list[str], reading: ReadingOptions, priors: "Priors | None"
) -> Outcome:
    stream = reading.load(files)
    # The reader has applied --discard already.
    discard = scenario.transient(stream.duration) if reading.discard is None else 0
    comparison = scenario.compare(stream, discard=discard, priors=priors)
    if discard:
        note(f"Dropped the first {discard:g} time units, as the scenario says; see --discard.")
    if others := [name for name in stream.species if name not in comparison.stream.species]:
        note(f"Left out, since the scenario does not list them: {', '.join(others)}.")
    provenance = {"scenario": scenario.name, "seed": scenario.seed, "files": files}
    return [comparison], provenance | {"discard": discard} | reading.given()


def _say_result(
    comparisons: list["Comparison"], scenario: "Scenario", truth: Sequence["Link"]
) -> None:
    from inference.comparing.summary import median_table
    from scenarios.reporting.comparison import caveats, conclusion

    table, window = median_table(comparisons), comparisons[0].window
    headings = dict(HEADINGS if window.has_events else HEADINGS_WITHOUT_COUNTS)
    if (table["status"] != "ok").any():
        headings["status"] = "status"
    span = f"fitted on times {window.time.min():g} to {window.time.max():g}"
    extent = span if len(comparisons) == 1 else f"{len(comparisons)} replicates"
    say(f"{scenario.name}, seed {scenario.seed}, {extent}")
    say_table(table[list(headings)].rename(columns=headings))
    for sentence in conclusion(comparisons, truth):
        say(sentence)
    for sentence in caveats(comparisons):
        note(f"Note: {sentence}")
