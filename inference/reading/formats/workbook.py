"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

import numpy as np

from inference.reading.cells import is_value, listing, trim
from inference.reading.formats.header import (
    SAMPLE_ROWS,
    Row,
    find_header,
    is_comment,
    runs_across,
    transposed,
)
from inference.reading.formats.numbers import convert_numbers
from inference.reading.headings import find_names, name_columns
from inference.reading.options import MAX_BYTES, MAX_SHEET_CELLS, Options, check_limit
from inference.reading.table import Origin, Table

_ZIP = b"PK\x03\x04"
WORKBOOKS = (_ZIP, b"\xd0\xcf\x11\xe0")  # How they start, whatever the file is called.


def read_workbook(data: bytes, name: str, options: Options) -> Table:
    """The table on the chosen sheet, or else on the first that holds numbers."""
    sheet, rows, others = _open_sheet(data, name, options.sheet)
    name = f"{name}, sheet {sheet!r}"
    table = (
        transposed(rows, name) if runs_across(rows[:SAMPLE_ROWS], options) else _down(rows, name)
    )
    if others and options.sheet is None:
        table.remarks.append(f"did not read the sheets {listing(others)} (see --sheet)")
    return convert_numbers(table, options)


def _open_sheet(
    data: bytes, name: str, wanted: str | int | None
) -> tuple[str, list[Row], list[str]]:
    from python_calamine import CalamineWorkbook

    with _reporting_damage(name):
        unpacked, cells = _size(data) if data.startswith(_ZIP) else (0, 0)
    # A small file can unpack to a huge sheet, which calamine would allocate whole.
    check_limit(name, unpacked, MAX_BYTES, "bytes when unpacked")
    check_limit(name, cells, MAX_SHEET_CELLS, "cells on a sheet")
    with _reporting_damage(name):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = book.sheet_names
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    if wanted is not None and wanted not in sheets:
        wanted = numbered.get(str(wanted), str(wanted))
    asked = [] if wanted is None else [str(wanted)]
    for sheet in find_names(asked, sheets, f"{name}: --sheet", "sheet") or sheets:
        with _reporting_damage(name):
            grid = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        rows: list[Row] = [[_plain(cell) for cell in row] for row in grid]
        if asked or sum(sum(map(is_value, row)) > 1 for row in rows[:SAMPLE_ROWS]) > 1:
            return sheet, rows, [other for other in sheets if other != sheet]
    raise ValueError(f"{name} has no sheet with a table of numbers")


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is no Exception.
        raise ValueError(
            f"{name} is damaged, locked by a password, or not a workbook ({error})"
        ) from None


def _size(data: bytes) -> tuple[int, int]:
    """The bytes that a zipped workbook unpacks to, and the cells that its largest sheet spans."""
    cells = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.infolist():
            with archive.open(part) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if corner:
                width = sum((char - 64) * 26**power for power, char in enumerate(corner[1][::-1]))
                cells = max(cells, width * int(corner[2]))
        return sum(part.file_size for part in archive.infolist()), cells


def _plain(cell: Any) -> Any:
    """A cell as a number or as the text that a CSV file would hold."""
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return float(cell) if type(cell) in (int, float) else trim(str(cell))


def _down(rows: list[Row], name: str) -> Table:
    header = find_header(rows[:SAMPLE_ROWS], name)
    body = range(header.start, len(rows))
    kept = [index for index in body if not is_comment(rows[index])] or list(body)
    columns = [np.array(cells, dtype=object) for cells in zip_longest(*(rows[i] for i in kept))]
    if not columns:
        raise ValueError(f"{name} has a header but no rows")
    names = name_columns(header.cells or [""] * len(columns), name)
    named = dict(zip(names, columns, strict=True))
    return Table(named, np.array(kept) + 1, (Origin(name, "row"),), header.remarks)
