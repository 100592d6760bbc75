"""Food webs as drawings: names in boxes, by trophic level, or else around an oval of dots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, combinations, product

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.plots.levels import draw_levels, in_loops, level_bands
from inference.plots.marks import (
    ARROW,
    DASH,
    GAP,
    PADDING,
    Positions,
    draw_box,
    join,
    mean_x,
    passes_a_species,
    unless_a_haze,
)
from inference.plots.style import (
    GROUP_COLOURS,
    LINE,
    POINTS,
    dark_colour,
    extent,
    figure_of,
    fitted,
    panels,
    plain,
    room,
    settle,
    species_colours,
    wrapped,
)
from inference.topology import (
    Link,
    TopologyLike,
    as_links,
    position,
    trophic_groups,
    web_graph,
)

MOST_BOXES = 10  # Among more, arrows would cross the names.
TITLE = 10  # points


def plot_web(
    web: TopologyLike,
    *,
    species: Sequence[str] | None = None,
    groups: Mapping[str, str] | None = None,
    widths: Mapping[Link, float] | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw a web by trophic level, coloured by group, with its cannibals and loops in red.

    Args:
        web: A `FoodWeb`, a `Discovery`, or ``(resource, consumer)`` pairs.
        species: All to draw; by default those of the web.
        groups: Each species' trophic group, named as in `FoodWeb.groups`; by default the web's.
        widths: An amount for each link, such as its meals. A line's width grows with its root.
        title: Text above the web.
        ax: Where to draw, in place of a new figure.
    """
    if not getattr(web, "directed", True):
        raise ValueError("these links have no direction, so they have no trophic levels")
    links = as_links(web, "plot_web")
    if species is None:
        species = getattr(web, "species", list(dict.fromkeys(chain(*links))))
    if not len(species):
        raise ValueError("the web has no species to draw")
    for name in chain(*links):
        position(name, species, "a link")
    if groups is None:
        # The food of a species in a discovery may be unknown, so it need not be a plant.
        groups = (
            {} if hasattr(web, "undetermined") else getattr(web, "groups", trophic_groups(links))
        )
    if unknown := set(groups.values()) - set(GROUP_COLOURS):
        raise ValueError(f"unknown group {min(unknown)!r}; choose from {', '.join(GROUP_COLOURS)}")
    if ax is None:
        width, height = web_size(len(species))
        figure, (ax,) = panels(size=(1.1 * width + 1.6, height + 0.8))
        ax.set_axis_off()
        settle(figure)
    draw_web(ax, species, links, groups=groups, widths=widths, title=title)
    return figure_of(ax)


def web_size(count: int) -> tuple[float, float]:
    """The inches that a web of so many species needs."""
    if count <= 6:
        return 3.6, 3.0
    return max(4.8, min(3.6 + 0.08 * count, 12)), max(3.8, 3 + 0.05 * count, 0.8 + 0.065 * count)


def _small_layout(species: Sequence[str], links: Iterable[Link]) -> Positions:
    """Places in the unit square with consumers above their resources; a ring without links."""
    graph = web_graph(species, {link: {} for link in links})
    if len(species) > 2 and not graph.number_of_edges():
        angles = np.pi / 2 + np.linspace(0, 2 * np.pi, len(species), endpoint=False)
        ring = zip((1 + np.cos(angles)) / 2, (1 + np.sin(angles)) / 2, strict=True)
        return dict(zip(species, ring, strict=True))
    levels = list(nx.topological_generations(graph))
    positions: dict[str, tuple[float, float]] = {}
    for height, level in enumerate(levels):
        # Sitting above one's food keeps the arrows from crossing.
        level.sort(key=lambda name: mean_x([positions[food] for food in graph.pred[name]]))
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
    arrangement: Iterable[Link] | None = None,
    groups: Mapping[str, str] | None = None,
    widths: Mapping[Link, float] | None = None,
    title: str = "",
) -> None:
    """Draw a web on ``axes``, with names fitted to the size that it has now.

    Args:
        axes: Where to draw.
        species: Every species of the stream, in its order, which fixes the colours.
        links: ``(resource, consumer)`` pairs, drawn as arrows to the consumer.
        other_links: Pairs drawn as dashed lines with no direction.
        arrangement: The links that place the species, if not ``links``; none gives a ring.
        groups: As for `plot_web`.
        widths: Likewise.
        title: Text above the web.
    """
    links, others = list(links), list(other_links)
    placing = links if arrangement is None else list(arrangement)
    width, height = room(axes)
    title = "\n".join(fitted(line, width, TITLE, 3) for line in title.splitlines())
    axes.set_title(plain(title), fontsize=TITLE)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.set_axis_off()
    # A title may yet take its lines from the panel. Allowing for three always keeps panels alike.
    size = (width, max(height - 3 * TITLE * LINE, height / 2))
    is_large = len(species) > MOST_BOXES and placing
    if is_large or groups is not None or in_loops(links) or in_loops(placing):
        draw_levels(axes, level_bands(species, placing), size, links, others, groups or {}, widths)
    elif boxes := _boxes(positions := _small_layout(species, placing), size):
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
    boxes = {
        name: draw_box(axes, places[name], texts[name], colour, font, 2)
        for name, colour in species_colours(species).items()
    }
    for pairs, style in ((others, DASH), (links, ARROW)):
        for first, second in pairs:
            bend = 0.45 if passes_a_species(first, second, places) else 0
            ends = {"patchA": boxes[first], "patchB": boxes[second]}
            join(axes, places[first], places[second], bend, 1.3, style | ends)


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
    for pairs, style in ((unless_a_haze(axes, places, others), DASH), (links, ARROW)):
        for first, second in pairs:
            (x, y), (to_x, to_y) = places[first], places[second]
            # Between two on one side, a straight line would run through the dots between them.
            inwards = 0.9 if (x < 0.5) == (y < to_y) else -0.9
            bend = inwards * (1 - abs(y - to_y)) ** 2 if (x < 0.5) == (to_x < 0.5) else 0
            ends = {"shrinkA": font / 2, "shrinkB": font / 2}
            join(axes, places[first], places[second], bend, 1, style | ends)
