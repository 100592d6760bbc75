"""What there is to show of a discovered web, and its files for ``--links`` and other tools."""

import io
import re
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from inference.discovery.verdicts import PRESENT, Pair, Verdict, absent_below
from inference.discovery.web import UNAIDED, Discovery
from inference.reading.knowledge import FOUND
from inference.series.seasons import NO_SEASON
from inference.showing.findings import Findings
from inference.showing.result import findings_of
from inference.showing.tables import to_csv
from inference.words import listed

if TYPE_CHECKING:
    from networkx import DiGraph

MOST_PLOTTED = 4
MOST_DOUBTFUL = 6  # undetermined pairs beside the links
MOST_EXPLAINED = 4  # species for whose pairs a terminal has room to give the reasons
LINK_HEADINGS = {
    "resource": "resource",
    "consumer": "consumer",
    "probability": "probability",
    UNAIDED: "data alone",
    "verdict": "verdict",
    "reason": "reason",
}
NEXT_STEP = "“foodweb fit FILE --links links.csv” estimates how strong the links are."
EVIDENCE = (
    "Whether {1} eats {0}. Growth is the change in log abundance in a usual step, with {held} "
    "held constant."
)
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@findings_of.register
def discovery_findings(discovery: Discovery) -> Findings:
    """The links, the verdict on each pair, and the evidence for the likeliest."""
    stream, links, table = discovery.stream, discovery.links, discovery.table
    plotted = [
        (pair.resource, pair.consumer)
        for pair in discovery.pairs
        if pair.verdict is not Verdict.ABSENT
        and {pair.resource, pair.consumer} <= set(discovery.tested)
    ]
    evidence = {f"evidence-{number}": pair for number, pair in enumerate(plotted[:MOST_PLOTTED], 1)}
    figures = {name: partial(discovery.plot_pair, *pair) for name, pair in evidence.items()}
    further = {"the covariates": stream.covariates, "the season": discovery.season}
    held = ", ".join(["the other species", *filter(further.get, further)])
    held = " and ".join(held.rsplit(", ", 1))
    facts = {"species": discovery.species, "rows": len(stream)}
    doubtful = min(len(discovery.undetermined), MOST_DOUBTFUL)
    likeliest = plain_pairs(table).head(len(links) + doubtful)
    few = len(discovery.species) <= MOST_EXPLAINED
    printed = likeliest if few else likeliest.drop(columns="reason")
    return Findings(
        title="Who eats whom",
        conclusion=[_answer(discovery), *_beyond_feeding(discovery)],
        facts=facts,
        remarks=discovery.remarks,
        tables={"likeliest": likeliest, "pairs": table},
        shown={"pairs": plain_pairs},
        brief={"likeliest": {name: LINK_HEADINGS[name] for name in printed}, "pairs": {}},
        figures={"web": discovery.plot, **figures},
        captions=_captions(discovery, with_reasons=few)
        | {name: EVIDENCE.format(*pair, held=held) for name, pair in evidence.items()},
        doubtful=not links and bool(discovery.undetermined),
        details={
            "links": [asdict(pair) for pair in links],
            "undetermined": [asdict(pair) for pair in discovery.undetermined],
            "explanation": discovery.explanation,
        },
        provenance=facts
        | {"covariates": stream.covariates or None, "season": discovery.season or NO_SEASON},
        files=web_files(discovery.to_networkx),
    )


def plain_pairs(table: pd.DataFrame) -> pd.DataFrame:
    """`Discovery.table` in reading order, without ``support``, which repeats the probability."""
    rest = table.drop(columns=[*LINK_HEADINGS, "support"], errors="ignore")
    return table.filter(list(LINK_HEADINGS)).join(rest)


def _answer(discovery: Discovery) -> str:
    """The links, how sure they are, and how many of them the data alone would not give."""

    def figures(pair: Pair) -> str:
        unaided = f", or {_in_figures(pair.probability_without_priors)} from the data alone"
        return _in_figures(pair.probability) + (unaided if discovery.priors else "")

    links, sentences = discovery.links, [discovery.summary]
    if links:
        meals = (f"{each.consumer} eats {each.resource} ({figures(each)})" for each in links)
        own = "their probabilities" if len(links) > 1 else "its probability"
        sentences.append(f"With {own}: {listed(meals, separator='; ')}.")
        if aided := sum(each.probability_without_priors < PRESENT for each in links):
            sentences.append(f"Without your prior knowledge, {aided} of them would not be called.")
    elif not discovery.tested:
        sentences.append(discovery.explanation[0])
    elif discovery.undetermined:
        first = discovery.undetermined[0]
        if first.probability < absent_below(len(discovery.species)):
            sentences.append("No link was seen, but the data are too weak to rule one out.")
        else:
            sentences.append(
                f"A link needs a probability of {PRESENT:g}; the nearest is that {first.consumer} "
                f"eats {first.resource} ({figures(first)})."
            )
    return " ".join(sentences)


def _beyond_feeding(discovery: Discovery) -> list[str]:
    """Competition and mutual help: where they are seen, or where "absent" might deny them."""
    linked = {name for link in discovery.links for name in (link.resource, link.consumer)}
    independent = any(
        pair.verdict is Verdict.ABSENT and linked.isdisjoint((pair.resource, pair.consumer))
        for pair in discovery.pairs
    )
    return [discovery.other_interactions] if independent or discovery.interactions.seen else []


def _captions(discovery: Discovery, *, with_reasons: bool) -> dict[str, str]:
    web = "The web found, and the probability of each link. The dotted line is what a link needs."
    likeliest = f"The probability that the consumer eats the resource. A link needs {PRESENT:g}."
    pairs = f"Every pair of species, in its likelier direction. {discovery.explanation[0]}"
    if discovery.links:
        web += f" {NEXT_STEP}"
    if discovery.undetermined:
        likeliest += " An undetermined pair is neither shown to be linked nor ruled out."
        pairs += " “foodweb plan FILE” estimates how much counting would settle the undetermined."
    if with_reasons and discovery.tested:
        likeliest += " Each t is an effect in standard errors."
    return {"web": web, "likeliest": likeliest, "pairs": pairs}


def _in_figures(probability: float) -> str:
    """Two decimals, without rounding a doubt away."""
    if 0 < probability < 0.005:
        return "under 0.01"
    return "over 0.99" if 0.995 <= probability < 1 else f"{probability:.2f}"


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
