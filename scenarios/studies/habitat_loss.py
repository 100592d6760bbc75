"""Habitat loss and mutualism in webs of 60 species (Lurgi et al. 2016; McWilliams et al. 2019)."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ibm.destruction import PATTERNS
from inference.plots.style import GREY, PALETTE, log_ticks, panels
from inference.showing.findings import Findings
from inference.showing.remarks import Note
from scenarios.studies.claims import FAILS, HOLDS, UNDETERMINED, study_findings
from scenarios.studies.habitat_claims import (
    DIVERSITY,
    RULES,
    SIGNED,
    STRENGTH,
    STRENGTH_BY_AREA,
    VARIABILITY,
    habitat_claims,
    interval,
    loss_effect,
    mutualism_effect,
)
from scenarios.studies.habitat_runs import NO_LOSS, LossDesign

MEASURES = {
    STRENGTH: "interaction strength, as published",
    STRENGTH_BY_AREA: "interaction strength × living area",
    VARIABILITY: "CV population",
    DIVERSITY: "Shannon diversity",
    "evenness": "evenness",
    "richness": "richness",
    "links": "realised links",
    "generality_published": "quantitative generality, as published",
    "vulnerability_published": "quantitative vulnerability, as published",
    "total": "individuals",
    "cv_range_published": "CV range, as published",
    "moran_i": "Moran's I",
}
OF_MUTUALISM = (STRENGTH, "moran_i", VARIABILITY, "cv_range_published")
COLOURS = dict(zip(PATTERNS, (PALETTE[2], PALETTE[4], PALETTE[0]), strict=True))
NOTES = (
    Note("criteria", RULES),
    Note(
        "area",
        "As published, interaction strength is meals over the product of the two abundances. At "
        "the same densities it rises as the area shrinks: tenfold at a loss of 90%. Times the "
        "living area, it does not. The published form also rounds abundances down, and is 0 for a "
        "species with less than one individual on average.",
    ),
    Note(
        "immigration",
        "Immigrants keep arriving, so no extinction lasts. Richness is the mean number of species "
        "present in a step.",
    ),
    Note("abstracts", "The claims are those of the two abstracts; we could not read the papers."),
)


def habitat_loss(runs: pd.DataFrame, design: LossDesign) -> Findings:
    """The verdicts, from a row of measures for each run."""
    runs = runs.reindex(columns=runs.columns.union(MEASURES, sort=False))
    claims = habitat_claims(runs)
    verdicts = [each.verdict for each in claims]
    tally = ", ".join(f"{each}: {verdicts.count(each)}" for each in (HOLDS, FAILS, UNDETERMINED))
    findings = study_findings(
        "Habitat loss and mutualism in webs of 60 species",
        claims=claims,
        remarks=NOTES,
        tables={
            "effects": (
                _effects(runs),
                f"The factor by which each measure changes from no loss to {max(design.losses):.0%}"
                ", or from no mutualists to all, along a fitted line. For Moran's I, the "
                "difference. runs.csv has every measure of every run, over its last 200 steps.",
            ),
            "runs": (runs, ""),
        },
        figures={
            "losses": (
                _plot_losses(runs),
                "Each measure over that of the same web and share of mutualists without loss: the "
                "geometric mean, and the range of the webs. For Moran's I, the difference.",
            ),
            "mutualism": (_plot_mutualism(runs), "Without loss: each web, and their mean."),
        },
        provenance=asdict(design),
    )
    answer = (
        f"The {len(claims)} claims of the two abstracts, in {len(runs)} runs of {design.webs} webs "
        f"({tally}). A factor has its 95% interval in brackets."
    )
    return replace(
        findings,
        conclusion=[answer, *findings.conclusion],
        captions={**findings.captions, "claims": "The claims, and our criteria for them."},
        shown={"runs": lambda table: table.iloc[:0]},
    )


def _effects(runs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for measure, name in MEASURES.items():
        effects = {f"{each} loss": loss_effect(runs, each, measure) for each in PATTERNS}
        for cause, own in (effects | {"mutualism": mutualism_effect(runs, measure)}).items():
            rows.append(
                (name, cause, *(interval(own) if measure in SIGNED else np.exp(interval(own))))
            )
    return pd.DataFrame(rows, columns=["measure", "cause", "effect", "lower", "upper"])


def _plot_losses(runs: pd.DataFrame) -> Figure:
    figure, axes = panels(len(MEASURES), size=(3.5, 2.4))
    indexed = runs.set_index(["pattern", "web", "mutualism", "loss"])
    for panel, (measure, name) in zip(axes, MEASURES.items(), strict=True):
        values = indexed[measure].astype(float)
        values = values if measure in SIGNED else np.log(values.where(values > 0))
        for pattern, colour in COLOURS.items():
            changes = (values[pattern] - values[NO_LOSS].droplevel("loss")).dropna()
            by_web = changes.groupby(["loss", "web"]).mean().unstack()
            by_web = by_web.reindex([0, *by_web.index], fill_value=0)
            _draw_change(panel, by_web, colour, pattern, factor=measure not in SIGNED)
        panel.axhline(0 if measure in SIGNED else 1, color=GREY, linewidth=0.6)
        panel.set_title(name, fontsize=10)
        panel.xaxis.set_major_formatter("{x:.0%}")
        low, high = panel.get_ylim()
        if measure not in SIGNED and high > 10 * max(low, panel.dataLim.ymin):
            panel.set_yscale("log")
            log_ticks(panel.yaxis)
    figure.supxlabel("habitat lost", fontsize=10)
    figure.supylabel("against no loss", fontsize=10)
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=len(COLOURS), frameon=False)
    return figure


def _draw_change(panel: Axes, by_web: pd.DataFrame, colour: str, name: str, factor: bool) -> None:
    lines = by_web.agg(["mean", "min", "max"], axis=1)
    lines = np.exp(lines) if factor else lines
    panel.plot(lines["mean"], ".-", color=colour, label=name)
    panel.fill_between(lines.index, lines["min"], lines["max"], color=colour, alpha=0.15, lw=0)


def _plot_mutualism(runs: pd.DataFrame) -> Figure:
    figure, axes = panels(len(OF_MUTUALISM), columns=2, size=(4.4, 2.7))
    intact = runs[runs["pattern"] == NO_LOSS]
    for panel, measure in zip(axes, OF_MUTUALISM, strict=True):
        by_web = intact.pivot(index="mutualism", columns="web", values=measure).astype(float)
        panel.plot(by_web, color=GREY, linewidth=0.7)
        panel.plot(by_web.mean(axis=1), ".-", color=PALETTE[2], linewidth=2)
        panel.set_title(MEASURES[measure], fontsize=10)
    figure.supxlabel("share of the primary consumers that are mutualists", fontsize=10)
    return figure
