"""Delimited text. The first lines settle the dialect, and pandas parses the rest."""

import csv
import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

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
from inference.reading.table import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Origin,
    Question,
    Table,
    check_limit,
)
from inference.reading_options import BLANK, Options
from inference.stream import Rows
from inference.words import counted

SPACE = " "
SEPARATORS = "\t;|,"  # Commas come last because they also occur inside numbers.
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
# Left to choose among all code pages, detection goes wrong on tables, which hold few words.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_HEAD = 1_000_000  # Characters, in which the dialect and the header are sought.
_NO_MARK = "\x01"  # As the decimal mark, this leaves every number that has a mark as text.


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text of any file that a user gives, with plain line ends; and its encoding."""
    try:
        if encoding:
            text = data.decode(encoding)
        else:
            # Rows of numbers look like noise to the library, so no text is too chaotic. And any
            # bytes are Latin-1, so there is always a match.
            matches = from_bytes(
                data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
            )
            # They are ranked by looks, but no text is valid UTF-8 by chance, save UTF-16's zeros.
            match = max(matches, key=lambda each: each.encoding == "utf_8" and 0 not in data[:100])
            text, encoding = str(match), match.encoding
    except LookupError:
        raise ValueError(f"--encoding: there is no text encoding {encoding!r}") from None
    except UnicodeError as error:
        raise ValueError(f"{name} is not {encoding} text ({error}); see --encoding") from None
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    # A byte-order mark opens some files, and DOS programs close them with Ctrl-Z.
    return text.removeprefix("\ufeff").removesuffix("\x1a"), encoding


@contextmanager
def splitting(text: str, name: str) -> Iterator[None]:
    """Say in plain words why a text cannot be split into cells."""
    control = _CONTROL.search(text, 0, 2**16)
    if (place := control.start() if control else text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise ValueError(
            f"{name} is neither text nor a workbook: line {line:,} "
            "holds a control character. Save the table as CSV or Excel"
        )
    try:
        yield
    except (csv.Error, pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise ValueError(
            f"{name} cannot be split into cells ({str(error).strip()}); "
            "look for a quotation mark that is never closed"
        ) from None


def split_rows(
    text: str, separator: str, *, comments: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after the number of lines that come before it."""
    lines: Iterator[str] = io.StringIO(text)
    if separator == SPACE:
        lines = (line.replace("\t", SPACE).strip() for line in lines)
    if comments:  # Their quotation marks need not pair up. In a list, #12 may be a name.
        lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    before = 0
    for row in reader:
        yield before, [trim(cell) for cell in row]
        before = reader.line_num


class _Body(NamedTuple):
    """The rows of data, left in the whole ``text`` because a copy of a large file is slow."""

    text: str
    start: int  # Characters before them.
    before: int  # Lines before them.
    separator: str
    path: Path | None

    def line_count(self) -> int:
        return self.text.count("\n", self.start, -1) + 1

    def has_quotes(self) -> bool:
        return self.text.find('"', self.start) >= 0

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        return split_rows(self.text[self.start :], self.separator)


def read_text(text: str, name: str, options: Options, path: Path | None, exact: bool) -> Table:
    """The table in a CSV, TSV or text file.

    Args:
        text: The file's contents.
        name: What messages call it.
        options: What the user said of its dialect.
        path: A file that holds just that, if there is one. pandas reads it on several cores.
        exact: Whether to get every number's last digit right, which is slower.
    """
    if not text or text.isspace():
        raise ValueError(f"{name} is empty")
    with splitting(text, name):
        return _parse(text, name, options, path if len(text) > _HEAD else None, exact)


def _parse(text: str, name: str, options: Options, path: Path | None, exact: bool) -> Table:
    head = list(islice(io.StringIO(text[:_HEAD]), 2 * SAMPLE_ROWS))
    separator = _choose_separator(head, options.separator)
    starts, rows = zip(*islice(split_rows("".join(head), separator), SAMPLE_ROWS), strict=True)
    if runs_across(rows, options):
        grid = [row for _, row in split_rows(text, separator)]
        if not options.allows_gaps:
            _check_equal_lengths(grid, name)
        return convert_numbers(transposed(grid, name), options, separator=separator)
    check_limit(name, max(map(len, rows)), MAX_COLUMNS, "columns")
    header = find_header(rows, name)
    if header.start == len(rows):
        raise ValueError(f"{name} has a header but no rows")
    before, sample = starts[header.start], list(filter(any, rows[header.start :]))
    start, comments = sum(map(len, head[:before])), 0
    if text.find("#", start) >= 0 and not all(map(is_comment, sample)):
        rest, comments = re.subn(rf"(?m)^[ \t]*{COMMENT}.*", "", text[start:])
        text, sample = text[:start] + rest, [row for row in sample if not is_comment(row)]
    # pandas counts the lines of a title by its own rules, so it may skip only a bare header.
    body = _Body(text, start, before, separator, path if before <= 1 and not comments else None)
    headings = _headings(header, sample, separator, quoted=text.startswith('"', start))
    mark = options.decimal or _evident_mark(sample, separator)
    # Skipping spaces slows pandas by a third, and matters only before a quotation mark.
    spaced = any(' "' in line for line in head)
    dialect = {"decimal": mark, "skipinitialspace": spaced} | _column_kinds(sample, options, exact)
    cells = _cells(body, name, max([len(headings), *map(len, sample)]), dialect)
    if exact and mark == ".":
        cells = list(map(_exactly, cells))
    table = header.over(headings, cells, _row_lines(body, len(cells[0]), name), Origin(name))
    if comments:
        table.note("comments", f"skipped {counted(comments, 'comment line')}")
    _check_long_rows(table, len(headings))
    if not options.allows_gaps:
        _check_short_rows(table, len(headings), body)
    parsed_with = mark if any(c.dtype == float and not is_whole(c[:1000]) for c in cells) else None
    return convert_numbers(table, options, separator=separator, parsed_with=parsed_with)


def _choose_separator(head: Sequence[str], given: str | None) -> str:
    """The separator that sets most numbers free."""
    if given is not None:
        separator = _NAMED.get(given, given)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
            raise ValueError(f"--separator must be one character, tab or space, not {given!r}")
        return separator
    lines = [line for line in head if not line.startswith("# ")][:SAMPLE_ROWS]
    # The first lines may all be titles, so sample them throughout.
    text = "".join(lines[:: 1 + len(lines) // 100])
    scores = {separator: _score(text, separator) for separator in SEPARATORS}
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


def _column_kinds(sample: Sequence[Row], options: Options, exact: bool) -> dict[str, Any]:
    """Which columns pandas must leave as text, and which of their cells it may take as missing."""
    columns = dict(enumerate(zip_longest(*sample, fillvalue="")))
    text = [index for index, cells in columns.items() if exact or any(map(is_padded, cells))]
    # It is quicker if pandas reads NA, but then it cannot be told from a label or an empty cell.
    marks = {
        index: ["", "NA", "NaN", "nan"]
        for index, cells in columns.items()
        if any(map(is_value, cells[:50])) and not (options.zero or any(map(is_prose, cells[:50])))
    }
    return {"dtype": dict.fromkeys(text, object) or None, "na_values": marks}


def _cells(body: _Body, name: str, width: int, dialect: dict[str, Any]) -> list[Column]:
    rows = body.line_count()
    check_limit(name, rows, MAX_ROWS, "rows")
    check_limit(name, rows * width, MAX_CELLS, "cells")
    missing = {index: [""] for index in range(width)} | dialect["na_values"]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                body.path or io.BytesIO(body.text[body.start :].encode()),
                **dialect | {"na_values": missing},
                sep=body.separator.replace(SPACE, r"\s+"),
                skiprows=body.before if body.path else 0,
                compression=None,
                names=range(width),
                index_col=False,
                skip_blank_lines=False,
                keep_default_na=False,
            )
    except pd.errors.ParserError as error:
        if "fields in line" not in str(error):
            raise
        widest = max(len(row) for _, row in body.rows())
        check_limit(name, widest, MAX_COLUMNS, "columns")
        if widest <= width:
            raise
        return _cells(body, name, widest, dialect)
    return [
        column.to_numpy() if column.dtype.kind in "iuf" else np.asarray(column, dtype=object)
        for _, column in frame.items()
    ]


def _exactly(cells: Column) -> Column:
    """The cells as Python reads numbers, if they all are. pandas may miss the last digit."""
    with suppress(ValueError):
        return cells.astype(float)
    return cells


def _row_lines(body: _Body, rows: int, name: str) -> Rows:
    """The line on which each row starts. A quoted cell can span lines."""
    first, separator = body.before + 1, body.separator
    if not body.has_quotes() or body.line_count() == rows:
        return first + np.arange(rows)
    starts = []
    for start, row in body.rows():
        starts.append(start)
        inner_lines = [line for cell in row for line in cell.split("\n")[1:]]
        if any(sum(map(is_value, map(trim, line.split(separator)))) > 1 for line in inner_lines):
            raise ValueError(
                f"{name}, line {first + start}: a quotation mark opens here and swallows "
                "the next row; close it or remove it"
            )
    return first + (np.array(starts) if len(starts) == rows else np.arange(rows))


def _check_long_rows(table: Table, width: int) -> None:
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


def _check_short_rows(table: Table, width: int, body: _Body) -> None:
    """Refuse a row that stops before a column of numbers which nearly all other rows fill."""
    columns, separator = list(table.columns.values())[:width], body.separator
    if not columns or filled(columns[-1]).all():
        return
    # No row is longer than the table, so a count of the separators can show that none is shorter.
    full = len(table) * (len(table.columns) - 1)
    countable = separator != SPACE and not body.has_quotes()
    if countable and body.text.count(separator, body.start) == full:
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
    lines = body.text.split("\n", table.lines[empty].max(initial=0))
    for row in empty:
        line = lines[table.lines[row] - 1]
        count = len(line.split()) if separator == SPACE else line.count(separator) + 1
        if count < needed and line.strip() and not _is_footnote(table, columns[0], row):
            if separator == SPACE:
                raise ValueError(
                    f"{table.place(row)}: the row has {count} cells under {width} headings. With "
                    "spaces between cells, write NA for a missing value and quote names with spaces"
                )
            raise _short(
                f"{table.place(row)}: the row has only {count} of the table's {width} cells"
            )


def _check_equal_lengths(grid: Sequence[Row], name: str) -> None:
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
