"""The one call that compares candidates."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain

import pandas as pd

from inference.comparing.baseline import score_baseline
from inference.comparing.candidates import Candidate, checked, supported_web
from inference.comparing.result import Comparison
from inference.comparing.scores import score_candidates
from inference.comparing.windows import best_window
from inference.discovery import discover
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
    stream, priors = as_stream(stream), priors or Priors()
    species, notes = stream.species, []
    named = checked(candidates, species)
    discovery = discover(stream, priors=priors)
    if reference is None:
        reference = supported_web(named, discovery)
        if stream.has_events:
            notes.append(
                "No reference web was named, so the baseline and the split into births and deaths "
                "rest on the feeding links that the abundances support."
            )
    plants = _plants(species, plants, reference, priors)

    scored = stream if window is None else best_window(stream, window)
    fitted = scored if samples is None else scored.sample(samples)
    scores = score_candidates(named, fitted, scored, plants, priors)
    baseline, limits = score_baseline(scores, fitted, scored, reference, plants, priors, seed)
    notes += limits
    if stream.has_events and stream.covariates:
        notes.append("Covariates are fitted, but the predicted births and deaths leave them out.")
    return Comparison(stream, scored, plants, reference, scores, baseline, discovery, tuple(notes))


def _plants(
    species: Sequence[str], named: Collection[str] | None, reference: Topology, priors: Priors
) -> tuple[str, ...]:
    for place, names in (("reference", chain(*reference.links)), ("plants", named or ())):
        for name in names:
            position(name, species, place)
    if named is not None:
        return tuple(named)
    roles = {consumer: "animal" for _, consumer in reference.links} | dict(priors.roles)
    return tuple(name for name in species if roles.get(name, "plant") == "plant")
