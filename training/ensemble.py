"""From a seed to the arrays of an ensemble."""

from collections.abc import Collection
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import numpy as np

from training.examples import SHARES, Example, batch_of_examples
from training.familiarity import familiarity
from training.learning import Lessons, learn, scaling

MEMBERS, PASSES = 2, 4.0
# This batch of each kind is never learnt from. It sets the limit of the familiar.
HELD_OUT = 0


def make_examples(seed: int, cache: Path, pool: Executor) -> None:
    """Fill the cache with every batch."""
    batches = [(kind, batch) for kind, share in SHARES.items() for batch in range(share.batches)]
    list(pool.map(partial(_make, seed, cache), batches))


def examples(kinds: Collection[str], seed: int, cache: Path, *, held_out: bool) -> list[Example]:
    """Those to learn from, or those held out."""
    return [
        example
        for kind in kinds
        for batch in range(SHARES[kind].batches)
        if (batch == HELD_OUT) == held_out
        for example in batch_of_examples(kind, batch, seed, cache)
    ]


def member(
    kinds: Collection[str], passes: float, seed: int, cache: Path, number: int
) -> dict[str, np.ndarray]:
    """The weights of one network."""
    return learn(Lessons(examples(kinds, seed, cache, held_out=False)), passes, (seed, number))


def assemble(
    members: list[dict[str, np.ndarray]], kinds: Collection[str], seed: int, cache: Path
) -> dict[str, np.ndarray]:
    """Everything that an `Ensemble` holds, for networks that learnt from these kinds."""
    seen, held_out = (examples(kinds, seed, cache, held_out=each) for each in (False, True))
    scales = scaling(seen)
    stacked = {name: np.array([each[name] for each in members]) for name in members[0]}
    return stacked | scales | familiarity(scales, seen, held_out, seed)


def _make(seed: int, cache: Path, batch: tuple[str, int]) -> None:
    batch_of_examples(*batch, seed, cache)
