"""Forecasts from a fit: its equations, run on from the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inference.fitting import Fit
from inference.fitting.estimate import DIVERGENCE
from inference.fitting.simulation import Course
from inference.forecasting.bands import band
from inference.sampling import covariate_values, latest_abundances, usual_interval
from inference.stream import Array, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_STEPS = 10_000
MAX_VALUES = 500_000  # steps times runs times species


@dataclass(frozen=True, eq=False)
class Forecast:
    """Abundances expected after the end of the data.

    Attributes:
        fit: The equations that were run.
        table: A row for each time and species: ``replicate`` (its place in the stream, from 0),
            ``origin`` (the time at which the run started), ``time``, ``species``, ``forecast``,
            ``lower`` and ``upper``. The values are NaN from where a run diverges.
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

    def plot(self) -> "Figure":
        """The end of the data, then the forecast and its band."""
        from inference.plots.forecasts import plot_forecast

        title = "Forecasts of held-out time" if "observed" in self.table else "Forecast"
        title += ": DIVERGED" if self.diverged else ""
        return plot_forecast(self.fit._workings.stream, self.table, self.level, title)

    def __str__(self) -> str:
        title = f"Forecast with {self.level:.0%} bands{': DIVERGED' if self.diverged else ''}"
        table = self.table.drop(columns="origin").assign(
            time=self.table["time"].map("{:.8g}".format)
        )
        rows = table.to_string(index=False, max_rows=40, na_rep="–", float_format="{:.5g}".format)
        return "\n".join(filter(None, [title, self.problem, *self.notes, rows]))


def forecast(
    fit: Fit,
    steps: int,
    *,
    covariates: Mapping[str, ArrayLike] | None = None,
    level: float = 0.95,
) -> Forecast:
    """Run a fit on from the last abundances of each replicate.

    Args:
        fit: The equations, which know the stream that they were fitted to.
        steps: How many samples ahead, at the stream's median interval.
        covariates: The future of each covariate: one value, or one for each step. A covariate
            that is left out stays at its last value.
        level: The share of future samples that the band should hold.
    """
    stream = fit._workings.stream
    last = np.array([span.stop - 1 for span in stream.spans])
    check_size("steps", steps, steps * len(last) * len(fit.species))
    conditions = np.tile(covariate_values(stream)[last], (steps + 1, 1, 1))
    for name, values in (covariates or {}).items():
        if name not in stream.covariates:
            raise ValueError(f"unknown covariate {name!r}; the fit has {list(stream.covariates)}")
        future = np.asarray(values, dtype=float).ravel()
        if len(future) not in (1, steps) or not np.isfinite(future).all():
            raise ValueError(f"covariate {name!r} needs one finite value, or {steps} of them")
        conditions[1:, :, stream.covariates.index(name)] = future[:, None]
    held = [name for name in stream.covariates if name not in (covariates or {})]
    notes = [f"It holds {', '.join(held)} at the last value."] if held else []
    times = stream.time[last] + np.arange(steps + 1)[:, None] * usual_interval(stream)
    course = Course(times, conditions, fit._workings.ceiling)
    starts = latest_abundances(stream)[last]
    return project(fit, starts, stream.replicate[last], course, level, notes)


def check_size(name: str, steps: int, values: int) -> None:
    """Refuse a forecast of no length, or one past the limits."""
    if not 1 <= steps <= MAX_STEPS:
        raise ValueError(f"{name} must be from 1 to {MAX_STEPS:,}, not {steps}")
    if values > MAX_VALUES:
        raise ValueError(
            f"the forecast would hold {values:,} values (steps × replicates × species); "
            f"the limit is {MAX_VALUES:,}"
        )


def project(
    fit: Fit,
    starts: Array,
    replicates: Rows,
    course: Course,
    level: float,
    notes: list[str],
    **beside: Array,
) -> Forecast:
    """Run the fit along a course. ``beside`` holds more columns, in the shape of the run."""
    if np.isnan(fit.growth).any():
        raise ValueError(f"the fit has no equations to forecast with: {fit.problem}")
    centre = fit._workings.run(starts, course)
    lower, upper = band(fit, starts, course, centre, level)
    runs, points = (np.diff(course.times, axis=0, prepend=course.times[:1]) > 0).T.nonzero()
    count, values = len(fit.species), {"forecast": centre, "lower": lower, "upper": upper} | beside
    table = pd.DataFrame(
        {
            "replicate": replicates[runs].repeat(count),
            "origin": course.times[0, runs].repeat(count),
            "time": course.times[points, runs].repeat(count),
            "species": list(fit.species) * len(runs),
            **{name: column[points, runs].ravel() for name, column in values.items()},
        }
    )
    invalid = [] if fit.valid else [f"The fit is not valid: {fit.problem}"]
    return Forecast(fit, table, level, _divergence(table), (*invalid, *notes))


def _divergence(table: pd.DataFrame) -> str:
    lost = table[table["forecast"].isna()]
    if lost.empty:
        return ""
    runs, failed = (len(rows[["replicate", "origin"]].drop_duplicates()) for rows in (table, lost))
    which = f" in {failed} of its {runs} runs" if runs > 1 else ""
    return (
        f"The forecast diverges{which}: by time {lost['time'].min():g} an abundance passes "
        f"{DIVERGENCE} times the largest that was fitted. A run has no values from there on."
    )
