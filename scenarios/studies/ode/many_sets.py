"""Relative errors of the two interaction strengths over many parameter sets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference.plots.style import PALETTE, panels
from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from odes import Model, models
from scenarios.studies.claims import Claim
from scenarios.studies.ode import protocol
from scenarios.studies.ode.protocol import (
    CLOSE,
    HIGH_NOISE,
    LOW_NOISE,
    ROWS,
    RULES,
    alike,
    claims_table,
    rises,
)

LINEAR_RANGES = {"A": (0.1, 100.0), "B": (0.1, 100.0), "C": (1.0, 100.0)}
HOLLING_RANGES = {**LINEAR_RANGES, "C": (1.1, 100.0), "D": (0.1, 99.0)}
TRUTHS = {"J01": "α01", "J10": "α10"}
ENOUGH, FEW, SOME = 32, 100, 1000


def linear(quick: bool, seed: int) -> Findings:
    """Errors of the linear model's interaction strengths over 100 parameter sets."""
    return _study("linear", models.linear, LINEAR_RANGES, quick, seed)


def holling(quick: bool, seed: int) -> Findings:
    """Errors against the mean Holling II interaction strengths over 100 parameter sets."""
    return _study("Holling II", models.holling_ii, HOLLING_RANGES, quick, seed)


def _study(
    name: str, model: Model, ranges: Mapping[str, tuple[float, float]], quick: bool, seed: int
) -> Findings:
    sets, repeats = (5, 2) if quick else (100, 10)
    levels = (0, 100) if quick else (0, 25, 75, 100)
    counts = protocol.QUICK_SAMPLE_COUNTS if quick else protocol.SAMPLE_COUNTS
    design = {**dict.fromkeys(levels, (SOME, ROWS)), LOW_NOISE: counts, HIGH_NOISE: counts}
    rng = np.random.default_rng(seed)
    drawn = protocol.draw_models(model, ranges, sets, rng)
    fits = pd.concat(
        protocol.trials(each, design, repeats, rng).assign(set=number)
        for number, each in enumerate(drawn)
    )
    errors = pd.concat(
        fits[["set", "noise", "samples"]].assign(
            term=term, error=(fits[term] / fits[truth] - 1).abs()
        )
        for term, truth in TRUTHS.items()
    )
    groups = errors.groupby(["term", "samples", "noise"]).error
    summary = groups.agg(["mean", "std", "median"])
    summary = summary.assign(lower=groups.quantile(0.25), upper=groups.quantile(0.75))
    claims = _claims(name, errors, summary["median"].unstack("term"))
    parameters = pd.DataFrame([each.parameters for each in drawn]).rename_axis("set")
    return Findings(
        title=f"Errors of the {name} model's interaction strengths over {sets} parameter sets",
        conclusion=[str(claim) for claim in claims],
        remarks=uncoded(
            caveats=[
                "The error is |estimate / α − 1|, where α is the exact strength averaged over the "
                "run. A few fits are far out, so medians are quoted; the table has means too.",
                RULES,
                protocol.CAVEAT,
                protocol.failures(fits),
            ]
        ),
        tables={
            "claims": claims_table(claims),
            "errors": summary.reset_index(),
            "parameter-sets": parameters.reset_index(),
        },
        figures={"errors": _figure(summary.reset_index())},
        captions={
            "errors": f"Relative errors over {sets} sets × {repeats} repeats: the median, with "
            "the quartiles shaded and the mean dotted."
        },
        provenance={"seed": seed, "sets": sets, "repeats": repeats, "ranges": dict(ranges)},
    )


def _claims(name: str, errors: pd.DataFrame, medians: pd.DataFrame) -> list[Claim]:
    def quote(samples: int, noise: int) -> str:
        return " and ".join(f"{value:.2%}" for value in medians.loc[samples, noise])

    noisy = medians.xs(HIGH_NOISE, level="noise")
    worsening = noisy.loc[ROWS] / noisy.min()
    term = worsening.idxmax()
    by_set = errors[errors.samples == ROWS].pivot_table("error", "set", "noise", "median")
    plateaus = [
        Claim(
            f"across {name} sets at σ = {level}, little is gained beyond about {ENOUGH} samples",
            f"The median errors of J01 and J10 are {quote(ENOUGH, level)} from {ENOUGH} samples, "
            f"{quote(FEW, level)} from {FEW}, and {quote(ROWS, level)} from {ROWS:,}",
            all(
                alike(column[ENOUGH], column.loc[ENOUGH:].min())
                for _, column in medians.xs(level, level="noise").items()
            ),
        )
        for level in (LOW_NOISE, HIGH_NOISE)
    ]
    return [
        Claim(
            f"across {name} sets, the estimates are good at low noise",
            f"At σ = {LOW_NOISE} the median errors of J01 and J10 are {quote(SOME, LOW_NOISE)} "
            f"from {SOME:,} samples",
            bool(medians.loc[SOME, LOW_NOISE].max() < CLOSE),
        ),
        Claim(
            f"across {name} sets, errors grow with noise",
            f"From {ROWS:,} samples the median errors of J01 and J10 are {quote(ROWS, 0)} without "
            f"noise, {quote(ROWS, LOW_NOISE)} at σ = {LOW_NOISE} and {quote(ROWS, 100)} at "
            f"σ = 100. The error is larger at 100 than at {LOW_NOISE} in "
            f"{(by_set[100] > by_set[LOW_NOISE]).sum()} of {len(by_set)} sets",
            all(rises(column) for _, column in medians.loc[ROWS].items()),
        ),
        *plateaus,
        Claim(
            f"across {name} sets, more samples can make the estimates worse",
            f"At σ = {HIGH_NOISE} the median error of {term} is least, {noisy[term].min():.1%}, "
            f"from {noisy[term].idxmin():,} samples, and {noisy[term][ROWS]:.1%} from {ROWS:,}",
            not alike(worsening.max(), 1),
        ),
    ]


def _figure(summary: pd.DataFrame) -> Figure:
    figure, axes = panels(4, columns=2, size=(5.0, 3.2))
    views = [
        ("noise", summary.samples == SOME, f"{SOME:,} samples"),
        ("noise", summary.samples == ROWS, f"{ROWS:,} samples"),
        ("samples", summary.noise == LOW_NOISE, f"noise σ = {LOW_NOISE}"),
        ("samples", summary.noise == HIGH_NOISE, f"noise σ = {HIGH_NOISE}"),
    ]
    for panel, (against, chosen, title) in zip(axes, views, strict=True):
        for (term, part), colour in zip(summary[chosen].groupby("term"), PALETTE, strict=False):
            panel.plot(part[against], part["median"], ".-", color=colour, label=term)
            panel.plot(part[against], part["mean"], ":", color=colour)
            panel.fill_between(part[against], part.lower, part.upper, color=colour, alpha=0.15)
        panel.set(xlabel="noise σ", ylabel="relative error", title=title)
        if against == "samples":
            panel.set(xlabel="samples", xscale="log", yscale="log")
    axes[0].legend(frameon=False)
    return figure
