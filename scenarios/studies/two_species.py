"""Fitted against true dynamics, and predicted rates, for two species (figures 5.23 to 5.27)."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference.plots.style import panels, species_colours
from inference.showing.findings import Findings
from inference.stream import Array
from odes.runs import RunError
from scenarios.studies.claims import Claim, study_findings
from scenarios.studies.protocol import StudyRuns
from scenarios.studies.scoring import Ensemble, Scored, add_legend, draw_abundances, rate_names

PLANT, HERBIVORE = rate_names(["plant"]), rate_names(["herbivore"])
ALIKE = 1.1


def two_species(runs: StudyRuns) -> Findings:
    """Score M0 (no self terms), M1 (self terms in births) and M2 (in deaths)."""
    ensemble = Ensemble(runs, "two-species")
    summary, low = ensemble.summary, ensemble.runs["low"]
    caption = "The first run at low immigration, and each fit run from the same start (dashed)."
    return study_findings(
        "Two species: fitted dynamics and predicted rates",
        claims=[*_dynamics_claims(low, summary), *_rate_claims(summary)],
        remarks=ensemble.remarks(),
        tables=ensemble.tables(),
        figures={
            "fitted_dynamics": (_plot_fitted(low[0]), caption),
            **ensemble.rates(),
            "errors": ensemble.boxes(PLANT + HERBIVORE, columns=2),
        },
    )


def dominant_period(values: Array) -> float:
    """The period, in rows, with the most power."""
    padded = 8 * len(values)  # A few cycles would otherwise give a coarse scale of periods.
    power = np.abs(np.fft.rfft(values - values.mean(), padded))
    return padded / (1 + int(power[1:].argmax()))


def _fitted_dynamics(run: Scored, name: str) -> Array:
    """The candidate's own run from the stream's start; NaN if it has none."""
    stream = run.stream
    if name in run.fits:
        with suppress(RunError):
            frame = run.fits[name].glv.integrate(stream.abundances[0], stream.time)
            return frame[list(stream.species)].to_numpy()
    return np.full(stream.abundances.shape, np.nan)


def _cycles(run: Scored) -> dict[str, float]:
    """M0's herbivore cycle over that of the run."""
    fitted, true = _fitted_dynamics(run, "M0")[:, 1], run.stream.abundances[:, 1]
    if np.isnan(fitted).any():
        return {"amplitude": np.nan, "period": np.nan}
    period = dominant_period(fitted) / dominant_period(true)
    return {"amplitude": fitted.std() / true.std(), "period": period}


def _dynamics_claims(runs: Sequence[Scored], summary: pd.DataFrame) -> list[Claim]:
    ratios, damped = pd.DataFrame(map(_cycles, runs)).median(), summary.at[("low", "M1"), "stable"]
    return [
        Claim.judged(
            "5.23 A",
            "M0, when run, oscillates with about the true amplitude and period",
            "at low IR, the herbivore's standard deviation and dominant period are within a "
            "factor of 2 (medians)",
            {f"{name}, fitted over true": value for name, value in ratios.items()},
            ratios.between(0.5, 2).all(),
        ),
        Claim.judged(
            "5.23 B",
            "self terms damp the fitted oscillations",
            "at low IR, M1 is stable in most runs",
            {"stable": damped, "runs": len(runs)},
            damped > len(runs) / 2,
        ),
    ]


def _rate_claims(summary: pd.DataFrame) -> list[Claim]:
    low, high = summary.loc["low"], summary.loc["high"]
    apart = (low[PLANT].max() / low[PLANT].min()).max()
    fall = (high[HERBIVORE] / low[HERBIVORE]).max(axis=None)

    def extreme(source: str, level: str, rates: Sequence[str], name: str, end: str) -> Claim:
        errors = summary.loc[level, list(rates)].mean(axis=1, skipna=False)
        return Claim.judged(
            source,
            f"at {level} IR, {name} predicts the {rates[0].split()[0]}'s rates {end}",
            "by the mean of the median REs of births and of deaths",
            errors.to_dict(),
            errors[name] == (errors.min() if end == "best" else errors.max()),
        )

    return [
        Claim.judged(
            "5.26",
            "at low IR the three models predict the plant's rates about equally well",
            f"for each rate, the worst median RE is under {ALIKE} times the best",
            {"worst over best": apart},
            apart < ALIKE,
        ),
        extreme("5.26", "low", PLANT, "M1", "best"),
        extreme("5.26", "low", HERBIVORE, "M1", "worst"),
        extreme("5.27", "high", PLANT, "M2", "worst"),
        extreme("5.27", "high", HERBIVORE, "M1", "worst"),
        Claim.judged(
            "5.27",
            "the herbivore's rates are predicted better at high IR",
            "every model's median RE of both rates is lower",
            {"largest ratio of high to low": fall},
            fall < 1,
        ),
    ]


def _plot_fitted(run: Scored) -> Figure:
    figure, axes = panels(2, columns=1, size=(10.0, 2.7))
    colours = species_colours(run.stream.species).values()
    for panel, name, terms in zip(axes, ("M0", "M1"), ("without", "with"), strict=True):
        for colour, values in zip(colours, _fitted_dynamics(run, name).T, strict=True):
            panel.plot(run.stream.time, values, color=colour, ls="--", lw=1.4)
        draw_abundances(panel, run.stream, f"{name}, {terms} self terms")
    add_legend(figure, axes[0])
    return figure
