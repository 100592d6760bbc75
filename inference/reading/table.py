"""Named columns that remember where each row came from."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import EATEN_BY, EVENTS
from inference.reading.cells import fold, is_ambiguous, label, listing, trim, unprotect
from inference.reading.limits import MAX_COLUMNS, check_limit
from inference.reading.options import Names
from inference.reading.vocabulary import without_units
from inference.stream import Rows

Column = NDArray[Any]
"""Numbers, or objects: text, floats, and NaN for an empty cell."""

INDEX = "(index)"
LINES_PER_SOURCE = 2**32
_COUNT_SUFFIX = re.compile(rf"\.({'|'.join(EVENTS)})$|{re.escape(EATEN_BY)}", re.IGNORECASE)
_TWIN = re.compile(r"(.*) \{\d+\}", re.DOTALL)


@dataclass(frozen=True)
class Origin:
    """A source's name, and its word for what holds one sample: line, row or column."""

    name: str
    unit: str = "line"


@dataclass(frozen=True)
class Table:
    """A table on its way to becoming a stream.

    Attributes:
        columns: The cells under each name.
        lines: Each row's line in its source, plus `LINES_PER_SOURCE` times the source's index.
        origins: The sources.
        remarks: What has been changed or left out so far; shared with derived tables.
        lacking: For a column that some source does not have, that source's name.
    """

    columns: dict[str, Column]
    lines: NDArray[np.int64]
    origins: tuple[Origin, ...]
    remarks: list[str] = field(default_factory=list)
    lacking: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    @property
    def name(self) -> str:
        """The sources, for a message."""
        first, *others = self.origins
        return f"{first.name} and {len(others)} more" if others else first.name

    @property
    def sources(self) -> Rows:
        """Each row's index into ``origins``."""
        return self.lines // LINES_PER_SOURCE

    def line(self, row: int | np.integer) -> str:
        """``line 7``."""
        source, line = divmod(int(self.lines[row]), LINES_PER_SOURCE)
        return f"{self.origins[source].unit} {line}"

    def place(self, row: int | np.integer, name: str | None = None) -> str:
        """``counts.csv, line 7, column 'hare'``."""
        origin = self.origins[self.lines[row] // LINES_PER_SOURCE]
        across = "row" if origin.unit == "column" else "column"
        return f"{origin.name}, {self.line(row)}" + (f", {across} {name!r}" if name else "")

    def take(self, rows: NDArray[Any]) -> "Table":
        """The rows that an index or a mask selects."""
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def without(self, names: Iterable[str]) -> "Table":
        """The other columns."""
        dropped = set(names)
        kept = {name: cells for name, cells in self.columns.items() if name not in dropped}
        return replace(self, columns=kept)

    def find(self, wanted: Names | None, option: str) -> list[str]:
        """The columns that an option names."""
        return find_names(wanted, list(self.columns), f"{self.name}: {option}", "column")

    def find_one(self, wanted: str, option: str) -> str:
        """The single column that an option names."""
        return self.find([wanted], option)[0]

    def labels(self, name: str) -> tuple[Rows, Column]:
        """Each row's index (-1 if empty) into a column's labels, ignoring case and spacing."""
        codes, spellings = pd.factorize(self[name])
        if spellings.dtype != object or codes.min() < 0:
            return codes, spellings
        # Short labels may well differ by case alone, as genotypes do.
        keys = [fold(each) if len(label(each)) > 2 else label(each) for each in spellings]
        merged = pd.factorize(np.array(keys, dtype=object))[0]
        first = np.unique(merged, return_index=True)[1]
        if len(first) < len(spellings):
            others = listing(np.delete(spellings, first), 3)
            self.remarks.append(f"took {others} in {name!r} for other spellings")
        return merged[codes], spellings[first]

    def require(self, name: str) -> None:
        """Refuse a column that only some of the sources have."""
        if name in self.lacking:
            raise ValueError(
                f"{self.lacking[name]} has no column {name!r}, which another file has; give the "
                "files the same headings, or choose shared columns with --time and --species"
            )

    def numbers(self, name: str, *, signed: bool = False) -> Column:
        """A column as numbers, or an error at the first cell that is not a possible one."""
        self.require(name)
        cells = self[name]
        if cells.dtype == object:
            if (text := is_text(cells)).any():
                row = text.argmax()
                raise ValueError(f"{self.place(row, name)}: {_why_no_number(cells[row])}")
            cells = cells.astype(float)
        wrong = np.isinf(cells) if signed else (cells < 0) | (cells == np.inf)
        if wrong.any():
            value = label(cells[wrong.argmax()])
            raise ValueError(
                f"{self.place(wrong.argmax(), name)}: {value} is "
                f"{'not finite' if 'inf' in value else 'negative, which no abundance can be'}. "
                f"If it marks a missing value, give --missing={value}; if this is no species, "
                "choose them with --species"
            )
        return cells


def is_text(cells: Column) -> NDArray[np.bool_]:
    """Which cells hold text."""
    if cells.dtype != object:
        return np.zeros(len(cells), dtype=bool)
    return np.fromiter((isinstance(cell, str) for cell in cells), bool, len(cells))


def name_columns(header: Sequence[Any], source: str) -> list[str]:
    """A distinct name for each heading: ``column 3`` for none, ``hare {3}`` for a second hare."""
    check_limit(source, len(header), MAX_COLUMNS, "columns")
    names: dict[str, None] = {}
    for number, cell in enumerate(header, start=1):
        name = _COUNT_SUFFIX.sub(lambda found: found[0].lower(), unprotect(trim(label(cell))))
        name = name or f"column {number}"
        while name in names:
            name = f"{name} {{{number}}}"
        names[name] = None
    return list(names)


def is_unnamed(name: str) -> bool:
    """Whether the column had no heading."""
    return name == INDEX or bool(re.fullmatch(r"column \d+|Unnamed: \d+|\.\.\.\d+", name))


def heading(name: str) -> str:
    """The heading as written, which two columns may share."""
    return twin[1] if (twin := _TWIN.fullmatch(name)) else name


def find_names(wanted: Names | None, known: Sequence[str], asker: str, kind: str) -> list[str]:
    """The known names that the user means, forgiving case, spacing and left-out units.

    A string lists names between commas. A number that is no name counts columns from 1.
    """
    if wanted is None:
        return []
    pieces = _split(wanted, known) if isinstance(wanted, str) else [label(each) for each in wanted]
    found = []
    for piece in pieces:
        matches = _matches(piece, known)
        if not matches and kind == "column" and re.fullmatch(r"[1-9]\d{0,5}", piece):
            matches = _matches(f"column {piece}", known) or list(known[int(piece) - 1 :][:1])
        if len(matches) > 1:
            raise ValueError(f"{asker}: {piece!r} could be any of {listing(matches)}")
        if not matches:
            raise ValueError(f"{asker}: there is no {kind} {piece!r}, only {listing(known, 20)}")
        if matches[0] in found:
            raise ValueError(f"{asker} names {matches[0]!r} twice")
        found.append(matches[0])
    return found


def _split(text: str, known: Sequence[str]) -> list[str]:
    """Split at commas, except those inside a known name."""
    pieces, names = text.split(","), []
    longest = 1 + max((name.count(",") for name in known), default=0)
    while pieces:
        sizes = range(min(longest, len(pieces)), 1, -1)
        size = next((size for size in sizes if _matches(",".join(pieces[:size]), known)), 1)
        names.append(",".join(pieces[:size]).strip())
        del pieces[:size]
    return [name for name in names if name]


def _matches(wanted: str, known: Sequence[str]) -> list[str]:
    if wanted in known:
        return [wanted]
    folded = fold(wanted)
    return [name for name in known if fold(name) == folded] or [
        name for name in known if folded in (fold(without_units(name)), fold(name.strip("[]")))
    ]


def _why_no_number(text: str) -> str:
    shown = listing([text])
    if is_ambiguous(text):
        return (
            f"{shown} may have a decimal mark or a thousands separator; "
            "say which is the decimal mark with --decimal . or --decimal ,"
        )
    return (
        f"{shown} is not a number. Correct it, read it as missing or as zero with "
        f"--missing {shown} or --zero {shown}, or choose other columns with --species"
    )


def filled(cells: Column) -> NDArray[np.bool_]:
    """Which cells are not empty."""
    return np.asarray(pd.notna(cells))


def is_empty(cells: Column) -> bool:
    """Whether every cell is empty."""
    return not (filled(cells[:1000]).any() or filled(cells).any())


def used_rows(columns: Iterable[Column]) -> NDArray[np.bool_]:
    """Which rows are not empty."""
    # Numbers are quicker to test than text, and the first column nearly always settles it.
    first, *others = sorted(columns, key=lambda cells: cells.dtype == object)
    used = filled(first)
    for cells in others:
        if used.all():
            break
        used = used | filled(cells)
    return used
