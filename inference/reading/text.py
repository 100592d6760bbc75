"""Delimited text. The first lines settle the dialect, and pandas parses the rest."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from inference.reading.cells import counted, is_value, proven_marks
from inference.reading.decoding import to_utf8
from inference.reading.header import (
    COMMENT,
    SAMPLE_ROWS,
    Header,
    Row,
    find_header,
    is_comment,
)
from inference.reading.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit
from inference.reading.numbers import convert_numbers
from inference.reading.options import BLANK, Options
from inference.reading.ragged import check_long_rows, check_short_rows, row_lines
from inference.reading.separators import SPACE, choose_separator, split_rows
from inference.reading.sideways import runs_across, transposed
from inference.reading.table import Column, Origin, Table, name_columns

_HEAD_BYTES = 1_000_000
_NO_MARK = "\x01"  # As the decimal mark, this leaves every number that has a mark as text.


def read_text(data: bytes, name: str, options: Options) -> Table:
    """The table in a CSV, TSV or text file."""
    data, remarks = to_utf8(data, name, options.encoding)
    if not data or data.isspace():
        raise ValueError(f"{name} is empty")
    try:
        table = _parse(data, name, options)
    except (csv.Error, pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise ValueError(
            f"{name} cannot be split into cells ({str(error).strip()}); "
            "look for a quotation mark that is never closed, or give --separator"
        ) from None
    return replace(table, remarks=remarks + table.remarks)


def _parse(data: bytes, name: str, options: Options) -> Table:
    head = data[:_HEAD_BYTES].splitlines(keepends=True)[: 2 * SAMPLE_ROWS]
    text = b"".join(head).decode(errors="ignore")
    separator = choose_separator(text, options.separator)
    starts, rows = zip(*islice(split_rows(text, separator), SAMPLE_ROWS), strict=True)
    if runs_across(rows, options):
        grid = [row for _, row in split_rows(data.decode(), separator)]
        if BLANK not in options.missing + options.zero:
            _check_equal_lengths(grid, name)
        return convert_numbers(transposed(grid, name), options, separator=separator)
    check_limit(name, max(map(len, rows)), MAX_COLUMNS, "columns")
    header = find_header(rows, name)
    if header.start == len(rows):
        raise ValueError(f"{name} has a header but no rows")
    sample = [row for row in rows[header.start :] if any(row)]
    before = starts[header.start]
    body = data[sum(map(len, head[:before])) :]
    if b"\r" in body and re.search(r"\r(?!\n)", text):
        body = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    remarks = header.remarks
    if b"#" in body and not all(map(is_comment, sample)):
        body, comments = re.subn(rf"(?m)^[ \t]*{COMMENT}.*".encode(), b"", body)
        remarks += [f"skipped {counted(comments, 'comment line')}"] * bool(comments)
        sample = [row for row in sample if not is_comment(row)]
    headings = _headings(header, sample, separator, quoted=body.startswith(b'"'))
    mark = options.decimal or _evident_mark(sample, separator)
    width = max([len(headings), *map(len, sample)])
    cells = _cells(body, name, separator, mark, width)
    names = name_columns([*headings, *[""] * (len(cells) - len(headings))], name)
    lines = before + 1 + row_lines(body, separator, cells, name, before)
    table = Table(dict(zip(names, cells, strict=True)), lines, (Origin(name),), remarks)
    check_long_rows(table, len(headings))
    if BLANK not in options.missing + options.zero:
        check_short_rows(table, len(headings), body, separator, before)
    fractional = (column.dtype == float and (column[:1000] % 1 > 0).any() for column in cells)
    with np.errstate(invalid="ignore"):
        parsed_with = mark if any(fractional) else None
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
    marks = set(proven_marks(cell for row in sample for cell in row[:60]))
    if separator == ",":
        marks.add(".")
    return marks.pop() if len(marks) == 1 else _NO_MARK


def _cells(body: bytes, name: str, separator: str, mark: str, width: int) -> list[Column]:
    if len(body) > MAX_ROWS:
        rows = np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n"))
        check_limit(name, int(rows), MAX_ROWS, "rows")
        check_limit(name, int(rows) * width, MAX_CELLS, "cells")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if separator == SPACE else separator,
                names=range(width),
                index_col=False,
                decimal=mark,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=["", "NA", "NaN", "nan"],
            )
    except pd.errors.ParserError as error:
        if "fields in line" not in str(error):
            raise
        widest = max(len(row) for _, row in split_rows(body.decode(), separator))
        check_limit(name, widest, MAX_COLUMNS, "columns")
        if widest <= width:
            raise
        return _cells(body, name, separator, mark, widest)
    return [
        column.to_numpy() if column.dtype.kind in "iuf" else column.to_numpy(dtype=object)
        for _, column in frame.items()
    ]


def _check_equal_lengths(grid: Sequence[Row], name: str) -> None:
    lengths = {
        line: len(row)
        for line, row in enumerate(grid, start=1)
        if sum(map(is_value, row[:10])) > 1 and not is_comment(row)
    }
    usual = max(lengths.values(), key=list(lengths.values()).count, default=0)
    for line, length in lengths.items():
        if length < usual or any(grid[line - 1][usual:]):
            raise ValueError(
                f"{name}, line {line}: the row has {length} cells where others have {usual}. "
                "Correct it, or give --missing blank if empty cells were left off the end"
            )
