"""Stability and predicted rates among the topologies of five species (figures 5.38 to 5.41)."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference.comparing.search import search_topologies
from inference.plots.style import panels
from inference.showing.findings import Findings
from inference.showing.remarks import Caveat, Note
from scenarios.studies.claims import Claim, study_findings
from scenarios.studies.protocol import StudyRuns
from scenarios.studies.scoring import COUNTED, LEVEL_COLOURS, Ensemble

PAIRS = 10
FIXED = [f"M{number}" for number in range(7)]
ERRORS = ["max RE of births", "max RE of deaths", "max RE"]
RECONSTRUCTED = Caveat(
    "reconstructed-candidates",
    "The figure that defined the candidates is lost. The order of M2 and M3, the second link of "
    "M5 and all of M6 are our reconstruction. The counted births and deaths choose M7 and M8.",
)
AT_HIGH = Note("high-immigration", "Claims are judged at high immigration.")


def five_species(runs: StudyRuns) -> Findings:
    """Fit all 1,024 topologies and the named candidates to each run's best window."""
    ensemble = Ensemble(runs, "five-species")
    summary, counts = ensemble.summary, _stable_counts(ensemble)
    high, shown = summary.loc["high"], summary[COUNTED + ERRORS].reset_index()
    return study_findings(
        "Five species: stable topologies and predicted rates",
        claims=[
            _variability_claim(ensemble),
            *_stability_claims(counts.loc["high"], high["stable"], ensemble.replicates),
            *_error_claims(high["max RE"]),
            _false_link_claim(ensemble),
        ],
        remarks=[RECONSTRUCTED, AT_HIGH, *ensemble.remarks()],
        tables={
            "summary": (shown, "Counts of fits, and medians of the RE."),
            "stable_topologies": (
                counts.add_suffix(" links").reset_index(),
                "How many topologies with each number of links have a stable fit.",
            ),
            "scores": ensemble.tables()["scores"],
        },
        figures={
            "windows": ensemble.windows(),
            "stable_by_link_count": (_plot_counts(counts), "A thin line is one replicate."),
            "stability": ensemble.stable_counts(FIXED, "M1 is the true web."),
            "errors": ensemble.boxes(ERRORS, columns=1),
        },
    )


def _stable_counts(ensemble: Ensemble) -> pd.DataFrame:
    """By immigration and replicate, with a column for each number of links."""
    rows = {}
    for level, replicates in ensemble.runs.items():
        for number, run in enumerate(replicates, start=1):
            found = search_topologies(run.window)
            rows[level, number] = np.bincount(
                found["link_count"][found["stable"]], minlength=PAIRS + 1
            )
    return pd.DataFrame(rows).T.rename_axis(["immigration", "replicate"])


def _variability_claim(ensemble: Ensemble) -> Claim:
    variation = {}
    for level, replicates in ensemble.runs.items():
        counts = [pd.DataFrame(run.stream.abundances) for run in replicates]
        variation[f"{level} IR"] = np.median([(each.std() / each.mean()).mean() for each in counts])
    return Claim.judged(
        "5.38",
        "the dynamics are more variable at low IR",
        "by the species' mean coefficient of variation (median over replicates)",
        variation,
        variation["low IR"] > variation["high IR"],
    )


def _stability_claims(counts: pd.DataFrame, stable: pd.Series, replicates: int) -> list[Claim]:
    peak, four = counts.mean().idxmax(), counts[4]
    within = four.between(5, 25).mean()
    nested, crossed = stable[["M1", "M2", "M3", "M4"]], stable[["M5", "M6"]]
    return [
        Claim.judged(
            "5.39",
            "stable topologies are most numerous at six links",
            "by the mean over replicates",
            {"links at the peak": peak, "stable there": counts[peak].mean()},
            peak == 6,
        ),
        Claim.judged(
            "5.39",
            "5 to 25 of the 210 topologies with four links are stable",
            "in 90% of the runs or more",
            {"share": within, "least": four.min(), "median": four.median(), "most": four.max()},
            within >= 0.9,
        ),
        Claim.judged(
            "5.40",
            "M1, M2, M3 and M4 are stable in every run",
            f"in all {replicates}",
            nested.to_dict(),
            (nested == replicates).all(),
        ),
        Claim.judged(
            "5.40",
            "M0 is stable in about half of the runs",
            f"in 30% to 70% of {replicates}",
            {"M0": stable["M0"]},
            0.3 <= stable["M0"] / replicates <= 0.7,
        ),
        Claim.judged(
            "5.40",
            "M5 and M6 are rarely stable",
            f"in 20% of {replicates} runs at most",
            crossed.to_dict(),
            crossed.max() <= 0.2 * replicates,
        ),
    ]


def _error_claims(errors: pd.Series) -> list[Claim]:
    alike, better = errors[["M1", "M3", "M5"]], errors[["M1", "M6", "M7", "M8"]]
    return [
        Claim.judged(
            "5.41",
            "M1, M3 and M5 predict about equally well",
            "the largest median maximum RE is under 1.25 times the least",
            alike.to_dict(),
            alike.max() < 1.25 * alike.min(),
        ),
        Claim.judged(
            "5.41",
            "M6, M7 and M8 predict better than M1",
            "by the median maximum RE",
            better.to_dict(),
            better.drop("M1").max() < better["M1"],
        ),
        Claim.judged(
            "5.41",
            "no model predicts all the rates well",
            "every median maximum RE is 0.9 or more",
            {"least": errors.min()},
            errors.min() >= 0.9,
        ),
    ]


def _false_link_claim(ensemble: Ensemble) -> Claim:
    terms = [run.fits["M5"].interactions for run in ensemble.runs["high"] if "M5" in run.fits]
    reversed_link = sum(each[0, 4] > 0 > each[4, 0] for each in terms)
    return Claim.judged(
        "5.4.6",
        "M5 always says that the plant eats the predator",
        "J04 > 0 and J40 < 0 in every valid fit",
        {"fits where it does": reversed_link, "fits": len(terms) or np.nan},
        reversed_link == len(terms),
    )


def _plot_counts(counts: pd.DataFrame) -> Figure:
    figure, axes = panels(3, size=(3.6, 3.0))
    for panel, (level, colour) in zip(axes, LEVEL_COLOURS.items(), strict=False):
        panel.plot(counts.loc[level].T, color=colour, lw=0.6)
        panel.plot(counts.loc[level].mean(), color="black", label="mean")
        panel.set(xlabel="links", ylabel="stable topologies", title=f"{level} immigration")
        panel.legend(frameon=False)
    axes[2].bar(range(PAIRS + 1), [math.comb(PAIRS, links) for links in counts], color="#BBBBBB")
    axes[2].set(xlabel="links", ylabel="topologies", title="all that exist")
    return figure
