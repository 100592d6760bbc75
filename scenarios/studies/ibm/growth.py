"""Plants without herbivores, and herbivores without plants (figure 5.20)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar

from inference import Stream
from inference.plots.style import panels
from inference.showing.findings import Findings
from inference.stream import Array
from scenarios.studies.claims import Claim
from scenarios.studies.ibm.protocol import StudyRuns

ENSEMBLES = ("plants-alone", "herbivores-alone")
FULL = 0.99
GOOD_FIT = 0.98


def study(runs: StudyRuns) -> Findings:
    """Each species alone, from several starting numbers and with no immigration."""
    cells = runs.protocol.size**2
    counts = {
        "plant": _alone(runs, "plants-alone", "plant"),
        "herbivore": _alone(runs, "herbivores-alone", "herbivore"),
    }
    plants = pd.DataFrame(_growth(each, cells) for each in counts["plant"])
    herbivores = pd.DataFrame(map(_decline, counts["herbivore"]))
    rise, peak = (herbivores["peak"] / herbivores["start"]).min(), herbivores["peak"].max()
    claims = [
        Claim.judged(
            "5.20 A",
            "plants alone grow like a logistic curve to one in every cell",
            f"every run fills {FULL:.0%} of the cells, with an R² of {GOOD_FIT} or more",
            {"least R²": plants["r2"].min(), "least share filled": plants["end"].min() / cells},
            plants["r2"].min() >= GOOD_FIT and plants["end"].min() >= FULL * cells,
        ),
        Claim.judged(
            "5.20 B",
            "herbivores alone first multiply, stay below their capacity, and then die out",
            "every run rises, peaks below two in a cell, and ends at zero",
            {
                "least peak over start": rise,
                "highest peak over capacity": peak / (2 * cells),
                "most left": herbivores["end"].max(),
            },
            rise > 1 and peak < 2 * cells and herbivores["end"].max() == 0,
        ),
    ]
    return runs.findings(
        "Growth and decline of a species alone",
        claims=claims,
        tables={
            "plants": (plants, "The best logistic curve, up to the step when the grid is full."),
            "herbivores": (herbivores, "The peak, and the last step with a herbivore alive."),
        },
        figures={"alone": (_plot(counts), "A line for each starting number.")},
    )


def _alone(runs: StudyRuns, ensemble: str, species: str) -> list[Array]:
    setting = f"abundances.{species}"
    streams: list[Stream] = [
        runs.streams(ensemble, **{setting: start})[0]
        for start in runs.protocol.experiments[ensemble].grid[setting]
    ]
    return [stream.abundances[:, stream.species.index(species)] for stream in streams]


def _growth(counts: Array, cells: int) -> dict[str, float]:
    # The flat end would raise R² the longer the run is.
    rising = counts[: 1 + np.count_nonzero(counts < FULL * cells)]
    time = np.arange(len(rising))

    def error(rate: float) -> float:
        curve = cells / (1 + (cells / counts[0] - 1) * np.exp(-rate * time))
        return float(np.square(rising - curve).mean())

    best = minimize_scalar(error, bounds=(0, 0.3), method="bounded")
    return {
        "start": counts[0],
        "end": counts[-1],
        "rate": best.x,
        "r2": 1 - best.fun / rising.var(),
    }


def _decline(counts: Array) -> dict[str, float]:
    last = int(np.flatnonzero(counts)[-1])
    return {"start": counts[0], "peak": counts.max(), "end": counts[-1], "last_step_alive": last}


def _plot(counts: Mapping[str, Sequence[Array]]) -> Figure:
    figure, axes = panels(2, size=(5.2, 3.2))
    for panel, (species, lines) in zip(axes, counts.items(), strict=True):
        for line in lines:
            panel.plot(line, label=f"{line[0]:,.0f}")
        panel.set(xlabel="step", ylabel="abundance", title=f"{species}s alone")
        panel.legend(title="start", frameon=False)
    return figure
