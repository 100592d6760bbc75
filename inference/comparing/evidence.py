"""Judging candidates from abundances alone."""

from collections.abc import Sequence

from inference.discovery import Discovery
from inference.topology import Link


def disagreement(links: Sequence[Link], discovery: Discovery) -> float:
    """How far these links are from the feeding web that the abundances support, in pairs.

    Linking a pair costs one minus its support, and leaving it out costs its support. An
    undetermined pair costs every candidate a half.
    """
    linked = {frozenset(link) for link in links}
    undetermined = set(discovery.undetermined)
    total = 0.0
    for pair in discovery.pairs:
        support = 0.5 if pair in undetermined else pair.support
        total += 1 - support if {pair.resource, pair.consumer} in linked else support
    return total


def oriented(links: Sequence[Link], discovery: Discovery) -> list[Link]:
    """Those of the links that the abundances show to be feeding, as ``(resource, consumer)``."""
    linked = {frozenset(link) for link in links}
    found = [(link.resource, link.consumer) for link in discovery.links]
    return [link for link in found if frozenset(link) in linked]
