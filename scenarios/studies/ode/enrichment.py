"""Rosenzweig–MacArthur on either side of its Hopf threshold, as equations and as individuals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from inference.plots.style import panels, species_colours
from inference.showing.findings import Findings
from odes import gillespie
from odes.models import rosenzweig_macarthur

CAPACITIES = (100, 150)
SIZES = (1, 100)
START = (50, 5)
TIMES = np.arange(501)
LATE = 400
SHOWN = 5


def enrichment(quick: bool, seed: int) -> Findings:
    """Rosenzweig–MacArthur at K = 100 and 150: the ODE beside Gillespie replicates."""
    replicates = SHOWN if quick else 100
    figure, axes = panels(len(CAPACITIES) * (1 + len(SIZES)))
    free = iter(axes)
    conclusion = [f"The equations cycle above K = {rosenzweig_macarthur.hopf_threshold():.3f}."]
    solutions, outcomes = [], []
    for capacity in CAPACITIES:
        model = rosenzweig_macarthur.with_parameters(K=capacity)
        (rest,) = (point for point in model.equilibria() if point.abundances.all())
        exact = model.integrate(START, TIMES)
        solutions.append(exact.assign(K=capacity))
        _draw(next(free), exact.assign(replicate=0), rest.abundances, f"K = {capacity}, equations")
        late = exact.prey[exact.time >= LATE]
        conclusion.append(
            f"At K = {capacity} the equilibrium ({rest.abundances[0]:.3f}, "
            f"{rest.abundances[1]:.3f}) is {'stable' if rest.stable else 'unstable'}, and after "
            f"time {LATE} the prey stays between {late.min():.1f} and {late.max():.1f}."
        )
        for size in SIZES:
            runs = gillespie(model, START, TIMES, size=size, replicates=replicates, seed=seed)
            title = f"K = {capacity}, individuals × {size}"
            _draw(next(free), runs[runs.replicate < SHOWN], rest.abundances * size, title)
            lost = runs[runs.predator == 0].groupby("replicate").time.min()
            outcomes.append((capacity, size, replicates, len(lost), lost.median()))
            conclusion[-1] += (
                f" From {START[0] * size:,} prey and {START[1] * size:,} predators, the predator "
                f"dies out in {len(lost)} of {replicates} Gillespie runs"
                + (f", half of those by time {lost.median():.0f}." if len(lost) else ".")
            )
    axes[0].legend(frameon=False)
    columns = ["K", "size", "replicates", "predator_extinctions", "median_extinction_time"]
    return Findings(
        title="Rosenzweig–MacArthur as equations and as individuals",
        conclusion=conclusion,
        tables={
            "extinctions": pd.DataFrame(outcomes, columns=columns),
            "equations": pd.concat(solutions),
        },
        figures={"runs": figure},
        captions={"runs": f"The first {SHOWN} replicates. Dashed lines are the equilibrium."},
        provenance={
            "seed": seed,
            "replicates": replicates,
            "parameters": {**rosenzweig_macarthur.parameters, "K": CAPACITIES},
        },
    )


def _draw(panel: Axes, runs: pd.DataFrame, rest: np.ndarray, title: str) -> None:
    colours = species_colours(rosenzweig_macarthur.species)
    for (name, colour), level in zip(colours.items(), rest, strict=True):
        series = runs.pivot(index="time", columns="replicate", values=name)
        lines = panel.plot(series, color=colour, linewidth=1.4 if series.shape[1] == 1 else 0.5)
        lines[0].set_label(name)
        panel.axhline(level, color=colour, linestyle="--", linewidth=0.8)
    panel.set(xlabel="time", ylabel="abundance", title=title)
