"""Births and deaths as counted and as a GLV predicts them, and the relative error between them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from inference.series.abundances import aligned
from inference.series.gaps import steps
from inference.stats.least_squares import Mask
from inference.stream import Array, Rows, Stream
from odes import GLV

RATES = ("births", "deaths")


@dataclass(frozen=True, eq=False)
class EventRates:
    """The births and deaths of each step of a stream.

    Attributes:
        rows: The row of the `aligned` stream at which each step ends.
        replicate: Its replicate.
        time: When it ends.
        durations: How long it lasts.
        starts: The abundances at its start, shape ``(steps, species)``.
        midpoints: The abundances halfway through it.
        observed: Births and deaths, shape ``(2, steps, species)``; NaN where not counted.
    """

    rows: Rows
    replicate: Rows
    time: Array
    durations: Array
    starts: Array
    midpoints: Array
    observed: Array

    @classmethod
    def of(cls, stream: Stream) -> "EventRates":
        """The events of a row that lacks an abundance join the next step."""
        whole = stream = aligned(stream)
        rows = np.flatnonzero(~np.isnan(whole.abundances).any(axis=1))
        if 0 < len(rows) < len(whole):
            stream = whole.take(rows)
        before, after = steps(stream)
        return cls(
            rows=rows[after],
            replicate=whole.replicate[rows[after]],
            time=stream.time[after],
            durations=stream.time[after] - stream.time[before],
            starts=stream.abundances[before],
            midpoints=(stream.abundances[before] + stream.abundances[after]) / 2,
            observed=np.array([stream.events(rate)[after] for rate in RATES]),
        )

    def take(self, kept: Mask) -> "EventRates":
        """Some of the steps."""
        parts = {name: values[kept] for name, values in vars(self).items() if name != "observed"}
        return EventRates(**parts, observed=self.observed[:, kept])

    def predicted(
        self, glv: GLV, plants: Collection[str], self_terms_in: str | None = None
    ) -> Array:
        """What a GLV expects in place of ``observed``."""
        return as_rates(self.summed_terms(glv, plants, self_terms_in))

    def summed_terms(
        self, glv: GLV, plants: Collection[str], self_terms_in: str | None = None
    ) -> Array:
        """The sums of the terms of births and deaths, which McWilliams scores even if negative."""
        terms = np.array(glv.rate_terms(plants, self_terms_in))
        per_capita = terms[:, None, :, 0] + self.midpoints @ terms[..., 1:].transpose(0, 2, 1)
        return np.asarray(per_capita * self.midpoints * self.durations[:, None])


def as_rates(sums: Array) -> Array:
    """Births and deaths that are never negative, from the sums of their terms.

    Births below zero are losses, so they count as deaths; and the reverse. That keeps births minus
    deaths, which is all that abundances show.
    """
    return np.maximum(sums, 0) + np.maximum(-sums[::-1], 0)


def counted_events(stream: Stream) -> Mask:
    """Which births (row 0) and deaths (row 1) have counts, a column for each species."""
    return np.array([~np.isnan(stream.events(rate)).all(axis=0) for rate in RATES])


def relative_error(observed: Array, predicted: Array, axis: int = 0) -> Array:
    """``mean(|observed - predicted| / observed)`` along the axis of the steps.

    Steps with no observed event are left out. With none left, the error is NaN.
    """
    counted = observed > 0
    errors = np.where(counted, np.abs(observed - predicted) / np.where(counted, observed, 1), 0)
    with np.errstate(invalid="ignore"):
        return errors.sum(axis=axis) / counted.sum(axis=axis)
