"""What there is to show of a discovered web."""

from dataclasses import asdict

from inference.discovery import Discovery
from inference.stream import Stream
from scenarios.reporting.findings import Findings

CAPTIONS = {
    "web": "The web found, and the support for each pair. A link is present from 0.5.",
    "pairs": "Every pair of species. Support ranks the pairs and is no probability. "
    "Unless a link is present, which species is the resource is only a leaning.",
    "terms": "The generalised Lotka–Volterra model fitted on the links found.",
}


def discovery_findings(stream: Stream, discovery: Discovery) -> Findings:
    """The findings of ``discovery``, which was made from ``stream``."""
    conclusion, fit = [discovery.summary], discovery.fit
    if discovery.links:
        meals = (f"{link.consumer} eats {link.resource}" for link in discovery.links)
        conclusion.append(f"Best supported first: {'; '.join(meals)}.")
    facts = {"species": discovery.species, "rows": len(stream)}
    return Findings(
        title="Who eats whom",
        conclusion=[*conclusion, " ".join(discovery.explanation)],
        facts=facts,
        caveats=discovery.caveats,
        notes=[f"The GLV fitted on this web is not valid: {fit.problem}"] if fit.problem else [],
        tables={"pairs": discovery.table, "terms": fit.table},
        figures={"web": discovery.plot},
        captions=CAPTIONS,
        details={
            "links": [asdict(pair) for pair in discovery.links],
            "undetermined": [asdict(pair) for pair in discovery.undetermined],
            "explanation": discovery.explanation,
            "fit": {"status": fit.status, "growth": fit.growth, "interactions": fit.interactions},
        },
        provenance=facts,
    )
