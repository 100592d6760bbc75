"""The reason for each verdict, in figures that an ecologist can check."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inference.discovery.events import EventEvidence
from inference.discovery.evidence import DETECTABLE, AbundanceEvidence, GrowthRegression
from inference.discovery.series import Series
from inference.discovery.statistics import strongest_wave

# Standard errors from which an effect is put into words. No verdict depends on it.
CLEAR = 2.0
# Below this correlation between consecutive rows, whole turns of a cycle may pass unseen.
CONTINUITY = 0.3
# Two sine waves that hold this share of the variance, over this many cycles, can hide a link.
REGULAR, FEWEST_CYCLES = 0.75, 3
# From this probability a reason speaks of a link that may be there.
LEANING = 0.3
TOO_SPARSE = "one sample says too little about the next: sample more often, or count more exactly"


@dataclass(frozen=True, eq=False)
class Reasons:
    """Words the evidence on a pair, which is always given as ``resource, consumer``."""

    evidence: AbundanceEvidence
    events: EventEvidence | None

    def presence(self, resource: str, consumer: str) -> str:
        """What speaks for the link, or else that no simple regression shows it."""
        shown, counted = self._shown(resource, consumer), self._counted(resource, consumer)
        if self.events and counted and not self.events.opposes(resource, consumer):
            return "; ".join(filter(None, [shown, counted]))
        shown = shown or (
            f"{self._unshown(resource, consumer)}, so the link rests on the other statistics that "
            "the networks read"
        )
        return f"{shown}; but {counted}" if counted else shown

    def aided(self, resource: str, consumer: str, unaided: float) -> str:
        """Why a link is present that is so only with the masses or the likely links."""
        shown = self._shown(resource, consumer)
        lead = f"it needs your prior knowledge, since the data alone give it {unaided:.2f}"
        return f"{lead}; {shown}" if shown else lead

    def absence(self, resource: str, consumer: str) -> str:
        """Why the pair is no link."""
        return self._against(resource, consumer) or (
            f"neither gains at the other's cost ({self._figures(resource, consumer)}), and a link "
            "of the usual strength would have shown"
        )

    def doubt(self, resource: str, consumer: str, probability: float) -> str:
        """Why the pair is neither called nor ruled out."""
        low_power, counted = self.low_power(resource, consumer), self._counted(resource, consumer)
        unread = not self._found(resource, consumer) or self.evidence.trust < 1
        if unread or (low_power and probability < LEANING):
            return "; ".join(filter(None, [counted, low_power]))
        if probability < LEANING:
            seen = self._against(resource, consumer) or self._unshown(resource, consumer)
            return "; ".join(filter(None, [f"a weak link cannot be ruled out: {seen}", counted]))
        seen = self._shown(resource, consumer) or self._unshown(resource, consumer)
        caution = low_power if low_power == TOO_SPARSE else "coincidence could do as much"
        return "; ".join(filter(None, [f"{consumer} may eat {resource}: {seen}", counted, caution]))

    def low_power(self, resource: str, consumer: str) -> str:
        """Why a link between the two could have gone unseen; empty if it would have shown."""
        if not (found := self._found(resource, consumer)):
            untested = self.evidence.untested
            whys = [untested[name] for name in (resource, consumer) if name in untested]
            return max(whys, key=lambda why: why.startswith((resource, consumer)))
        series, growth, food, eater = found
        if self.evidence.trust < 1:
            return "the stream is unlike those that the method learnt from"
        if series.autocorrelation[0, 1, [food, eater]].min() < CONTINUITY:
            return TOO_SPARSE
        if self._regular[[food, eater]].all():
            return "both cycle so regularly that feeding and a coincidence would look alike"
        # Either may be the consumer, and a consumer's numbers need not follow its food. So only
        # the loss is sure to be there, and it must have been measurable in both directions.
        score, acting, affected = min(
            (growth.usual[food, eater], consumer, resource),
            (growth.usual[eater, food], resource, consumer),
        )
        if score < DETECTABLE:
            return (
                f"a link could have gone unseen: at the usual strength, the effect of {acting} on "
                f"{affected} would give t = {np.floor(10 * score) / 10:.1f}, and ruling it out "
                f"takes {DETECTABLE:g}"
            )
        return ""

    @cached_property
    def _regular(self) -> np.ndarray:
        """Which of the tested species are little more than a sine wave."""
        series = self.evidence.series
        if series is None or series.first[-1]:
            return np.zeros(len(self.evidence.tested), dtype=bool)
        (shares,), (cycles,) = strongest_wave(series)
        return (shares > REGULAR) & (cycles >= FEWEST_CYCLES)

    def _shown(self, resource: str, consumer: str) -> str:
        """The first regression in which both the gain and the loss are clear, if any."""
        if not (found := self._found(resource, consumer)):
            return ""
        _, growth, food, eater = found
        for condition, scores in (
            ("", growth.scores),
            ("on abundances in mid-step rather than their logs, ", growth.on_levels),
            ("with no other species held constant, ", growth.alone),
        ):
            gain, loss = scores[eater, food], scores[food, eater]
            if min(gain, -loss) >= CLEAR:
                return (
                    f"{condition}growth of {consumer} rises with {resource} (t = {_figure(gain)}), "
                    f"and growth of {resource} falls with {consumer} (t = {_figure(loss)})"
                )
        return ""

    def _unshown(self, resource: str, consumer: str) -> str:
        """Which half of feeding the plain regression does not show."""
        gain, loss = self._scores(resource, consumer)
        figures = self._figures(resource, consumer)
        if gain >= CLEAR:
            return f"a simple regression shows {consumer} gaining, but no clear loss ({figures})"
        if loss <= -CLEAR:
            return f"a simple regression shows {resource} losing, but no clear gain ({figures})"
        return f"a simple regression shows no clear gain or loss ({figures})"

    def _against(self, resource: str, consumer: str) -> str:
        """What else two clear effects may be, where a link is improbable."""
        scores, figures = self._scores(resource, consumer), self._figures(resource, consumer)
        if max(scores) <= -CLEAR:
            return f"each harms the other ({figures}), which looks like competition"
        if max(scores) >= CLEAR and min(scores) <= -CLEAR:
            return (
                f"one gains and the other loses ({figures}), but in the way of an indirect effect "
                "or a coincidence"
            )
        return ""

    def _scores(self, resource: str, consumer: str) -> tuple[float, float]:
        """The consumer's gain and the resource's loss in the plain regression."""
        found = self._found(resource, consumer)
        assert found is not None
        _, growth, food, eater = found
        return growth.scores[eater, food], growth.scores[food, eater]

    def _figures(self, resource: str, consumer: str) -> str:
        return "t = {} and {}".format(*map(_figure, self._scores(resource, consumer)))

    def _counted(self, resource: str, consumer: str) -> str:
        return self.events.reason(resource, consumer) if self.events else ""

    def _found(
        self, resource: str, consumer: str
    ) -> tuple[Series, GrowthRegression, int, int] | None:
        evidence = self.evidence
        if evidence.series is None or evidence.growth is None:
            return None
        if resource in evidence.untested or consumer in evidence.untested:
            return None
        food, eater = evidence.tested.index(resource), evidence.tested.index(consumer)
        return evidence.series, evidence.growth, food, eater


def _figure(score: float) -> str:
    return f"{np.round(score, 1) + 0:.1f}".replace("-", "−")
