"""Missing values and uneven sampling."""

import numpy as np

from inference.stream import Array, Stream


def usual_interval(stream: Stream) -> float:
    """The median time between the rows of a replicate; NaN if no replicate has two."""
    intervals = np.diff(stream.time)[np.diff(stream.replicate) == 0]
    return float(np.median(intervals)) if len(intervals) else np.nan


def interpolated(stream: Stream, values: Array) -> Array:
    """``values`` with each NaN on the line between its neighbours in time, or held at an end.

    A column with no value in a whole replicate stays NaN there.
    """
    if not np.isnan(values).any():
        return values
    filled = values.copy()
    for span in stream.spans:
        time = stream.time[span]
        for column in filled[span].T:
            known = ~np.isnan(column)
            if known.any():
                column[:] = np.interp(time, time[known], column[known])
    return filled


def covariate_values(stream: Stream) -> Array:
    """The covariates of every row, with missing ones interpolated."""
    values = interpolated(stream, stream.covariate_values)
    for name, unknown in zip(stream.covariates, np.isnan(values).T, strict=True):
        if unknown.any():
            raise ValueError(
                f"covariate {name!r} has no value in the replicate that starts at data row "
                f"{unknown.argmax() + 1}"
            )
    return values
