"""A driver's series, from a column of a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from inference.reading.cells import is_text, listing
from inference.reading.sources import load
from inference.reading.table import Table, is_row_index
from inference.reading.vocabulary import is_time
from inference.reading_options import Options


def read_series(file: Path, column: str | None) -> list[float]:
    """The numbers in a column, which need not be named if it is the only one beside the time."""
    table = load(file, "", Options(), exact=True)
    names = [name for name in table.columns if not is_row_index(table, name)]
    times = [name for name in names if is_time(name)]
    chosen = table.find([column], "column") if column else [n for n in names if n not in times]
    if len(chosen) != 1:
        raise ValueError(f"say which column of {table.name} to use: it has {listing(names, 20)}")
    values = full_column(table, chosen[0])
    if len(times) == 1 and times != chosen:
        _check_order(table, times[0])
    return values


def full_column(table: Table, name: str) -> list[float]:
    """A number for every row, or ValueError with the place of the first cell that has none."""
    cells = table[name]
    if (wrong := is_text(cells) | pd.isna(cells)).any():
        row = int(np.argmax(wrong))
        cell = "an empty cell" if pd.isna(cells[row]) else listing([cells[row]])
        raise ValueError(f"{table.place(row, name)}: {cell} is not a number")
    return cells.astype(float).tolist()


def _check_order(table: Table, name: str) -> None:
    """Each row holds for the same number of steps, so a missing row would shift all later ones."""
    times = pd.Series(table[name])
    if times.dtype.kind not in "iuf":
        dates = pd.to_datetime(times, format="ISO8601", errors="coerce", utc=True)
        times = (dates - dates.min()).dt.total_seconds()
    steps = times.diff()
    usual = steps.median()
    if (wrong := (steps <= 0) | (steps > 1.5 * abs(usual))).any():  # Months differ in length.
        raise ValueError(
            f"{table.place(wrong.argmax(), name)}: the time does not rise by its usual step here; "
            "a driver needs its rows in order, with none missing"
        )
