"""Random food webs."""

import numpy as np
from numpy.random import Generator

from training.worlds.world import Mask

# The chance of two, three and four trophic levels, and each level's usual share of the species.
HEIGHTS = (0.3, 0.58, 0.12)
PYRAMID = np.array([0.42, 0.36, 0.17, 0.05])


def random_web(count: int, rng: Generator, *, generalists: float = 0.1) -> Mask:
    """Whether the row's species eats the column's, in a few levels. Each comes after its foods.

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


def large_web(count: int, rng: Generator) -> Mask:
    """A web of many species, in levels or by matching traits. Some have cannibals and loops."""
    foods = rng.uniform(1.5, 8)
    if rng.random() < 0.3:
        eats = random_web(count, rng, generalists=0)
        below = eats @ eats.T @ eats | (eats @ eats) * (rng.random() < 0.5)
        extra = (foods - 1) * eats.any(axis=1).sum() * rng.random() / max(below.sum(), 1)
        return eats | below & (rng.random(eats.shape) < extra)
    plants = round(count * rng.uniform(0.1, 0.4))
    grazers = plants + round(count * rng.uniform(0, 0.35))
    size = np.arange(count)
    tastes, looks = rng.normal(0, rng.uniform(0, 1.5), (2, count, 2))
    appeal = (
        tastes @ looks.T + rng.normal(0, rng.uniform(0, 1), count) + rng.gumbel(size=(count,) * 2)
    )
    appeal[:, :plants] -= rng.uniform(0, 3)
    smaller = size[:, None] > size
    allowed = smaller & ((size[:, None] >= grazers) | (size < plants))
    loops = rng.random((count, count)) < 0.15 * (rng.random() < 0.4)
    allowed |= loops & np.outer(size >= grazers, size >= grazers)
    allowed[:plants] = False
    breadth = 1 + rng.poisson((foods - 1) * rng.gamma(2, 0.5, count))
    rank = np.argsort(np.argsort(np.where(allowed, -appeal, np.inf), axis=1), axis=1)
    eats = allowed & (rank < breadth[:, None])
    for eater in np.flatnonzero(~(eats & smaller).any(axis=1) & (size >= plants)):
        eats[eater, rng.integers(plants)] = True
    return eats
