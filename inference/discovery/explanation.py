"""What a discovery rests on and what limits it, in plain words."""

import numpy as np

from inference.discovery.evidence import DENSE_BLOCK, Evidence
from inference.discovery.selection import Selection
from inference.stream import Stream


def explain(stream: Stream, evidence: Evidence, selection: Selection) -> list[str]:
    """The evidence that was used."""
    runs, block = len(stream.spans), evidence.samples.block
    data = f"{len(stream):,} rows" + (f" in {runs} pooled replicates" if runs > 1 else "")
    data += f", averaged in blocks of {block}" if block > 1 else ""
    sentences = [
        f"Growth rates were regressed on abundances ({data}). A link needs the consumer to gain "
        "and the resource to lose, by more than the series do when shifted in time."
    ]
    if stream.covariates:
        sentences.append(f"The effects of {', '.join(stream.covariates)} were allowed for.")
    if evidence.uses_shocks:
        sentences.append(
            "The counts are dense and exact enough for meals to show as chance shocks that two "
            "species share within a step, so those picked the pairs and growth gave the direction."
        )
    else:
        cause = "showed no meals" if block >= DENSE_BLOCK else "need denser samples"
        sentences.append(f"Step-to-step fluctuations {cause}, so they were not used.")
    if selection.loops:
        sentences.append("Links that would close a feeding loop were refused.")
    return sentences


def caveats(evidence: Evidence, selection: Selection) -> list[str]:
    """What could still mislead."""
    sentences = []
    if selection.links:
        sentences.append(
            "An uncounted species, or a driver not given as a covariate, can pose as a link."
        )
    if evidence.samples.short:
        sentences.append("The series is short for its dynamics, so weak links will be missed.")
    if selection.coincidences:
        sentences.append(
            "Regular cycles and smooth trends cannot show that species are connected; "
            "a disturbance, or replicates from different starts, would."
        )
    if np.isinf(evidence.errors).any():
        sentences.append("Some species have too few samples for their growth to be explained.")
    return sentences
