"""Times that are not plain numbers: dates, in one column or in parts; clocks; ``day 3``."""

import calendar
import datetime
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.reading import vocabulary
from inference.reading.cells import (
    MONTH_NAME,
    TIME_OF_DAY,
    Column,
    filled,
    is_ambiguous,
    is_date,
    is_empty,
    is_whole,
    label,
    listing,
)
from inference.reading.table import Question, Table, ask_decimal
from inference.reading.vocabulary import is_called, words
from inference.stream import Array

Place = Callable[[int], str]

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
"""Names the place of a row, for a message."""

_EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
_NUMERIC_DATE = r"^(\d{1,4})[-/.] ?(\d\d?)[-/.] ?(\d{1,4})(?:[T, ]+(\d.*))?$"
_CLOCK = rf"(?i){TIME_OF_DAY}$"
_LABELLED = re.compile(r"([^\W\d]*[ _.]?)(-?\d+(?:\.\d+)?)( ?[^\W\d]*)")
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# A date that has lost its format in a spreadsheet is a number of days, from 25569 on since 1970.
_SPREADSHEET_1970, _DAYS_TO_2050 = 25_569, 29_220
_AHEAD = 2  # Years. A table may end with the coming conditions.
_MONTHS = {name.casefold(): number for number, name in enumerate(calendar.month_abbr) if name}


@dataclass(frozen=True)
class Times:
    """Times as numbers. Dates are days since 1970; ``reading`` says how they were read."""

    values: Array
    dated: bool = False
    reading: str = ""


def parse_times(cells: Column, place: Place, date_order: str | None = None) -> Times:
    """Read a column of times with no empty cell."""
    if cells.dtype != object:
        return _compact_dates(cells, date_order) or Times(cells.astype(float, copy=False))
    codes, distinct = pd.factorize(cells)
    texts = pd.Series([label(cell) for cell in distinct], dtype=object)

    def first_place(index: int) -> str:
        return f"{place(int(np.argmax(codes == index)))}: {listing([texts[index]])}"

    times = _parse_texts(texts, first_place, date_order)
    if np.isnan(times.values).any():
        index = int(np.isnan(times.values).argmax())
        if is_ambiguous(texts[index]):
            raise ask_decimal(first_place(index))
        if times.dated and re.match(_CLOCK, texts[index]):
            raise ValueError(
                f"{first_place(index)} has no date, as the others do. Add it; or, if these are "
                "elapsed times in a workbook, format the column as [h]:mm"
            )
        kind = f"a date ({times.reading})" if times.dated and times.reading else "a time"
        raise ValueError(
            f"{first_place(index)} is not {kind} like the others. Correct it, or name the "
            "time column with --time"
        )
    return Times(times.values[codes], times.dated, times.reading)


def _month_numbers(cells: Column) -> Column:
    """Months from 1 to 12, given as numbers or English names; NaN for anything else."""
    numbers = [
        _MONTHS.get(cell[:3].casefold()) if isinstance(cell, str) else cell for cell in cells
    ]
    months = np.array(numbers, dtype=float)
    return np.where(np.isin(months, range(1, 13)), months, np.nan)


def _calendar_days(year: Column, month: Column, day: Column) -> Array:
    """Days since 1970; NaN where there is no such date. pandas would refuse a model's year 3."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("int64")
    start, end = (
        (months + shift).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        for shift in (0, 1)
    )
    return np.where(valid & (start + day - 1 < end), start + day - 1, np.nan)


def date_text(days: float) -> str:
    """The date that lies so many days after the start of 1970."""
    moment = np.datetime64(round(days * 1440), "m")
    return str(moment).removesuffix("T00:00").replace("T", " ")


def hours(texts: pd.Series) -> Array:
    """Hours since midnight, or since the start, for texts such as ``14:30``; else NaN."""
    parts = texts.where(texts.str.match(_CLOCK), "").str.extract(r"(\d+)(.*)")
    days, hour = np.divmod(parts[0].astype(float), 24)  # An elapsed time may pass a day.
    clocks = "1970-01-01 " + hour.map("{:02.0f}".format) + parts[1].fillna("")
    return np.asarray(24 * days + _timestamps(clocks.where(hour.notna()), "mixed", unit="h"))


def _parse_texts(texts: pd.Series, place: Place, date_order: str | None) -> Times:
    sample = texts[:200]

    def mostly(pattern: str) -> bool:
        return bool(sample.map(lambda text: bool(re.match(pattern, text))).mean() > 0.5)

    if all(map(_is_winter, texts)):
        return Times(texts.str[:4].to_numpy(dtype=float), reading="by the first of each two years")
    if mostly(rf"(?i){MONTH_NAME}[- ]\d\d$") and _are_months_of_years(texts):
        return Times(_worded_dates("1 " + texts, place), dated=True, reading="month and year")
    if mostly(r"\d{4}-\d\d(-\d\d|$)") and not np.isnan(days := _timestamps(texts, "ISO8601")).any():
        return Times(days, dated=True)
    if mostly(_NUMERIC_DATE):
        return _numeric_dates(texts, place, date_order)
    if mostly(_CLOCK):
        return Times(hours(texts), reading="in hours")
    if mostly(rf"(?i){MONTH_NAME}\.?$"):
        return Times(_month_numbers(texts.to_numpy()), reading="in months")
    if sample.map(is_date).mean() > 0.5:
        if date_order == "ymd":  # 20-Feb-03
            texts = texts.str.replace(r"^(\d\d)([-/. ]\D+[-/. ])(\d\d?)\b", r"\3\2\1", regex=True)
        return Times(_worded_dates(texts, place), dated=True)
    return Times(_labelled_numbers(texts))


def _is_winter(text: str) -> bool:
    """Whether a text is a season across two years, such as ``1900-01`` or ``1900/1901``."""
    years = re.fullmatch(r"(\d{4})[-/–](?:\d\d)?(\d\d)", text)
    return years is not None and (int(years[1]) + 1) % 100 == int(years[2])


def _are_months_of_years(texts: pd.Series) -> bool:
    """Excel shows months as ``Jan-20``. Were 20 a day, few months would share it."""
    return bool(texts.str[-2:].nunique() <= len(texts) / 3)


def _timestamps(texts: pd.Series, form: str, unit: str = "D") -> Array:
    """The time since 1970; NaN where pandas cannot read it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        moments = pd.to_datetime(texts, format=form, utc=True, errors="coerce")
    return np.asarray((moments - _EPOCH) / pd.Timedelta(1, unit), dtype=float)


def _compact_dates(numbers: Column, date_order: str | None) -> Times | None:
    """Dates written as 20240131, or in the order given; months as 202401 across a new year."""
    low, high = numbers.min(), numbers.max()
    if date_order and low > 1_00_00 and is_whole(numbers):
        size, rest, part = {"y": 10_000 if high >= 1e6 else 100}, numbers.astype(float), {}
        for letter in reversed(date_order):
            rest, part[letter] = np.divmod(rest, size.get(letter, 100))
        days = _calendar_days(_with_century(part["y"]), part["m"], part["d"])
        if not (np.isnan(days).any() or rest.any()):
            return Times(days, dated=True, reading=ORDERS[date_order])
    if low >= 1500_01 and high <= 2200_12 and high // 100 > low // 100 and np.ptp(numbers % 100):
        numbers = numbers * 100 + 1 if (numbers % 1 == 0).all() else numbers
    elif not (low >= 1500_01_01 and high <= 2200_12_31):
        return None
    days = _calendar_days(numbers // 10_000, numbers // 100 % 100, numbers % 100)
    return None if np.isnan(days).any() else Times(days, dated=True, reading="year first")


def _numeric_dates(texts: pd.Series, place: Place, date_order: str | None) -> Times:
    parts = texts.str.extract(_NUMERIC_DATE)
    fields = parts[[0, 1, 2]].to_numpy(dtype=float).T
    fraction = np.where(parts[3].isna(), 0, hours(parts[3].fillna("").astype(object)) / 24)
    long_first = parts[0].fillna("").str.len().to_numpy() == 4
    orders = ["ymd"] if long_first.all() else [date_order] if date_order else list(ORDERS)
    days = {}
    for order in orders:
        year, month, day = (
            np.where(long_first, fields["ymd".index(part)], fields[order.index(part)])
            for part in "ymd"
        )
        days[order] = _calendar_days(_with_century(year), month, day) + fraction
    best = min(days, key=lambda order: np.isnan(days[order]).sum())
    possible = [order for order in days if not np.isnan(days[order]).any()]
    # A two-digit year comes first so rarely that it must put the rows in order to be considered.
    if len(possible) > 1 and "ymd" in possible:
        setbacks = {order: (np.diff(days[order]) < 0).sum() for order in possible}
        if setbacks["ymd"] > min(setbacks.values()):
            possible.remove("ymd")
    for order in possible[1:]:
        if (differs := days[order] != days[best]).any():
            index = int(differs.argmax())
            raise Question(
                f"{place(index)} may be {date_text(days[best][index])} or "
                f"{date_text(days[order][index])}, and no other date settles it; give "
                + " or ".join(f"--date-order {each}" for each in possible),
                [(ORDERS[each].capitalize(), {"date_order": each}) for each in possible],
            )
    return Times(days[best], dated=True, reading=ORDERS[best])


def _with_century(years: Array) -> Array:
    """Give two-digit years the centuries that keep them closest together, and in the past."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    first = short[(np.diff(short, append=short[0] + 100).argmax() + 1) % len(short)]
    elapsed, now = (years - first) % 100, datetime.date.today().year
    latest_start = now - max(0, elapsed[years < 100].max() - _AHEAD)
    return np.where(years < 100, latest_start - (latest_start - first) % 100 + elapsed, years)


def _worded_dates(texts: pd.Series, place: Place) -> Array:
    """Dates with the month's name, or with a month and a year only."""
    numbers = texts.str.replace(r"\d+:[\d:.]+.*", "", regex=True).str.findall(r"\d+")
    has_year = numbers.map(lambda found: len(found) > 1 or any(len(each) == 4 for each in found))
    if not has_year.all():
        raise ValueError(
            f"{place(int(has_year.argmin()))} lacks its year or its day; write dates in full"
        )
    days = _timestamps(texts.where(texts.map(is_date)), "mixed")
    short = numbers.map(lambda found: all(len(each) < 4 for each in found)).to_numpy(dtype=bool)
    if short.any() and not np.isnan(days).any():
        dates = pd.to_datetime(np.floor(days), unit="D")
        years = _with_century(np.where(short, dates.year % 100, dates.year))
        return _calendar_days(years, dates.month.to_numpy(), dates.day.to_numpy()) + days % 1
    return days


def _labelled_numbers(texts: pd.Series) -> Array:
    """The numbers in ``day 1, day 2``; NaN where the words around them are not the usual ones."""
    found = [_LABELLED.fullmatch(text) for text in texts]
    around = [each and (each[1] + each[3]).casefold().strip().removesuffix("s") for each in found]
    usual = max(set(around) - {None}, key=around.count, default="") if len(set(around)) < 50 else ""
    return np.array(
        [
            float(each[2])
            if each and words == usual and (usual or not is_ambiguous(each[0]))
            else np.nan
            for each, words in zip(found, around, strict=True)
        ]
    )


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
    numbers = _month_numbers(cells[:1000]) if cells.dtype == object else cells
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
            days = table.numbers(name).astype(float) - _SPREADSHEET_1970
            dated = is_called(name, vocabulary.DATE, frozenset({"sample", "sampling", "survey"}))
            if dated and not date_order and days.min() >= 0 and days.max() < _DAYS_TO_2050:
                return Times(days, dated=True, reading="a spreadsheet's day numbers")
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
        year = _with_century(year)
    if "month" in parts:
        day = table.numbers(parts["day"]) if "day" in parts else ones
        return _calendar_days(year, _month_numbers(table[parts["month"]]), day)
    day = table.numbers(parts["day"]) if "day" in parts else table.numbers(parts["week"]) * 7 - 6
    return np.where(day < 372, _calendar_days(year, ones, ones) + day - 1, np.nan)
