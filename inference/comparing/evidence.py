"""How probable each link is, and from that the weight of each candidate web."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations

import numpy as np

from inference.discovery import Discovery, with_events
from inference.discovery.events import has_counts
from inference.fitting import fit
from inference.priors import Priors
from inference.stream import Stream
from inference.topology import Link, Topology

Pair = frozenset[str]

# Two species interact, without feeding, if both their terms keep one sign. This is the chance of
# error allowed for each term, shared out over the pairs.
INTERACTION_ERROR = 0.01
INTERACTION = 0.95  # the probability then given to their link
MOST_INTERACTING = 12  # species among which that is tested; the terms grow with their square
EVEN = 0.25  # for each direction, which makes a link as likely as none
LEAST_DOUBT = 1e-9  # keeps a link that every candidate gets wrong from voiding all the weights


@dataclass(frozen=True)
class LinkEvidence:
    """What a stream says of each pair of species. It is empty if the stream can say nothing.

    Attributes:
        feeding: For each ``(resource, consumer)``, the probability that the one eats the other.
        found: The links that `discover` calls present.
        interacting: Pairs outside those links that ``compete`` or ``help each other``.
        with_events: Whether births and deaths were weighed.
        caveats: What limits it, in sentences.
    """

    feeding: Mapping[Link, float] = field(default_factory=dict)
    found: tuple[Link, ...] = ()
    interacting: Mapping[Pair, str] = field(default_factory=dict)
    with_events: bool = False
    caveats: tuple[str, ...] = ()

    @property
    def pairs(self) -> list[Link]:
        """Every pair once, in its likelier direction."""
        return list(dict.fromkeys(map(self.oriented, self.feeding)))

    def probability(self, link: Link) -> float:
        """That the two are linked at all, as a `Topology` means it."""
        feeding = self.feeding[link] + self.feeding[link[::-1]]
        return max(feeding, INTERACTION) if self.interacts(link) else feeding

    def interacts(self, link: Link) -> bool:
        """Whether the two compete or help each other."""
        return Pair(link) in self.interacting

    def feeding_links(self, links: Iterable[Link]) -> tuple[Link, ...]:
        """Those of the links in which one likelier eats the other than not, in that direction."""
        return tuple(link for link in map(self.oriented, links) if self.feeding[link] > 0.5)

    def oriented(self, link: Link) -> Link:
        """The pair as ``(resource, consumer)``, in its likelier direction."""
        return max(sorted([link, link[::-1]]), key=self.feeding.__getitem__)

    def describe(self, link: Link) -> str:
        """The link in words, with a direction only where the stream gives one."""
        resource, consumer = link = self.oriented(link)
        if self.interacts(link):
            return f"{resource} and {consumer} {self.interacting[Pair(link)]}"
        if self.feeding[link] > 2 * self.feeding[link[::-1]]:
            return f"{consumer} eats {resource}"
        return f"{resource} and {consumer} are linked"

    def weights(self, webs: Mapping[str, Collection[Link]]) -> dict[str, float]:
        """The probability of each web, given that one is right. Equal webs share theirs.

        Pairs count as independent: a web's probability is the product of ``p`` over its links
        and of ``1 - p`` over the other pairs.
        """
        linked = {name: frozenset(map(Pair, links)) for name, links in webs.items()}
        copies = Counter(linked.values())
        logs = np.array(
            [sum(map(self._log_odds, web)) - np.log(copies[web]) for web in linked.values()]
        )
        return dict(zip(webs, np.exp(logs - np.logaddexp.reduce(logs)).tolist(), strict=True))

    def _log_odds(self, pair: Pair) -> float:
        first, second = pair
        probability = np.clip(self.probability((first, second)), LEAST_DOUBT, 1 - LEAST_DOUBT)
        return float(np.log(probability / (1 - probability)))


def link_evidence(stream: Stream, discovery: Discovery, priors: Priors) -> LinkEvidence:
    """Add the births and deaths, and interactions other than feeding, to a discovery."""
    if stream.shares:
        return LinkEvidence()
    counted, index = has_counts(stream), stream.species.index
    joint = with_events(discovery, stream, priors) if counted else discovery
    feeding = {
        (resource, consumer): float(joint.probabilities[index(consumer), index(resource)])
        for resource, consumer in permutations(stream.species, 2)
    }
    # Where nothing could be tested, that links are rare in general must not pick a candidate.
    if len(set(feeding.values())) == 1 and len(joint.undetermined) == len(joint.pairs):
        feeding = dict.fromkeys(feeding, EVEN)
    found = tuple((link.resource, link.consumer) for link in joint.links)
    interacting = _interacting(stream, found, priors)
    return LinkEvidence(feeding, found, interacting, counted, joint.caveats)


def _interacting(stream: Stream, found: Sequence[Link], priors: Priors) -> dict[Pair, str]:
    """The pairs that compete or help each other, among the species with no feeding link.

    Within a web this is not asked: species that share a food or an enemy seem to compete.
    """
    apart = [name for name in stream.species if not any(name in link for link in found)]
    if not 2 <= len(apart) <= MOST_INTERACTING:
        return {}
    pairs = list(combinations(apart, 2))
    result = fit(stream, Topology.from_links([*found, *pairs]), method="log", priors=priors)
    if not result.valid:
        return {}
    terms = result.intervals(level=1 - INTERACTION_ERROR / len(pairs)).query(
        "term == 'interaction'"
    )
    kinds = {"compete": terms["upper"] < 0, "help each other": terms["lower"] > 0}
    return {
        pair: kind
        for kind, clear in kinds.items()
        for pair in _both_ways(zip(terms["species"][clear], terms["source"][clear], strict=True))
        if pair.issubset(apart)
    }


def _both_ways(links: Iterable[Link]) -> list[Pair]:
    return [pair for pair, count in Counter(map(Pair, links)).items() if count == 2]
