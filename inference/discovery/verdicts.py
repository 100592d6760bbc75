"""A verdict and a reason for each pair that was tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import networkx as nx

from inference.discovery.evidence import LOSS, SHOCK_CLEAR, SHOCKS_SHOW, Evidence, Mask
from inference.discovery.result import Pair, Verdict
from inference.discovery.selection import Selection

# Below this mean count, a species' links left too little trace in simulations.
FEW_INDIVIDUALS = 300
# A link is ruled out when its gain or its loss is surely less than this; see `Effects`.
MATERIAL_EFFECT = 0.3
JUST_SHORT = 0.96
TOO_SPARSE = "one sample says too little about the next: sample more often, or count more exactly"


@dataclass(frozen=True, eq=False)
class Judge:
    """Words the outcome for a pair.

    Attributes:
        names: The species tested.
        individuals: Their mean counts, as far as the values show them.
        evidence: For every pair.
        selection: The web chosen.
        allowed: Where prior knowledge lets the row eat the column.
    """

    names: Sequence[str]
    individuals: Sequence[float]
    evidence: Evidence
    selection: Selection
    allowed: Mask

    def pair(self, first: int, second: int) -> Pair:
        """The finding for two species, of which at least one may eat the other."""
        directions = [
            link for link in ((first, second), (second, first)) if self.allowed[link[::-1]]
        ]
        resource, consumer = max(directions, key=lambda link: self.evidence.together[link[::-1]])
        strength = max(float(self.evidence.strength[consumer, resource]), 0.0)
        if (resource, consumer) in self.selection.links:
            verdict, reason = Verdict.PRESENT, self._measured(resource, consumer)
        elif doubt := self._doubt(resource, consumer):
            verdict, reason, strength = Verdict.UNDETERMINED, doubt, min(strength, JUST_SHORT)
        else:
            verdict, reason = Verdict.ABSENT, self._absence(resource, consumer)
            strength *= (resource, consumer) not in self.selection.loops
        support = strength / (1 + strength)
        return Pair(self.names[resource], self.names[consumer], support, verdict, reason)

    @cached_property
    def _web(self) -> nx.DiGraph:
        return nx.DiGraph(list(self.selection.links))

    def _measured(self, resource: int, consumer: int) -> str:
        scores = self.evidence.scores
        figures = f"gain {scores[consumer, resource]:.1f}, loss {-scores[resource, consumer]:.1f}"
        if self.evidence.uses_shocks:
            figures += f", shared shocks {self.evidence.shocks[consumer, resource]:.1f}"
        return f"{figures} standard errors"

    def _doubt(self, resource: int, consumer: int) -> str:
        """Why the link cannot be ruled out; empty if it can."""
        evidence, link = self.evidence, (resource, consumer)
        claim = f"{self.names[consumer]} may eat {self.names[resource]}"
        figures = self._measured(resource, consumer)
        shock = evidence.shocks[link] if evidence.uses_shocks else 0
        if not evidence.samples.followed.any():
            return TOO_SPARSE
        if link in self.selection.coincidences:
            return f"{claim}, but independent cycles or trends would fit as well"
        if link in self.selection.loops:
            if shock >= SHOCKS_SHOW or not self._feeds_up_to(consumer, resource):
                return f"{claim}, but that conflicts with likelier links ({figures})"
        elif evidence.suggestive[consumer, resource]:
            return f"{claim}, but the evidence falls short ({figures})"
        elif shock >= SHOCK_CLEAR:
            return "they share shocks, as a feeding pair does, but growth gives no direction"
        for species in sorted(link, key=self.individuals.__getitem__):
            if self.individuals[species] < FEW_INDIVIDUALS:
                return f"{self.names[species]} is too rare, or too coarsely counted, to rule it out"
        if not evidence.samples.followed[list(link)].all():
            return TOO_SPARSE
        if not (self._ruled_out(resource, consumer) and self._ruled_out(consumer, resource)):
            return "there are too few samples, or too much noise, to rule a link out"
        for species in link:
            if self._web and species not in self._web:
                return f"{self.names[species]} shows no link at all; it may be too rare to show one"
        return ""

    def _feeds_up_to(self, low: int, high: int) -> bool:
        return low in self._web and high in self._web and nx.has_path(self._web, low, high)

    def _ruled_out(self, resource: int, consumer: int) -> bool:
        if not self.allowed[consumer, resource] or self._feeds_up_to(consumer, resource):
            return True
        effects, errors = self.evidence.effects, self.evidence.errors
        most_gain = effects[consumer, resource] + 2 * errors[consumer, resource]
        most_loss = -effects[resource, consumer] + 2 * errors[resource, consumer]
        return bool(min(most_gain, most_loss) < MATERIAL_EFFECT)

    def _absence(self, resource: int, consumer: int) -> str:
        if (resource, consumer) in self.selection.loops:
            return "an indirect effect along a food chain; as a link it would close a feeding loop"
        scores = self.evidence.scores
        if max(scores[consumer, resource], scores[resource, consumer]) <= -LOSS:
            return "each harms the other, which is competition rather than feeding"
        return "neither gains from the other at the other's cost"
