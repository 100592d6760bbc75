"""Figures of a comparison of candidates."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from inference.plots.style import GREY, PALETTE, panels, plain, species_colours
from inference.plots.webs import draw_web, trophic_layout
from inference.stream import Array
from inference.topology import Link

MAX_SPECIES_DRAWN = 12


def plot_best(
    species: Sequence[str],
    feeding: Sequence[Link],
    others: Sequence[Link],
    weights: Mapping[str, float],
    title: str,
) -> Figure:
    """One web beside the weights of the candidates, greatest first."""
    figure, (web, bars) = panels(2, size=(4.4, max(3.2, 0.3 * len(weights))))
    draw_web(web, species, feeding, other_links=others, title=title)
    names = sorted(weights, key=weights.__getitem__, reverse=True)
    drawn = bars.barh(range(len(names)), [weights[name] for name in names], color=PALETTE[2])
    bars.bar_label(drawn, fmt="%.2f", padding=3, fontsize=8)
    bars.set_yticks(range(len(names)), [plain(name) for name in names])
    bars.set(xlabel="weight", xlim=(0, 1.12), ylim=(len(names) - 0.4, -0.6))
    dashed = " Dashed: a link that is not seen to be feeding." if others else ""
    figure.supxlabel(f"Arrows point to the consumer.{dashed}", fontsize=9)
    return figure


def plot_candidates(
    species: Sequence[str], webs: Mapping[str, Sequence[Link]], reference: Sequence[Link]
) -> Figure:
    """Each web under its title. Arrows are the reference web's links; others are dashed."""
    positions = trophic_layout(species, reference)
    figure, axes = panels(len(webs), size=(3.4, 2.9))
    for panel, (title, links) in zip(axes, webs.items(), strict=True):
        feeding = [link for link in reference if link in links or link[::-1] in links]
        others = [link for link in links if link not in feeding and link[::-1] not in feeding]
        draw_web(panel, species, feeding, other_links=others, positions=positions, title=title)
    figure.supxlabel(
        "Arrow: a link of the reference web, towards the consumer. Dashed: another link.",
        fontsize=9,
        wrap=True,
    )
    return figure


def plot_errors(table: pd.DataFrame) -> Figure:
    """Each candidate's maximum RE beside its ODE baseline, from `Comparison.table`."""
    figure, (axes,) = panels(size=(7.5, 1.4 + 0.42 * len(table)))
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
    axes.set_yticks(places, [plain(name) for name in table["candidate"]])
    axes.set(xlabel="largest relative error of a birth or death rate (lower is better)")
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.margins(x=0.1)
    handles = [Patch(color=colour, label=label) for _, _, colour, label in series]
    figure.legend(handles=handles, loc="outside upper right", ncols=2, frameon=False)
    return figure


def plot_rates(
    species: Sequence[str],
    time: Array,
    observed: Array,
    predictions: Mapping[str, Array],
    errors: Mapping[str, Array],
) -> Figure:
    """Counted births and deaths, shape ``(2, steps, species)``, against up to three predictions."""
    colours = species_colours(species)
    drawn = np.flatnonzero(~np.isnan(observed).all(axis=(0, 1)))[:MAX_SPECIES_DRAWN]
    if not len(drawn):
        raise ValueError("no births or deaths were counted here, so there are none to draw")
    figure, axes = panels(2 * len(drawn), columns=2, size=(5.2, 2.0))
    styles = (("black", "-"), (GREY, "--"), ("black", ":"))
    for row, index in enumerate(drawn):
        for kind, rate in enumerate(("births", "deaths")):
            name, panel = species[index], axes[2 * row + kind]
            panel.plot(time, observed[kind, :, index], color=colours[name], lw=0.6)
            for (whose, rates), (colour, line) in zip(predictions.items(), styles, strict=False):
                label = plain(f"{whose} predicts")
                panel.plot(time, rates[kind, :, index], color=colour, ls=line, lw=1.3, label=label)
            scores = ", ".join(f"{whose} {re[kind, index]:.2f}" for whose, re in errors.items())
            title = f"{name} {rate}" + (f" (RE: {scores})" if scores else "")
            panel.set_title(plain(title), fontsize=10)
    figure.supxlabel("time", fontsize=10)
    figure.supylabel("events per step: counted (colour) and predicted", fontsize=10)
    if predictions:
        handles = axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside upper right", ncols=3, frameon=False)
    return figure
