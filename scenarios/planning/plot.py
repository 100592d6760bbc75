"""Recall against effort."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from inference.plots.style import GREY, PALETTE, panels
from inference.words import plural

MOST_PANELS, MOST_LINES, MOST_TICKS = 12, 10, 8
DODGE = 1.15  # a factor of effort
RING: dict[str, Any] = {"marker": "o", "ms": 13, "mfc": "none", "mec": "black", "ls": "none"}


def plot_recall(
    designs: pd.DataFrame, target: float, recommended: Mapping[str, Any] | None, unit: str
) -> Figure:
    """A panel for each counting error and number of replicates, and a line for each interval."""
    groups = list(designs.groupby(["replicates", "noise"]))
    shown = groups[:: -(-len(groups) // MOST_PANELS)]
    intervals = sorted(designs["interval"].unique())
    many = colormaps["viridis"].resampled(len(intervals))(range(len(intervals)))
    colours = dict(zip(intervals, PALETTE if len(intervals) <= MOST_LINES else many, strict=False))
    efforts = sorted(designs["total_samples"].unique())
    # The intervals stand a little apart, so that no line or range hides another.
    places = np.linspace(-1, 1, len(intervals) + 2)[1:-1]
    shifts = dict(zip(intervals, DODGE**places, strict=True))
    columns = min(designs["noise"].nunique(), 3) if designs["noise"].nunique() > 1 else 3
    figure, axes = panels(len(shown), columns=columns, size=(5.8 if len(shown) == 1 else 4.4, 3.4))
    for panel, ((replicates, noise), part) in zip(axes, shown, strict=True):
        for interval, line in part.groupby("interval"):
            effort, colour = line["total_samples"] * shifts[interval], colours[interval]
            bounds = line["recall_lower"], line["recall_upper"]
            panel.plot(effort, line["recall"], color=colour, marker="o", markersize=4)
            panel.vlines(effort, *bounds, color=colour, alpha=0.35, linewidth=2.5)
        panel.axhline(target, color=GREY, linestyle="--", linewidth=1)
        if recommended and (recommended["replicates"], recommended["noise"]) == (replicates, noise):
            place = recommended["total_samples"] * shifts[recommended["interval"]]
            panel.plot(place, recommended["recall"], **RING)
        title = f"counting error {noise:g}" + f", {replicates} replicates" * int(replicates > 1)
        panel.set(title=title, xlabel="samples in all", ylabel="share of links found (recall)")
        panel.set(xscale="log", xlim=(efforts[0] / 1.2, efforts[-1] * 1.2), ylim=(-0.04, 1.06))
        ticks = efforts[:: -(-len(efforts) // MOST_TICKS)]
        panel.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        panel.xaxis.set_minor_locator(NullLocator())
    named = intervals[:: -(-len(intervals) // MOST_LINES)]
    handles = [
        Line2D(
            [],
            [],
            color=colours[each],
            marker="o",
            label=f"every {each:g} {plural(each, unit)}",
        )
        for each in named
    ]
    handles.append(Line2D([], [], color=GREY, linestyle="--", label="target"))
    handles += [Line2D([], [], label="recommended", **RING)] if recommended else []
    figure.legend(handles=handles, loc="outside right upper", frameon=False)
    return figure
