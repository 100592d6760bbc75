"""From a seed to the arrays of an ensemble."""

from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import numpy as np

from training.examples import COSTLY, SHARES, Example, batch_of_examples
from training.familiarity import familiarity
from training.learning import TrainingSet, learn, scaling

MEMBERS, PASSES = 2, 8
# This batch of each kind is never learnt from. It sets the limit of the familiar, and is scored.
HELD_OUT = 0


def make_examples(seed: int, cache: Path, pool: Executor) -> None:
    """Fill the cache with every batch."""
    batches = [(kind, batch) for kind, share in SHARES.items() for batch in range(share.batches)]
    batches.sort(key=lambda each: each[0] not in COSTLY)  # so that no core is left with a long one
    list(pool.map(partial(_make, seed, cache), batches))


def examples(seed: int, cache: Path, *, held_out: bool) -> list[Example]:
    """Those to learn from, or those held out."""
    return [
        example
        for kind, share in SHARES.items()
        for batch in range(share.batches)
        if (batch == HELD_OUT) == held_out
        for example in batch_of_examples(kind, batch, seed, cache)
    ]


def member(seed: int, cache: Path, number: int) -> dict[str, np.ndarray]:
    """The weights of one network."""
    return learn(TrainingSet(examples(seed, cache, held_out=False)), PASSES, (seed, number))


def assemble(members: list[dict[str, np.ndarray]], seed: int, cache: Path) -> dict[str, np.ndarray]:
    """Everything that `Networks` hold."""
    seen, held_out = (examples(seed, cache, held_out=each) for each in (False, True))
    scales = scaling(seen)
    stacked = {name: np.array([each[name] for each in members]) for name in members[0]}
    return stacked | scales | familiarity(scales, seen, held_out, seed)


def _make(seed: int, cache: Path, batch: tuple[str, int]) -> None:
    batch_of_examples(*batch, seed, cache)
