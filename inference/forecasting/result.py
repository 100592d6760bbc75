"""What `forecast_stream`, `forecast` and `backtest` return, and its score on held-out time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from inference.fitting import Fit
from inference.fitting.model import Observation
from inference.forecasting.members import RIVALS
from inference.plots.view import Replicates, Species, View
from inference.showing.remarks import Remark
from inference.showing.result import Result
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream
from inference.words import counted, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORECAST = "forecast"
# Skill is judged against these. The other rivals have dynamics, so to equal them can be skill.
SIMPLE = ("no_change", "mean", "recent_mean")
# Skill is an error below a rival's by this share, and by more than luck gives: `LUCK` / √samples.
LEAST_GAIN = 0.05
LUCK = 0.6
ROUNDING = 1e-9  # in logs; a whole count on the edge of its band stays inside once scaled by effort

# Each forecaster's name, by its column.
FORECASTERS = {FORECAST: "fitted model", "no_interactions": "no interactions", **RIVALS}


@dataclass(frozen=True, eq=False)
class HoldOut:
    """Forecasts of held-out time. An error is the root mean square error of the log abundances.

    Attributes:
        table: Every forecast, with what was observed and what the rivals said.
        losses: A row for each sample that was scored, indexed by its species and its steps ahead.
            It has each forecaster's squared error, and as ``coverage`` whether the band held.
    """

    table: pd.DataFrame
    losses: pd.DataFrame

    @classmethod
    def of(
        cls, table: pd.DataFrame, logs: Mapping[str, Array], observed: Array, covered: Mask
    ) -> "HoldOut":
        """Score each forecaster's logs where those ``observed`` are not NaN.

        The arrays have shape ``(runs, steps, species)``. A missing forecast has an infinite error.
        """
        scored = ~np.isnan(observed)
        _, steps, species = scored.nonzero()
        squares = {
            name: np.nan_to_num((own - observed)[scored] ** 2, nan=np.inf, posinf=np.inf)
            for name, own in logs.items()
        }
        index = pd.MultiIndex.from_arrays([species, steps + 1], names=["species", "steps"])
        return cls(
            table, pd.DataFrame({**squares, "coverage": covered[scored]}, index, dtype=float)
        )

    @cached_property
    def overall(self) -> pd.Series:
        """Each forecaster's error, and the coverage."""
        means = self.losses.mean()
        return means.where(means.index == "coverage", means**0.5)

    @cached_property
    def by_step(self) -> pd.DataFrame:
        """The same, and the number of ``samples``, for each number of ``steps`` that was tested."""
        steps = self.losses.groupby("steps")
        means = steps.mean()
        return (means**0.5).assign(coverage=means["coverage"], samples=steps.size()).reset_index()

    def by_species(self, names: tuple[str, ...]) -> pd.DataFrame:
        """For each species: its `skilful_steps`, and its scores over all steps together."""
        rows = []
        for index, name in enumerate(names):
            own = HoldOut(self.table, self.losses[self.losses.index.isin([index], "species")])
            skill = {"species": name, "skilful_steps": skilful_steps(own.by_step)}
            rows.append({**skill, **own.overall, "samples": len(own.losses)})
        return pd.DataFrame(rows)


def within(lower: Array, upper: Array, observed: Array) -> Mask:
    """Which of the observed abundances lie inside a band."""
    slack = np.exp(ROUNDING)
    return np.asarray((lower <= observed * slack) & (observed <= upper * slack))


def skilful_steps(scores: pd.DataFrame) -> int:
    """The furthest step where it clearly beats the best `SIMPLE` rival, also on average."""
    best = np.min([scores[name] for name in SIMPLE], axis=0)
    gains = 1 - scores[FORECAST].to_numpy() / np.where(best > 0, best, np.nan)
    needed = np.maximum(LEAST_GAIN, LUCK / np.sqrt(scores["samples"].to_numpy()))
    surplus = np.nan_to_num(gains, neginf=-1) - needed
    skilful = (surplus > 0) & (surplus.cumsum() > 0)
    return int(np.max(scores["steps"].to_numpy()[skilful], initial=0))


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Abundances to come, and how such forecasts did on held-out time.

    That of `forecast` was not tested, and so has no scores. An error is the root mean square error
    of the log abundances, so 0.1 is about 10%.

    Attributes:
        stream: The data that it learned from.
        table: A row for each time and species: ``replicate`` (its place in the stream, from 0),
            ``origin`` (the time at which the run started), ``time``, ``species``, ``forecast`` (the
            median), ``lower`` and ``upper``. Where the stream has them, ``replicate_name``,
            ``date`` and ``origin_date`` follow. The values are NaN from where a fit's run diverges.
            That of `backtest` is `held_out`.
        level: The share of future samples that the band should hold.
        horizon: The most steps that a run has.
        season: The period that was given or chosen.
        observation: ``lognormal``; or ``counts``, whose band is whole numbers, for a sample of the
            usual effort.
        fit: The equations that were run; None from `forecast_stream`.
        weights: From `forecast_stream`: a row for each number of ``steps``, and each model's
            weight, averaged over species.
        quartiles: From `forecast_stream`: ``table`` with the band for half of the samples.
    """

    stream: Stream
    table: pd.DataFrame
    level: float
    horizon: int
    season: float | None
    observation: Observation
    remarks: tuple[Remark, ...]
    test: HoldOut | None = None
    fit: Fit | None = None
    weights: pd.DataFrame = field(default_factory=pd.DataFrame)
    quartiles: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"Forecast({listed(self.stream.species)}; {counted(self.horizon, 'step')})"

    @property
    def forecast(self) -> Self:
        """Itself, since a backtest is a forecast."""
        return self

    @property
    def problem(self) -> str:
        """Where a run diverges, in a sentence; otherwise empty."""
        return next((each for each in self.remarks if each.code == "diverged"), "")

    @property
    def diverged(self) -> bool:
        """Whether a run passed 100 times the largest abundance fitted."""
        return bool(self.problem)

    @property
    def valid(self) -> bool:
        """False for shares of a total, for a fit that is not valid, and if a run diverged."""
        return not (self.stream.shares or self.diverged) and (self.fit is None or self.fit.valid)

    @property
    def held_out(self) -> pd.DataFrame:
        """The forecasts behind the scores, with ``observed``, each rival's and the ``steps``."""
        return self._test.table

    @property
    def scores(self) -> pd.DataFrame:
        """The errors on held-out time.

        From `forecast_stream`, a row for each number of ``steps`` ahead: the error of the
        ``forecast``, ``no_change``, ``mar``, ``mean`` and ``recent_mean``; the band's ``coverage``;
        and the number of ``samples``. From `backtest`, whose runs are too few for that, a row for
        each ``forecaster``. Its ``error`` is infinite if it ``diverged``, and NaN if it could not
        be fitted.
        """
        if self.fit is None:
            return self._test.by_step
        errors = self._test.overall.drop("coverage").rename(FORECASTERS)
        scores = pd.DataFrame({"error": errors, "diverged": np.isinf(errors)})
        return scores.reset_index(names="forecaster")

    @cached_property
    def species_scores(self) -> pd.DataFrame:
        """A row for each ``species``: its own ``skilful_steps``, and its errors over all steps."""
        return self._test.by_species(self.stream.species)

    @property
    def skilful_steps(self) -> int:
        """How far ahead it clearly beat "no change" and both means when tested; 0 is no skill."""
        return skilful_steps(self._test.by_step)

    @property
    def coverage(self) -> float:
        """The share of the held-out samples inside the band."""
        return float(self._test.overall["coverage"])

    @property
    def title(self) -> str:
        """A heading, which says so if the forecast is not valid, diverged or has no skill."""
        if self.fit is not None:
            title = "Forecasts of held-out time" if self.test else "Forecast"
            return f"{title}: DIVERGED" if self.diverged else title
        if not self.valid:
            return "Forecast: NOT VALID (shares, not abundances)"
        return "Forecast" if self.skilful_steps else "Forecast: no skill on held-out time"

    @property
    def summary(self) -> str:
        """The verdict of the test on held-out time, in plain words."""
        errors = self._test.overall
        if self.diverged:
            return f"On held-out time the model fails. {self.problem}"
        against = [
            f"{f'{errors[column]:.3g}' if np.isfinite(errors[column]) else 'divergence'} for {name}"
            for column, name in self._rivals.items()
        ]
        scores = (
            f"Up to {counted(self._steps_tested, 'step')} ahead, its error in log abundance was "
            f"{errors[FORECAST]:.3g}, against {_series(against, 'and')}. "
            f"Its {self.level:.0%} band held {self.coverage:.0%} of the samples."
        )
        if self.fit is not None:
            return f"{self._ranking()} {scores}"
        own = self.species_scores
        lacking = own["species"][own["skilful_steps"] == 0]
        if self.skilful_steps and 0 < len(lacking) < len(own):
            scores += f" Taken singly, these species showed no clear skill: {listed(lacking)}."
        return f"{self._skill()} {scores}"

    @property
    def first_shown(self) -> int:
        """The replicate that a figure shows by default: one that diverges, if any does."""
        return int(self.table["replicate"][self.table[FORECAST].isna().idxmax()])

    def plot(
        self, species: Species = None, replicates: Replicates = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The end of the data, then the forecast and its band; the arguments are `Fit.plot`'s."""
        from inference.plots.fits import plot_forecast

        view = View(species, replicates, ax, self.first_shown)
        return plot_forecast(self.stream, self.table, self.quartiles, self.level, self.title, view)

    def plot_scores(self, *, ax: "Axes | None" = None) -> "Figure":
        """The errors on held-out time, by steps ahead."""
        from inference.plots.fits import plot_scores

        labels = {
            column: name.removeprefix("the ").strip("“”") for column, name in self._rivals.items()
        }
        errors = self._test.by_step.set_index("steps")[[FORECAST, *labels]]
        return plot_scores(errors.rename(columns=labels), ax)

    @property
    def _test(self) -> HoldOut:
        if self.test is None:
            raise AttributeError("this forecast was not tested; backtest(fit) scores its equations")
        return self.test

    @property
    def _steps_tested(self) -> int:
        return int(self._test.by_step["steps"].max())

    @property
    def _rivals(self) -> dict[str, str]:
        """Those that could be fitted, as a sentence names them, by their column."""
        mean = "seasonal mean" if self.season else "mean"
        names = {column: f"“{name}”" for column, name in FORECASTERS.items()}
        names |= {"mar": "MAR(1)", "mean": f"the {mean}", "recent_mean": f"the recent {mean}"}
        fitted = self._test.overall.drop([FORECAST, "coverage"]).dropna()
        return {column: names[column] for column in fitted.index}

    def _skill(self) -> str:
        simple = _series([self._rivals[column] for column in SIMPLE], "and")
        if not (steps := self.skilful_steps):
            return (
                "This forecast shows no skill: on held-out time it did not clearly beat the best "
                f"of {simple}. Read it only as a range of likely values."
            )
        if steps < self._steps_tested:
            return (
                f"On held-out time this forecast beat {simple} up to {counted(steps, 'step')} "
                "ahead. Further ahead it showed no clear skill."
            )
        return f"On held-out time this forecast beat {simple}."

    def _ranking(self) -> str:
        errors, rivals = self._test.overall, self._rivals
        beaten = [name for column, name in rivals.items() if errors[FORECAST] < errors[column]]
        others = [name for name in rivals.values() if name not in beaten]
        if not (beaten and others):
            return f"On held-out time the model beat {'every' if beaten else 'no'} simple rival."
        return (
            f"On held-out time the model beat {_series(beaten, 'and')}, "
            f"but not {_series(others, 'or')}."
        )


def _series(items: list[str], conjunction: str) -> str:
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last
