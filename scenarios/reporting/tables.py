"""A table as people read it, and as a spreadsheet does."""

from dataclasses import dataclass

import pandas as pd

from scenarios.reporting.findings import cell_text

MAX_ROWS = 200
MAX_COLUMNS = 30
LONG_TEXT = 30  # A column with a longer cell may wrap.
TIMES = ("time", "origin")  # Three figures would make neighbouring times look alike.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class TextTable:
    """A table as text, cut to a length that can be read.

    Attributes:
        headings: The names of the columns shown.
        styles: For each column ``number``, ``prose`` or ``word``.
        rows: The cells shown.
        cut: What is shown, as a phrase; empty if everything is.
    """

    headings: list[str]
    styles: list[str]
    rows: list[list[str]]
    cut: str


def text_table(table: pd.DataFrame, max_rows: int = MAX_ROWS) -> TextTable:
    """The first rows and columns of a table, with its numbers rounded."""
    part = table.iloc[:max_rows, :MAX_COLUMNS]
    columns = [_texts(column) for _, column in part.items()]
    cuts = [
        f"the first {kept} of {whole:,} {unit}"
        for kept, whole, unit in zip(part.shape, table.shape, ("rows", "columns"), strict=True)
        if kept < whole
    ]
    return TextTable(
        headings=list(map(str, part.columns)),
        styles=list(map(_style, part.dtypes, columns)),
        rows=list(map(list, zip(*columns, strict=True))),
        cut=" and ".join(cuts),
    )


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which no text is a spreadsheet formula."""
    safe = table.rename(columns=_as_text)
    for place, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(place, safe.iloc[:, place].map(_as_text))
    return str(safe.to_csv(index=False, lineterminator="\n"))


def _texts(column: pd.Series) -> list[str]:
    if column.name in TIMES and pd.api.types.is_float_dtype(column):
        return [f"{time:.8g}" for time in column]
    return list(map(cell_text, column))


def _style(dtype: object, cells: list[str]) -> str:
    if pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_bool_dtype(dtype):
        return "number"
    return "prose" if any(len(cell) > LONG_TEXT for cell in cells) else "word"


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
