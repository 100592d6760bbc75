"""Which column is the time, and each row's time as a number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.columns import TIME
from inference.reading import vocabulary
from inference.reading.calendar_parts import CALENDARS, date_part, join_parts
from inference.reading.cells import (
    MOSTLY,
    counted,
    filled,
    fold,
    is_empty,
    is_even,
    is_text,
    listing,
    rising,
)
from inference.reading.dates import date_text, parse_times
from inference.reading.headings import is_unnamed
from inference.reading.options import ROW_NUMBER, Options
from inference.reading.table import Table
from inference.reading.vocabulary import is_called, is_time, without_units, words
from inference.stream import Array

_ROW_LABELS = frozenset({"id", "record", "no", "nr", "code"})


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
    times = join_parts(table, names, options.date_order)
    details = [times.reading] if times.reading else []
    values = times.values
    if times.dated:
        details.append(f"days since {date_text(values.min())}")
        values = (values - values.min()).round(9)
    description = listing(names) + (f" ({', '.join(details)})" if details else "")
    cyclic = not times.dated and date_part(table, names[0]) in ("clock", "month", "week", "day")
    return table, Clock(names, values, description, cyclic)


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
    dated = [name for name in free if date_part(table, name) in ("date", "clock")]
    if len(dated) == 1:
        return dated
    if len(hinted) == 1 and rising(table[hinted[0]]) >= MOSTLY:
        return hinted
    headless = all(map(is_unnamed, free))
    numeric = [name for name in free if not is_text(table[name][:100]).all()]
    leading = [name for name in numeric if not is_called(name, _ROW_LABELS)][:2]
    if leading and rising(table[leading[0]]) >= MOSTLY:
        first, second = leading[0], leading[-1]
        if is_unnamed(first) and is_even(table[first]) and is_even(table[second]):
            return [second]  # The first is a row index.
        row_index = is_unnamed(first) and not headless and rising(table[second]) == 1
        if not row_index and (is_unnamed(first) or is_even(table[first])):
            return [first]
    raise ValueError(
        f"{table.name}: none of the columns {listing(free)} is clearly the time. Name it with "
        "--time, or give --time row if the rows are evenly spaced in time"
    )


def _choose_among(table: Table, named: list[str], options: Options) -> list[str]:
    parts = {date_part(table, name): name for name in reversed(named)}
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
    for calendar in CALENDARS if None not in parts else ():
        own = [name for name in named if name in map(parts.get, calendar)]
        # The day of the year starts again; a running day does not.
        if len(own) == len(calendar) and any(
            rising(table[name]) < 1 for name in {*own} & {*varying}
        ):
            return own
    if len(varying) == 1:
        return varying
    raise ValueError(f"{table.name}: any of {listing(named)} may be the time; choose with --time")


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
    return table.keep(timed)
