"""What there is to show of a discovered web, and its files for ``--links`` and other tools."""

import io
import re
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from inference.discovery import Discovery, Pair, Verdict
from inference.discovery.verdicts import PRESENT, absent_below
from inference.discovery.web import UNAIDED, in_figures, with_and_without
from inference.reading.knowledge import FOUND
from inference.series.seasons import NO_SEASON
from inference.showing.findings import Findings
from inference.showing.remarks import uncoded
from inference.showing.tables import to_csv
from inference.stream import Stream

if TYPE_CHECKING:
    from networkx import DiGraph

MOST_PLOTTED = 4
MOST_NAMED = 6  # links in the conclusion
MOST_DOUBTFUL = 6  # undetermined pairs beside the links
MOST_EXPLAINED = 4  # species for whose pairs a terminal has room to give the reasons
CAPTIONS = {
    "web": "The web found, and the probability of each link. The dotted line is what a link needs.",
    "pairs": "Every pair of species, in its likelier direction, with the probability that the "
    "consumer eats the resource.",
    "likeliest": "The links and the likeliest undetermined pairs, with the probability that the "
    "consumer eats the resource.",
}
EVIDENCE = (
    "Whether {1} eats {0}. Growth is the change in log abundance in a usual step, with {held} "
    "held constant."
)
LINK_HEADINGS = {
    "resource": "resource",
    "consumer": "consumer",
    "probability": "probability",
    UNAIDED: "data alone",
    "verdict": "verdict",
    "reason": "reason",
}
NEXT_STEP = (
    "For the strengths of the links, write links.csv with --out and run “foodweb fit FILE --links "
    "links.csv”."
)
# From benchmarks.discovery. A test holds these figures to the communities, where they are at hand.
FIELD_RECORD = (
    "The method learnt from simulations and does far worse in the field: on 15 real communities it "
    "found only 2 of 78 known links (most listed by a language model, not observed) and called 0 "
    "that are known to be false, so a link that it misses may well be there."
)

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def with_field_record(findings: Findings) -> Findings:
    """Findings on a user's table, which say how discovery has done on real communities."""
    return replace(findings, conclusion=[*findings.conclusion, FIELD_RECORD])


def discovery_findings(stream: Stream, discovery: Discovery) -> Findings:
    """The findings of ``discovery``, which was made from ``stream``."""
    fit, links, table = discovery.fit, discovery.links, discovery.table
    plotted = [
        (pair.resource, pair.consumer)
        for pair in discovery.pairs
        if pair.verdict is not Verdict.ABSENT
        and {pair.resource, pair.consumer} <= set(discovery.tested)
    ]
    evidence = {f"evidence-{number}": pair for number, pair in enumerate(plotted[:MOST_PLOTTED], 1)}
    figures = {name: partial(discovery.plot_pair, *pair) for name, pair in evidence.items()}
    others_held = {"the covariates": stream.covariates, "the season": discovery.season}
    held = " and ".join(["the other species", *filter(others_held.get, others_held)])
    facts = {"species": discovery.species, "rows": len(stream)}
    likeliest = plain_pairs(table).head(
        len(links) + min(len(discovery.undetermined), MOST_DOUBTFUL)
    )
    few = len(discovery.species) <= MOST_EXPLAINED
    printed = likeliest if few else likeliest.drop(columns="reason")
    others = list(filter(None, [discovery.other_interactions]))
    linked = {name for link in links for name in (link.resource, link.consumer)}
    apart = len(discovery.species) - len(linked) > 1  # Only then is competition looked for.
    return Findings(
        title="Who eats whom",
        conclusion=[_answer(discovery), *(others if apart else ())],
        facts=facts,
        remarks=uncoded(
            warnings=discovery.warnings,
            caveats=discovery.caveats,
            chosen=discovery.chosen,
            notes=[*discovery.explanation, *(() if apart else others), *[NEXT_STEP] * bool(links)],
        ),
        tables={"likeliest": likeliest, "pairs": table},
        shown={"pairs": plain_pairs},
        brief={"likeliest": {name: LINK_HEADINGS[name] for name in printed}, "pairs": {}},
        figures={"web": discovery.plot, **figures},
        captions=CAPTIONS
        | {name: EVIDENCE.format(*pair, held=held) for name, pair in evidence.items()},
        doubtful=not links and bool(discovery.undetermined),
        details={
            "links": [asdict(pair) for pair in links],
            "undetermined": [asdict(pair) for pair in discovery.undetermined],
            "explanation": discovery.explanation,
            # The difference method does not suit surveys, so its terms are for programs only.
            "terms": fit.table,
            "fit": {"status": fit.status, "growth": fit.growth, "interactions": fit.interactions},
        },
        provenance=facts
        | {"covariates": stream.covariates or None, "season": discovery.season or NO_SEASON},
        files={"terms.csv": lambda: to_csv(fit.table), **web_files(discovery.to_networkx)},
    )


def plain_pairs(table: pd.DataFrame) -> pd.DataFrame:
    """`Discovery.table` in reading order, without ``support``, which repeats the probability."""
    rest = table.drop(columns=[*LINK_HEADINGS, "support"], errors="ignore")
    return table.filter(list(LINK_HEADINGS)).join(rest)


def _answer(discovery: Discovery) -> str:
    """The links, how sure they are, and how many of them the data alone would not give."""

    def figures(pair: Pair) -> str:
        unaided = pair.probability_without_priors if discovery.has_priors else None
        return with_and_without(pair.probability, unaided)

    links, sentences = discovery.links, [discovery.summary]
    if links:
        meals = [f"{each.consumer} eats {each.resource} ({figures(each)})" for each in links]
        rest = meals[MOST_NAMED:]
        meals[MOST_NAMED:] = [
            f"and {len(rest)} more, down to {in_figures(links[-1].probability)}"
        ] * bool(rest)
        own = "their probabilities" if len(links) > 1 else "its probability"
        sentences.append(f"With {own}: {'; '.join(meals)}.")
        if aided := sum(each.probability_without_priors < PRESENT for each in links):
            sentences.append(f"Without your prior knowledge, {aided} of them would not be called.")
    elif discovery.tested and discovery.undetermined:
        first = discovery.undetermined[0]
        if first.probability < absent_below(len(discovery.species)):
            sentences.append("No link was seen, but the data are too weak to rule one out.")
        else:
            sentences.append(
                f"A link needs a probability of {PRESENT:g}; the nearest is that {first.consumer} "
                f"eats {first.resource} ({figures(first)})."
            )
    elif not discovery.tested:
        sentences += discovery.explanation[:1]
    return " ".join(sentences)


def web_files(make_web: Callable[[], "DiGraph"]) -> dict[str, Callable[[], str | bytes]]:
    """`Findings.files` for the web that a ``to_networkx`` method gives."""
    return {"links.csv": lambda: _csv(make_web()), "web.graphml": lambda: _graphml(make_web())}


def _csv(web: "DiGraph") -> str:
    """``--links`` does not take these probabilities for a prior, which would use the data twice."""
    rows = sorted(web.edges(data="probability"), key=lambda edge: -edge[2])
    return to_csv(pd.DataFrame(rows, columns=["resource", "consumer", FOUND]))


def _graphml(web: "DiGraph") -> bytes:
    import networkx as nx

    graphml = io.BytesIO()
    nx.write_graphml_xml(nx.relabel_nodes(web, _in_xml), graphml, named_key_ids=True)
    return graphml.getvalue()


def _in_xml(name: str) -> str:
    """The name, with a Python escape for any character that XML cannot hold."""
    return NOT_XML.sub(lambda found: ascii(found[0])[1:-1], name)
