"""The hypotheses that a comparison ranks: named by the user, or proposed from the evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from inference.comparing.weights import LinkEvidence, UnorderedPair, pairs_of
from inference.discovery.web import MAX_SPECIES
from inference.priors import Priors
from inference.stream import Stream
from inference.topology import Link, Topology, TopologyLike, as_topology, position

RIVALS = 4  # of the discovered web; each costs a fit and a row of the table


@dataclass(frozen=True, init=False)
class Candidate:
    """A topology, or a rule for choosing one from the stream.

    Attributes:
        topology: The links, also as a `Discovery` or as pairs of names. Leave it out to search.
        best_stable: Search for the stable topology with this many links and the least maximum RE.
            That uses the counted births and deaths, so it is no method of discovery.
        self_terms_in: ``births`` or ``deaths``: where every self term counts in the predicted
            rates. By default a plant's counts in births and an animal's in deaths.
    """

    topology: Topology | None = None
    best_stable: int | None = None
    self_terms_in: str | None = None

    def __init__(
        self,
        topology: TopologyLike | None = None,
        best_stable: int | None = None,
        self_terms_in: str | None = None,
    ) -> None:
        links = None if topology is None else as_topology(topology, "a Candidate")
        vars(self).update(topology=links, best_stable=best_stable, self_terms_in=self_terms_in)
        if (self.topology is None) == (self.best_stable is None):
            raise ValueError("a candidate needs either links or best_stable, and not both")
        if self.self_terms_in not in (None, "births", "deaths"):
            raise ValueError(f"self_terms_in is births or deaths, not {self.self_terms_in!r}")
        if self.best_stable is not None and self.self_terms_in is not None:
            raise ValueError("self_terms_in cannot be set for a best_stable candidate")


def checked(
    candidates: Mapping[str, TopologyLike | Candidate], species: Sequence[str]
) -> dict[str, Candidate]:
    """The candidates in one type. Any that names another species is refused."""
    if not isinstance(candidates, Mapping):
        raise TypeError(
            'candidates takes a dict of webs by name, such as {"mine": [("hare", "lynx")]}; '
            f"not this {type(candidates).__name__}"
        )
    if not candidates:
        raise ValueError("there is no candidate to compare")
    named = {}
    for name, given in candidates.items():
        place = f"candidate {name!r}"
        candidate = given if isinstance(given, Candidate) else Candidate(as_topology(given, place))
        named[name] = candidate
        for link in candidate.topology.links if candidate.topology else ():
            for end in link:
                position(end, species, place)
    return named


def meant_links(candidates: Mapping[str, Candidate]) -> dict[str, tuple[Link, ...]]:
    """Each candidate's links whose direction is part of its hypothesis.

    A pair may be written in either order. So the order counts only where another candidate has the
    same pairs, and writes this one the other way round.
    """
    webs = {
        name: each.topology if each.topology and each.topology.directed else Topology(())
        for name, each in candidates.items()
    }
    written: dict[frozenset[UnorderedPair], set[Link]] = {}
    for web in webs.values():
        written.setdefault(pairs_of(web.links), set()).update(web.one_way)
    twins = {name: written[pairs_of(web.links)] for name, web in webs.items()}
    return {
        name: tuple(link for link in web.one_way if link[::-1] in twins[name])
        for name, web in webs.items()
    }


def most_disputed(stream: Stream, candidates: Mapping[str, Candidate]) -> Stream:
    """As many species as `discover` takes.

    First come those in whose links the most similar candidates differ, with the species that are
    linked to them and might otherwise pose as a link. Among equals the more abundant come first.
    """
    webs = [pairs_of(each.topology.links) for each in candidates.values() if each.topology]
    differences = [one ^ other for one, other in combinations(webs, 2)]
    differences += map(pairs_of, meant_links(candidates).values())
    shared = frozenset.intersection(*webs) if webs else frozenset()
    urgency = dict.fromkeys(stream.species, 0.0)
    for pairs in differences:
        disputed = set(chain(*pairs))
        for name in disputed.union(*(pair for pair in shared if pair & disputed)):
            urgency[name] = max(urgency[name], (2 if name in disputed else 1) / len(pairs))
    totals = dict(zip(stream.species, np.nansum(stream.abundances, axis=0), strict=True))
    order = sorted(totals, key=lambda name: (urgency[name], totals[name]))
    return stream.of_species([name for name in stream.species if name in order[-MAX_SPECIES:]])


def proposed(
    species: Sequence[str], evidence: LinkEvidence, priors: Priors
) -> dict[str, Candidate]:
    """The discovered web, the likeliest webs that differ from it in one pair, none and all."""
    settled = (link for link in evidence.pairs if UnorderedPair(link) not in evidence.undetermined)
    found = [*evidence.found, *filter(evidence.interacts, settled)]
    everything = [link for link in Topology.full(species).links if not priors.forbids(*link)]
    least = "required links only" if priors.required else "no links"
    extremes = {least: list(priors.required), "all links": everything}
    webs = {"discovered": found} if evidence.pairs else {}

    def doubt(link: Link) -> float:
        return abs((link in found) - evidence.probability(link))

    unsure = sorted(filter(doubt, evidence.pairs), key=doubt, reverse=True)
    for link in unsure[:RIVALS]:
        if link in found:
            webs[f"without {link[0]}–{link[1]}"] = [each for each in found if each != link]
        else:
            webs[f"with {link[0]}–{link[1]}"] = [*found, link]

    names = {pairs_of(links): name for name, links in webs.items()}
    for name, links in extremes.items():
        web = pairs_of(links)
        names[web] = f"discovered ({name})" if names.get(web) == "discovered" else name
        webs[names[web]] = links
    return {name: Candidate(Topology.from_links(webs[name])) for name in names.values()}


def supported_web(
    candidates: Mapping[str, Candidate], evidence: LinkEvidence, priors: Priors
) -> Topology:
    """The probable feeding links of the weightiest candidate, as ``(resource, consumer)``."""
    webs = {
        name: (*each.topology.links, *priors.required)
        for name, each in candidates.items()
        if each.topology
    }
    if not (webs and evidence.pairs):
        return Topology(evidence.found)
    weights = evidence.weights(webs)
    return Topology(evidence.feeding_links(webs[max(weights, key=weights.__getitem__)]))
