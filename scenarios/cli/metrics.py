"""``foodweb metrics``."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from inference.showing.findings import Findings
from scenarios.cli.reading import ReadingOptions
from scenarios.cli.simulate import SCENARIO_HELP, RunOptions
from scenarios.cli.terminal import progress_bar


def metrics(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SCENARIO|FILE...", help=f"{SCENARIO_HELP} Or your tables."),
    ],
    *,
    mutualist: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A herbivore that carries seed; may be repeated."),
    ] = None,
    living_area: Annotated[
        float | None,
        typer.Option(metavar="AREA", help="The area of a table's community, for its strengths."),
    ] = None,
    run: RunOptions,
    reading: ReadingOptions,
) -> Findings:
    """Measure diversity, variability, the realised web and the use of space."""
    import inference
    from inference.showing.result import findings_of
    from scenarios.scenario_file import load_scenario, names_a_scenario

    given: dict[str, Any] = {"mutualists": mutualist, "living_area": living_area}
    given = {name: value for name, value in given.items() if value is not None}
    if len(sources) == 1 and names_a_scenario(sources[0]):
        from scenarios.measuring import measure

        if unused := reading.given().keys() - {"discard"} | given.keys():
            flag = min(unused).replace("_", "-").replace("mutualists", "mutualist")
            raise ValueError(f"--{flag} applies to a table, not to a run")
        scenario = run.apply(load_scenario(sources[0]))
        with progress_bar(f"Simulating {scenario.name}", scenario.steps or 0) as advance:
            found = measure(scenario, discard=reading.discard, progress=advance)
        provenance = scenario.provenance()
    else:
        run.refuse("to a table", *run.given())
        stream = replace(reading, discard=None).load(sources)
        found = inference.metrics(stream, discard=reading.discard, **given)
        provenance = {"files": sources, **given}
    return replace(findings_of(found), provenance=provenance)
