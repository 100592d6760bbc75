"""A sweep's figures: a dot for each run, against what was varied."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.measures.meanings import meaning
from inference.plots.style import GREY, PALETTE, label, panels, plain

MOST_LINES = 6
MOST_TRAITS = 8


def plot_abundances(
    settings: pd.DataFrame, means: pd.DataFrame, colours: dict[str, str], *, joined: bool
) -> Figure:
    """A panel for each setting, and a colour for each species or group."""
    figure, axes = panels(settings.shape[1], columns=2, size=(6.4, 3.6))
    for panel, (_, values) in zip(axes, settings.items(), strict=True):
        for name, colour in colours.items():
            _draw(panel, values, means[name], colour, name, joined)
        _label(panel, values, "mean abundance")
        panel.set_ylim(0, None)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def plot_metrics(settings: pd.DataFrame, metrics: pd.DataFrame, *, joined: bool) -> Figure:
    """A panel for each measure against the first setting, and a colour for each of the second."""
    along, *others = (values for _, values in settings.items())
    lines = [("", along)]
    if others and others[0].nunique() <= MOST_LINES:
        lines = [(str(value), own) for value, own in along.groupby(others[0])]
    figure, axes = panels(metrics.shape[1], size=(3.6, 2.8))
    for panel, (name, measured) in zip(axes, metrics.items(), strict=True):
        for (words, values), colour in zip(lines, PALETTE, strict=False):
            _draw(panel, values, measured[values.index], colour, words, joined)
        _label(panel, along, name)
        panel.set_title(label(meaning(name), 3.0, 9, lines=2), fontsize=9)
    if len(lines) > 1:
        entries, title = axes[0].get_legend_handles_labels(), plain(others[0].name)
        figure.legend(*entries, title=title, loc="outside right upper", frameon=False)
    return figure


def plot_heritable(
    setting: pd.Series, means: pd.DataFrame, paths: dict[str, pd.DataFrame], *, joined: bool
) -> Figure:
    """A row for each trait: against the setting, and over time at some of the setting's values."""
    values = np.unique(setting)
    values = values[np.unique(np.linspace(0, len(values) - 1, MOST_LINES).round().astype(int))]
    names = list(means)[:MOST_TRAITS]
    figure, axes = panels(2 * len(names), columns=2, size=(5.0, 3.2))
    for name, against, over_time in zip(names, axes[::2], axes[1::2], strict=True):
        _draw(against, setting, means[name], GREY, name, joined)
        _label(against, setting, label(name, 2.6, lines=2))
        for value, colour in zip(values, PALETTE, strict=False):
            own = paths[name][paths[name]["run"].isin(setting.index[setting == value])]
            over_time.plot(own.groupby("time")["mean"].mean(), color=colour, label=str(value))
        over_time.set(xlabel="step", ylabel=against.get_ylabel())
    entries, title = axes[1].get_legend_handles_labels(), label(setting.name, 1.6, lines=3)
    figure.legend(*entries, title=title, loc="outside right upper", frameon=False)
    return figure


def _draw(panel: Axes, x: pd.Series, y: pd.Series, colour: str, name: str, joined: bool) -> None:
    (drawn,) = panel.plot(x, y, ".", color=colour, alpha=0.5)
    if joined:
        line = y.groupby(x).mean()
        style = "-" if x.dtype.kind in "iuf" else "D"  # Nothing lies between two patterns.
        (drawn,) = panel.plot(line.index, line, style, color=colour)
    drawn.set_label(plain(name))


def _label(panel: Axes, values: pd.Series, measured: str) -> None:
    if values.dtype.kind not in "iuf":
        panel.margins(x=0.2)
    elif values.name != "replicate" and 0 < 10 * values.min() <= values.max():
        panel.set_xscale("log")
    elif values.dtype.kind == "i":
        panel.locator_params(axis="x", integer=True)
    panel.set(xlabel=plain(values.name), ylabel=measured)
