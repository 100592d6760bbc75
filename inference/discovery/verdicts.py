"""From probabilities to a verdict on each pair. In a matrix, the row is the consumer."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations

import networkx as nx
import numpy as np

from inference.discovery.ensemble import from_odds, ignorance
from inference.discovery.events import EventEvidence
from inference.discovery.evidence import Evidence
from inference.discovery.reasons import Reasons
from inference.priors import Priors
from inference.stream import Array

# A link is called from this probability. On worlds held out of training, that keeps false links
# under one in twenty, and under one in twenty of the communities without any link.
PRESENT = 0.85
# A pair is absent below this share of the chance that it had before the data.
ABSENT = 0.06
# Log odds from abundances count for no more than this beside counted events, which are the more
# direct evidence and can then overrule them.
BESIDE_EVENTS = 5.0
# Evidence for a direction that is ruled out passes to the other, but for this share of it.
MISTAKEN = 0.05


class Verdict(StrEnum):
    """Whether one species of a pair eats the other."""

    PRESENT = "present"
    UNDETERMINED = "undetermined"
    ABSENT = "absent"


@dataclass(frozen=True)
class Pair:
    """The finding for two species, in the likelier direction.

    Attributes:
        resource: The one that is eaten. Unless the link is present, this is only a leaning.
        consumer: The one that eats.
        support: ``m / (1 + m)``, where ``m`` is the odds as a multiple of those that a link
            needs. So a link is present from 0.5.
        verdict: ``present``, ``undetermined`` or ``absent``.
        reason: Why, in plain words.
        probability: That the consumer eats the resource.
    """

    resource: str
    consumer: str
    support: float
    verdict: Verdict
    reason: str
    probability: float


def support(probability: float) -> float:
    """The probability on a scale where 0.5 is what a link needs."""
    met, unmet = probability * (1 - PRESENT), (1 - probability) * PRESENT
    return met / (met + unmet)


def decide(
    species: tuple[str, ...], evidence: Evidence, priors: Priors, events: EventEvidence | None
) -> tuple[tuple[Pair, ...], Array]:
    """Every pair, with the links first and the absent last; and the probabilities behind them."""
    chances = evidence.probabilities
    if events is not None:
        chances = _with_events(chances, events.log_bayes_factor)
    web = nx.DiGraph(list(priors.required))
    chances, allowed = _with_priors(chances, species, priors, nx.transitive_closure_dag(web))
    loops = _refuse_loops(chances, species, web)
    reasons, unlikely = Reasons(evidence, events), ABSENT * 2 * ignorance(len(species))
    required = set(map(tuple, priors.required))

    def judged(first: int, second: int) -> Pair:
        eater, food = max((second, first), (first, second), key=lambda link: chances[link])
        link, chance = (species[food], species[eater]), float(chances[eater, food])
        if link in required:
            verdict, reason = Verdict.PRESENT, "required by prior knowledge"
        elif not (allowed[eater, food] or allowed[food, eater]):
            verdict, reason = Verdict.ABSENT, "ruled out by prior knowledge"
        elif support(chance) >= 0.5:
            verdict, reason = Verdict.PRESENT, reasons.measured(*link)
        elif link in loops:
            verdict, reason = Verdict.UNDETERMINED, "it would close a loop with likelier links"
        elif chance + chances[food, eater] < unlikely and not reasons.blindness(*link):
            verdict, reason = Verdict.ABSENT, reasons.absence(*link)
        else:
            verdict, reason = Verdict.UNDETERMINED, reasons.doubt(*link, chance)
        return Pair(*link, support(chance), verdict, reason, chance)

    pairs = [judged(*pair) for pair in combinations(range(len(species)), 2)]
    order = list(Verdict)
    pairs.sort(key=lambda pair: (order.index(pair.verdict), -pair.probability))
    return tuple(pairs), chances


def _with_events(chances: Array, log_bayes_factors: Array) -> Array:
    log_odds = np.log(np.maximum(chances, 1e-300) / (1 - chances - chances.T))
    combined = from_odds(log_odds.clip(-BESIDE_EVENTS, BESIDE_EVENTS) + log_bayes_factors)
    return np.where((log_bayes_factors == 0) & (log_bayes_factors.T == 0), chances, combined)


def _with_priors(
    chances: Array, species: tuple[str, ...], priors: Priors, chains: nx.DiGraph
) -> tuple[Array, np.ndarray]:
    """The probabilities given what is known, and the links that it allows."""
    allowed = np.array(
        [
            [priors.may_eat(food, eater) and not chains.has_edge(eater, food) for food in species]
            for eater in species
        ]
    )
    excluded = chances * ~allowed
    chances = chances * allowed / (1 - (1 - MISTAKEN) * (excluded + excluded.T))
    for resource, consumer in priors.required:
        chances[species.index(consumer), species.index(resource)] = 1
    return chances, allowed


def _refuse_loops(
    chances: Array, species: tuple[str, ...], web: nx.DiGraph
) -> set[tuple[str, str]]:
    """Add links to ``web`` from the likeliest down. One that would close a loop gets even odds."""
    web.add_nodes_from(species)
    refused = set()
    for eater, food in sorted(np.argwhere(chances >= PRESENT), key=lambda at: -chances[*at]):
        link = species[food], species[eater]
        if nx.has_path(web, *link[::-1]):
            refused.add(link)
            chances[eater, food] = 0.5
        else:
            web.add_edge(*link)
    return refused
