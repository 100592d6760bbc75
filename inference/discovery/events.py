"""What counted births and deaths say of each link, and how to put that in words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inference.discovery.counts import UncountedError, counts_of
from inference.discovery.evidence import AbundanceEvidence
from inference.discovery.fluctuations import COINCIDENCE, LOSS
from inference.discovery.judging import among_all
from inference.showing.remarks import Caveat
from inference.stats.least_squares import Mask
from inference.stream import Array, Stream
from inference.words import listed

NOTABLE = 1.0  # the least change in a link's log odds that is worth a reason
CLEAR = 3.0  # standard errors from which a score is put into words. No verdict depends on it.


@dataclass(frozen=True, eq=False)
class EventEvidence:
    """The evidence with the counts. Its arrays are indexed ``[consumer, resource]``.

    Attributes:
        species: The names, in the order of the arrays.
        probabilities: Of each link, from the counts and the abundances together.
        shift: How far the counts moved its log odds.
        coincidence: The consumer's births with the resource's deaths in a step, in standard errors.
        loss: The rise of the resource's deaths with the consumer's abundance, likewise.
        outputs: Those that `apportion` the deaths, on a last axis.
        died: The species whose deaths were used.
        rows: How many rows were used.
        remarks: What limits the evidence.
    """

    species: tuple[str, ...]
    probabilities: Array
    shift: Array
    coincidence: Array
    loss: Array
    outputs: Array
    died: Mask
    rows: int
    remarks: tuple[Caveat, ...]

    def opposes(self, resource: str, consumer: str) -> bool:
        """Whether the counts speak notably against this link."""
        place = self.species.index(consumer), self.species.index(resource)
        return bool(self.shift[place] < -NOTABLE)

    def reason(self, resource: str, consumer: str) -> str:
        """What the counts say of this link, as a clause; empty if that is little."""
        place = self.species.index(consumer), self.species.index(resource)
        if self.opposes(resource, consumer):
            return "the births and deaths speak against it"
        signs = {
            f"births of {consumer} coincide with deaths of {resource}": self.coincidence[place],
            f"deaths of {resource} rise with {consumer}": self.loss[place],
        }
        clear = [f"{sign} (t = {score:.1f})" for sign, score in signs.items() if score >= CLEAR]
        vaguely = "the births and deaths speak for it" * bool(self.shift[place] > NOTABLE)
        return ", and ".join(clear) or vaguely


def event_evidence(stream: Stream, evidence: AbundanceEvidence) -> EventEvidence:
    """Weigh each ordered pair again, with its births and deaths.

    Raises:
        UncountedError: If they cannot be used.
    """
    if (judge := evidence.judge) is None:
        raise UncountedError("no species could be tested")
    count, columns = len(stream.species), np.flatnonzero(np.isin(stream.species, evidence.tested))
    counts = counts_of(stream, columns, judge.series)
    counted = judge.fluctuations.of_counts(counts)
    chances, outputs = judge.from_counts(counted)
    chances = among_all(chances, columns, count)
    shift = _log_odds(chances) - _log_odds(evidence.probabilities)

    def spread(values: Array) -> Array:
        everyone = np.zeros((count, count, *values.shape[2:]))
        everyone[np.ix_(columns, columns)] = values
        return everyone

    coincidence, loss = map(spread, np.sinh([counted[0][COINCIDENCE], counted[0][LOSS].T]))
    died, both = (
        np.isin(range(count), columns[each]) for each in (counts.died, counts.born & counts.died)
    )
    lacking = [name for name in evidence.tested if not both[stream.species.index(name)]]
    remarks = tuple(_caveats(lacking))
    return EventEvidence(
        stream.species,
        chances,
        shift,
        coincidence,
        loss,
        spread(outputs),
        died,
        len(counts.births),
        remarks,
    )


def _log_odds(chances: Array) -> Array:
    """Bounded, so that a change from all but certain to certain counts for nothing."""
    chances = chances.clip(0.01, 0.99)
    return np.log(chances / (1 - chances))


def _caveats(lacking: list[str]) -> Iterator[Caveat]:
    if lacking:
        yield Caveat(
            "events-lacking",
            f"Births or deaths are not counted, or too few, for {listed(lacking)}: links that "
            "would show in them rest on the abundances.",
        )
