"""Food webs as drawings."""

from collections.abc import Iterable, Mapping, Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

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
        for place, name in enumerate(level):
            y = height / (len(levels) - 1) if len(levels) > 1 else 0.5
            positions[name] = ((place + 0.5) / len(level), y)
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
    for pairs, arrow, line, colour in (
        (other_links, "-", "--", "#888888"),
        (links, "-|>", "-", "#222222"),
    ):
        for first, second in pairs:
            bend = 0.4 if _passes_a_species(first, second, positions) else 0
            axes.add_patch(
                FancyArrowPatch(
                    positions[first],
                    positions[second],
                    arrowstyle=arrow,
                    linestyle=line,
                    color=colour,
                    linewidth=1.3,
                    mutation_scale=13,
                    shrinkA=10,
                    shrinkB=10,
                    connectionstyle=f"arc3,rad={bend}",
                )
            )
    for name, colour in species_colours(species).items():
        x, y = positions[name]
        axes.scatter(x, y, s=240, color=colour, zorder=3)
        # Above the top level and below the rest, a label is clear of the arrowheads' tips.
        above = y > 0.99
        axes.annotate(
            plain(name if len(name) <= 28 else f"{name[:27]}…"),
            (x, y),
            xytext=(0, 11 if above else -11),
            textcoords="offset points",
            ha="center",
            va="bottom" if above else "top",
            fontsize=9 if len(species) <= 8 else 7,
            bbox={"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 0.5},
        )
    axes.set(xlim=(-0.15, 1.15), ylim=(-0.22, 1.22))
    axes.set_title(plain(title), fontsize=10)
    axes.set_axis_off()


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
