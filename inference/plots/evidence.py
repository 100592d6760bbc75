"""The evidence that one species eats another."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from inference.plots.panels import short
from inference.plots.style import panels, species_colours
from inference.stream import Array, Stream

# Log abundance, growth with all else held constant, the fitted line, and its slope's t.
Effect = tuple[Array, Array, Array, float]


def plot_evidence(
    stream: Stream, link: tuple[str, str], probability: float, effects: Sequence[Effect]
) -> Figure:
    """Both series, then the ``effects``: on the consumer, and on the resource."""
    figure, (series, *scatters) = panels(3, size=(3.9, 3.3))
    colours, span = species_colours(stream.species), max(stream.spans, key=_length)
    for name in link:
        values = stream.abundances[:, stream.species.index(name)]
        counted = ~np.isnan(values[span])
        relative = values[span][counted] / np.nanmean(values)
        series.plot(stream.time[span][counted], relative, color=colours[name], label=short(name))
    series.set(xlabel="Time", ylabel="Abundance over its mean")
    series.set_title("The longest replicate" if len(stream.spans) > 1 else "", fontsize=10)
    series.margins(y=0.2)
    series.legend(loc="upper center", ncols=2, fontsize=8, frameon=False)

    expected = ("A consumer gains: expect a rise", "A resource loses: expect a fall")
    for panel, names, effect, title in zip(
        scatters, (link, link[::-1]), effects, expected, strict=True
    ):
        _draw_effect(panel, *names, effect, colours[names[1]])
        panel.set_title(f"{title} (t = {effect[3]:.1f})".replace("-", "−"), fontsize=10)
    resource, consumer = map(short, link)
    figure.suptitle(f"Does {consumer} eat {resource}? Probability {min(probability, 0.99):.2f}")
    return figure


def _length(span: slice) -> int:
    return span.stop - span.start


def _draw_effect(panel: Axes, acting: str, affected: str, effect: Effect, colour: str) -> None:
    logs, growth, line, _ = effect
    many, order = len(logs) > 200, np.argsort(logs)
    panel.scatter(
        np.exp(logs), growth, s=5 if many else 16, color=colour, alpha=0.4 if many else 0.8
    )
    panel.plot(np.exp(logs[order]), line[order], color="#222222", linewidth=1.2)
    panel.set(xlabel=f"{short(acting)} over its mean", ylabel=f"Growth of {short(affected)}")
    if np.ptp(logs) > np.log(10):
        panel.set_xscale("log")
        if np.ptp(logs) < np.log(300):
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.xaxis.set_minor_formatter(NullFormatter())
