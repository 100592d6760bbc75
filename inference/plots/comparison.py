"""Figures of a comparison of candidates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from inference.comparing.rates import observed_rates, predicted_rates
from inference.comparing.result import RATES, Comparison
from inference.plots.style import GREY, PALETTE, panels, plain, species_colours
from inference.plots.webs import draw_web, trophic_layout

MAX_SPECIES_DRAWN = 12


def plot_candidates(comparison: Comparison, *, columns: int = 3) -> Figure:
    """Each candidate's web, best first. Arrows are the reference web's links; others are dashed."""
    species, reference = comparison.stream.species, comparison.reference.links
    positions = trophic_layout(species, reference)
    table = comparison.table
    figure, axes = panels(len(table), columns=columns, size=(3.4, 2.9))
    for panel, row in zip(axes, table.itertuples(), strict=True):
        score = comparison.scores[row.candidate]
        linked = {frozenset(link) for link in score.links}
        feeding = [link for link in reference if frozenset(link) in linked]
        others = [link for link in score.links if link not in feeding and link[::-1] not in feeding]
        if not score.valid:
            verdict = score.status
        elif np.isnan(score.max_re):
            verdict = f"rank {row.rank}"
        else:
            verdict = f"rank {row.rank}, max RE {score.max_re:.2f}"
        title = f"{row.candidate}: {verdict}"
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


def plot_rates(comparison: Comparison, names: Sequence[str]) -> Figure:
    """The first replicate's counted births and deaths, against some candidates' predictions."""
    window = comparison.window.replicates()[0]
    species = window.species[:MAX_SPECIES_DRAWN]
    time = window.time[window.pairs()[1]]
    figure, axes = panels(2 * len(species), columns=2, size=(5.2, 2.0))
    predictions = {
        name: predicted_rates(
            score.fit.glv, window, comparison.plants, score.candidate.self_terms_in
        )
        for name in names
        if (score := comparison.scores[name]).fit and score.valid
    }
    styles = (("black", "-"), (GREY, "--"), ("black", ":"))
    colours, observed = species_colours(window.species), observed_rates(window)
    for index, name in enumerate(species):
        for kind, rate in enumerate(RATES):
            panel = axes[2 * index + kind]
            panel.plot(time, observed[kind][:, index], color=colours[name], lw=0.6)
            errors = []
            for (candidate, rates), (colour, line) in zip(
                predictions.items(), styles, strict=False
            ):
                label = plain(f"{candidate} predicts")
                panel.plot(time, rates[kind][:, index], color=colour, ls=line, lw=1.3, label=label)
                errors.append(f"{candidate} {comparison.scores[candidate].re[kind, index]:.2f}")
            title = f"{name} {rate}" + (f" (RE: {', '.join(errors)})" if errors else "")
            panel.set_title(plain(title), fontsize=10)
    figure.supxlabel("time", fontsize=10)
    figure.supylabel("events per step: counted (colour) and predicted", fontsize=10)
    if predictions:
        handles = axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside upper right", ncols=3, frameon=False)
    return figure
