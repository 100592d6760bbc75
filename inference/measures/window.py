"""Which part of a stream is measured, and what that part hides."""

from collections.abc import Iterator, Sequence

import numpy as np

from inference.columns import INTERVENTIONS
from inference.measures.averages import Array, mean, ratio, variation
from inference.showing.remarks import Caveat
from inference.stream import Stream

# Variability, links and strengths all grow with the window, so it must not depend on what happens
# in a run. A large web has the published one. A small web cycles as a whole, over several hundred
# steps, and needs more.
RUN_WINDOW, LARGE_WEB, SMALL_WEB_SHARE = 200, 20, 0.25
FEWEST_REPEATS = 10  # Removals or additions in fewer rows are not one lasting intervention.
# A shift is a Bray–Curtis distance above this, and this many times the scatter on its calmer side.
SHIFT, SHIFT_OVER_SCATTER, FEWEST_ROWS = 0.15, 3, 12
HIDDEN_VARIATION = 2  # times that of the window


def run_start(end: float, *earliest: float, species: int) -> float:
    """The time after which a run is measured. ``earliest`` are those that it may not precede."""
    longer = 0 if species >= LARGE_WEB else int(SMALL_WEB_SHARE * end)
    return max(end - max(RUN_WINDOW, longer), *earliest)


def is_run(stream: Stream) -> bool:
    """Whether it counts births and deaths in every step, as a simulation does."""
    steps = np.diff(stream.time)[np.diff(stream.replicate) == 0]
    return stream.has_events and stream.epoch is None and bool((steps == 1).all())


def counted_changes(stream: Stream) -> list[float]:
    """The times at which one replicate's removals and additions begin and end."""
    changes = set()
    for event in INTERVENTIONS if stream.has_interventions else ():
        for counts in stream.events(event)[1:].T:
            if len(rows := np.flatnonzero(counts > 0)):
                lasts = len(rows) >= FEWEST_REPEATS and (
                    len(counts) - rows[-1] <= 2 * np.diff(rows).max()
                )
                changes |= {rows[0]} if lasts else {rows[0], rows[-1]}
    return stream.time[sorted(changes)].tolist()


def window_caveats(stream: Stream, start: float, changes: Sequence[float]) -> Iterator[Caveat]:
    """Why one replicate's part after ``start`` may not be one state of the community."""
    window = stream.abundances[stream.time >= start]
    if any(change > start for change in changes):
        yield Caveat(
            "intervention-in-window",
            "An intervention lies within the part that is measured, so the states before and after "
            "it are mixed. Leave out the earlier one with --discard.",
        )
    elif _shifts(window):
        yield Caveat(
            "shifting",
            "The community differs between the first and the last third of the part that is "
            "measured. So a trend or a slow cycle counts as variability, and the means depend on "
            "where --discard lets that part begin.",
        )


def run_caveats(stream: Stream, start: float, changes: Sequence[float]) -> Iterator[Caveat]:
    """What is lost by measuring only the end of a run."""
    change, end = max([stream.time[0], *changes]), stream.time[-1]
    if start - change < RUN_WINDOW:
        yield Caveat(
            "unsettled",
            f"The part that is measured begins less than {RUN_WINDOW} steps after "
            f"{'an intervention' if changes else 'the start'}, so the community may not have "
            "settled. A longer run would tell.",
        )
        return
    half = (change + end) // 2
    short, long = (stream.abundances[stream.time > at] for at in (start, half))
    calmer = mean(variation(long)) > HIDDEN_VARIATION * mean(variation(short))
    if calmer or _distance(mean(short), mean(long)) > SHIFT:
        yield Caveat(
            "slow-cycles",
            "The populations change too slowly for the part that is measured to show their "
            "long-run means and variability. For those, leave out only the "
            "transient, with --discard.",
        )


def _shifts(abundances: Array) -> bool:
    if len(abundances) < FEWEST_ROWS:
        return False
    first, _, last = np.array_split(abundances, 3)
    scatter = min(float(mean(_distance(part, mean(part)))) for part in (first, last))
    return bool(_distance(mean(first), mean(last)) > max(SHIFT, SHIFT_OVER_SCATTER * scatter))


def _distance(one: Array, other: Array) -> Array:
    return ratio(np.nansum(abs(one - other), axis=-1), np.nansum(one + other, axis=-1))
