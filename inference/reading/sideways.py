"""Tables with a row for the times and a row for each species."""

from collections.abc import Sequence

import numpy as np

from inference.reading.cells import fold, is_prose, is_value, label
from inference.reading.header import SAMPLE_COLUMNS, Row, is_comment, width
from inference.reading.options import Options
from inference.reading.table import Origin, Table, name_columns
from inference.reading.vocabulary import is_time, without_units


def runs_across(rows: Sequence[Row], options: Options) -> bool:
    """Whether each row is a variable, named in its first cell, and one of them is time."""
    rows = [row for row in _without_margin(rows) if width(row) > 2 and not is_comment(row)]
    if sum(is_prose(row[0]) for row in rows) <= len(rows) / 2:
        return False
    if sum(is_time(label(row[0])) for row in rows) > max(3, len(rows) / 2):
        return False  # The rows are day 1, day 2...
    for index, row in enumerate(rows):
        name = label(row[0])
        asked = isinstance(options.time, str) and fold(options.time) in (
            fold(name),
            fold(without_units(name)),
        )
        if (is_time(name) or asked) and _mostly_values(row):
            later = rows[index + 1 :]
            return sum(map(_mostly_values, later)) >= len(later) / 2
    return False


def transposed(rows: Sequence[Row], name: str) -> Table:
    """The table whose columns are these rows."""
    margin = _margin(rows)
    rows = [row for row in _without_margin(rows) if width(row[1:]) and not is_comment(row)]
    length = max(map(len, rows)) - 1
    longest = max(map(width, rows))
    while width(rows[0]) < longest / 2:
        del rows[0]  # A title.
    names = name_columns([row[0] for row in rows], name)
    columns = {
        heading: np.array([*row[1:], *[""] * (length + 1 - len(row))], dtype=object)
        for heading, row in zip(names, rows, strict=True)
    }
    lines = np.arange(length) + margin + 2
    return Table(columns, lines, (Origin(name, "column"),), ["species are in rows"])


def _margin(rows: Sequence[Row]) -> int:
    """The number of empty columns left of the table."""
    starts = (next((i for i, cell in enumerate(row) if cell != ""), None) for row in rows)
    return min((start for start in starts if start is not None), default=0)


def _without_margin(rows: Sequence[Row]) -> Sequence[Row]:
    margin = _margin(rows)
    return [row[margin:] for row in rows] if margin else rows


def _mostly_values(row: Row) -> bool:
    cells = row[1:SAMPLE_COLUMNS]
    return sum(map(is_value, cells)) > 2 * sum(map(is_prose, cells))
