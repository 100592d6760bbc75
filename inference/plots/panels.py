"""Small multiples over time: a panel for each species, with axes in the user's terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import DAILY, MONTHLY, AutoDateLocator, num2date
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullLocator

from inference.columns import INTERVENTIONS
from inference.plots.style import FEW_DECADES, GREY, figure_of, label, panel_colours, panels, plain
from inference.plots.view import View, replicate_titles
from inference.stream import Array, Stream

LEGEND_WIDTH, NAME_WIDTH = 1.0, 1.8  # inches
MOST_ROOMY = 6  # panels; more are drawn smaller, and share the labels of their axes
MOST_COLUMNS = 6  # with more, a page would shrink the names until they could not be read

# The largest value over the 10th percentile, and over the median, beyond which a linear axis hides
# most of the values.
WIDE_RANGE = np.array([100, 10])
MOST_TICKS = 5

# Each mark's shape, and its height in the panel.
MARKS = {"removed": ("v", 1.0), "added": ("^", 0.0)}
MOST_MARKS = 60  # across one panel; a harvest in every step becomes a row of marks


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
        return figure_of(ax), [ax]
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
    if title:
        figure.suptitle(title, fontsize=11)
    if (entries := legend_entries(figure.axes))[0]:
        figure.set_figwidth(figure.get_figwidth() + LEGEND_WIDTH)
        figure.legend(*entries, loc="outside right center", frameon=False, fontsize=9)


def short(name: str, lines: int = 1) -> str:
    """A user's name, wrapped or cut to fit above the narrowest panel."""
    return label(name, NAME_WIDTH, lines=lines)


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


def time_label(stream: Stream) -> str:
    """The user's own name for the time."""
    return plain(stream.time_name) if stream.epoch is None else "date"


def time_axis(panel: Axes, stream: Stream) -> None:
    """Label the x-axis, whose data are the stream's times, with dates if it had any."""
    panel.set_xlabel(time_label(stream))
    if stream.epoch is None:
        bins = MOST_TICKS - 1 if len(panel.figure.axes) > 1 else 2 * MOST_TICKS
        panel.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
    else:
        panel.xaxis.set_major_locator(_DateLocator(stream.epoch))
        panel.xaxis.set_major_formatter(_DateFormatter(stream.epoch))


def abundance_axis(panel: Axes, observed: Array) -> None:
    """Linear unless the values range widely. No wide band or diverging run flattens the data."""
    positive = observed[observed > 0]
    if len(positive) and (positive.max() > WIDE_RANGE * np.quantile(positive, [0.1, 0.5])).any():
        log_axis(panel, observed, top=5 * positive.max())
        return
    bottom, top = panel.get_ylim()
    top = min(top, 3 * positive.max(initial=0)) or 1
    panel.set_ylim(bottom if 0 < bottom < top else 0, top)
    panel.yaxis.set_major_locator(MaxNLocator(MOST_TICKS - 1, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter("{x:g}")


def log_axis(panel: Axes, drawn: Array, top: float = np.inf) -> None:
    """A logarithmic axis, with a place for zero below the least value if a zero is drawn."""
    if not (drawn > 0).any():
        panel.set_ylim(0, None)
        return
    least, top = drawn[drawn > 0].min(), min(1.5 * panel.dataLim.ymax, top)
    if (drawn == 0).any():
        powers = np.arange(np.floor(np.log10(least)), np.log10(top))
        stride = -(-len(powers) // (MOST_TICKS - 1))
        panel.set_yscale("symlog", linthresh=10 ** powers[0], linscale=0.8 * stride)
        panel.set(ylim=(-(10 ** powers[0]) / 4, top), yticks=[0, *10 ** powers[::stride]])
    else:
        panel.set(yscale="log", ylim=(least / 1.5, top))
        subs = (1, 2, 5) if top < 30 * least else (1, 3) if top < FEW_DECADES * least else (1,)
        panel.yaxis.set_major_locator(LogLocator(subs=subs, numticks=MOST_TICKS + 1))
    panel.yaxis.set_minor_locator(NullLocator())
    panel.yaxis.set_major_formatter("{x:g}")


class _DateLocator(Locator):
    """Matplotlib's dates are days since 1970, and a stream's times are days since its epoch."""

    def __init__(self, epoch: float) -> None:
        self.epoch, self.dates = epoch, AutoDateLocator(UTC, minticks=2, maxticks=MOST_TICKS)
        self.dates.intervald[MONTHLY], self.dates.intervald[DAILY] = [1, 2, 3, 6, 12], [1, 2, 7, 14]

    def __call__(self) -> Any:
        assert self.axis is not None
        ends = np.array(self.axis.get_view_interval()) + self.epoch
        ticks = np.asarray(self.dates.tick_values(*num2date(ends, UTC)))
        ticks = ticks[(ends[0] <= ticks) & (ticks <= ends[1])]
        return ticks[:: max(-(-len(ticks) // (MOST_TICKS - 1)), 1)] - self.epoch


class _DateFormatter(Formatter):
    def __init__(self, epoch: float) -> None:
        self.epoch = epoch

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{num2date(x + self.epoch, UTC):%Y-%m-%d %H:%M}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:  # type: ignore[override]
        moments = [num2date(round(each + self.epoch, 6), UTC) for each in values]
        if any(each.hour or each.minute for each in moments):
            style = "%H:%M\n%d %b"
        elif any(each.day > 1 for each in moments):
            style = "%d %b\n%Y"
        else:
            style = "%b\n%Y" if any(each.month > 1 for each in moments) else "%Y"
        return [each.strftime(style) for each in moments]


def mark_interventions(
    panel: Axes, stream: Stream, index: int, colour: str, rows: slice | np.ndarray = slice(None)
) -> None:
    """Triangles on the upper edge where a species was removed, and the lower where it was added."""
    if not stream.has_interventions:
        return
    time = stream.time[rows]
    for event in INTERVENTIONS:
        marked = marked_times(time, stream.events(event)[rows, index])
        if len(marked):
            marker, height = MARKS[event]
            panel.plot(
                marked,
                np.full(len(marked), height),
                marker,
                color=colour,
                markersize=5,
                transform=panel.get_xaxis_transform(),
                clip_on=False,
                gid=event,
            )


def legend_entries(axes: Sequence[Axes]) -> tuple[list[Artist], list[str]]:
    """The panels' handles and labels, once each, and then the marks that any panel has."""
    entries: dict[str, Artist] = {}
    for panel in axes:
        for handle, words in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(words, handle)
    drawn = {line.get_gid() for panel in axes for line in panel.lines}
    for event, (marker, _) in MARKS.items():
        if event in drawn:
            entries[event] = Line2D([], [], color=GREY, marker=marker, markersize=5, linestyle="")
    return list(entries.values()), list(entries)


def marked_times(time: Array, counts: Array) -> Array:
    """The times with a count, less any that would be drawn over an earlier one."""
    marked = time[counts > 0]
    if not len(marked):
        return marked
    places = np.floor(marked * MOST_MARKS / (np.ptp(time) or 1))
    return marked[np.unique(places, return_index=True)[1]]
