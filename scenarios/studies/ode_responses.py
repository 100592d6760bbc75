"""Functional responses in equations: their strengths, estimates of those, and enrichment."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from inference.fitting import fit_as_given
from inference.plots.style import GREY, panels, species_colours
from inference.ranges import sample_ranges
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat, Note
from odes import euler, gillespie, models
from odes.models import PredatorPrey, rosenzweig_macarthur
from odes.runs import Array
from scenarios.studies.ode_noise import STEP

RESPONSES: dict[str, PredatorPrey] = {
    "linear": models.linear,
    "Holling II": models.holling_ii,
    "Holling III": models.holling_iii,
    "ratio-dependent": models.ratio_dependent,
    "Arditi–Michalski": models.arditi_michalski,
}
# Each strength's place in the matrix: the affected species and the other.
STRENGTHS = {"α01": (0, 1), "α10": (1, 0)}
PREY = np.linspace(0.01, 1, 100)
PREDATORS = (0.5, 1.0, 2.0)

# These cycle, so that one run visits a wide span of prey densities again and again.
CYCLING = {
    "Holling II": models.holling_ii.with_parameters(C=2.5, D=0.4),
    "Holling III": models.holling_iii.with_parameters(C=1.5, D=0.15),
}
RANGES = 8
NOISE = (0, 10, 50)

CAPACITIES = (100, 150)
SIZES = (1, 100)
START = (50, 5)
TIMES = np.arange(501)
LATE = 400
SHOWN = 5


def responses(quick: bool, seed: int) -> Findings:
    """The five functional responses and their exact interaction strengths."""
    table = pd.concat(
        _curves(model, predator).assign(response=name)
        for name, model in RESPONSES.items()
        for predator in PREDATORS
    )[["response", "prey", "predator", "F", *STRENGTHS]]
    figure, axes = panels(3 * len(RESPONSES), size=(4.0, 2.3))
    conclusion = []
    for row, (name, curves) in enumerate(table.groupby("response", sort=False)):
        conclusion.append(f"{name}: {'; '.join(_describe(curves, each) for each in STRENGTHS)}.")
        for panel, quantity in zip(axes[3 * row :], ("F", *STRENGTHS), strict=False):
            for predator, curve in curves.groupby("predator"):
                panel.plot(curve.prey, curve[quantity], label=f"predator {predator:g}")
            panel.set(xlabel="prey", ylabel=quantity, title=name)
    axes[-1].legend(frameon=False, fontsize="small")
    return Findings(
        title="Functional responses and their interaction strengths",
        conclusion=conclusion,
        remarks=[
            Note("not-a-glv", "Only the linear model is exactly a GLV, with constant strengths.")
        ],
        tables={"responses": table},
        figures={"responses": figure},
        captions={
            "responses": "F is a predator's intake, α01 its effect on the prey's growth per capita "
            "and α10 the reverse. One line shows where the predator's density makes no difference."
        },
        provenance={name: dict(model.parameters) for name, model in RESPONSES.items()},
    )


def ranges(quick: bool, seed: int) -> Findings:
    """Range sampling's estimates of Holling strengths against the exact α(x)."""
    duration = 20 if quick else 200
    table = pd.concat(
        _estimate_ranges(model, noise, duration, seed).assign(response=name, noise=noise)
        for name, model in CYCLING.items()
        for noise in NOISE
    ).set_index(["response", "noise", "strength"])
    errors = (
        (table[["estimate", "one_fit"]].div(table.exact, axis=0) - 1)
        .abs()
        .groupby(["response", "noise", "strength"])
        .median()
        .unstack("strength")
    )
    table = table.reset_index()
    figure, axes = panels(4, columns=2, size=(5.0, 3.2))
    for panel, ((name, strength), part) in zip(
        axes, table.groupby(["response", "strength"]), strict=True
    ):
        curve = _curves(CYCLING[name], 1.0, np.linspace(part.low.min(), part.high.max(), 200))
        panel.plot(curve.prey, curve[strength], color="black", linewidth=1, label="exact")
        panel.axhline(part.one_fit.iloc[0], color=GREY, linestyle="--", label="one fit, σ = 0")
        for noise, points in part.groupby("noise"):
            panel.plot(points.density, points.estimate, "o", markersize=4, label=f"σ = {noise}")
        low, high = curve[strength].min(), curve[strength].max()
        margin = (high - low) / 2
        panel.set(xlabel="prey", ylabel=strength, title=name, ylim=(low - margin, high + margin))
    axes[1].legend(frameon=False)
    method = (
        "McWilliams only names range sampling. Here the pairs of samples are split by prey density "
        f"into {RANGES} equal groups, and each is fitted alone."
    )
    single = f"Each level of noise is one run to time {duration}, with Δt = {STEP:g}."
    return Findings(
        title="Range sampling against the exact interaction strengths",
        conclusion=[
            f"{name}, σ = {noise}: the median errors against the exact α01(x) and α10(x) are "
            f"{_percentages(row.estimate)} by range sampling, and {_percentages(row.one_fit)} by "
            "one fit to the whole run."
            for (name, noise), row in errors.iterrows()
        ],
        remarks=[Note("range-sampling", method), Caveat("few-runs", single)],
        tables={"ranges": table},
        figures={"ranges": figure},
        captions={
            "ranges": "Each range's estimate, at its mean prey density. Some are off the scale."
        },
        provenance={"seed": seed, **{name: dict(m.parameters) for name, m in CYCLING.items()}},
    )


def _curves(model: PredatorPrey, predator: float, prey: Array = PREY) -> pd.DataFrame:
    states = np.column_stack([prey, np.full(len(prey), predator)])
    exact = model.strengths(states)
    strengths = {name: exact[:, row, column] for name, (row, column) in STRENGTHS.items()}
    return pd.DataFrame(
        {"prey": prey, "predator": predator, "F": model.response(states), **strengths}
    )


def _percentages(errors: pd.Series) -> str:
    return " and ".join(f"{errors[strength]:.1%}" for strength in STRENGTHS)


def _describe(curves: pd.DataFrame, strength: str) -> str:
    grid = curves.pivot(index="prey", columns="predator", values=strength).to_numpy()
    drivers = [name for axis, name in enumerate(("prey", "predator")) if np.ptp(grid, axis).any()]
    if not drivers:
        return f"{strength} is constant at {grid[0, 0]:.3g}"
    return f"{strength} runs from {grid.min():.3g} to {grid.max():.3g} with {' and '.join(drivers)}"


def _estimate_ranges(model: PredatorPrey, noise: float, duration: int, seed: int) -> pd.DataFrame:
    times = np.linspace(0, duration, 100 * duration + 1)
    run = euler(model, [0.5, 0.5], times, noise=noise, step=STEP, seed=seed)
    estimates, whole = sample_ranges(run, "prey", ranges=RANGES), fit_as_given(run).interactions
    parts = []
    for strength, (affected, other) in STRENGTHS.items():
        part = estimates[
            (estimates.affected == model.species[affected])
            & (estimates.other == model.species[other])
        ]
        parts.append(
            part[["low", "high", "density"]].assign(
                strength=strength,
                estimate=part.strength,
                exact=_curves(model, 1.0, part.density.to_numpy())[strength].to_numpy(),
                one_fit=whole[affected, other],
            )
        )
    return pd.concat(parts)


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
        _draw_runs(
            next(free), exact.assign(replicate=0), rest.abundances, f"K = {capacity}, equations"
        )
        late = exact.prey[exact.time >= LATE]
        conclusion.append(
            f"At K = {capacity} the equilibrium ({rest.abundances[0]:.3f}, "
            f"{rest.abundances[1]:.3f}) is {'stable' if rest.stable else 'unstable'}, and after "
            f"time {LATE} the prey stays between {late.min():.1f} and {late.max():.1f}."
        )
        for size in SIZES:
            runs = gillespie(model, START, TIMES, size=size, replicates=replicates, seed=seed)
            title = f"K = {capacity}, individuals × {size}"
            _draw_runs(next(free), runs[runs.replicate < SHOWN], rest.abundances * size, title)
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


def _draw_runs(panel: Axes, runs: pd.DataFrame, rest: np.ndarray, title: str) -> None:
    colours = species_colours(rosenzweig_macarthur.species)
    for (name, colour), level in zip(colours.items(), rest, strict=True):
        series = runs.pivot(index="time", columns="replicate", values=name)
        lines = panel.plot(series, color=colour, linewidth=1.4 if series.shape[1] == 1 else 0.5)
        lines[0].set_label(name)
        panel.axhline(level, color=colour, linestyle="--", linewidth=0.8)
    panel.set(xlabel="time", ylabel="abundance", title=title)
