"""Figures of a comparison of candidates."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from inference.event_rates import RATES, EventRates
from inference.plots.panels import time_axis
from inference.plots.style import (
    GREY,
    PALETTE,
    dark_colour,
    figure_of,
    fitted,
    label,
    log_ticks,
    name_rows,
    panels,
    plain,
    settle,
)
from inference.plots.webs import draw_web, web_size
from inference.stream import Array, Stream
from inference.topology import Link

MAX_SPECIES_DRAWN = 30
NAME_WIDTH = 2.4  # inches for the name of a candidate
ARROWS = "Arrows point to the consumer."
DASHES = "Dashed: a link that is not seen to be feeding."
ERRORS = (
    ("max_re", PALETTE[2], "from abundances"),
    ("baseline_max_re", "#BBBBBB", "its ODE baseline"),
    ("max_re_from_counts", PALETTE[1], "from counts, held out"),
)
BEHIND_LABEL = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}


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
    keys = (words for words, links in ((ARROWS, feeding), (DASHES, others)) if links)
    key = " ".join(keys) or "This web has no links."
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
    name_rows(bars, [label(name, NAME_WIDTH, 9, lines=2) for name in names])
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
    meant: Mapping[str, Sequence[Link]],
) -> Figure:
    """Each web under its title, laid out as the ``reference``.

    Links ``found`` are arrows, and so are those whose direction is ``meant`` in that web.
    """
    figure, axes = panels(
        len(webs), columns=3 if len(species) <= 6 else 2, size=web_size(len(species))
    )
    figure.supxlabel(f"{ARROWS} {DASHES}", fontsize=9, wrap=True)
    for panel in axes:
        panel.set_axis_off()
    settle(figure)
    for panel, (title, links) in zip(axes, webs.items(), strict=True):
        own = meant.get(title, ())
        arrows = {*own, *(link for link in found if link[::-1] not in own)}
        feeding = [link for link in sorted(arrows) if link in links or link[::-1] in links]
        others = [link for link in links if link not in feeding and link[::-1] not in feeding]
        draw_web(panel, species, feeding, other_links=others, arrangement=reference, title=title)
        panel.add_artist(Rectangle((0, 0), 1, 1, fill=False, color="#DDDDDD", clip_on=False))
    return figure


def plot_errors(table: pd.DataFrame, constant: float) -> Figure:
    """Each candidate's largest errors, from `Comparison.table`, beside the ``constant`` rates'."""
    figure, (axes,) = panels(size=(8.5, 1.55 + 0.47 * len(table)))
    places, handles = np.arange(len(table)), list[Artist]()
    for shift, (column, colour, words) in zip((-0.27, 0, 0.27), ERRORS, strict=True):
        if (known := table[column].notna().to_numpy()).any():
            bars = axes.barh(places[known] + shift, table[column][known], 0.26, color=colour)
            axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8, bbox=BEHIND_LABEL)
            handles.append(Patch(color=colour, label=words))
    for place in places[table["max_re"].isna()]:
        axes.annotate(
            table["status"][place],
            (0, place - 0.27),
            xycoords=("axes fraction", "data"),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
        )
    for error, line, words in (
        (1, "--", "predicting no events: 1"),
        (constant, ":", f"a constant rate for each individual: {constant:.2f}"),
    ):
        if np.isfinite(error):
            handles.append(axes.axvline(error, color="black", ls=line, lw=1, label=words))
    errors = np.append(table[[column for column, _, _ in ERRORS]].to_numpy(dtype=float), constant)
    if np.nanmax(errors, initial=0) > 30 * np.nanmin(errors, initial=np.inf):
        axes.set_xscale("log")
        log_ticks(axes.xaxis)
    name_rows(axes, [label(name, NAME_WIDTH, 9, lines=2) for name in table["candidate"]])
    axes.set(xlabel="largest relative error of a birth or death rate (lower is better)")
    axes.margins(x=0.1)
    axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return figure


def plot_rates(
    stream: Stream,
    steps: EventRates,
    predictions: Mapping[str, tuple[Array, Array]],
    heading: str,
    notes: Sequence[str],
) -> Figure:
    """Counted births and deaths against up to three predictions, each with its relative errors.

    ``heading`` opens the legend, and the ``notes`` go below.
    """
    time, observed, notes = steps.time, steps.observed, list(notes)
    species, counted = stream.species, np.flatnonzero(~np.isnan(observed).all(axis=(0, 1)))
    drawn = counted[:MAX_SPECIES_DRAWN]
    if not len(drawn):
        raise ValueError("no births or deaths were counted here, so there are none to draw")
    figure, axes = panels(2 * len(drawn), columns=2, size=(5.2, 2.2 if len(drawn) > 1 else 3.0))
    styles = (("black", "--"), ("black", "-"), (GREY, ":"))
    for row, index in enumerate(drawn):
        for kind, rate in enumerate(RATES):
            name, panel = species[index], axes[2 * row + kind]
            panel.plot(time, observed[kind, :, index], color=dark_colour(name, species), lw=0.6)
            for whose, (colour, line) in zip(predictions, styles, strict=False):
                rates, words = predictions[whose][0], label(whose, NAME_WIDTH)
                panel.plot(time, rates[kind, :, index], color=colour, ls=line, lw=1.1, label=words)
            known = {whose: re[kind, index] for whose, (_, re) in predictions.items()}
            scores = ", ".join(f"{whose} {re:.2f}" for whose, re in known.items() if re >= 0)
            title = f"{fitted(name, 3, 10)} {rate}"
            if scores:
                title += "\n" + fitted(f"error: {scores}", 4.6, 9, lines=2)
            panel.set_title(plain(title), fontsize=9)
            panel.set_ylim(bottom=0)
            time_axis(panel, stream)
    for panel in axes[:-2]:
        panel.set_xlabel("")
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
        title = label(heading, 2 * NAME_WIDTH)
        figure.legend(*handles, title=title, loc="outside upper center", ncols=3, frameon=False)
    return figure
