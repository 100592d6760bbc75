"""A discovered web: beside the probability of each pair, or beside the true web.

``pairs`` is a discovery's table, with the links first and the likeliest on top.
"""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from inference.plots.style import panels, plain
from inference.plots.webs import draw_web, trophic_layout
from inference.topology import Link

COLOURS = {"present": "#0072B2", "undetermined": "#E69F00", "absent": "#999999"}
MOST_BARS = 24
MOST_DASHES = 12
LONGEST_NAME = 20


def plot_discovery(species: Sequence[str], pairs: pd.DataFrame, needed: float) -> Figure:
    """The web beside a bar for each pair. A line marks the probability ``needed`` by a link."""
    bars = min(len(pairs), MOST_BARS)
    figure, (web, probabilities) = panels(2, size=(5.2, max(3.6, 1.4 + 0.2 * bars)))
    links, undetermined = _links(pairs, "present"), _links(pairs, "undetermined")
    title = "Arrows point to the consumer"
    if undetermined:
        some = f"the {MOST_DASHES} likeliest " if len(undetermined) > MOST_DASHES else ""
        title += f"\nDashed: {some}undetermined pairs"
    # Where most species have no known level, a ring shows them without implying one.
    placed = 2 * len({name for link in links for name in link}) >= len(species)
    positions = trophic_layout(species, links if placed else [])
    dashed = undetermined[:MOST_DASHES]
    draw_web(web, species, links, positions=positions, other_links=dashed, title=title)
    _draw_probabilities(probabilities, pairs, needed)
    return figure


def plot_beside_truth(species: Sequence[str], pairs: pd.DataFrame, truth: Sequence[Link]) -> Figure:
    """The two webs in one arrangement. ``truth`` holds ``(resource, consumer)`` links."""
    positions = trophic_layout(species, truth)
    figure, (found, true) = panels(2, size=(4.6, 3.2))
    draw_web(
        found,
        species,
        _links(pairs, "present"),
        other_links=_links(pairs, "undetermined")[:MOST_DASHES],
        positions=positions,
        title="Discovered from the abundances alone",
    )
    draw_web(true, species, truth, positions=positions, title="The true web")
    figure.supxlabel("Arrows point to the consumer. Dashed: an undetermined pair.", fontsize=9)
    return figure


def _links(pairs: pd.DataFrame, verdict: str) -> list[Link]:
    chosen = pairs[pairs["verdict"] == verdict]
    return list(zip(chosen["resource"], chosen["consumer"], strict=True))


def _draw_probabilities(axes: Axes, pairs: pd.DataFrame, needed: float) -> None:
    shown = pairs[:MOST_BARS]
    places = range(len(shown))
    colours = [COLOURS[verdict] for verdict in shown["verdict"]]
    axes.hlines(places, 0, shown["probability"], color=colours, linewidth=2.5)
    axes.scatter(shown["probability"], places, color=colours, clip_on=False, zorder=3)
    axes.axvline(needed, color="#222222", linewidth=0.8, linestyle=":")
    labels = map(_label, shown["resource"], shown["consumer"])
    axes.set_yticks(places, list(labels), fontsize=8)
    axes.set(xlim=(0, 1), ylim=(max(len(shown), 1) - 0.4, -0.6))
    rest = f"\n(first {len(shown)} of {len(pairs)} pairs)" if len(shown) < len(pairs) else ""
    axes.set_xlabel(f"Probability that the second eats the first{rest}")
    axes.legend(
        handles=[Patch(color=colour, label=verdict) for verdict, colour in COLOURS.items()],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        fontsize=8,
        frameon=False,
        handlelength=1,
        columnspacing=1,
    )


def _label(*names: str) -> str:
    cut = (name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…" for name in names)
    return plain(" → ".join(cut))
