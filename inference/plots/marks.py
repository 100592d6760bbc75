"""The boxes and lines of which every drawing of a web is made."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyArrowPatch, Patch

from inference.plots.style import plain
from inference.topology import Link

Positions = Mapping[str, tuple[float, float]]

MOST_BENT = 60  # More lines than this are a haze, which is drawn straight and faint.
PADDING = 0.35  # inside a box, as a share of the size of its text
GAP = 0.1  # inches between boxes, and between a dot and its name
ARROW = {"arrowstyle": "-|>", "linestyle": "-", "color": "#222222"}
DASH = {"arrowstyle": "-", "linestyle": "--", "color": "#888888"}


def draw_box(
    axes: Axes, place: tuple[float, float], text: str, colour: str, font: int, weight: float
) -> Patch | None:
    """Write a name in a box, and return the box."""
    box = {
        "boxstyle": f"round,pad={PADDING}",
        "edgecolor": colour,
        "facecolor": tuple(0.8 + 0.2 * part for part in to_rgb(colour)),
        "linewidth": weight,
    }
    label = axes.text(*place, plain(text), ha="center", va="center", size=font, bbox=box)
    return label.get_bbox_patch()


def unless_a_haze(axes: Axes, places: Positions, dashed: Sequence[Link]) -> Sequence[Link]:
    """The dashed lines that are left to draw, once too many have been drawn straight and faint."""
    if len(dashed) <= MOST_BENT:
        return dashed
    haze = [[places[first], places[second]] for first, second in dashed]
    axes.add_collection(LineCollection(haze, colors="#BBBBBB", linestyles="--", lw=0.4))
    return []


def join(
    axes: Axes,
    start: tuple[float, float],
    end: tuple[float, float],
    bend: float,
    weight: float,
    style: Mapping[str, Any],
) -> None:
    """Draw one arrow, or one dashed line."""
    line = FancyArrowPatch(
        start,
        end,
        linewidth=weight,
        mutation_scale=10 * min(weight, 2),
        connectionstyle=f"arc3,rad={bend}",
        in_layout=False,  # It lies between names, and measuring it is slow.
        zorder=4,  # A box has its size only once it is drawn, so arrows come after.
        **style,
    )
    axes.add_artist(line)


def mean_x(places: list[tuple[float, float]]) -> float:
    """How far to the right the places lie on average."""
    return sum(x for x, _ in places) / max(len(places), 1)


def passes_a_species(first: str, second: str, positions: Positions) -> bool:
    """Whether a straight line between two species would run through a third."""
    start, end = np.array(positions[first]), np.array(positions[second])
    line = end - start
    for name, place in positions.items():
        along = np.clip((place - start) @ line / (line @ line), 0, 1)
        if name not in (first, second) and np.linalg.norm(start + along * line - place) < 0.08:
            return True
    return False
