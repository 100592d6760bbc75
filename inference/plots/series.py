"""The data themselves: abundances over time, and against each other."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.columns import MEAN, SD
from inference.plots.panels import (
    abundance_axis,
    finish,
    label_axes,
    legend_entries,
    mark_interventions,
    short,
    small_multiples,
    time_axis,
    time_label,
)
from inference.plots.style import (
    GREY,
    PALETTE,
    figure_of,
    label,
    panel_colours,
    panels,
    plain,
    species_colours,
)
from inference.plots.view import MAX_PANELS, replicate_titles
from inference.series.gaps import steps
from inference.stream import Array, Stream

MAX_SPECIES_TOGETHER = 8
MAX_REPLICATES_APART = 6
MAX_COVARIATES_DRAWN = 6
MAX_ROWS_DRAWN = 20_000
MAX_ROWS_MARKED = 200

MAX_PAIRS_DRAWN = 15
MAX_PATH_ROWS = 5_000
ARROW_LENGTH = 0.9  # in standard deviations


def plot_populations(stream: Stream, window: Stream | None = None) -> Figure:
    """A panel for each replicate, with the part that ``window`` holds shaded.

    Many species or replicates get a panel for each species instead.
    """
    if len(stream.species) > MAX_SPECIES_TOGETHER or len(stream.spans) > MAX_REPLICATES_APART:
        return plot_series(stream, window)
    several, titles = len(stream.spans) > 1, replicate_titles(stream)
    figure, axes = panels(len(titles), columns=2, size=(5.2, 2.8) if several else (9.5, 3.6))
    peaks = np.nanmax(stream.abundances, axis=0, initial=0)
    # By title, since the window lacks any replicate that ended within the transient.
    windows = {}
    if window is not None and len(window) < len(stream):
        windows = dict(zip(replicate_titles(window), window.replicates(), strict=True))
    for panel, title, replicate in zip(axes, titles, stream.replicates(), strict=True):
        drawn = replicate.sample(MAX_ROWS_DRAWN)
        marker = "." if len(drawn) < 100 else ""
        for index, (name, colour) in enumerate(species_colours(stream.species).items()):
            counts = _counted(drawn.time, drawn.abundances[:, index])
            panel.plot(*counts, marker=marker, color=colour, label=plain(name))
            mark_interventions(panel, replicate, index, colour)
        if title in windows:
            _shade(panel, windows[title])
        # Species counted in very different units would otherwise lie flat on the axis.
        if peaks.max() > 100 * peaks[peaks > 0].min(initial=np.inf):
            panel.set_yscale("log", nonpositive="mask")
        else:
            panel.set_ylim(bottom=0)
        panel.set_ylabel("abundance")
        time_axis(panel, stream)
        if several:
            panel.set_title(short(title), fontsize=10)
    figure.legend(*legend_entries(axes), loc="outside right upper", frameon=False, fontsize=9)
    return figure


def plot_series(stream: Stream, window: Stream | None = None) -> Figure:
    """A panel for each species and covariate, with a line for each replicate.

    A few replicates have a colour each. The time that ``window`` holds is shaded.
    """
    drawn = stream.sample(max(MAX_ROWS_DRAWN // len(stream.spans) // 4, 50))
    species = zip(stream.species[:MAX_PANELS], drawn.abundances.T, strict=False)
    others = zip(stream.covariates[:MAX_COVARIATES_DRAWN], drawn.covariate_values.T, strict=False)
    series, colours = dict([*species, *others]), panel_colours(stream.species)
    figure, axes = small_multiples(len(series), height=1.8 if len(series) > 3 else 2.4)
    marker = "." if len(drawn) <= MAX_ROWS_MARKED else ""
    titles = replicate_titles(drawn)
    named = 1 < len(titles) <= len(PALETTE)
    for panel, (name, values) in zip(axes, series.items(), strict=True):
        for number, span in enumerate(drawn.spans):
            panel.plot(
                *_counted(drawn.time[span], values[span]),
                color=PALETTE[number] if named else colours.get(name, GREY),
                label=short(titles[number]) if named else None,
                alpha=1 if len(titles) <= len(PALETTE) else 0.4,
                marker=marker,
                markersize=3,
                linewidth=0.9,
            )
        if window is not None and len(window) < len(stream):
            _shade(panel, window)
        panel.set_title(short(name if name in colours else f"{name} (covariate)", 2), fontsize=10)
        time_axis(panel, stream)
        if name in colours:
            abundance_axis(panel, values)
            mark_interventions(panel, stream, stream.species.index(name), colours[name])
    label_axes(figure, axes, time_label(stream), "")
    columns = len(stream.species) + len(stream.covariates)
    some = f"{len(series)} of {columns} columns; choose others to see them"
    finish(figure, some if len(series) < columns else "")
    return figure


def plot_heritable(stream: Stream) -> Figure:
    """A panel for each heritable trait, with a line for each replicate's mean."""
    drawn = stream.sample(max(MAX_ROWS_DRAWN // len(stream.spans) // 4, 50))
    columns, colours = drawn.heritable, panel_colours(stream.species)
    traits = [name.removesuffix(MEAN) for name in columns if name.endswith(MEAN)][:MAX_PANELS]
    figure, axes = small_multiples(len(traits))
    for panel, trait in zip(axes, traits, strict=True):
        means, colour = columns[trait + MEAN], colours.get(trait.rpartition(".")[0], GREY)
        for span in drawn.spans:
            panel.plot(drawn.time[span], means[span], color=colour, linewidth=1.1)
        if len(drawn.spans) == 1 and (sd := columns.get(trait + SD)) is not None:
            panel.fill_between(drawn.time, means - sd, means + sd, color=colour, alpha=0.2, lw=0)
        panel.set_title(short(trait, 2), fontsize=10)
        time_axis(panel, stream)
    label_axes(figure, axes, time_label(stream), "mean of the trait")
    return figure


def _counted(time: Array, values: Array) -> tuple[Array, Array]:
    """Without the gaps, so that a line joins the samples on either side of one."""
    known = ~np.isnan(values)
    return time[known], values[known]


def _shade(panel: Axes, window: Stream) -> None:
    ends = window.time.min(), window.time.max()
    panel.axvspan(*ends, color="#DDDDDD", zorder=0, label="window fitted")


def plot_rotation(
    table: pd.DataFrame, stream: Stream, scores: Array, *, ax: Axes | None = None
) -> Figure:
    """A phase plane of the standardised ``scores`` for the pairs that turn most steadily.

    On ``ax``, that of the steadiest pair alone.
    """
    most = MAX_PAIRS_DRAWN if ax is None else 1
    drawn = table.loc[table["rotation"].abs().nlargest(most).index.sort_values()]
    size = (3.6, 3.2) if len(drawn) > 1 else (5.0, 4.8)
    figure, axes = panels(len(drawn), size=size) if ax is None else (figure_of(ax), [ax])
    before, after = steps(stream)
    for panel, pair in zip(axes, drawn.itertuples(), strict=True):
        plane = scores[:, [stream.species.index(pair.x), stream.species.index(pair.y)]]
        for span in stream.spans:
            path = plane[span][:MAX_PATH_ROWS]
            path = path[~np.isnan(path).any(axis=1)]
            panel.plot(*path.T, color=GREY, linewidth=0.7, alpha=0.6 if len(path) < 500 else 0.35)
        _draw_quadrants(panel, plane[before], plane[after])
        x, y = (label(name, 2.2, lines=2) for name in (pair.x, pair.y))
        panel.set(xlabel=x, ylabel=y)
        panel.set_aspect("equal", adjustable="datalim")
        panel.set_title(f"{pair.direction} ({pair.rotation:+.2f})", fontsize=10)
    lines = ["Standard deviations from the mean"]
    if len(drawn) < len(table):
        some = f"{len(drawn)} steadiest" if len(drawn) > 1 else "steadiest"
        lines.append(f"The {some} of {len(table):,} pairs; the table has all")
    if any(span.stop - span.start > MAX_PATH_ROWS for span in stream.spans):
        lines.append(f"A path shows the first {MAX_PATH_ROWS:,} rows; the arrows use all")
    if ax is None:
        figure.suptitle("\n".join(lines), fontsize=10)
    else:
        ax.set_title("\n".join([*lines, ax.get_title()]), fontsize=10)
    return figure


def _draw_quadrants(panel: Axes, start: Array, end: Array) -> None:
    panel.axhline(0, color="#DDDDDD", linewidth=0.8, zorder=0)
    panel.axvline(0, color="#DDDDDD", linewidth=0.8, zorder=0)
    middles = (start + end) / 2
    quadrants = (middles > 0) @ [1, 2]
    for quadrant in np.unique(quadrants):
        inside = quadrants == quadrant
        place, travel = middles[inside].mean(axis=0), (end - start)[inside].mean(axis=0)
        if length := np.hypot(*travel):
            half = travel / length * ARROW_LENGTH / 2
            style = {"arrowstyle": "-|>", "color": PALETTE[4], "linewidth": 2, "mutation_scale": 16}
            panel.annotate("", place + half, place - half, arrowprops=style, annotation_clip=False)
