"""What the app finds in a user's table."""

import shlex
from dataclasses import dataclass, replace
from io import BytesIO

import typer

from inference import discover, fit, read
from scenarios.app.server import MAX_UPLOAD_BYTES
from scenarios.cli.command import as_command
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions
from scenarios.reporting.discovery import discovery_findings
from scenarios.reporting.findings import Findings
from scenarios.reporting.fit import fit_findings
from scenarios.reporting.report import Report


@dataclass(frozen=True, eq=False)
class Upload:
    """A file from the browser, which sends no content beyond the limit."""

    name: str
    size: int
    content: bytes = b""


@dataclass(frozen=True, eq=False)
class Analysis:
    """What ``foodweb discover`` and ``foodweb fit`` find."""

    web: Report
    fit: Report


def analyse_table(upload: Upload, options: str, method: str) -> Analysis:
    """Read a table, discover its web and fit it.

    Args:
        upload: The table.
        options: Options for reading and prior knowledge, spelt as on the command line, since
            that is how the reader's messages name them.
        method: The estimator of the fit.
    """
    if upload.size > MAX_UPLOAD_BYTES:
        raise ValueError(
            f"{upload.name} has {upload.size / 1e6:,.0f} MB, and the app takes up to "
            f"{MAX_UPLOAD_BYTES / 1e6:.0f} MB; foodweb fit and foodweb discover read larger files"
        )
    words = _words(options)
    reading, knowledge = _parse(words)
    file = BytesIO(upload.content)
    file.name = upload.name
    stream = read(file, **replace(reading, discard=None).given())
    notes = stream.notes
    if reading.discard is not None:
        stream = stream.discard(reading.discard)

    def shown(findings: Findings, command: str, *more: str) -> Report:
        line = shlex.join(["foodweb", command, upload.name, *words, *more, "--out", "results"])
        return Report.of(replace(findings, reading=notes, provenance={"command": line}))

    priors = knowledge.priors()
    web = discovery_findings(stream, discover(stream, priors=priors))
    equations = fit_findings(stream, fit(stream, method=method, priors=priors))
    return Analysis(shown(web, "discover"), shown(equations, "fit", "--method", method))


def _words(options: str) -> list[str]:
    try:
        return shlex.split(options)
    except ValueError:
        raise ValueError("the options have a quotation mark that is not closed") from None


def _parse(words: list[str]) -> tuple[ReadingOptions, PriorOptions]:
    parser = typer.Typer(add_completion=False)

    parsed = []

    @parser.command(add_help_option=False)
    @as_command
    def gather(*, reading: ReadingOptions, knowledge: PriorOptions) -> None:
        parsed.append((reading, knowledge))

    try:
        typer.main.get_command(parser).main(words, "options", standalone_mode=False)
        return parsed[0]
    except Exception as error:
        # The class of a usage error is Click's or Typer's own, depending on Typer's version.
        if not hasattr(error, "format_message"):
            raise
        raise ValueError(f"in the options: {error.format_message()}") from None
