"""Ranking candidates, on one stream or over the comparisons of several replicates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from inference.comparing.result import Comparison

RANKS = ["rank", "abundance_rank"]


def ranked(table: pd.DataFrame, *, by_rates: bool) -> pd.DataFrame:
    """The candidates' scores with their ranks in front, best first."""
    by_abundance = _places(table, ["disagreement", "bic"])
    rank = _places(table, ["max_re", "link_count"]) if by_rates else by_abundance
    table = table.assign(rank=rank, abundance_rank=by_abundance)[[*RANKS, *table.columns]]
    return table.sort_values("rank", kind="stable", ignore_index=True)


def median_table(comparisons: Sequence["Comparison"]) -> pd.DataFrame:
    """`Comparison.table` over replicates: medians of the valid fits, and majorities of verdicts.

    A candidate that is valid in no more than half of them has no scores and no rank.
    """
    if len(comparisons) == 1:
        return comparisons[0].table
    rows = []
    everything = pd.concat([run.table.drop(columns=RANKS) for run in comparisons])
    for name in comparisons[0].scores:
        runs = everything[everything["candidate"] == name]
        valid = runs[runs["status"] == "ok"]
        row = {"candidate": name, "link_count": runs["link_count"].iloc[0], "status": "ok"}
        if len(valid) < len(runs):
            row["status"] = f"ok in {len(valid)} of {len(runs)}"
        if 2 * len(valid) > len(runs):
            row |= valid.select_dtypes(float).dropna(axis=1, how="all").median().to_dict()
            for verdict in ("stable", "feasible"):
                row[f"{verdict}_share"] = share = valid[verdict].astype(float).mean()
                row[verdict] = bool(share > 0.5)
        rows.append(row)
    table = pd.DataFrame(rows, columns=[*everything.columns, "stable_share", "feasible_share"])
    return ranked(table, by_rates=comparisons[0].stream.has_events)


def median_rates(comparisons: Sequence["Comparison"]) -> pd.DataFrame:
    """`Comparison.rate_table` over replicates, as medians."""
    if len(comparisons) == 1:
        return comparisons[0].rate_table
    everything = pd.concat([run.rate_table for run in comparisons])
    return everything.groupby(["candidate", "species", "rate"], sort=False).median().reset_index()


def _places(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Places by the keys in turn, shared on a tie; none where the first key is missing."""
    # Candidates that share a species' terms have one error, but for rounding.
    rounded = table[keys].dropna(subset=keys[0]).astype(float).round(9)
    places = rounded.groupby(keys, dropna=False).ngroup().rank(method="min")
    return places.reindex(table.index).astype("Int64")
