"""Each column of a stream on its own scale, where a slip in it stands out."""

import numpy as np
from matplotlib.figure import Figure

from inference.plots.axes import abundance_axis, time_axis, time_label
from inference.plots.interventions import legend_entries, mark_interventions
from inference.plots.panels import label_axes, short, small_multiples
from inference.plots.style import GREY, PALETTE, panel_colours
from inference.plots.view import MAX_PANELS, replicate_titles
from inference.stream import Stream

MAX_COVARIATES_DRAWN = 6
MAX_ROWS_DRAWN = 20_000  # of all replicates together
MAX_ROWS_MARKED = 200


def plot_series(stream: Stream, window: Stream | None = None) -> Figure:
    """A panel for each species and covariate, with a line for each replicate.

    A few replicates have a colour each. The time that ``window`` holds is shaded.
    """
    drawn = stream.sample(max(MAX_ROWS_DRAWN // len(stream.spans) // 4, 50))
    species = zip(stream.species[:MAX_PANELS], drawn.abundances.T, strict=False)
    others = zip(stream.covariates[:MAX_COVARIATES_DRAWN], drawn.covariate_values.T, strict=False)
    series, colours = dict([*species, *others]), panel_colours(stream.species)
    figure, axes = small_multiples(len(series), height=1.8 if len(series) > 3 else 2.4)
    marker, named = (
        "." if len(drawn) <= MAX_ROWS_MARKED else "",
        1 < len(drawn.spans) <= len(PALETTE),
    )
    for panel, (name, values) in zip(axes, series.items(), strict=True):
        for number, (span, title) in enumerate(
            zip(drawn.spans, replicate_titles(drawn), strict=True)
        ):
            known = ~np.isnan(values[span])
            panel.plot(
                drawn.time[span][known],
                values[span][known],
                color=PALETTE[number] if named else colours.get(name, GREY),
                label=short(title) if named else None,
                alpha=1 if len(drawn.spans) <= len(PALETTE) else 0.4,
                marker=marker,
                markersize=3,
                linewidth=0.9,
            )
        if window is not None and len(window) < len(stream):
            ends = window.time.min(), window.time.max()
            panel.axvspan(*ends, color="#DDDDDD", zorder=0, label="window fitted")
        panel.set_title(short(name if name in colours else f"{name} (covariate)", 2), fontsize=10)
        time_axis(panel, stream)
        if name in colours:
            abundance_axis(panel, values)
            mark_interventions(panel, stream, stream.species.index(name), colours[name])
    label_axes(figure, axes, time_label(stream), "")
    if (entries := legend_entries(axes))[0]:
        figure.legend(*entries, loc="outside right center", frameon=False, fontsize=9)
    if len(series) < (columns := len(stream.species) + len(stream.covariates)):
        figure.suptitle(
            f"{len(series)} of {columns} columns; choose others to see them", fontsize=11
        )
    return figure
