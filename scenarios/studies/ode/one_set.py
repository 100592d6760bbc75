"""How noise and sample count affect the estimates for one set of the linear model's parameters."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.fitting import fit_as_given
from inference.plots.style import PALETTE, panels
from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from odes import euler
from odes.models import linear
from scenarios.studies.claims import Claim
from scenarios.studies.ode import protocol
from scenarios.studies.ode.protocol import (
    CLOSE,
    HIGH_NOISE,
    LOW_NOISE,
    ROWS,
    RULES,
    TERMS,
    alike,
    claims_table,
    rises,
)

A, B, C = linear.parameters.values()
TRUTH = pd.Series([A, -1, -A, -B, C, 0], index=TERMS)
# J11 is zero, so its error is measured against the predator's mortality at the equilibrium.
SCALE = TRUTH.abs().replace(0, B / (A * (1 - 1 / C)))
FEW, ENOUGH = 100, 32

MEASURES = (
    "Bias, spread (the standard deviation) and error (the root mean square) are shares of the true "
    "value, and the largest of the six terms' is quoted. J11 is truly zero, so J11 times the "
    f"predator's equilibrium is set against its mortality. The model is linear with A = {A:g}, "
    f"B = {B:g} and C = {C:g}; McWilliams does not say which set was used."
)


def noise(quick: bool, seed: int) -> Findings:
    """Estimates of the linear model's terms against noise, from 100 and 10,000 samples."""
    levels = (0, LOW_NOISE, HIGH_NOISE, 100) if quick else range(0, 101, 10)
    repeats = 20 if quick else 1000
    design = dict.fromkeys(levels, (FEW, ROWS))
    fits = protocol.trials(linear, design, repeats, np.random.default_rng(seed))
    summary = summarise(fits)
    residuals = fits.groupby(["samples", "noise"])[["residual0", "residual1"]].agg(["mean", "std"])
    residuals.columns = pd.Index(["prey", "prey_sd", "predator", "predator_sd"])
    claims = _noise_claims(_worst(summary), residuals)

    figure, axes = panels(6)
    for row, count in zip((axes[:3], axes[3:]), (FEW, ROWS), strict=True):
        _draw(row[0], row[1], summary[summary.samples == count], "noise", f"{count:,} samples")
        for name in linear.species:
            part = residuals.loc[count]
            row[2].errorbar(part.index, part[name], part[f"{name}_sd"], marker=".", label=name)
        row[2].set(xlabel="noise σ", ylabel="mean squared residual", title=f"{count:,} samples")
        row[2].legend(frameon=False, loc="upper left")
    return Findings(
        title="The linear model's estimates against noise",
        conclusion=[str(claim) for claim in claims],
        remarks=uncoded(caveats=[MEASURES, RULES, protocol.CAVEAT, protocol.failures(fits)]),
        tables={
            "claims": claims_table(claims),
            "estimates": summary,
            "residuals": residuals.reset_index(),
        },
        figures={"estimates": figure, "runs": _example_runs(seed)},
        captions={
            "estimates": f"{repeats:,} repeats at each level. Dashed lines are the true values.",
            "runs": "One run at each of three levels. Dashed lines are the run without noise.",
        },
        provenance={"seed": seed, "repeats": repeats, "parameters": dict(linear.parameters)},
    )


def samples(quick: bool, seed: int) -> Findings:
    """Estimates of the linear model's terms against sample count, at low and high noise."""
    counts = protocol.QUICK_SAMPLE_COUNTS if quick else protocol.SAMPLE_COUNTS
    repeats = 20 if quick else 1000
    design = dict.fromkeys((LOW_NOISE, HIGH_NOISE), counts)
    fits = protocol.trials(linear, design, repeats, np.random.default_rng(seed))
    summary = summarise(fits)
    claims = _sample_claims(_worst(summary).swaplevel().sort_index())

    figure, axes = panels(4, columns=2, size=(5.0, 3.2))
    for row, level in zip((axes[:2], axes[2:]), design, strict=True):
        _draw(row[0], row[1], summary[summary.noise == level], "samples", f"noise σ = {level}")
        row[0].set(xscale="log", ylim=(-2 * A, 2 * A))
        row[1].set(xscale="log", yscale="log")
    return Findings(
        title="The linear model's estimates against sample count",
        conclusion=[*map(str, claims), _with_log_method(min(repeats, 200), seed)],
        remarks=uncoded(caveats=[MEASURES, RULES, protocol.CAVEAT, protocol.failures(fits)]),
        tables={"claims": claims_table(claims), "estimates": summary},
        figures={"estimates": figure},
        captions={
            "estimates": f"{repeats:,} runs at each level, each sampled at every count. Dashed "
            "lines are the true values. Means from the fewest samples may lie off the scale."
        },
        provenance={"seed": seed, "repeats": repeats, "parameters": dict(linear.parameters)},
    )


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each sample count, level of noise and term."""
    long = fits.melt(["samples", "noise"], list(TERMS), "term", "estimate")
    groups = long.groupby(["samples", "noise", "term"]).estimate
    summary = groups.agg(["mean", "median"]).assign(sd=groups.std(ddof=0)).reset_index()
    summary["truth"], scale = summary.term.map(TRUTH), summary.term.map(SCALE)
    summary["bias"] = (summary["mean"] - summary.truth).abs() / scale
    summary["spread"] = summary.sd / scale
    summary["error"] = np.hypot(summary.bias, summary.spread)
    return summary


def _worst(summary: pd.DataFrame) -> pd.DataFrame:
    """The largest of each measure, the most biased term, and the same for the links alone."""
    keys, measures = ["samples", "noise"], ["bias", "spread", "error"]
    links = summary[summary.term.isin(["J01", "J10"])].groupby(keys)[measures].max()
    worst = summary.groupby(keys)[measures].max().join(links.add_prefix("link_"))
    return worst.assign(term=summary.sort_values("bias").groupby(keys).term.last())


def _noise_claims(worst: pd.DataFrame, residuals: pd.DataFrame) -> list[Claim]:
    few, many = worst.loc[FEW], worst.loc[ROWS]
    top = few.index.max()
    ratios = (few.error / many.error).drop(0)
    growth = residuals.loc[FEW].loc[top] / residuals.loc[FEW].loc[LOW_NOISE]
    return [
        Claim(
            f"as noise falls, the estimates close in on the truth, even from {FEW} samples",
            f"Without noise the error is {few.error[0]:.2%} from {FEW} samples and "
            f"{many.error[0]:.2%} from {ROWS:,}. At σ = {LOW_NOISE}, {FEW} samples give a bias of "
            f"{few.bias[LOW_NOISE]:.1%} and a spread of {few.spread[LOW_NOISE]:.1%}",
            bool(few.error[0] < CLOSE and rises(few.error)),
        ),
        Claim(
            "more noise moves the mean estimates away from the truth and spreads them",
            f"From σ = {LOW_NOISE} to {top}, with {ROWS:,} samples, the bias goes from "
            f"{many.bias[LOW_NOISE]:.1%} to {many.bias[top]:.1%} and the spread from "
            f"{many.spread[LOW_NOISE]:.1%} to {many.spread[top]:.1%}",
            all(rises(part[measure]) for part in (few, many) for measure in ("bias", "spread")),
        ),
        Claim(
            f"noise has much the same effect on {FEW} samples as on {ROWS:,}",
            f"At each σ above zero the error from {FEW} samples is {ratios.min():.2f} to "
            f"{ratios.max():.2f} times that from {ROWS:,}",
            all(alike(ratio, 1) for ratio in ratios),
        ),
        Claim(
            "the fit's residual grows with noise for both species",
            f"From σ = {LOW_NOISE} to {top}, with {FEW} samples, the mean squared residual grows "
            f"{growth.prey:.0f}-fold for the prey and {growth.predator:.0f}-fold for the predator",
            all(rises(residuals.loc[n][name]) for n in (FEW, ROWS) for name in linear.species),
        ),
    ]


def _sample_claims(worst: pd.DataFrame) -> list[Claim]:
    low, high = worst.loc[LOW_NOISE], worst.loc[HIGH_NOISE]
    plateaus = [
        Claim(
            f"at σ = {level}, little is gained beyond about {ENOUGH} samples",
            f"The error is {part.error[ENOUGH]:.1%} from {ENOUGH} samples, and at best "
            f"{part.error.loc[ENOUGH:].min():.1%} from more",
            alike(part.error[ENOUGH], part.error.loc[ENOUGH:].min()),
        )
        for level, part in ((LOW_NOISE, low), (HIGH_NOISE, high))
    ]
    return [
        Claim(
            f"at σ = {LOW_NOISE}, the mean estimates soon come close to the truth",
            f"The bias is {low.bias[ENOUGH]:.1%} from {ENOUGH} samples, {low.bias[FEW]:.1%} from "
            f"{FEW} and {low.bias[ROWS]:.1%} from {ROWS:,}, where it is in {low.term[ROWS]}. For "
            f"J01 and J10 alone it is {low.link_bias[FEW]:.1%} from {FEW}",
            bool(low.bias[FEW] < CLOSE),
        ),
        Claim(
            f"at σ = {LOW_NOISE}, the spread soon becomes small, but not zero",
            f"The spread is {low.spread[ENOUGH]:.1%} from {ENOUGH} samples and "
            f"{low.spread[ROWS]:.1%} from {ROWS:,}. For J01 and J10 alone it is "
            f"{low.link_spread[FEW]:.1%} from {FEW}",
            bool(0 < low.spread[FEW] < CLOSE),
        ),
        Claim(
            f"at σ = {HIGH_NOISE}, no number of samples brings the means to the truth, and the "
            "spread is wider",
            f"From {ROWS:,} samples the bias is {high.bias[ROWS]:.1%} and the spread "
            f"{high.spread[ROWS]:.1%}",
            bool(high.bias[ROWS] > CLOSE and high.spread[ROWS] > low.spread[ROWS]),
        ),
        *plateaus,
        Claim(
            "more samples can make the estimates worse",
            f"The error from {ROWS:,} samples is {low.error[ROWS] / low.error.min():.2f} times the "
            f"least at σ = {LOW_NOISE}, and {high.error[ROWS] / high.error.min():.2f} times the "
            f"least at σ = {HIGH_NOISE}",
            not all(alike(part.error[ROWS], part.error.min()) for part in (low, high)),
        ),
    ]


def _with_log_method(repeats: int, seed: int) -> str:
    """Tells the bias of McWilliams's estimator from a lack of information in the runs."""
    start, times = protocol.two_oscillations(linear)
    runs = euler(
        linear,
        start,
        times[::10],
        noise=LOW_NOISE,
        step=protocol.STEP,
        replicates=repeats,
        seed=seed,
    )
    biases = []
    for method in ("difference", "log"):
        fits = [fit_as_given(run, method=method) for _, run in runs.groupby("replicate")]
        means = np.nanmean([[*each.growth, *each.interactions.flat] for each in fits], axis=0)
        biases.append(f"{((means - TRUTH).abs() / SCALE).max():.1%} by the {method} method")
    return (
        f"On {repeats} further runs at σ = {LOW_NOISE}, with {len(times[::10]):,} samples, the "
        f"bias is {' and '.join(biases)}."
    )


def _draw(means: Axes, spreads: Axes, summary: pd.DataFrame, against: str, title: str) -> None:
    for term, colour in zip(TERMS, PALETTE, strict=False):
        part = summary[summary.term == term]
        means.axhline(TRUTH[term], color=colour, linestyle="--", linewidth=0.8)
        means.plot(part[against], part["mean"], ".-", color=colour)
        spreads.plot(part[against], part.sd, ".-", color=colour, label=term)
    label = "noise σ" if against == "noise" else against
    means.set(xlabel=label, ylabel="mean estimate", title=title)
    spreads.set(xlabel=label, ylabel="standard deviation", title=title)
    spreads.legend(ncols=2, frameon=False)


def _example_runs(seed: int) -> Figure:
    start, times = protocol.two_oscillations(linear)
    exact = linear.integrate(start, times)
    figure, axes = panels(3)
    for panel, level in zip(axes, (LOW_NOISE, HIGH_NOISE, 100), strict=True):
        run = euler(linear, start, times, noise=level, step=protocol.STEP, seed=seed)
        for name, colour in zip(linear.species, PALETTE, strict=False):
            panel.plot(times, run[name], color=colour, linewidth=0.8, label=name)
            panel.plot(times, exact[name], "--", color=colour, linewidth=0.8)
        panel.set(xlabel="time", ylabel="density", title=f"noise σ = {level}")
    axes[0].legend(frameon=False)
    return figure
