"""The hypotheses that a comparison ranks, and how they stand with the discovered web."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from inference.discovery import Discovery
from inference.topology import Link, Topology, position


@dataclass(frozen=True)
class Candidate:
    """A topology, or a rule for choosing one from the stream.

    Attributes:
        topology: The links. Leave it out to search instead.
        best_stable: Search for the stable topology with this many links and the least maximum RE.
            That uses the counted births and deaths, so it is no method of discovery.
        self_terms_in: ``births`` or ``deaths``: where every self term counts in the predicted
            rates. By default a plant's counts in births and an animal's in deaths.
    """

    topology: Topology | None = None
    best_stable: int | None = None
    self_terms_in: str | None = None

    def __post_init__(self) -> None:
        if (self.topology is None) == (self.best_stable is None):
            raise ValueError("a candidate needs either links or best_stable, and not both")
        if self.self_terms_in not in (None, "births", "deaths"):
            raise ValueError(f"self_terms_in is births or deaths, not {self.self_terms_in!r}")
        if self.best_stable is not None and self.self_terms_in is not None:
            raise ValueError("self_terms_in cannot be set for a best_stable candidate")


def checked(
    candidates: Mapping[str, Topology | Candidate], species: Sequence[str]
) -> dict[str, Candidate]:
    """The candidates in one type. Any that names another species is refused."""
    if not candidates:
        raise ValueError("there is no candidate to compare")
    named = {}
    for name, given in candidates.items():
        named[name] = candidate = Candidate(given) if isinstance(given, Topology) else given
        for link in candidate.topology.links if candidate.topology else ():
            for end in link:
                position(end, species, f"candidate {name!r}")
    return named


def disagreement(links: Sequence[Link], discovery: Discovery) -> float:
    """How far these links are from the feeding web that the abundances support, in pairs.

    Linking a pair costs one minus its support, and leaving it out costs its support. An
    undetermined pair costs every candidate a half.
    """
    linked = set(map(frozenset, links))
    undetermined = set(discovery.undetermined)
    total = 0.0
    for pair in discovery.pairs:
        support = 0.5 if pair in undetermined else pair.support
        total += 1 - support if {pair.resource, pair.consumer} in linked else support
    return total


def supported_web(candidates: Mapping[str, Candidate], discovery: Discovery) -> Topology:
    """The discovered links that the candidate nearest to them has, as ``(resource, consumer)``."""
    webs = [each.topology.links for each in candidates.values() if each.topology]
    found = [(link.resource, link.consumer) for link in discovery.links]
    nearest = min(webs, key=lambda links: disagreement(links, discovery), default=found)
    return Topology.from_links(link for link in found if link in nearest or link[::-1] in nearest)
