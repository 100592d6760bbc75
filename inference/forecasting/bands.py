"""The prediction band around any forecast, from the variance of its log abundances."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from inference.series.calendar import time_text
from inference.series.seasons import unseen_season
from inference.showing.remarks import Caveat
from inference.stats import poisson_lognormal
from inference.stats.intervals import critical_value
from inference.stream import Array, Stream

WIDEST = math.log(1e6)  # to each side; any wider says no more, and may overflow
UNTRIED_VARIANCE = 1.0  # of a log abundance one step ahead, if no trial could score that

MOST_WIDENING = 10  # the factor by which each edge of a band moves out, ...
FAR = 0.25  # ... this share of the period from the nearest counted time of the season


def half_width(variance: Array, dof: Array, level: float) -> Array:
    """How far a band reaches to each side, in logs, by Student's t."""
    return np.minimum(critical_value(level, dof) * np.sqrt(variance), WIDEST)


def lognormal_band(
    median: Array, width: Array, zero_below: Array | float, floor: Array | float = 0.0
) -> tuple[Array, Array]:
    """The lower and upper edges.

    Args:
        median: The forecast.
        width: The `half_width`.
        zero_below: The detection limit. A lower edge that falls to it becomes zero.
        floor: The upper edge is taken from here if the median is lower, so that a forecast of
            zero still has a band.
    """
    lower = median * np.exp(-width)
    return np.where(lower <= zero_below, 0, lower), np.maximum(median, floor) * np.exp(width)


def count_band(
    centre: Array, median: Array, width: Array, effort: Array | float, level: float
) -> tuple[Array, Array]:
    """Whole counts at this effort, scaled back to the usual one. The band reaches the ``centre``.

    The counts are Poisson about a lognormal abundance with this ``median`` and `half_width`.
    """
    with np.errstate(divide="ignore"):
        logs = np.log(np.nan_to_num(median * effort))
    sd = np.nan_to_num(width) / critical_value(level, np.inf)
    lower, upper = poisson_lognormal.interval(level, logs, sd)
    expected = centre * effort
    return np.minimum(lower, expected // 1) / effort, np.maximum(upper, np.ceil(expected)) / effort


def rising_with_lead(variance: Array, trials: Array) -> Array:
    """Variances that never fall with the lead, and go on at their recent slope where untried.

    Isotonic regression makes them rise. A running maximum would keep every unlucky lead.

    Args:
        variance: The mean squared errors of past forecasts, shape ``(leads, species)``.
        trials: How many forecasts stand behind each.
    """
    from scipy.optimize import isotonic_regression

    rising, tried = np.pad(variance, ((1, 0), (0, 0))), np.asarray(trials.any(axis=1))
    for own in rising[1:].T if tried.any() else ():
        own[tried] = isotonic_regression(own[tried], weights=trials[tried].sum(axis=1)).x
    for lead in range(1, len(rising)):
        last, half = lead - 1, (lead - 1) // 2
        if tried[last]:
            rising[lead] = np.maximum(rising[lead], rising[last])
        elif last:
            rising[lead] = rising[last] + (rising[last] - rising[half]) / (last - half)
        else:
            rising[lead] = UNTRIED_VARIANCE
    return rising[1:]


def widened(table: pd.DataFrame, stream: Stream, season: float | None, whole: bool) -> pd.DataFrame:
    """A forecast's table with wider bands in a part of the season that was never counted.

    No model has been tested there. The edges stay ``whole`` numbers if they were.
    """
    distance = unseen_season(stream, season, table["time"].to_numpy())
    factor = MOST_WIDENING ** np.minimum(distance / FAR, 1)
    lower, upper = table["lower"] / factor, table["upper"] * factor
    if whole:
        lower = lower.mask(distance > 0, lower // 1)
        upper = upper.mask(distance > 0, np.ceil(upper))
    return table.assign(lower=lower, upper=upper)


def off_season(table: pd.DataFrame, stream: Stream, season: float | None) -> Iterator[Caveat]:
    """Which of a forecast's times have `widened` bands."""
    times = np.unique(table["time"])
    if len(unseen := times[unseen_season(stream, season, times) > 0]):
        ends = dict.fromkeys(time_text(stream, time) for time in unseen[[0, -1]])
        yield Caveat(
            "off-season",
            f"A part of the season was never counted, and it holds {len(unseen):,} of the times "
            f"forecast ({' to '.join(ends)}). The values there are guesses, and their bands have "
            f"been widened, by up to {MOST_WIDENING} times.",
        )
