"""The two futures of an experiment."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from inference.plots.panels import finish, label_axes, species_panels
from inference.plots.style import GREY
from inference.showing.tables import cell_text
from inference.words import counted

MOST_MARKED = 12  # times of interventions; with more, only the first is marked


def plot_futures(
    futures: pd.DataFrame, effects: pd.DataFrame, times: Sequence[int], replicates: int
) -> Figure:
    """A panel for each species: in grey without the interventions, and in colour with them."""
    figure, drawn = species_panels(list(effects["species"]))
    marked, mark = sorted(set(times)), "intervention"
    if len(marked) > MOST_MARKED:
        marked, mark = marked[:1], "first intervention"
    for (name, colour, panel), effect in zip(drawn, effects.itertuples(), strict=True):
        own = futures[futures["species"] == name]
        for treatment, shade, start in (("control", GREY, 0), ("treated", colour, marked[0])):
            rows = own[(own["treatment"] == treatment) & (own["time"] >= start)]
            panel.fill_between(
                rows["time"], rows["lower"], rows["upper"], color=shade, alpha=0.2, lw=0
            )
            label = "control" if treatment == "control" else "treated (in colour)"
            panel.plot(rows["time"], rows["mean"], color=shade, lw=1.2, label=label)
        for time in marked:
            panel.axvline(time, color="black", linestyle=":", lw=1, label=mark)
        if effect.clear:
            change = f"× {cell_text(effect.ratio)}" if effect.mean_control else "new"
            panel.set_title(f"{panel.get_title()}\n{change}", fontsize=10, fontweight="bold")
        panel.set(ylim=(-0.02 * panel.get_ylim()[1], None))
    label_axes(figure, figure.axes, "step", "abundance")
    finish(figure, f"The two futures: the mean of {counted(replicates, 'replicate')}")
    return figure
