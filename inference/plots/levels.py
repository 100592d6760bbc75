"""A web in bands of trophic levels, which has room for many species, and shows loops."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, groupby, product
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from inference.plots.marks import (
    ARROW,
    DASH,
    GAP,
    MOST_BENT,
    draw_box,
    join,
    mean_x,
    passes_a_species,
    unless_a_haze,
)
from inference.plots.style import (
    GREY,
    GROUP_COLOURS,
    PALETTE,
    POINTS,
    extent,
    fitted,
    room,
)
from inference.topology import (
    Link,
    trophic_levels,
    web_graph,
)

LOOP = "#C00000"
RING: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": LOOP, "mew": 1.3, "ls": ""}
WIDEST = 5  # points, of the link with the greatest amount
MARGIN = 0.6  # inches, for the names of the levels
UNLINKED = "no level"
BEZIER = np.array([[(1 - t) ** 2, 2 * t * (1 - t), t**2] for t in np.linspace(0, 1, 17)])


def in_loops(links: Sequence[Link]) -> list[Link]:
    """The links of cannibals and of longer loops."""
    parts = nx.strongly_connected_components(web_graph((), {link: {} for link in links}))
    part = {name: number for number, names in enumerate(parts) for name in names}
    return [link for link in links if part[link[0]] == part[link[1]]]


def level_bands(species: Sequence[str], links: Sequence[Link]) -> dict[str, list[str]]:
    """The species of each half of a trophic level, from the bottom up and each above its food."""
    between = {link for link in links if link[0] != link[1]}
    eats = np.array([[(food, eater) in between for eater in species] for food in species])
    # A loop that no chain joins to a plant is put at 2.
    found = np.nan_to_num(trophic_levels(eats, eats.sum(axis=0) == 0)[0], nan=2)
    levels, linked = dict(zip(species, found, strict=True)), set(chain(*links))
    tops = {name: math.ceil(2 * levels[name] - 1e-9) / 2 for name in species if name in linked}
    unlinked = [name for name in species if name not in linked]
    bands = {UNLINKED: unlinked} if unlinked else {}
    across: dict[str, tuple[float, float]] = {}
    for top, members in groupby(sorted(tops, key=tops.__getitem__), key=tops.__getitem__):
        foods = {name: [food for food, eater in links if eater == name] for name in members}
        names = sorted(foods, key=lambda n: mean_x([across[f] for f in foods[n] if f in across]))
        across |= {name: ((place + 0.5) / len(names), top) for place, name in enumerate(names)}
        exact = all(math.isclose(levels[name], top) for name in names)
        bands[f"level {top:g}" if exact else f"{top - 0.5:g} to {top:g}"] = names
    return bands


def draw_levels(
    axes: Axes,
    bands: Mapping[str, Sequence[str]],
    size: tuple[float, float],
    links: Sequence[Link],
    others: Sequence[Link],
    groups: Mapping[str, str],
    widths: Mapping[Link, float] | None,
) -> None:
    """Each band has as many rows of boxes as it needs, and the links pass behind the boxes."""
    width, left = size[0] - MARGIN, MARGIN / size[0]
    for font, most in product((9, 8, 7, 6, 5), (0.3, 0.2, 0.13)):
        texts = {name: fitted(name, most * width, font, 2) for name in chain(*bands.values())}
        sides = {name: np.add(extent(texts[name], font), font / POINTS) for name in texts}
        box = np.max(list(sides.values()), axis=0)
        rows = [math.ceil(len(names) / max(width // box[0], 1)) for names in bands.values()]
        if sum(rows) * (box[1] + 1.5 * GAP) <= size[1]:
            break
    # Half a row between bands sets them apart.
    edges = np.cumsum([0, *(count + 0.5 for count in rows)])
    row_height = 1 / edges[-1]
    places: dict[str, tuple[float, float]] = {}
    for number, (words, names) in enumerate(bands.items()):
        bottom, top = edges[number : number + 2] * row_height
        axes.axhspan(bottom, top, color="#F4F4F4" if number % 2 else "white", lw=0, zorder=0)
        axes.text(0.005, (bottom + top) / 2, words, va="center", size=7.5, c="#555555")
        for place, name in enumerate(names):
            x = left + (1 - left) * (place + rows[number] / 2) / (len(names) + rows[number] - 1)
            places[name] = x, bottom + (0.75 + place % rows[number]) * row_height

    colours = {name: GROUP_COLOURS.get(groups.get(name, ""), PALETTE[2]) for name in places}
    colours |= dict.fromkeys(set(bands.get(UNLINKED, ())) - set(groups), GREY)
    boxes = {
        name: draw_box(axes, places[name], texts[name], colours[name], font, 1) for name in places
    }
    few, looped = len(links) <= MOST_BENT, in_loops(links)
    weights = dict.fromkeys(links, 1 if few else 0.6) if widths is None else _weights(links, widths)
    # The lines to a consumer meet in one arrowhead beneath it.
    halves = {name: np.array([0, sides[name][1] / 2 / size[1]]) for name in places}
    ordinary = [link for link in links if link not in looped]
    tips = {name: places[name] - halves[name] for _, name in ordinary}
    curves = []
    for food, eater in ordinary:
        bend = (places[food] + tips[eater]) / 2
        if places[food][1] >= places[eater][1]:
            bend[1] = tips[eater][1] - 0.7 * row_height
        elif few and passes_a_species(food, eater, places):
            bend[0] += min(2.4 * box[0] / size[0], 0.3) * (1 if bend[0] < 0.7 else -1)
        curves.append(BEZIER @ np.array([places[food], bend, tips[eater]]))
    inks, lines = [colours[eater] for _, eater in ordinary], [weights[link] for link in ordinary]
    axes.add_collection(LineCollection(curves, colors=inks, lw=lines, alpha=0.8 if few else 0.5))
    for name, tip in tips.items():
        axes.plot(*tip, marker="^", ms=0.7 * font, c=colours[name], zorder=2.5)
    for food, eater in looped:
        if food == eater:
            axes.plot(*(places[food] + 0.8 * halves[food]), ms=1.4 * font, zorder=2.5, **RING)
        else:
            style = ARROW | {"color": LOOP, "patchA": boxes[food], "patchB": boxes[eater]}
            join(axes, places[food], places[eater], 0.25, max(weights[food, eater], 0.8), style)
    for first, second in unless_a_haze(axes, places, others):
        style = DASH | {"patchA": boxes[first], "patchB": boxes[second]}
        join(axes, places[first], places[second], 0.25, 1, style)
    _level_legend(axes, groups, looped)


def _weights(links: Sequence[Link], amounts: Mapping[Link, float]) -> dict[Link, float]:
    own = np.array([amounts.get(link, 0) for link in links], dtype=float)
    if not (np.isfinite(own) & (own >= 0)).all():
        raise ValueError("widths must be numbers from zero up")
    return dict(zip(links, 0.25 + WIDEST * np.sqrt(own / (own.max(initial=0) or 1)), strict=True))


def _level_legend(axes: Axes, groups: Mapping[str, str], looped: Sequence[Link]) -> None:
    handles: list[Patch | Line2D] = [
        Patch(color=colour, label=group)
        for group, colour in GROUP_COLOURS.items()
        if group in groups.values()
    ]
    if any(food == eater for food, eater in looped):
        handles.append(Line2D([], [], label="cannibal", **RING))
    if any(food != eater for food, eater in looped):
        handles.append(Line2D([], [], color=LOOP, label="in a loop"))
    if handles:
        axes.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=len(handles) if room(axes)[0] > 7 else 3,
            fontsize=8,
            frameon=False,
            handlelength=1,
        )
