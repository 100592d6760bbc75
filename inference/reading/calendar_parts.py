"""Dates that are spread over several columns, such as year, month and day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from inference.reading import vocabulary
from inference.reading.cells import is_date, label, listing
from inference.reading.dates import Times, calendar_days, hours, month_numbers, parse_times
from inference.reading.table import Table
from inference.reading.vocabulary import words
from inference.stream import Array

_PARTS = {
    "year": vocabulary.YEAR,
    "month": vocabulary.MONTH,
    "week": vocabulary.WEEK,
    "day": vocabulary.DAY,
}
CALENDARS = (
    {"date", "clock"},
    {"year", "month", "day", "clock"},
    {"year", "month", "day"},
    {"year", "day"},
    {"year", "week"},
    {"year", "month"},
)


def makes_calendar(table: Table, names: Sequence[str]) -> bool:
    """Whether the columns are the parts of one date, such as year, month and day."""
    parts = [date_part(table, name) for name in names]
    return len(set(parts)) == len(parts) and set(parts) in CALENDARS


def date_part(table: Table, name: str) -> str | None:
    """Which part of a date a column gives, if any."""
    sample = pd.Series([label(cell) for cell in table[name][:50] if cell == cell], dtype=object)
    if table[name].dtype == object and sample.map(is_date).mean() > 0.5:
        return "date" if np.isnan(hours(sample)).all() else "clock"
    if words(name) & vocabulary.DATE:
        return "date"
    # In "day of year" the smallest unit counts.
    return next((part for part in reversed(_PARTS) if words(name) & _PARTS[part]), None)


def join_parts(table: Table, names: Sequence[str], date_order: str | None) -> Times:
    """Each row's time, from one column or from the parts of a date."""

    def column(name: str) -> Times:
        if table[name].dtype != object:
            table.numbers(name, signed=True)
        return parse_times(table[name], lambda row: table.place(row, name), date_order)

    if len(names) == 1:
        return column(names[0])
    if not makes_calendar(table, names):
        raise ValueError(
            f"{table.name}: {listing(names)} do not make one time. --time takes one column; a "
            "date and a time of day; a year with a month, week or day; or one for each species"
        )
    parts = {date_part(table, name): name for name in names}
    days = column(parts["date"]).values if "date" in parts else _from_parts(table, parts)
    if np.isnan(days).any():
        row = np.isnan(days).argmax()
        raise ValueError(
            f"{table.place(row)}: {listing(table[name][row] for name in names)} in "
            f"{listing(names)} is not a date. Correct it, or name the time column with --time"
        )
    return Times(days + (column(parts["clock"]).values / 24 if "clock" in parts else 0), dated=True)


def _from_parts(table: Table, parts: dict[str | None, str]) -> Array:
    year, ones = table.numbers(parts["year"]), np.ones(len(table))
    if "month" in parts:
        day = table.numbers(parts["day"]) if "day" in parts else ones
        return calendar_days(year, month_numbers(table[parts["month"]]), day)
    day = table.numbers(parts["day"]) if "day" in parts else table.numbers(parts["week"]) * 7 - 6
    return np.where(day < 372, calendar_days(year, ones, ones) + day - 1, np.nan)
