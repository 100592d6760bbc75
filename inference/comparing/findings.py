"""What a comparison has to show, for one stream or over replicates."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.comparing.comparison import (
    RANKS,
    RATE_HEADINGS,
    UNAIDED_WEIGHT,
    Comparison,
    by_weight,
    ranked,
    weight_headings,
    weightiest,
)
from inference.comparing.weights import (
    LIKELY,
    UNDETERMINED_ODDS,
    pairs_of,
    scale_text,
    unaided_text,
    weight_text,
)
from inference.discovery.findings import LINK_HEADINGS, NEXT_STEP, web_files
from inference.event_rates import RATES
from inference.series.calendar import time_text
from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from inference.stream import Stream
from inference.topology import Link

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_TITLE = 50  # characters of species' names
CAPTIONS = {
    "best": "The best web, and the probability of each candidate's links, given that one is right.",
    "weights": "Weight is the probability that a candidate's links are right, given that one "
    "candidate's are.",
    "best_links": "The links of the best web, with the probability that the consumer eats the "
    "resource.",
    "candidates": "The scores of a Lotka–Volterra model (GLV) fitted on each web. They do not tell "
    "which web is right.",
    "rates": "The relative error of each birth and death rate. It is the mean of |counted − "
    "predicted| / counted, over the steps with an event. The others are left out.",
    "terms": "The terms of each candidate's GLV: a species' growth for each individual, and how "
    "each individual of the source changes it. They are by the difference method, which needs "
    "dense and exact counts; for a survey, use “foodweb fit”.",
    "replicates": "Every candidate on every replicate.",
    "populations": "The abundances, and the steps on which the candidates are scored.",
    "webs": "Each candidate's links, in order of weight.",
    "errors": "How well each web predicts the births and deaths. “From abundances” is a "
    "Lotka–Volterra model (GLV) that never saw them counted. Its ODE baseline is the error that it "
    "would have if the world did obey such equations. “From counts” is fitted to the births and "
    "deaths of other steps.",
    "predictions": "The counted births and deaths, and what the best web predicts. “Constant” is "
    "one rate for each individual, whatever the web. An error of 0.3 is a miss of 30% in the "
    "average step.",
}
WEIGHT_DECIMALS = 3  # in tables that people read; the JSON has them all
SIGNS = (
    "Each GLV keeps the signs that the roles imply, where those are known: plants grow alone, "
    "animals decline, crowding harms, consumers gain and resources lose. A term that the data push "
    "the other way is 0. --unbounded frees the signs."
)
UNBOUNDED = (
    "As in McWilliams's thesis, the roles bound no sign. The terms of a rate may then sum to less "
    "than zero, which counts in full towards its error."
)
SECOND_QUESTION = (
    "A second question: how well does each web predict the births and deaths? A low error does not "
    "tell which web is right. The largest error is that of the worst rate of a Lotka–Volterra "
    "model (GLV) fitted to the abundances, where 0.3 is a miss of 30%. The ODE baseline is its "
    "error in a world that obeys a GLV. Rates from counts are fitted to the births and deaths of "
    "other steps."
)
EQUILIBRIUM = (
    "A GLV is stable if it returns to its equilibrium, and feasible if every species is above zero "
    "there."
)
FIT_ERRORS = (
    "The equilibrium error is the largest relative miss of a species' mean abundance. The fit "
    "error is that of the changes in abundance, where 1 is no better than “no change”."
)


def comparison_findings(
    comparisons: Sequence[Comparison], provenance: Mapping[str, object], truth: Sequence[Link] = ()
) -> Findings:
    """The findings of one comparison, or of one for each replicate.

    ``truth`` is the web that was simulated, if one was.
    """
    first, table = comparisons[0], median_table(comparisons)
    best = weightiest(table)
    shown = by_weight(table).round(dict.fromkeys(["weight", UNAIDED_WEIGHT], WEIGHT_DECIMALS))
    weights = weight_headings(table)
    links = shown["candidate"].map(_link_texts(comparisons))
    tables = {
        "weights": shown[list(weights)].rename(columns=weights),
        "candidates": shown.assign(links=links),
    }
    # Over replicates, the web is that of the run which favours the best candidate most.
    surest = surest_run(comparisons, best)
    brief: dict[str, Mapping[str, str]] = {}
    if first.discovery.has_priors:
        tables["best_links"] = surest.link_table
        brief["best_links"] = {name: LINK_HEADINGS[name] for name in surest.link_table}
        brief["weights"] = {name: name for name in weights.values()} | {
            UNAIDED_WEIGHT: "data alone"
        }
    figures: dict[str, Callable[[], Figure]] = {"best": first.plot_best} if first.best else {}
    figures |= {
        "populations": partial(_plot_populations, first),
        "webs": first.plot,
    }
    constant = float(pd.Series([run.constant_max_re for run in comparisons]).median())
    if table[["max_re", "max_re_from_counts"]].notna().any(axis=None):
        tables["rates"] = median_rates(comparisons)
        figures["errors"] = partial(_plot_errors, shown, constant)
        figures["predictions"] = partial(first.plot_rates, [first.best or table["candidate"][0]])
    fits = {name: first.scores[name].fit for name in shown["candidate"]}
    if terms := {name: fit.table for name, fit in fits.items() if fit}:
        tables["terms"] = _stacked(terms, "candidate")
    captions = dict(CAPTIONS)
    if first.has_rates:
        captions["candidates"] = f"{SECOND_QUESTION} {scale_text(constant)}"
    captions["candidates"] += f" {EQUILIBRIUM}"
    if len(comparisons) > 1:
        each = {str(number): run.table for number, run in enumerate(comparisons, start=1)}
        tables["replicates"] = _stacked(each, "replicate")
        for name in ("best", "populations", "webs", "predictions", "terms"):
            captions[name] += " This is the first replicate."
    headings = {"candidate": "candidate", **RATE_HEADINGS} if first.has_rates else {}
    if headings and (table["status"] != "ok").any():
        headings["status"] = "status"
    windows = [[run.window.time.min(), run.window.time.max()] for run in comparisons]
    web = surest.to_networkx()
    return Findings(
        title=f"Candidate webs for {provenance.get('scenario') or _community(first.stream)}",
        conclusion=_conclusion(comparisons),
        remarks=uncoded(
            notes=[*_basis(first), *_method(first), *([NEXT_STEP] if web.edges else [])],
            caveats=_caveats(comparisons, table),
            chosen=first.chosen,
            warnings=list(dict.fromkeys(each for run in comparisons for each in run.warnings)),
        ),
        facts={
            "true_web": _true_candidates(first, truth),
            "seed": provenance.get("seed") if first.has_rates else None,
            "times_fitted": _times(first.stream, *windows[0]) if len(windows) == 1 else None,
        },
        tables=tables,
        shown={
            "candidates": partial(_readable, first),
            "rates": partial(_readable_rates, list(shown["candidate"])),
            "terms": lambda terms: terms.drop(columns=["lower", "upper"], errors="ignore"),
        },
        brief={name: {} for name in tables if name != "weights"} | {"candidates": headings} | brief,
        figures=figures,
        captions=captions,
        details={
            "seed": provenance.get("seed"),  # Programs get it even where it has no part.
            "best": best,
            "weight": table["weight"].max(),
            "constant_max_re": constant,
            "species": first.stream.species,
            "replicates": len(comparisons),
            "windows": windows,
            "candidates": _candidate_details(comparisons),
        },
        provenance={**provenance, "unbounded": first.scoring.unbounded},
        files=web_files(lambda: web),
        doubtful=not table["weight"].max() >= LIKELY,
    )


def _readable(comparison: Comparison, candidates: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are empty, that only explain a rank, or that mislead."""
    unused = ["disagreement", "abundance_rank", "ratio", "aic", "bic"]
    if not comparison.has_rates:
        unused.append("rank")
    table = candidates.drop(columns=unused).dropna(axis="columns", how="all")
    pairs = math.comb(len(comparison.stream.species), 2)
    complete = table["link_count"].eq(pairs) & (pairs > 1)
    links = table["links"].mask(complete, "every pair").replace("", "none")
    return table.assign(links=links).rename(columns={"rank": RATE_HEADINGS["rank"]})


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


def _conclusion(comparisons: Sequence[Comparison]) -> list[str]:
    first = comparisons[0]
    named = first.best is not None and first.evidence.prior is not None
    return [*joint_verdict(comparisons), *["The candidates had equal odds beforehand."] * named]


def _basis(comparison: Comparison) -> list[str]:
    """What the weights rest on."""
    evidence = comparison.evidence
    if comparison.best is None:
        return []
    counts = "births, deaths and abundances" if evidence.with_events else "abundances"
    odds = (
        ""
        if evidence.prior is not None
        else " These candidates were proposed from the same data, so each link must also overcome "
        "the prior odds that links are rare."
    )
    limit = f" Undetermined pairs, all together, count for at most {UNDETERMINED_ODDS} to 1."
    return [f"The weights rest on the {counts}.{odds}{limit * bool(evidence.undetermined)}"]


def _method(comparison: Comparison) -> list[str]:
    """How the rates were fitted."""
    if not any(score.valid for score in comparison.scores.values()):
        return []
    sentences = [UNBOUNDED if comparison.scoring.unbounded else SIGNS, FIT_ERRORS]
    if comparison.counts and comparison.counts.predicted:
        steps = "the steps" if comparison.counts.whole_window else "the last quarter of the steps"
        sentences.append(
            f"The rates from counts and the constant rates are scored on {steps} that the GLV is "
            "fitted to, and are fitted to all the others."
        )
    return sentences


def _caveats(comparisons: Sequence[Comparison], table: pd.DataFrame) -> list[str]:
    first = comparisons[0]
    problems = [
        score.fit.problem for run in comparisons for score in run.scores.values() if score.fit
    ]
    sentences = [*filter(None, problems), *(note for run in comparisons for note in run.notes)]
    if table["rank"].isna().all():
        sentences.append("No candidate has a valid fit, so none is ranked.")
    if len(comparisons) > 1:
        sentences.append(f"Scores are medians of the valid fits of {len(comparisons)} replicates.")
    if not any(score.valid for run in comparisons for score in run.scores.values()):
        return list(dict.fromkeys(sentences))
    sentences.append(
        "The weights reward feeding. Competition counts only where it is clear, and between "
        "species that have no feeding link."
    )
    if not first.has_rates:
        sentences.append("No births and deaths were counted, so no predictions of them are scored.")
    elif searched := [name for name, s in first.scores.items() if s.candidate.topology is None]:
        sentences.append(
            f"{' and '.join(searched)}: found by a search for the stable web, of a given number of "
            "links, with the least error. Such a web gets weight only if it is likelier than all "
            "that were named."
        )
    return list(dict.fromkeys(sentences))


def _candidate_details(comparisons: Sequence[Comparison]) -> list[dict[str, object]]:
    """Each candidate's row with its links and rates, in the order in which they were named."""
    first = comparisons[0]
    table = median_table(comparisons).set_index("candidate")
    rates = median_rates(comparisons).set_index(["candidate", "species", "rate"])

    def by_rate(name: str, column: str) -> dict[str, dict[str, float]]:
        return {
            species: {rate: rates.at[(name, species, rate), column] for rate in RATES}
            for species in first.stream.species
        }

    return [
        {
            "name": name,
            "links": _usual_links(comparisons, name),
            **table.loc[name].to_dict(),
            "re": by_rate(name, "re"),
            "baseline_re": by_rate(name, "baseline_re"),
            "re_from_counts": by_rate(name, "re_from_counts"),
            "steps_left_out": by_rate(name, "steps_left_out"),
        }
        for name in first.scores
    ]


def _usual_links(comparisons: Sequence[Comparison], name: str) -> tuple[Link, ...]:
    """A candidate's links; for a searched one, those chosen most often."""
    chosen = [run.scores[name].links for run in comparisons if run.scores[name].fit]
    return max(chosen, key=chosen.count, default=())


def _link_texts(comparisons: Sequence[Comparison]) -> dict[str, str]:
    return {
        name: "; ".join(" – ".join(link) for link in _usual_links(comparisons, name))
        for name in comparisons[0].scores
    }


def _stacked(tables: Mapping[str, pd.DataFrame], key: str) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True)


def median_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """`Comparison.table` over replicates: medians of the valid fits, and majorities of verdicts.

    A candidate that is valid in no more than half of them has no scores and no rank. Weights
    are means over all the replicates, so that they sum to 1.
    """
    if len(comparisons) == 1:
        return comparisons[0].table
    rows = []
    everything = pd.concat([run.table.drop(columns=RANKS) for run in comparisons])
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
    surest = surest_run(comparisons, best)
    own = unaided_text(surest.weights_without_priors[best])
    mean = unaided_text(float(np.mean([run.weights_without_priors[best] for run in comparisons])))
    return (
        f"Best web: {best}, with mean weight {weight_text(table['weight'].max())} out of 1. "
        f"It is best in {wins} of {len(comparisons)} runs.",
        *(mean if each == own else each for each in surest.verdict[1:] if wins),
    )


def surest_run(comparisons: Sequence[Comparison], best: str | None) -> Comparison:
    """The comparison that favours this candidate most."""
    if best is None:
        return comparisons[0]
    return max(comparisons, key=lambda run: (run.best == best, np.nan_to_num(run.weights[best])))


def median_rates(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """`Comparison.rate_table` over replicates, as medians."""
    if len(comparisons) == 1:
        return comparisons[0].rate_table
    everything = pd.concat([run.rate_table for run in comparisons])
    return everything.groupby(["candidate", "species", "rate"], sort=False).median().reset_index()
