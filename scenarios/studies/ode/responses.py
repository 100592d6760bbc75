"""Functional responses, their interaction strengths, and range sampling's estimates of them."""

import numpy as np
import pandas as pd

from inference.fitting import fit_as_given
from inference.plots.style import GREY, panels
from inference.ranges import sample_ranges
from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from odes import euler, models
from odes.checks import Array
from odes.models import PredatorPrey
from scenarios.studies.ode import protocol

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
        remarks=uncoded(
            caveats=["A GLV's strengths are constants, so only the linear model is exactly a GLV."]
        ),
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
    return Findings(
        title="Range sampling against the exact interaction strengths",
        conclusion=[
            f"{name}, σ = {noise}: the median errors against the exact α01(x) and α10(x) are "
            f"{_percentages(row.estimate)} by range sampling, and {_percentages(row.one_fit)} by "
            "one fit to the whole run."
            for (name, noise), row in errors.iterrows()
        ],
        remarks=uncoded(
            caveats=[
                "McWilliams only names range sampling. Here the pairs of samples are split by "
                f"prey density into {RANGES} equal groups, and each is fitted alone.",
                f"Each level of noise is one run to time {duration}, with Δt = {protocol.STEP:g}.",
            ]
        ),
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
    run = euler(model, [0.5, 0.5], times, noise=noise, step=protocol.STEP, seed=seed)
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
