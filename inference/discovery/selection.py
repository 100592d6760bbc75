"""From the evidence for each link to one web without feeding loops."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.special import stdtrit

from inference.discovery.coincidence import beyond_shifts, follows_feeding_law
from inference.discovery.evidence import SHOCK_CLEAR, Evidence, Mask

Edge = tuple[int, int]

SELF_LIMITATION = 1.0
# The chance that independent species pass the test for coincidence, over all pairs.
COINCIDENCE = 0.025
# The spread under shifts is itself an estimate, which fattens the tails.
SPREAD_FREEDOM = 30
EVERY_LINK = 2.0
# A link that a cascade could imitate needs this many times the usual evidence.
SHORT_CUT = 2.0


@dataclass(frozen=True)
class Selection:
    """The fate of the links that have some evidence, as ``(resource, consumer)`` indices.

    Attributes:
        links: Those accepted.
        coincidences: Those that time shifts match, or that a cascade could imitate.
        loops: Those that would close a feeding loop.
    """

    links: frozenset[Edge]
    coincidences: frozenset[Edge]
    loops: frozenset[Edge]


def select(evidence: Evidence, allowed: Mask, known: nx.DiGraph) -> Selection:
    """Accept links from the most credible down.

    Args:
        evidence: For every pair.
        allowed: Where the row may eat the column.
        known: Has an edge wherever required links lead from one species to another.
    """
    if not evidence.samples.followed.any():
        # Like a wheel in a film, a cycle that is sampled too seldom can seem to turn backwards.
        return Selection(frozenset(), frozenset(), frozenset())
    # Round a loop every link looks like feeding. The base of the web is the species that limits
    # itself the most, so a link that makes such a species a consumer goes last.
    own = evidence.scores.diagonal()
    credit = evidence.together + SELF_LIMITATION * (own[:, None] - own)
    if evidence.uses_shocks:
        # With shocks to go by, an undetermined link blocks none that has passed.
        credit = credit + evidence.shocks + 1e6 * (evidence.strength >= 1)
    consumers, resources = np.nonzero(allowed & evidence.suggestive)
    chains, passed, loops = known.copy(), set(), set()
    for place in np.argsort(-credit[consumers, resources]):
        resource, consumer = int(resources[place]), int(consumers[place])
        if nx.has_path(chains, consumer, resource):
            loops.add((resource, consumer))
            continue
        chains.add_edge(resource, consumer)
        if evidence.strength[consumer, resource] >= 1:
            passed.add((resource, consumer))
    real = _beyond_coincidence(evidence, passed - _cascades(evidence, passed))
    return Selection(frozenset(real), frozenset(passed - real), frozenset(loops))


def _cascades(evidence: Evidence, links: set[Edge]) -> set[Edge]:
    """The weak links that skip a chain of three, along which effects have the signs of feeding."""
    eats = np.zeros(evidence.scores.shape, dtype=int)
    for resource, consumer in links:
        eats[consumer, resource] = 1
    imitable = (eats @ eats @ eats > 0) & (evidence.strength < SHORT_CUT)
    if evidence.uses_shocks:
        imitable &= evidence.shocks < SHOCK_CLEAR
    return {(resource, consumer) for resource, consumer in links if imitable[consumer, resource]}


def _beyond_coincidence(evidence: Evidence, links: set[Edge]) -> set[Edge]:
    """The links of those groups of species that are shown to be connected at all.

    A group needs one link that passes the bar for all pairs. Every link must pass a lower bar
    itself, or an independent species could ride on the others.
    """
    web = nx.Graph(list(links))
    count = len(evidence.scores)
    bar = -stdtrit(SPREAD_FREEDOM, COINCIDENCE / (count * (count - 1)))

    def score(resource: int, consumer: int) -> float:
        if evidence.uses_shocks and evidence.shocks[consumer, resource] >= SHOCK_CLEAR:
            return np.inf
        shifts = beyond_shifts(evidence.samples, resource, consumer, web[resource], web[consumer])
        if shifts < bar and follows_feeding_law(evidence.samples, consumer, web[consumer]):
            return np.inf
        return shifts

    scores = {link: score(*link) for link in links}
    web.remove_edges_from(link for link in links if scores[link] < EVERY_LINK)
    anchors = {resource for (resource, _), value in scores.items() if value >= bar}
    shown = set().union(*(group for group in nx.connected_components(web) if group & anchors))
    return {link for link in links if web.has_edge(*link) and link[0] in shown}
