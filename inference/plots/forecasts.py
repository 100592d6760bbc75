"""Forecasts beside the data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from inference.plots.panels import (
    Panel,
    abundance_axis,
    draw_samples,
    finish,
    log_axis,
    mark_interventions,
    small_multiples,
    stream_panels,
)
from inference.plots.style import GREY, PALETTE
from inference.plots.view import View, pages
from inference.stream import Array, Stream

MAX_RUNS_DRAWN = 12
FEWEST_ROWS_DRAWN = 40
RIVALS = {"no_interactions": ("no interactions", "--"), "no_change": ("no change", ":")}


def plot_forecast(
    stream: Stream, table: pd.DataFrame, level: float, title: str, view: View
) -> Figure:
    """The last samples fitted, then each run from them. By default a run that diverges is shown."""
    if view.replicates is None:
        number = table["replicate"][table["forecast"].isna().idxmax()]
        every = pages(len(stream.spans), len(view.species_in(stream)))
        view = replace(view, replicates=next(page for page in every if number in page))
    figure, drawn = stream_panels(stream, view)
    for panel in drawn:
        rows = _rows_of(panel, stream, table)
        rows = rows[rows["origin"].isin(rows["origin"].unique()[:MAX_RUNS_DRAWN])]
        seen = _draw_history(panel, stream, rows)
        for _, run in rows.groupby("origin"):
            _draw_run(panel.axes, run, panel.colour, level)
        if "observed" in rows:
            draw_samples(panel.axes, rows["time"].to_numpy(), rows["observed"].to_numpy())
        abundance_axis(panel.axes, np.append(seen, rows.get("observed", [])))
    finish(figure, title, stream, view)
    return figure


def plot_fan(
    stream: Stream, tables: Mapping[float, pd.DataFrame], title: str, view: View
) -> Figure:
    """The last samples, then the forecast inside the band of each level."""
    (level, table), *inner = tables.items()
    figure, drawn = stream_panels(stream, view)
    for panel in drawn:
        rows = _rows_of(panel, stream, table)
        seen = _draw_history(panel, stream, rows)
        for other, band in inner:
            _draw_band(panel.axes, band.loc[rows.index], panel.colour, other, alpha=0.4)
        _draw_run(panel.axes, rows, panel.colour, level)
        log_axis(panel.axes, np.append(seen, rows[["lower", "forecast"]]))
    finish(figure, title, stream, view)
    return figure


def plot_scores(errors: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """A line for each column of errors, against the steps ahead in the index. The first is ours."""
    figure, (panel,) = small_multiples(1, ax=ax, height=3.2)
    lines = ("o-", ".:", ".--", ".-.", "x-")
    for (name, error), line in zip(errors.items(), lines, strict=False):
        colour, layer = (PALETTE[0], 3) if line == lines[0] else (GREY, 2)
        panel.plot(error, line, label=name, markersize=4, color=colour, zorder=layer)
    panel.set(xlabel="steps ahead", ylabel="error in log abundance", ylim=(0, None))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish(figure, "Forecasts of held-out time: lower is better", view=View(ax=ax))
    return figure


def _rows_of(panel: Panel, stream: Stream, table: pd.DataFrame) -> pd.DataFrame:
    own = table["species"] == stream.species[panel.species]
    return table[own & (table["replicate"] == panel.replicate)]


def _draw_history(panel: Panel, stream: Stream, rows: pd.DataFrame) -> Array:
    """Draw the samples before these rows of a forecast, and return them."""
    own, origin = stream.replicate == panel.replicate, rows["origin"].min() if len(rows) else np.inf
    past = np.flatnonzero(own & (stream.time <= origin))[-max(FEWEST_ROWS_DRAWN, len(rows)) :]
    shown = own & (stream.time >= stream.time[past[0]]) & (stream.time <= rows["time"].max())
    mark_interventions(panel.axes, stream, panel.species, panel.colour, shown)
    draw_samples(panel.axes, stream.time[past], stream.abundances[past, panel.species])
    panel.axes.axvline(stream.time[past[-1]], color="#BBBBBB", linewidth=0.8, zorder=0)
    return stream.abundances[past, panel.species]


def _draw_run(panel: Axes, run: pd.DataFrame, colour: str, level: float) -> None:
    _draw_band(panel, run, colour, level, alpha=0.2)
    marker = "_" if len(run) == 1 else ""
    panel.plot(run["time"], run["forecast"], color=colour, marker=marker, label="forecast")
    for column, (label, line) in RIVALS.items():
        if column in run:
            panel.plot(run["time"], run[column], line, color=GREY, linewidth=1.2, label=label)


def _draw_band(panel: Axes, run: pd.DataFrame, colour: str, level: float, alpha: float) -> None:
    edges, label = (run["time"], run["lower"], run["upper"]), f"{level:.0%} band"
    if len(run) == 1:
        panel.vlines(*edges, colour, alpha=2 * alpha, label=label)
    else:
        panel.fill_between(*edges, color=colour, alpha=alpha, lw=0, label=label)
