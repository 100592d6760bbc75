"""The options that every command takes to read a table."""

import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.option_groups import option_group

if TYPE_CHECKING:
    from inference import Stream

EXAMPLES = ("hare-lynx",)

_COLUMNS, _CELLS = "Reading: columns and rows", "Reading: when a message asks for it"


def _option(flag: str, metavar: str, text: str, panel: str = _COLUMNS) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class ReadingOptions:
    """What the user said about the files. All but ``discard`` are arguments of `read`."""

    time: Annotated[str | None, _option("--time", "COL", "The time column.")] = None
    species: Annotated[
        str | None, _option("--species", "A,B", "The species to keep, in this order.")
    ] = None
    replicate: Annotated[
        str | None, _option("--replicate", "COL,...", "The columns that tell runs apart.")
    ] = None
    covariates: Annotated[
        str | None, _option("--covariates", "COL,...", "Conditions, such as temperature.")
    ] = None
    ignore: Annotated[str | None, _option("--ignore", "COL,...", "Columns to leave out.")] = None
    where: Annotated[
        list[str] | None,
        _option("--where", "COL=A,B", "Keep these rows; also !=, <, <=, >, >=. May be repeated."),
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

    def given(self) -> dict[str, Any]:
        """The options that were set."""
        return {name: value for name, value in asdict(self).items() if value not in (None, [])}

    def load(self, files: Sequence[str]) -> "Stream":
        """Read the files, say on standard error what was understood, and apply ``discard``."""
        from inference.reading import read

        options = self.given()
        options.pop("discard", None)
        stream = read([_locate(file) for file in files], **options)
        for note in stream.notes:
            print(note, file=sys.stderr)
        return stream if self.discard is None else stream.discard(self.discard)


with_reading_options = option_group("reading", ReadingOptions)
"""Replaces a Typer command's ``reading`` parameter by one option for each of its fields."""


def _locate(file: str) -> Path:
    if file in EXAMPLES and not Path(file).is_file():
        return Path(str(resources.files("scenarios") / "data" / f"{file}.csv"))
    return Path(file)
