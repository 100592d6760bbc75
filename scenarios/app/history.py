"""Reading a DataCollector that another thread may be adding to."""

import mesa
import numpy as np
import pandas as pd

from inference.columns import TIME
from inference.stream import Array


def rows_collected(collector: mesa.DataCollector) -> int:
    """The rows that every reporter has finished."""
    return min(map(len, _columns(collector).values()), default=0)


def latest_rows(collector: mesa.DataCollector, count: int) -> dict[str, Array]:
    """The last rows by column, at a cost that does not grow with the run."""
    rows = rows_collected(collector)
    return {
        name: np.array(values[max(0, rows - count) : rows], dtype=float)
        for name, values in _columns(collector).items()
    }


def first_rows(collector: mesa.DataCollector, rows: int) -> pd.DataFrame:
    """The first rows as a table. Where no reporter gives the time, a row is one unit of it."""
    table = pd.DataFrame({name: values[:rows] for name, values in _columns(collector).items()})
    return table if TIME in table else table.assign(**{TIME: np.arange(rows)})


def _columns(collector: mesa.DataCollector) -> dict[str, list]:
    """A copy, since a collector may gain a column when a new species appears."""
    return dict(collector.model_vars)
