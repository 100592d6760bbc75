"""An experiment's figures: the controls in grey, and the treated runs in colour."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.plots.panels import finish, label_axes, species_panels
from inference.plots.style import GREY, label, name_rows
from inference.showing.tables import cell_text
from inference.words import counted

MOST_MARKED = 12  # times of interventions; with more, only the first is marked
MOST_REGIONS = 8
LABELS = {"control": "control", "treated": "treated (in colour)"}


def plot_futures(
    effects: pd.DataFrame, futures: pd.DataFrame, times: list[int], replicates: int
) -> Figure:
    """Both futures of each species, with a mark at the times of the interventions."""
    # The first swings of a run would dwarf all that follows.
    futures = futures[futures["time"] >= times[0] / 2]
    figure, drawn = species_panels(list(effects["species"]))
    for (name, colour, panel), effect in zip(drawn, effects.itertuples(), strict=True):
        _draw_futures(panel, futures[futures["species"] == name], colour, times)
        if effect.clear:
            change = f"× {cell_text(effect.ratio)}" if effect.mean_control else "new"
            panel.set_title(f"{panel.get_title()}\n{change}", fontsize=10, fontweight="bold")
        panel.set(ylim=(-0.02 * panel.get_ylim()[1], None))
    label_axes(figure, figure.axes, "step", "abundance")
    finish(figure, f"The two futures: the mean of {counted(replicates, 'replicate')}")
    return figure


def plot_heritable(futures: dict[str, pd.DataFrame], times: list[int], replicates: int) -> Figure:
    """Both futures of the mean of each heritable trait."""
    figure, drawn = species_panels(list(futures))
    for name, colour, panel in drawn:
        _draw_futures(panel, futures[name], colour, times)
    label_axes(figure, figure.axes, "step", "mean of the trait")
    finish(figure, f"Heritable traits: the mean of {counted(replicates, 'replicate')}")
    return figure


def _draw_futures(panel: Axes, futures: pd.DataFrame, colour: str, times: list[int]) -> None:
    for treatment, shade, start in (("control", GREY, 0), ("treated", colour, times[0])):
        rows = futures[(futures["treatment"] == treatment) & (futures["time"] >= start)]
        panel.fill_between(rows["time"], rows["lower"], rows["upper"], color=shade, alpha=0.2, lw=0)
        panel.plot(rows["time"], rows["mean"], color=shade, lw=1.2, label=LABELS[treatment])
    marked, mark = times, "intervention"
    if len(marked) > MOST_MARKED:
        marked, mark = marked[:1], "first intervention"
    for time in marked:
        panel.axvline(time, color="black", linestyle=":", lw=1, label=mark)


def plot_regions(regions: pd.DataFrame) -> Figure:
    """The density of each species or group in each region, since regions differ in size."""
    names = regions["group" if "group" in regions else "species"]
    figure, drawn = species_panels(list(names.unique()))
    for name, colour, panel in drawn:
        own = regions[names == name][:MOST_REGIONS]
        for treatment, shade, offset in (("control", GREY, -0.2), ("treated", colour, 0.2)):
            density, rows = 100 * own[f"mean_{treatment}"] / own["cells"], np.arange(len(own))
            panel.barh(rows + offset, density, 0.38, color=shade, label=LABELS[treatment])
        name_rows(panel, [label(region, 0.9, 9, lines=2) for region in own["region"]])
    label_axes(figure, figure.axes, "individuals in 100 cells", "")
    more = regions["region"].nunique() > MOST_REGIONS
    finish(figure, f"Density in {f'the first {MOST_REGIONS} regions' if more else 'each region'}")
    return figure
