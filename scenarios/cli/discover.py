"""``foodweb discover``."""

from scenarios.cli.command import Files
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions
from scenarios.reporting.findings import Findings


def discover(files: Files, *, knowledge: PriorOptions, reading: ReadingOptions) -> Findings:
    """Find who eats whom from a table of abundances."""
    from inference import discovery
    from scenarios.reporting.discovery import discovery_findings

    stream = reading.load(files)
    return discovery_findings(stream, discovery.discover(stream, priors=knowledge.priors()))
