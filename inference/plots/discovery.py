"""The web that `discover` found, and how well each pair is supported."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from inference.discovery.result import Discovery, Pair, Verdict
from inference.plots.style import panels, plain
from inference.plots.webs import draw_web, trophic_layout

COLOURS = {Verdict.PRESENT: "#0072B2", Verdict.UNDETERMINED: "#E69F00", Verdict.ABSENT: "#999999"}
MOST_BARS = 24
MOST_DASHES = 12
LONGEST_NAME = 20


def plot_discovery(discovery: Discovery) -> Figure:
    """The web, with undetermined pairs dashed, beside a bar for each pair's support."""
    bars = min(len(discovery.pairs), MOST_BARS)
    figure, (web, supports) = panels(2, size=(5.2, max(3.6, 1.4 + 0.2 * bars)))
    dashed = discovery.undetermined[:MOST_DASHES]
    title = "Arrows point to the consumer"
    if dashed:
        some = len(dashed) < len(discovery.undetermined)
        title += f"\nDashed: {f'the {len(dashed)} likeliest ' if some else ''}undetermined pairs"
    links = [(link.resource, link.consumer) for link in discovery.links]
    # Where most species have no known level, a ring shows them without implying one.
    placed = 2 * len({name for link in links for name in link}) >= len(discovery.species)
    draw_web(
        web,
        discovery.species,
        links,
        positions=trophic_layout(discovery.species, links if placed else []),
        other_links=[(pair.resource, pair.consumer) for pair in dashed],
        title=title,
    )
    _draw_supports(supports, discovery.pairs)
    return figure


def _draw_supports(axes: Axes, pairs: tuple[Pair, ...]) -> None:
    shown = pairs[:MOST_BARS]
    places = range(len(shown))
    supports = [pair.support for pair in shown]
    colours = [COLOURS[pair.verdict] for pair in shown]
    axes.hlines(places, 0, supports, color=colours, linewidth=2.5)
    axes.scatter(supports, places, color=colours, clip_on=False, zorder=3)
    axes.axvline(0.5, color="#222222", linewidth=0.8, linestyle=":")
    axes.set_yticks(places, [_label(pair) for pair in shown], fontsize=8)
    axes.set(xlim=(0, 1), ylim=(max(len(shown), 1) - 0.4, -0.6))
    rest = f" (first {len(shown)} of {len(pairs)} pairs)" if len(shown) < len(pairs) else ""
    axes.set_xlabel(f"Support for a feeding link{rest}")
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


def _label(pair: Pair) -> str:
    resource, consumer = (
        name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
        for name in (pair.resource, pair.consumer)
    )
    return plain(f"{resource} {'→' if pair.verdict is Verdict.PRESENT else '–'} {consumer}")
