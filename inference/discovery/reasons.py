"""The reason for each verdict, in figures that an ecologist can check."""

from dataclasses import dataclass

import numpy as np

from inference.discovery.events import EventEvidence
from inference.discovery.evidence import Evidence, Growth
from inference.discovery.series import Series

# Standard errors from which an effect is put into words. No verdict depends on it.
CLEAR = 2.0
# With fewer independent samples than this, a correlation of 0.3 would often be missed.
ENOUGH = 90
# Below this correlation between consecutive rows, whole turns of a cycle may pass unseen.
CONTINUITY = 0.3
# From this probability a reason speaks of a link that may be there.
LEANING = 0.3
TOO_SPARSE = "one sample says too little about the next: sample more often, or count more exactly"


@dataclass(frozen=True, eq=False)
class Reasons:
    """Words the evidence on a pair, which is always given as ``resource, consumer``."""

    evidence: Evidence
    events: EventEvidence | None

    def measured(self, resource: str, consumer: str) -> str:
        """How each one's growth follows the other, and what the counted events add."""
        clauses = []
        if found := self._found(resource, consumer):
            _, growth, food, eater = found
            gain, loss = growth.scores[eater, food], growth.scores[food, eater]
            clauses.append(
                f"growth of {consumer} {_follows(gain)} {resource} (t = {_figure(gain)}), and "
                f"growth of {resource} {_follows(loss)} {consumer} (t = {_figure(loss)})"
            )
            if max(gain, loss) <= -CLEAR:
                clauses.append("harm both ways looks like competition")
            elif abs(gain) < CLEAR <= (alone := growth.alone[eater, food]):
                clauses.append(
                    f"with no other species held constant, {consumer} does gain "
                    f"(t = {_figure(alone)})"
                )
        return "; ".join(filter(None, [*clauses, self._counted(resource, consumer)]))

    def absence(self, resource: str, consumer: str) -> str:
        """Why the pair is no link."""
        if found := self._found(resource, consumer):
            _, growth, food, eater = found
            scores = growth.scores[eater, food], growth.scores[food, eater]
            figures = f"t = {_figure(scores[0])} and {_figure(scores[1])}"
            if max(scores) <= -CLEAR:
                return f"each harms the other ({figures}), which is competition and not feeding"
            if max(scores) >= CLEAR and min(scores) <= -CLEAR:
                return (
                    f"one gains and the other loses ({figures}), but in the way of an indirect "
                    "effect or a coincidence"
                )
            return f"neither gains at the other's cost ({figures}), and a link would have shown"
        return self._counted(resource, consumer)

    def doubt(self, resource: str, consumer: str, probability: float) -> str:
        """Why the pair is neither called nor ruled out."""
        blindness = self.blindness(resource, consumer)
        measured = self.measured(resource, consumer)
        if not measured or (blindness and (probability < LEANING or self.evidence.trust < 1)):
            return blindness
        if probability < LEANING:
            return f"a weak link cannot be ruled out: {measured}"
        caution = blindness if blindness == TOO_SPARSE else "coincidence could do as much"
        return f"{consumer} may eat {resource}: {measured}; but {caution}"

    def blindness(self, resource: str, consumer: str) -> str:
        """Why a link between the two could have gone unseen; empty if it would have shown."""
        if not (found := self._found(resource, consumer)):
            untested = self.evidence.untested
            whys = [untested[name] for name in (resource, consumer) if name in untested]
            return max(whys, key=lambda why: why.startswith((resource, consumer)))
        series, growth, food, eater = found
        if self.evidence.trust < 1:
            return "the stream is unlike those that the method learnt from"
        if series.autocorrelation[1, [food, eater]].min() < CONTINUITY:
            return TOO_SPARSE
        size = min(growth.sizes[eater, food], growth.sizes[food, eater])
        if size < ENOUGH:
            return f"the series is worth {size:.0f} independent samples, too few to rule a link out"
        return ""

    def _counted(self, resource: str, consumer: str) -> str:
        return self.events.reason(resource, consumer) if self.events else ""

    def _found(self, resource: str, consumer: str) -> tuple[Series, Growth, int, int] | None:
        evidence = self.evidence
        if evidence.series is None or evidence.growth is None:
            return None
        if resource in evidence.untested or consumer in evidence.untested:
            return None
        food, eater = evidence.tested.index(resource), evidence.tested.index(consumer)
        return evidence.series, evidence.growth, food, eater


def _follows(score: float) -> str:
    if abs(score) < CLEAR:
        return "hardly follows"
    return "rises with" if score > 0 else "falls with"


def _figure(score: float) -> str:
    return f"{np.round(score, 1) + 0:.1f}".replace("-", "−")
