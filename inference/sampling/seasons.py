"""A season's period and waves, and how much of the season the samples cover."""

import math
import re
from numbers import Real
from typing import TypeAlias

import numpy as np

from inference.sampling.calendar import UNITS, duration_text, time_unit, unit_called
from inference.sampling.gaps import YEAR, sampled, usual_interval
from inference.stream import Array, Stream

# A number in the stream's unit of time, or one with its own unit, such as "24h" or "1y"; or
# "none".
Period: TypeAlias = float | str

NO_SEASON = "none"
MOST_HARMONICS = 4  # enough for a spring bloom and an autumn one
WITH_UNIT = "A period may carry its unit, as in --season 24h or --season 1y"
UNSEEN = 1.5  # usual steps from the nearest counted time of the season, ...
UNSEEN_SHARE = 1 / 24  # ... and this share of the period


def season_period(stream: Stream, season: Period | None) -> float | None:
    """The period in the stream's unit of time. One that the samples cannot follow is refused."""
    if season is None or season == NO_SEASON:
        return None
    period = _in_time_units(stream, season) if isinstance(season, str) else season
    if not (isinstance(period, Real) and math.isfinite(period) and period > 0):
        raise ValueError(f"season must be a period above zero, not {season}")
    if period < (2 - 1e-6) * (step := usual_interval(stream)):
        raise ValueError(
            f"a season of {period:g} is shorter than two sampling steps of {step:.4g}, so the "
            "samples cannot follow it. Give the period in the unit of the time column, not in "
            f"samples; where the table has dates, time is in days and a year is {YEAR}. {WITH_UNIT}"
        )
    return period


def waves(
    time: Array, period: float | None, harmonics: int, duration: Array | float = 0.0
) -> Array:
    """The sine and the cosine of each harmonic in turn, along a new last axis; none if no period.

    With a ``duration``, they are the means over that much time about each of the times.
    """
    frequencies = np.arange(1, harmonics + 1) / period if period else np.empty(0)
    angles = 2 * np.pi * time[..., None] * frequencies
    pairs = np.stack([np.sin(angles), np.cos(angles)], axis=-1)
    pairs *= np.sinc(np.multiply.outer(duration, frequencies))[..., None]
    return pairs.reshape(*time.shape, 2 * len(frequencies))


def season_warnings(stream: Stream, period: float | None) -> tuple[str, ...]:
    """Of a period that never comes round in the series, which is mostly one in the wrong unit."""
    span = float(np.ptp(stream.time))
    if period is None or period <= span + usual_interval(stream):
        return ()
    unit = f"Time is in {time_unit(stream)}s. {WITH_UNIT}" if time_unit(stream) else ""
    return (
        f"The season of {duration_text(stream, period)} is longer than the series, which spans "
        f"{duration_text(stream, span)}. So it is fitted as a trend, and no shorter cycle is "
        f"allowed for. {unit or 'Give it in the unit of the time column'}.",
    )


def unseen_season(stream: Stream, period: float | None, times: Array) -> Array:
    """How far each time lies from any counted part of the season, as a share of the period.

    It is 0 where the samples are near enough. With no period, dates that span years have the year.
    """
    if period is None and stream.epoch is not None and np.ptp(stream.time) > YEAR:
        period = YEAR
    if period is None or period < 2 * usual_interval(stream):
        return np.zeros(times.shape)
    phases = np.unique(stream.time[sampled(stream)] % period)
    phases, wanted = np.concatenate([phases - period, phases, phases + period]), times % period
    after = np.searchsorted(phases, wanted)
    distance = np.minimum(phases[after] - wanted, wanted - phases[after - 1])
    far = distance > max(UNSEEN * usual_interval(stream), UNSEEN_SHARE * period)
    return np.asarray(far * distance / period)


def _in_time_units(stream: Stream, text: str) -> float:
    found = re.fullmatch(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", text.lower())
    try:
        number, word = float(found[1] if found else ""), found[2] if found else ""
    except ValueError:
        raise ValueError(f"season must be a period, not {text!r}. {WITH_UNIT}") from None
    if not word:
        return number
    if not (given := unit_called(word)):
        raise ValueError(f"season {text!r} has an unknown unit; use s, min, h, d, w, mo or y")
    if not (own := time_unit(stream)):
        raise ValueError(
            f"season {text!r} has a unit, but the time column {stream.time_name!r} names none. "
            "Give the period as a plain number, in that column's unit"
        )
    return round(number * UNITS[given][0] / UNITS[own][0], 9)
