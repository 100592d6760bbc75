"""Competition and mutual help, which are no links and which the networks do not look for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from statistics import NormalDist

from inference.discovery.evidence import AbundanceEvidence
from inference.fitting import fit_as_given
from inference.priors import Priors
from inference.stream import Stream
from inference.topology import Link, Topology

# The chance of error allowed for each term, shared out over the pairs.
INTERACTION_ERROR, HINT_ERROR = 0.01, 0.05
MOST_INTERACTING = 12  # species among which that is tested; the terms grow with their square
MOST_NAMED = 4  # pairs in one sentence
KINDS = {-1: "compete", 1: "help each other"}
MEANING = "A link here means feeding, so species without one need not be independent."


@dataclass(frozen=True)
class Interactions:
    """The pairs whose effects on each other have one sign: they ``compete`` or help each other.

    Attributes:
        tested: Whether any pair could be tested.
        clear: Those for which both terms of a ``log`` fit keep that sign over their intervals.
        likely: Those for which only one does, or for which MAR(1) shows both effects.
    """

    tested: bool = False
    clear: Mapping[Link, str] = field(default_factory=dict)
    likely: Mapping[Link, str] = field(default_factory=dict)

    def __str__(self) -> str:
        seen = [f"{one} and {other} {kind}" for (one, other), kind in self.clear.items()]
        seen += [f"{one} and {other} may {kind}" for (one, other), kind in self.likely.items()]
        if seen:
            rest = [f"and {len(seen) - MOST_NAMED} more"] * (len(seen) > MOST_NAMED)
            return f"{MEANING} By their growth rates, {'; '.join(seen[:MOST_NAMED] + rest)}."
        if self.tested:
            return f"{MEANING} No competition or mutual help is clear, but both are easily missed."
        return f"{MEANING} Competition and mutual help were not tested."


def interactions(
    stream: Stream,
    evidence: AbundanceEvidence,
    found: Sequence[Link],
    priors: Priors,
    season: float | None,
) -> Interactions:
    """The pairs that compete or help each other, among the species with no feeding link.

    Within a web this is not asked: species that share a food or an enemy seem to compete. A ``log``
    fit shows it in populations that grow or decline, and MAR(1) in those that only fluctuate.
    """
    apart = [name for name in stream.species if not any(name in link for link in found)]
    if stream.shares or len(apart) < 2:
        return Interactions()
    pairs, fitted = list(combinations(apart, 2)), Interactions()
    if len(apart) <= MOST_INTERACTING:
        fitted = _by_log_fit(stream, pairs, found, priors, season)
    pairs = [pair for pair in pairs if set(pair) <= set(evidence.tested)]
    if evidence.growth is None or not pairs:
        return fitted
    likely, bar = dict(fitted.likely), NormalDist().inv_cdf(1 - HINT_ERROR / 2 / len(pairs))
    for pair in pairs:
        one, other = map(evidence.tested.index, pair)
        scores = evidence.growth.scores[[one, other], [other, one]]
        for sign, kind in KINDS.items():
            if (
                (sign * scores > bar).all()
                and pair not in fitted.clear
                and not priors.forbids(*pair)
            ):
                likely[pair] = kind
    return Interactions(True, fitted.clear, likely)


def _by_log_fit(
    stream: Stream, pairs: list[Link], found: Sequence[Link], priors: Priors, season: float | None
) -> Interactions:
    topology = Topology.from_links([*found, *pairs])
    result = fit_as_given(stream, topology, method="log", priors=priors.certain, season=season)
    if not result.valid:
        return Interactions()
    terms = result.intervals(level=1 - INTERACTION_ERROR / len(pairs))
    effects = {
        (row.species, row.source): row for row in terms.query("term == 'interaction'").itertuples()
    }
    clear, likely = {}, {}
    for pair in pairs:
        both = [effects[ends] for ends in (pair, pair[::-1]) if ends in effects]
        for sign, kind in KINDS.items():
            sure = sum(sign * each.lower > 0 and sign * each.upper > 0 for each in both)
            if sure == 2:
                clear[pair] = kind
            elif sure and sum(sign * each.estimate > 0 for each in both) == 2:
                likely[pair] = kind
    return Interactions(True, clear, likely)
