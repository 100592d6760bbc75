"""The one call that finds a web."""

import numpy as np
import pandas as pd

from inference.discovery.ensemble import prior_probabilities
from inference.discovery.events import event_evidence, has_counts
from inference.discovery.evidence import AbundanceEvidence, abundance_evidence
from inference.discovery.explanation import caveats, explain, reversed_links, warnings
from inference.discovery.interactions import Interactions, interactions
from inference.discovery.result import Discovery
from inference.discovery.verdicts import constrained, decide
from inference.priors import Priors, as_priors
from inference.reading import as_stream
from inference.sampling import Period, choose_season, season_warnings
from inference.showing.remarks import Choice
from inference.stream import Array, Stream

MAX_SPECIES = 100
EVENTS = Choice(
    "events",
    True,
    "Births and deaths as further evidence, because the table counts them",
    "--no-events",
)


def discover(
    stream: Stream | pd.DataFrame,
    *,
    priors: Priors | None = None,
    season: Period | None = None,
    events: bool | None = None,
) -> Discovery:
    """Find who eats whom, with a probability for every link.

    Networks that were trained on simulated communities read how each species' growth follows the
    others. Names, column order and units play no part.

    Args:
        stream: Abundances of up to 100 species. Replicates are pooled, and covariates allowed for.
        priors: Links, signs, roles and masses that are known already.
        season: The period of a season to allow for, in the stream's unit of time, or with its own;
            or ``"none"``. By default a year or a day, if the times show one and counts follow it.
        events: Whether to use counted births and deaths as well as the abundances. By default
            so, if the stream has them.

    Returns:
        A verdict for every pair. Too little data gives ``undetermined``, not an exception.
    """
    stream, priors = as_stream(stream), as_priors(priors)
    if len(stream.species) > MAX_SPECIES:
        raise ValueError(
            f"discover takes at most {MAX_SPECIES} species, not {len(stream.species)}; "
            "choose some, or sum them into groups"
        )
    priors.check(stream.species)
    period, chosen = choose_season(stream, season)
    return conclude(stream, abundance_evidence(stream, period), priors, period, events, chosen)


def with_events(discovery: Discovery, stream: Stream, priors: Priors | None = None) -> Discovery:
    """What ``events=True`` would have given, without weighing the abundances again."""
    return conclude(stream, discovery._evidence, priors or Priors(), discovery._season, True)


def without_priors(discovery: Discovery, stream: Stream) -> Discovery:
    """What the abundances give with no prior knowledge, without weighing them again."""
    return conclude(stream, discovery._evidence, Priors(), discovery._season, False)


def non_feeding_interactions(discovery: Discovery, stream: Stream) -> Interactions:
    """The competition and mutual help among the species that it leaves without a link."""
    return interactions(
        stream, discovery._evidence, discovery._links, discovery._priors, discovery._season
    )


def prior_link_probabilities(discovery: Discovery) -> Array:
    """What its probabilities would be from what is known for certain, and that links are rare."""
    chances = prior_probabilities(len(discovery.species))
    tested = np.flatnonzero([name in discovery.tested for name in discovery.species])
    chances[tested[:, None], tested] = prior_probabilities(len(tested))
    return constrained(chances, discovery.species, discovery._priors.certain)[0]


def conclude(
    stream: Stream,
    evidence: AbundanceEvidence,
    priors: Priors,
    season: float | None,
    events: bool | None,
    chosen: tuple[Choice, ...] = (),
) -> Discovery:
    """Join the evidence from abundances with the events, if wanted, and with prior knowledge."""
    wanted = has_counts(stream) if events is None else events
    counted = event_evidence(stream) if wanted and not stream.shares else None
    if events is None and counted and counted.explanation:
        chosen = (*chosen, EVENTS)
    pairs, probabilities = decide(stream.species, evidence, priors, counted)
    doubts = [*season_warnings(stream, season), *warnings(stream, evidence)]
    if priors.required or priors.likely:
        _, unaided = decide(stream.species, evidence, Priors(), counted)
        doubts += reversed_links(stream.species, unaided, priors)
    return Discovery(
        species=stream.species,
        pairs=pairs,
        explanation=(*explain(stream, evidence, priors), *(counted.explanation if counted else ())),
        caveats=(*(counted.caveats if counted else ()), *caveats(stream, evidence, pairs)),
        warnings=tuple(doubts),
        probabilities=probabilities,
        chosen=chosen,
        _stream=stream,
        _evidence=evidence,
        _priors=priors,
        _season=season,
    )
