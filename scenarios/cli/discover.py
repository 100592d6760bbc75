"""``foodweb discover``."""

from dataclasses import asdict, replace

from scenarios.cli.priors import PriorOptions, with_prior_options
from scenarios.cli.reading import ReadingOptions, with_reading_options
from scenarios.cli.terminal import AsJson, Files, OutFolder, save, say, say_json


@with_reading_options
@with_prior_options
def discover(
    files: Files,
    *,
    out: OutFolder = None,
    as_json: AsJson = False,
    reading: ReadingOptions,
    knowledge: PriorOptions,
) -> None:
    """Find who eats whom from a table of abundances."""
    from inference import discovery
    from scenarios.reporting.discovery import discovery_findings

    stream = reading.load(files)
    found = discovery.discover(stream, priors=knowledge.priors())
    provenance: dict[str, object] = {"files": files, **reading.given(), **knowledge.given()}
    if as_json:
        document: dict[str, object] = {
            "species": found.species,
            "rows": len(stream),
            "links": [asdict(pair) for pair in found.links],
            "undetermined": [asdict(pair) for pair in found.undetermined],
            "pairs": [asdict(pair) for pair in found.pairs],
            "explanation": found.explanation,
            "caveats": found.caveats,
            "fit": {
                "status": found.fit.status,
                "growth": found.fit.growth,
                "interactions": found.fit.interactions,
            },
        }
        say_json(document, provenance)
    else:
        say(f"{found}\n\n{found.fit}")
    if out:
        findings = discovery_findings(stream, found)
        save(replace(findings, provenance={**findings.provenance, **provenance}), out)
