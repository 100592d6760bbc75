"""Forecasts beside the data."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from inference.plots.panels import draw_samples, finish, keep_in_view, species_panels
from inference.plots.style import GREY, panels
from inference.stream import Array, Stream

MAX_RUNS_DRAWN = 12
RIVALS = {"no_interactions": ("no interactions", "--"), "no_change": ("no change", ":")}


def plot_forecast(
    stream: Stream, table: pd.DataFrame, level: float, title: str, *, logarithmic: bool = False
) -> Figure:
    """For each species of one replicate: the last samples fitted, then the forecast."""
    # The first replicate that diverges, if one does.
    number = table["replicate"][table["forecast"].isna().idxmax()]
    table = table[table["replicate"] == number]
    table = table[table["origin"].isin(table["origin"].unique()[:MAX_RUNS_DRAWN])]
    past = stream.replicates()[number]
    past = past.take(np.flatnonzero(past.time <= table["origin"].min()))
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
        if logarithmic:
            _log_scale(panel, past.abundances[:, index], np.append(seen, rows["lower"]))
        else:
            keep_in_view(panel, np.append(seen, rows.get("observed", [])))
    finish(figure, title, stream, number)
    return figure


def plot_scores(errors: pd.DataFrame) -> Figure:
    """A line for each column of errors, against the steps ahead in the index. The first is ours."""
    figure, (panel,) = panels(size=(7.0, 3.2))
    for (name, error), line in zip(errors.items(), ("o-", ".:", ".--", ".-."), strict=True):
        panel.plot(error, line, label=name, markersize=4, color=None if line == "o-" else GREY)
    panel.set(xlabel="steps ahead", ylabel="error in log abundance", ylim=(0, None))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish(figure, "Forecasts of held-out time: lower is better")
    return figure


def _log_scale(panel: Axes, counts: Array, drawn: Array) -> None:
    """A logarithmic axis, with a place for zero below the least count if a zero is drawn."""
    if not (counts > 0).any():
        panel.set_ylim(0, None)
    elif (drawn == 0).any():
        least = 10 ** np.floor(np.log10(counts[counts > 0].min()))
        panel.set_yscale("symlog", linthresh=least, linscale=0.5)
        panel.set_ylim(-least / 4, 2 * panel.dataLim.ymax)
    else:
        panel.set_yscale("log")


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
