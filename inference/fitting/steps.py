"""Pairs of consecutive samples: the data of the ``difference`` and ``log`` estimators."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inference.fitting.model import Model
from inference.sampling import covariate_values, gap_notes
from inference.sampling import steps as step_rows
from inference.stats.instruments import Instrumented
from inference.stats.intervals import Influence, Uncertainty, uncertainty
from inference.stats.least_squares import Array, Mask
from inference.stream import Stream

# Each instrument also fits a little of the noise, so only a long series can afford many.
STEPS_PER_INSTRUMENT = 5
MOST_INSTRUMENTS = 30


@dataclass(frozen=True, eq=False)
class Steps:
    """One row for each step between complete samples; see `inference.sampling`.

    Attributes:
        before: The abundances at the first sample.
        after: The abundances at the second.
        earlier: The abundances one sample before the first, or at the first if there is none.
        durations: The time between the two.
        drivers: The mean covariates and season between the two.
        notes: What was left out, in sentences for the user.
    """

    before: Array
    after: Array
    earlier: Array
    durations: Array
    drivers: Array
    notes: tuple[str, ...]

    @classmethod
    def of(cls, stream: Stream, model: Model) -> "Steps":
        """The steps of a stream."""
        before, after = step_rows(stream)
        notes = gap_notes(len(stream.pairs()[0]) - len(before))
        earlier = np.where(np.roll(after, 1) == before, np.roll(before, 1), before)
        covariates = covariate_values(stream)
        start, stop = stream.time[before], stream.time[after]
        means = model.covariates_between(covariates[before], covariates[after], 0.5)
        drivers = model.drivers(start, stop, means)
        counts = stream.abundances
        return cls(counts[before], counts[after], counts[earlier], stop - start, drivers, notes)

    def __len__(self) -> int:
        return len(self.durations)

    @cached_property
    def sources(self) -> Array:
        """`per_capita` at the middle of each step."""
        return self.per_capita((self.before + self.after) / 2)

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


def sampling_errors(stream: Stream, model: Model, equations: Equations) -> Uncertainty:
    """The terms' uncertainty, from a function that gives a species' usable steps and equations."""
    return uncertainty(_influences(Steps.of(stream, model), model, equations), model.free)


def _influences(steps: Steps, model: Model, equations: Equations) -> Iterator[Influence]:
    for index in range(len(model.species)):
        usable, problem = equations(steps, model, index)
        if usable.any() and (found := problem.influence()) is not None:
            terms = np.zeros_like(model.free)
            terms[index] = model.free[index]
            contributions = np.zeros((len(steps), terms.sum()))
            contributions[usable] = found[1]
            yield Influence(terms, found[0], contributions)
