"""Pairs of consecutive samples: the data of the ``difference`` and ``log`` estimators."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from inference.fitting.gaps import covariate_values
from inference.fitting.instruments import Instrumented
from inference.fitting.intervals import Influence
from inference.fitting.model import Model
from inference.stats.least_squares import Array, Mask
from inference.stream import Stream

STEPS_PER_INSTRUMENT = 5
MOST_INSTRUMENTS = 30


@dataclass(frozen=True, eq=False)
class Steps:
    """One row for each pair of consecutive complete samples within a replicate.

    Attributes:
        before: The abundances at the first sample.
        after: The abundances at the second.
        earlier: The abundances one sample before the first, or at the first if there is none.
        durations: The time between the two.
        drivers: The mean covariates and season between the two.
    """

    before: Array
    after: Array
    earlier: Array
    durations: Array
    drivers: Array

    @classmethod
    def of(cls, stream: Stream, model: Model) -> "Steps":
        """The steps of a stream."""
        before, after = stream.pairs()
        earlier = np.where(np.roll(after, 1) == before, np.roll(before, 1), before)
        covariates = covariate_values(stream)
        start, stop = stream.time[before], stream.time[after]
        drivers = model.drivers(start, stop, (covariates[before] + covariates[after]) / 2)
        counts = stream.abundances
        return cls(counts[before], counts[after], counts[earlier], stop - start, drivers)

    def __len__(self) -> int:
        return len(self.durations)

    def per_capita(self, abundances: Array) -> Array:
        """What multiplies each term of the per-capita growth at these abundances."""
        return np.column_stack([np.ones(len(self)), abundances, self.drivers])


def instrumented(
    free: Mask, response: Array, *, design: Array, at_start: Array, earlier: Array
) -> Instrumented:
    """One species' equations in its free terms, from designs that hold every term.

    Species without a term still help to predict those with one, where there are steps to spare.
    """
    helpers = free | (len(free) <= min(len(response) / STEPS_PER_INSTRUMENT, MOST_INSTRUMENTS))
    return Instrumented(design[:, free], response, at_start[:, free], earlier[:, helpers])


Equations = Callable[[Steps, Model, int], tuple[Mask, Instrumented]]


def influences(stream: Stream, model: Model, equations: Equations) -> Iterator[Influence]:
    """Each species' influence, from a function that gives its usable steps and their equations."""
    steps = Steps.of(stream, model)
    for index in range(len(model.species)):
        usable, problem = equations(steps, model, index)
        if usable.any() and (found := problem.influence()) is not None:
            terms = np.zeros_like(model.free)
            terms[index] = model.free[index]
            contributions = np.zeros((len(steps), terms.sum()))
            contributions[usable] = found[1]
            yield Influence(terms, found[0], contributions)
