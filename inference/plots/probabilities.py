"""The probability of every pair: a bar each for a few species, and a matrix for many."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import PercentFormatter

from inference.plots.labels import fitted
from inference.plots.style import plain

COLOURS = {"present": "#08306B", "undetermined": "#56A0D3", "absent": "#AAAAAA"}
SHADES = LinearSegmentedColormap.from_list("probability", ["#DEEBF7", "#6BAED6", "#08306B"])
MOST_NUMBERED = 16  # species; the cells of more have no room for figures
NAME_WIDTH = 1.35  # inches


def draw_bars(axes: Axes, pairs: pd.DataFrame, needed: float) -> None:
    """A bar for each pair, and a line at the probability ``needed`` by a link."""
    places = range(len(pairs))
    colours = [COLOURS[verdict] for verdict in pairs["verdict"]]
    axes.hlines(places, 0, pairs["probability"], color=colours, linewidth=2.5)
    axes.scatter(pairs["probability"], places, color=colours, clip_on=False, zorder=3)
    axes.axvline(needed, color="#222222", linewidth=0.8, linestyle=":")
    labels = [
        plain(" → ".join(fitted(name, NAME_WIDTH, 9) for name in pair))
        for pair in zip(pairs["resource"], pairs["consumer"], strict=True)
    ]
    axes.set_yticks(places, labels, fontsize=9)
    axes.set(xlim=(0, 1), ylim=(max(len(pairs), 1) - 0.4, -0.6))
    axes.set_xlabel("Probability that the second eats the first", fontsize=9)
    _legend(axes, [Patch(color=colour, label=verdict) for verdict, colour in COLOURS.items()])


def draw_matrix(axes: Axes, species: Sequence[str], pairs: pd.DataFrame, needed: float) -> None:
    """A cell for each pair in its likelier direction, with the consumers in rows."""
    count, place = len(species), {name: index for index, name in enumerate(species)}
    rows, columns = (pairs[end].map(place).to_numpy() for end in ("consumer", "resource"))
    percents, verdicts = 100 * pairs["probability"].to_numpy(), pairs["verdict"].to_numpy()
    cells = np.full((count, count), np.nan)
    cells[rows, columns] = np.where(verdicts == "absent", -1, percents)
    edges, shades = np.arange(count + 1) - 0.5, SHADES.with_extremes(under=COLOURS["absent"])
    mesh = axes.pcolormesh(edges, edges, cells, cmap=shades, vmin=0, vmax=100, ec="white", lw=0.3)
    axes.plot(edges[[0, -1]], edges[[0, -1]], color="#CCCCCC", linewidth=0.6)
    outline: dict[str, Any] = {"fill": False, "edgecolor": "#D55E00", "linewidth": 1.5}
    for row, column, percent, verdict in zip(rows, columns, percents, verdicts, strict=True):
        if verdict == "present":
            axes.add_artist(Rectangle((column - 0.5, row - 0.5), 1, 1, clip_on=False, **outline))
        if count <= MOST_NUMBERED:
            figures = f"{percent if percent == 100 else min(percent, 99):.0f}"
            if figures == "0" and verdict == "undetermined":
                figures = "?"  # A zero would read as absent.
            ink = "white" if percent > 62 else "#222222"
            axes.text(
                column, row, figures, ha="center", va="center", size=7.5, c=ink, in_layout=False
            )

    font = 8.5 if count <= MOST_NUMBERED else 7.5
    names = [plain(fitted(name, NAME_WIDTH, font)) for name in species]
    axes.set_xticks(range(count), names, fontsize=font, rotation=90)
    axes.set_yticks(range(count), names, fontsize=font)
    axes.tick_params(length=2)
    axes.set(xlabel="Resource", ylabel="Consumer", xlim=edges[[0, -1]], ylim=edges[[-1, 0]])
    scale = axes.figure.colorbar(mesh, ax=axes, aspect=30, pad=0.02, format=PercentFormatter())
    scale.set_label("Probability that the row eats the column", fontsize=9)
    scale.ax.tick_params(labelsize=8)
    scale.ax.axhline(100 * needed, color="white", linewidth=1.5, linestyle=":")
    handles = [
        Patch(label="present", **outline),
        Patch(color=SHADES(0.1), label="undetermined"),
        Patch(color=COLOURS["absent"], label="absent"),
        Patch(facecolor="white", edgecolor="#CCCCCC", label="the less likely direction"),
    ]
    _legend(axes, handles)


def _legend(axes: Axes, handles: Sequence[Patch]) -> None:
    axes.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(handles),
        fontsize=8,
        frameon=False,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1,
        borderaxespad=0.2,
    )
