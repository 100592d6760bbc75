"""What there is to show of a discovered web."""

from inference.discovery import Discovery
from inference.stream import Stream
from scenarios.reporting.findings import Findings


def discovery_findings(stream: Stream, discovery: Discovery) -> Findings:
    """The conclusion, tables and figure of ``discovery``, which was made from ``stream``."""
    conclusion = [discovery.summary]
    if discovery.links:
        meals = (f"{link.consumer} eats {link.resource}" for link in discovery.links)
        conclusion.append(f"Best supported first: {'; '.join(meals)}.")
    caveats = list(discovery.caveats)
    if discovery.fit.problem:
        caveats.append(f"The GLV fitted on this web is not valid: {discovery.fit.problem}")
    return Findings(
        title="Who eats whom",
        conclusion=[*conclusion, " ".join(discovery.explanation)],
        caveats=caveats,
        tables={"pairs": discovery.table, "terms": discovery.fit.table},
        figures={"web": discovery.plot()},
        captions={
            "web": "The web found, and the support for each pair. A link is present from 0.5.",
            "pairs": "Every pair of species. Support ranks the pairs and is no probability. "
            "Unless a link is present, which species is the resource is only a leaning.",
            "terms": "The generalised Lotka–Volterra model fitted on the links found.",
        },
        provenance={"species": list(stream.species), "rows": len(stream)},
    )
