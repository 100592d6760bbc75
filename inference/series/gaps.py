"""Which rows follow which: steps, gaps, runs of rows to simulate along, and rows to hold out.

A *step* joins consecutive samples of a replicate. A *long gap* is a step so much longer than the
others that anything may have happened in it, such as a winter between two summers of counts. The
long gaps cut a replicate into *stretches*, and nothing is differenced or simulated from one
stretch to the next. So does a *restart*: a step in which a species is recorded as removed
altogether, or as introduced.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from inference.columns import REPLICATE
from inference.showing.remarks import Note
from inference.stats.least_squares import Mask
from inference.stream import Rows, Stream
from inference.words import counted

LONG_GAP = 5  # times the usual step; the two ends say little about the time between them
NEIGHBOURS = 3  # steps to each side; the fewest whose median ignores a second gap
ROUNDING = 1e-9  # of a time that is printed to ten figures
YEAR = 365.25  # days

SHORT_REPLICATE = 8  # rows; with none so long, cutting their ends would leave little to learn


def sampled(stream: Stream) -> Mask:
    """The rows with an abundance. The others hold only covariates, if anything."""
    return np.asarray(~np.isnan(stream.abundances).all(axis=1))


def usual_interval(stream: Stream) -> float:
    """The median time between the samples of a replicate; NaN if no replicate has two."""
    before, after = pairs(stream, sampled(stream))
    return float(np.median(stream.time[after] - stream.time[before])) if len(before) else np.nan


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


def restarts(stream: Stream) -> Mask:
    """The rows whose removals leave none of a species, or whose additions bring in the first."""
    if not stream.has_interventions:
        return np.zeros(len(stream), dtype=bool)
    counts, net = pd.DataFrame(stream.abundances).groupby(stream.replicate), stream.net_additions
    before, after = np.roll(counts.ffill().to_numpy(), 1, axis=0), counts.bfill().to_numpy()
    emptied = (net < 0) & (before > 0) & (after == 0)
    founded = (net > 0) & (before == 0) & (after > 0)
    return np.asarray((emptied | founded).any(axis=1))


def pairs(stream: Stream, usable: Mask | None = None) -> tuple[Rows, Rows]:
    """``(before, after)`` of a replicate's consecutive ``usable`` rows; by default the complete."""
    if usable is None:
        return stream.pairs()
    rows = np.flatnonzero(usable)
    same = np.diff(stream.replicate[rows]) == 0
    return rows[:-1][same], rows[1:][same]


def steps(stream: Stream, usable: Mask | None = None) -> tuple[Rows, Rows]:
    """The `pairs` without the long gaps and the restarts."""
    before, after = pairs(stream, usable)
    kept = ~long_gaps(stream, before, after)
    if stream.has_interventions:
        so_far = restarts(stream).cumsum()
        kept &= so_far[before] == so_far[after]
    return before[kept], after[kept]


def stretches(stream: Stream) -> tuple[slice, ...]:
    """The rows of each replicate, cut at its long gaps and its restarts."""
    joined = (np.diff(stream.replicate) == 0) & ~restarts(stream)[1:]
    before, after = pairs(stream, sampled(stream))
    long = long_gaps(stream, before, after)
    for first, last in zip(before[long], after[long], strict=True):
        joined[first:last] = False
    edges = [0, *(np.flatnonzero(~joined) + 1).tolist(), len(stream)]
    return tuple(slice(start, stop) for start, stop in pairwise(edges))


def fresh_starts(stream: Stream, usual: float) -> Mask:
    """The rows that open a stretch, for a method that forecasts: no later sample decides it.

    A gap is long beside the ``usual`` step, which the method has learned, and the steps before it.
    So where samples go from daily to weekly, the first two weeks are gaps.
    """
    opens = np.append(True, np.diff(stream.replicate) != 0) | restarts(stream)
    before, after = pairs(stream, sampled(stream))
    durations, rows = stream.time[after] - stream.time[before], np.arange(len(stream))
    anchors = np.append(True, np.diff(stream.replicate) != 0) | sampled(stream)
    latest = np.append(0, np.maximum.accumulate(np.where(anchors, rows, 0))[:-1])
    shrunk = (stream.time - stream.time[latest]) / (LONG_GAP + 1e-6)
    for row in np.flatnonzero((shrunk > usual) & ~opens):
        done = np.searchsorted(after, row)
        near = slice(max(done - NEIGHBOURS, 0), done)
        earlier = durations[near][stream.replicate[after[near]] == stream.replicate[row]]
        opens[row] = not len(earlier) or shrunk[row] > np.median(earlier)
    return np.asarray(opens)


def gap_count(stream: Stream, usable: Mask | None = None) -> int:
    """How many of the `pairs` are long gaps."""
    return int(long_gaps(stream, *pairs(stream, usable)).sum())


def gap_notes(count: int) -> tuple[Note, ...]:
    """What to tell the user of this many long gaps."""
    note = f"Left out {counted(count, 'step')} over {LONG_GAP} times the median length."
    return (Note("long-gaps", note),) if count else ()


def cut_at(stream: Stream, times: Sequence[float]) -> Stream:
    """The same rows, with a new replicate from the first sample at or after each of the times."""
    if not len(times):
        return stream
    # A time that was printed and typed in again may have been rounded up.
    cuts = np.sort(times) - ROUNDING * np.abs(np.sort(times))
    passed = np.diff(np.searchsorted(cuts, stream.time, side="right")) > 0
    table = stream.to_frame()
    table[REPLICATE] = np.append(0, np.cumsum(passed | (np.diff(stream.replicate) > 0)))
    return stream.with_rows(table)


def check_cuts(stream: Stream, times: Sequence[float]) -> None:
    """Refuse a cut that would do nothing."""
    first, last = stream.time.min(), stream.time.max()
    for time in times:
        if not first < time - ROUNDING * abs(time) <= last:
            raise ValueError(f"cannot cut at {time:g}: the times run from {first:g} to {last:g}")


def last_rows(stream: Stream, share: float, *, whole_replicates: bool = False) -> Mask:
    """The last ``share`` of the rows of each replicate, which may be none; never its first row.

    Rows after the last count, which hold only covariates, are no part of the share. With
    ``whole_replicates``, three or more replicates that are all short give their last ones instead.
    """
    if not 0 < share < 1:
        raise ValueError(f"hold_out must be a share between 0 and 1, as 0.25 is, not {share}")
    held = np.zeros(len(stream), dtype=bool)
    series = [span for span in stream.spans if span.stop - span.start > 1]
    short = all(span.stop - span.start < SHORT_REPLICATE for span in series)
    if whole_replicates and short and len(series) > 2:
        for span in series[-max(round(share * len(series)), 1) :]:
            held[span.start + 1 : span.stop] = True
        return held
    counted = sampled(stream)
    for span in series:
        rows = np.flatnonzero(counted[span]).max(initial=0) + 1
        held[span][rows - min(round(share * rows), rows - 1) : rows] = True
    return held


def held_out_rows(stream: Stream, hold_out: float) -> Mask:
    """The `last_rows` that a user asks to hold out. A share that gives none is refused."""
    if not (held := last_rows(stream, hold_out)).any():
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
