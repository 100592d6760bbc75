"""What a comparison has to show, for one stream or over replicates."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from inference import Comparison
from inference.comparing.rates import RATES
from inference.comparing.summary import median_rates, median_table
from inference.topology import Link
from scenarios.reporting.findings import Findings
from scenarios.reporting.stream import populations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTIONS = {
    "candidates": "The candidates, best first. max_re is the largest relative error (RE) of a "
    "predicted birth or death rate, and ratio is max_re over its ODE baseline. disagreement "
    "counts the pairs, weighted by their support, on which the candidate differs from the feeding "
    "web found in the abundances.",
    "rates": "The RE of each rate. Steps with no counted event are left out.",
    "terms": "The fitted terms of each candidate.",
    "replicates": "Every candidate on every replicate.",
    "populations": "The abundances after the transient.",
    "webs": "Each candidate's links.",
    "errors": "The baseline is the error to expect if the world were a well-mixed GLV.",
    "predictions": "Counted births and deaths against the best candidates' predictions.",
}
HEADINGS = {"rank": "rank", "candidate": "candidate", "link_count": "links"}
HEADINGS_WITH_COUNTS = {
    "max_re": "max RE",
    "baseline_max_re": "ODE baseline",
    "ratio": "ratio",
    "stable": "stable",
    "feasible": "feasible",
    "abundance_rank": "rank by abundance",
}
HEADINGS_WITHOUT_COUNTS = {
    "stable": "stable",
    "feasible": "feasible",
    "disagreement": "disagreement",
    "bic": "BIC",
}


def comparison_findings(
    comparisons: Sequence[Comparison], provenance: Mapping[str, object], truth: Sequence[Link] = ()
) -> Findings:
    """The findings of one comparison, or of one for each replicate.

    ``truth`` is the web that was simulated, if one was.
    """
    first, table = comparisons[0], median_table(comparisons)
    tables = {"candidates": table.assign(links=table["candidate"].map(_link_texts(comparisons)))}
    figures: dict[str, Callable[[], Figure]] = {
        "populations": partial(populations, first.stream, first.window),
        "webs": first.plot,
    }
    if table["max_re"].notna().any():
        tables["rates"] = median_rates(comparisons)
        figures["errors"] = partial(_plot_errors, table)
        figures["predictions"] = partial(first.plot_rates, _best_distinct(first))
    if terms := {name: score.fit.table for name, score in first.scores.items() if score.fit}:
        tables["terms"] = _stacked(terms, "candidate")
    captions = dict(CAPTIONS)
    if len(comparisons) > 1:
        each = {str(number): run.table for number, run in enumerate(comparisons, start=1)}
        tables["replicates"] = _stacked(each, "replicate")
        for name in ("populations", "webs", "predictions", "terms"):
            captions[name] += " This is the first replicate."
    headings = HEADINGS | (
        HEADINGS_WITH_COUNTS if first.window.has_events else HEADINGS_WITHOUT_COUNTS
    )
    if (table["status"] != "ok").any():
        headings["status"] = "status"
    windows = [[run.window.time.min(), run.window.time.max()] for run in comparisons]
    return Findings(
        title=f"Candidate webs for {provenance.get('scenario', 'the stream')}",
        conclusion=_conclusion(comparisons),
        facts={
            "true_web": _true_candidates(first, truth),
            "seed": provenance.get("seed"),
            "times_fitted": "{:g} to {:g}".format(*windows[0]) if len(windows) == 1 else None,
        },
        caveats=_caveats(comparisons),
        tables=tables,
        brief={name: {} for name in tables} | {"candidates": headings},
        figures=figures,
        captions=captions,
        details={
            "species": first.stream.species,
            "replicates": len(comparisons),
            "windows": windows,
            "candidates": _candidate_details(comparisons),
        },
        provenance=provenance,
    )


def _plot_errors(table: pd.DataFrame) -> "Figure":
    from inference.plots.comparison import plot_errors

    return plot_errors(table)


def _true_candidates(comparison: Comparison, truth: Sequence[Link]) -> list[str]:
    pairs = set(map(frozenset, truth))
    return [
        name
        for name, score in comparison.scores.items()
        if pairs and score.candidate.topology and set(map(frozenset, score.links)) == pairs
    ]


def _conclusion(comparisons: Sequence[Comparison]) -> list[str]:
    table = median_table(comparisons)
    if table["rank"].isna().all():
        return ["No candidate has a valid fit, so none is ranked."]
    sentences = []
    if comparisons[0].stream.has_events:
        best = table.iloc[0]
        baseline = best["baseline_max_re"]
        sentences.append(
            f"Best prediction of births and deaths: {_leaders(table, 'rank')}, with a largest "
            f"relative error of {best['max_re']:.2f}"
            + ("." if pd.isna(baseline) else f" against {baseline:.2f} on the ODE baseline.")
        )
    if table["abundance_rank"].notna().any():
        sentences.append(_by_abundance(comparisons, table))
    if len(comparisons) > 1:
        sentences.append(f"Figures are medians of the valid fits of {len(comparisons)} replicates.")
    return sentences


def _caveats(comparisons: Sequence[Comparison]) -> list[str]:
    first = comparisons[0]
    problems = [
        score.fit.problem for run in comparisons for score in run.scores.values() if score.fit
    ]
    sentences = [*filter(None, problems), *(note for run in comparisons for note in run.notes)]
    if not any(score.valid for run in comparisons for score in run.scores.values()):
        return list(dict.fromkeys(sentences))
    if not first.stream.has_events:
        sentences.append("No births and deaths were counted, so there is no RE and no baseline.")
    elif searched := [name for name, s in first.scores.items() if s.candidate.topology is None]:
        sentences.append(
            f"{' and '.join(searched)}: chosen from all stable topologies by the counted births "
            "and deaths, which is no method of discovery."
        )
    if unsure := max(len(run.discovery.undetermined) for run in comparisons):
        sentences.append(
            f"The abundances leave {unsure} pair(s) undetermined; BIC orders the candidates that "
            "differ only there."
        )
    sentences.append("The rank by abundance rewards feeding links only, not competition.")
    sentences.append("Residuals are autocorrelated, so AIC and BIC favour too many links.")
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
            "steps_left_out": by_rate(name, "steps_left_out"),
        }
        for name in first.scores
    ]


def _by_abundance(comparisons: Sequence[Comparison], table: pd.DataFrame) -> str:
    """The best candidate by abundances, unless only BIC sets it above a different web."""
    leaders = _leaders(table, "abundance_rank")
    level = table["candidate"][table["disagreement"] - table["disagreement"].min() < 1e-9]
    webs = {frozenset(map(frozenset, _usual_links(comparisons, name))) for name in level}
    if len(webs) == 1:
        return f"Best supported by the abundances alone: {leaders}."
    return (
        f"The evidence of feeding in the abundances does not separate {', '.join(level)}. "
        f"BIC, which favours too many links, prefers {leaders}."
    )


def _usual_links(comparisons: Sequence[Comparison], name: str) -> tuple[Link, ...]:
    """A candidate's links; for a searched one, those chosen most often."""
    chosen = [run.scores[name].links for run in comparisons if run.scores[name].fit]
    return max(chosen, key=chosen.count, default=())


def _link_texts(comparisons: Sequence[Comparison]) -> dict[str, str]:
    return {
        name: "; ".join(" – ".join(link) for link in _usual_links(comparisons, name))
        for name in comparisons[0].scores
    }


def _best_distinct(comparison: Comparison) -> list[str]:
    """The best candidate by rates, and the best by abundances if that is another."""
    table = comparison.table
    ranked = [table.dropna(subset=rank).sort_values(rank) for rank in ("rank", "abundance_rank")]
    return list(dict.fromkeys(part["candidate"].iloc[0] for part in ranked if len(part)))


def _leaders(table: pd.DataFrame, rank: str) -> str:
    names = table["candidate"][(table[rank] == 1).fillna(False)]
    return " and ".join(names) + (" (tied)" if len(names) > 1 else "")


def _stacked(tables: Mapping[str, pd.DataFrame], key: str) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True)
