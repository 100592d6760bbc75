"""Delimited text. The first lines settle the dialect, and pandas parses the rest."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes
from numpy.typing import NDArray

from inference.reading.cells import (
    Column,
    filled,
    is_padded,
    is_prose,
    is_value,
    is_whole,
    label,
    proven_marks,
    readings,
    trim,
    used_rows,
)
from inference.reading.header import (
    COMMENT,
    SAMPLE_ROWS,
    Header,
    Row,
    find_header,
    is_comment,
    runs_across,
    transposed,
)
from inference.reading.numbers import convert_numbers
from inference.reading.options import (
    BLANK,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Options,
    Question,
    check_limit,
)
from inference.reading.table import Origin, Table, name_columns
from inference.stream import Rows
from inference.words import counted

SPACE = " "
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
# Left to choose among all code pages, detection goes wrong on tables, which hold few words.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 65_536

_BLOCK = 2**19

_HEAD_BYTES = 1_000_000
# Before version 3.1, pandas may get a number's last digit wrong unless it is told not to.
_ROUNDS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_NO_MARK = "\x01"  # As the decimal mark, this leaves every number that has a mark as text.


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 without a byte-order mark, and a remark if the encoding was a guess."""
    remarks = []
    if encoding is None:
        telling = data[:_SAMPLE] if data.isascii() else data
        # Rows of numbers look like noise to the library, so no text is too chaotic.
        found = from_bytes(telling, cp_isolation=_ENCODINGS, threshold=inf).best()
        encoding = found.encoding if found else "utf_8"
        if not encoding.startswith("utf"):
            remarks.append(f"not UTF-8, so read as {encoding} (see --encoding)")
    try:
        text = data if encoding == "utf_8" and data.isascii() else data.decode(encoding).encode()
    except LookupError:
        raise ValueError(f"--encoding: there is no text encoding {encoding!r}") from None
    except UnicodeError as error:
        raise ValueError(
            f"{name} is not {encoding} text ({error}); name its encoding with --encoding"
        ) from None
    control = _CONTROL.search(text, 0, _SAMPLE)
    if (position := control.start() if control else text.find(0)) >= 0:
        raise ValueError(
            f"{name} is neither text nor a workbook: byte {position + 1:,} is a control "
            "character. Save the table as CSV or Excel"
        )
    # DOS programs end a file with Ctrl-Z.
    return text.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), remarks


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after the number of lines that come before it."""
    lines: Iterator[str] = io.StringIO(text, newline="")
    if separator == SPACE:
        lines = (line.replace("\t", SPACE).strip() for line in lines)
    # A comment's quotation marks need not pair up.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    before = 0
    for row in reader:
        yield before, [trim(cell) for cell in row]
        before = reader.line_num


def choose_separator(text: str, given: str | None) -> str:
    """The separator that sets most numbers free."""
    if given is not None:
        separator = _NAMED.get(given, given)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
            raise ValueError(f"--separator must be one character, tab or space, not {given!r}")
        return separator
    lines = [line for line in text.splitlines() if not line.startswith("# ")][:SAMPLE_ROWS]
    # The first lines may all be titles, so sample them throughout.
    text = "\n".join(lines[:: 1 + len(lines) // 100])
    # Commas come last because they also occur inside numbers.
    scores = {separator: _score(text, separator) for separator in "\t;|,"}
    best = max(scores, key=lambda separator: scores[separator][0])
    (values, share), (spaced_values, spaced_share) = scores[best], _score(text, SPACE)
    rival = best == "," and share < 0.8 and spaced_values > 0 and _commas_are_decimal(lines)
    return SPACE if rival or (spaced_values > 3 * values and spaced_share > share) else best


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether every comma, outside quotes and prose, lies in a number that spaces set apart."""
    words = [word for line in lines for word in re.sub(r'"[^"]*"', "", line).split() if "," in word]
    inner = [word for word in words if not word.endswith(",")]
    return len(inner) > len(words) / 2 and all(map(readings, inner))


def _score(text: str, separator: str) -> tuple[int, float]:
    """The number of cells that are values, and their share of all cells."""
    if separator not in text:
        return 0, 0.0
    try:
        rows = [row[:30] for _, row in split_rows(text, separator) if any(row)]
    except csv.Error:
        return 0, 0.0
    values = sum(is_value(cell) for row in rows if len(row) > 1 for cell in row)
    return values, values / max(1, sum(cell != "" for row in rows for cell in row))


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


def read_text(data: bytes, name: str, options: Options, path: Path | None = None) -> Table:
    """The table in a CSV, TSV or text file. Given the path too, pandas can use several cores."""
    text, remarks = to_utf8(data, name, options.encoding)
    if not text or text.isspace():
        raise ValueError(f"{name} is empty")
    try:
        table = _parse(text, name, options, path if text is data else None)
    except (csv.Error, pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise ValueError(
            f"{name} cannot be split into cells ({str(error).strip()}); "
            "look for a quotation mark that is never closed, or give --separator"
        ) from None
    return replace(table, remarks=remarks + table.remarks)


def _parse(data: bytes, name: str, options: Options, path: Path | None) -> Table:
    head = data[:_HEAD_BYTES].splitlines(keepends=True)[: 2 * SAMPLE_ROWS]
    text = b"".join(head).decode(errors="ignore")
    separator = choose_separator(text, options.separator)
    starts, rows = zip(*islice(split_rows(text, separator), SAMPLE_ROWS), strict=True)
    if runs_across(rows, options):
        grid = [row for _, row in split_rows(data.decode(), separator)]
        if not options.allows_gaps:
            check_equal_lengths(grid, name)
        return convert_numbers(transposed(grid, name), options, separator=separator)
    check_limit(name, max(map(len, rows)), MAX_COLUMNS, "columns")
    header = find_header(rows, name)
    if header.start == len(rows):
        raise ValueError(f"{name} has a header but no rows")
    before = starts[header.start]
    # pandas counts the lines of a title by its own rules, so it may skip only a bare header.
    body = Body(data, sum(map(len, head[:before])), before, path if before <= 1 else None)
    if re.search(r"\r(?!\n)", text):
        body, _ = body.replaced(r"\r\n?", b"\n")
    remarks, sample = header.remarks, [row for row in rows[header.start :] if any(row)]
    if b"#" in body and not all(map(is_comment, sample)):
        body, comments = body.replaced(rf"(?m)^[ \t]*{COMMENT}.*", b"")
        remarks += [f"skipped {counted(comments, 'comment line')}"] * bool(comments)
        sample = [row for row in sample if not is_comment(row)]
    headings = _headings(header, sample, separator, quoted=body.data.startswith(b'"', body.start))
    mark = options.decimal or _evident_mark(sample, separator)
    # Skipping spaces slows pandas by a third, and matters only before a quotation mark.
    dialect = {"sep": separator, "decimal": mark, "skipinitialspace": ' "' in text}
    if options.every_digit and mark == "." and _ROUNDS:
        dialect["float_precision"] = "round_trip"
    columns = list(enumerate(zip_longest(*sample, fillvalue="")))
    if padded := [index for index, column in columns if any(map(is_padded, column))]:
        dialect["dtype"] = dict.fromkeys(padded, object)
    # It is quicker if pandas reads NA, but then it cannot be told from a label or an empty cell.
    counts = [
        index
        for index, column in columns
        if any(map(is_value, column[:50]))
        and not any(map(is_prose, column[:50]))
        and not options.zero
    ]
    cells = _cells(body, name, max([len(headings), *map(len, sample)]), dialect, set(counts))
    names = name_columns([*headings, *[""] * (len(cells) - len(headings))], name)
    lines = row_lines(body, separator, len(cells[0]), name)
    table = Table(
        dict(zip(names, cells, strict=True)),
        lines,
        (Origin(name),),
        remarks,
        captions=header.captions,
    )
    check_long_rows(table, len(headings))
    if not options.allows_gaps:
        check_short_rows(table, len(headings), body, separator)
    parsed_with = mark if any(c.dtype == float and not is_whole(c[:1000]) for c in cells) else None
    return convert_numbers(table, options, separator=separator, parsed_with=parsed_with)


def _headings(header: Header, sample: Sequence[Row], separator: str, *, quoted: bool) -> Row:
    usual = int(np.median([len(row) for row in sample] or [0]))
    if not header.cells:
        return [""] * usual
    cells = header.cells
    if separator == SPACE and cells[0] == "#" and len(cells) > usual:
        return cells[1:]
    # R writes no heading over its row names.
    numbered = usual == len(cells) + 1 and sample[0][0] == "1" and sample[0][-1] != ""
    return ["", *cells] if numbered and (quoted or separator != ",") else cells


def _evident_mark(sample: Sequence[Row], separator: str) -> str:
    marks = set(proven_marks(cell for row in sample[:100] for cell in row[:60]))
    if separator == ",":
        marks.add(".")
    return marks.pop() if len(marks) == 1 else _NO_MARK


def _cells(
    body: Body, name: str, width: int, dialect: dict[str, Any], counts: set[int]
) -> list[Column]:
    rows = body.line_count
    check_limit(name, rows, MAX_ROWS, "rows")
    check_limit(name, rows * width, MAX_CELLS, "cells")
    path = body.path if len(body.data) > _HEAD_BYTES else None
    buffer = io.BytesIO(body.data)
    buffer.seek(body.start)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                path or buffer,
                skiprows=body.before if path else 0,
                compression=None,
                names=range(width),
                index_col=False,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values={
                    i: ["", "NA", "NaN", "nan"] if i in counts else [""] for i in range(width)
                },
                **(dialect | {"sep": r"\s+"} if dialect["sep"] == SPACE else dialect),
            )
    except pd.errors.ParserError as error:
        if "fields in line" not in str(error):
            raise
        widest = max(len(row) for _, row in split_rows(body.text(), dialect["sep"]))
        check_limit(name, widest, MAX_COLUMNS, "columns")
        if widest <= width:
            raise
        return _cells(body, name, widest, dialect, counts)
    return [
        column.to_numpy() if column.dtype.kind in "iuf" else np.asarray(column, dtype=object)
        for _, column in frame.items()
    ]
