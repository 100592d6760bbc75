"""Random food webs without loops."""

import numpy as np
from numpy.random import Generator

from training.worlds.world import Mask

# The chance of two, three and four trophic levels, and each level's usual share of the species.
HEIGHTS = (0.3, 0.58, 0.12)
PYRAMID = np.array([0.42, 0.36, 0.17, 0.05])


def random_web(count: int, rng: Generator, *, generalists: float = 0.1) -> Mask:
    """Whether the row's species eats the column's. A species comes after all its foods.

    Args:
        count: The number of species.
        rng: The source of chance.
        generalists: The chance of a web in which consumers eat most of the level below.
    """
    height = min(count, 2 + rng.choice(3, p=HEIGHTS))
    shares = rng.dirichlet(12 * PYRAMID[:height])
    level = np.repeat(np.arange(height), 1 + rng.multinomial(count - height, shares))
    above = level[:, None] - level
    eats = np.zeros((count, count), dtype=bool)
    for consumer in np.flatnonzero(level):
        foods = np.flatnonzero(above[consumer] == 1)
        eats[consumer, foods[np.argmin(eats[:, foods].sum(axis=0) + rng.random(len(foods)))]] = True
    for food in np.flatnonzero(~eats.any(axis=0) & (level < height - 1)):
        if rng.random() < 0.8:
            eats[rng.choice(np.flatnonzero(above[:, food] == 1)), food] = True

    if rng.random() < generalists:
        extra = rng.uniform(0.4, 1)
    else:
        extra = max(0, rng.uniform(-0.2, 0.5)) * min(1, 6 / count)
    omnivory = rng.uniform(0.1, 0.7) * min(1, 4 / count) * (rng.random() < 0.25)
    return eats | (rng.random(eats.shape) < np.select([above == 1, above > 1], [extra, omnivory]))
