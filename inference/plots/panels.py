"""Small multiples: a panel for each species, in each of some replicates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.plots.axes import time_axis, time_label
from inference.plots.interventions import legend_entries
from inference.plots.labels import fitted
from inference.plots.style import panel_colours, panels, plain
from inference.plots.view import View, replicate_titles
from inference.stream import Array, Stream

LEGEND_WIDTH, NAME_WIDTH = 1.0, 1.8  # inches
MOST_ROOMY = 6  # panels; more are drawn smaller, and share the labels of their axes
MOST_COLUMNS = 6  # with more, a page would shrink the names until they could not be read


@dataclass(frozen=True)
class Panel:
    """One species in one replicate, by their places in the stream."""

    axes: Axes
    species: int
    replicate: int
    colour: str


def stream_panels(stream: Stream, view: View) -> tuple[Figure, list[Panel]]:
    """A figure of abundances over time. A replicate has a row, if its species fit in one."""
    species, replicates = view.species_in(stream), view.replicates_in(stream)
    places = [(index, replicate) for replicate in replicates for index in species]
    in_rows = len(replicates) > 1 and 1 < len(species) <= 6
    figure, axes = small_multiples(len(places), len(species) if in_rows else None, view.ax)
    colours, names = [*panel_colours(stream.species).values()], replicate_titles(stream)
    for panel, (index, replicate) in zip(axes, places, strict=True):
        title = short(stream.species[index], 2)
        title += f"\n{short(names[replicate])}" if len(replicates) > 1 else ""
        panel.set_title(title, fontsize=10)
        time_axis(panel, stream)
    label_axes(figure, axes, time_label(stream), "abundance")
    return figure, [
        Panel(panel, *at, colours[at[0]]) for panel, at in zip(axes, places, strict=True)
    ]


def species_panels(
    species: Sequence[str], height: float | None = None
) -> tuple[Figure, list[tuple[str, str, Axes]]]:
    """A figure, and the name, colour and panel of each species."""
    colours = list(panel_colours(species).items())
    figure, axes = small_multiples(len(colours), height=height)
    for panel, (name, _) in zip(axes, colours, strict=True):
        panel.set_title(short(name, 2), fontsize=10)
    return figure, [(*each, panel) for each, panel in zip(colours, axes, strict=True)]


def small_multiples(
    count: int, columns: int | None = None, ax: Axes | None = None, height: float | None = None
) -> tuple[Figure, list[Axes]]:
    """Panels in a figure of about the shape of a screen; or the user's own, for a single one."""
    if ax is not None:
        if count > 1:
            raise ValueError(
                f"ax takes one panel, and this figure has {count}; choose one with species= "
                "(and replicates=, if there are several)"
            )
        return cast(Figure, ax.figure), [ax]
    square = min(math.ceil(count**0.5), MOST_COLUMNS)
    columns = columns or (count if count < 4 else square)
    width = 7.0 if count == 1 else max(8.4 / columns, 2.3)
    roomy = count <= MOST_ROOMY
    figure, axes = panels(count, columns=columns, size=(width, height or (2.9 if roomy else 1.8)))
    for panel in axes:
        panel.tick_params(labelsize=9 if roomy else 8)
    return figure, axes


def label_axes(figure: Figure, axes: Sequence[Axes], x: str, y: str) -> None:
    """On each of a few panels, or once for many."""
    shared = len(axes) > MOST_ROOMY
    for panel in axes:
        panel.set(xlabel="" if shared else x, ylabel="" if shared else y)
    if shared:
        figure.supxlabel(x, fontsize=10)
        figure.supylabel(y, fontsize=10)


def draw_samples(panel: Axes, time: Array, values: Array) -> None:
    """Observations as dots, smaller where they are many."""
    size = 5 if len(time) < 100 else 2
    panel.plot(time, values, ".", color="#333333", markersize=size, zorder=1.5, label="observed")


def finish(
    figure: Figure, title: str, stream: Stream | None = None, view: View | None = None
) -> None:
    """Add the title, which says what is left out, and one legend for all panels."""
    view = view or View()
    if view.ax is not None:
        view.ax.legend(*legend_entries([view.ax]), frameon=False, fontsize=9)
        return
    if stream is not None:
        title += _left_out(stream, view)
    figure.suptitle(title, fontsize=11)
    if (entries := legend_entries(figure.axes))[0]:
        figure.set_figwidth(figure.get_figwidth() + LEGEND_WIDTH)
        figure.legend(*entries, loc="outside right center", frameon=False, fontsize=9)


def short(name: str, lines: int = 1) -> str:
    """A user's name, wrapped or cut to fit above the narrowest panel."""
    return plain(fitted(name, NAME_WIDTH, 10, lines))


def _left_out(stream: Stream, view: View) -> str:
    species, replicates, parts = view.species_in(stream), view.replicates_in(stream), []
    if len(replicates) < len(stream.spans):
        titles = np.array(replicate_titles(stream))[replicates]
        ends = " to ".join(dict.fromkeys(map(short, titles[[0, -1]].tolist())))
        parts.append(f"{ends}: {len(replicates)} of {len(stream.spans)} replicates")
    if view.species is None and len(species) < len(stream.species):
        parts.append(
            f"the first {len(species)} of {len(stream.species)} species; choose others to see them"
        )
    return f" ({'; '.join(parts)})" if parts else ""
