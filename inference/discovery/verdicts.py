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
MANY_ROWS = 100
# A link is ruled out when its gain or its loss is surely less than this; see `Effects`.
MATERIAL_EFFECT = 0.3
# An effect this much larger than the whole variation of growth is cancelled by another.
ENTANGLED = 1.5
NO_SHOCK = 1.0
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
        strength = max(0.0, float(self.evidence.strength[consumer, resource]))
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
        if not self.evidence.samples.followed.any():
            return TOO_SPARSE
        return self._hint(resource, consumer) or self._blindness(resource, consumer)

    def _hint(self, resource: int, consumer: int) -> str:
        """The evidence that points to a link which was not accepted."""
        evidence, link = self.evidence, (resource, consumer)
        claim = f"{self.names[consumer]} may eat {self.names[resource]}"
        figures = self._measured(resource, consumer)
        shock = evidence.shocks[link] if evidence.uses_shocks else 0
        if link in self.selection.coincidences:
            return f"{claim}, but coincidence or an indirect effect would fit as well"
        if link in self.selection.loops:
            indirect = shock < SHOCKS_SHOW and self._feeds_up_to(consumer, resource)
            return "" if indirect else f"{claim}, but that conflicts with likelier links"
        if evidence.suggestive[consumer, resource]:
            return f"{claim}, but the evidence falls short ({figures})"
        if shock >= SHOCK_CLEAR:
            return "they share shocks, as a feeding pair does, but growth gives no direction"
        return ""

    def _blindness(self, first: int, second: int) -> str:
        """Why a link between the two could have gone unseen."""
        samples, pair = self.evidence.samples, [first, second]
        rarer = min(pair, key=self.individuals.__getitem__)
        if not samples.followed[pair].all():
            return TOO_SPARSE
        # A short series has too few values to show the unit of counting.
        if self.individuals[rarer] < FEW_INDIVIDUALS and len(samples.time) >= MANY_ROWS:
            return f"{self.names[rarer]} is too rare, or too coarsely counted, to rule a link out"
        if samples.short:
            return "the series is too short for its dynamics to rule a link out"
        effects = self.evidence.effects
        if max(abs(effects[first, second]), abs(effects[second, first])) > ENTANGLED:
            return "the species move too closely with others for their effects to be told apart"
        if self._compete(first, second):
            return ""
        if not (self._ruled_out(first, second) and self._ruled_out(second, first)):
            return "there are too few samples, or too much noise, to rule a link out"
        if self._web and (unlinked := [self.names[one] for one in pair if one not in self._web]):
            names = " and ".join(sorted(unlinked))
            return f"no link at all was found for {names}; one may be too weak to show"
        return ""

    def _compete(self, first: int, second: int) -> bool:
        scores = self.evidence.scores
        return bool(max(scores[first, second], scores[second, first]) <= -LOSS)

    def _feeds_up_to(self, low: int, high: int) -> bool:
        return low in self._web and high in self._web and nx.has_path(self._web, low, high)

    def _ruled_out(self, resource: int, consumer: int) -> bool:
        if not self.allowed[consumer, resource] or self._feeds_up_to(consumer, resource):
            return True
        if self.evidence.uses_shocks and self.evidence.shocks[consumer, resource] < NO_SHOCK:
            return True
        effects, errors = self.evidence.effects, self.evidence.errors
        most_gain = effects[consumer, resource] + 2 * errors[consumer, resource]
        most_loss = -effects[resource, consumer] + 2 * errors[resource, consumer]
        return bool(min(most_gain, most_loss) < MATERIAL_EFFECT)

    def _absence(self, resource: int, consumer: int) -> str:
        if (resource, consumer) in self.selection.loops:
            return "an indirect effect along a food chain; as a link it would close a feeding loop"
        if self._compete(resource, consumer):
            return "each harms the other, which is competition rather than feeding"
        return "neither gains from the other at the other's cost"
