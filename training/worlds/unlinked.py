"""Series that rise and fall together, or in turn, although no species touches another."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from inference.stream import Array
from training.worlds.environments import quasi_cycle, random_environment, red_noise
from training.worlds.world import World, log_uniform, sometimes


def unlinked(count: int, rng: Generator) -> World:
    """Random walks, oscillators, growth curves or answers to one environment; at times a mix."""
    replicates = int(rng.integers(2, 7)) if rng.random() < 0.12 else 1
    times = int(rng.choice([60, 150, 420, 1000, 3000], p=[0.15, 0.2, 0.45, 0.12, 0.08]))
    shape = replicates, max(30, times // replicates), count
    seasonal = sometimes(rng, 0.3, 0.3, 3)
    environment = random_environment(shape, rng, strength=0.7, seasonal=seasonal)
    makers = (_walks, _waves, _waves, _waves, _oscillators, _oscillators, _followers, _curves)
    logs, other = (makers[pick](environment.forcing, rng) for pick in rng.integers(8, size=2))
    logs = np.where(rng.random(count) < 0.5 * (rng.random() < 0.25), other, logs)
    logs += (
        sometimes(rng, 0.2, 0.2, 2) * np.linspace(0, 1, shape[1])[:, None] * rng.normal(size=count)
    )
    return World.without_links(np.exp(logs.clip(-12, 12)), environment.drivers, environment.season)


def sine_waves(count: int, rng: Generator) -> World:
    """Waves of one period, each about a quarter of a turn behind the last, as in feeding."""
    times = int(rng.choice([150, 420, 1000], p=[0.25, 0.6, 0.15]))
    lags = np.cumsum(rng.normal(0.25, log_uniform(rng, 0.005, 0.06), count))
    turns = np.arange(times)[:, None] / log_uniform(rng, 6, times / 10) - lags - rng.random()
    return World.without_links(np.exp(_shaped(np.sin(2 * np.pi * turns)[None], rng)))


def trends(count: int, rng: Generator) -> World:
    """Lines, bends, steps and plateaus. Little but the counting error departs from them."""
    times = int(rng.choice([60, 150, 420, 1500], p=[0.15, 0.35, 0.4, 0.1]))
    course = np.linspace(0, 1, times)[:, None]
    turning = rng.uniform(0.1, 0.9, count if rng.random() < 0.6 else 1)
    shapes = np.broadcast_arrays(
        course,
        np.log1p(course * rng.uniform(-0.9, 4, count)),
        2 * np.square(course - rng.uniform(-0.3, 1.3, count)),
        np.tanh((course - turning) * log_uniform(rng, 3, 300)) / 2,
        np.exp(-course * log_uniform(rng, 2, 15) * rng.lognormal(0, 0.5, count)),
        rng.normal(0, 2 / times**1.5, (times, count)).cumsum(axis=0).cumsum(axis=0),
    )
    picks = rng.choice(6, count if rng.random() < 0.2 else 1, p=[0.25, 0.2, 0.1, 0.2, 0.15, 0.1])
    logs = np.choose(picks, shapes) * log_uniform(rng, 0.3, 3) * rng.normal(size=count)
    scatter = log_uniform(rng, 0.002, 0.05) * red_noise((1, times, count), 0.3, rng)
    return World.without_links(np.exp(logs + scatter))


def _walks(forcing: Array, rng: Generator) -> Array:
    steps = rng.normal(rng.normal(0, 0.1, forcing.shape[2]), 1, forcing.shape)
    steps += (forcing - forcing.mean(axis=1, keepdims=True)) * (rng.random() < 0.4)
    return np.cumsum(steps, axis=1) * log_uniform(rng, 0.3, 3) / np.sqrt(forcing.shape[1])


def _periods(times: int, count: int, rng: Generator) -> Array:
    """In half of the worlds all are alike, which is the hardest case."""
    period = log_uniform(rng, 6, max(20, times / 6))
    return period * rng.lognormal(0, sometimes(rng, 0.5, 0.02, 0.7), count)


def _waves(forcing: Array, rng: Generator) -> Array:
    replicates, times, count = forcing.shape
    turns = np.arange(times)[:, None] / _periods(times, count, rng)
    drift = sometimes(rng, 0.4, 0.002, 0.03) * rng.normal(size=forcing.shape).cumsum(axis=1)
    return _shaped(np.sin(2 * np.pi * (turns + drift + rng.random((replicates, 1, count)))), rng)


def _shaped(wave: Array, rng: Generator) -> Array:
    """Log abundances, with the wave in them or in the abundances themselves."""
    depth = rng.uniform(0.2, 0.9, wave.shape[2] if rng.random() < 0.6 else 1)
    logs = np.log1p(depth * wave) if rng.random() < 0.5 else depth * wave * rng.uniform(0.5, 2)
    return logs + sometimes(rng, 0.4, 0.02, 0.3) * red_noise(wave.shape, 4, rng)


def _oscillators(forcing: Array, rng: Generator) -> Array:
    replicates, times, count = forcing.shape
    periods, damping = _periods(times, count, rng), log_uniform(rng, 0.02, 0.4)
    each = [quasi_cycle((replicates, times, 1), period, damping, rng) for period in periods]
    return log_uniform(rng, 0.15, 1.2) * np.concatenate(each, axis=2)


def _followers(forcing: Array, rng: Generator) -> Array:
    """Each follows the environment with its own inertia, so that one seems to lead another."""
    count = forcing.shape[2]
    pushes = forcing + log_uniform(rng, 0.2, 1.5) * rng.normal(size=forcing.shape)
    kept = np.exp(-1 / (log_uniform(rng, 0.7, 12) * rng.lognormal(0, 0.8, count)))
    logs = np.stack([lfilter([1], [1, -kept[i]], pushes[..., i]) for i in range(count)], axis=2)
    return log_uniform(rng, 0.1, 1.2) * logs / logs.std(axis=(0, 1))


def _curves(forcing: Array, rng: Generator) -> Array:
    """Logistic growth to a plateau, or a bloom that comes and goes."""
    _, times, count = forcing.shape
    pace = log_uniform(rng, 5 / times, 0.5) * rng.lognormal(0, 0.5, count)
    course = np.arange(times)[:, None] * pace - rng.uniform(0, 4, count)
    fading = rng.uniform(0, 4, count) * np.linspace(0, 1, times)[:, None] * (rng.random() < 0.3)
    return (
        log_uniform(rng, 0.03, 0.6) * _followers(forcing, rng) - np.logaddexp(0, -course) - fading
    )
