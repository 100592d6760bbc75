"""A fit or a forecast beside its data, the checks of both, and a fit's interactions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from inference.plots.panels import (
    Panel,
    abundance_axis,
    draw_samples,
    finish,
    label_axes,
    log_axis,
    mark_interventions,
    short,
    small_multiples,
    species_panels,
    stream_panels,
    time_axis,
    time_label,
)
from inference.plots.style import GREY, PALETTE, figure_of, name_rows, panel_colours, panels
from inference.plots.view import MAX_PANELS, MOST_LISTED, View, replicate_titles
from inference.stream import Array, Rows, Stream

MAX_STEPS_DRAWN = 600

RESIDUAL = PALETTE[2]
EDGE = 1.96  # standard errors
HEADINGS = (
    ("Over time\n(should show no pattern)", ""),
    ("Autocorrelation\n(should keep within the grey)", "rows apart"),
    ("Quantile plot\n(should follow the line)", "normal quantile"),
)

UNIT = "per-capita growth rate"

MAX_RUNS_DRAWN = 12
FEWEST_ROWS_DRAWN = 40
RIVALS = {"no_interactions": ("no interactions", "--"), "no_change": ("no change", ":")}


def plot_fit(
    stream: Stream, runs: Rows, paths: Array, title: str, view: View, whole: Stream | None = None
) -> Figure:
    """A model's runs over a stream, which may be the first rows of a ``whole`` one.

    ``runs`` holds their rows, ``(points, runs)``. ``paths`` is ``(points, runs, species)``.
    """
    figure, drawn = stream_panels(stream, view)
    for panel in drawn:
        if (own := stream.replicate[runs[0]] == panel.replicate).any():
            line = stream.time[runs[:, own]], paths[:, own, panel.species]
            panel.axes.plot(*line, color=panel.colour, label="model")
        _draw_data(panel, stream)
    if whole is not None and len(stream) < len(whole):
        title += f",\nin the first {max(span.stop - span.start for span in stream.spans)} rows"
    finish(figure, title, stream, view)
    return figure


def plot_states(
    stream: Stream,
    runs: Rows,
    predicted: Array,
    smoother: tuple[Array, Array, Array],
    title: str,
    view: View,
) -> Figure:
    """A state-space fit. No line crosses from one of its ``runs`` to the next.

    Each array has a row for each of the stream's. ``predicted`` is in logs, and ``smoother`` holds
    the abundances and the two edges of their band.
    """
    figure, drawn = stream_panels(stream, view)
    predicted = np.exp(predicted.clip(max=700))
    for panel in drawn:
        rows = stream.spans[panel.replicate]
        breaks = np.flatnonzero(np.diff(runs[rows])) + 1
        time = np.insert(stream.time[rows], breaks, np.nan)
        one_step, smoothed, lower, upper = (
            np.insert(each[rows, panel.species], breaks, np.nan) for each in (predicted, *smoother)
        )
        label, width = "one-step prediction,\nfrom earlier rows", 1.3 if len(time) < 150 else 0.7
        panel.axes.plot(time, one_step, color=panel.colour, linewidth=width, label=label)
        label = "smoother,\nfrom all rows"
        panel.axes.plot(time, smoothed, color=GREY, linewidth=width * 0.6, zorder=1.4, label=label)
        label = "smoother's 95% band"
        panel.axes.fill_between(time, lower, upper, color=GREY, alpha=0.2, lw=0, label=label)
        _draw_data(panel, stream)
    finish(figure, title, stream, view)
    return figure


def plot_rate_fit(table: pd.DataFrame, held_out: pd.DataFrame, stream: Stream) -> Figure:
    """Counted and predicted births and deaths in the first held-out steps of one replicate."""
    colours, number = panel_colours([*table["species"].unique()]), held_out["replicate"].iloc[0]
    steps = held_out[held_out["replicate"] == number]
    figure, axes = panels(len(table), columns=2 if len(table) <= 12 else 4, size=(4.4, 2.0))
    for panel, score in zip(axes, table.itertuples(), strict=True):
        own = steps[(steps["species"] == score.species) & (steps["event"] == score.event)]
        own = own.head(MAX_STEPS_DRAWN)
        draw_samples(panel, own["time"].to_numpy(), own["observed"].to_numpy())
        panel.plot(own["time"], own["predicted"], color=colours[score.species], label="model")
        errors = f"RE {score.re:.2f} (Poisson {score.poisson_re:.2f})"
        panel.set_title(f"{short(score.species)}: {errors}", fontsize=10)
        panel.set(ylabel=score.event, ylim=(0, None))
        time_axis(panel, stream)
    which = f" of {short(replicate_titles(stream)[number])}" if len(stream.spans) > 1 else ""
    finish(figure, f"Rates fitted to counts, on held-out steps{which}")
    return figure


def _draw_data(panel: Panel, stream: Stream) -> None:
    rows = stream.spans[panel.replicate]
    observed = stream.abundances[rows, panel.species]
    draw_samples(panel.axes, stream.time[rows], observed)
    abundance_axis(panel.axes, observed)
    mark_interventions(panel.axes, stream, panel.species, panel.colour, rows)


def plot_residuals(
    stream: Stream, residuals: Array, correlations: Array, pairs: Array, title: str
) -> Figure:
    """All replicates together.

    Args:
        stream: Gives the times and the names.
        residuals: Shape ``(rows, species)``; NaN where there is none.
        correlations: Each species' autocorrelation from lag 1, ``(lags, species)``.
        pairs: The pairs of residuals behind each of those.
        title: Of the figure.
    """
    species = stream.species[:MAX_PANELS]
    height = 1.5 + 1.1 / len(species)
    figure, axes = panels(3 * len(species), columns=3, size=(3.6, height))
    for index, name in enumerate(species):
        over_time, by_lag, quantiles = axes[3 * index : 3 * index + 3]
        known = ~np.isnan(residuals[:, index])
        values, size = residuals[known, index], 5 if known.sum() < 150 else 2
        over_time.axhspan(-EDGE, EDGE, color=GREY, alpha=0.15, lw=0)
        over_time.plot(stream.time[known], values, ".", color=RESIDUAL, markersize=size)
        over_time.set_ylabel(short(name, 2), fontsize=9, rotation=0, ha="right", va="center")
        time_axis(over_time, stream)
        over_time.set_xlabel("")
        _draw_correlations(by_lag, correlations[:, index], pairs[:, index])
        normal = ndtri((np.arange(len(values)) + 0.5) / len(values))
        quantiles.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        quantiles.plot(normal, np.sort(values), ".", color=RESIDUAL, markersize=size)
    for top, bottom, (heading, label) in zip(axes[:3], axes[-3:], HEADINGS, strict=True):
        top.set_title(heading, fontsize=10)
        bottom.set_xlabel(label or time_label(stream))
    if len(species) < len(stream.species):
        share = f"{len(species)} of {len(stream.species)} species"
        title += f" (the first {share}; choose others to see them)"
    figure.suptitle(title, fontsize=11)
    return figure


def _draw_correlations(panel: Axes, correlations: Array, pairs: Array) -> None:
    lags = np.arange(1, len(pairs) + 1)
    edges = np.minimum(EDGE / np.sqrt(np.maximum(pairs, 1)), 1)
    panel.bar(lags, 2 * edges, 1, -edges, color=GREY, alpha=0.15, lw=0)
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.vlines(lags, 0, correlations, RESIDUAL, linewidth=2.5)
    reach = min(1.2 * max(np.abs(correlations).max(), edges.min(), 0.4), 1)
    panel.set(ylim=(-reach, reach), xlim=(0.5, len(lags) + 0.5), xticks=lags[1::2])


def plot_interactions(
    terms: pd.DataFrame, sizes: Mapping[str, float], title: str, ax: Axes | None = None
) -> Figure:
    """Rows of `Fit.table`, each times its source's size so that all share one unit."""
    ends = ["estimate", "lower", "upper"]
    terms = terms.assign(**terms[ends].mul(terms["source"].map(sizes), axis=0))
    if ax is None and len(sizes) <= MOST_LISTED:
        return _intervals(terms, list(sizes), f"{title}, with 95% intervals")
    return _matrix(terms, list(sizes), title, ax)


def _intervals(terms: pd.DataFrame, species: list[str], title: str) -> Figure:
    most = int(terms["species"].value_counts().max()) if len(terms) else 1
    figure, drawn = species_panels(species, height=1.5 + 0.22 * most)
    for name, colour, panel in drawn:
        own = terms[terms["species"] == name]
        places, blank = np.arange(len(own)), own["estimate"].isna().to_numpy()
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.hlines(places, own["lower"], own["upper"], colour, linewidth=2)
        for place in places[blank]:
            across = panel.get_yaxis_transform()
            panel.text(
                0.5, place, "undetermined", c=GREY, ha="center", va="center", transform=across
            )
        known = own["lower"][~blank].notna().all()
        panel.plot(own["estimate"], places, "o" if known else "x", color=colour)
        name_rows(panel, [short(source) for source in own["source"]])
        panel.locator_params(axis="x", nbins=3)
        panel.set_title(short(f"on {name}", 2) + ("" if known else "\n(no intervals)"), fontsize=10)
    label_axes(figure, figure.axes, UNIT, "")
    figure.suptitle(title, fontsize=11)
    return figure


def _matrix(terms: pd.DataFrame, species: list[str], title: str, ax: Axes | None) -> Figure:
    count, side = len(species), 3.2 + 0.17 * min(len(species), 100)
    if ax is None:
        _, (ax,) = panels(size=(side + 1.8, side + 0.4))
    figure, place = figure_of(ax), {name: at for at, name in enumerate(species)}
    rows, columns = (terms[each].map(place).to_numpy(dtype=int) for each in ("species", "source"))
    values = np.full((count, count), np.nan)
    values[rows, columns] = terms["estimate"]
    # A few extreme terms would wash out the rest.
    sizes = np.abs(terms["estimate"][terms["estimate"].abs() > 0])
    reach = sizes.quantile(0.95) if len(sizes) else 1
    ax.set_facecolor("#DDDDDD")
    image = ax.imshow(values, cmap="RdBu", vmin=-1.3 * reach, vmax=1.3 * reach)
    clear = ((terms["lower"] > 0) | (terms["upper"] < 0)).to_numpy()
    ax.plot(columns[clear], rows[clear], "o", color="black", mec="white", mew=0.6, markersize=4.5)
    names, size = [short(name) for name in species], 9 if count <= 20 else 8
    if count <= 100:
        ax.set_xticks(range(count), names, rotation=90, fontsize=size)
        ax.set_yticks(range(count), names, fontsize=size)
    ax.set(xlabel="the effect of this species", ylabel="on this species")
    key = "dot: the 95% interval excludes zero"
    if np.isnan(values).any():
        key += "; grey: not fitted"
    ax.set_title(f"{title}\n({key})", fontsize=10)
    figure.colorbar(image, ax=ax, shrink=0.7, extend="both", label=f"change in {UNIT}")
    return figure


def plot_forecast(
    stream: Stream,
    table: pd.DataFrame,
    quartiles: pd.DataFrame,
    level: float,
    title: str,
    view: View,
) -> Figure:
    """The last samples, then each run from them inside its band.

    With ``quartiles`` it is a fan on a logarithmic axis, which has room for the whole forecast.
    """
    figure, drawn = stream_panels(stream, view)
    for panel in drawn:
        own = table["species"] == stream.species[panel.species]
        rows = table[own & (table["replicate"] == panel.replicate)]
        rows = rows[rows["origin"].isin(rows["origin"].unique()[:MAX_RUNS_DRAWN])]
        seen = _draw_history(panel, stream, rows)
        if not quartiles.empty:
            _draw_band(panel.axes, quartiles.loc[rows.index], panel.colour, 0.5, alpha=0.4)
        for _, run in rows.groupby("origin"):
            _draw_run(panel.axes, run, panel.colour, level)
        if "observed" in rows:
            draw_samples(panel.axes, rows["time"].to_numpy(), rows["observed"].to_numpy())
        if quartiles.empty:
            abundance_axis(panel.axes, np.append(seen, rows.get("observed", [])))
        else:
            log_axis(panel.axes, np.append(seen, rows[["lower", "forecast"]]))
    finish(figure, title, stream, view)
    return figure


def plot_scores(errors: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """A line for each column of errors, against the steps ahead in the index. The first is ours."""
    figure, (panel,) = small_multiples(1, ax=ax, height=3.2)
    lines = ("o-", ".:", ".--", ".-.", "x-")
    for (name, error), line in zip(errors.items(), lines, strict=False):
        colour, layer = (PALETTE[0], 3) if line == lines[0] else (GREY, 2)
        panel.plot(error, line, label=name, markersize=4, color=colour, zorder=layer)
    panel.set(xlabel="steps ahead", ylabel="error in log abundance", ylim=(0, None))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish(figure, "Forecasts of held-out time: lower is better", view=View(ax=ax))
    return figure


def _draw_history(panel: Panel, stream: Stream, rows: pd.DataFrame) -> Array:
    """Draw the samples before these rows of a forecast, and return them."""
    own, origin = stream.replicate == panel.replicate, rows["origin"].min() if len(rows) else np.inf
    past = np.flatnonzero(own & (stream.time <= origin))[-max(FEWEST_ROWS_DRAWN, len(rows)) :]
    shown = own & (stream.time >= stream.time[past[0]]) & (stream.time <= rows["time"].max())
    mark_interventions(panel.axes, stream, panel.species, panel.colour, shown)
    draw_samples(panel.axes, stream.time[past], stream.abundances[past, panel.species])
    panel.axes.axvline(stream.time[past[-1]], color="#BBBBBB", linewidth=0.8, zorder=0)
    return stream.abundances[past, panel.species]


def _draw_run(panel: Axes, run: pd.DataFrame, colour: str, level: float) -> None:
    _draw_band(panel, run, colour, level, alpha=0.2)
    marker = "_" if len(run) == 1 else ""
    panel.plot(run["time"], run["forecast"], color=colour, marker=marker, label="forecast")
    for column, (label, line) in RIVALS.items():
        if column in run:
            panel.plot(run["time"], run[column], line, color=GREY, linewidth=1.2, label=label)


def _draw_band(panel: Axes, run: pd.DataFrame, colour: str, level: float, alpha: float) -> None:
    edges, label = (run["time"], run["lower"], run["upper"]), f"{level:.0%} band"
    if len(run) == 1:
        panel.vlines(*edges, colour, alpha=2 * alpha, label=label)
    else:
        panel.fill_between(*edges, color=colour, alpha=alpha, lw=0, label=label)
