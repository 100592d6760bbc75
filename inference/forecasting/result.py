"""What a forecast returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.fitting import Fit
from inference.fitting.estimate import DIVERGENCE
from inference.fitting.simulation import Course
from inference.forecasting.projection import band
from inference.sampling import Segments
from inference.stream import Array, Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

        return plot_forecast(self)

    def __str__(self) -> str:
        title = f"Forecast with {self.level:.0%} bands{': DIVERGED' if self.diverged else ''}"
        table = self.table.drop(columns="origin").assign(
            time=self.table["time"].map("{:.8g}".format)
        )
        rows = table.to_string(index=False, max_rows=40, na_rep="–", float_format="{:.5g}".format)
        return "\n".join(filter(None, [title, self.problem, *self.notes, rows]))


def project(
    fit: Fit, starts: Array, replicates: Rows, course: Course, level: float, *notes: str
) -> Forecast:
    """Run the fit along a course, and lay the result out as a table."""
    if np.isnan(fit.growth).any():
        raise ValueError(f"the fit has no equations to forecast with: {fit.problem}")
    centre = fit._workings.run(starts, course)
    lower, upper = band(fit, starts, course, centre, level)
    runs, points = (np.diff(course.times, axis=0, prepend=course.times[:1]) > 0).T.nonzero()
    count = len(fit.species)
    table = pd.DataFrame(
        {
            "replicate": replicates[runs].repeat(count),
            "origin": course.times[0, runs].repeat(count),
            "time": course.times[points, runs].repeat(count),
            "species": list(fit.species) * len(runs),
            "forecast": centre[points, runs].ravel(),
            "lower": lower[points, runs].ravel(),
            "upper": upper[points, runs].ravel(),
        }
    )
    if not fit.valid:
        notes = (f"The fit is not valid: {fit.problem}", *notes)
    return Forecast(fit, table, level, _divergence(table), notes)


def in_table_order(segments: Segments, values: Array) -> Array:
    """Values of shape ``(points, runs, species)`` as a column of `Forecast.table`."""
    return values.transpose(1, 0, 2)[segments.ahead.T].ravel()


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
