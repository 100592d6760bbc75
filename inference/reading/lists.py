"""A small table that lists names under known headings, and may hold no number at all."""

import csv
import io
import os
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inference.reading.cells import label, listing, trim, unprotect
from inference.reading.header import SAMPLE_COLUMNS, is_comment
from inference.reading.options import check_limit
from inference.reading.table import Origin, Table, matching, name_columns
from inference.reading.text import SPACE, to_utf8
from inference.reading.workbook import WORKBOOKS, for_calamine, reporting_damage

MAX_BYTES, MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 10_000_000, 100_000, 1_000, 2_000_000
MAX_UNPACKED = 5 * MAX_BYTES
TITLE_ROWS = 50

Grid = Iterator[tuple[int, Sequence[Any]]]  # Each row, after the number of lines before it.


def read_list(source: Any, name: str, keys: Sequence[str]) -> tuple[Table, str | None]:
    """The table under the first row that has the headings ``keys``, with every cell as text.

    Args:
        source: A path, bytes, an open file or a DataFrame.
        name: What messages call a source that is no path.
        keys: The headings that it must have.

    Returns:
        The table; and its decimal mark, where the kind of source settles that.
    """
    if isinstance(source, str | os.PathLike):
        name = Path(source).name
    first: list[str] = []
    try:
        for origin, mark, grid in _grids(source, name):
            for _, row in islice(grid, TITLE_ROWS):
                cells = _texts(row[: MAX_COLUMNS + 1])
                if all(matching(key, cells[:SAMPLE_COLUMNS]) for key in keys):
                    return _table(cells, grid, origin), mark
                first = first or list(filter(None, cells))
    except csv.Error as error:
        raise ValueError(
            f"{name} cannot be split into cells ({error}); look for a quotation mark that is "
            "never closed"
        ) from None
    found = f"it begins with {listing(first, 6)}" if first else "it is empty"
    raise ValueError(
        f"{name} needs a row of headings with {' and '.join(map(repr, keys))}; {found}"
    )


def _grids(source: Any, name: str) -> Iterator[tuple[Origin, str | None, Grid]]:
    """Each way to see the source as rows: by each separator, or on each sheet."""
    if isinstance(source, pd.DataFrame):
        check_limit(name, source.size, MAX_CELLS, "cells")
        indexed = any(source.index.names) and not set(source.index.names) & set(source.columns)
        frame = source.reset_index() if indexed else source
        rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy()]
        yield Origin(name, "row"), ".", enumerate(rows, start=-1)
    elif (data := _contents(source, name)).startswith(WORKBOOKS):
        yield from _sheets(data, name)
    else:
        text = to_utf8(data, name, None)[0].decode()
        for separator in (",", ";", "\t", "|", SPACE):
            yield Origin(name), "." if separator == "," else None, _rows(text, separator)


def _rows(text: str, separator: str) -> Grid:
    """Unlike `split_rows`, this keeps the quotation marks after a name such as ``#12``."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    return ((reader.line_num - 1, row) for row in reader)


def _contents(source: Any, name: str) -> bytes:
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return _contents(file, name)
    data = source.read(MAX_BYTES + 1) if hasattr(source, "read") else source
    if not isinstance(data, str | bytes | bytearray):
        raise TypeError(f"{name} must be a path or a DataFrame, not a {type(source).__name__}")
    check_limit(name, len(data), MAX_BYTES, "bytes")
    return data.encode() if isinstance(data, str) else bytes(data)


def _sheets(data: bytes, name: str) -> Iterator[tuple[Origin, str, Grid]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if zipfile.is_zipfile(io.BytesIO(data)):
        with reporting_damage(name):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist)
        check_limit(name, unpacked, MAX_UNPACKED, "bytes when unpacked")
        data = for_calamine(data, name)[0]
    with reporting_damage(name):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for each in book.sheets_metadata:
        if each.visible == SheetVisibleEnum.Visible:
            with reporting_damage(name):
                sheet = book.get_sheet_by_name(each.name)
            check_limit(name, sheet.total_height * sheet.total_width, MAX_CELLS, "cells")
            rows = sheet.to_python(skip_empty_area=False)
            yield Origin(f"{name}, sheet {each.name!r}", "row"), ".", enumerate(rows)


def _texts(row: Sequence[Any]) -> list[str]:
    return [unprotect(trim(label(cell))) for cell in row]


def _table(headings: list[str], grid: Grid, origin: Origin) -> Table:
    width, rows, lines = len(headings), [], []
    check_limit(origin.name, width, MAX_COLUMNS, "columns")
    for count, (before, row) in enumerate(grid, start=1):
        check_limit(origin.name, count, MAX_ROWS, "rows")
        check_limit(origin.name, count * width, MAX_CELLS, "cells")
        check_limit(origin.name, len(row), MAX_COLUMNS, "columns")
        cells = _texts(row)
        remark = is_comment(cells) and (len(cells) != width or not any(cells[1:]))
        if remark or not any(cells) or cells == headings:
            continue
        if any(cells[width:]):
            raise ValueError(
                f"{origin.name}, {origin.unit} {before + 1} has more cells than there are "
                "headings; put a name or a number that holds the separator in double quotes"
            )
        rows.append((cells + [""] * width)[:width])
        lines.append(before + 1)
    columns = np.array(rows, dtype=object).reshape(-1, width).T
    named = dict(zip(name_columns(headings, origin.name), columns, strict=True))
    return Table(named, np.array(lines, dtype=np.int64), (origin,))
