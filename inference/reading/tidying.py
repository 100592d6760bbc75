"""Remove what is not a sample: empty rows and columns, totals, footnotes, repeated headers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inference.reading.cells import counted, fold, is_prose, is_value, listing
from inference.reading.table import (
    Column,
    Table,
    heading,
    is_empty,
    is_text,
    is_unnamed,
    used_rows,
)
from inference.reading.vocabulary import SUMMARY, is_called


def tidy(table: Table) -> Table:
    """The table's samples."""
    table = table.without(
        name for name, cells in table.columns.items() if is_unnamed(name) and is_empty(cells)
    )
    if not table.columns or not (used := used_rows(table.columns.values())).any():
        raise ValueError(f"{table.name} has no rows of data")
    table = table if used.all() else table.take(used)
    lead = next((name for name, cells in table.columns.items() if _holds_values(cells)), None)
    if lead is None or table[lead].dtype != object:
        return table
    prose = [cell for cell in pd.unique(table[lead]) if is_prose(cell)]
    rows = np.flatnonzero(pd.Series(table[lead]).isin(prose))
    last_sample = np.setdiff1d(np.arange(len(table)), rows[:1000], assume_unique=True).max()
    extra = [row for row in rows[:1000] if _is_extra(table, lead, row, row > last_sample)]
    if not extra:
        return table
    table.remarks.append(
        f"skipped {counted(len(extra), 'row')} of text or totals "
        f"({table.line(extra[0])}: {listing([table[lead][extra[0]]])})"
    )
    table = table.take(np.delete(np.arange(len(table)), extra))
    return replace(table, columns={name: narrowed(cells) for name, cells in table.columns.items()})


def narrowed(cells: Column) -> Column:
    """The column as floats, if no text is left in it."""
    return cells.astype(float) if cells.dtype == object and not is_text(cells).any() else cells


def _holds_values(cells: Column) -> bool:
    return sum(map(is_value, cells[:100])) > len(cells[:100]) / 2


def _is_extra(table: Table, lead: str, row: int, at_end: bool) -> bool:
    text = table[lead][row]
    if text[0].isdigit() or text[0] in "<>":
        return False  # A mistyped value, which must be reported.
    others = [cells[row] for name, cells in table.columns.items() if name != lead]
    alone = not any(is_value(cell) or is_prose(cell) for cell in others)
    repeats_header = all(
        fold(cells[row]) == fold(heading(name))
        for name, cells in table.columns.items()
        if not is_unnamed(name)
    ) and not is_unnamed(lead)
    footnote = at_end and lead == next(iter(table.columns)) and not all(map(is_value, others))
    summary = is_called(text, SUMMARY, frozenset({"grand", "column"}))
    return alone or repeats_header or footnote or summary
