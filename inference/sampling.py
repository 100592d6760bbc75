"""The rules of sampling that every method shares: gaps, steps, segments and hold-outs.

A *step* joins consecutive samples of a replicate. A *long gap* is a step so much longer than the
others that anything may have happened in it, such as a winter between two summers of counts. The
long gaps cut a replicate into *stretches*, and nothing is differenced or simulated from one
stretch to the next.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream

LONG_GAP = 5  # times the usual step; the two ends say little about the time between them
NEIGHBOURS = 3  # steps to each side; the fewest whose median ignores a second gap


def usual_interval(stream: Stream) -> float:
    """The median time between the rows of a replicate; NaN if no replicate has two."""
    intervals = np.diff(stream.time)[np.diff(stream.replicate) == 0]
    return float(np.median(intervals)) if len(intervals) else np.nan


def long_gaps(stream: Stream, before: Rows, after: Rows) -> Mask:
    """Which of these consecutive steps are long, beside both the median step and their neighbours.

    So a survey that goes from daily to weekly samples has no gap.
    """
    durations, replicate = stream.time[after] - stream.time[before], stream.replicate[before]
    if not len(durations):
        return np.zeros(0, dtype=bool)
    # The margin keeps rounding, and so the unit of time, from deciding a step of just this length.
    shrunk = durations / (LONG_GAP + 1e-6)
    long = shrunk > np.median(durations)
    for side in (-1, 1) if long.any() else ():
        places = np.flatnonzero(long)[:, None]
        near = places + side * np.arange(1, NEIGHBOURS + 1)
        inside = near.clip(0, len(long) - 1)
        absent = (near != inside) | (replicate[inside] != replicate[places])
        local = np.ma.median(np.ma.array(durations[inside], mask=absent), axis=1)
        long[long] = shrunk[long] > np.ma.filled(local, 0)
    return long


def steps(stream: Stream) -> tuple[Rows, Rows]:
    """The rows ``(before, after)`` of consecutive complete samples, without the long gaps."""
    before, after = stream.pairs()
    short = ~long_gaps(stream, before, after)
    return before[short], after[short]


def stretches(stream: Stream) -> tuple[slice, ...]:
    """The rows of each replicate, cut at its long gaps."""
    joined = np.diff(stream.replicate) == 0
    before = np.flatnonzero(joined)
    joined[before] = ~long_gaps(stream, before, before + 1)
    edges = [0, *(np.flatnonzero(~joined) + 1).tolist(), len(stream)]
    return tuple(slice(start, stop) for start, stop in pairwise(edges))


def gap_notes(count: int) -> tuple[str, ...]:
    """What to tell the user of this many long gaps."""
    note = f"Left out {count} step(s) over {LONG_GAP} times the median length."
    return (note,) if count else ()


def held_out_rows(stream: Stream, hold_out: float) -> Mask:
    """The last share ``hold_out`` of the rows of each replicate; never its first row."""
    if not 0 < hold_out < 1:
        raise ValueError(f"hold_out must be a share between 0 and 1, as 0.25 is, not {hold_out}")
    held = np.zeros(len(stream), dtype=bool)
    for span in stream.spans:
        rows = span.stop - span.start
        held[span.stop - min(round(hold_out * rows), rows - 1) : span.stop] = True
    if not held.any():
        raise ValueError(f"hold_out {hold_out:g} is less than one row of any replicate")
    return held


@dataclass(frozen=True, eq=False)
class Segments:
    """Runs of consecutive rows to simulate along, each within one stretch.

    Attributes:
        rows: Shape ``(points, segments)``. A shorter segment repeats its last row.
    """

    rows: Rows

    @classmethod
    def starting_at(cls, stream: Stream, starts: Rows, steps: int) -> "Segments":
        """From each start, the next ``steps`` rows of its stretch, or as many as there are."""
        lasts = np.array([stretch.stop - 1 for stretch in stretches(stream)])
        ends = lasts[np.searchsorted(lasts, starts)]
        steps = min(steps, (ends - starts).max(initial=0))
        rows = np.minimum(starts + np.arange(steps + 1)[:, None], ends)
        return cls(rows[:, starts < ends])

    @classmethod
    def covering(cls, stream: Stream, steps: int, rows: Mask | None = None) -> "Segments":
        """Pieces that each start where the last one ended, and reach these rows; by default all."""
        reached = np.ones(len(stream), dtype=bool) if rows is None else rows
        starts = [
            stretch.start + np.flatnonzero(reached[stretch][1:])[::steps]
            for stretch in stretches(stream)
        ]
        return cls.starting_at(stream, np.concatenate(starts), steps)

    def __len__(self) -> int:
        return self.rows.shape[1]

    @property
    def ahead(self) -> Mask:
        """Which points are neither a start nor a repeat."""
        return np.diff(self.rows, axis=0, prepend=self.rows[:1]) > 0

    def at_most(self, count: int) -> "Segments":
        """No more than ``count`` of them, evenly spread."""
        kept = np.linspace(0, len(self) - 1, min(count, len(self))).round().astype(np.intp)
        return Segments(self.rows[:, kept])


def interpolated(stream: Stream, values: Array) -> Array:
    """``values`` with each NaN on the line between its neighbours in time, or held at an end.

    A column with no value in a whole replicate stays NaN there.
    """
    if not np.isnan(values).any():
        return values
    filled = values.copy()
    # Only a stretch with no value of its own takes them from across a gap.
    for span in (*stretches(stream), *stream.spans):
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


def latest_abundances(stream: Stream) -> Array:
    """Each row's abundances, with a missing one taken from the last row that had it."""
    return np.asarray(pd.DataFrame(stream.abundances).groupby(stream.replicate).ffill())


def mean_abundances(stream: Stream) -> Array:
    """Each species' mean abundance, or 0 if it was never counted."""
    return np.asarray(np.ma.masked_invalid(stream.abundances).mean(axis=0).filled(0))


def largest_abundances(stream: Stream) -> Array:
    """Each species' largest abundance, or 1 if it has none above zero."""
    largest = np.nan_to_num(stream.abundances).max(axis=0)
    return np.where(largest > 0, largest, 1.0)
