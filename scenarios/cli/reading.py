"""The options that every command takes to read a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from inference.paths import EXAMPLES as EXAMPLES
from inference.showing.findings import Findings
from scenarios.cli.command import Files, OptionGroup, option
from scenarios.cli.terminal import note_reading, warn

if TYPE_CHECKING:
    from inference import Stream

_COLUMNS, _CELLS = "Reading: columns and rows", "Reading: when a message asks for it"
_KIND = "Reading: what the numbers are"


def _option(flag: str, metavar: str, text: str, panel: str = _COLUMNS) -> Any:
    return option(panel, flag, metavar, text)


@dataclass(frozen=True)
class ReadingOptions(OptionGroup):
    """What the user said about the files. All but ``discard`` are arguments of `read`."""

    time: Annotated[str | None, _option("--time", "COL", "The time column.")] = None
    species: Annotated[
        str | None, _option("--species", "A,B", "The species to keep, in this order.")
    ] = None
    replicate: Annotated[
        str | None, _option("--replicate", "COL,...", "The columns that tell runs apart.")
    ] = None
    covariates: Annotated[
        str | None, _option("--covariates", "COL,...", "Conditions: a temperature, a gear.")
    ] = None
    ignore: Annotated[str | None, _option("--ignore", "COL,...", "Columns to leave out.")] = None
    where: Annotated[
        list[str] | None,
        _option("--where", "COL=A,B", "Keep these rows; also !=, <, <=, >, >=. May be repeated."),
    ] = None
    alone: Annotated[
        str | None,
        _option("--alone", "A,B", "Files or replicates whose species were each grown alone."),
    ] = None
    discard: Annotated[
        float | None, _option("--discard", "T", "Drop the first T time units of each run.")
    ] = None
    names: Annotated[
        str | None, _option("--names", "COL", "A long table's column of species.", _CELLS)
    ] = None
    values: Annotated[
        str | None, _option("--values", "COL", "A long table's column of abundances.", _CELLS)
    ] = None
    repeats: Annotated[
        str | None,
        _option(
            "--repeats", "HOW", "A repeated time: mean, sum, first, last, spread or runs.", _CELLS
        ),
    ] = None
    missing: Annotated[
        list[str] | None,
        _option("--missing", "TEXT", "Read this as missing. May be repeated.", _CELLS),
    ] = None
    zero: Annotated[
        list[str] | None,
        _option("--zero", "TEXT", "Read this as 0; 'blank' means empty cells.", _CELLS),
    ] = None
    date_order: Annotated[
        str | None, _option("--date-order", "ORDER", "dmy, mdy or ymd.", _CELLS)
    ] = None
    decimal: Annotated[
        str | None, _option("--decimal", "MARK", "The decimal mark: '.' or ','.", _CELLS)
    ] = None
    separator: Annotated[
        str | None, _option("--separator", "CHAR", "Between cells; also tab or space.", _CELLS)
    ] = None
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "The text encoding, such as cp1250.", _CELLS)
    ] = None
    sheet: Annotated[
        str | None, _option("--sheet", "NAME", "A workbook's sheet, by name or number.", _CELLS)
    ] = None
    negative: Annotated[
        str | None, _option("--negative", "HOW", "Read negative values as zero or missing.", _KIND)
    ] = None
    scale: Annotated[
        str | None,
        _option(
            "--scale",
            "KIND",
            "linear, shares, or undo log10, log2, ln, log10p1, log2p1, log1p.",
            _KIND,
        ),
    ] = None
    direction: Annotated[
        str | None, _option("--direction", "WAY", "forward, or backward for an age.", _KIND)
    ] = None
    effort: Annotated[
        str | None, _option("--effort", "COL", "Divide the counts by this sampling effort.", _KIND)
    ] = None
    total: Annotated[
        str | None, _option("--total", "COL", "Scale shares or reads by this total.", _KIND)
    ] = None
    metadata: Annotated[
        str | None, _option("--metadata", "FILE", "Join this table of samples.", _KIND)
    ] = None

    def load(self, files: Sequence[str]) -> "Stream":
        """Read the files, say on standard error what was understood, and apply ``discard``."""
        from inference.reading import read

        options = self.given()
        options.pop("discard", None)
        stream = read(list(files), **options)
        note_reading(stream.notes)
        for warning in stream.warnings:
            warn(warning)
        return stream if self.discard is None else stream.discard(self.discard)


def read(files: Files, *, reading: ReadingOptions) -> Findings:
    """Show how a table is read, before anything is made of it."""
    from inference.reading.findings import stream_findings

    return stream_findings(reading.load(files))
