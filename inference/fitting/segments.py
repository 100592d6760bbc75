"""Cutting a stream into the stretches over which a model is simulated."""

from dataclasses import dataclass

import numpy as np

from inference.fitting.gaps import covariate_values
from inference.fitting.simulation import Course
from inference.stats.least_squares import Array, Mask
from inference.stream import Rows, Stream


@dataclass(frozen=True, eq=False)
class Segments:
    """Stretches of rows, none of which crosses replicates.

    Attributes:
        rows: Shape ``(points, segments)``. A shorter segment repeats its last row.
    """

    rows: Rows

    @classmethod
    def starting_at(cls, stream: Stream, starts: Rows, steps: int) -> "Segments":
        """From each start, the next ``steps`` rows of its replicate, or as many as there are."""
        ends = np.array([span.stop - 1 for span in stream.spans])[stream.replicate[starts]]
        steps = min(steps, (ends - starts).max(initial=0))
        rows = np.minimum(starts + np.arange(steps + 1)[:, None], ends)
        return cls(rows[:, starts < ends])

    @classmethod
    def covering(cls, stream: Stream, steps: int) -> "Segments":
        """Every replicate in pieces, each of which starts where the last one ended."""
        starts = [np.arange(span.start, span.stop - 1, steps) for span in stream.spans]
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

    def course(self, stream: Stream, ceiling: Array) -> Course:
        """Their times and covariates."""
        return Course(stream.time[self.rows], covariate_values(stream)[self.rows], ceiling)


def largest_abundances(stream: Stream) -> Array:
    """Each species' largest abundance, or 1 if it has none above zero."""
    largest = np.nan_to_num(stream.abundances).max(axis=0)
    return np.where(largest > 0, largest, 1.0)
