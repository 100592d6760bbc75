"""What a comparison has to show, for one stream or over replicates."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.comparing.result import (
    UNAIDED_WEIGHT,
    Comparison,
    by_weight,
    ranked,
    weightiest,
)
from inference.comparing.weights import (
    LIKELY,
    UNDETERMINED_ODDS,
    pairs_of,
    unaided_text,
    weight_text,
)
from inference.discovery.findings import LINK_HEADINGS, NEXT_STEP, web_files
from inference.event_rates import RATES
from inference.heritable import CAPTION, heritable_figure
from inference.series.calendar import time_text
from inference.showing.findings import Findings
from inference.showing.remarks import Note
from inference.showing.result import findings_of
from inference.stream import Stream
from inference.topology import Link
from inference.words import counted, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_TITLE = 50  # characters of species' names
WEIGHT_DECIMALS = 3  # in tables that people read; the JSON has them all
# The columns that a terminal shows, with their headings: the answer, and the second question.
WEIGHT_HEADINGS = {"candidate": "candidate", "weight": "weight", "link_count": "links"}
RATE_HEADINGS = {
    "candidate": "candidate",
    "max_re": "largest error",
    "baseline_max_re": "ODE baseline",
    "max_re_from_counts": "largest error from counts",
    "rank": "rank by error",
    "stable": "stable",
    "feasible": "feasible",
}
REPORT_HEADINGS = {
    "rank": RATE_HEADINGS["rank"],
    "equilibrium_error": "equilibrium's relative error",
    "fit_error": "fit error (1 is no change)",
}
CAPTIONS = {
    "best": "The best web, and the probability of each candidate's links, given that one is right.",
    "best_links": "The links of the best web, with the probability that the consumer eats the "
    "resource.",
    "rates": "The relative error of each birth and death rate. It is the mean of |counted − "
    "predicted| / counted, over the steps with an event. The others are left out.",
    "replicates": "Every candidate on every replicate.",
    "populations": "The abundances. If only some were fitted, those are shaded.",
    "webs": "Each candidate's links, in order of weight.",
    "errors": "How well each web predicts the births and deaths. “From abundances” is a "
    "Lotka–Volterra model (GLV) that never saw them counted. Its ODE baseline is the error that it "
    "would have if the world did obey such equations. “From counts” is fitted to the births and "
    "deaths of other steps.",
    "predictions": "The counted births and deaths, and what the best web predicts. “Constant” is "
    "one rate for each individual, whatever the web. An error of 0.3 is a miss of 30% in the "
    "average step.",
}
TERMS = (
    "The terms of each candidate's GLV: a species' growth for each individual, and how each "
    "individual of the source changes it. They are by the difference method, which needs dense and "
    "exact counts; for a survey, use “foodweb fit”."
)
SIGNS = (
    "Where the roles are known, plants grow alone, animals decline, crowding harms, consumers gain "
    "and resources lose. A term that the data push the other way is 0."
)
UNBOUNDED = (
    "As in McWilliams's thesis, the roles bound no sign. The terms of a rate may then sum to less "
    "than zero, which counts in full towards its error."
)
EQUILIBRIUM = (
    "A stable GLV returns to its equilibrium, and a feasible one has every species above 0 there."
)


@findings_of.register
def _findings(comparison: Comparison) -> Findings:
    return comparison_findings([comparison], {})


def comparison_findings(
    comparisons: Sequence[Comparison], provenance: Mapping[str, object], truth: Sequence[Link] = ()
) -> Findings:
    """The findings of one comparison, or of one for each replicate.

    ``truth`` is the web that was simulated, if one was.
    """
    first, table, rates = comparisons[0], median_table(comparisons), _median_rates(comparisons)
    best = weightiest(table)
    # Over replicates, the web is that of the run which favours the best candidate most.
    surest = _surest_run(comparisons, best)
    shown = by_weight(table).round(dict.fromkeys(["weight", UNAIDED_WEIGHT], WEIGHT_DECIMALS))
    links = {name: _usual_links(comparisons, name) for name in first.scores}
    texts = {name: "; ".join(map(" – ".join, web)) for name, web in links.items()}
    tables = {
        "weights": shown.filter([*WEIGHT_HEADINGS, UNAIDED_WEIGHT]).rename(columns=WEIGHT_HEADINGS),
        "candidates": shown.assign(links=shown["candidate"].map(texts)),
    }
    if first.discovery.priors:
        tables["best_links"] = surest.link_table
    figures: dict[str, Callable[[], Figure]] = {"best": first.plot_best} if first.best else {}
    figures |= {"populations": partial(_plot_populations, first), "webs": first.plot}
    figures |= heritable_figure(first.stream)
    constant = float(pd.Series([run.constant_max_re for run in comparisons]).median())
    if table[["max_re", "max_re_from_counts"]].notna().any(axis=None):
        tables["rates"] = rates
        figures["errors"] = partial(_plot_errors, shown, constant)
        figures["predictions"] = partial(first.plot_rates, [first.best or table["candidate"][0]])
    fits = {name: first.scores[name].fit for name in shown["candidate"]}
    if terms := {name: fit.table for name, fit in fits.items() if fit}:
        tables["terms"] = _stacked(terms, "candidate")
    captions = _captions(first, constant) | CAPTION
    remarks = list(dict.fromkeys(each for run in comparisons for each in run.remarks))
    if len(comparisons) > 1:
        each = {str(number): run.table for number, run in enumerate(comparisons, start=1)}
        tables["replicates"] = _stacked(each, "replicate")
        for name in ("best", "populations", "heritable", "webs", "predictions", "terms"):
            captions[name] += " This is the first replicate."
        medians = f"Scores are medians of the valid fits of {len(comparisons)} replicates."
        remarks.append(Note("medians", medians))

    windows = [[run.window.time.min(), run.window.time.max()] for run in comparisons]
    facts: dict[str, object] = {"true_web": _true_candidates(first, truth)}
    provenance = {**provenance, "unbounded": first.scoring.unbounded}
    if not first.has_rates:
        provenance.pop("seed", None)  # Nothing was simulated, not even a baseline.
    elif "seed" in provenance:
        facts["seed"] = provenance["seed"]
    if len(comparisons) == 1 and len(first.window) < len(first.stream):
        facts["times_fitted"] = _times(first.stream, *windows[0])
    return Findings(
        title=f"Candidate webs for {provenance.get('scenario') or _community(first.stream)}",
        conclusion=joint_verdict(comparisons),
        remarks=remarks,
        facts=facts,
        tables=tables,
        shown={
            "candidates": partial(_readable, first),
            "rates": partial(_readable_rates, list(shown["candidate"])),
            "terms": lambda terms: terms.drop(columns=["lower", "upper"], errors="ignore"),
        },
        brief=_brief(tables, first.has_rates),
        figures=figures,
        captions=captions,
        details={
            "best": best,
            "weight": table["weight"].max(),
            "constant_max_re": constant,
            "species": first.stream.species,
            "replicates": len(comparisons),
            "windows": windows,
            "candidates": _candidate_details(links, table, rates),
        },
        provenance=provenance,
        files=web_files(surest.to_networkx),
        doubtful=not table["weight"].max() >= LIKELY,
    )


def median_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """`Comparison.table` over replicates: medians of the valid fits, and majorities of verdicts.

    A candidate that is valid in no more than half of them has no scores and no rank. Weights
    are means over all the replicates, so that they sum to 1.
    """
    if len(comparisons) == 1:
        return comparisons[0].table
    rows = []
    everything = pd.concat([run.table.drop(columns="rank") for run in comparisons])
    for name in comparisons[0].scores:
        runs = everything[everything["candidate"] == name]
        valid = runs[runs["status"] == "ok"]
        row = {"candidate": name, "link_count": runs["link_count"].iloc[0], "status": "ok"}
        if len(valid) < len(runs):
            row["status"] = f"ok in {len(valid)} of {len(runs)}"
        if 2 * len(valid) > len(runs):
            row |= valid.select_dtypes(float).dropna(axis=1, how="all").median().to_dict()
            for verdict in ("stable", "feasible"):
                row[f"{verdict}_share"] = share = valid[verdict].astype(float).mean()
                row[verdict] = bool(share > 0.5)
        rows.append(row | runs.filter(["weight", UNAIDED_WEIGHT]).mean().to_dict())
    table = pd.DataFrame(rows, columns=[*everything.columns, "stable_share", "feasible_share"])
    return ranked(table, by_rates=comparisons[0].has_rates)


def joint_verdict(comparisons: Sequence[Comparison]) -> tuple[str, ...]:
    """`Comparison.verdict` over replicates."""
    table = median_table(comparisons)
    if len(comparisons) == 1 or (best := weightiest(table)) is None:
        return comparisons[0].verdict
    wins = sum(run.best == best for run in comparisons)
    # The links, and what stands against them, are told from the run that favours them most.
    surest = _surest_run(comparisons, best)
    own = unaided_text(surest.weights_without_priors[best])
    mean = unaided_text(float(np.mean([run.weights_without_priors[best] for run in comparisons])))
    return (
        f"Best web: {best}, with mean weight {weight_text(table['weight'].max())} out of 1. "
        f"It is best in {wins} of {len(comparisons)} runs.",
        *(mean if each == own else each for each in surest.verdict[1:] if wins),
    )


def _surest_run(comparisons: Sequence[Comparison], best: str | None) -> Comparison:
    """The comparison that favours this candidate most."""
    if best is None:
        return comparisons[0]
    return max(comparisons, key=lambda run: (run.best == best, np.nan_to_num(run.weights[best])))


def _median_rates(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """`Comparison.rate_table` over replicates, as medians."""
    if len(comparisons) == 1:
        return comparisons[0].rate_table
    everything = pd.concat([run.rate_table for run in comparisons])
    return everything.groupby(["candidate", "species", "rate"], sort=False).median().reset_index()


def _captions(comparison: Comparison, constant: float) -> dict[str, str]:
    """With what is true of every comparison of this kind, and so is no remark."""
    captions = CAPTIONS | {
        "weights": _weights_caption(comparison),
        "candidates": f"{_scores_caption(comparison, constant)} {EQUILIBRIUM}",
        "terms": _terms_caption(comparison),
    }
    if set(comparison.best_links) & set(comparison.evidence.found):
        captions["best"] += f" {NEXT_STEP}"
    if searched := [name for name, s in comparison.scores.items() if s.candidate.topology is None]:
        captions["webs"] += (
            f" {listed(searched)}: found by a search for the stable web of that size with the "
            "least error. It had the pick of many, so it gets weight only if it beats all the rest."
        )
    if comparison.counts and not comparison.counts.whole_window:
        captions["errors"] += " It and the constant are scored on the last quarter of the steps."
    return captions


def _weights_caption(comparison: Comparison) -> str:
    events = comparison.discovery.events
    data = "births, deaths and abundances" if events else "abundances"
    odds = (
        "All had equal odds beforehand."
        if comparison.named
        else "The candidates come from the same data, so each link must overcome the odds that "
        "links are rare."
    )
    caption = (
        "The probability that a candidate has the right links, if one of them has, by the "
        f"{data}. {odds}"
    )
    if comparison.evidence.undetermined:
        caption += (
            " Undetermined pairs, neither shown to be linked nor ruled out, together count for at "
            f"most {UNDETERMINED_ODDS} to 1."
        )
    return caption


def _scores_caption(comparison: Comparison, constant: float) -> str:
    if not comparison.has_rates:
        return (
            "A Lotka–Volterra model (GLV) fitted on each web, which does not tell which is right. "
            "No births and deaths were counted, so no predictions of them are scored."
        )
    rival = "" if math.isnan(constant) else f", and a constant rate per individual {constant:.2f}"
    return (
        "How well each web predicts the births and deaths, which does not tell which is right. "
        f"An error of 0.3 misses the worst rate by 30%; predicting no events scores 1{rival}. The "
        "errors are those of a Lotka–Volterra model (GLV) fitted to the abundances, of the same in "
        "a world that obeys it (ODE baseline), and of rates fitted to other steps' counts."
    )


def _terms_caption(comparison: Comparison) -> str:
    scoring = comparison.scoring
    sentences = [TERMS, UNBOUNDED if scoring.unbounded else SIGNS]
    if scoring.mutualists and not scoring.unbounded:
        sentences.append("But a plant may gain from a mutualist, and decline alone.")
    if comparison.stream.covariates:
        growth = "" if scoring.unbounded else "the growth terms, "
        sentences.append(
            f"Covariates are at their means for {growth}the rates and the equilibrium."
        )
    if scoring.season:
        sentences.append(
            f"The season has {counted(scoring.harmonics, 'harmonic')}, and the rates and the "
            "equilibrium are those of its mean conditions."
        )
    if comparison.window.has_interventions:
        sentences.append("The equilibrium and any baseline are those of populations left alone.")
    return " ".join(sentences)


def _brief(tables: Mapping[str, pd.DataFrame], has_rates: bool) -> dict[str, Mapping[str, str]]:
    """A terminal has the weights, any scores, and with prior knowledge the best web's links."""
    brief: dict[str, Mapping[str, str]] = {name: {} for name in tables}
    brief["weights"] = {name: name for name in tables["weights"]}
    if "best_links" in tables:
        brief["weights"] = {**brief["weights"], UNAIDED_WEIGHT: "data alone"}
        brief["best_links"] = {name: LINK_HEADINGS[name] for name in tables["best_links"]}
    if has_rates:
        failed = (tables["candidates"]["status"] != "ok").any()
        brief["candidates"] = RATE_HEADINGS | ({"status": "status"} if failed else {})
    return brief


def _readable(comparison: Comparison, candidates: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are empty, or that only repeat others."""
    repeats = ["ratio"] if comparison.has_rates else ["ratio", "rank"]
    table = candidates.drop(columns=repeats).dropna(axis="columns", how="all")
    pairs = math.comb(len(comparison.stream.species), 2)
    complete = table["link_count"].eq(pairs) & (pairs > 1)
    links = table["links"].mask(complete, "every pair").replace("", "none")
    return table.assign(links=links).rename(columns=REPORT_HEADINGS)


def _readable_rates(order: Sequence[str], rates: pd.DataFrame) -> pd.DataFrame:
    """The best web first, and the errors side by side."""
    columns = ["species", "rate", "re", "baseline_re", "re_from_counts", "constant_re"]
    table = rates.set_index("candidate").loc[order, [*columns, "steps_left_out"]].reset_index()
    return table.rename(columns={"re": "error from abundances"}).dropna(axis="columns", how="all")


def _community(stream: Stream) -> str:
    names = ", ".join(stream.species)
    return names if len(names) <= LONGEST_TITLE else f"{len(stream.species)} species"


def _times(stream: Stream, start: float, end: float) -> str:
    return f"{time_text(stream, start)} to {time_text(stream, end)}".replace("time ", "")


def _plot_populations(comparison: Comparison) -> "Figure":
    from inference.plots.series import plot_populations

    return plot_populations(comparison.stream, comparison.window)


def _plot_errors(table: pd.DataFrame, constant: float) -> "Figure":
    from inference.plots.comparison import plot_errors

    return plot_errors(table, constant)


def _true_candidates(comparison: Comparison, truth: Sequence[Link]) -> list[str]:
    return [
        name
        for name, score in comparison.scores.items()
        if truth
        and score.candidate.topology
        and pairs_of(score.links) == pairs_of(truth)
        and set(comparison.meant_links[name]) <= set(truth)
    ]


def _candidate_details(
    links: Mapping[str, Sequence[Link]], table: pd.DataFrame, rates: pd.DataFrame
) -> list[dict[str, object]]:
    """Each candidate's row with its links and rates, in the order in which they were named."""
    rows, species = table.set_index("candidate"), rates["species"].unique()
    values = rates.set_index(["candidate", "species", "rate"])

    def by_rate(name: str, column: str) -> dict[str, dict[str, float]]:
        return {
            each: {rate: values.at[(name, each, rate), column] for rate in RATES}
            for each in species
        }

    columns = ("re", "baseline_re", "re_from_counts", "steps_left_out")
    return [
        {"name": name, "links": web, **rows.loc[name].to_dict()}
        | {column: by_rate(name, column) for column in columns}
        for name, web in links.items()
    ]


def _usual_links(comparisons: Sequence[Comparison], name: str) -> tuple[Link, ...]:
    """A candidate's links; for a searched one, those chosen most often."""
    chosen = [run.scores[name].links for run in comparisons if run.scores[name].fit]
    return max(chosen, key=chosen.count, default=())


def _stacked(tables: Mapping[str, pd.DataFrame], key: str) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True)
