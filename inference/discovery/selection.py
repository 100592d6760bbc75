"""From the evidence for each link to one web without feeding loops."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.special import ndtri

from inference.discovery.coincidence import beyond_shifts, follows_feeding_law
from inference.discovery.evidence import SHOCK_CLEAR, Evidence, Mask

Edge = tuple[int, int]

# A link with this share of the evidence needed is undetermined, and may already block a loop.
SUGGESTIVE = 0.6
SELF_LIMITATION = 0.5
# The chance that independent species pass the test for coincidence, over all pairs.
COINCIDENCE = 0.025
BRIDGE = 1.5


@dataclass(frozen=True)
class Selection:
    """The fate of the links that have some evidence, as ``(resource, consumer)`` indices.

    Attributes:
        links: Those accepted, with the required ones.
        coincidences: Those that time shifts match.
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
    # Round a loop every link looks like feeding. The base of the web is the species that limits
    # itself the most, so a link that makes such a species a consumer goes last.
    own = evidence.scores.diagonal()
    credit = evidence.together + SELF_LIMITATION * (own[:, None] - own)
    if evidence.uses_shocks:
        credit = credit + evidence.shocks
    consumers, resources = np.nonzero(allowed & (evidence.strength >= SUGGESTIVE))
    chains, passed, loops = known.copy(), set(), set()
    for place in np.argsort(-credit[consumers, resources]):
        resource, consumer = int(resources[place]), int(consumers[place])
        if nx.has_path(chains, consumer, resource):
            loops.add((resource, consumer))
            continue
        chains.add_edge(resource, consumer)
        if evidence.strength[consumer, resource] >= 1:
            passed.add((resource, consumer))
    real = _beyond_coincidence(evidence, passed)
    return Selection(frozenset(real), frozenset(passed - real), frozenset(loops))


def _beyond_coincidence(evidence: Evidence, links: set[Edge]) -> set[Edge]:
    """The links of those groups of species that are shown to be connected at all.

    A group needs one link that passes the bar for all pairs. A link that alone joins two parts of
    a group must pass a lower bar itself, or an independent species could ride on the others.
    """
    web = nx.Graph(list(links))
    count = len(evidence.scores)
    bar = -ndtri(COINCIDENCE / (count * (count - 1)))

    def score(resource: int, consumer: int) -> float:
        if evidence.uses_shocks and evidence.shocks[consumer, resource] >= SHOCK_CLEAR:
            return np.inf
        shifts = beyond_shifts(evidence.samples, resource, consumer, web[resource], web[consumer])
        if shifts < bar and follows_feeding_law(evidence.samples, consumer, web[consumer]):
            return np.inf
        return shifts

    scores = {link: score(*link) for link in links}
    bridges = set(map(frozenset, nx.bridges(web)))
    web.remove_edges_from(
        link for link in links if frozenset(link) in bridges and scores[link] < BRIDGE
    )
    anchors = {resource for (resource, _), value in scores.items() if value >= bar}
    shown = set().union(*(group for group in nx.connected_components(web) if group & anchors))
    return {link for link in links if web.has_edge(*link) and link[0] in shown}
