"""A discovered web beside the probability of each pair or the true web, and one link's evidence.

``pairs`` is a discovery's table, with the links first and the likeliest on top.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import PercentFormatter

from inference.plots.panels import time_axis
from inference.plots.style import (
    PALETTE,
    NotebookFigure,
    dark_colour,
    figure_of,
    label,
    log_ticks,
    name_rows,
    panels,
    settle,
)
from inference.plots.view import replicate_titles
from inference.plots.webs import MOST_BOXES, draw_web, web_size
from inference.stream import Array, Stream
from inference.topology import Link

MOST_BARS = 15  # the pairs of six species
MOST_DASHES = 12

COLOURS = {"present": "#08306B", "undetermined": "#56A0D3", "absent": "#AAAAAA"}
SHADES = LinearSegmentedColormap.from_list("probability", ["#DEEBF7", "#6BAED6", "#08306B"])
MOST_NUMBERED = 16  # species; the cells of more have no room for figures
NAME_WIDTH = 1.35  # inches

# Log abundance, growth with all else held constant, the fitted line, and its slope's t.
Effect = tuple[Array, Array, Array, float]


def plot_discovery(
    species: Sequence[str],
    pairs: pd.DataFrame,
    needed: float,
    meals: Mapping[Link, float] | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """The web beside the probability of each pair, or alone on ``ax``.

    A line marks the probability ``needed`` by a link. A large web's links are as wide as their
    ``meals``, if there are any.
    """
    if ax is not None:
        _draw_found(ax, species, pairs, meals, "the table")
        return figure_of(ax)
    if len(pairs) <= MOST_BARS:
        figure, (web, bars) = panels(2, size=(5.2, max(3.2, 1.2 + 0.2 * len(pairs))))
        _draw_bars(bars, pairs, needed)
    else:
        height = max(4.6, 2 + 0.135 * len(species))
        figure = NotebookFigure(figsize=(max(10.8, 2 * height), height), layout="constrained")
        # In a subfigure of its own, the web also has the height that the matrix gives to its names.
        grid = figure.add_gridspec(1, 2, width_ratios=(42, 58))
        web, matrix = (figure.add_subfigure(grid[side]).add_subplot() for side in (0, 1))
        _draw_matrix(matrix, species, pairs, needed)
    web.set_axis_off()
    settle(figure)
    _draw_found(web, species, pairs, meals, "the other panel")
    return figure


def plot_probabilities(species: Sequence[str], pairs: pd.DataFrame, needed: float) -> Figure:
    """The matrix of a large web alone."""
    side = max(4.6, 2 + 0.135 * len(species))
    figure, (matrix,) = panels(size=(1.1 * side, side))
    _draw_matrix(matrix, species, pairs, needed)
    return figure


def plot_beside_truth(species: Sequence[str], pairs: pd.DataFrame, truth: Sequence[Link]) -> Figure:
    """The two webs in one arrangement. ``truth`` holds ``(resource, consumer)`` links."""
    undetermined = _links(pairs, "undetermined")
    width, height = web_size(len(species))
    figure, (found, true) = panels(2, size=(width + 1, height + 0.2))
    key = f"Arrows point to the consumer. {_dashes(len(undetermined), 'the table')}"
    figure.supxlabel(key.strip(), fontsize=9)
    draw_web(
        found,
        species,
        _links(pairs, "present"),
        other_links=undetermined[:MOST_DASHES],
        arrangement=truth,
        title="Discovered from the abundances alone",
    )
    draw_web(true, species, truth, title="The true web")
    return figure


def _draw_found(
    axes: Axes,
    species: Sequence[str],
    pairs: pd.DataFrame,
    meals: Mapping[Link, float] | None,
    rest: str,
) -> None:
    links, undetermined = _links(pairs, "present"), _links(pairs, "undetermined")
    title = "Arrows point to the consumer" if links else "No link was found"
    title += "\n" + _dashes(len(undetermined), rest)
    # Where most of a few species have no known level, a ring shows them without implying one.
    placed = 2 * len({name for link in links for name in link}) >= len(species)
    placing = links if placed or len(species) > MOST_BOXES else []
    dashed = undetermined[:MOST_DASHES]
    draw_web(
        axes,
        species,
        links,
        arrangement=placing,
        other_links=dashed,
        widths=meals or None,
        title=title,
    )


def _dashes(count: int, rest: str) -> str:
    """What the dashed lines are, and where the ``rest`` of the undetermined pairs can be seen."""
    if count > MOST_DASHES:
        return (
            f"Dashed: the {MOST_DASHES} likeliest of {count:,} undetermined pairs\n({rest} has all)"
        )
    return {0: "", 1: "Dashed: an undetermined pair"}.get(count, "Dashed: undetermined pairs")


def _links(pairs: pd.DataFrame, verdict: str) -> list[Link]:
    chosen = pairs[pairs["verdict"] == verdict]
    return list(zip(chosen["resource"], chosen["consumer"], strict=True))


def _draw_bars(axes: Axes, pairs: pd.DataFrame, needed: float) -> None:
    """A bar for each pair, and a line at the probability ``needed`` by a link."""
    places = range(len(pairs))
    colours = [COLOURS[verdict] for verdict in pairs["verdict"]]
    axes.hlines(places, 0, pairs["probability"], color=colours, linewidth=2.5)
    axes.scatter(pairs["probability"], places, color=colours, clip_on=False, zorder=3)
    axes.axvline(needed, color="#222222", linewidth=0.8, linestyle=":")
    links = zip(pairs["resource"], pairs["consumer"], strict=True)
    name_rows(axes, [" → ".join(label(name, NAME_WIDTH, 9) for name in link) for link in links])
    axes.set_xlim(0, 1)
    axes.set_xlabel("Probability that the second eats the first", fontsize=9)
    _legend(axes, [Patch(color=colour, label=verdict) for verdict, colour in COLOURS.items()])


def _draw_matrix(axes: Axes, species: Sequence[str], pairs: pd.DataFrame, needed: float) -> None:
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
    names = [label(name, NAME_WIDTH, font) for name in species]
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


def plot_evidence(
    stream: Stream, link: tuple[str, str], probability: float, effects: Sequence[Effect]
) -> Figure:
    """Both series, then the ``effects``: on the consumer, and on the resource."""
    figure, (series, *scatters) = panels(3, size=(3.9, 3.3))
    longest = int(np.bincount(stream.replicate).argmax())
    span = stream.spans[longest]
    colours = {name: dark_colour(name, stream.species) for name in link}
    if len(set(colours.values())) == 1:
        colours[link[1]] = to_rgb(PALETTE[4])
    for name in link:
        values = stream.abundances[:, stream.species.index(name)]
        counted = ~np.isnan(values[span])
        relative = values[span][counted] / np.nanmean(values)
        words = label(name, 1.2, 8, lines=2)
        series.plot(stream.time[span][counted], relative, color=colours[name], lw=1, label=words)
    series.set_ylabel("Abundance over its mean")
    time_axis(series, stream)
    if (count := len(stream.spans)) > 1:
        which = label(replicate_titles(stream)[longest], 1.6)
        every = "both" if count == 2 else f"all {count}"
        series.set_title(
            f"The longest series: {which}\n(the other panels use {every})", fontsize=10
        )
    bottom, top = series.get_ylim()
    series.set_ylim(bottom, top + 0.2 * (top - bottom))  # Room for the legend.
    series.legend(loc="upper center", ncols=2, fontsize=8, frameon=False)

    expected = ("A consumer gains: expect a rise", "A resource loses: expect a fall")
    for panel, names, effect, title in zip(
        scatters, (link, link[::-1]), effects, expected, strict=True
    ):
        _draw_effect(panel, *names, effect, colours[names[1]])
        panel.set_title(f"{title}\n(t = {effect[3]:.1f})".replace("-", "−"), fontsize=10)
    resource, consumer = (label(name, 4, 12) for name in link)
    figure.suptitle(f"Does {consumer} eat {resource}? Probability {min(probability, 0.99):.2f}")
    return figure


def _draw_effect(
    panel: Axes, acting: str, affected: str, effect: Effect, colour: tuple[float, ...]
) -> None:
    logs, growth, line, _ = effect
    many, order = len(logs) > 200, np.argsort(logs)
    panel.scatter(
        np.exp(logs), growth, s=5 if many else 16, color=colour, alpha=0.5 if many else 0.8
    )
    panel.plot(np.exp(logs[order]), line[order], color="#222222", linewidth=1.2)
    panel.set_xlabel(label(f"{acting} over its mean", 3, lines=2))
    panel.set_ylabel(label(f"Growth of {affected}", 2, lines=2))
    if np.ptp(logs) > np.log(10):
        panel.set_xscale("log")
        log_ticks(panel.xaxis)
