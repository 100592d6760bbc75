"""``foodweb fit``."""

from typing import Annotated

import typer

import inference
from scenarios.cli.priors import PriorOptions, with_prior_options
from scenarios.cli.reading import ReadingOptions, with_reading_options
from scenarios.cli.terminal import AsJson, Files, OutFolder, save, say, say_json
from scenarios.findings import Findings


@with_reading_options
@with_prior_options
def fit(
    files: Files,
    *,
    method: Annotated[str, typer.Option(help="difference, log or trajectory.")] = "difference",
    no_self: Annotated[bool, typer.Option("--no-self", help="Leave out the self terms.")] = False,
    out: OutFolder = None,
    as_json: AsJson = False,
    reading: ReadingOptions,
    knowledge: PriorOptions,
) -> None:
    """Fit a generalised Lotka–Volterra model to a table of abundances."""
    stream = reading.load(files)
    topology = inference.Topology.full(stream.species, self_terms=not no_self)
    result = inference.fit(stream, topology, method=method, priors=knowledge.priors())
    provenance: dict[str, object] = {"files": files, "method": method, **reading.given()}
    if as_json:
        document: dict[str, object] = {
            "species": result.species,
            "rows": result.rows,
            "status": result.status,
            "growth": result.growth,
            "interactions": result.interactions,
        }
        say_json(document, provenance)
    else:
        say(str(result))
    if out:
        tables = {"terms": result.table}
        save(Findings("GLV fit", [str(result)], tables=tables, provenance=provenance), out)
