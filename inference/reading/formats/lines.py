"""The lines of a text file that hold its rows, and whether they line up with the header."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.reading.cells import Column, filled, is_prose, is_value, label, trim, used_rows
from inference.reading.formats.dialect import SPACE, split_rows
from inference.reading.formats.header import Row, is_comment
from inference.reading.options import BLANK, Question
from inference.reading.table import Table
from inference.stream import Rows

_BLOCK = 2**19


@dataclass(frozen=True)
class Body:
    """The rows of data, left in place because a copy of a large file is slow.

    Attributes:
        data: The whole text.
        start: The byte at which the rows start.
        before: The number of lines before them.
        path: A file that holds ``data`` unchanged, if there is one.
    """

    data: bytes
    start: int
    before: int
    path: Path | None = None

    @cached_property
    def line_count(self) -> int:
        """The number of lines."""
        ended = sum(int(np.count_nonzero(breaks)) for _, breaks in self._line_breaks())
        return ended + (not self.data.endswith(b"\n"))

    def __contains__(self, character: bytes) -> bool:
        return self.data.find(character, self.start) >= 0

    def text(self) -> str:
        """The rows, decoded."""
        return self.data[self.start :].decode()

    def lines(self, numbers: Rows) -> list[bytes]:
        """The lines with these numbers in the file, which count from 1."""
        if not len(numbers):
            return []
        breaks = [np.flatnonzero(breaks) + offset for offset, breaks in self._line_breaks()]
        edges = np.concatenate([[self.start - 1], *breaks, [len(self.data)]])
        index = (numbers - self.before - 1).clip(max=len(edges) - 2)
        spans = zip(edges[index].tolist(), edges[index + 1].tolist(), strict=True)
        return [self.data[start + 1 : stop] for start, stop in spans]

    def replaced(self, pattern: str, new: bytes) -> tuple["Body", int]:
        """The same lines with each match replaced, and the number of matches."""
        data, count = re.subn(pattern.encode(), new, self.data[self.start :])
        return Body(data, 0, self.before), count

    def _line_breaks(self) -> Iterator[tuple[int, NDArray[np.bool_]]]:
        """Where lines end, in blocks that fit the cache."""
        text = np.frombuffer(self.data, np.uint8)
        for offset in range(self.start, len(text), _BLOCK):
            yield offset, text[offset : offset + _BLOCK] == ord("\n")


def row_lines(body: Body, separator: str, rows: int, name: str) -> NDArray[np.int64]:
    """The line on which each row starts. A quoted cell can span lines."""
    first = body.before + 1
    if b'"' not in body or body.line_count == rows:
        return np.arange(first, first + rows)
    starts = []
    for start, row in split_rows(body.text(), separator):
        starts.append(start)
        inner_lines = [line for cell in row for line in cell.split("\n")[1:]]
        if any(sum(map(is_value, map(trim, line.split(separator)))) > 1 for line in inner_lines):
            raise ValueError(
                f"{name}, line {first + start}: a quotation mark opens here and swallows "
                "the next row; close it or remove it"
            )
    return first + (np.array(starts) if len(starts) == rows else np.arange(rows))


def check_long_rows(table: Table, width: int) -> None:
    """Refuse numbers beyond the last heading: the cells before them may have shifted."""
    first = next(iter(table.columns.values()))
    for cells in list(table.columns.values())[width:]:
        for row in np.flatnonzero(filled(cells)):
            if is_value(cells[row]) and not _is_footnote(table, first, row):
                raise ValueError(
                    f"{table.place(row)}: the row has more cells than the table's {width} "
                    f"columns, and {label(cells[row])} is left over. Is the separator also used "
                    "inside a number or a name? Quote such cells, or add the missing heading"
                )


def check_short_rows(table: Table, width: int, body: Body, separator: str) -> None:
    """Refuse a row that stops before a column of numbers which nearly all other rows fill."""
    columns = list(table.columns.values())[:width]
    if not columns or filled(columns[-1]).all():
        return
    used = used_rows(columns)
    # Between spaces an empty cell leaves no trace, so any gap may have shifted its row.
    gaps = used.sum() if separator == SPACE else max(1, used.sum() // 10)
    for needed in range(width, 0, -1):
        cells = columns[needed - 1]
        empty = np.flatnonzero(used & ~filled(cells))
        if len(empty) <= gaps and not any(map(is_prose, pd.unique(cells[:100])[:3])):
            break
    else:
        return
    for row, line in zip(empty, body.lines(table.lines[empty]), strict=True):
        count = len(line.split()) if separator == SPACE else line.count(separator.encode()) + 1
        if count < needed and line.strip() and not _is_footnote(table, columns[0], row):
            if separator == SPACE:
                raise ValueError(
                    f"{table.place(row)}: the row has {count} cells under {width} headings. With "
                    "spaces between cells, write NA for a missing value and quote names with spaces"
                )
            raise _short(
                f"{table.place(row)}: the row has only {count} of the table's {width} cells"
            )


def check_equal_lengths(grid: Sequence[Row], name: str) -> None:
    """Refuse a species' row that is shorter or longer than the others."""
    lengths = {
        line: len(row)
        for line, row in enumerate(grid, start=1)
        if sum(map(is_value, row[:10])) > 1 and not is_comment(row)
    }
    usual = max(lengths.values(), key=list(lengths.values()).count, default=0)
    for line, length in lengths.items():
        if length < usual or any(grid[line - 1][usual:]):
            raise _short(
                f"{name}, line {line}: the row has {length} cells where others have {usual}"
            )


def _short(problem: str) -> Question:
    return Question(
        f"{problem}. Correct it, or give --missing blank if empty cells were left off the end",
        [("Empty cells were left off the end", {"missing": [BLANK]})],
    )


def _is_footnote(table: Table, first: Column, row: int | np.integer) -> bool:
    """Whether the row is a line of text, not a sample."""
    if not any(is_value(cells[row]) for cells in table.columns.values()):
        return True
    return is_prose(first[row]) and not is_prose(first[0])
