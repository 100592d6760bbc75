"""Which column is the time, and each row's time as a number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inference.columns import TIME
from inference.reading import vocabulary
from inference.reading.cells import counted, fold, is_date, label, listing
from inference.reading.dates import (
    Times,
    calendar_days,
    date_text,
    hours,
    month_numbers,
    parse_times,
)
from inference.reading.options import Options
from inference.reading.table import Column, Table, filled, is_empty, is_text, is_unnamed
from inference.reading.tidying import narrowed
from inference.reading.vocabulary import is_called, is_time, without_units, words
from inference.stream import Array

ROW_NUMBER = "row"
_ROW_LABELS = frozenset({"id", "record", "no", "nr", "code"})
_PARTS = {
    "year": vocabulary.YEAR,
    "month": vocabulary.MONTH,
    "week": vocabulary.WEEK,
    "day": vocabulary.DAY,
}
_CALENDARS = (
    {"date", "clock"},
    {"year", "month", "day", "clock"},
    {"year", "month", "day"},
    {"year", "day"},
    {"year", "week"},
    {"year", "month"},
)


@dataclass(frozen=True)
class Clock:
    """The columns that give the time, each row's time, and a phrase for the user."""

    columns: Sequence[str]
    values: Array
    description: str
    cyclic: bool = False
    """Whether the column starts again each day or year, so that sorting by it may be wrong."""


def read_clock(table: Table, options: Options) -> tuple[Table, Clock]:
    """The rows that have a time, and those times. Dates become days since the first."""
    if options.time == ROW_NUMBER and ROW_NUMBER not in map(fold, table.columns):
        source = table.sources
        numbers = np.arange(len(table)) - np.searchsorted(source, source)
        return table, Clock((), numbers.astype(float), "the row number")
    names = table.find(options.time, "--time") or _guess_columns(table, options)
    table = _timed_rows(table, names)
    times = _parse(table, names, options)
    details = [times.reading] if times.reading else []
    values = times.values
    if times.dated:
        details.append(f"days since {date_text(values.min())}")
        values = (values - values.min()).round(9)
    description = listing(names) + (f" ({', '.join(details)})" if details else "")
    cyclic = not times.dated and _part(table, names[0]) in ("clock", "month", "week", "day")
    return table, Clock(names, values, description, cyclic)


def makes_calendar(table: Table, names: Sequence[str]) -> bool:
    """Whether the columns are the parts of one date, such as year, month and day."""
    parts = [_part(table, name) for name in names]
    return len(set(parts)) == len(parts) and set(parts) in _CALENDARS


def _guess_columns(table: Table, options: Options) -> list[str]:
    taken = table.find(options.replicate, "--replicate")
    free = [
        name for name, cells in table.columns.items() if name not in taken and not is_empty(cells)
    ]
    named = [name for name in free if is_time(name)]
    named = [name for name in named if words(name) != {"t"}] or [
        name for name in named if fold(without_units(name)) == "t"
    ][:1]
    if len(named) > 1:
        return _choose_among(table, named, options)
    if named:
        return named
    hinted = [name for name in free if words(name) & (vocabulary.TIME - {"t"})]
    dated = [name for name in free if _part(table, name) in ("date", "clock")]
    if len(dated) == 1:
        return dated
    if len(hinted) == 1 and _mostly_rises(table[hinted[0]]):
        return hinted
    headless = all(map(is_unnamed, free))
    numeric = [name for name in free if not is_text(table[name][:100]).all()]
    leading = [name for name in numeric if not is_called(name, _ROW_LABELS)][:2]
    if leading and _mostly_rises(table[leading[0]]):
        first, second = leading[0], leading[-1]
        if is_unnamed(first) and _is_even(table[first]) and _is_even(table[second]):
            return [second]  # The first is a row index.
        row_index = is_unnamed(first) and not headless and _mostly_rises(table[second], 1)
        if not row_index and (is_unnamed(first) or _is_even(table[first])):
            return [first]
    raise ValueError(
        f"{table.name}: none of the columns {listing(free)} is clearly the time. Name it with "
        "--time, or give --time row if the rows are evenly spaced in time"
    )


def _choose_among(table: Table, named: list[str], options: Options) -> list[str]:
    parts = {_part(table, name): name for name in reversed(named)}
    if named[0] == TIME and "date" not in parts:
        return [TIME]
    if "date" in parts and "clock" in parts:
        return [parts["date"], parts["clock"]]
    varying = [name for name in named if pd.Series(table[name]).nunique() > 1] or named
    numeric = [name for name in varying if table[name].dtype != object]
    # Two measures of the same time, such as a date and a day number: either will do.
    for name in sorted(numeric, key=lambda name: fold(name) != TIME):
        others = [parts["date"]] if "date" in parts else varying
        if all(_agree(table, name, other, options) for other in others):
            return [name]
    if "date" in parts and None not in parts:
        return [parts["date"]]
    if None not in parts:
        for calendar in _CALENDARS:
            if calendar <= set(parts) and any(_resets(table[parts[part]]) for part in calendar):
                return [name for name in named if name in (parts[part] for part in calendar)]
    if len(varying) == 1:
        return varying
    raise ValueError(f"{table.name}: any of {listing(named)} may be the time; choose with --time")


def _part(table: Table, name: str) -> str | None:
    """Which part of a date a column gives, if any."""
    sample = pd.Series([label(cell) for cell in table[name][:50] if cell == cell], dtype=object)
    if table[name].dtype == object and sample.map(is_date).mean() > 0.5:
        return "date" if np.isnan(hours(sample)).all() else "clock"
    if words(name) & vocabulary.DATE:
        return "date"
    # In "day of year" the smallest unit counts.
    return next((part for part in reversed(_PARTS) if words(name) & _PARTS[part]), None)


def _agree(table: Table, name: str, other: str, options: Options) -> bool:
    """Whether one column of times is a linear function of another, under some date order."""
    both = filled(table[name]) & filled(table[other])
    for order in [options.date_order] if options.date_order else ["dmy", "mdy"]:
        try:
            times = parse_times(table[other][both], str, order).values if both.any() else None
        except ValueError:
            continue
        numbers = table[name][both]
        if times is not None and np.isfinite([numbers, times]).all() and np.ptp(times) > 0:
            scaled = (times - times.min()) / np.ptp(times) * np.ptp(numbers) + numbers.min()
            if np.allclose(scaled, numbers, rtol=0, atol=1e-5 * np.ptp(numbers)):
                return True
    return False


def _steps(cells: Column) -> Array:
    numbers = pd.to_numeric(pd.Series(cells[:10_000]), errors="coerce").to_numpy(dtype=float)
    return np.diff(numbers[np.isfinite(numbers)])


def _resets(cells: Column) -> bool:
    """Whether a column starts again, as the day of the year does and a running day does not."""
    return cells.dtype == object or bool((_steps(cells) < 0).any())


def _mostly_rises(cells: Column, share: float = 0.9) -> bool:
    steps = _steps(cells)
    return len(steps) > 0 and (steps > 0).sum() >= max(1, share * (steps != 0).sum())


def _is_even(cells: Column) -> bool:
    steps = _steps(cells)
    return _mostly_rises(cells) and np.isclose(steps, np.median(steps[steps > 0])).mean() > 0.8


def _timed_rows(table: Table, names: Sequence[str]) -> Table:
    for name in names:
        table.require(name)
    timed = np.logical_and.reduce([filled(table[name]) for name in names])
    if timed.all():
        return table
    untimed = table.take(~timed)
    numbered = [filled(cells) & ~is_text(cells) for cells in untimed.columns.values()]
    lost = np.flatnonzero(np.logical_or.reduce(numbered))
    if len(lost) > max(1, len(table) // 20) or not timed.any():
        raise ValueError(
            f"{untimed.place(lost[0] if len(lost) else 0)}: the time ({listing(names)}) is missing "
            f"here, and in {counted(len(untimed), 'row')} in all. Fill it in on every row, or "
            "name another column with --time"
        )
    table.remarks.append(
        f"skipped {counted(len(untimed), 'row')} without a time (from {untimed.line(0)})"
    )
    table = table.take(timed)
    return replace(table, columns={name: narrowed(cells) for name, cells in table.columns.items()})


def _parse(table: Table, names: Sequence[str], options: Options) -> Times:
    def column(name: str) -> Times:
        if table[name].dtype != object:
            table.numbers(name, signed=True)
        return parse_times(table[name], lambda row: table.place(row, name), options.date_order)

    if len(names) == 1:
        return column(names[0])
    if not makes_calendar(table, names):
        raise ValueError(
            f"{table.name}: {listing(names)} do not make one time. --time takes one column; a "
            "date and a time of day; a year with a month, week or day; or one for each species"
        )
    parts = {_part(table, name): name for name in names}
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
