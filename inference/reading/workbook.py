"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import compress, zip_longest
from typing import Any

import numpy as np

from inference.reading.cells import is_value, listing, trim
from inference.reading.header import (
    SAMPLE_ROWS,
    Row,
    find_header,
    is_comment,
    runs_across,
    transposed,
)
from inference.reading.numbers import convert_numbers
from inference.reading.table import (
    MAX_BYTES,
    MAX_SHEET_CELLS,
    Origin,
    Table,
    check_limit,
    find_names,
)
from inference.reading_options import Options
from inference.words import counted

_ZIP = b"PK\x03\x04"
WORKBOOKS = (_ZIP, b"\xd0\xcf\x11\xe0")  # How they start, whatever the file is called.
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,6})(\d{1,12})"[^>]*(?<!/)>(?!</)')
# On a sheet that spans over _LARGE cells, up to _STRAYS beyond _GAP empty rows or columns are cut.
_LARGE, _STRAYS, _GAP = 200_000, 20, 200
_OPEN_DOCUMENT_ERROR = re.compile(rb' (?:office:string-value=""|calcext:value-type="error")')
_STYLES = "xl/styles.xml"
_EARLY = 1915  # Excel counts days from 1900 or 1904, so an elapsed time looks like an earlier year.


class Workbook:
    """The ``sheets`` of a file, the ``hidden`` ones among them, and the ``strays`` left out."""

    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self._name = name
        self._data, self.strays = _prepared(data, name) if data.startswith(_ZIP) else (data, [])
        with _reporting_damage(name):
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
        self.sheets = self._book.sheet_names
        about = self._book.sheets_metadata
        self.hidden = [each.name for each in about if each.visible != SheetVisibleEnum.Visible]

    def rows(self, sheet: str) -> list[Row]:
        """The cells of a sheet, as numbers or as the text that a CSV file would hold."""
        with _reporting_damage(self._name):
            grid = _grid(self._book, sheet)
            if self._data.startswith(_ZIP) and any(_is_early(cell) for row in grid for cell in row):
                grid = _with_elapsed_times(grid, self._data, sheet)
        return [[_plain(cell) for cell in row] for row in grid]


def read_workbook(data: bytes, name: str, options: Options) -> Table:
    """The table on the chosen sheet, or else on the first visible one that holds numbers."""
    book = Workbook(data, name)
    asked = _asked_sheet(book.sheets, options.sheet, name)
    for sheet in asked or sorted(book.sheets, key=book.hidden.__contains__):
        rows = book.rows(sheet)
        if asked or sum(sum(map(is_value, row)) > 1 for row in rows[:SAMPLE_ROWS]) > 1:
            break
    else:
        raise ValueError(f"{name} has no sheet with a table of numbers")
    name = f"{name}, {'hidden sheet' if sheet in book.hidden else 'sheet'} {sheet!r}"
    across = runs_across(rows[:SAMPLE_ROWS], options)
    table = transposed(rows, name) if across else _down(rows, name)
    if book.strays:
        cells, places = counted(len(book.strays), "cell"), listing(book.strays, 3)
        table.note("stray-cells", f"skipped {cells} far from the table ({places})")
    visible = [each for each in book.sheets if each not in book.hidden]
    for kind, own in ("sheets", visible), ("hidden sheets", book.hidden):
        if not asked and (others := [each for each in own if each != sheet]):
            table.note("other-sheets", f"did not read the {kind} {listing(others)} (see --sheet)")
    if sheet in book.hidden and not asked:
        table.warn(
            "hidden-sheet", f"{name} was read, since no visible sheet holds a table (see --sheet)."
        )
    return convert_numbers(table, options)


def _grid(book: Any, sheet: str) -> list[list[Any]]:
    cells = book.get_sheet_by_name(sheet, load_merged_cells=False)
    return list(cells.to_python(skip_empty_area=False, preserve_errors=True))


def _asked_sheet(sheets: list[str], wanted: str | int | None, name: str) -> list[str]:
    if wanted is None:
        return []
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    sheet = str(wanted) if wanted in sheets else numbered.get(str(wanted), str(wanted))
    return find_names([sheet], sheets, f"{name}: --sheet", "sheet")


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


def _prepared(data: bytes, name: str) -> tuple[bytes, list[str]]:
    """The workbook without its far stray cells, and their places.

    Calamine allocates the whole rectangle round a sheet's values, however few they are. The size
    that a sheet declares is no guide, since it includes cells that only have a format. And it
    gives OpenDocument's errors, such as ``#REF!``, as empty cells, so they are made text.
    """
    with _reporting_damage(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(part.file_size for part in archive.infolist())
    check_limit(name, unpacked, MAX_BYTES, "bytes when unpacked")
    changed, strays = {}, []
    for part in archive.namelist():
        with _reporting_damage(name):
            saved = archive.read(part) if part.endswith(".xml") else b""
        sheet = _OPEN_DOCUMENT_ERROR.sub(b"", saved)
        if part == "content.xml":
            check_limit(name, _open_document_span(sheet), MAX_SHEET_CELLS, "cells on a sheet")
        elif far := _far_cells(sheet, name):
            cells = rb'(?s)<((?:\w+:)?c) [^>]*?\br="(?:%b)"[^>]*(?<!/)>.*?</\1>' % b"|".join(far)
            sheet = re.sub(cells, b"", sheet)
            strays += [cell.decode() for cell in far]
        if sheet != saved:
            changed[part] = sheet
    with _reporting_damage(name):
        return _rewritten(archive, changed) if changed else data, strays


def _rewritten(archive: zipfile.ZipFile, parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        for part in dict.fromkeys(archive.namelist()):
            new.writestr(part, parts.get(part) or archive.read(part))
    return copy.getvalue()


def _is_early(cell: Any) -> bool:
    return isinstance(cell, datetime.date) and cell.year < _EARLY


def _with_elapsed_times(grid: list[list[Any]], data: bytes, sheet: str) -> list[list[Any]]:
    """The cells, with durations for the early dates that are formatted as a time of day only.

    Excel stores 36 hours as 1.5, which under ``h:mm`` Calamine takes for noon on 1 January 1900.
    Only the format tells that from a true date, so the sheet is read again with ``[h]:mm``.
    """
    from python_calamine import CalamineWorkbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    if _STYLES not in archive.namelist():
        return grid
    styles = re.sub(
        rb'(<(?:\w+:)?xf [^>]*?numFmtId=")(?:20|21|45|47)"', rb'\g<1>46"', archive.read(_STYLES)
    )
    styles = re.sub(
        rb'(?i)formatCode="(?:\[\$[^]"]*\])?[hms]+\\?:[hms\\:.0;@]*"',
        b'formatCode="[h]:mm"',
        styles,
    )
    book = CalamineWorkbook.from_filelike(io.BytesIO(_rewritten(archive, {_STYLES: styles})))
    return [
        [new if _is_early(old) else old for old, new in zip(*rows, strict=True)]
        for rows in zip(grid, _grid(book, sheet), strict=True)
    ]


def _far_cells(sheet: bytes, name: str) -> list[bytes]:
    """The few filled cells, if any, that lie beyond a wide gap and make a sheet large."""
    places = np.fromiter(map(_position, _FILLED.finditer(sheet)), (float, 2))
    if not len(places) or places.max(axis=0).prod() < _LARGE:
        return []
    far = np.zeros(len(places), dtype=bool)
    for own in places.T:
        used = np.unique(own)
        beyond = used[1:][np.diff(used) > _GAP]
        far |= own >= next((edge for edge in beyond if (own >= edge).sum() <= _STRAYS), np.inf)
    span = places[~far].max(axis=0, initial=0).prod()
    check_limit(name, int(span), MAX_SHEET_CELLS, "cells on a sheet")
    return [cell[1] + cell[2] for cell in compress(_FILLED.finditer(sheet), far)]


def _position(cell: re.Match[bytes]) -> tuple[int, int]:
    return _column_number(cell[1]), int(cell[2])


@lru_cache(maxsize=2**14)
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))


def _open_document_span(content: bytes) -> int:
    """The most cells that one sheet's values span. There a row or a cell may be repeated."""
    largest = row = column = height = width = 0
    for kind, attributes in re.findall(
        rb"<table:(table|table-row|[\w-]*table-cell)(?=[ />])([^>]*)", content
    ):
        repeated = re.search(rb'-repeated="(\d{1,18})"', attributes)
        count = int(repeated[1]) if repeated else 1
        if kind == b"table":
            row = height = width = 0
        elif kind == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in attributes:
                height, width = row, max(width, column)
                largest = max(largest, height * width)
    return largest


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    # An error, such as #REF!, has its text as its value.
    return float(cell) if type(cell) in (int, float) else trim(str(getattr(cell, "value", cell)))


def _down(rows: list[Row], name: str) -> Table:
    header = find_header(rows[:SAMPLE_ROWS], name)
    body = range(header.start, len(rows))
    kept = [index for index in body if not is_comment(rows[index])] or list(body)
    columns = [np.array(cells, dtype=object) for cells in zip_longest(*(rows[i] for i in kept))]
    if not columns:
        raise ValueError(f"{name} has a header but no rows")
    return header.over(header.cells, columns, np.array(kept) + 1, Origin(name, "row"))
