"""Delimited text. The first lines settle the dialect, and pandas parses the rest."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inference.reading.cells import Column, is_padded, is_prose, is_value, is_whole, proven_marks
from inference.reading.formats.dialect import SPACE, choose_separator, split_rows, to_utf8
from inference.reading.formats.header import (
    COMMENT,
    SAMPLE_ROWS,
    Header,
    Row,
    find_header,
    is_comment,
    runs_across,
    transposed,
)
from inference.reading.formats.lines import (
    Body,
    check_equal_lengths,
    check_long_rows,
    check_short_rows,
    row_lines,
)
from inference.reading.formats.numbers import convert_numbers
from inference.reading.headings import name_columns
from inference.reading.options import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Options, check_limit
from inference.reading.table import Origin, Table
from inference.words import counted

_HEAD_BYTES = 1_000_000
# Before version 3.1, pandas may get a number's last digit wrong unless it is told not to.
_ROUNDS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_NO_MARK = "\x01"  # As the decimal mark, this leaves every number that has a mark as text.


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
