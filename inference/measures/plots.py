"""Figures of a community's measures."""

import math
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from inference.measures.averages import entropy, ratio
from inference.measures.community import whole_rows
from inference.plots.panels import time_axis
from inference.plots.style import GREY, GROUP_COLOURS, PALETTE, label, log_ticks, panels
from inference.stream import Stream

MOST_ROWS, MOST_REPLICATES, MOST_NAMED = 1000, 30, 12
MAP_SIDE = 100  # Squares; those of a larger map hold several cells.


def plot_community(stream: Stream, window: tuple[float, float], species: pd.DataFrame) -> Figure:
    """The summed abundance and the diversity over time, and each species' mean against its CV."""
    figure, (total, diversity, scatter) = panels(3, size=(3.9, 3.4))
    replicates = stream.replicates()[:MOST_REPLICATES]
    for replicate in (each.sample(MOST_ROWS) for each in replicates):
        whole = whole_rows(replicate.abundances)
        time, rows = replicate.time[whole], np.nan_to_num(replicate.abundances[whole])
        style = {"color": PALETTE[2], "linewidth": 0.9, "alpha": len(replicates) ** -0.4}
        for panel, values in ((total, rows.sum(axis=1)), (diversity, entropy(rows))):
            panel.plot(time, values, ".-" if len(time) < 100 else "-", **style)
    for panel, name in ((total, "summed abundance"), (diversity, "Shannon diversity (bits)")):
        if window[0] > stream.time.min():
            panel.axvspan(*window, color="#DDDDDD", zorder=0, label="measured")
            total.legend(frameon=False, fontsize=9)
        panel.set(ylabel=name, ylim=(0, 1.08 * max(panel.dataLim.y1, 0) or 1))
        time_axis(panel, stream)
    _draw_species(scatter, species[species["mean"] > 0].dropna(subset="cv"))
    return figure


def _draw_species(panel: Axes, species: pd.DataFrame) -> None:
    panel.set(xlabel="mean abundance of a species", ylabel="its CV")
    if species.empty:
        return
    for group, own in species.groupby(species.get("group", lambda _: ""), sort=False):
        colour = GROUP_COLOURS.get(group, PALETTE[2])
        panel.plot(own["mean"], own["cv"], "o", markersize=5, color=colour, label=group)
    panel.margins(0.2)
    panel.set_ylim(bottom=0)
    if species["mean"].max() > 10 * species["mean"].min():
        panel.set_xscale("log")
        log_ticks(panel.xaxis)
    if len(species) <= MOST_NAMED:
        for name, *place in species[["species", "mean", "cv"]].to_numpy():
            words = label(name, 1.1, 8)
            panel.annotate(words, place, (0, 5), textcoords="offset points", ha="center", size=8)
    elif "group" in species:
        panel.legend(frameon=False, fontsize=8, handletextpad=0)


def plot_maps(file: str | Path | BinaryIO) -> Figure:
    """Draw a run's ``.maps.npz``: each species' density, up to its greatest or to one in a cell."""
    with np.load(file) as arrays:
        species, counts, zones = arrays["species"].tolist(), arrays["counts"], arrays["zones"]
    columns = min(len(species), max(3, math.ceil(1.3 * len(species) ** 0.5)))
    width = max(10 / max(columns, 3), 1.3)
    height = width * np.clip(zones.shape[0] / zones.shape[1], 0.2, 2)
    figure, axes = panels(len(species), columns=columns, size=(width, height + 0.3))
    block = math.ceil(max(zones.shape) / MAP_SIDE)

    def pooled(grid: np.ndarray) -> np.ndarray:
        for axis, side in enumerate(grid.shape):
            grid = np.add.reduceat(grid, range(0, side, block), axis, dtype=np.int32)
        return grid

    living = pooled(zones > 0)
    shades = ListedColormap(np.linspace((1, 1, 1), (0, 0.2, 0.45))).with_extremes(bad="#CCCCCC")
    for panel, name, own in zip(axes, species, counts, strict=True):
        density = ratio(pooled(own), living)
        darkest = min(np.fmax.reduce(density, None, initial=0), 1) or 1
        panel.imshow(density, shades, vmin=0, vmax=darkest)
        panel.set_title(f"{label(name, width - 0.6, 9)}: {own.sum():,}", fontsize=9)
        panel.set(xticks=[], yticks=[])
        panel.spines[:].set(visible=True, color=GREY)
    figure.suptitle("Each species and its number at the last step. Grey is no habitat", fontsize=10)
    return figure
