"""One look for every figure, and a user's names fitted into it. Lengths are in inches."""

import math
import textwrap
from collections.abc import Sequence
from functools import lru_cache
from io import BytesIO

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, NullFormatter

# Okabe and Ito's palette, then Paul Tol's: both are safe for colour-blind readers.
PALETTE = (
    "#009E73", "#E69F00", "#0072B2", "#CC79A7", "#D55E00", "#56B4E9",
    "#332288", "#999933", "#882255", "#000000",
)  # fmt: skip
GREY = "#777777"
GROUP_COLOURS = {
    "plant": PALETTE[0],
    "herbivore": PALETTE[1],
    "mutualist": PALETTE[5],
    "intermediate predator": PALETTE[3],
    "top predator": PALETTE[6],
}
FEW_DECADES = 300  # an axis of a smaller range needs more labels than the powers of ten

POINTS = 72  # in an inch
LINE = 1.25 / POINTS  # The height of a line of text, for each point of its size.
LONGEST = 200  # characters; no label has room for more


class NotebookFigure(Figure):
    """A figure that Jupyter shows although pyplot has not been loaded."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def species_colours(species: Sequence[str]) -> dict[str, str]:
    """Each species' colour, the same in every figure of one stream."""
    if len(species) <= len(PALETTE):
        return dict(zip(species, PALETTE, strict=False))
    shades = colormaps["viridis"](np.linspace(0, 0.7, len(species)))  # The rest is yellow.
    return dict(zip(species, map(to_hex, shades), strict=True))


def panel_colours(species: Sequence[str]) -> dict[str, str]:
    """The same for a panel each. So many that shades cannot tell them apart share one colour."""
    many = len(species) > len(PALETTE)
    return dict.fromkeys(species, PALETTE[2]) if many else species_colours(species)


def dark_colour(name: str, species: Sequence[str]) -> tuple[float, ...]:
    """A species' panel colour, dark enough for small marks."""
    return tuple(0.85 * part for part in to_rgb(panel_colours(species)[name]))


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics or hiding it from a legend."""
    escaped = text.replace("$", r"\$")
    return f"\u200a{escaped}" if escaped.startswith("_") else escaped


def panels(
    count: int = 1, *, columns: int = 3, size: tuple[float, float] = (4.2, 3.0)
) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels in rows of ``columns``, each ``size`` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = NotebookFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_prop_cycle(color=PALETTE)
    return figure, axes


def log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, once its data are drawn."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 3) if high < FEW_DECADES * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def name_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Label the rows at 0, 1, 2 and so on, from the top down."""
    axes.set_yticks(range(len(labels)), labels, fontsize=9)
    axes.set_ylim(max(len(labels), 1) - 0.4, -0.6)


def label(name: str, width: float, size: float = 10, lines: int = 1) -> str:
    """A user's name, `fitted` into the room and made `plain`."""
    return plain(fitted(name, width, size, lines))


def extent(text: str, size: float) -> tuple[float, float]:
    """The width and the height of a text of ``size`` points."""
    lines = text.split("\n")
    return size * max(map(_width, lines)), size * LINE * len(lines)


def wrapped(name: str, width: float, size: float, lines: int) -> str | None:
    """The whole name on so many lines of this width, broken between words; None if too long."""
    if len(name) > LONGEST:
        return None
    # The dash between two species' names is the best place to break.
    for text in (name, name.replace("–", "–\n")):
        if text.count("\n") < lines and extent(text, size)[0] <= width:
            return text
    for letters in range(len(name), 0, -1):
        parts = textwrap.wrap(name, letters, break_long_words=False)
        if len(parts) > lines:
            break
        if extent(text := "\n".join(parts), size)[0] <= width:
            return text
    return None


def fitted(name: str, width: float, size: float, lines: int = 1) -> str:
    """The name within the room. If need be its middle goes, since names often differ at the end."""
    text, kept = wrapped(name, width, size, lines), min(len(name), LONGEST) // 2
    while text is None and kept > 1:
        kept -= 1
        text = wrapped(f"{name[:kept]}…{name[-kept:]}", width, size, lines)
    return text or name[:1]


def room(axes: Axes) -> tuple[float, float]:
    """The width and the height of a panel."""
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def settle(figure: Figure) -> None:
    """Lay the figure out, so that `room` tells what its other labels have left for a panel."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def figure_of(axes: Axes) -> Figure:
    """The whole figure, also of a panel in a subfigure."""
    figure = axes.figure.figure
    assert isinstance(figure, Figure)
    return figure


def _width(line: str) -> float:
    """For each point of size, with a little to spare for letters that are rounded to pixels."""
    return 1.04 * sum(map(_advance, line)) / POINTS


@lru_cache(maxsize=1024)
def _advance(letter: str) -> float:
    """How much a letter adds to a line. Measuring every trial line whole would be slow."""
    font = FontProperties(size=10)
    between, bare = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{letter}|", "||")
    )
    return float(between - bare) / 10
