"""From a seed to the arrays of the two ensembles."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from training import censuses, examples
from training.examples import Example, Share
from training.familiarity import familiarity
from training.learning import TrainingSet, learn, scaling
from training.reach import reach
from training.record import community_fingerprint, fingerprint

MEMBERS = 2
# This batch of each kind is never learnt from. It sets the limit of the familiar and the reach of
# the intervals, and is scored.
HELD_OUT = 0

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Ensemble:
    """The recipe of one.

    Attributes:
        shares: The kinds of world that it learns from.
        batch: Makes the examples of a kind and a batch, or takes them from the cache.
        passes: Over all the examples.
        blur: Noise on the standardised statistics, which keeps a network from learning the costly
            worlds by heart.
        seed: Of the networks.
        fingerprint: Of the statistics that they read.
    """

    shares: Mapping[str, Share]
    batch: Callable[[str, int], list[Example]]
    passes: int
    blur: float
    seed: int
    fingerprint: Callable[[], np.ndarray]

    def train(self, pool: Executor) -> Arrays:
        """Everything that `Networks` hold."""
        print("Simulating and surveying worlds", flush=True)
        list(pool.map(self._make, self._batches))
        print(f"Training {MEMBERS} networks", flush=True)
        members = list(pool.map(self.member, range(MEMBERS)))
        return pool.submit(self.assemble, members).result()

    def examples(self, *, held_out: bool) -> list[Example]:
        """Those to learn from, or those held out."""
        chosen = (each for each in self._batches if (each[1] == HELD_OUT) == held_out)
        return [example for each in chosen for example in self.batch(*each)]

    def member(self, number: int) -> Arrays:
        """The weights of one network."""
        data = TrainingSet(self.examples(held_out=False))
        return learn(data, self.passes, self.blur, (self.seed, number))

    def assemble(self, members: list[Arrays]) -> Arrays:
        """With the scales of the statistics, and what the held-out examples set."""
        seen, held_out = (self.examples(held_out=each) for each in (False, True))
        scales = scaling(seen)
        arrays = {name: np.array([each[name] for each in members]) for name in members[0]} | scales
        if seen[0].deaths is None:
            return arrays | familiarity(scales, seen, held_out, self.seed)
        return arrays | {"reach": reach(arrays, held_out)}

    @property
    def _batches(self) -> list[tuple[str, int]]:
        return [(kind, n) for kind, share in self.shares.items() for n in range(share.batches)]

    def _make(self, batch: tuple[str, int]) -> None:
        self.batch(*batch)


def of_surveys(seed: int, cache: Path) -> Ensemble:
    """The survey networks."""
    batch = partial(examples.batch_of_examples, seed=seed, cache=cache)
    return Ensemble(examples.SHARES, batch, passes=8, blur=0.1, seed=seed, fingerprint=fingerprint)


def of_communities(seed: int, cache: Path, surveys: Path) -> Ensemble:
    """The community networks, which read the answer of those in the file ``surveys``."""
    batch = partial(censuses.batch_of_examples, seed=seed, cache=cache, surveys=surveys)
    statistics = partial(community_fingerprint, surveys)
    return Ensemble(censuses.SHARES, batch, passes=8, blur=0.12, seed=seed, fingerprint=statistics)
