"""Draw docs/images/landscapes.png: the reserve with its fishery and without."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from inference.plots.style import panels, species_colours
from scenarios import load_scenario

if __name__ == "__main__":
    scenario = load_scenario("reserve")
    colours = {"land": "#CCCCCC", "bare": "white", **species_colours(scenario.species)}
    figure, axes = panels(2, size=(5.4, 2.9))
    runs = {"No fishery": scenario.changed(interventions=[]), "With the fishery": scenario}
    for panel, (title, run) in zip(axes, runs.items(), strict=True):
        model = run.model()
        model.advance(run.steps)
        zones = model.zones()
        cells = np.where(zones, model.landscape() + 2, 0)
        panel.imshow(cells, cmap=ListedColormap(list(colours.values())), interpolation="nearest")
        panel.contour(zones == 1, [0.5], colors="black", linewidths=1.5)
        panel.set_title(f"{title} (the reserve is outlined)", fontsize=10)
        panel.set_axis_off()
    keys = [Patch(facecolor=each, edgecolor="grey", label=name) for name, each in colours.items()]
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    figure.savefig(Path(__file__).parents[1] / "images" / "landscapes.png", dpi=110)
