"""Species that affect each other, or live in like communities, although none eats another."""

import numpy as np
from numpy.random import Generator

from inference.stream import Array
from training.worlds.communities import (
    ROWS,
    cultures,
    cycles,
    equations,
    field,
    generations,
    persisting,
)
from training.worlds.dynamics import Equations, play, random_equations
from training.worlds.environments import random_environment
from training.worlds.webs import random_web
from training.worlds.world import World, log_uniform, sometimes

SETTLING = 30


def competitors(count: int, rng: Generator) -> World:
    """Species that compete, or help each other, in any of the other settings."""
    setting = (equations, equations, cultures, generations, field)[rng.integers(5)]
    return setting(count, rng, lambda size, _: np.zeros((size, size), dtype=bool))


def cyclic_competitors(count: int, rng: Generator) -> World:
    """Each beats one rival and loses to another, so they replace one another in turn.

    With three species this is May and Leonard's model. At times one of them is not counted.
    """
    size = max(3, count + (rng.random() < 0.1))
    ring = size if rng.random() < 0.7 else 3
    loses = np.zeros((size, size), dtype=bool)
    loses[np.arange(ring), (np.arange(ring) + 1) % ring] = True
    if rng.random() < 0.5:
        others = np.triu(~(loses | loses.T), 1)
        loses |= others & (rng.random(loses.shape) < 0.5)
        loses |= (others & ~loses).T
    weak, balance = rng.uniform(0, 0.9), rng.uniform(-0.35, 0.5)
    harm = np.select([loses, loses.T], [max(2 - weak + balance, 1.05), weak], rng.uniform(0, 1))
    harm *= rng.lognormal(0, sometimes(rng, 0.6, 0.02, 0.15), harm.shape)
    np.fill_diagonal(harm, 1)
    speed = rng.lognormal(0, sometimes(rng, 0.6, 0.05, 0.3), (size, 1))
    crowding = -speed * harm / harm.sum(axis=1, keepdims=True)
    weather = log_uniform(rng, 0.003, 0.15)
    terms = random_equations(loses & False, rng, damping=1, weather=weather)._replace(
        crowding=crowding, shape=1.0, supply=np.full(size, log_uniform(rng, 1e-5, 1e-2))
    )
    period = 2 * np.pi / max(np.linalg.eigvals(crowding).imag.max(), 0.12)
    interval = min(period / log_uniform(rng, 3, 30), 10)
    shape = 1, SETTLING + ROWS, size
    forcing = random_environment(shape, rng, strength=0.5 * weather, seasonal=0).forcing
    forcing *= rng.random() < 0.3
    abundances = play(terms, rng.lognormal(0, 0.7, (1, size)), forcing, interval, rng)
    counted = abundances[:, :ROWS] if rng.random() < 0.4 else abundances[:, SETTLING:]
    return World.without_links(counted).among(rng.permutation(size)[:count])


def one_level(count: int, rng: Generator) -> World:
    """Species that share foods or enemies which nobody counts."""
    hidden = int(rng.integers(1, 4))
    eats = np.zeros((count + hidden,) * 2, dtype=bool)
    eats[:count, count:] = rng.random((count, hidden)) < 0.6
    eats[np.arange(count), count + rng.integers(hidden, size=count)] = True
    interval, weather = log_uniform(rng, 0.3, 2.5), log_uniform(rng, 0.005, 0.3)
    seasonal, damping = sometimes(rng, 0.2, 0.04, 0.5), log_uniform(rng, 0.04, 1.5)
    eats = eats.T if rng.random() < 0.45 else eats
    world = persisting(eats, interval, ROWS, weather, seasonal, rng, damping=damping)
    return world.among(np.arange(count))


def strangers(count: int, rng: Generator) -> World:
    """One species from each of several webs that never meet."""
    pairs = np.kron(np.eye(count), [[0, 0], [1, 0]]).astype(bool)
    interval, weather = log_uniform(rng, 0.2, 2), log_uniform(rng, 0.01, 0.25)
    damping = log_uniform(rng, 0.1, 1.5)
    world = persisting(pairs, interval, ROWS, weather, 0, rng, damping=damping, apart=True)
    return world.among(2 * np.arange(count) + rng.integers(2, size=count))


def twins(count: int, rng: Generator) -> World:
    """Each species from a separate copy of a web, with the same start, weather and season."""
    setting = (equations, equations, cycles, cultures, generations, field)[rng.integers(6)]
    world = setting(count, rng, random_web, _separately)
    return World.without_links(world.abundances, world.drivers, world.season)


def _separately(
    terms: Equations, starts: Array, forcing: Array, interval: float | None, rng: Generator
) -> Array:
    """`play`, once for each species. The copies differ a little, or they could be one."""
    unlike, runs = rng.uniform(0.1, 0.4), []
    for species in range(starts.shape[1]):
        pace = np.exp(unlike * rng.standard_normal(starts.shape[1]))
        copy = terms._replace(
            gains=terms.gains * pace[:, None],
            losses=terms.losses * pace,
            crowding=terms.crowding * pace[:, None],
        )
        runs.append(play(copy, starts, forcing, interval, rng)[:, :, species])
    return np.stack(runs, axis=2)
