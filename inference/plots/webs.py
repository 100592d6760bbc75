"""Food webs as drawings."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyArrowPatch, Patch

from inference.plots.style import plain, species_colours
from inference.topology import Link

Positions = Mapping[str, tuple[float, float]]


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
    """Draw a web on ``axes``.

    Args:
        axes: Where to draw.
        species: Every species of the stream, in its order, which fixes the colours.
        links: ``(resource, consumer)`` pairs, drawn as arrows to the consumer.
        other_links: Pairs drawn as dashed lines with no direction.
        positions: From `trophic_layout`, so that several webs share one arrangement.
        title: Text above the web.
    """
    links = list(links)
    positions = positions or trophic_layout(species, links)
    heights = [y for _, y in positions.values()]
    crowd = max(sum(abs(y - other) < 0.15 for other in heights) for y in heights)
    boxes = {
        name: _draw_species(axes, name, colour, positions[name], crowd)
        for name, colour in species_colours(species).items()
    }
    for pairs, arrow, line, colour in (
        (other_links, "-", "--", "#888888"),
        (links, "-|>", "-", "#222222"),
    ):
        for first, second in pairs:
            bend = 0.45 if _passes_a_species(first, second, positions) else 0
            axes.add_patch(
                FancyArrowPatch(
                    positions[first],
                    positions[second],
                    patchA=boxes[first],
                    patchB=boxes[second],
                    arrowstyle=arrow,
                    linestyle=line,
                    color=colour,
                    linewidth=1.3,
                    mutation_scale=13,
                    connectionstyle=f"arc3,rad={bend}",
                    in_layout=False,  # It lies between boxes, and measuring it is slow.
                    zorder=4,  # A box has its size only once it is drawn, so arrows come after.
                )
            )
    axes.set(xlim=(-0.1, 1.1), ylim=(-0.2, 1.15))
    axes.set_title(plain(title), fontsize=10)
    axes.set_axis_off()


def _draw_species(
    axes: Axes, name: str, colour: str, place: tuple[float, float], crowd: int
) -> Patch | None:
    """The name in a box of its colour, smaller where ``crowd`` species stand side by side."""
    lines = textwrap.wrap(
        name, max(11, 36 // crowd), max_lines=3, placeholder="…", break_long_words=len(name) > 24
    )
    box = {
        "boxstyle": "round,pad=0.35",
        "edgecolor": colour,
        "facecolor": tuple(0.8 + 0.2 * part for part in to_rgb(colour)),
        "linewidth": 2,
    }
    size = 9 if crowd <= 2 else 8 if crowd <= 4 else 6
    label = axes.text(
        *place, plain("\n".join(lines)), ha="center", va="center", size=size, bbox=box
    )
    return label.get_bbox_patch()


def _mean_x(places: list[tuple[float, float]]) -> float:
    return sum(x for x, _ in places) / max(len(places), 1)


def _passes_a_species(first: str, second: str, positions: Positions) -> bool:
    start, end = np.array(positions[first]), np.array(positions[second])
    line = end - start
    for name, place in positions.items():
        along = np.clip((place - start) @ line / (line @ line), 0, 1)
        if name not in (first, second) and np.linalg.norm(start + along * line - place) < 0.1:
            return True
    return False
