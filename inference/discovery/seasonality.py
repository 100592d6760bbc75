"""A plain period that the times do not explain, so that only the user can say if it is a season."""

import numpy as np
from scipy import fft

from inference.discovery.series import Series
from inference.sampling import time_unit, usual_interval
from inference.sampling.gaps import YEAR
from inference.stats.least_squares import residualise
from inference.stream import Array, Stream

# A year in days, weeks, fortnights, months, quarters and years; and a day in hours.
CALENDAR = (YEAR, 52, 26, 12, 4, 1, 24)
# A plain season holds this share of the variance of the more seasonal half of the species.
LEAST_SHARE = 0.2
# A season keeps its phase, and a population's own cycle drifts. So a season's peak in the
# periodogram is this many times its neighbours, over at least this many turns. A period that is
# not in the calendar needs more of both.
IN_CALENDAR, ELSEWHERE = (6, 2.9), (40, 6)
NEIGHBOURS = np.array([-2, -1, 1, 2])
MOST_BINS = 2**20


def plain_season(stream: Stream, series: Series) -> float | None:
    """The period of a season that the covariates leave in the stream's series, if one is plain."""
    step, time = usual_interval(stream), series.calendar - series.calendar.min()
    span, rows = time.max() + step, len(time)
    design = np.column_stack([np.ones(rows), time / span, series.covariates[0]])
    logs = residualise(series.logs[0], design) / (series.logs[0].std(axis=0) + 1e-9)

    def share(frequency: float) -> float:
        shares = 2 * np.abs(np.exp(2j * np.pi * frequency * time) @ logs / rows) ** 2
        return float(np.sort(shares)[len(shares) // 2 :].mean())

    def is_plain(period: float, sharpness: float, turns: float) -> bool:
        if not 2.9 * step <= period <= span / turns or (held := share(1 / period)) < LEAST_SHARE:
            return False
        return held >= sharpness * np.mean([share(each) for each in 1 / period + NEIGHBOURS / span])

    # Where the unit is known, `choose_season` has judged the year and the day already.
    for period in () if time_unit(stream) else CALENDAR:
        if is_plain(period, *IN_CALENDAR):
            return period
    period = _strongest_period(time / step, logs) * step
    return float(f"{period:.3g}") if is_plain(period, *ELSEWHERE) else None


def _strongest_period(steps: Array, logs: Array) -> float:
    """Where the species' summed periodogram peaks, in steps; infinite if it is too long to take."""
    if (size := fft.next_fast_len(16 * int(steps.max() + 1), real=True)) > MOST_BINS:
        return np.inf
    bins = steps.round().astype(int)
    power = sum(np.abs(fft.rfft(np.bincount(bins, column), size)) ** 2 for column in logs.T)
    return size / max(int(np.argmax(power)), 1)
