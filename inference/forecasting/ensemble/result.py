"""What `forecast_stream` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.fitting.model import Observation
from inference.forecasting.ensemble.members import REACH
from inference.forecasting.ensemble.scores import FORECAST, RIVALS, SIMPLE, overall, skilful_steps
from inference.forecasting.off_season import off_season_notes
from inference.forecasting.tables import table_text
from inference.notebook import as_html
from inference.plots.view import Replicates, Species, View
from inference.series.seasons import season_warnings
from inference.showing.flags import in_python
from inference.showing.remarks import Choice
from inference.showing.tables import shown_table
from inference.stream import Stream
from inference.words import counted, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FEW_ROWS = 10  # held out; with fewer, one odd sample can turn the verdict
NEAR_LIMIT = 0.8  # of `REACH`, which a mean of members only approaches
NARROW_BAND = 3  # times as many misses as the level allows, which chance seldom gives


@dataclass(frozen=True, eq=False)
class StreamForecast:
    """Abundances expected after the end of a stream, and how such forecasts did on its past.

    Attributes:
        stream: The data.
        table: A row for each time and species, with the columns of `Forecast.table`.
            ``forecast`` is the median. Every value is finite, and zero or more.
        level: The share of future samples that the band should hold.
        season: The period that was given or chosen.
        scores: A row for each number of ``steps`` ahead, on held-out time. It has the root mean
            square error of the log abundances (0.1 is about 10%) for the ``forecast``,
            ``no_change``, ``mar`` (MAR(1)), the seasonal or plain ``mean`` and the
            ``recent_mean``; the band's ``coverage``; and the number of ``samples``.
        held_out: The forecasts behind the scores: the columns of ``table``, ``observed``, the four
            rivals' and ``steps``.
        weights: A row for each number of ``steps``, and each model's weight, averaged over species.
        quartiles: ``table`` again, with the band that should hold half of the samples.
        notes: What it assumes, in sentences.
        species_scores: A row for each ``species``, with its own ``skilful_steps``, and the columns
            of ``scores`` over all steps together.
        observation: ``lognormal`` or ``counts``.
        chosen: What was decided for the options that were left out, and why.
    """

    stream: Stream = field(repr=False)
    table: pd.DataFrame
    level: float
    season: float | None
    scores: pd.DataFrame
    held_out: pd.DataFrame = field(repr=False)
    weights: pd.DataFrame
    quartiles: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]
    species_scores: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    observation: Observation = Observation.LOGNORMAL
    chosen: tuple[Choice, ...] = ()

    @property
    def valid(self) -> bool:
        """False if the numbers are shares of a total, which say nothing of abundances to come."""
        return not self.stream.shares

    @property
    def skilful_steps(self) -> int:
        """How far ahead it clearly beat "no change" and both means when tested; 0 is no skill."""
        return skilful_steps(self.scores)

    @property
    def coverage(self) -> float:
        """The share of the held-out samples inside the band."""
        return float(overall(self.scores)["coverage"])

    @property
    def summary(self) -> str:
        """The verdict, in plain words."""
        errors, skilful = overall(self.scores), self.skilful_steps
        tested = self.scores["steps"].max()
        names = {column: f"the {label}" for column, label in self._rivals.items()}
        names |= {"no_change": "“no change”", "mar": "MAR(1)"}
        simplest = "{}, {} and {}".format(*(names[column] for column in SIMPLE))
        *against, last = (f"{errors[column]:.3g} for {name}" for column, name in names.items())
        if not skilful:
            verdict = "This forecast shows no skill: on held-out time it did not clearly beat the "
            verdict += f"best of {simplest}. Read it only as a range of likely values."
        elif skilful < tested:
            verdict = f"On held-out time this forecast beat {simplest} up to "
            verdict += f"{counted(skilful, 'step')} ahead. Further ahead it showed no clear skill."
        else:
            verdict = f"On held-out time this forecast beat {simplest}."
        return (
            f"{verdict} Up to {counted(tested, 'step')} ahead, its error in log abundance was "
            f"{errors[FORECAST]:.3g}, against {', '.join(against)} and {last}. "
            f"Its {self.level:.0%} band held {self.coverage:.0%} of the samples.{self._by_species}"
        )

    @property
    def caveats(self) -> tuple[str, ...]:
        """What the test on held-out time leaves open, in sentences."""
        rows = len(self.held_out[["replicate", "time"]].drop_duplicates())
        tested, horizon = self.scores["steps"].max(), len(self.weights)
        caveats = {
            f"With {counted(rows, 'row')} held out, the scores are rough.": rows < FEW_ROWS,
            f"The held-out time tests only {tested} of the {horizon} steps.": tested < horizon,
            "The band missed many held-out samples: the community may be changing, and the band "
            "too narrow.": 1 - self.coverage > NARROW_BAND * (1 - self.level),
            f"The forecast is held within {REACH} times the range of the counts, and reaches that "
            "limit: a trend that went on would leave the band.": self._at_limit,
        }
        unseen = off_season_notes(self.table, self.stream, self.season)
        return (*unseen, *(sentence for sentence, holds in caveats.items() if holds))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why any result from this stream may be wrong."""
        return (*self.stream.warnings, *season_warnings(self.stream, self.season))

    def plot(
        self, species: Species = None, replicates: Replicates = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """The last data, then the median and its bands; the arguments are `Fit.plot`'s."""
        from inference.plots.forecasts import plot_fan

        tables = {self.level: self.table, 0.5: self.quartiles}
        return plot_fan(self.stream, tables, self.title, View(species, replicates, ax))

    def plot_scores(self, *, ax: "Axes | None" = None) -> "Figure":
        """The errors on held-out time, by steps ahead."""
        from inference.plots.forecasts import plot_scores

        errors = self.scores.set_index("steps")[[FORECAST, *self._rivals]]
        return plot_scores(errors.rename(columns=self._rivals), ax)

    @property
    def title(self) -> str:
        """A heading, which says so if the forecast is not valid or has no skill."""
        if not self.valid:
            return "Forecast: NOT VALID (shares, not abundances)"
        return "Forecast" if self.skilful_steps else "Forecast: no skill on held-out time"

    @property
    def _by_species(self) -> str:
        """Where the species do not all share the verdict, which ones differ."""
        others = [row.species for row in self.species_scores.itertuples() if not row.skilful_steps]
        if not (self.skilful_steps and 0 < len(others) < len(self.species_scores)):
            return ""
        return f" Taken singly, these species showed no clear skill: {listed(others)}."

    @property
    def _at_limit(self) -> bool:
        counts = pd.DataFrame(self.stream.abundances, columns=self.stream.species)
        medians = self.table.groupby("species")[FORECAST]
        beyond = np.fmax(medians.max() / counts.max(), counts.min() / medians.min())
        return bool((beyond[counts.max() > 0] > NEAR_LIMIT * REACH).any())

    @property
    def _rivals(self) -> dict[str, str]:
        mean = "seasonal mean" if self.season else "mean"
        return RIVALS | {"mean": mean, "recent_mean": f"recent {mean}"}

    def __str__(self) -> str:
        return "\n".join([*self._lines(), table_text(self.table)])

    def _repr_html_(self) -> str:
        return as_html(self._lines(), shown_table(self.table))

    def _lines(self) -> list[str]:
        chosen = (f"Chosen: {choice}" for choice in self.chosen)
        lines = [self.title, *self.warnings, self.summary, *self.caveats, *chosen, *self.notes]
        return list(map(in_python, lines))
