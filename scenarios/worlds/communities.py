"""Worlds played out by population equations, from chemostats to lakes."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

from inference.stream import Array
from scenarios.worlds.dynamics import Equations, play, random_equations
from scenarios.worlds.environments import random_environment
from scenarios.worlds.webs import random_web
from scenarios.worlds.world import Mask, World, log_uniform, sometimes

ROWS = 420
Webs = Callable[[int, Generator], Mask]


def equations(count: int, rng: Generator, webs: Webs = random_web) -> World:
    """A community in continuous time, sampled from 3 to 100 times in a cycle."""
    eats, counted = _with_uncounted(count, webs, 0.2, rng)
    interval = log_uniform(rng, 0.3, 2.5) if rng.random() < 0.8 else log_uniform(rng, 0.08, 0.4)
    rows = ROWS * (int(rng.choice([2, 5])) if rng.random() < 0.03 / interval + 0.03 else 1)
    weather = log_uniform(rng, 0.03, 0.3) if rng.random() < 0.85 else log_uniform(rng, 0.002, 0.04)
    seasonal = sometimes(rng, 0.15, 0.04, 0.5)
    return _persisting(eats, interval, rows, weather, seasonal, rng).among(counted)


def cycles(count: int, rng: Generator, webs: Webs = random_web) -> World:
    """Consumers and resources with little to damp them, as in a chemostat."""
    eats, counted = _with_uncounted(count, webs, 0.15, rng)
    interval, weather = log_uniform(rng, 0.25, 2), log_uniform(rng, 0.004, 0.25)
    damping = log_uniform(rng, 0.02, 0.6)
    return _persisting(eats, interval, ROWS, weather, 0, rng, damping=damping).among(counted)


def aliased(count: int, rng: Generator) -> World:
    """A community sampled so seldom that its cycles can seem to turn backwards."""
    interval, weather = log_uniform(rng, 3.5, 10), log_uniform(rng, 0.02, 0.2)
    damping = log_uniform(rng, 0.08, 0.7)
    return _persisting(random_web(count, rng), interval, ROWS, weather, 0, rng, damping=damping)


def field(count: int, rng: Generator, webs: Webs | None = None) -> World:
    """A lake or a sea: seasons, rough weather, weak links, and much that nobody counts."""
    webs = webs or (lambda size, rng: random_web(size, rng, generalists=0.6))
    eats, counted = _with_uncounted(count, webs, 0.6, rng)
    interval, weather = log_uniform(rng, 0.5, 4), log_uniform(rng, 0.15, 0.7)
    seasonal, feeding = sometimes(rng, 0.65, 0.15, 1.2), log_uniform(rng, 0.12, 1)
    world = _persisting(eats, interval, ROWS, weather, seasonal, rng, feeding=feeding)
    return world.among(counted)


def generations(count: int, rng: Generator, webs: Webs = random_web) -> World:
    """Discrete generations, as in Ricker's and Nicholson and Bailey's models; some are chaotic."""
    eats, counted = _with_uncounted(count, webs, 0.15, rng)
    weather, damping = log_uniform(rng, 0.02, 0.4), log_uniform(rng, 0.8, 4.5)
    feeding = log_uniform(rng, 0.4, 1.4)
    world = _persisting(eats, None, ROWS, weather, 0, rng, damping=damping, feeding=feeding)
    return world.among(counted)


def cultures(count: int, rng: Generator, webs: Webs = random_web) -> World:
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
    abundances = play(terms, starts, environment.forcing, interval, rng)
    return World(abundances, eats, environment.drivers).among(np.arange(count) + closed)


def competitors(count: int, rng: Generator) -> World:
    """Species that compete, or help each other, in any of the other settings. None eats another."""
    setting = (equations, equations, cultures, generations, field)[rng.integers(5)]
    return setting(count, rng, lambda size, _: np.zeros((size, size), dtype=bool))


def strangers(count: int, rng: Generator) -> World:
    """One species from each of several webs that never meet."""
    pairs = np.kron(np.eye(count), [[0, 0], [1, 0]]).astype(bool)
    interval, weather = log_uniform(rng, 0.2, 2), log_uniform(rng, 0.01, 0.25)
    damping = log_uniform(rng, 0.1, 1.5)
    world = _persisting(pairs, interval, ROWS, weather, 0, rng, damping=damping, apart=True)
    return world.among(2 * np.arange(count) + rng.integers(2, size=count))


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


def _persisting(
    eats: Mask,
    interval: float | None,
    rows: int,
    weather: float,
    seasonal: float,
    rng: Generator,
    *,
    damping: float | None = None,
    feeding: float = 1,
    apart: bool = False,
) -> World:
    """Draw terms, each time a little tamer, until no species is lost or runs away."""
    count = len(eats)
    damping = damping or log_uniform(rng, 0.5, 2)
    replicates = int(rng.choice([2, 3, 4, 6, 8])) if rng.random() < 0.18 else 1
    settling = 0 if rng.random() < 0.25 else 30
    shape = replicates, settling + max(60, rows // replicates), count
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
        abundances = play(terms, starts, environment.forcing, interval, rng)[:, settling:]
        if _persists(abundances) or rng.random() < 0.05:
            break
    drivers = None if environment.drivers is None else environment.drivers[:, settling:]
    return World(abundances, eats, drivers, environment.season)


def _persists(abundances: Array) -> bool:
    late = abundances[:, abundances.shape[1] // 2 :]
    return bool(np.median(late, axis=1).min() > 0.01 and abundances.max() < 300)
