"""Scoring forecasts on the end of a stream, which their fit has not seen."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.fitting import Fit
from inference.fitting.fitter import fit_model
from inference.fitting.simulation import Course
from inference.forecasting.fit_variance import floor
from inference.forecasting.projection import Forecast, project, run_from
from inference.forecasting.scoring import coverage, log_error
from inference.forecasting.tables import check_size
from inference.notebook import as_html
from inference.plots.view import Replicates, Species
from inference.priors import Priors
from inference.progress import Advance, part, reported_to
from inference.series.abundances import latest_abundances, relative_effort
from inference.series.gaps import Segments, cut_at, held_out_rows
from inference.topology import Topology
from inference.words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MODEL = "fitted model"
COLUMNS = {MODEL: "forecast", "no interactions": "no_interactions", "no change": "no_change"}


@dataclass(frozen=True, eq=False)
class Backtest:
    """How well a model forecasts time that was held out.

    Attributes:
        forecast: From the model fitted to the earlier rows. Its table also has the columns
            ``observed``, ``no_interactions`` and ``no_change``.
        scores: A row for each ``forecaster``. Its ``error`` is the root mean square error of the
            log abundances (0.1 is about 10%): infinite if it ``diverged``, and NaN if it could
            not be fitted.
        coverage: The share of the held-out abundances inside the band.
        horizon: The most steps that a forecast ran before it started again from the data.
    """

    forecast: Forecast
    scores: pd.DataFrame
    coverage: float
    horizon: int

    @property
    def summary(self) -> str:
        """The verdict, in plain words."""
        if self.forecast.diverged:
            return f"On held-out time the model fails. {self.forecast.problem}"
        errors = self.scores.set_index("forecaster")["error"].dropna()
        own = errors.pop(MODEL)
        verdicts = " and ".join(
            f"{'beats' if own < error else 'does not beat'} “{name}” "
            f"({f'{error:.3g}' if np.isfinite(error) else 'diverged'})"
            for name, error in errors.items()
        )
        return (
            f"On held-out time, up to {counted(self.horizon, 'step')} ahead, the model's error in "
            f"log abundance is {own:.3g}. It {verdicts}. Its {self.forecast.level:.0%} band "
            f"holds {self.coverage:.0%} of the samples."
        )

    def plot(
        self, species: Species = None, replicates: Replicates = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The three forecasts over the held-out samples; the arguments are `Fit.plot`'s."""
        return self.forecast.plot(species, replicates, ax=ax)

    def _repr_html_(self) -> str:
        return as_html([self.summary, *self.forecast.notes], self.scores)

    def __str__(self) -> str:
        return "\n".join([self.summary, *self.forecast.notes])


def backtest(
    fit: Fit,
    *,
    hold_out: float = 0.25,
    horizon: int = 20,
    level: float = 0.95,
    progress: Advance | None = None,
) -> Backtest:
    """Fit the same model again without the end of each replicate, and forecast that end.

    Two rivals forecast it too: "no change", and "no interactions", in which each species grows
    logistically, fitted by the same method with the same covariates, season and immigration.

    Args:
        fit: Gives the stream, the model and the method. Its terms are not used.
        hold_out: The share of each replicate's rows to hold out.
        horizon: A forecast starts again from the data after this many steps.
        level: The share of samples that the band should hold.
        progress: Called with each gain in the percentage done.
    """
    stream, model, estimator = fit.stream, fit.model, fit.estimator
    held = held_out_rows(stream, hold_out)
    check_size("horizon", horizon, int(held.sum()) * len(fit.species))
    past = stream.take(np.flatnonzero(~held))
    self_limited = Priors(signs={(name, name): -1 for name in fit.species})
    unlinked = replace(model, topology=Topology(()), priors=self_limited)
    with reported_to(progress):
        with part(0, 0.5):
            trained = fit_model(past, model, estimator)
        if np.isnan(trained.growth).any():
            raise ValueError(f"hold_out {hold_out:g} leaves too little to fit. {trained.problem}")
        with part(0.5, 1):
            alone = fit_model(past, unlinked, estimator)

    segments = Segments.covering(cut_at(stream, model.cuts), horizon, held)
    course, first = Course.along(stream, segments, trained.ceiling), segments.rows[0]
    starts = latest_abundances(stream)[first]
    made = project(
        trained,
        stream,
        first,
        course,
        level,
        ["It takes the held-out removals and additions as known."] * stream.has_interventions,
        relative_effort(stream)[segments.rows],
        observed=np.where(np.isnan(starts), np.nan, stream.abundances[segments.rows]),
        no_interactions=run_from(alone, stream, first, course),
        no_change=np.broadcast_to(starts, (len(segments.rows), *starts.shape)),
    )
    if made.table["observed"].isna().all():
        raise ValueError(f"the rows that hold_out {hold_out:g} keeps back hold no abundance")

    least = np.resize(floor(trained), len(made.table))  # The species take turns down the table.
    values = made.table.loc[:, "forecast":"no_change"].clip(lower=least, axis=0)
    observed = values["observed"].to_numpy()
    errors = {
        name: float(log_error(np.log(values[column].to_numpy()), np.log(observed)))
        for name, column in COLUMNS.items()
    }
    if np.isnan(alone.growth).any():
        errors["no interactions"] = np.nan
    scores = pd.DataFrame({"forecaster": [*errors], "error": [*errors.values()]})
    return Backtest(
        forecast=made,
        scores=scores.assign(diverged=np.isinf(scores["error"])),
        coverage=float(coverage(values["lower"].to_numpy(), values["upper"].to_numpy(), observed)),
        horizon=len(segments.rows) - 1,
    )
