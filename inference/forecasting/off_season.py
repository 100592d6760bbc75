"""Forecasts for a part of the season that was never counted, such as a summer survey's winter.

No model has been tested there, so their bands say too little.
"""

import numpy as np
import pandas as pd

from inference.series.calendar import time_text
from inference.series.seasons import unseen_season
from inference.stream import Stream

WIDEST = 10  # the factor by which each edge of a band moves out, ...
FAR = 0.25  # ... this share of the period from the nearest counted time of the season


def widened(table: pd.DataFrame, stream: Stream, season: float | None, whole: bool) -> pd.DataFrame:
    """A forecast's table with wider bands there, which stay ``whole`` numbers if they were."""
    distance = unseen_season(stream, season, table["time"].to_numpy())
    factor = WIDEST ** np.minimum(distance / FAR, 1)
    lower, upper = table["lower"] / factor, table["upper"] * factor
    if whole:
        lower, upper = (
            lower.mask(distance > 0, lower // 1),
            upper.mask(distance > 0, np.ceil(upper)),
        )
    return table.assign(lower=lower, upper=upper)


def off_season_notes(table: pd.DataFrame, stream: Stream, season: float | None) -> tuple[str, ...]:
    """Which of a forecast's times lie there."""
    times = np.unique(table["time"])
    if not len(unseen := times[unseen_season(stream, season, times) > 0]):
        return ()
    ends = dict.fromkeys(time_text(stream, time) for time in unseen[[0, -1]])
    return (
        f"A part of the season was never counted, and it holds {len(unseen):,} of the times "
        f"forecast ({' to '.join(ends)}). The values there are guesses, and their bands have been "
        f"widened, by up to {WIDEST} times.",
    )
