"""The answer of a comparison, and how sure it is, in plain words."""

import math
from collections.abc import Collection, Iterable, Mapping

from inference.comparing.evidence import LinkEvidence, UnorderedPair, pairs_of
from inference.topology import Link

CLEAR = 0.9  # the weight from which a web is the clear answer, and a link well supported
LIKELY = 0.6  # the weight from which a web is at least favoured
RIVAL = 0.05  # the least weight of a rival worth naming
MOST_NAMED = 8  # links or candidates in one sentence

Webs = Mapping[str, Collection[Link]]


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
    links = shortened_list(map(evidence.describe, webs[best]), "; ")
    name = f'"{best}"' if "–" in best else best  # As a proposed rival is named, for its link.
    sentences = [
        f"Best web: {name}, with weight {weight_text(weights[best])} out of 1. {sureness}",
        f"Its links: {links}." if links else "It has no links.",
    ]
    if len(alike) > 1:
        sentences.append(
            f"{shortened_list(alike)} have the same links, so the weights cannot separate them; "
            f"together they have {weight_text(together)}."
        )
    if together < CLEAR:
        others = sorted(webs.keys() - alike, key=lambda name: (-weights[name], name))
        rivals = [name for name in others if weights[name] >= RIVAL] or others[:1]
        named = shortened_list(f'"{name}" ({weight_text(weights[name])})' for name in rivals)
        sentences.append(f"The data cannot separate it from {named}.")
    if unsettled and unsettled != disputed:
        pairs = shortened_list(sorted(" – ".join(sorted(pair)) for pair in unsettled), "; ")
        sentences.append(
            f"Of the {len(disputed)} pairs in which the candidates differ, {len(unsettled)} "
            f"{'is' if len(unsettled) == 1 else 'are'} undetermined, neither shown to be "
            f"linked nor ruled out: {pairs}."
        )
    return (*sentences, *misses)


def unaided_text(weight: float) -> str:
    """The best web's weight from the data alone, in a sentence."""
    return f"Without your prior knowledge, its weight is {weight_text(weight)}."


def scale_text(constant: float) -> str:
    """What tells a good relative error from a bad one, given that of the constant rates."""
    rival = (
        "" if math.isnan(constant) else f", and a constant rate for each individual {constant:.2f}"
    )
    return f"For scale, predicting no events at all scores 1{rival}."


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
    return [f"{kind}: {shortened_list(links, '; ')}." for kind, links in kinds.items() if links]


def shortened_list(texts: Iterable[str], separator: str = ", ") -> str:
    """The texts in a row, cut short if they are many."""
    items = list(texts)
    more = [f"and {len(items) - MOST_NAMED} more"] if len(items) > MOST_NAMED else []
    return separator.join(items[:MOST_NAMED] + more)
