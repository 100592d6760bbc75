"""The score of any forecast on rows that it has not seen, beside its rivals'."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from inference.stats.least_squares import Mask
from inference.stream import Array

FORECAST = "forecast"
# Skill is judged against these. The other rivals have dynamics, so to equal them can be skill.
SIMPLE = ("no_change", "mean", "recent_mean")
# Skill is an error below a rival's by this share, and by more than luck gives: `LUCK` / √samples.
LEAST_GAIN = 0.05
LUCK = 0.6
ROUNDING = 1e-9  # in logs; a whole count on the edge of its band stays inside once scaled by effort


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
