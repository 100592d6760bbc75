"""Tables that a run takes as they stand, with no gap: a driver's series, and a sweep's design."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inference.reading.cells import is_text, is_value, listing
from inference.reading.dates import ORDERS, date_part, join_parts
from inference.reading.sources import load
from inference.reading.table import Table, is_row_index
from inference.reading.vocabulary import is_time
from inference.reading_options import Options


def read_table(source: Any) -> Table:
    """A file or a frame, without row numbers and empty rows. In a lone column those are gaps."""
    table = load(source, "", Options(), exact=True)
    filled = ~np.all([pd.isna(cells) for cells in table.columns.values()], axis=0)
    if len(table.columns) == 1:
        filled = np.logical_or.accumulate(filled[::-1])[::-1]
    table = table.take(filled)
    return table.without(name for name in table.columns if is_row_index(table, name))


def read_series(file: Path, column: str | None) -> list[float]:
    """The numbers in a column, which need not be named if it is the only one beside the time."""
    names = list((table := read_table(file)).columns)
    times = [name for name in names if is_time(name)]
    chosen = table.find([column], "column") if column else [n for n in names if n not in times]
    if len(chosen) != 1:
        raise ValueError(f"say which column of {table.name} to use: it has {listing(names, 20)}")
    values = full_column(table, chosen[0])
    others = [name for name in names if name not in chosen]
    _check_order(table, [name for name in others if name in times or date_part(table, name)])
    return values


def full_column(table: Table, name: str) -> list[float]:
    """A number for every row, or ValueError with the place of the first cell that has none."""
    cells = table[name]
    if (wrong := is_text(cells) | pd.isna(cells)).any():
        row = int(np.argmax(wrong))
        cell = "an empty cell" if pd.isna(cells[row]) else listing([cells[row]])
        raise ValueError(f"{table.place(row, name)}: {cell} is not a number")
    return cells.astype(float).tolist()


def _check_order(table: Table, names: list[str]) -> None:
    """Each row holds for the same number of steps, so a missing row would shift all later ones."""
    for name in names:
        if 0.5 < (valid := pd.Series(table[name]).map(is_value)).mean() < 1:  # a row of totals
            raise ValueError(f"{table.place(valid.argmin(), name)}: this is not a time")
    faults = []
    for order in ORDERS if names else ():  # A scenario cannot say which, so any may fit.
        with suppress(ValueError):  # Labels that are no times have no order.
            steps = pd.Series(join_parts(table, names, order).values).diff()
            faults.append((steps <= 0) | (steps > 1.5 * abs(steps.median())))  # Months differ.
    if faults and (wrong := min(faults, key=np.sum)).any():
        raise ValueError(
            f"{table.place(wrong.argmax(), names[-1])}: the time does not rise by its usual step "
            "here; a driver needs its rows in order, with none missing"
        )
