"""Forecasts beside the data."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.plots.panels import draw_samples, finish, keep_in_view, species_panels
from inference.plots.style import GREY
from inference.stream import Stream

MAX_RUNS_DRAWN = 12
RIVALS = {"no_interactions": ("no interactions", "--"), "no_change": ("no change", ":")}


def plot_forecast(stream: Stream, table: pd.DataFrame, level: float, title: str) -> Figure:
    """For each species of one replicate: the last samples fitted, then the forecast."""
    # The first replicate that diverges, if one does.
    number = table["replicate"][table["forecast"].isna().idxmax()]
    table = table[table["replicate"] == number]
    table = table[table["origin"].isin(table["origin"].unique()[:MAX_RUNS_DRAWN])]
    past = stream.replicates()[number]
    recent = slice(-max(40, table["time"].nunique()), None)
    figure, drawn = species_panels(stream.species)
    for index, (name, colour, panel) in enumerate(drawn):
        rows, seen = table[table["species"] == name], past.abundances[recent, index]
        draw_samples(panel, past.time[recent], seen)
        panel.axvline(past.time[-1], color="#BBBBBB", linewidth=0.8, zorder=0)
        for _, run in rows.groupby("origin"):
            _draw_run(panel, run, colour, level)
        if "observed" in rows:
            draw_samples(panel, rows["time"].to_numpy(), rows["observed"].to_numpy())
        keep_in_view(panel, np.append(seen, rows.get("observed", [])))
    finish(figure, title, stream, number)
    return figure


def _draw_run(panel: Axes, run: pd.DataFrame, colour: str, level: float) -> None:
    band = f"{level:.0%} band"
    if len(run) == 1:
        panel.vlines(run["time"], run["lower"], run["upper"], colour, alpha=0.4, label=band)
    else:
        panel.fill_between(
            run["time"], run["lower"], run["upper"], color=colour, alpha=0.2, lw=0, label=band
        )
    marker = "_" if len(run) == 1 else ""
    panel.plot(run["time"], run["forecast"], color=colour, marker=marker, label="forecast")
    for column, (label, line) in RIVALS.items():
        if column in run:
            panel.plot(run["time"], run[column], line, color=GREY, linewidth=1.2, label=label)
