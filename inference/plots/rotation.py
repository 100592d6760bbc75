"""Phase planes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.plots.labels import figure_of, fitted
from inference.plots.style import GREY, PALETTE, panels, plain
from inference.series.gaps import steps
from inference.stream import Array, Stream

MAX_PAIRS_DRAWN = 15
MAX_ROWS_DRAWN = 5_000
ARROW_LENGTH = 0.9  # in standard deviations


def plot_rotation(
    table: pd.DataFrame, stream: Stream, scores: Array, *, ax: Axes | None = None
) -> Figure:
    """A phase plane of the standardised ``scores`` for the pairs that turn most steadily.

    On ``ax``, that of the steadiest pair alone.
    """
    most = MAX_PAIRS_DRAWN if ax is None else 1
    drawn = table.loc[table["rotation"].abs().nlargest(most).index.sort_values()]
    size = (3.6, 3.2) if len(drawn) > 1 else (5.0, 4.8)
    figure, axes = panels(len(drawn), size=size) if ax is None else (figure_of(ax), [ax])
    before, after = steps(stream)
    for panel, pair in zip(axes, drawn.itertuples(), strict=True):
        plane = scores[:, [stream.species.index(pair.x), stream.species.index(pair.y)]]
        for span in stream.spans:
            path = plane[span][:MAX_ROWS_DRAWN]
            path = path[~np.isnan(path).any(axis=1)]
            panel.plot(*path.T, color=GREY, linewidth=0.7, alpha=0.6 if len(path) < 500 else 0.35)
        _draw_quadrants(panel, plane[before], plane[after])
        x, y = (plain(fitted(name, 2.2, 10, lines=2)) for name in (pair.x, pair.y))
        panel.set(xlabel=x, ylabel=y)
        panel.set_aspect("equal", adjustable="datalim")
        panel.set_title(f"{pair.direction} ({pair.rotation:+.2f})", fontsize=10)
    lines = ["Standard deviations from the mean"]
    if len(drawn) < len(table):
        some = f"{len(drawn)} steadiest" if len(drawn) > 1 else "steadiest"
        lines.append(f"The {some} of {len(table):,} pairs; the table has all")
    if any(span.stop - span.start > MAX_ROWS_DRAWN for span in stream.spans):
        lines.append(f"A path shows the first {MAX_ROWS_DRAWN:,} rows; the arrows use all")
    if ax is None:
        figure.suptitle("\n".join(lines), fontsize=10)
    else:
        ax.set_title("\n".join([*lines, ax.get_title()]), fontsize=10)
    return figure


def _draw_quadrants(panel: Axes, start: Array, end: Array) -> None:
    panel.axhline(0, color="#DDDDDD", linewidth=0.8, zorder=0)
    panel.axvline(0, color="#DDDDDD", linewidth=0.8, zorder=0)
    middles = (start + end) / 2
    quadrants = (middles > 0) @ [1, 2]
    for quadrant in np.unique(quadrants):
        inside = quadrants == quadrant
        place, travel = middles[inside].mean(axis=0), (end - start)[inside].mean(axis=0)
        if length := np.hypot(*travel):
            half = travel / length * ARROW_LENGTH / 2
            style = {"arrowstyle": "-|>", "color": PALETTE[4], "linewidth": 2, "mutation_scale": 16}
            panel.annotate("", place + half, place - half, arrowprops=style, annotation_clip=False)
