"""Worlds played out by population equations, from chemostats to lakes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

from inference.stream import Array
from training.worlds.drivers import hidden_drivers
from training.worlds.dynamics import Equations, play, random_equations
from training.worlds.environments import Environment, random_environment, red_noise
from training.worlds.webs import random_web
from training.worlds.world import Mask, World, log_uniform, sometimes

ROWS = 420
Webs = Callable[[int, Generator], Mask]
Player = Callable[[Equations, Array, Array, float | None, Generator], Array]


def equations(count: int, rng: Generator, webs: Webs = random_web, player: Player = play) -> World:
    """A community in continuous time, sampled from 3 to 100 times in a cycle."""
    eats, counted = _with_uncounted(count, webs, 0.2, rng)
    interval = log_uniform(rng, 0.3, 2.5) if rng.random() < 0.8 else log_uniform(rng, 0.08, 0.4)
    rows = ROWS * (int(rng.choice([2, 5])) if rng.random() < 0.03 / interval + 0.03 else 1)
    weather = log_uniform(rng, 0.03, 0.3) if rng.random() < 0.85 else log_uniform(rng, 0.002, 0.04)
    seasonal = sometimes(rng, 0.15, 0.04, 0.5)
    return persisting(eats, interval, rows, weather, seasonal, rng, player).among(counted)


def cycles(count: int, rng: Generator, webs: Webs = random_web, player: Player = play) -> World:
    """Consumers and resources with little to damp them, as in a chemostat."""
    eats, counted = _with_uncounted(count, webs, 0.15, rng)
    interval, weather = log_uniform(rng, 0.25, 2), log_uniform(rng, 0.004, 0.25)
    damping = log_uniform(rng, 0.02, 0.6)
    world = persisting(eats, interval, ROWS, weather, 0, rng, player, damping=damping)
    return world.among(counted)


def maturing(count: int, rng: Generator) -> World:
    """Rough, lasting cycles of consumers whose young take time to mature, and who can be sated."""
    eats, counted = _with_uncounted(count, random_web, 0.3, rng)
    delay = sometimes(rng, 0.8, 0.2, 2) * rng.lognormal(0, 0.2, len(eats))
    satiation = rng.uniform(0, 0.6, len(eats))

    def player(terms: Equations, *run: Any) -> Array:
        changed = terms._replace(delay=delay, satiation=satiation, supply=terms.supply + 2e-3)
        return play(changed._replace(interference=0 * satiation), *run)

    interval, weather = log_uniform(rng, 0.4, 2.5), log_uniform(rng, 0.03, 0.4)
    damping = log_uniform(rng, 0.1, 1.2)
    return persisting(eats, interval, ROWS, weather, 0, rng, player, damping=damping).among(counted)


def driven(count: int, rng: Generator) -> World:
    """A small web under coloured weather, of which some is shared and comes from hidden drivers."""
    eats, counted = _with_uncounted(count, random_web, 0.45, rng)
    interval, strength = log_uniform(rng, 0.4, 3), log_uniform(rng, 0.02, 0.25)

    def environment(shape: tuple[int, int, int]) -> Environment:
        own = red_noise(shape, log_uniform(rng, 0.3, 5), rng)
        if rng.random() < 0.3:
            shared = hidden_drivers(shape, rng)
            return replace(
                shared, forcing=strength * (own + log_uniform(rng, 0.2, 2) * shared.forcing)
            )
        weather = red_noise((*shape[:2], 1), log_uniform(rng, 0.3, 5), rng)
        answers = sometimes(rng, 0.7, 0.2, 1.2) * rng.normal(rng.uniform(0, 1), 0.8, shape[2])
        return Environment(strength * (own + weather * answers), None, None)

    white, damping = strength * log_uniform(rng, 0.05, 0.7), log_uniform(rng, 0.3, 2.5)
    return persisting(eats, interval, ROWS, white, environment, rng, damping=damping).among(counted)


def aliased(count: int, rng: Generator) -> World:
    """A community sampled so seldom that its cycles can seem to turn backwards."""
    interval, weather = log_uniform(rng, 3.5, 10), log_uniform(rng, 0.02, 0.2)
    damping = log_uniform(rng, 0.04, 0.7)
    return persisting(random_web(count, rng), interval, ROWS, weather, 0, rng, damping=damping)


def field(count: int, rng: Generator, webs: Webs | None = None, player: Player = play) -> World:
    """A lake or a sea: seasons, rough weather, weak links, and much that nobody counts."""
    webs = webs or (lambda size, rng: random_web(size, rng, generalists=0.6))
    eats, counted = _with_uncounted(count, webs, 0.6, rng)
    interval, weather = log_uniform(rng, 0.5, 4), log_uniform(rng, 0.15, 0.7)
    seasonal, feeding = sometimes(rng, 0.65, 0.15, 1.2), log_uniform(rng, 0.12, 1)
    world = persisting(eats, interval, ROWS, weather, seasonal, rng, player, feeding=feeding)
    return world.among(counted)


def generations(
    count: int, rng: Generator, webs: Webs = random_web, player: Player = play
) -> World:
    """Discrete generations, as in Ricker's and Nicholson and Bailey's models; some are chaotic."""
    eats, counted = _with_uncounted(count, webs, 0.15, rng)
    weather, damping = log_uniform(rng, 0.02, 0.4), log_uniform(rng, 0.8, 4.5)
    feeding = log_uniform(rng, 0.4, 1.4)
    world = persisting(eats, None, ROWS, weather, 0, rng, player, damping=damping, feeding=feeding)
    return world.among(counted)


def cultures(count: int, rng: Generator, webs: Webs = random_web, player: Player = play) -> World:
    """Short replicates that start far from equilibrium. Species crash, and some are left out."""
    eats = webs(count, rng)
    closed = rng.random() < 0.3
    if closed:
        eats = _on_a_nutrient(eats)
    weather, damping = log_uniform(rng, 0.01, 0.25), log_uniform(rng, 0.15, 2)
    terms = random_equations(eats, rng, damping=damping, weather=weather)
    terms = terms._replace(supply=terms.supply * (rng.random() < 0.3))
    shape = int(rng.choice([1, 1, 2, 3, 4, 6, 9, 12, 20])), int(log_uniform(rng, 10, 70)), len(eats)
    inoculum = rng.normal(-rng.uniform(0, 3.5), rng.uniform(0.3, 1.2), len(eats))
    starts = np.exp(inoculum + rng.normal(0, log_uniform(rng, 0.05, 1.2), shape[::2]))
    if shape[0] > 2 and rng.random() < 0.3:
        starts[1:] *= rng.random(starts[1:].shape) < 0.7
    if closed and terms.gains.any():
        starts[:, 0] = log_uniform(rng, 1.5, 6)
        terms = _supplied(terms, rng.choice([0.05, 1]), rng)
    environment = random_environment(shape, rng, strength=weather, seasonal=0)
    interval = min(2.5, log_uniform(rng, 8, 50) / shape[1])
    abundances = player(terms, starts, environment.forcing, interval, rng)
    return World(abundances, eats, environment.drivers).among(np.arange(count) + closed)


def _with_uncounted(
    count: int, webs: Webs, chance: float, rng: Generator
) -> tuple[Mask, np.ndarray]:
    """A web, at times in two parts or with further species, and the ``count`` that are counted."""
    size = count + int(rng.integers(1, 3 + count // 4)) * (rng.random() < chance)
    if size > 2 and rng.random() < (0.15 if size < 12 else 0.35):
        first = int(rng.integers(2, size))
        rest = webs(size - first, rng) if size - first > 1 else [[False]]
        eats = block_diag(webs(first, rng), rest).astype(bool)
    else:
        eats = webs(size, rng)
    return eats, rng.permutation(size)[:count]


def _on_a_nutrient(eats: Mask) -> Mask:
    """The web with a new first species, on which all its producers live."""
    fed = np.pad(eats, (1, 0))
    fed[1:, 0] = ~eats.any(axis=1)
    return fed


def _supplied(terms: Equations, flow: float, rng: Generator) -> Equations:
    """The first species flows in, rather than growing; with little flow it is used up."""
    terms.crowding[0] = terms.crowding[:, 0] = 0
    terms.losses[:, 0] *= flow**0.5
    terms.supply[0] = terms.losses[:, 0].sum() * rng.uniform(1.05, 1.6)
    return terms


def persisting(
    eats: Mask,
    interval: float | None,
    rows: int,
    weather: float,
    seasonal: float | Callable[[tuple[int, int, int]], Environment],
    rng: Generator,
    player: Player = play,
    *,
    damping: float | None = None,
    feeding: float = 1,
    apart: bool = False,
) -> World:
    """Draw terms, each time a little tamer, until no species is lost or runs away.

    ``seasonal`` is the size of the seasons in a `random_environment`, or else makes another.
    """
    count = len(eats)
    damping = damping or log_uniform(rng, 0.5, 2)
    replicates = int(rng.choice([2, 3, 4, 6, 8])) if rng.random() < 0.18 else 1
    settling = 0 if rng.random() < 0.25 else 30
    shape = replicates, settling + max(60, rows // replicates), count
    if callable(seasonal):
        environment = seasonal(shape)
    else:
        environment = random_environment(shape, rng, strength=0.7 * weather, seasonal=seasonal)
    for attempt in range(8):
        terms = random_equations(eats, rng, damping=damping * 1.2**attempt, weather=weather)
        feeds = np.where(eats | eats.T, feeding, 1)
        strangers = np.kron(np.eye(count // 2), np.ones((2, 2))) if apart else 1
        terms = terms._replace(
            gains=terms.gains * feeding,
            losses=terms.losses * feeding,
            crowding=terms.crowding * feeds * strangers,
            supply=terms.supply + 0.004 * attempt**2 * (attempt > 1 or count > 8),
        )
        starts = rng.lognormal(0, rng.uniform(0.1, 0.9), (replicates, count))
        abundances = player(terms, starts, environment.forcing, interval, rng)[:, settling:]
        if _persists(abundances) or rng.random() < 0.05:
            break
    drivers = None if environment.drivers is None else environment.drivers[:, settling:]
    return World(abundances, eats, drivers, environment.season)


def _persists(abundances: Array) -> bool:
    late = abundances[:, abundances.shape[1] // 2 :]
    return bool(np.median(late, axis=1).min() > 0.01 and abundances.max() < 300)
