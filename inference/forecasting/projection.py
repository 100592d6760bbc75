"""Forecasts from a fit: its equations, run on from the data."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.fitting import Fit
from inference.fitting.estimate import DIVERGENCE
from inference.fitting.simulation import Course
from inference.forecasting.fit_variance import fit_band
from inference.forecasting.off_season import off_season_notes, widened
from inference.forecasting.origins import Covariates, Future, stale_notes
from inference.forecasting.tables import check_size, forecast_table, table_text
from inference.notebook import as_html
from inference.plots.view import Replicates, Species, View
from inference.series.abundances import covariate_values, latest_abundances, removal_offsets
from inference.series.calendar import time_text
from inference.showing.tables import shown_table
from inference.stream import Array, Rows, Stream

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LONGEST_RUN_UP = 50  # rows; by then a missing species follows the others more than its last count


@dataclass(frozen=True, eq=False)
class Forecast:
    """Abundances expected after the end of the data.

    Attributes:
        fit: The equations that were run.
        table: A row for each time and species: ``replicate`` (its place in the stream, from 0),
            ``origin`` (the time at which the run started), ``time``, ``species``, ``forecast``,
            ``lower`` and ``upper``. Where the stream has them, ``replicate_name``, ``date`` and
            ``origin_date`` follow. The band of a fit to whole counts is whole numbers, for a
            sample of the usual effort. The values are NaN from where a run diverges.
        level: The share of future samples that the band should hold.
        problem: Where the forecast diverges, in a sentence; otherwise empty.
        notes: What it assumes, in sentences.
    """

    fit: Fit
    table: pd.DataFrame
    level: float
    problem: str
    notes: tuple[str, ...]

    @property
    def diverged(self) -> bool:
        """Whether a run passed 100 times the largest abundance fitted."""
        return bool(self.problem)

    def plot(
        self, species: Species = None, replicates: Replicates = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The end of the data, then the forecast and its band; the arguments are `Fit.plot`'s."""
        from inference.plots.forecasts import plot_forecast

        title = "Forecasts of held-out time" if "observed" in self.table else "Forecast"
        title += ": DIVERGED" if self.diverged else ""
        view = View(species, replicates, ax)
        return plot_forecast(self.fit.stream, self.table, self.level, title, view)

    def __str__(self) -> str:
        return "\n".join([*self._lines(), table_text(self.table)])

    def _repr_html_(self) -> str:
        return as_html(self._lines(), shown_table(self.table))

    def _lines(self) -> list[str]:
        title = f"Forecast with {self.level:.0%} bands{': DIVERGED' if self.diverged else ''}"
        return [title, *filter(None, [self.problem]), *self.notes]


def forecast(
    fit: Fit,
    steps: int,
    *,
    covariates: Covariates | None = None,
    level: float = 0.95,
) -> Forecast:
    """Run a fit on from the last abundances of each replicate.

    Recorded removals and additions are assumed to go on at their recent rate per individual.

    Args:
        fit: The equations, which know the stream that they were fitted to.
        steps: How many samples ahead, at the stream's median interval.
        covariates: The future of each covariate: one value, or one for each step; or, beside a
            ``time`` column, one for each of those times. A covariate that is left out follows the
            stream's rows after its last count, and then stays at its last value.
        level: The share of future samples that the band should hold.
    """
    if not isinstance(fit, Fit):
        raise TypeError("forecast takes a Fit; to forecast straight from data, use forecast_stream")
    stream = fit.stream
    check_size("steps", steps, steps * len(stream.spans) * len(fit.species))
    if np.isnan(fit.growth).any():
        raise ValueError(f"the fit has no equations to forecast with: {fit.problem}")
    future = Future.of(stream, steps, covariates)
    notes = future.covariate_notes(stream, np.ones_like(future.foreseen))
    notes += stale_notes(stream, future.origins, "taken as absent there")
    notes += future.removal_notes(stream)
    course = Course(future.times, future.covariates, fit.ceiling, future.offsets)
    made = project(fit, stream, future.origins, course, level, notes)
    model = fit.model
    return replace(
        made,
        table=widened(made.table, stream, model.season, whole=model.counts),
        notes=(*made.notes, *off_season_notes(made.table, stream, model.season)),
    )


def project(
    fit: Fit,
    stream: Stream,
    origins: Rows,
    course: Course,
    level: float,
    notes: list[str],
    effort: Array | float = 1.0,
    **beside: Array,
) -> Forecast:
    """Run the fit from these rows of a stream.

    ``effort`` is that of each coming sample over the usual one. ``beside`` holds more columns. Both
    are shaped as the run.
    """
    centre = run_from(fit, stream, origins, course)
    lower, upper = fit_band(fit, stream, origins, course, centre, level, effort)
    columns = {"forecast": centre, "lower": lower, "upper": upper} | beside
    table = forecast_table(
        stream,
        stream.replicate[origins],
        course.times[0],
        course.times.T,
        np.diff(course.times, axis=0, prepend=course.times[:1]).T > 0,
        {name: values.swapaxes(0, 1) for name, values in columns.items()},
    )
    invalid = [] if fit.valid else [f"The fit is not valid: {fit.problem}"]
    return Forecast(fit, table, level, _divergence(table, stream), (*invalid, *notes))


def run_from(fit: Fit, stream: Stream, origins: Rows, course: Course) -> Array:
    """The abundances along a course that starts at these rows; NaN from where a run diverges."""
    if not (states := fit.estimate.states):
        return fit.run(_starting_abundances(fit, stream, origins), course)
    logs, _ = states.predict(
        stream, origins, course.times, course.covariates, offsets=course.offsets
    )
    bounded = np.logical_and.accumulate((logs <= np.log(course.ceiling)).all(-1, keepdims=True))
    return np.exp(np.where(bounded, logs, np.nan))


def _starting_abundances(fit: Fit, stream: Stream, origins: Rows) -> Array:
    """The counts at these rows. A missing one is run on from its last, along the others' counts."""
    latest, firsts = latest_abundances(stream), np.array([span.start for span in stream.spans])
    if not np.isnan(stream.abundances[origins]).any():
        return latest[origins]
    rows = np.maximum(
        origins + np.arange(-LONGEST_RUN_UP, 1)[:, None], firsts[stream.replicate[origins]]
    )
    state, conditions = latest[rows[0]], covariate_values(stream)
    offsets, ceiling = removal_offsets(stream), fit.ceiling
    for pair in map(np.array, pairwise(rows)):
        course = Course(stream.time[pair], conditions[pair], ceiling, offsets[pair[1:]])
        moved = fit.run(state, course)[1]
        counts = stream.abundances[pair[1]]
        state = np.where(np.isnan(counts), np.where(np.isnan(moved + state), state, moved), counts)
    return state


def _divergence(table: pd.DataFrame, stream: Stream) -> str:
    lost = table[table["forecast"].isna()]
    if lost.empty:
        return ""
    runs, failed = (len(rows[["replicate", "origin"]].drop_duplicates()) for rows in (table, lost))
    which = f" in {failed} of its {runs} runs" if runs > 1 else ""
    return (
        f"The forecast diverges{which}: by {time_text(stream, lost['time'].min())} an abundance "
        f"passes {DIVERGENCE} times the largest that was fitted. A run has no values from there on."
    )
