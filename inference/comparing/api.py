"""The one call that compares candidates."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from inference.comparing.baseline import baseline_stream
from inference.comparing.candidates import Candidate
from inference.comparing.evidence import disagreement, oriented
from inference.comparing.result import Comparison
from inference.comparing.scores import Score, score_candidates
from inference.comparing.windows import best_window
from inference.discovery import Discovery, discover
from inference.priors import Priors
from inference.stream import Stream, as_stream
from inference.topology import Topology, position


def compare(
    stream: Stream | pd.DataFrame,
    candidates: Mapping[str, Topology | Candidate],
    *,
    reference: Topology | None = None,
    plants: Collection[str] | None = None,
    window: int | None = None,
    samples: int | None = None,
    priors: Priors | None = None,
    seed: int = 0,
) -> Comparison:
    """Fit each candidate by the ``difference`` method, score it, and rank them.

    Args:
        stream: Abundances, with or without counts of births and deaths. Replicates are pooled.
        candidates: By name.
        reference: The web behind the ODE baseline, as ``(resource, consumer)`` links. By default
            the feeding links of the candidate that the abundances support best. It also tells
            plants from animals, and has no other part in a rank.
        plants: The species whose growth counts as births; by default those that have that role
            in ``priors``, or have none and eat nothing in the reference web.
        window: Use only the best stretch of this many steps of each replicate.
        samples: Fit this many evenly spaced rows of each replicate. Every step is still scored.
        priors: Known links, signs and roles, which bound every candidate's terms.
        seed: For the baseline's noise.
    """
    stream = as_stream(stream)
    named = _checked(candidates, stream)
    scored = stream if window is None else best_window(stream, window)
    fitted = scored if samples is None else scored.sample(samples)
    discovery = discover(stream, priors=priors)

    notes = []
    if reference is None:
        reference = _best_supported(named, discovery)
        if stream.has_events:
            notes.append(
                "No reference web was named, so the baseline and the split into births and deaths "
                "rest on the feeding links that the abundances support."
            )
    reference.mask(stream.species)
    if plants is None:
        plants = _plants(stream, reference, priors or Priors())
    for name in plants:
        position(name, stream.species, "plants")

    scores = score_candidates(named, fitted, scored, plants, priors)
    baseline: dict[str, Score] = {}
    if stream.has_events and any(score.valid for score in scores.values()):
        try:
            ideal = baseline_stream(fitted, scored, reference, plants, seed)
        except ValueError as error:
            notes.append(f"There is no ODE baseline: {str(error).rstrip('.')}.")
        else:
            rows = np.linspace(0, len(ideal) - 1, min(len(fitted), len(ideal)))
            thinned = ideal.take(rows.round().astype(np.intp))
            baseline = score_candidates(named, thinned, ideal, plants, priors)
            if restarts := len(ideal.spans) - len(scored.spans):
                notes.append(f"The baseline restarted after an extinction {restarts} time(s).")
    if stream.has_events and stream.covariates:
        notes.append("Covariates are fitted, but the predicted births and deaths leave them out.")
    return Comparison(
        stream, scored, tuple(plants), reference, scores, baseline, discovery, tuple(notes)
    )


def _checked(
    candidates: Mapping[str, Topology | Candidate], stream: Stream
) -> dict[str, Candidate]:
    if not candidates:
        raise ValueError("there is no candidate to compare")
    named = {}
    for name, given in candidates.items():
        named[name] = candidate = Candidate(given) if isinstance(given, Topology) else given
        for link in candidate.topology.links if candidate.topology else ():
            for species in link:
                position(species, stream.species, f"candidate {name!r}")
    return named


def _best_supported(candidates: Mapping[str, Candidate], discovery: Discovery) -> Topology:
    webs = [each.topology.links for each in candidates.values() if each.topology]
    everything = Topology.full(discovery.species).links
    best = min(webs, key=lambda links: disagreement(links, discovery), default=everything)
    return Topology.from_links(oriented(best, discovery))


def _plants(stream: Stream, reference: Topology, priors: Priors) -> list[str]:
    consumers = {consumer for _, consumer in reference.links}
    return [
        name
        for name in stream.species
        if priors.roles.get(name, "animal" if name in consumers else "plant") == "plant"
    ]
