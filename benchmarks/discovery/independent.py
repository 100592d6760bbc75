"""Worlds in which no species feeds on another, so that every link called is false."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from benchmarks.discovery.cases import Case, disguised
from inference.stream import Array

LENGTHS = (50, 200, 800, 3000)
SEASON = 12


def random_walks(shape: tuple[int, int], rng: Generator) -> Array:
    """Log abundances that drift."""
    return np.cumsum(rng.normal(rng.normal(0, 0.002, shape[1]), 0.05, shape), axis=0)


def logistic_growth(shape: tuple[int, int], rng: Generator, forcing: Array | None = None) -> Array:
    """Log abundances that rise to a carrying capacity and fluctuate about it."""
    rates, logs = rng.uniform(0.05, 0.5, shape[1]), rng.normal(0, 0.05, shape)
    logs[0] = rng.uniform(-3, 0, shape[1])
    if forcing is not None:
        logs += np.outer(forcing, rng.normal(0, 0.6, shape[1]) * rates)
    for row in range(1, shape[0]):
        logs[row] += logs[row - 1] + rates * (1 - np.exp(logs[row - 1]))
    return logs


def seasonal_growth(shape: tuple[int, int], rng: Generator) -> Array:
    """Logistic growth in which every species answers one season, each in its own way."""
    return logistic_growth(shape, rng, _season(shape[0]))


def steady_cycles(shape: tuple[int, int], rng: Generator) -> Array:
    """Sine waves; in half of the runs, all have one period."""
    periods = rng.uniform(8, max(16, shape[0] / 8), shape[1] if rng.random() < 0.5 else 1)
    angles = np.arange(shape[0])[:, None] / periods + rng.random(shape[1])
    return np.log(1 + 0.6 * np.sin(2 * np.pi * angles))


def drifting_cycles(shape: tuple[int, int], rng: Generator) -> Array:
    """Noisy oscillators of one period, whose phases wander."""
    angle = 2 * np.pi / rng.uniform(8, max(16, shape[0] / 8))
    damping = np.exp(-angle / 10)
    shocks = rng.normal(size=(2 * shape[0], shape[1]))
    logs = lfilter([1], [1, -2 * damping * np.cos(angle), damping**2], shocks, axis=0)[shape[0] :]
    return 0.5 * logs / logs.std(axis=0)


KINDS: dict[str, Callable[[tuple[int, int], Generator], Array]] = {
    "random walks": random_walks,
    "logistic growth": logistic_growth,
    "steady cycles": steady_cycles,
    "drifting cycles": drifting_cycles,
    "shared season": seasonal_growth,
}


def independent(kind: str, seed: int) -> Case:
    """2 to 6 species of one of `KINDS`, 50 to 3,000 rows, with 5% observation noise."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    shape = int(rng.choice(LENGTHS)), int(rng.integers(2, 7))
    logs = KINDS[kind](shape, rng) + rng.normal(0, 0.05, shape)
    species = [f"species_{index}" for index in range(shape[1])]
    table = pd.DataFrame(1000 * np.exp(logs), columns=species)
    table = table.assign(time=range(shape[0]), season=_season(shape[0]))
    covariates = ("season",) if KINDS[kind] is seasonal_growth else ()
    return disguised(table, species, frozenset(), seed, covariates=covariates)


def _season(rows: int) -> Array:
    return np.sin(2 * np.pi * np.arange(rows) / SEASON)
