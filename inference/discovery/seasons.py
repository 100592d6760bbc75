"""The terms that allow for a season of a given period."""

import numpy as np

from inference.discovery.series import Series
from inference.sampling.seasonality import supported_terms
from inference.stream import Array


def season_terms(series: Series, period: float, step: float) -> Array:
    """`Series.season`, with zeros for what a survey does not support. ``step`` is the usual one."""
    rows = np.flatnonzero(np.diff(series.first) == 0)
    terms, used = supported_terms(
        series.calendar, rows, series.logs, series.covariates, period, step
    )
    return (terms * used[:, None])[:, :, : 1 + used[:, 1:].sum(axis=1).max()]
