"""Food webs as drawings: names in boxes where they fit, and otherwise around an oval of dots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, product
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyArrowPatch

from inference.plots.style import (
    LINE,
    POINTS,
    dark_colour,
    extent,
    fitted,
    plain,
    room,
    species_colours,
    wrapped,
)
from inference.topology import Link

Positions = Mapping[str, tuple[float, float]]

MOST_BOXES = 10  # Among more, arrows would cross the names.
MOST_BENT = 60  # More lines than this are a haze, which is drawn straight and faint.
PADDING = 0.35  # inside a box, as a share of the size of its text
GAP = 0.1  # inches between boxes, and between a dot and its name
TITLE = 10  # points
ARROW = {"arrowstyle": "-|>", "linestyle": "-", "color": "#222222"}
DASH = {"arrowstyle": "-", "linestyle": "--", "color": "#888888"}


def web_size(count: int) -> tuple[float, float]:
    """The inches that a web of so many species needs."""
    if count <= 6:
        return 3.6, 3.0
    return max(4.8, 0.07 * count), max(3.8, 0.8 + 0.065 * count)


def trophic_layout(species: Sequence[str], links: Iterable[Link]) -> Positions:
    """Places in the unit square with consumers above their resources; a ring if there is a loop."""
    graph = nx.DiGraph()
    graph.add_nodes_from(species)
    graph.add_edges_from(links)
    if len(species) > 2 and not (graph.number_of_edges() and nx.is_directed_acyclic_graph(graph)):
        angles = np.pi / 2 + np.linspace(0, 2 * np.pi, len(species), endpoint=False)
        ring = zip((1 + np.cos(angles)) / 2, (1 + np.sin(angles)) / 2, strict=True)
        return dict(zip(species, ring, strict=True))
    levels = list(nx.topological_generations(graph))
    positions: dict[str, tuple[float, float]] = {}
    for height, level in enumerate(levels):
        # Sitting above one's food keeps the arrows from crossing.
        level.sort(key=lambda name: _mean_x([positions[food] for food in graph.pred[name]]))
        spacing = min(0.74, 0.92 / max(len(level) - 1, 1))
        for place, name in enumerate(level):
            y = height / (len(levels) - 1) if len(levels) > 1 else 0.5
            if len(level) > 4:  # Alternate heights leave room for the names.
                y += 0.06 if place % 2 else -0.06
            positions[name] = (0.5 + (place - (len(level) - 1) / 2) * spacing, y)
    return positions


def draw_web(
    axes: Axes,
    species: Sequence[str],
    links: Iterable[Link],
    *,
    other_links: Iterable[Link] = (),
    positions: Positions | None = None,
    title: str = "",
) -> None:
    """Draw a web on ``axes``, with names fitted to the size that it has now.

    Args:
        axes: Where to draw.
        species: Every species of the stream, in its order, which fixes the colours.
        links: ``(resource, consumer)`` pairs, drawn as arrows to the consumer.
        other_links: Pairs drawn as dashed lines with no direction.
        positions: From `trophic_layout`, so that several webs share one arrangement.
        title: Text above the web.
    """
    links, others = list(links), list(other_links)
    positions = positions or trophic_layout(species, links)
    width, height = room(axes)
    title = "\n".join(fitted(line, width, TITLE, 3) for line in title.splitlines())
    axes.set_title(plain(title), fontsize=TITLE)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.set_axis_off()
    # A title may yet take its lines from the panel. Allowing for three always keeps panels alike.
    size = (width, max(height - 3 * TITLE * LINE, height / 2))
    if boxes := _boxes(positions, size):
        _draw_boxes(axes, species, *boxes, links, others)
    else:
        _draw_oval(axes, species, positions, size, links, others)


def _boxes(
    positions: Positions, size: tuple[float, float]
) -> tuple[Positions, dict[str, str], int] | None:
    """The places, texts and font size of whole names in boxes that stay apart, if there are any."""
    if len(positions) > MOST_BOXES:
        return None
    for font, share in product((10, 9, 8, 7), (0.4, 0.28, 0.2, 0.14)):
        texts = {
            name: wrapped(name, share * size[0], font, 3) or "\n".join(name.split())
            for name in positions
        }
        sides = np.array([extent(text, font) for text in texts.values()])
        halves = (sides / 2 + PADDING * font / POINTS + GAP / 2) / size
        spots = np.array(list(positions.values())) - 0.5
        # As far apart as the edges of the panel allow.
        spread = ((0.5 - halves) / np.maximum(abs(spots), 1e-9)).min(axis=0).clip(max=(0.85, 0.8))
        spots = 0.5 + spots * spread
        apart = (
            (abs(spots[one] - spots[other]) >= halves[one] + halves[other]).any()
            for one, other in combinations(range(len(spots)), 2)
        )
        if spread.min() > 0.4 and all(apart):
            return dict(zip(positions, map(tuple, spots), strict=True)), texts, font
    return None


def _draw_boxes(
    axes: Axes,
    species: Sequence[str],
    places: Positions,
    texts: Mapping[str, str],
    font: int,
    links: Sequence[Link],
    others: Sequence[Link],
) -> None:
    boxes = {}
    for name, colour in species_colours(species).items():
        box = {
            "boxstyle": f"round,pad={PADDING}",
            "edgecolor": colour,
            "facecolor": tuple(0.8 + 0.2 * part for part in to_rgb(colour)),
            "linewidth": 2,
        }
        text = plain(texts[name])
        label = axes.text(*places[name], text, ha="center", va="center", size=font, bbox=box)
        boxes[name] = label.get_bbox_patch()
    for pairs, style in ((others, DASH), (links, ARROW)):
        for first, second in pairs:
            bend = 0.45 if _passes_a_species(first, second, places) else 0
            ends = {"patchA": boxes[first], "patchB": boxes[second]}
            _join(axes, places[first], places[second], bend, 1.3, style | ends)


def _draw_oval(
    axes: Axes,
    species: Sequence[str],
    positions: Positions,
    size: tuple[float, float],
    links: Sequence[Link],
    others: Sequence[Link],
) -> None:
    """Each name has a row of its own to the left or the right, and the links stay inside."""
    if not np.allclose([math.dist(place, (0.5, 0.5)) for place in positions.values()], 0.5):
        # Levels are laid on their side, so that most links cross the oval from left to right.
        positions = {name: (y, 1 - x) for name, (x, y) in positions.items()}
    across, rows = sorted(species, key=positions.__getitem__), math.ceil(len(species) / 2)
    font = min(9, size[1] / rows / LINE)
    lines = min(3, max(1, int(size[1] / rows / (font * LINE))))
    font = min(font, 8) if lines == 1 else font
    texts = {name: fitted(name, 0.3 * size[0], font, lines) for name in species}
    radius = 0.5 - (max(extent(text, font)[0] for text in texts.values()) + GAP) / size[0]
    places = {}
    for side, names in ((-1, across[:rows]), (1, across[rows:])):
        for row, name in enumerate(sorted(names, key=lambda name: positions[name][1])):
            y = (row + 0.5) / len(names)
            places[name] = (0.5 + side * radius * math.sqrt(1 - 3.4 * (y - 0.5) ** 2), y)
            axes.annotate(
                plain(texts[name]),
                places[name],
                xytext=(side * GAP * POINTS, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                size=font,
            )
    dots = np.array([places[name] for name in species])
    colours = [dark_colour(name, species) for name in species]
    axes.scatter(dots[:, 0], dots[:, 1], s=0.7 * font**2, c=colours, zorder=5)
    if len(others) > MOST_BENT:
        haze = [[places[first], places[second]] for first, second in others]
        axes.add_collection(LineCollection(haze, colors="#BBBBBB", linestyles="--", lw=0.4))
        others = []
    for pairs, style in ((others, DASH), (links, ARROW)):
        for first, second in pairs:
            (x, y), (to_x, to_y) = places[first], places[second]
            # Between two on one side, a straight line would run through the dots between them.
            inwards = 0.9 if (x < 0.5) == (y < to_y) else -0.9
            bend = inwards * (1 - abs(y - to_y)) ** 2 if (x < 0.5) == (to_x < 0.5) else 0
            ends = {"shrinkA": font / 2, "shrinkB": font / 2}
            _join(axes, places[first], places[second], bend, 1, style | ends)


def _join(
    axes: Axes,
    start: tuple[float, float],
    end: tuple[float, float],
    bend: float,
    weight: float,
    style: Mapping[str, Any],
) -> None:
    line = FancyArrowPatch(
        start,
        end,
        linewidth=weight,
        mutation_scale=10 * weight,
        connectionstyle=f"arc3,rad={bend}",
        in_layout=False,  # It lies between names, and measuring it is slow.
        zorder=4,  # A box has its size only once it is drawn, so arrows come after.
        **style,
    )
    axes.add_artist(line)


def _mean_x(places: list[tuple[float, float]]) -> float:
    return sum(x for x, _ in places) / max(len(places), 1)


def _passes_a_species(first: str, second: str, positions: Positions) -> bool:
    start, end = np.array(positions[first]), np.array(positions[second])
    line = end - start
    for name, place in positions.items():
        along = np.clip((place - start) @ line / (line @ line), 0, 1)
        if name not in (first, second) and np.linalg.norm(start + along * line - place) < 0.08:
            return True
    return False
