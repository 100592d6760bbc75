"""The comparisons of several replicates, as medians."""

from collections.abc import Sequence

import pandas as pd

from inference.comparing.result import RANKS, Comparison, ranked


def median_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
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


def median_rates(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """`Comparison.rate_table` over replicates, as medians."""
    if len(comparisons) == 1:
        return comparisons[0].rate_table
    everything = pd.concat([run.rate_table for run in comparisons])
    return everything.groupby(["candidate", "species", "rate"], sort=False).median().reset_index()
