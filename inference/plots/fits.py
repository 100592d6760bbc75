"""A fit beside its data."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from inference.fitting import Fit
from inference.fitting.segments import Segments
from inference.forecasting.projection import ceiling, latest_abundances, run
from inference.plots.style import GREY, panels, plain, species_colours
from inference.rate_fit import RateFit
from inference.stream import Array, Stream

MAX_SPECIES_DRAWN = 12
MAX_ROWS_DRAWN = 600
RUNS_DRAWN = 20
SHORTEST_RUN = 5


def plot_fit(fit: Fit) -> Figure:
    """The fitted equations run along the first replicate, from the data or a fitted start."""
    stream, estimate = fit._workings.stream, fit._workings.estimate
    count = (
        stream.spans[0].stop if estimate.nuisances else min(stream.spans[0].stop, MAX_ROWS_DRAWN)
    )
    shown = stream.take(np.arange(count))
    if estimate.nuisances and estimate.paths is not None:
        times, paths = shown.time[:, None], estimate.paths[:count, None]
        title = "The fitted trajectory"
    else:
        steps = max(SHORTEST_RUN, count // RUNS_DRAWN)
        segments = Segments.covering(shown, steps)
        course = segments.course(shown, ceiling(fit))
        times, paths = course.times, run(fit, latest_abundances(shown)[segments.rows[0]], course)
        title = f"The model, started from the data every {steps} steps"
        title += f" (first {count} rows)" if count < stream.spans[0].stop else ""
    figure, drawn = species_panels(fit.species)
    for index, (_, colour, panel) in enumerate(drawn):
        draw_samples(panel, shown.time, shown.abundances[:, index])
        if paths.size:
            panel.plot(times, paths[..., index], color=colour, label="model")
        keep_in_view(panel, shown.abundances[:, index])
    finish(figure, _judged(fit, title), stream)
    return figure


def plot_interactions(fit: Fit) -> Figure:
    """Each interaction with its interval, times its source's mean so that all share one unit."""
    means = np.ma.masked_invalid(fit._workings.stream.abundances).mean(axis=0).filled(0)
    terms = fit.table.query("term == 'interaction'")
    most = int(terms["species"].value_counts().max()) if len(terms) else 1
    figure, drawn = species_panels(fit.species, height=1.3 + 0.22 * min(most, 40))
    for name, colour, panel in drawn:
        own = terms[terms["species"] == name]
        scale = means[[fit.species.index(source) for source in own["source"]]]
        places = np.arange(len(own))
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.hlines(places, own["lower"] * scale, own["upper"] * scale, colour, linewidth=2)
        known = own["lower"].notna().all()
        panel.plot(own["estimate"] * scale, places, "o" if known else "x", color=colour)
        panel.set_yticks(places, [plain(_short(source)) for source in own["source"]], fontsize=9)
        panel.set(xlabel="per-capita growth rate", ylabel="", ylim=(len(own) - 0.4, -0.6))
        panel.set_title(
            f"on {plain(_short(name))}" + ("" if known else "\n(no intervals)"), fontsize=10
        )
    title = "Effect of each species at its mean abundance, with 95% intervals"
    figure.suptitle(_judged(fit, title), fontsize=11)
    return figure


def plot_rate_fit(rates: RateFit) -> Figure:
    """Counted and predicted births and deaths in the first held-out steps."""
    scores = rates.table.head(2 * MAX_SPECIES_DRAWN)
    colours = species_colours(list(rates.table["species"].unique()))
    steps = rates.held_out[rates.held_out["replicate"] == rates.held_out["replicate"].iloc[0]]
    figure, axes = panels(len(scores), columns=2, size=(5.2, 2.2))
    for panel, score in zip(axes, scores.itertuples(), strict=True):
        own = steps[(steps["species"] == score.species) & (steps["event"] == score.event)]
        own = own.head(MAX_ROWS_DRAWN)
        draw_samples(panel, own["time"].to_numpy(), own["observed"].to_numpy())
        panel.plot(own["time"], own["predicted"], color=colours[score.species], label="model")
        errors = f"RE {score.re:.2f} (Poisson {score.poisson_re:.2f})"
        panel.set_title(f"{plain(_short(score.species))}: {errors}", fontsize=10)
        panel.set(xlabel="time", ylabel=score.event, ylim=(0, None))
    finish(figure, "Rates fitted to counts, on held-out steps")
    return figure


def species_panels(
    species: Sequence[str], height: float = 2.8
) -> tuple[Figure, list[tuple[str, str, Axes]]]:
    """A figure, and the name, colour and panel of each of the first species."""
    colours = list(species_colours(species).items())[:MAX_SPECIES_DRAWN]
    width = 4.2 if len(colours) > 1 else 7.0
    figure, axes = panels(len(colours), columns=2 if len(colours) == 4 else 3, size=(width, height))
    for panel, (name, _) in zip(axes, colours, strict=True):
        panel.set(xlabel="time", ylabel="abundance")
        panel.set_title(plain(_short(name)), fontsize=10)
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if len(colours) < len(species):
        figure.supxlabel(f"The first {len(colours)} of {len(species)} species", fontsize=9)
    return figure, [(*each, panel) for each, panel in zip(colours, axes, strict=True)]


def draw_samples(panel: Axes, time: Array, values: Array) -> None:
    """Observations as dots, smaller where they are many."""
    size = 5 if len(time) < 100 else 2
    panel.plot(time, values, ".", color="#333333", markersize=size, zorder=1.5, label="observed")


def keep_in_view(panel: Axes, observed: Array) -> None:
    """Keep a wide band or a diverging run from flattening the data."""
    bottom, top = panel.get_ylim()
    top = min(top, 3 * np.nanmax(observed, initial=0)) or 1
    panel.set_ylim(bottom if 0 < bottom < top else 0, top)


def finish(figure: Figure, title: str, stream: Stream | None = None, replicate: int = 0) -> None:
    """Add the title, which says which replicate is drawn, and one legend for all panels."""
    if stream is not None and len(stream.spans) > 1:
        title += f" (replicate {replicate + 1} of {len(stream.spans)})"
    figure.suptitle(title, fontsize=11)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    figure.legend(unique.values(), unique, loc="outside right center", frameon=False, fontsize=9)


def _judged(fit: Fit, title: str) -> str:
    return title if fit.valid else f"NOT VALID ({fit.status}). {title}"


def _short(name: str) -> str:
    return name if len(name) <= 28 else f"{name[:12]}…{name[-15:]}"
