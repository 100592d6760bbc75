"""Figures of a comparison of candidates."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from inference.plots.axes import time_axis
from inference.plots.labels import figure_of, fitted, settle
from inference.plots.style import GREY, PALETTE, panels, plain
from inference.plots.webs import dark_colour, draw_web, trophic_layout, web_size
from inference.stream import Array, Stream
from inference.topology import Link

MAX_SPECIES_DRAWN = 30
NAME_WIDTH = 2.4  # inches for the name of a candidate
ARROWS = "Arrows point to the consumer."
DASHES = "Dashed: a link that is not seen to be feeding."


def plot_best(
    species: Sequence[str],
    feeding: Sequence[Link],
    others: Sequence[Link],
    weights: Mapping[str, float],
    title: str,
    *,
    ax: Axes | None = None,
) -> Figure:
    """One web beside the weights of the candidates, greatest first; or alone on ``ax``."""
    key = " ".join([ARROWS] * bool(feeding) + [DASHES] * bool(others)) or "This web has no links."
    if ax is not None:
        draw_web(ax, species, feeding, other_links=others, title=f"{title}\n{key}")
        return figure_of(ax)
    width, height = web_size(len(species))
    figure, (web, bars) = panels(
        2, size=(max(5.0, width + 0.6), max(height + 0.2, 1 + 0.36 * len(weights)))
    )
    if grid := web.get_gridspec():
        grid.set_width_ratios((2, 1) if len(species) > 6 else (4, 3))
    names = sorted(weights, key=weights.__getitem__, reverse=True)
    drawn = bars.barh(range(len(names)), [weights[name] for name in names], color=PALETTE[2])
    bars.bar_label(drawn, fmt="%.2f", padding=3, fontsize=8)
    _name_rows(bars, names)
    bars.set_xticks([0, 0.5, 1])
    bars.set(xlabel="Weight", xlim=(0, 1.2))
    figure.supxlabel(key, fontsize=9)
    web.set_axis_off()
    settle(figure)
    draw_web(web, species, feeding, other_links=others, title=title)
    return figure


def plot_candidates(
    species: Sequence[str],
    webs: Mapping[str, Sequence[Link]],
    found: Collection[Link],
    reference: Sequence[Link],
) -> Figure:
    """Each web under its title, laid out as the ``reference``. Links ``found`` are arrows."""
    positions = trophic_layout(species, reference)
    figure, axes = panels(
        len(webs), columns=3 if len(species) <= 6 else 2, size=web_size(len(species))
    )
    figure.supxlabel(f"{ARROWS} {DASHES}", fontsize=9, wrap=True)
    for panel in axes:
        panel.set_axis_off()
    settle(figure)
    for panel, (title, links) in zip(axes, webs.items(), strict=True):
        feeding = [link for link in sorted(found) if link in links or link[::-1] in links]
        others = [link for link in links if link not in feeding and link[::-1] not in feeding]
        draw_web(panel, species, feeding, other_links=others, positions=positions, title=title)
        panel.add_artist(Rectangle((0, 0), 1, 1, fill=False, color="#DDDDDD", clip_on=False))
    return figure


def plot_errors(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Each candidate's maximum RE beside its ODE baseline, from `Comparison.table`."""
    axes = ax or panels(size=(8.5, 1.4 + 0.42 * len(table)))[1][0]
    places = np.arange(len(table))
    series = (
        ("max_re", -0.2, PALETTE[2], "this stream"),
        ("baseline_max_re", 0.2, "#BBBBBB", "ODE baseline"),
    )
    for column, shift, colour, _ in series:
        known = table[column].notna().to_numpy()
        bars = axes.barh(places[known] + shift, table[column][known], height=0.38, color=colour)
        axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    for place in places[table["max_re"].isna()]:
        axes.annotate(
            table["status"][place],
            (0, place - 0.2),
            xycoords=("axes fraction", "data"),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
        )
    errors = table[["max_re", "baseline_max_re"]].to_numpy(dtype=float)
    if np.nanmax(errors, initial=0) > 30 * np.nanmin(errors, initial=np.inf):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    _name_rows(axes, list(table["candidate"]))
    axes.set(xlabel="largest relative error of a birth or death rate (lower is better)")
    axes.margins(x=0.1)
    handles = [Patch(color=colour, label=label) for _, _, colour, label in series]
    axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return figure_of(axes)


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    labels = [plain(fitted(name, NAME_WIDTH, 9, lines=2)) for name in names]
    axes.set_yticks(range(len(names)), labels, fontsize=9)
    axes.set_ylim(len(names) - 0.4, -0.6)


def plot_rates(
    stream: Stream,
    time: Array,
    observed: Array,
    predictions: Mapping[str, Array],
    errors: Mapping[str, Array],
    *,
    note: str = "",
) -> Figure:
    """Counted births and deaths, shape ``(2, steps, species)``, against up to three predictions.

    ``note`` goes below them, to say which replicate they are from.
    """
    species, counted = stream.species, np.flatnonzero(~np.isnan(observed).all(axis=(0, 1)))
    drawn = counted[:MAX_SPECIES_DRAWN]
    if not len(drawn):
        raise ValueError("no births or deaths were counted here, so there are none to draw")
    figure, axes = panels(2 * len(drawn), columns=2, size=(5.2, 2.0 if len(drawn) > 1 else 3.0))
    styles = (("black", "-"), (GREY, "--"), ("black", ":"))
    for row, index in enumerate(drawn):
        for kind, rate in enumerate(("births", "deaths")):
            name, panel = species[index], axes[2 * row + kind]
            panel.plot(time, observed[kind, :, index], color=dark_colour(name, species), lw=0.6)
            for (whose, rates), (colour, line) in zip(predictions.items(), styles, strict=False):
                label = plain(f"{fitted(whose, NAME_WIDTH, 10)} predicts")
                panel.plot(time, rates[kind, :, index], color=colour, ls=line, lw=1.3, label=label)
            scores = ", ".join(f"{whose} {re[kind, index]:.2f}" for whose, re in errors.items())
            title = f"{fitted(name, 3, 10)} {rate}" + (f" (RE: {scores})" if scores else "")
            panel.set_title(plain(fitted(title, 4.2, 10, lines=3)), fontsize=10)
            time_axis(panel, stream)
    for panel in axes[:-2]:
        panel.set_xlabel("")
    notes = [note] if note else []
    if len(counted) < len(species):
        notes.append(f"Events were counted for {len(counted)} of the {len(species)} species.")
    if len(drawn) < len(counted):
        notes.append(f"These are the first {len(drawn)}; the table of rates has every species.")
    if len(predictions) > len(styles):
        notes.append(f"The first {len(styles)} predictions are drawn; the table of rates has all.")
    if notes:
        figure.supxlabel(plain("\n".join(notes)), fontsize=9)
    figure.supylabel(
        "events per step:\ncounted (colour) and predicted", fontsize=10, ha="left", ma="center"
    )
    if predictions:
        handles = axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside upper right", ncols=3, frameon=False)
    return figure
