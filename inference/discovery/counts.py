"""The births and deaths of each step of a series, where they are counted well enough to use."""

from dataclasses import dataclass

import numpy as np

from inference.discovery.series import Series
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream

LEAST_EVENTFUL_STEPS = 10  # fewer steps with an event cannot show a coincidence
FEWEST_COUNTED_STEPS = 40
BALANCED = 0.99  # the share of steps in which a census loses nobody but its dead


class UncountedError(ValueError):
    """The births and deaths cannot be used. The message completes "…, because"."""


@dataclass(frozen=True, eq=False)
class Counts:
    """Each array is ``(steps, species)``, in the order of `Series.moves`, and NaN if unknown.

    Attributes:
        births: Of a species whose counts are not usable, all are NaN.
        deaths: Likewise.
        arrivals: The change in abundance that those two and any interventions leave. It is known
            only for a census, whose abundances are of the very individuals that are born and die.
        census: The abundance at the start of the step, likewise.
    """

    births: Array
    deaths: Array
    arrivals: Array
    census: Array

    @property
    def born(self) -> Mask:
        """The species whose births are used."""
        return np.isfinite(self.births).sum(axis=0) > 0

    @property
    def died(self) -> Mask:
        """The species whose deaths are used."""
        return np.isfinite(self.deaths).sum(axis=0) > 0


def has_counts(stream: Stream) -> bool:
    """Whether one species has counts of births and another has counts of deaths."""
    born, died = (np.isfinite(stream.events(each)).sum(axis=0) > 0 for each in ("births", "deaths"))
    return _paired(born, died)


def counts_of(stream: Stream, columns: Rows, series: Series) -> Counts:
    """The counts that go with the series of the species in ``columns``.

    It never reads the columns that say who ate whom.

    Raises:
        UncountedError: If they are too few, or no counts.
    """
    stream = stream.take(np.flatnonzero(~np.isnan(stream.abundances[:, columns]).all(axis=1)))
    ends, starts = (np.ix_(series.moves - back, columns) for back in (0, 1))
    births, deaths = stream.events("births")[ends], stream.events("deaths")[ends]
    before = stream.abundances[starts]
    arrivals = stream.abundances[ends] - before - births + deaths - stream.net_additions[ends]
    known = (~np.isnan(arrivals)).sum(axis=0)
    balanced = ((arrivals >= 0) & (arrivals % 1 == 0)).sum(axis=0) > BALANCED * known

    events = np.hstack([births, deaths])
    counted = (~np.isnan(events)).sum(axis=0)
    if counted.max() < FEWEST_COUNTED_STEPS:
        raise UncountedError(
            f"that takes {FEWEST_COUNTED_STEPS} steps with counts, and there are {counted.max()}"
        )
    usable = (counted >= FEWEST_COUNTED_STEPS) & ((events > 0).sum(axis=0) >= LEAST_EVENTFUL_STEPS)
    usable &= ~(events % 1 > 0).any(axis=0) & (np.fmax.reduce(events) > np.fmin.reduce(events))
    if not _paired(*np.split(usable, 2)):
        raise UncountedError(
            "that takes whole numbers of births of one species and of deaths of another, each "
            f"above zero in {LEAST_EVENTFUL_STEPS} rows or more"
        )
    births, deaths = np.split(np.where(usable, events, np.nan), 2, axis=1)
    return Counts(births, deaths, *np.where(balanced, [np.maximum(arrivals, 0), before], np.nan))


def _paired(born: Mask, died: Mask) -> bool:
    return bool((np.outer(born, died) & ~np.eye(len(born), dtype=bool)).any())
