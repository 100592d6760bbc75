"""The sizes of what was counted, which free a fit of units and of the order of the columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inference.series.abundances import zero_shares
from inference.series.gaps import usual_interval
from inference.stats.poisson_lognormal import ZERO
from inference.stream import Array, Rows, Stream

WHOLE_STEP = 0.15  # a time this near a whole number of steps is one, as February is a month
LEAST_SPREAD = 1e-3  # of logs; stands in for that of a constant


@dataclass(frozen=True, eq=False)
class Scales:
    """A value for each species. A fit keeps them, so later rows are read as its own were.

    Attributes:
        step: The usual time between samples, and one step of a discrete form.
        missed: The share of a resident's counts that are zero.
        limit: The log abundance that a zero lies below.
        centre: The mean of the logs.
        spread: Their standard deviation.
        jump: Their root mean square change from one count to the next.
        highest: The largest of them.
    """

    step: float
    missed: Array
    limit: Array
    centre: Array
    spread: Array
    jump: Array
    highest: Array

    @classmethod
    def of(cls, stream: Stream, limits: Array | None = None, *, counts: bool = False) -> "Scales":
        """The scales of a stream that has at least one step.

        Args:
            stream: What was counted.
            limits: The detection limits that the user knows; 0 for the others.
            counts: Whether the numbers are individuals.
        """
        intervals = np.diff(stream.time)[np.diff(stream.replicate) == 0]
        usual = intervals[np.abs(intervals / usual_interval(stream) - 1) < WHOLE_STEP]
        step = usual.mean() if len(usual) else np.quantile(intervals, 0.5, method="lower")
        if limits is None or counts:
            limits = np.full(len(stream.species), ZERO * counts)
        sizes = [
            _sizes(column, stream.replicate, limit)
            for column, limit in zip(stream.abundances.T, limits, strict=True)
        ]
        return cls(float(step), zero_shares(stream), *map(np.array, zip(*sizes, strict=True)))

    @cached_property
    def order(self) -> Rows:
        """The species in an order that neither their columns nor their units decide.

        The filter and the search are approximate, so their results depend a little on an order.
        """
        return np.lexsort((self.jump.round(9), self.spread.round(9)))

    def logs(self, abundances: Array) -> Array:
        """Logarithms, with a zero at its limit."""
        return np.log(np.where(abundances == 0, np.exp(self.limit), abundances))


def _sizes(abundance: Array, replicate: Rows, limit: float) -> tuple[float, ...]:
    counted, positive = ~np.isnan(abundance), abundance[abundance > 0]
    if not len(positive):
        return 0.0, 0.0, 1.0, 1.0, 0.0
    if not limit:
        # A least value that recurs is one individual, and a zero is what rounds to less than one.
        least = positive.min()
        limit = least / 2 if (positive == least).sum() > 1 else least
    logs = np.log(np.where(abundance > 0, abundance, limit)[counted])
    changes = np.diff(logs)[np.diff(replicate[counted]) == 0]
    spread, jump = logs.std(), np.sqrt(np.square(changes).sum() / max(len(changes), 1))
    return np.log(limit), logs.mean(), *np.maximum([spread, jump], LEAST_SPREAD), logs.max()
