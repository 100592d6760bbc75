"""Seeds that can be replayed."""

import secrets

import numpy as np

from odes.checks import check_count


def generator(seed: int | None) -> tuple[np.random.Generator, int]:
    """A generator and its seed, which is drawn if none is given."""
    seed = secrets.randbits(32) if seed is None else seed
    check_count("seed", seed, 0)
    return np.random.default_rng(seed), int(seed)
