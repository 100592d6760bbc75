"""Which column is the time, and each row's time as a number."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import TIME
from inference.reading import vocabulary
from inference.reading.cells import (
    MISSING,
    MOSTLY,
    Column,
    filled,
    fold,
    holds,
    is_empty,
    is_even,
    is_text,
    is_whole,
    label,
    listing,
    numeric_codes,
    rising,
)
from inference.reading.dates import CALENDARS, Times, date_part, date_text, join_parts, parse_times
from inference.reading.table import Question, Table, is_unnamed
from inference.reading.vocabulary import (
    counts_back,
    is_age,
    is_before_present,
    is_called,
    is_deep_time,
    is_depth,
    is_species_heading,
    is_time,
    without_units,
    words,
)
from inference.reading_options import ROW_NUMBER, Options
from inference.stream import Array
from inference.words import counted

_HOMONYMS = frozenset({"tick", "ticks"})
_PACE = 0.9995  # A correlation with the time that no counted population reaches.
_FAR = 5  # Times the span of the other times.
_LIFETIME = 150  # Years. A greater age is seldom that of a stand or a culture.
_CALENDAR_LIMITS = (
    (vocabulary.YEAR, 2200),
    (vocabulary.MONTH, 12),
    (vocabulary.WEEK, 53),
    (vocabulary.DAY - {"days"}, 366),
    ({"hour", "minute"}, 60),
    ({"time"}, 2400),
)
_ROW_LABELS = frozenset({"id", "record", "no", "nr", "code"})


@dataclass(frozen=True)
class Clock:
    """The columns that give the time, each row's time, and a phrase for the user."""

    columns: Sequence[str]
    values: Array
    description: str
    cyclic: bool = False
    """Whether the column starts again each day or year, so that sorting by it may be wrong."""
    name: str = TIME
    """What plots and sentences call the time."""
    epoch: float | None = None
    """The date of time 0, in days since 1970, if the column holds dates."""


def read_clock(table: Table, options: Options) -> tuple[Table, Clock]:
    """The rows that have a time, and those times. Dates become days since the first."""
    if options.time == ROW_NUMBER and ROW_NUMBER not in map(fold, table.columns):
        rows = np.arange(len(table), dtype=float) - np.searchsorted(table.sources, table.sources)
        names, times = [], Times(rows)
    else:
        names = table.find(options.time, "--time") or _guess_columns(table, options)
        table.assign(names, "time")
        table = _timed_rows(table, names, options)
        times = join_parts(table, names, options.date_order)
    if options.date_order and not times.dated:
        table.note("idle-option", "--date-order does not apply, since the times are not dates")
    details, values = [times.reading] if times.reading else [], times.values
    if (epoch := float(values.min()) if times.dated else None) is not None:
        details.append(f"days since {date_text(epoch)}")
        values = (values - epoch).round(9)
    if (options.direction or _direction(table, names, times)) == "backward":
        details.append("counted backwards, so time is its negative; see --direction")
        values, epoch = 0 - values, None
    description = listing(names) or "the row number"
    description += f" ({', '.join(details)})" if details else ""
    part = None if times.dated or not names else date_part(table, names[0])
    cyclic = part in ("clock", "month", "week", "day") and values is times.values
    if times.dated:
        name = TIME if epoch is not None else "days"
    else:
        name = names[0] if names and not is_unnamed(names[0]) else TIME
    return table, Clock(names, values, description, cyclic, name, epoch)


def is_other_time(name: str, cells: Column, time: Array) -> bool:
    """Whether a column both is called a time and runs like one. Ticks may be animals."""
    if is_age(name) or is_depth(name):
        return _is_monotonic(cells)
    if not is_time(name) or words(name) == {"t"}:
        return False
    if keeps_pace(cells, time):
        return True
    return is_even(cells) if words(name) & _HOMONYMS else _runs_like_time(name, cells)


def keeps_pace(cells: Column, time: Array) -> bool:
    """Whether a column is a linear function of the time."""
    return len(cells) > 2 and holds(cells, lambda x: np.corrcoef(x, time[: len(x)])[0, 1] > _PACE)


def _runs_like_time(name: str, cells: Column) -> bool:
    """Whether a column mostly rises or falls, is evenly spaced, or is a part of a date."""
    if cells.dtype == object or is_empty(cells) or words(name) & vocabulary.DATE:
        return True
    distinct, counts = np.unique(cells[filled(cells)], return_counts=True)
    # Rows may be in any order, and some runs may end early.
    regular = counts.min() == counts.max() or (len(counts) > counts.max() and rising(counts) == 0)
    if regular and is_even(distinct):
        return True
    if words(name) & _HOMONYMS:
        return rising(cells) >= MOSTLY
    limits = [limit for kind, limit in _CALENDAR_LIMITS if words(name) & kind]
    is_part = distinct[-1] <= max(limits, default=-1) and (is_whole(cells) or "time" in words(name))
    return bool(is_part or len(distinct) == 1 or _is_monotonic(cells, 0.75))


def _is_monotonic(cells: Column, share: float = MOSTLY) -> bool:
    return max(rising(cells), rising(cells[::-1])) >= share


def _direction(table: Table, names: Sequence[str], times: Times) -> str:
    """An age counts backwards if it says so. If it may be a sediment's, only the user knows."""
    if len(names) != 1 or times.dated or times.values.max() <= 0:
        return "forward"
    name = names[0]
    in_core = is_age(name) or is_depth(name)
    said = counts_back(f"{name} {label(table[name][0])}") or is_before_present(table.captions)
    if said or (is_age(name) and is_deep_time(name)):
        return "backward"
    if not in_core or re.search(
        r"(?i)\b(d|h|hrs?|min|wks?|(day|hour|week|month)s?|culture|stand)\b", name.replace("_", " ")
    ):
        return "forward"
    advice = (
        "Give --direction backward if its largest value is the earliest, or --direction forward"
    )
    if times.values.max() > _LIFETIME or any(map(is_depth, table.columns)):
        raise Question(
            f"{table.name}: does {name!r} count backwards, as in a sediment core? Time read the "
            f"wrong way round reverses every link. {advice}",
            [
                ("The largest value is the earliest", {"direction": "backward"}),
                ("The largest value is the latest", {"direction": "forward"}),
            ],
        )
    table.warn(
        "direction-unsure",
        f"{name!r} was read as a time that runs forwards. If it is an age before the present, "
        f"every link is reversed. {advice}.",
    )
    return "forward"


def _guess_columns(table: Table, options: Options) -> list[str]:
    taken = table.find(options.replicate, "--replicate")
    free = [
        name for name, cells in table.columns.items() if name not in taken and not is_empty(cells)
    ]
    named = [name for name in free if is_time(name)]
    named = [name for name in named if words(name) != {"t"}] or [
        name for name in named if fold(without_units(name)) == "t"
    ][:1]
    # Values outrank names, but a shuffled or mistyped time is still the time if no other is.
    plain = [name for name in named if not words(name) & _HOMONYMS]
    if len(named) > 1 or not plain:
        timelike = [name for name in named if _runs_like_time(name, table[name])]
        named = [name for name in timelike if name in plain or not plain or is_even(table[name])]
    if len(named := named or plain) > 1:
        return _choose_among(table, named, options)
    ages = [name for name in free if is_age(name) and _is_monotonic(table[name])]
    if named:
        return named
    hinted = [name for name in free if words(name) & (vocabulary.TIME - {"t"} - _HOMONYMS)]
    dated = [name for name in free if date_part(table, name) in ("date", "clock")]
    if len(dated) == 1:
        return dated
    if ages:
        return sorted(ages, key=lambda name: not counts_back(name))[:1]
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
    labelled = bool(free) and free[0] not in numeric and pd.Series(table[free[0]]).is_unique
    rises = [name for name in free if rising(table[name]) >= MOSTLY]
    # In a long table the species of one sample are on several rows, so a row is no step.
    long = options.names or any(
        is_species_heading(name)
        and name not in numeric
        and 1 < len(pd.unique(table[name])) < len(table)
        for name in free
    )
    join = "If the times are in a table of samples, join it with --metadata FILE. "
    by_row = [] if long else [("The rows are evenly spaced in time", {"time": ROW_NUMBER})]
    raise Question(
        f"{table.name}: none of the columns {listing(free)} is clearly the time. "
        + (join if labelled else "")
        + "Name the time with --time"
        + ("" if long else ", or give --time row if the rows are evenly spaced in time"),
        [*_time_answers((rises or (numeric if long else []))[:5]), *by_row],
    )


def _time_answers(names: Sequence[str]) -> list[tuple[str, dict[str, Any]]]:
    return [(f"{name!r} is the time", {"time": name}) for name in names]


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
    raise Question(
        f"{table.name}: any of {listing(named)} may be the time; choose with --time",
        _time_answers(named),
    )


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


def _is_timed(cells: Column, options: Options) -> NDArray[np.bool_]:
    """Which cells hold a time. A code such as 999 is one, unless it lies far from all others."""
    timed = filled(cells)
    if cells.dtype == object:
        marks = MISSING | set(map(fold, options.missing))
        codes = [cell for cell in pd.unique(cells) if isinstance(cell, str) and fold(cell) in marks]
        return timed & ~pd.Series(cells).isin(codes).to_numpy()
    for code in numeric_codes(options.missing, options.decimal):
        if len(others := np.unique(cells[timed & (cells != code)])) > 2:
            far = max(others[0] - code, code - others[-1]) > _FAR * (others[-1] - others[0])
            timed = timed & (cells != code) if far else timed
    return timed


def _timed_rows(table: Table, names: Sequence[str], options: Options) -> Table:
    for name in names:
        table.require(name)
    timed = np.logical_and.reduce([_is_timed(table[name], options) for name in names])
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
    table.note(
        "untimed-rows",
        f"skipped {counted(len(untimed), 'row')} without a time (from {untimed.line(0)})",
    )
    return table.keep(timed)
