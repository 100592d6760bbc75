"""Judging candidates from abundances alone."""

from collections.abc import Sequence

from inference.discovery import Discovery
from inference.topology import Link


def disagreement(links: Sequence[Link], discovery: Discovery) -> float:
    """The expected number of pairs on which these links and the true feeding web differ.

    A pair's support is taken as the chance that it is linked. An undetermined pair costs every
    candidate the same.
    """
    linked = {frozenset(link) for link in links}
    undetermined = set(discovery.undetermined)
    total = 0.0
    for pair in discovery.pairs:
        chance = 0.5 if pair in undetermined else pair.support
        total += 1 - chance if {pair.resource, pair.consumer} in linked else chance
    return total


def oriented(links: Sequence[Link], discovery: Discovery) -> list[Link]:
    """Those of the links that the abundances show to be feeding, as ``(resource, consumer)``."""
    linked = {frozenset(link) for link in links}
    found = [(link.resource, link.consumer) for link in discovery.links]
    return [link for link in found if frozenset(link) in linked]
