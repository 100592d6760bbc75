"""``foodweb read``."""

from inference.showing.findings import Findings
from scenarios.cli.command import Files
from scenarios.cli.reading import ReadingOptions


def read(files: Files, *, reading: ReadingOptions) -> Findings:
    """Show how a table is read, before anything is made of it."""
    from scenarios.reporting.stream import stream_findings

    return stream_findings(reading.load(files))
