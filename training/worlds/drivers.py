"""Hidden drivers, drawn from a grammar rather than from a list.

A driver has one of several shapes, and each species feels it after its own delay and through its
own response curve. One species can so seem to lead another.
"""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from inference.stream import Array
from training.worlds.environments import Environment, delayed, quasi_cycle, red_noise
from training.worlds.world import log_uniform, sometimes

Shape = tuple[int, int, int]


def hidden_drivers(shape: Shape, rng: Generator) -> Environment:
    """One to three drivers, whose forcing has about unit variance. Few of them are recorded."""
    replicates, times, count = shape
    longest = 4.0 if rng.random() < 0.55 else sometimes(rng, 0.7, 1, 25)
    forcing, recorded, season = np.zeros(shape), [], None
    for number in range(rng.choice([1, 2, 3], p=[0.65, 0.25, 0.1])):
        driver, period = random_driver((replicates if rng.random() < 0.6 else 1, times, 1), rng)
        driver = np.broadcast_to(driver, (replicates, times, 1))
        delays = rng.uniform(0, period if period and rng.random() < 0.5 else longest, count)
        felt = delayed(driver, delays.round() if rng.random() < 0.6 else delays)
        signs = rng.choice([-1, 1], count) if rng.random() < 0.55 else 1
        weights = signs * rng.lognormal(0, rng.uniform(0.1, 0.6), count)
        forcing += _response(felt, rng) * weights * (rng.random(count) < 0.95 - 0.2 * number)
        season = period or season
        recorded += [driver] * (rng.random() < 0.1)
    return Environment(forcing, np.concatenate(recorded, axis=2) if recorded else None, season)


def random_driver(shape: Shape, rng: Generator) -> tuple[Array, float | None]:
    """A course of unit variance, and its period if it is a season."""
    kind, period = rng.choice(6, p=[0.36, 0.24, 0.16, 0.09, 0.08, 0.07]), None
    memory = log_uniform(rng, 0.3, 30)
    course = red_noise(shape, memory, rng)
    if kind == 1:
        course = quasi_cycle(shape, log_uniform(rng, 4, 50), log_uniform(rng, 0.02, 0.7), rng)
    elif kind == 2:
        period = float(rng.choice([12, 12, 26, 52, log_uniform(rng, 5, 60)]))
        wave = np.sin(2 * np.pi * (np.arange(shape[1])[:, None] / period + rng.random()))
        years = 1 + sometimes(rng, 0.5, 0.1, 0.5) * red_noise(shape, period, rng)
        course = wave * years + sometimes(rng, 0.6, 0.05, 0.7) * course
    elif kind == 3:  # storms and other sudden events, which fade
        events = rng.exponential(size=shape) * (rng.random(shape) < log_uniform(rng, 0.02, 0.2))
        course = lfilter([1], [1, -np.exp(-3 / memory)], events, axis=1)
    elif kind == 4:  # regimes
        course = np.sign(red_noise(shape, 5 * memory + 5, rng)) + 0.1 * course
    elif kind == 5:  # smooth
        course = lfilter([1], [1, -np.exp(-1 / log_uniform(rng, 1, 10))], course, axis=1)
    return (course - course.mean()) / (course.std() + 1e-9), period


def _response(felt: Array, rng: Generator) -> Array:
    """Each species' answer to a driver: in proportion, saturating, or best at an optimum."""
    kind, count = rng.choice(4, p=[0.65, 0.12, 0.12, 0.11]), felt.shape[2]
    if kind == 0:
        return felt
    shifted = felt - rng.normal(0, 1, count)
    answer = (np.tanh(1.5 * shifted), -np.square(shifted), np.exp(0.6 * felt.clip(-3, 3)))[kind - 1]
    return (answer - answer.mean(axis=(0, 1))) / (answer.std(axis=(0, 1)) + 1e-9)
