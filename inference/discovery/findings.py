"""What there is to show of a discovered web, and its files for ``--links`` and other tools."""

import io
import re
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from inference.discovery.meals import DIETS, EATEN, OTHER, UNDETERMINED, meals_of
from inference.discovery.verdicts import PRESENT, Pair, Verdict, absent_below
from inference.discovery.web import UNAIDED, Discovery
from inference.reading.knowledge import FOUND
from inference.series.seasons import NO_SEASON
from inference.showing.findings import Findings, joined
from inference.showing.result import findings_of
from inference.showing.tables import HEADINGS, to_csv
from inference.words import MOST_NAMED, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from networkx import DiGraph

MOST_PLOTTED = 4
MOST_IN_ONE_FIGURE = 16  # species, for the web beside its probabilities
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
MATRIX = "The probability of each link. The dotted line is what a link needs."
DIETS_CAPTION = (
    "The estimated meals on each link, and their share of the consumer's diet. A meal is a kill. "
    "What a consumer's shares leave is of foods that stay undetermined."
)
DEATHS_CAPTION = "The estimated deaths of each species by their cause, and their share of all."
MEALS_RANGE = {"meals_lower": "meals from", "meals_upper": "meals to"}
COUNTED = " Beside them is what the table itself counted, which the estimates never saw."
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
    meals = _meals(discovery) if discovery.events and links else Findings("", [])
    found = Findings(
        title="Who eats whom",
        conclusion=[_answer(discovery), *_explained(discovery), *_beyond_feeding(discovery)],
        facts=facts,
        remarks=discovery.remarks,
        tables={"likeliest": likeliest, **meals.tables, "pairs": table},
        shown={"pairs": plain_pairs},
        brief={"likeliest": {name: LINK_HEADINGS[name] for name in printed}, "pairs": {}},
        figures=_web_figures(discovery) | figures,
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
    return joined(found, meals)


def _web_figures(discovery: Discovery) -> dict[str, Callable[[], "Figure"]]:
    """A large web has a figure to itself."""
    if len(discovery.species) <= MOST_IN_ONE_FIGURE or not discovery.links:
        return {"web": discovery.plot}

    def web() -> "Figure":
        from inference.plots.webs import plot_web

        return plot_web(discovery, widths=meals_of(discovery.diets) or None)

    def probabilities() -> "Figure":
        from inference.plots.discovery import plot_probabilities

        return plot_probabilities(discovery.species, discovery.table, PRESENT)

    return {"web": web, "probabilities": probabilities}


def _meals(discovery: Discovery) -> Findings:
    """The diets and the deaths by cause."""
    diets, few = discovery.diets, len(discovery.species) <= MOST_IN_ONE_FIGURE
    counted = COUNTED if "counted_meals" in diets else ""
    columns = diets.filter([*DIETS[:3], "counted_meals", *DIETS[3:6]])
    printed = {name: HEADINGS.get(name, name) for name in columns}
    return Findings(
        "",
        [],
        tables={"diets": diets, "deaths": discovery.deaths},
        shown={"diets": _plain_diets, "deaths": _rounded},
        brief={"diets": printed if few else {}, "deaths": {}},
        captions={"diets": DIETS_CAPTION + counted, "deaths": DEATHS_CAPTION + counted},
    )


def _plain_diets(diets: pd.DataFrame) -> pd.DataFrame:
    order = [*DIETS[:3], *MEALS_RANGE, "counted_meals", *DIETS[3:6], "counted_share", "is"]
    return _rounded(diets.filter(order)).rename(columns=MEALS_RANGE | {"is": "strength"})


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    whole, shares = ["meals", "deaths", *MEALS_RANGE], [*DIETS[3:6], "counted_share"]
    return table.round(dict.fromkeys(whole, 0) | dict.fromkeys(shares, 3))


def _explained(discovery: Discovery) -> list[str]:
    """The share of the deaths that the links account for."""
    deaths = discovery.deaths
    if not (deaths["cause"] == EATEN).any():
        return []
    shares = deaths.groupby("cause")["deaths"].sum() / (total := deaths["deaths"].sum())
    text = (
        f"These links account for about {shares[EATEN]:.0%} of the {total:,.0f} counted deaths. "
        f"Undetermined consumers may have caused {shares[UNDETERMINED]:.0%}, and other causes, "
        f"such as hunger or cannibalism, {shares[OTHER]:.0%}."
    )
    if "counted_meals" in (diets := discovery.diets):
        share = diets["counted_meals"].sum() / total
        text += (
            f" The table's own counts of meals, which were not used, give these links {share:.0%}."
        )
    return [text]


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
        lead = "With their probabilities" if len(links) > 1 else "With its probability"
        if len(links) > MOST_NAMED + 1 and (meals := meals_of(discovery.diets)):
            links = tuple(
                sorted(links, key=lambda each: -meals.get((each.resource, each.consumer), 0))
            )
            lead = "By most meals, with their probabilities"
        named = (f"{each.consumer} eats {each.resource} ({figures(each)})" for each in links)
        sentences.append(f"{lead}: {listed(named, separator='; ')}.")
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
    if "probabilities" in _web_figures(discovery):
        web = "The web found, by trophic level."
        web += " A species whose food was not found looks like a plant."
        web += " Wider links have more meals." * bool(meals_of(discovery.diets))
    likeliest = f"The probability that the consumer eats the resource. A link needs {PRESENT:g}."
    pairs = f"Every pair of species, in its likelier direction. {discovery.explanation[0]}"
    if discovery.links:
        web += f" {NEXT_STEP}"
    if discovery.undetermined:
        likeliest += " An undetermined pair is neither shown to be linked nor ruled out."
        pairs += " “foodweb plan FILE” estimates how much counting would settle the undetermined."
    if with_reasons and discovery.tested:
        likeliest += " Each t is an effect in standard errors."
    return {"web": web, "probabilities": MATRIX, "likeliest": likeliest, "pairs": pairs}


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
