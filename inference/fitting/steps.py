"""Steps between samples: the data of the regression estimators, and of the checks on any fit."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inference.fitting.copies import copy_notes, counted_once
from inference.fitting.model import ModelSpec
from inference.series.abundances import (
    aligned,
    alignment_notes,
    covariate_values,
    interpolated,
    needs_alignment,
    removal_offsets,
)
from inference.series.gaps import cut_at, gap_count, gap_notes, pairs
from inference.series.gaps import steps as step_rows
from inference.showing.remarks import Note
from inference.stats.intervals import Influence, Uncertainty, uncertainty
from inference.stats.least_squares import Array, Instrumented, Mask
from inference.stream import Rows, Stream

# Each instrument also fits a little of the noise, so only a long series can afford many.
STEPS_PER_INSTRUMENT = 5
MOST_INSTRUMENTS = 30


@dataclass(frozen=True, eq=False)
class Steps:
    """One row for each step between samples; see `inference.series.gaps`.

    Attributes:
        rows: The stream's rows ``(before, after)``.
        before: The abundances at the first sample.
        after: The abundances at the second.
        during: The mean abundances between the two.
        earlier: The abundances one sample before the first, or at the first if there is none.
        durations: The time between the two.
        drivers: The mean covariates and season between the two.
        added: The individuals recorded as added between the two, less those removed.
        offsets: What these did to the log abundances; see `inference.series.abundances`.
        gaps: How many long gaps were left out.
    """

    rows: tuple[Rows, Rows]
    before: Array
    after: Array
    during: Array
    earlier: Array
    durations: Array
    drivers: Array
    added: Array
    offsets: Array
    gaps: int

    @classmethod
    def of(cls, stream: Stream, model: ModelSpec, ends: Mask | None = None) -> "Steps":
        """The steps between the complete rows of a stream, or between those that are ``ends``."""
        before, after = rows = step_rows(stream, ends)
        earlier = np.where(np.roll(after, 1) == before, np.roll(before, 1), before)
        counts, start, stop = stream.abundances, stream.time[before], stream.time[after]
        covariates = covariate_values(stream)
        between = model.covariates_between(covariates[:-1], covariates[1:], 0.5)
        if ends is None:
            during = (counts[before] + counts[after]) / 2
        else:
            filled = interpolated(stream, counts)
            during = _means(stream, (filled[:-1] + filled[1:]) / 2, before, after)
        added = offsets = np.broadcast_to(0.0, during.shape)
        if stream.has_interventions:
            totals = np.cumsum([stream.net_additions, removal_offsets(stream)], axis=1)
            added, offsets = totals[:, after] - totals[:, before]
        all_kept = len(pairs(stream, ends)[0]) == len(before)
        return cls(
            rows=rows,
            before=counts[before],
            after=counts[after],
            during=during,
            earlier=counts[earlier],
            durations=stop - start,
            drivers=model.drivers(start, stop, _means(stream, between, before, after)),
            added=added,
            offsets=offsets,
            gaps=0 if all_kept else gap_count(stream, ends),
        )

    def __len__(self) -> int:
        return len(self.durations)

    @cached_property
    def sources(self) -> Array:
        """`per_capita` over each step."""
        return self.per_capita(self.during)

    def per_capita(self, abundances: Array) -> Array:
        """What multiplies each term of the per-capita growth at these abundances."""
        return np.column_stack([np.ones(len(self)), abundances, self.drivers])

    def change(self, index: int) -> Array:
        """A species' own change in each step: without what was removed or added."""
        return self.after[:, index] - self.before[:, index] - self.added[:, index]

    def log_change(self, index: int, present: Mask) -> Array:
        """The same for its log abundance, in some of the steps in which it is `present`."""
        ratio = self.after[present, index] / self.before[present, index]
        return np.log(ratio) - self.offsets[present, index]

    def present(self, index: int) -> Mask:
        """The steps in which a species is above zero at both ends."""
        return (self.before[:, index] > 0) & (self.after[:, index] > 0)


def prepared(stream: Stream, model: ModelSpec) -> Stream:
    """The same rows as an estimator gets them: cut, and with held covariates carried forward."""
    if not (model.cuts or model.hold_covariates):
        return stream
    table, held = stream.to_frame(), list(model.hold_covariates)
    table[held] = table.groupby(stream.replicate)[held].ffill()
    table[list(stream.covariates)] = covariate_values(stream.with_rows(table))
    return cut_at(stream.with_rows(table), model.cuts)


def without(stream: Stream, cells: Mask) -> Stream:
    """The same rows with these cells empty."""
    if not cells.any():
        return stream
    emptied = copy.copy(stream)
    emptied.abundances = np.where(cells, np.nan, stream.abundances)
    return emptied


def species_steps(stream: Stream, model: ModelSpec) -> list[Steps]:
    """Each species' steps. They run between its own counts, so no change is ever interpolated."""
    if not needs_alignment(stream):
        return [Steps.of(stream, model)] * len(model.species)
    whole = aligned(stream)
    complete = ~np.isnan(whole.abundances).any(axis=1)
    return [Steps.of(whole, model, complete & ~np.isnan(own)) for own in stream.abundances.T]


def step_notes(stream: Stream, steps: list[Steps]) -> list[Note]:
    """What these steps leave out of the stream, and what they fill in."""
    gaps = max(steps, key=len).gaps
    return [*gap_notes(gaps), *alignment_notes(stream), *copy_notes(stream)]


def _means(stream: Stream, between: Array, before: Rows, after: Rows) -> Array:
    """Each step's mean over time, from the means ``between`` all neighbouring rows."""
    if (after - before == 1).all():
        return between[before]
    areas = np.pad(between * np.diff(stream.time)[:, None], ((0, 1), (0, 0)))
    sums = np.add.reduceat(areas, np.column_stack([before, after]).ravel())[::2]
    return sums / (stream.time[after] - stream.time[before])[:, None]


def instrumented(
    free: Mask, response: Array, *, design: Array, at_start: Array, earlier: Array
) -> Instrumented:
    """One species' equations in its free terms, from designs that hold every term.

    Species without a term still help to predict those with one, where there are steps to spare.
    """
    helpers = free | (len(free) <= min(len(response) / STEPS_PER_INSTRUMENT, MOST_INSTRUMENTS))
    return Instrumented(design[:, free], response, at_start[:, free], earlier[:, helpers])


Equations = Callable[[Steps, ModelSpec, int], tuple[Mask, Instrumented]]


def sampling_errors(stream: Stream, model: ModelSpec, equations: Equations) -> Uncertainty:
    """The terms' uncertainty, from a function that gives a species' usable steps and equations."""
    return uncertainty(_influences(stream, model, equations), model.free)


def _influences(stream: Stream, model: ModelSpec, equations: Equations) -> Iterator[Influence]:
    for index, steps in enumerate(species_steps(stream, model)):
        usable, problem = equations(steps, model, index)
        if usable.any() and (found := problem.influence()) is not None:
            terms = np.zeros_like(model.free)
            terms[index] = model.free[index]
            contributions = np.zeros((len(steps), terms.sum()))
            contributions[usable] = found[1]
            yield Influence(terms, found[0], counted_once(contributions, stream, steps.rows[1]))
