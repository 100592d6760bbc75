"""Times in the user's terms: dates, calendar months, and the names of replicates."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from inference.columns import LABELS, REPLICATE, TIME
from inference.series.gaps import YEAR, pairs, sampled, usual_interval
from inference.stream import Array, Rows, Stream
from inference.words import counted

SECONDS = 86_400  # in a day
MONTH = YEAR / 12
# Each unit's length in days, and how else it is written.
UNITS = {
    "second": (1 / SECONDS, "s|secs?"),
    "minute": (60 / SECONDS, "mins?"),
    "hour": (1 / 24, "h|hrs?"),
    "day": (1.0, "d"),
    "week": (7.0, "w|wks?"),
    "month": (MONTH, "mos?"),
    "year": (YEAR, "y|yrs?"),
}


def unit_called(word: str) -> str | None:
    """Which of `UNITS` a word names."""
    named = (name for name, (_, other) in UNITS.items() if re.fullmatch(f"{name}s?|{other}", word))
    return next(named, None)


def calendar_unit(stream: Stream) -> str | None:
    """Which of `UNITS` the times are in, if they are dates or their heading says."""
    words = re.findall("[a-z]+", stream.time_unit or stream.time_name.lower())
    units = {unit for word in words if (unit := unit_called(word))}
    return units.pop() if len(units) == 1 else None


def duration_text(stream: Stream, duration: float) -> str:
    """``14 days``, ``14 time units``, or ``1 month`` between samples on one day of the month."""
    months = round(duration / MONTH)
    if months and abs(duration - months * MONTH) < 3 and _months_apart(stream):
        return counted(months, "month")
    if duration == YEAR and calendar_unit(stream) == "day":
        return "1 year"
    number = f"{duration:.4g}" if duration < 1e4 else f"{duration:.0f}"
    return f"{number} {calendar_unit(stream) or 'time unit'}{'' if number == '1' else 's'}"


def time_text(stream: Stream, time: float) -> str:
    """A date, ``week 12``, or ``time 12`` where the unit is not known."""
    if stream.epoch is None:
        return f"{calendar_unit(stream) or 'time'} {time:.10g}"
    return str(dates(stream, [time])[0])


def dates(stream: Stream, times: ArrayLike) -> NDArray[np.str_]:
    """In ISO 8601, with the time of day unless every sample and all of these lack one."""
    moments = _moments(stream, times)
    at_midnight = not (
        np.append(moments, _moments(stream, stream.time)).astype(int) % SECONDS
    ).any()
    return np.datetime_as_string(moments, unit="D" if at_midnight else "s")


def labelled(table: pd.DataFrame, stream: Stream) -> pd.DataFrame:
    """A table of results with ``replicate_name``, ``date`` and ``origin_date``, where they apply.

    They come last, so that the other columns keep their places.
    """
    columns = {}
    if REPLICATE in table and (names := stream.replicate_names):
        columns[LABELS[REPLICATE]] = np.array(names)[table[REPLICATE].to_numpy(dtype=int)]
    for time in (TIME, "origin"):
        if time in table and stream.epoch is not None:
            columns[LABELS[time]] = dates(stream, table[time])
    table = table.assign(**columns)
    table.attrs["time_name"] = stream.time_name
    return table


def forecast_step(stream: Stream) -> float:
    """The usual time between samples, with calendar months at their mean length."""
    months = _months_apart(stream)
    return months * MONTH if months else _whole_days(stream, usual_interval(stream))


def coming_times(stream: Stream, origins: Rows, steps: int) -> Array:
    """The times at these rows and after each of the next usual steps, ``(1 + steps, origins)``.

    Monthly, quarterly and yearly samples keep their day of the month.
    """
    start, leads = stream.time[origins], np.arange(steps + 1)[:, None]
    if not (months := _months_apart(stream)):
        return start + forecast_step(stream) * leads
    days = _moments(stream, start).astype("M8[D]")
    coming = days.astype("M8[M]") + months * leads
    last_days = (coming + 1).astype("M8[D]") - 1
    same_days = coming.astype("M8[D]") + _day_of_month(_sample_days(stream)).max()
    return np.asarray(start + (np.minimum(same_days, last_days) - days).astype(float) * (leads > 0))


def _months_apart(stream: Stream) -> int:
    """The usual months between samples that all fall on one day of the month; else 0."""
    if stream.epoch is None:
        return 0
    days = _sample_days(stream)
    day = _day_of_month(days)
    is_last = _day_of_month(days + 1) == np.timedelta64(0, "D")
    if not len(pairs(stream, sampled(stream))[0]) or not ((day == day.max()) | is_last).all():
        return 0
    return round(usual_interval(stream) / MONTH)


def _whole_days(stream: Stream, step: float) -> float:
    """Dates without a time of day stay so, although a median may lie between two steps."""
    return (
        float(np.ceil(step)) if stream.epoch is not None and not (stream.time % 1).any() else step
    )


def _moments(stream: Stream, times: ArrayLike) -> NDArray[np.datetime64]:
    seconds = (np.asarray(times, dtype=float) + (stream.epoch or 0)) * SECONDS
    return np.asarray(seconds.round().astype(np.int64).astype("M8[s]"))


def _sample_days(stream: Stream) -> NDArray[np.datetime64]:
    return _moments(stream, stream.time[sampled(stream)]).astype("M8[D]")


def _day_of_month(days: NDArray[np.datetime64]) -> NDArray[np.timedelta64]:
    """From zero."""
    return days - days.astype("M8[M]").astype("M8[D]")
