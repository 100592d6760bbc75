"""Dates that are spread over several columns, such as year, month and day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from inference.reading import vocabulary
from inference.reading.cells import Column, filled, is_date, is_empty, is_whole, label, listing
from inference.reading.dates import (
    ORDERS,
    Times,
    calendar_days,
    hours,
    month_numbers,
    parse_times,
    with_century,
)
from inference.reading.options import Question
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
_IN_DAYS = {"hour": 1 / 24, "minute": 1 / 1440, "second": 1 / 86_400}


def date_part(table: Table, name: str) -> str | None:
    """Which part of a date a column gives, if any."""
    sample = pd.Series([label(cell) for cell in table[name][:50] if cell == cell], dtype=object)
    if table[name].dtype == object and sample.map(is_date).mean() > 0.5:
        return "date" if np.isnan(hours(sample)).all() else "clock"
    if words(name) & vocabulary.DATE:
        return "date"
    # In "day of year" the smallest unit counts.
    return next((part for part in reversed(_PARTS) if words(name) & _PARTS[part]), None)


def calendar_of(table: Table, names: Sequence[str], date_order: str | None) -> dict[str, str]:
    """The column for each part of a date, by name or else by position; empty if they make none."""
    parts = [date_part(table, name) or "" for name in names]
    if len(set(parts)) != len(parts) or set(parts) not in CALENDARS:
        parts = _by_position(table, names, parts, date_order)
    return dict(zip(parts, names, strict=False)) if len(parts) >= len(names) else {}


def _by_position(
    table: Table, names: Sequence[str], called: list[str], date_order: str | None
) -> list[str]:
    if len(names) < 2:
        return []
    of_day = ["clock"] if called[-1] == "clock" else list(_IN_DAYS)
    top = [_greatest(table[name]) for name in names]
    years = [index for index, name in enumerate(names) if _holds_years(table[name])]
    if called[0] == "date" and (called[1] == "clock" or top[1] <= 24 < top[0]):
        return ["date", *of_day]
    if len(names) == 2 and len(years) == 1 and (other := top[1 - years[0]]) <= 366:
        part = called[1 - years[0]] or (
            "month" if other <= 12 else "week" if other <= 53 else "day"
        )
        return ["year", part] if years == [0] else [part, "year"]
    if len(names) == 2 or sorted(top[:3])[1] > 366:
        return []
    if years[:1] == [0] and top[1] > 31:
        return ["year", "day", *of_day]
    fitting = [
        order
        for order in ([date_order] if date_order else ORDERS)
        if order.index("y") in years and top[order.index("m")] <= 12 and top[order.index("d")] <= 31
    ]
    if len(fitting) > 1 and "ymd" not in fitting:
        raise Question(
            f"{table.name}: is the day or the month first in {listing(names)}? Give --time the "
            "year, the month and the day in that order, or give --date-order dmy or mdy",
            [(ORDERS[order].capitalize(), {"date_order": order}) for order in fitting],
        )
    spelt = {"y": "year", "m": "month", "d": "day"}
    return [*map(spelt.__getitem__, fitting[-1]), *of_day] if fitting else []


def _greatest(cells: Column) -> float:
    """The largest of a column's numbers or months; infinite for other text."""
    numbers = month_numbers(cells[:1000]) if cells.dtype == object else cells
    return np.inf if is_empty(numbers) else float(np.nanmax(numbers))


def _holds_years(cells: Column) -> bool:
    """Whether a column holds years: of four digits, or of two that seldom change."""
    if not is_whole(cells) or len(years := cells[filled(cells)]) < 2:
        return False
    seldom = np.count_nonzero(np.diff(years)) < len(years) / 2
    return bool((years.min() >= 1000 and years.max() <= 2200) or (years.max() < 100 and seldom))


def join_parts(table: Table, names: Sequence[str], date_order: str | None) -> Times:
    """Each row's time, from one column or from the parts of a date."""

    def column(name: str) -> Times:
        if table[name].dtype != object:
            table.numbers(name)
        return parse_times(table[name], lambda row: table.place(row, name), date_order)

    if len(names) == 1:
        return column(names[0])
    if not (parts := calendar_of(table, names, date_order)):
        raise ValueError(
            f"{table.name}: {listing(names)} do not make one time. --time takes one column; a "
            "date and a time of day; a year with a month, week or day; or one for each species"
        )
    days = column(parts["date"]).values if "date" in parts else _from_parts(table, parts)
    if np.isnan(days).any():
        row = np.isnan(days).argmax()
        raise ValueError(
            f"{table.place(row)}: {listing(table[name][row] for name in names)} in "
            f"{listing(names)} is not a date. Correct it, or name the time column with --time"
        )
    days = days + (column(parts["clock"]).values / 24 if "clock" in parts else 0)
    days = days + sum(
        table.numbers(parts[part]) * _IN_DAYS[part] for part in _IN_DAYS if part in parts
    )
    by_name = all(date_part(table, name) == part for part, name in parts.items())
    return Times(days, dated=True, reading="" if by_name else f"as {'-'.join(parts)}")


def _from_parts(table: Table, parts: dict[str, str]) -> Array:
    year, ones = table.numbers(parts["year"]), np.ones(len(table))
    if year.max() < 100 and date_part(table, parts["year"]) is None:  # yy, not a model's year 3.
        year = with_century(year)
    if "month" in parts:
        day = table.numbers(parts["day"]) if "day" in parts else ones
        return calendar_days(year, month_numbers(table[parts["month"]]), day)
    day = table.numbers(parts["day"]) if "day" in parts else table.numbers(parts["week"]) * 7 - 6
    return np.where(day < 372, calendar_days(year, ones, ones) + day - 1, np.nan)
