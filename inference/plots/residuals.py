"""The usual checks of a time-series model's residuals, a row of panels for each species."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from inference.plots.axes import time_axis, time_label
from inference.plots.panels import short
from inference.plots.style import GREY, panels
from inference.plots.view import MAX_PANELS
from inference.stream import Array, Stream

COLOUR = "#0072B2"
EDGE = 1.96  # standard errors
HEADINGS = (
    ("Over time\n(should show no pattern)", ""),
    ("Autocorrelation\n(should keep within the grey)", "rows apart"),
    ("Quantile plot\n(should follow the line)", "normal quantile"),
)


def plot_residuals(
    stream: Stream, residuals: Array, correlations: Array, pairs: Array, title: str
) -> Figure:
    """All replicates together.

    Args:
        stream: Gives the times and the names.
        residuals: Shape ``(rows, species)``; NaN where there is none.
        correlations: Each species' autocorrelation from lag 1, ``(lags, species)``.
        pairs: The pairs of residuals behind each of those.
        title: Of the figure.
    """
    species = stream.species[:MAX_PANELS]
    height = 1.5 + 1.1 / len(species)
    figure, axes = panels(3 * len(species), columns=3, size=(3.6, height))
    for index, name in enumerate(species):
        over_time, by_lag, quantiles = axes[3 * index : 3 * index + 3]
        known = ~np.isnan(residuals[:, index])
        values, size = residuals[known, index], 5 if known.sum() < 150 else 2
        over_time.axhspan(-EDGE, EDGE, color=GREY, alpha=0.15, lw=0)
        over_time.plot(stream.time[known], values, ".", color=COLOUR, markersize=size)
        over_time.set_ylabel(short(name, 2), fontsize=9, rotation=0, ha="right", va="center")
        time_axis(over_time, stream)
        over_time.set_xlabel("")
        _draw_correlations(by_lag, correlations[:, index], pairs[:, index])
        normal = ndtri((np.arange(len(values)) + 0.5) / len(values))
        quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        quantiles.plot(normal, np.sort(values), ".", color=COLOUR, markersize=size)
    for top, bottom, (heading, label) in zip(axes[:3], axes[-3:], HEADINGS, strict=True):
        top.set_title(heading, fontsize=10)
        bottom.set_xlabel(label or time_label(stream))
    if len(species) < len(stream.species):
        share = f"{len(species)} of {len(stream.species)} species"
        title += f" (the first {share}; choose others to see them)"
    figure.suptitle(title, fontsize=11)
    return figure


def _draw_correlations(panel: Axes, correlations: Array, pairs: Array) -> None:
    lags = np.arange(1, len(pairs) + 1)
    edges = np.minimum(EDGE / np.sqrt(np.maximum(pairs, 1)), 1)
    panel.bar(lags, 2 * edges, 1, -edges, color=GREY, alpha=0.15, lw=0)
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.vlines(lags, 0, correlations, COLOUR, linewidth=2.5)
    reach = min(1.2 * max(np.abs(correlations).max(), edges.min(), 0.4), 1)
    panel.set(ylim=(-reach, reach), xlim=(0.5, len(lags) + 0.5), xticks=lags[1::2])
