"""Where a table starts among the first rows of a file, and whether it runs down or across."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from inference.reading.cells import Column, fold, is_date, is_prose, is_value, label, readings
from inference.reading.table import Origin, Table, matching, name_columns
from inference.reading.vocabulary import counts_back, is_age, is_species_heading, is_time, words
from inference.reading_options import Options
from inference.stream import Rows
from inference.words import counted

Row = Sequence[Any]
COMMENT = r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)"
SAMPLE_ROWS = 400
SAMPLE_COLUMNS = 60
_PEN = ["x", "y", "color", "pen down?"]  # The columns for each line of a NetLogo plot.


@dataclass(frozen=True)
class Header:
    """The headings, if any; the first row of data; the lines skipped, and their text."""

    cells: Row
    start: int
    skipped: int = 0
    captions: str = ""

    def over(self, headings: Row, columns: Sequence[Column], lines: Rows, origin: Origin) -> Table:
        """The table of these columns, of which the last may lack their headings."""
        names = name_columns([*headings, *[""] * len(columns)][: len(columns)], origin.name)
        named = dict(zip(names, columns, strict=True))
        table = Table(named, lines, (origin,), captions=self.captions)
        if self.skipped:
            table.note("titles", f"skipped {counted(self.skipped, 'line')} of titles or units")
        if not self.cells:
            table.note("no-header", "found no header")
        return table


def is_comment(row: Row) -> bool:
    """Whether the row starts with ``#``, other than as a spreadsheet's error does."""
    return bool(row) and bool(re.match(COMMENT, label(row[0])))


def find_header(rows: Sequence[Row], name: str) -> Header:
    """Find the headings among titles, comments and units."""
    if header := _netlogo_header(rows, name):
        return header
    used = {index: row[:SAMPLE_COLUMNS] for index, row in enumerate(rows) if width(row)}
    plain = {index: row for index, row in used.items() if not is_comment(row)}
    if not any(map(is_value, (cell for row in plain.values() for cell in row))):
        plain = used  # The rows are labelled #1, #2...
    numeric = _numeric_columns(list(plain.values()))
    data = [index for index, row in plain.items() if _is_data(row, numeric)]
    if not data and len(plain) > 1 and all(map(_is_one_word, plain.values())):
        return Header(rows[min(plain)], min(plain) + 1)  # a list under its heading
    if not data:
        raise ValueError(
            f"{name} has no rows of numbers"
            + (f" in its first {SAMPLE_ROWS} lines" if len(rows) == SAMPLE_ROWS else "")
            + "; it needs a row for each time, with the time and the abundances"
        )
    # One line of numbers may belong to the titles; two in a row start the table.
    following, is_data = dict(pairwise(plain)), set(data)
    first = next((index for index in data if following.get(index) in is_data), data[0])
    above = [index for index in used if index < first]
    fitting = [index for index in above if _could_head(used[index], numeric, used[first])]
    fitting = [index for index in fitting if index in plain] or [
        index
        for index in above[-2:]
        if index not in plain
        and (index in fitting or _lists_times(_uncommented(used[index]), numeric))
        and _heads_as_comment(rows[index])
    ]
    if not fitting:
        if _lists_times(used[first], numeric):
            return Header(rows[first], first + 1, sum(index < first for index in plain))
        return Header((), data[0], sum(index < data[0] for index in plain))
    best = max(fitting, key=lambda index: _merit(used[index]))
    below = [index for index in above if index > best and index in plain]
    start = next((index for index in below if any(map(is_value, used[index]))), first)
    others = [index for index in used if index < start and index != best]
    captions = " ".join(label(cell) for index in others for cell in used[index])
    return Header(_uncommented(rows[best]), start, sum(i in plain for i in others), captions)


def _is_one_word(row: Row) -> bool:
    return width(row) == 1 and label(row[0]).isalpha()


def _netlogo_header(rows: Sequence[Row], name: str) -> Header | None:
    """The headings of BehaviorSpace's table or of an exported plot, below the model's settings."""
    if rows and rows[0] and label(rows[0][0]).startswith(("export-plots", "export-world")):
        raise ValueError(
            f"{name} is NetLogo's export of a world or of all plots; export the one plot of the "
            "populations with export-plot, or BehaviorSpace's table output"
        )
    for index, row in enumerate(rows):
        if row and row[0] == "[run number]":
            if not any(cell in ("[step]", "[steps]") for cell in row):
                raise ValueError(
                    f"{name} is BehaviorSpace's spreadsheet output; export its table output"
                )
            return Header(row, index + 1)
        if index and list(row[: len(_PEN)]) == _PEN:
            pens = [label(pen).strip('"') for pen in rows[index - 1][:: len(_PEN)] if pen != ""]
            cells = [cell for pen in pens for cell in ("step", pen, *_PEN[2:])]
            return Header(cells, index + 1, sum(map(bool, map(width, rows[: index - 1]))))
    return None


def width(row: Row) -> int:
    """The number of cells that are not empty."""
    return sum(cell != "" for cell in row)


def _numeric_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that mostly hold values, judged by the rows that have most of them."""
    counts = [sum(map(is_value, row)) for row in rows]
    typical = np.median([count for count in counts if count] or [1])
    body = [row for row, count in zip(rows, counts, strict=True) if count >= typical]
    return [
        index
        for index, cells in enumerate(zip_longest(*body, fillvalue=""))
        if sum(map(is_value, cells)) >= len(body) / 2
    ]


def _under(row: Row, columns: Sequence[int]) -> list[Any]:
    return [row[index] for index in columns if index < len(row)]


def _is_data(row: Row, numeric: Sequence[int]) -> bool:
    cells = _under(row, numeric)
    prose = [cell for cell in cells if is_prose(cell)]
    return sum(map(is_value, cells)) > len(prose) and not any(map(is_time, prose))


def _could_head(row: Row, numeric: Sequence[int], first: Row) -> bool:
    """Whether a row has text over enough of the numbers; a title has one cell."""
    cells = _under(row, numeric)
    enough = width(cells) >= max(min(2, len(numeric)), len(numeric) / 2)
    over_index = row[0] == "" and width(row) == width(first) - 1
    return (enough or over_index) and any(map(is_prose, cells))


def _heads_as_comment(row: Row) -> bool:
    """NumPy, gnuplot and QIIME write the header as a comment."""
    cells = [label(cell) for cell in _uncommented(row)]
    keyed = is_species_heading(cells[0]) or "id" in words(cells[0]) or fold(cells[0]) == "sampleid"
    return keyed or any(map(is_time, cells))


def _uncommented(row: Row) -> Row:
    if not is_comment(row):
        return row
    first = row[0].lstrip("# ")
    return [first, *row[1:]] if first else row


def _lists_times(row: Row, numeric: Sequence[int]) -> bool:
    """Whether a row of values is a header such as ``species,1900,1901,1902``."""
    if _lists_years(row):
        return True
    labels = [label(cell) for cell in row[: numeric[0]]]
    cells = [label(cell) for cell in _under(row, numeric)]
    if cells == [str(number) for number in range(len(cells))] and len(cells) > 2:
        return True  # What pandas writes for columns without names.
    if len(cells) < 3 or not labels:
        return False
    numbers = [readings(cell).get(".", np.nan) for cell in cells]
    steps = np.diff(numbers)
    timelike = all(map(is_date, cells)) or (steps[0] > 0 and (steps == steps[0]).all())
    return bool(timelike or labels == [""] or any(map(is_species_heading, labels)))


def _lists_years(row: Row) -> bool:
    """Whether all of a row's values are rising years, or dates, side by side after some headings.

    The other headings may stand over numbers, such as a code or a latitude.
    """
    places = [index for index, cell in enumerate(row) if is_value(cell)]
    if len(places) < 3 or np.ptp(places) >= len(places) or not any(map(is_prose, row[: places[0]])):
        return False
    cells = [label(cell) for cell in _under(row, places)]
    years = all(re.fullmatch(r"(1[5-9]|2[01])\d\d", cell) for cell in cells)
    return all(map(is_date, cells)) or (years and cells == sorted(set(cells)))


def _merit(row: Row) -> tuple[bool, int]:
    """Headings name a time and differ from each other; units repeat, or have a slash."""
    names = {cell for cell in row if is_prose(cell) and not re.search(r"^[(\[]|/", cell)}
    return any(is_time(label(cell)) for cell in row), len(names)


def runs_across(rows: Sequence[Row], options: Options) -> bool:
    """Whether each row is a variable, named in its first cell, and one of them is time."""
    rows = [row for row in _without_margin(rows)[0] if width(row) > 2]
    if sum(is_prose(row[0]) for row in rows) <= len(rows) / 2:
        return False
    if sum(is_time(label(row[0])) for row in rows) > max(3, len(rows) / 2):
        return False  # The rows are day 1, day 2...
    for index, row in enumerate(rows):
        name = label(row[0])
        asked = isinstance(options.time, str) and matching(options.time, [name])
        if (
            is_time(name) or asked or (is_age(name) and counts_back(name) and index == 0)
        ) and _mostly_values(row):
            later = rows[index + 1 :]
            return sum(map(_mostly_values, later)) >= len(later) / 2
    return False


def transposed(rows: Sequence[Row], name: str) -> Table:
    """The table whose columns are these rows."""
    rows, margin = _without_margin(rows)
    rows = [row for row in rows if width(row[1:])]
    length = max(map(len, rows)) - 1
    longest = max(map(width, rows))
    titles = next(index for index, row in enumerate(rows) if width(row) >= longest / 2)
    columns = [
        np.array([*row[1:], *[""] * (length + 1 - len(row))], dtype=object) for row in rows[titles:]
    ]
    header = Header([row[0] for row in rows[titles:]], 1, titles)
    lines = np.arange(length) + margin + 2
    table = header.over(header.cells, columns, lines, Origin(name, "column"))
    table.note("species-in-rows", "species are in rows")
    return table


def _without_margin(rows: Sequence[Row]) -> tuple[list[Row], int]:
    """The rows without comments and the empty columns to their left; and how many those were."""
    starts = (next((i for i, cell in enumerate(row) if cell != ""), None) for row in rows)
    margin = min((start for start in starts if start is not None), default=0)
    return [row[margin:] for row in rows if not is_comment(row[margin : margin + 1])], margin


def _mostly_values(row: Row) -> bool:
    cells = row[1:SAMPLE_COLUMNS]
    return sum(map(is_value, cells)) > 2 * sum(map(is_prose, cells))
