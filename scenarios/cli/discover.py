"""``foodweb discover``."""

from dataclasses import replace
from typing import Annotated

import typer

from inference.showing.findings import Findings
from scenarios.cli.command import Files, Season
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions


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
