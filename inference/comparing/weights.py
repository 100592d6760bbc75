"""How probable each link is, from that the weight of each candidate web, and the verdict."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from inference.discovery import Discovery
from inference.discovery.networks import prior_probabilities, prior_probability
from inference.discovery.verdicts import constrained
from inference.topology import Link, as_topology
from inference.words import listed

UnorderedPair = frozenset[str]

INTERACTION = 0.95  # the probability of a link between two that clearly compete or help each other
# The most that the undetermined pairs, all together, can favour one web over another. Their
# evidence is weak and they share it, so multiplying it would turn many doubts into a certainty.
UNDETERMINED_ODDS = 8
LEAST_DOUBT = 1e-9  # keeps a link that every candidate gets wrong from voiding all the weights

CLEAR = 0.9  # the weight from which a web is the clear answer, and a link well supported
LIKELY = 0.6  # the weight from which a web is at least favoured
RIVAL = 0.05  # the least weight of a rival worth naming
MOST_NAMED = 8  # links in one sentence

Webs = Mapping[str, Collection[Link]]


def pairs_of(links: Iterable[Link]) -> frozenset[UnorderedPair]:
    """The links without their directions."""
    return frozenset(map(UnorderedPair, links))


@dataclass(frozen=True)
class LinkEvidence:
    """What a stream says of each pair of species. It is empty if the stream can say nothing.

    Attributes:
        feeding: For each ``(resource, consumer)``, the probability that the one eats the other.
        found: The links that `discover` calls present.
        interacting: Pairs outside those links that ``compete`` or ``help each other``.
        undetermined: The pairs that `discover` neither calls nor rules out.
        prior: For each uncertain pair, the probability of a link before the data, which the
            weights leave out. None if they are to keep it.
    """

    feeding: Mapping[Link, float] = field(default_factory=dict)
    found: tuple[Link, ...] = ()
    interacting: Mapping[UnorderedPair, str] = field(default_factory=dict)
    undetermined: frozenset[UnorderedPair] = frozenset()
    prior: Mapping[UnorderedPair, float] | None = None

    @cached_property
    def pairs(self) -> list[Link]:
        """Every pair once, in its likelier direction."""
        return list(dict.fromkeys(map(self.oriented, self.feeding)))

    def over(self, species: Sequence[str]) -> "LinkEvidence":
        """The same among more species. It says nothing of their further pairs."""
        further = [link for link in permutations(species, 2) if link not in self.feeding]
        if not (further and self.feeding):
            return self
        chance = prior_probability(len(species))
        return replace(
            self,
            feeding={**self.feeding, **dict.fromkeys(further, chance)},
            undetermined=self.undetermined | pairs_of(further),
            prior={**(self.prior or {}), **dict.fromkeys(pairs_of(further), 2 * chance)},
        )

    def probability(self, link: Link) -> float:
        """That the two are linked at all, as a `Topology` means it."""
        feeding = min(self.feeding[link] + self.feeding[link[::-1]], 1)  # Both may be required.
        return max(feeding, INTERACTION) if self.interacts(link) else feeding

    def interacts(self, link: Link) -> bool:
        """Whether the two compete or help each other."""
        return UnorderedPair(link) in self.interacting

    def feeding_links(self, links: Iterable[Link]) -> tuple[Link, ...]:
        """Those of the links in which one likelier eats the other than not, in that direction."""
        return tuple(link for link in map(self.oriented, links) if self.feeding[link] > 0.5)

    def oriented(self, link: Link) -> Link:
        """The pair as ``(resource, consumer)``, in its likelier direction."""
        return max(sorted([link, link[::-1]]), key=self.feeding.__getitem__)

    def describe(self, link: Link) -> str:
        """The link in words, with a direction only where the stream gives one."""
        resource, consumer = link = self.oriented(link)
        if UnorderedPair(link) in self.undetermined:
            kind = self.interacting.get(UnorderedPair(link))
            perhaps = f"; they may {kind}" if kind else ""
            return f"{resource} – {consumer} (undetermined{perhaps})"
        if self.interacts(link):
            return f"{resource} and {consumer} {self.interacting[UnorderedPair(link)]}"
        if self.feeding[link] > 2 * self.feeding[link[::-1]]:
            return f"{consumer} eats {resource}"
        return f"{resource} and {consumer} are linked"

    def weights(
        self, webs: Webs, meant: Webs | None = None, *, most: float = UNDETERMINED_ODDS
    ) -> dict[str, float]:
        """The probability of each web, given that one is right. Equal webs share theirs.

        A web's weight is the product of its links' Bayes factors: each one's odds, over its
        `prior` odds. The undetermined pairs change it by a factor of at ``most`` so much, beside
        the web that the other pairs favour. Webs of the same pairs share in proportion to the
        probability of the directions that are ``meant`` in each, where those are `found`.
        """
        linked = list(map(pairs_of, webs.values()))
        settled, unsettled = np.array(
            [
                [math.fsum(map(self._log_bayes_factor, part)) for part in parts]
                for parts in ((web - self.undetermined, web & self.undetermined) for web in linked)
            ]
        ).T
        unsettled -= unsettled[np.lexsort((unsettled, settled))[-1]]
        shares = [self._direction_odds((meant or {}).get(name, ())) for name in webs]
        totals: dict[frozenset[UnorderedPair], float] = defaultdict(lambda: -np.inf)
        for web, share in zip(linked, shares, strict=True):
            totals[web] = np.logaddexp(totals[web], share)
        logs = settled + unsettled.clip(-np.log(most), np.log(most))
        logs += np.subtract(shares, [totals[web] for web in linked])
        return dict(zip(webs, np.exp(logs - np.logaddexp.reduce(logs)).tolist(), strict=True))

    def seen(self, links: Iterable[Link]) -> tuple[Link, ...]:
        """Those of the links that are `found`, in this direction or the other."""
        return tuple(link for link in links if link in self.found or link[::-1] in self.found)

    def _direction_odds(self, links: Iterable[Link]) -> float:
        """The log of how much likelier these directions are than the toss of a coin makes them."""
        return math.fsum(
            math.log(max(2 * self.feeding[link] / self.probability(link), LEAST_DOUBT))
            for link in self.seen(links)
        )

    def _log_bayes_factor(self, pair: UnorderedPair) -> float:
        first, second = sorted(pair)
        prior = self.prior.get(pair, 0.5) if self.prior else 0.5
        return _log_odds(self.probability((first, second))) - _log_odds(prior)


def link_evidence(discovery: Discovery, *, named: bool) -> LinkEvidence:
    """A discovery's links, with its interactions other than feeding.

    Candidates that are ``named`` start with equal odds. Those that are proposed from this very
    evidence keep the prior that links are rare, or the likeliest of many chance links would win.
    """
    if discovery.stream.shares:
        return LinkEvidence()
    species, index = discovery.species, discovery.species.index
    feeding = {
        (resource, consumer): float(discovery.probabilities[index(consumer), index(resource)])
        for resource, consumer in permutations(species, 2)
    }
    return LinkEvidence(
        feeding,
        found=as_topology(discovery).links,
        interacting={
            UnorderedPair(pair): kind for pair, kind in discovery.interactions.clear.items()
        },
        undetermined=pairs_of(as_topology(discovery.undetermined).links),
        prior=_prior(discovery) if named else None,
    )


def _prior(discovery: Discovery) -> dict[UnorderedPair, float]:
    """The chance of each uncertain pair, from what is known for certain and that links are rare.

    So the shifts by masses and likely links stay in the weights, as evidence does.
    """
    species, chances = discovery.species, prior_probabilities(len(discovery.species))
    tested = np.flatnonzero([name in discovery.evidence.tested for name in species])
    chances[tested[:, None], tested] = prior_probabilities(
        len(tested), counted=bool(discovery.events)
    )
    before = constrained(chances, species, discovery.priors.certain)[0]
    either = before + before.T
    uncertain = np.argwhere((either > 0) & (either < 1))
    return {UnorderedPair(species[end] for end in ends): either[*ends] for ends in uncertain}


def _log_odds(probability: float) -> float:
    probability = min(max(probability, LEAST_DOUBT), 1 - LEAST_DOUBT)
    return math.log(probability / (1 - probability))


def verdict(
    best: str, weights: Mapping[str, float], webs: Webs, evidence: LinkEvidence, meant: Webs
) -> tuple[str, ...]:
    """The best web and how sure it is, its links, and then whatever stands against it."""
    linked = pairs_of(webs[best])
    directions = {name: set(evidence.seen(meant.get(name, ()))) for name in webs}
    backwards = {link[::-1] for link in directions[best]}
    alike = [
        name
        for name in webs
        if weights[name] and pairs_of(webs[name]) == linked and not directions[name] & backwards
    ]
    together = sum(weights[name] for name in alike)
    misses = _misses(best, webs, sorted(backwards), evidence)
    disputed = {pair for links in webs.values() for pair in linked ^ pairs_of(links)}
    unsettled = disputed & evidence.undetermined
    settled_weights = evidence.weights(webs, meant, most=1)
    if unsettled and unsettled == disputed:
        sureness = "The data do not settle it: the candidates differ only in undetermined pairs."
    elif together < LIKELY:
        sureness = "The data do not single it out."
    elif min(together, sum(settled_weights[name] for name in alike)) < CLEAR:
        sureness = "The data favour it, but not clearly."
    elif misses:
        sureness = "But the data point to another web."
    elif len(alike) > 1:
        sureness = "Only its links are clear."
    elif len(webs) == 1:
        sureness = "It is the only candidate."
    else:
        sureness = "The data clearly favour it."
    links = _listed(map(evidence.describe, webs[best]))
    name = f'"{best}"' if "–" in best else best  # As a proposed rival is named, for its link.
    sentences = [
        f"Best web: {name}, with weight {weight_text(weights[best])} out of 1. {sureness}",
        f"Its links: {links}." if links else "It has no links.",
    ]
    if len(alike) > 1:
        sentences.append(
            f"{listed(alike)} have the same links, so the weights cannot separate them; "
            f"together they have {weight_text(together)}."
        )
    if together < CLEAR:
        others = sorted(webs.keys() - alike, key=lambda name: (-weights[name], name))
        rivals = [name for name in others if weights[name] >= RIVAL] or others[:1]
        named = listed(f'"{name}" ({weight_text(weights[name])})' for name in rivals)
        sentences.append(f"The data cannot separate it from {named}.")
    if unsettled and unsettled != disputed:
        pairs = _listed(sorted(" – ".join(sorted(pair)) for pair in unsettled))
        sentences.append(
            f"Of the {len(disputed)} pairs in which the candidates differ, {len(unsettled)} "
            f"{'is' if len(unsettled) == 1 else 'are'} undetermined, neither shown to be "
            f"linked nor ruled out: {pairs}."
        )
    return (*sentences, *misses)


def unaided_text(weight: float) -> str:
    """The best web's weight from the data alone, in a sentence."""
    return f"Without your prior knowledge, its weight is {weight_text(weight)}."


def weight_text(weight: float) -> str:
    """Two decimals, which never round to certainty."""
    return "above 0.99" if weight > 0.99 else "below 0.01" if weight < 0.01 else f"{weight:.2f}"


def _misses(best: str, webs: Webs, backwards: Iterable[Link], evidence: LinkEvidence) -> list[str]:
    """Where the best candidate goes against clear evidence."""
    in_best = pairs_of(webs[best])
    in_any = {UnorderedPair(link) for links in webs.values() for link in links}
    settled = [link for link in evidence.pairs if UnorderedPair(link) not in evidence.undetermined]
    supported = [link for link in settled if evidence.probability(link) >= CLEAR]
    improbable = {
        UnorderedPair(link) for link in settled if evidence.probability(link) <= 1 - CLEAR
    }
    kinds = {
        "Well supported, but in none of the candidates": [
            evidence.describe(link) for link in supported if UnorderedPair(link) not in in_any
        ],
        f"Well supported, but not in {best}": [
            evidence.describe(link) for link in supported if UnorderedPair(link) in in_any - in_best
        ],
        f"Well supported, but the other way round in {best}": [
            evidence.describe(link) for link in backwards if link in evidence.found
        ],
        f"In {best}, but improbable": [
            " – ".join(link) for link in webs[best] if UnorderedPair(link) in improbable
        ],
    }
    return [f"{kind}: {_listed(links)}." for kind, links in kinds.items() if links]


def _listed(links: Iterable[str]) -> str:
    return listed(links, MOST_NAMED, "; ")
