"""What a comparison returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from inference.comparing.candidates import disagreement
from inference.comparing.rates import RATES, Rates
from inference.comparing.scores import Score, equilibrium_error
from inference.discovery import Discovery
from inference.stream import Stream
from inference.topology import Topology

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RANKS = ["rank", "abundance_rank"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Candidate topologies, fitted and scored on one stream.

    Attributes:
        stream: All that was given.
        window: The steps that were fitted and scored.
        plants: The species whose growth counted as births.
        reference: The feeding web behind the baseline.
        scores: By candidate.
        baseline: By candidate, its score on the ODE baseline; empty if there is none.
        discovery: The web that the abundances alone support.
        notes: What limits the comparison, in sentences.
    """

    stream: Stream
    window: Stream
    plants: tuple[str, ...]
    reference: Topology
    scores: Mapping[str, Score]
    baseline: Mapping[str, Score]
    discovery: Discovery
    notes: tuple[str, ...]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each candidate, best first.

        ``rank`` is by ``max_re`` where births and deaths were counted, and otherwise equals
        ``abundance_rank``, which is by ``disagreement`` and then ``bic``. A candidate without a
        valid fit has no rank.
        """
        table = pd.DataFrame([self._row(name, score) for name, score in self.scores.items()])
        return ranked(table, by_rates=self.stream.has_events)

    @cached_property
    def rate_table(self) -> pd.DataFrame:
        """Each candidate's RE for each rate, beside its baseline and the steps left out."""
        skipped = (~(Rates.of(self.window).observed > 0)).sum(axis=1)
        rows = [
            {
                "candidate": name,
                "species": species,
                "rate": rate,
                "re": score.re[kind, index],
                "baseline_re": self.baseline[name].re[kind, index] if self.baseline else np.nan,
                "steps_left_out": skipped[kind, index],
            }
            for name, score in self.scores.items()
            for index, species in enumerate(self.stream.species)
            for kind, rate in enumerate(RATES)
        ]
        table = pd.DataFrame(rows)
        table.insert(5, "ratio", table["re"] / table["baseline_re"])
        return table

    def plot(self) -> "Figure":
        """The candidate webs, best first."""
        from inference.plots.comparison import plot_candidates

        webs = {
            f"{row.candidate}: {_standing(row)}": self.scores[row.candidate].links
            for row in self.table.itertuples()
        }
        return plot_candidates(self.stream.species, webs, self.reference.links)

    def plot_rates(self, names: Sequence[str]) -> "Figure":
        """The first replicate's counted births and deaths, and these candidates' predictions."""
        from inference.plots.comparison import plot_rates

        rates = Rates.of(self.window.replicates()[0])
        predictions = {
            name: rates.predicted(score.fit.glv, self.plants, score.candidate.self_terms_in)
            for name in names
            if (score := self.scores[name]).fit and score.valid
        }
        errors = {name: self.scores[name].re for name in predictions}
        return plot_rates(self.stream.species, rates.time, rates.observed, predictions, errors)

    def __str__(self) -> str:
        return str(self.table.to_string(index=False, float_format="{:.3g}".format))

    def _repr_html_(self) -> str:
        return str(self.table.to_html(index=False, float_format="{:.3g}".format))

    def _row(self, name: str, score: Score) -> dict[str, object]:
        baseline = self.baseline[name].max_re if self.baseline else np.nan
        fit = score.fit if score.valid else None
        # A searched candidate has seen the counts, so it has no rank from abundances alone.
        judged = fit is not None and score.candidate.best_stable is None
        return {
            "candidate": name,
            "link_count": len(score.links) if score.fit else score.candidate.best_stable,
            "status": score.status,
            "max_re": score.max_re,
            "baseline_max_re": baseline,
            "ratio": score.max_re / baseline if baseline else np.nan,
            "stable": fit.glv.is_stable() if fit else None,
            "feasible": fit.glv.is_feasible() if fit else None,
            "disagreement": disagreement(score.links, self.discovery) if judged else np.nan,
            "equilibrium_error": equilibrium_error(fit, self.stream).max() if fit else np.nan,
            "fit_error": fit.fit_error.mean() if fit else np.nan,
            "aic": fit.aic if fit else np.nan,
            "bic": fit.bic if fit else np.nan,
        }


def ranked(table: pd.DataFrame, *, by_rates: bool) -> pd.DataFrame:
    """The candidates' scores with their ranks in front, best first."""
    by_abundance = _places(table, ["disagreement", "bic"])
    rank = _places(table, ["max_re", "link_count"]) if by_rates else by_abundance
    table = table.assign(rank=rank, abundance_rank=by_abundance)[[*RANKS, *table.columns]]
    return table.sort_values("rank", kind="stable", ignore_index=True)


def _places(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Places by the keys in turn, shared on a tie; none where the first key is missing."""
    # Candidates that share a species' terms have one error, but for rounding.
    rounded = table[keys].dropna(subset=keys[0]).astype(float).round(9)
    places = rounded.groupby(keys, dropna=False).ngroup().rank(method="min")
    return places.reindex(table.index).astype("Int64")


def _standing(row: Any) -> str:
    if row.status != "ok":
        return str(row.status)
    return f"rank {row.rank}" + ("" if np.isnan(row.max_re) else f", max RE {row.max_re:.2f}")
