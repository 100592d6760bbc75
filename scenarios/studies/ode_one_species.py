"""The one-species models, with a figure and a table each."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.polynomial import legendre

from inference.plots.style import GREY, PALETTE, panels
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat
from inference.stats.intervals import critical_value
from odes import Model, bifurcations, branches, euler_maruyama, models, sweep
from odes.runs import Array

HARVEST_NOISE = 0.05
DEGREE = 7
BANDS = Caveat(
    "pointwise-bands",
    "The polynomial's bands hold point by point, and take the true curve to be a polynomial. The "
    "logistic is not one, so the confidence band can fall short of 95%.",
)


class Part(NamedTuple):
    """One model's part of the findings."""

    conclusion: str
    caption: str
    table: pd.DataFrame
    figure: Figure


def one_species(quick: bool, seed: int) -> Findings:
    """One species: growth, Allee thresholds, the lake, overexploitation and a polynomial fit."""
    rng = np.random.default_rng(seed)
    parts = {
        "growth": _growth(),
        "allee": _allee(),
        "lake": _lake(quick),
        "recycling": _recycling(),
        "harvesting": _harvesting(quick, rng),
        "polynomial": _polynomial(rng),
    }
    return Findings(
        title="Models of one species",
        conclusion=[part.conclusion for part in parts.values()],
        remarks=[BANDS],
        tables={name: part.table for name, part in parts.items()},
        figures={name: part.figure for name, part in parts.items()},
        captions={name: part.caption for name, part in parts.items()},
        provenance={"seed": seed},
    )


def _growth() -> Part:
    rates = np.linspace(0.3, 1.2, 5)
    runs = sweep(models.logistic, [1], np.linspace(0, 20, 201), over="r", values=rates)
    halfway = [np.interp(5, run.population, run.time) for run in runs.values()]
    return Part(
        f"Logistic growth from 1 reaches half of K = 10 at time {halfway[0]:.1f} with "
        f"r = {rates[0]:g}, and at {halfway[-1]:.1f} with r = {rates[-1]:g}.",
        "Logistic growth at five rates.",
        *_shown(runs, "r"),
    )


def _allee() -> Part:
    runs = sweep(models.allee, [3], np.linspace(0, 160, 161), over="a", values=range(1, 6))
    change = {threshold: run.population.iloc[-1] - 3 for threshold, run in runs.items()}
    return Part(
        "With an Allee effect, a population of 3 grows where the threshold is "
        f"{_listed(a for a in change if change[a] > 1e-3)}, and declines where it is "
        f"{_listed(a for a in change if change[a] < -1e-3)}.",
        "The Allee effect at five thresholds. A population on its threshold stays there.",
        *_shown(runs, "a"),
    )


def _lake(quick: bool) -> Part:
    figure, axes = panels(4, columns=2, size=(5.0, 3.2))
    starts, times = np.linspace(0.01, 2, 8), np.linspace(0, 16, 81)
    states = []
    for panel, loading in zip(axes, (0.6, 0.7, 0.8), strict=False):
        model = models.lake.with_parameters(a=loading)
        for run in sweep(model, [0], times, over="nutrient", values=starts).values():
            panel.plot(run.time, run.nutrient, color=PALETTE[0], linewidth=1)
        panel.set(xlabel="time", ylabel="nutrient", title=f"loading a = {loading}")
        stable = _listed(point.abundances[0] for point in model.equilibria() if point.stable)
        states.append(f"at {stable} when a = {loading}")
    table, folds = _branches(axes[3], models.lake, "a", np.linspace(0.5, 0.9, 41 if quick else 401))
    axes[3].set(xlabel="loading a", title="equilibria")
    return Part(
        f"The lake settles {'; '.join(states)}. Its folds are at a = {_listed(folds)}.",
        "The lake from eight starts at each of three loadings, and its equilibria.",
        table,
        figure,
    )


def _recycling() -> Part:
    starts = np.linspace(0.6, 0.9, 5)
    runs = sweep(models.recycling, [0], np.linspace(0, 20, 101), over="nutrient", values=starts)
    ends = [run.nutrient.iloc[-1] for run in runs.values()]
    return Part(
        f"With recycling alone, starts of {starts[0]:g} and {starts[-1]:g} reach {ends[0]:.2f} and "
        f"{ends[-1]:.2f} by time 20.",
        "Recycling with no loading or removal, from five starts.",
        *_shown(runs, "start"),
    )


def _harvesting(quick: bool, rng: np.random.Generator) -> Part:
    figure, (panel,) = panels(size=(6.0, 4.0))
    rates = np.linspace(1, 3, 41 if quick else 401)
    _, folds = _branches(panel, models.harvesting, "c", rates)
    ends = np.array([_harvested(rate, int(rng.integers(2**63))) for rate in rates])
    panel.plot(rates, ends, ".", color=PALETTE[0], markersize=3, label="at time 100, with noise")
    panel.set(xlabel="harvest rate c")
    panel.legend(frameon=False)
    return Part(
        f"The harvested resource has folds at c = {_listed(folds)}. With noise of "
        f"σ = {HARVEST_NOISE}, the lowest rate at which a run from 10 falls below 1 by time 100 "
        f"is {rates[ends < 1].min():.2f}.",
        "The shift to overexploitation. The noise σ x dW acts within the equation.",
        pd.DataFrame({"c": rates, "resource": ends}),
        figure,
    )


def _harvested(rate: float, seed: int) -> float:
    model = models.harvesting.with_parameters(c=rate)
    run = euler_maruyama(model, [10], [0, 100], noise=HARVEST_NOISE, step=0.01, seed=seed)
    return float(run.resource.iloc[-1])


def _polynomial(rng: np.random.Generator) -> Part:
    time = np.linspace(0, 10, 1000)
    truth = models.logistic.with_parameters(r=1.9).integrate([1], time).population.to_numpy()
    observed, fresh = truth + rng.normal(size=(2, len(time)))
    bands = polynomial_bands(time, observed, DEGREE)
    figure, (panel,) = panels(size=(6.0, 4.0))
    panel.plot(time, observed, ".", color=GREY, markersize=2, label="observed")
    for band, alpha in (("prediction", 0.15), ("confidence", 0.5)):
        edges = bands.fitted - bands[band], bands.fitted + bands[band]
        panel.fill_between(time, *edges, color=PALETTE[0], alpha=alpha, label=f"95% {band} band")
    panel.plot(time, bands.fitted, color=PALETTE[0], label="polynomial")
    panel.plot(time, truth, "--", color="black", linewidth=1, label="logistic")
    panel.set(xlabel="time", ylabel="population")
    panel.legend(frameon=False)
    return Part(
        f"A polynomial of degree {DEGREE} fitted to noisy logistic data has a 95% prediction band "
        f"that holds {((fresh - bands.fitted).abs() <= bands.prediction).mean():.1%} of fresh "
        "observations, and a 95% confidence band that holds the true curve at "
        f"{((truth - bands.fitted).abs() <= bands.confidence).mean():.1%} of the times.",
        "The confidence band is for the curve, and the prediction band for a new observation.",
        bands.assign(truth=truth),
        figure,
    )


def _branches(
    panel: Axes, model: Model, parameter: str, values: np.ndarray
) -> tuple[pd.DataFrame, list[float]]:
    """Draw the equilibria, and return them with their folds."""
    table, (species,) = branches(model, over=parameter, values=values), model.species
    lines = {}
    for (_, stable), part in table.groupby(["branch", "stable"]):
        style, label = ("-", "stable") if stable else ("--", "unstable")
        (lines[label],) = panel.plot(part[parameter], part[species], style, color="black")
    for label, line in lines.items():
        line.set_label(label)
    panel.set(ylabel=species)
    panel.legend(frameon=False)
    return table, bifurcations(model, over=parameter, values=values[:: len(values) // 10])


def _shown(runs: Mapping[float, pd.DataFrame], label: str) -> tuple[pd.DataFrame, Figure]:
    figure, (panel,) = panels(size=(6.0, 4.0))
    for value, run in runs.items():
        panel.plot(run.time, run.iloc[:, 1], label=f"{label} = {value:g}")
        panel.set(xlabel="time", ylabel=run.columns[1])
    panel.legend(frameon=False)
    return pd.concat(runs, names=[label]).reset_index(label), figure


def _listed(values: Iterable[float]) -> str:
    return " and ".join(f"{round(value, 4):g}" for value in values)


def polynomial_bands(time: Array, observed: Array, degree: int) -> pd.DataFrame:
    """The ``fitted`` curve and the half-widths of its two 95% bands, at each time.

    The ``confidence`` band is for the curve itself, and the ``prediction`` band is for a new
    observation. Both hold point by point, if the errors are independent with one variance.
    """
    scaled = np.interp(time, (time.min(), time.max()), (-1, 1))
    basis, _ = np.linalg.qr(legendre.legvander(scaled, degree))
    fitted = basis @ (basis.T @ observed)
    dof = len(time) - degree - 1
    margin = critical_value(0.95, dof) * np.linalg.norm(observed - fitted) / dof**0.5
    leverage = np.square(basis).sum(axis=1)
    bands = {"confidence": margin * np.sqrt(leverage), "prediction": margin * np.sqrt(1 + leverage)}
    return pd.DataFrame({"time": time, "observed": observed, "fitted": fitted, **bands})
