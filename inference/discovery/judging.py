"""Which networks judge a series, and what they are told. In a matrix, the row is the consumer.

The *survey networks* read the slow dynamics of a few species. The *community networks* read their
answer beside the chance fluctuations, where births and deaths are counted or the species are many.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from inference.discovery.fluctuations import OF_COUNTS, Fluctuations, Parts
from inference.discovery.networks import (
    COMMUNITY_WEIGHTS,
    Networks,
    load,
    prior_probabilities,
    trusted,
)
from inference.discovery.series import Series
from inference.discovery.statistics import MOST_TRAINED, Statistics, summarise
from inference.stream import Array, Rows

# Of a large web the survey networks get about this many rows, since their cost grows with the cube
# of the species, but at least this many of each stretch.
SLOW_ROWS, SLOW_STRETCH = 500, 100


@dataclass(frozen=True, eq=False)
class Judge:
    """Weighs the pairs of one survey."""

    series: Series
    networks: Networks = field(default_factory=load)

    @property
    def is_large(self) -> bool:
        """Whether there are more species than the survey networks learnt from."""
        return self.series.logs.shape[2] > MOST_TRAINED

    @property
    def trust(self) -> float:
        """1 for a stream like those in training, and less the more it differs from them."""
        return self._slow[1]

    @cached_property
    def fluctuations(self) -> Fluctuations:
        """Of the series."""
        return Fluctuations(self.series)

    def from_abundances(self) -> Array:
        """The probability of each link."""
        if not self.is_large:
            return self._slow[0]
        return trusted(self._by_community(None)[0], np.array([self.trust]))[0]

    def from_counts(self, counted: Parts) -> tuple[Array, Array]:
        """The same with `Fluctuations.of_counts`, and the outputs that apportion the deaths."""
        (probabilities,), (outputs,) = self._by_community(counted)
        return probabilities, outputs

    def statistics(self, counted: Parts | None) -> Statistics:
        """What the community networks read. Those of the counts are zero if there are none."""
        pairs, species = self._of_abundances
        counted = counted or ([0 * pairs[0]] * OF_COUNTS[0], [0 * species[0]] * OF_COUNTS[1])
        return Statistics(
            np.stack(pairs + counted[0], axis=2)[None], np.stack(species + counted[1], axis=1)[None]
        )

    def _by_community(self, counted: Parts | None) -> tuple[Array, Array]:
        return load(COMMUNITY_WEIGHTS).outputs(self.statistics(counted))

    @cached_property
    def _slow(self) -> tuple[Array, float, Array]:
        """The survey networks' probabilities, the trust in them, and the species' statistics."""
        series = self.series
        stride = min(
            len(series.time) / SLOW_ROWS, np.median(series.last - series.first) / SLOW_STRETCH
        )
        statistics = summarise(
            series.thinned(int(stride)) if self.is_large and stride >= 2 else series
        )
        (probabilities,), (trust,) = self.networks.judge(statistics)
        return probabilities, float(trust), statistics.species[0]

    @cached_property
    def _of_abundances(self) -> Parts:
        chances, _, slow = self._slow
        pairs, species = self.fluctuations.of_abundances()
        log_odds = np.log((chances + 1e-4) / (1 - chances - chances.T))
        return [log_odds, chances, *pairs], [*slow.T, *species]


def from_abundances(series: Series) -> Array:
    """`Judge.from_abundances` for each of the surveys, which is faster if they are small."""
    if series.logs.shape[2] <= MOST_TRAINED:
        return load().judge(summarise(series))[0]
    return np.array([Judge(series.among([at])).from_abundances() for at in range(len(series.logs))])


def among_all(probabilities: Array, columns: Rows, count: int) -> Array:
    """For ``count`` species, given those of the species in ``columns``, which were tested."""
    everyone = np.tile(prior_probabilities(count), (*probabilities.shape[:-2], 1, 1))
    everyone[..., columns[:, None], columns] = probabilities
    return everyone
