"""Weighing, fitting and scoring candidate webs on one stream."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain

import pandas as pd

from inference.comparing.candidates import (
    Candidate,
    checked,
    most_disputed,
    proposed,
    supported_web,
)
from inference.comparing.result import Comparison
from inference.comparing.scores import (
    Score,
    Scoring,
    implied_signs,
    score_baseline,
    score_counts,
    with_mutualists,
)
from inference.comparing.weights import (
    link_evidence,
)
from inference.comparing.windows import best_window, transient_of, window_of
from inference.discovery import discover
from inference.discovery.counts import has_counts
from inference.discovery.web import MAX_SPECIES
from inference.event_rates import counted_events
from inference.priors import Priors, as_priors
from inference.reading import as_stream
from inference.series.abundances import covariate_values
from inference.series.calendar import duration_text
from inference.series.seasons import Period, choose_harmonics
from inference.showing.remarks import Caveat, Note, Remark
from inference.stream import Stream
from inference.topology import Topology, TopologyLike, as_topology, position
from inference.words import listed

TOO_MANY = Caveat(
    "species-not-weighed",
    f"Links can be weighed among {MAX_SPECIES} species, so the pairs of the others count as "
    "undetermined. Those in which the candidates differ were taken first.",
)
NET_EFFECTS = Caveat(
    "net-effects",
    "Counts show only the net effect of one species on another. So a mutualist cannot be told from "
    "a grazer, nor two species that eat each other from a predator and its prey.",
)
SOFT_KNOWLEDGE = Note(
    "soft-knowledge", "Masses and likely links shift the weights, and have no part in the fits."
)


def compare(
    stream: Stream | pd.DataFrame,
    candidates: Mapping[str, TopologyLike | Candidate] | None = None,
    *,
    reference: TopologyLike | None = None,
    plants: Collection[str] | None = None,
    mutualists: Collection[str] | None = None,
    transient: float | None = None,
    window: int | None = None,
    samples: int | None = None,
    priors: Priors | None = None,
    season: Period | None = None,
    seed: int = 0,
    unbounded: bool = False,
) -> Comparison:
    """Weigh candidate webs by the evidence for their links, and score a GLV fitted on each.

    The weights name the `Comparison.best` web. They rest on `discover` with the births and deaths,
    over the whole stream, and named candidates start with equal odds. The scores of the
    ``difference`` fits, which keep the signs that the species' roles imply, give each candidate's
    ``rank``. Counted births and deaths are also fitted directly, on each candidate's links.

    Args:
        stream: Abundances, with counts of births and deaths for any of the species or none.
            Replicates are pooled.
        candidates: By name, each a `Topology`, a `Candidate`, a `Discovery` or pairs of names. By
            default the discovered web, its nearest rivals, no links and all links; ``transient``
            and ``window`` are then chosen from the data, unless given.
        reference: The web behind the ODE baseline, as ``(resource, consumer)`` links. By default
            the feeding links of the candidate with the most weight. Unless ``plants`` is given it
            also tells plants from animals. It has no other part in a score, and none in a weight.
        plants: The species that grow alone, and whose growth counts as births; by default those
            that have that role in ``priors``, or have none and eat nothing in the reference web.
        mutualists: The animals from which a plant may gain; by default those of a ``reference``
            that is a `FoodWeb`.
        transient: The time at the start of each replicate that the fits leave out.
        window: Fit and score only the best stretch of this many steps of each replicate.
        samples: Fit this many evenly spaced rows of each replicate. Every step is still scored.
        priors: Known links, signs and roles, which bound every candidate's terms. A required link
            is added to each candidate that lacks it. Masses and likely links shift only weights.
        season: The period of a season to allow for, in the stream's unit of time, or with its own;
            or ``"none"``. By default a year or a day, if the times show one and counts follow it.
        seed: For the baseline's noise.
        unbounded: Fit and score as McWilliams does: no term has a sign unless ``priors`` gives it.
    """
    stream, priors = as_stream(stream), as_priors(priors)
    species, named = stream.species, candidates is not None
    webs = {} if candidates is None else checked(candidates, species)
    mutualists = tuple(getattr(reference, "mutualists", ()) if mutualists is None else mutualists)
    for name in mutualists:
        position(name, species, "mutualists")
    reference = None if reference is None else as_topology(reference, "reference")
    priors.check(species, stream.covariates)
    remarks: list[Remark] = []

    weighed, known = stream, priors
    if named and len(species) > MAX_SPECIES:
        weighed = most_disputed(stream, webs)
        known = priors.among(weighed.species)
        remarks.append(TOO_MANY)
    discovery = discover(weighed, priors=known, season=season, events=has_counts(weighed))
    evidence, period = link_evidence(discovery, named=named).over(species), discovery.season
    if priors.is_soft:
        remarks.append(SOFT_KNOWLEDGE)
        priors = priors.certain
    if not named:
        webs = proposed(species, evidence, priors)
        transient = transient_of(stream) if transient is None else transient

    stated = plants is not None or (reference is not None and reference.directed)
    if reference is None:
        reference = supported_web(webs, evidence, priors)
    plants = _plants(species, plants, reference, priors)
    signs = implied_signs(species, plants if stated else None, evidence, priors)
    signs = with_mutualists(signs, priors, species, mutualists)
    if mutualists or reference.one_way != reference.links:
        remarks.append(NET_EFFECTS)
    settled = stream.discard(transient) if transient else stream
    if not named:
        window = window_of(settled) if window is None else window
        remarks += _fitted_part(stream, transient, window)
    scored = settled if window is None else best_window(settled, window)
    fitted = scored if samples is None else scored.sample(samples)
    if stream.covariates and not unbounded:
        fitted = _centred(fitted)

    harmonics = choose_harmonics(fitted, period)[0] if period else 1
    scoring = Scoring(plants, priors, period, None if unbounded else signs, harmonics, mutualists)
    scores = scoring.scores(webs, fitted, scored)
    baseline, limits = score_baseline(scores, fitted, scored, reference, scoring, seed)
    counts = score_counts(scores, settled, scored) if counted_events(settled).any() else None
    return Comparison(
        stream,
        scored,
        discovery,
        named,
        evidence,
        reference,
        scoring,
        scores,
        baseline,
        counts,
        (*remarks, *_extended(scores), *limits, *(counts.remarks if counts else ())),
    )


def _extended(scores: Mapping[str, Score]) -> Iterator[Note]:
    if names := [
        name
        for name, score in scores.items()
        if score.candidate.topology and len(score.links) > len(score.candidate.topology.links)
    ]:
        yield Note("required-links", f"The required links were added to {listed(names)}.")


def _centred(stream: Stream) -> Stream:
    """With covariates that average zero, since a role's sign is that of growth at their means."""
    table = stream.to_frame()
    table[list(stream.covariates)] -= covariate_values(stream).mean(axis=0)
    return stream.with_rows(table)


def _fitted_part(stream: Stream, transient: float | None, window: int | None) -> Iterator[Note]:
    parts = []
    if transient:
        parts.append(f"leave out the first {duration_text(stream, transient)} as a transient")
    if window:
        parts.append(f"use the window of {window:,} steps that a GLV fits best")
    if parts:
        text = f"The weights use the whole series. The fits {', and '.join(parts)}."
        yield Note("fitted-part", text)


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
