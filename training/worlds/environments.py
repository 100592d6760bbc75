"""What drives a community from outside: seasons, weather, trends and treatments."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from inference.stream import Array
from training.worlds.world import log_uniform, sometimes


@dataclass(frozen=True, eq=False)
class Environment:
    """Outside influences on each replicate, time and species.

    Attributes:
        forcing: What they add to each species' growth.
        drivers: Those of them that a survey could record.
        season: The period of the seasons, in rows.
    """

    forcing: Array
    drivers: Array | None
    season: float | None


def random_environment(
    shape: tuple[int, int, int], rng: Generator, *, strength: float, seasonal: float
) -> Environment:
    """Influences for ``(replicates, times, species)``.

    Args:
        shape: The shape of the forcing.
        rng: The source of chance.
        strength: The typical size of the random influences.
        seasonal: The size of the seasons, or zero for none.
    """
    replicates, times, count = shape
    forcing, drivers, season = np.zeros(shape), [], None

    def responses() -> Array:
        return rng.normal(rng.choice([0, 1]), rng.uniform(0.3, 1), count)

    if seasonal:
        season = float(rng.choice([12, 12, 26, 52, log_uniform(rng, 5, 100)]))
        angle = 2 * np.pi * (np.arange(times)[:, None] / season + rng.random())
        lag, sharpness = rng.uniform(0, 2), sometimes(rng, 0.6, 0.3, 3) + 0.01
        wave = np.exp(sharpness * np.cos(angle + rng.normal(0, lag, count)))
        wave = (wave - wave.mean(axis=0)) / (wave.std(axis=0) + 1e-9)
        years = 1 + sometimes(rng, 0.5, 0.1, 0.6) * red_noise((replicates, times, 1), season, rng)
        forcing += seasonal * rng.uniform(0.2, 1.2, count) * wave * years
        if rng.random() < 0.5:
            anomaly = rng.uniform(0.05, 0.5) * red_noise((replicates, times, 1), season / 6, rng)
            drivers.append(np.cos(angle) + anomaly)
            forcing += seasonal * anomaly * responses()
    if rng.random() < 0.25:
        forcing += strength * red_noise(shape, log_uniform(rng, 0.5, 20), rng)
    for _ in range(rng.choice(3, p=[0.65, 0.27, 0.08])):
        shared = red_noise((replicates, times, 1), log_uniform(rng, 0.2, 30), rng)
        if rng.random() < 0.2:
            shared = np.where(shared > rng.uniform(0, 1.3), 2.0, 0.0)  # A treatment, on or off.
        felt = delayed(shared, rng.integers(5, size=count) * (rng.random() < 0.2))
        forcing += strength * log_uniform(rng, 0.4, 2.5) * felt * responses()
        if rng.random() < 0.4:
            drivers.append(shared)
    if rng.random() < 0.15:
        course = np.linspace(-1, 1, times)[:, None]
        course = np.sign(course - rng.uniform(-0.8, 0.8)) / 2 if rng.random() < 0.3 else course
        forcing += log_uniform(rng, 0.03, 0.3) * course * rng.normal(size=count)
    if replicates > 1 and rng.random() < 0.35:
        treatment = rng.normal(size=(replicates, 1, 1)) + np.zeros((times, 1))
        forcing += log_uniform(rng, 0.02, 0.2) * treatment * responses()
        if rng.random() < 0.5:
            drivers.append(treatment)
    if rng.random() < 0.04:
        drivers.append(red_noise((replicates, times, 1), 5, rng))  # Recorded, and of no effect.
    return Environment(forcing, np.concatenate(drivers, axis=2) if drivers else None, season)


def red_noise(shape: tuple[int, int, int], memory: float, rng: Generator) -> Array:
    """Noise of unit variance whose correlation along the second axis decays over ``memory``."""
    kept = np.exp(-1 / memory)
    shocks = rng.normal(size=shape)
    shocks[:, 1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], shocks, axis=1)


def quasi_cycle(
    shape: tuple[int, int, int], period: float, damping: float, rng: Generator
) -> Array:
    """A damped oscillator that noise keeps going, with unit variance. ``damping`` is per radian."""
    angle = 2 * np.pi / max(period, 3)
    radius, shocks = np.exp(-angle * damping), rng.normal(size=(shape[0], 2 * shape[1], shape[2]))
    course = lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], shocks, axis=1)
    return course[:, shape[1] :] / course[:, shape[1] :].std()


def delayed(driver: Array, delays: np.ndarray) -> Array:
    """A driver of shape ``(replicates, times, 1)``, with a column for each of the ``delays``."""
    when = (np.arange(driver.shape[1])[:, None] - delays).clip(0)
    before, after = (driver[:, edge(when).astype(int), 0] for edge in (np.floor, np.ceil))
    return before + when % 1 * (after - before)
