"""What the user may say about a table: the keywords of `read`, and every command's options.

``--help`` lists them, so this imports nothing heavy.
"""

# ruff: noqa: RUF009  `_option` gives a dataclass's field.
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

Names = str | Sequence[str]
Where = Mapping[str, Any] | str | Sequence[str]

BLANK = "blank"
UNCOUNTED = "uncounted"
EVERY = "*"
ROW_NUMBER = "row"
LOG_BASES = {"log10": 10.0, "log2": 2.0, "ln": math.e}
LOG1P_BASES = {"log10p1": 10.0, "log2p1": 2.0, "log1p": math.e}

# The headings in --help.
COLUMNS = "Reading: columns and rows"
_ASKED = "Reading: when a message asks for it"
_KIND = "Reading: what the numbers are"


def _option(
    panel: str, metavar: str, text: str, *choices: str, default: Any = None, repeated: bool = False
) -> Any:
    """A field with its line in ``--help``, where the choices take the place of ``{}``."""
    shown = {"panel": panel, "metavar": metavar, "text": text.format(", ".join(choices))}
    return field(default=default, metadata={**shown, "choices": choices, "repeated": repeated})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`."""

    time: Any = _option(COLUMNS, "COL", "The time column.")
    species: Names | None = _option(COLUMNS, "A,B", "The species to keep, in this order.")
    replicate: Any = _option(COLUMNS, "COL,...", "The columns that tell runs apart.")
    covariates: Names = _option(
        COLUMNS, "COL,...", "Conditions: a temperature, a gear.", default=()
    )
    ignore: Names = _option(COLUMNS, "COL,...", "Columns to leave out.", default=())
    where: Where | None = _option(
        COLUMNS, "COL=A,B", "Keep these rows; also !=, <, <=, >, >=.", repeated=True
    )
    alone: Names = _option(
        COLUMNS, "A,B", "Files or replicates whose species were each grown alone.", default=()
    )

    names: str | None = _option(_ASKED, "COL", "A long table's column of species.")
    values: str | None = _option(_ASKED, "COL", "A long table's column of abundances.")
    repeats: str | None = _option(
        _ASKED, "HOW", "A repeated time: {}.", "mean", "sum", "first", "last", "spread", "runs"
    )
    missing: Any = _option(_ASKED, "TEXT", "Read this as missing.", default=(), repeated=True)
    zero: Any = _option(
        _ASKED, "TEXT", "Read this as 0; 'blank' means empty cells.", default=(), repeated=True
    )
    date_order: str | None = _option(_ASKED, "ORDER", "Of dates: {}.", "dmy", "mdy", "ymd")
    decimal: str | None = _option(_ASKED, "MARK", "The decimal mark: '.' or ','.", ".", ",")
    separator: str | None = _option(_ASKED, "CHAR", "Between cells; also tab or space.")
    encoding: str | None = _option(_ASKED, "NAME", "The text encoding, such as cp1250.")
    sheet: str | int | None = _option(_ASKED, "NAME", "A workbook's sheet, by name or number.")

    negative: str | None = _option(
        _KIND, "HOW", "Read negative values as zero or missing.", "zero", "missing"
    )
    scale: str | None = _option(
        _KIND, "KIND", "{}. Logarithms are undone.", "linear", "shares", *LOG_BASES, *LOG1P_BASES
    )
    direction: str | None = _option(
        _KIND, "WAY", "forward, or backward for an age.", "forward", "backward"
    )
    effort: str | None = _option(_KIND, "COL", "Divide the counts by this sampling effort.")
    total: str | None = _option(_KIND, "COL", "Scale shares or reads by this total.")
    metadata: Any = _option(_KIND, "FILE", "Join this table of samples.")

    def __post_init__(self) -> None:
        for each in fields(self):
            value, choices = getattr(self, each.name), each.metadata["choices"]
            if choices and value not in (None, *choices):
                raise ValueError(
                    f"{flag(each.name)} must be one of {', '.join(map(repr, choices))}, "
                    f"not {value!r}"
                )

    @property
    def allows_gaps(self) -> bool:
        """Whether a row may stop short, and a file may lack a column."""
        return BLANK in (*self.missing, *self.zero)


def flag(keyword: str) -> str:
    """``--date-order`` for ``date_order``."""
    return f"--{keyword.replace('_', '-')}"
