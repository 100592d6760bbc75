"""DataFrames and arrays."""

from typing import Any

import numpy as np
import pandas as pd

from inference.reading.cells import ABSENT, Column, filled, fold, label
from inference.reading.formats.header import SAMPLE_ROWS, runs_across, transposed
from inference.reading.formats.numbers import convert_numbers
from inference.reading.headings import INDEX, name_columns
from inference.reading.options import Options
from inference.reading.table import Origin, Table
from inference.reading.vocabulary import is_time


def array_frame(array: Any, species: Any) -> pd.DataFrame:
    """An array of shape ``(rows, species)`` as a frame, with ``species`` as its headings."""
    array = np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else np.asarray(array)
    if array.ndim not in (1, 2):
        raise ValueError(f"the array must have shape (rows, species), not {array.shape}")
    frame = pd.DataFrame(array)
    if species is None:
        species = [f"species {number + 1}" for number in range(frame.shape[1])]
    names = species.split(",") if isinstance(species, str) else list(species)
    if len(names) != frame.shape[1]:
        raise ValueError(
            f"species has {len(names)} names, but the array has shape {array.shape}; "
            "it needs a row for each time and a column for each species"
        )
    return frame.set_axis(names, axis="columns")


def with_column(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    """Add the times or the replicates that were given as an array."""
    if np.shape(values) != (len(frame),):
        raise ValueError(f"{name} has shape {np.shape(values)}, but there are {len(frame)} rows")
    return frame.assign(**{name: pd.Series(values).array})


def read_frame(frame: pd.DataFrame, name: str, options: Options) -> Table:
    """A frame's columns, after its index. A plain index is the time only as a last resort."""
    if frame.empty:
        raise ValueError(f"{name} is empty")
    headings = [
        " ".join(map(_heading, column)) if isinstance(column, tuple) else _heading(column)
        for column in frame.columns
    ]
    columns = [_cells(column) for _, column in frame.items()]
    if {"na", "nan", "<na>"} & set(map(fold, options.zero)):  # A frame has only one kind of gap.
        columns = [np.where(filled(cells), cells, ABSENT) for cells in columns]
    timeless = options.time is None and not any(map(is_time, headings))
    for position, level in reversed(list(enumerate(frame.index.names))):
        cells = _cells(pd.Series(frame.index.get_level_values(position)))
        useful = timeless or cells.dtype == object if level is None else level not in headings
        if useful:
            headings.insert(0, INDEX if level is None else label(level))
            columns.insert(0, cells)
    head = np.array([cells[:SAMPLE_ROWS] for cells in columns[:60]], dtype=object).T
    if runs_across(head.tolist(), options):
        table = transposed(np.array(columns, dtype=object).T.tolist(), name)
    else:
        named = dict(zip(name_columns(headings, name), columns, strict=True))
        table = Table(named, np.arange(1, len(frame) + 1), (Origin(name, "row"),))
    return convert_numbers(table, options)


def _heading(column: Any) -> str:
    return label(column).removesuffix(" 00:00:00")


def _cells(column: pd.Series) -> Column:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    if column.dtype.kind in "iuf":
        plain = isinstance(column.dtype, np.dtype)
        return np.asarray(column if plain else column.to_numpy(dtype=float, na_value=np.nan))
    # Anything else is read as its text would be: dates, categories, a model's parameters.
    text = column.astype(object).map(lambda cell: cell if type(cell) is float else str(cell))
    return np.where(column.isna(), np.nan, text.to_numpy(dtype=object))
