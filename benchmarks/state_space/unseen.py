"""Generators of field surveys that share no equations' code with the one used in development."""

import numpy as np

from benchmarks.state_space.field import YEAR, Community
from benchmarks.state_space.worlds import Generator
from inference.stream import Array

RUN_IN = 2 * YEAR
SUBSTEPS = 10


class Unseen:
    """A `field.Source` whose species differ in persistence and noise, and may compete too.

    Its process noise has heavy tails, its errors are gamma distributed, and its counts negative
    binomial. A third of its communities move in continuous time.
    """

    def community(
        self, rng: Generator, rows: int, count: int, *, linked: bool = True, extra: str = ""
    ) -> Community:
        form = str(rng.choice(["gompertz", "ricker", "glv"]))
        while True:
            effects = _effects(rng, count, linked)
            logs = _run(rng, form, effects, rows + RUN_IN, extra)[RUN_IN:]
            if np.abs(np.linalg.eigvals(np.eye(count) + effects)).max() < 0.95 and logs.std() < 1.2:
                return Community(form, effects, np.exp(logs))

    def measure(self, rng: Generator, abundances: Array) -> Array:
        shapes = rng.uniform(0.05, 0.3, abundances.shape[1]) ** -2
        return abundances * rng.gamma(shapes, 1 / shapes, abundances.shape)

    def count(self, rng: Generator, means: Array, *, overdispersed: bool) -> Array:
        if not overdispersed:
            return rng.poisson(means).astype(float)
        sizes = rng.uniform(2, 8, means.shape[1])
        return rng.negative_binomial(sizes, sizes / (sizes + means)).astype(float)


class Dense(Unseen):
    """MAR(1) communities in which half of all effects are there, of any sign, with skewed noise.

    Its weather is a bounded index with 50 to 80% of the noise. Its lag is delayed density
    dependence of −0.3 to −0.6 in every species.
    """

    def community(
        self, rng: Generator, rows: int, count: int, *, linked: bool = True, extra: str = ""
    ) -> Community:
        while True:
            first = rng.normal(0, 0.25, (count, count)) * (
                rng.random((count, count)) < 0.5 * linked
            )
            np.fill_diagonal(first, rng.uniform(0.3, 0.9, count))
            second = -np.diag(rng.uniform(0.3, 0.6, count)) * (extra == "lag")
            companion = np.block([[first, second], [np.eye(count), np.zeros((count, count))]])
            if np.abs(np.linalg.eigvals(companion)).max() < 0.93:
                break
        shared = rng.uniform(0.5, 0.8) * (extra == "weather")
        logs = (rng.gamma(9, 1 / 3, (rows + RUN_IN, count)) - 3) * np.sqrt(1 - shared)
        logs += np.sqrt(3 * shared) * rng.uniform(-1, 1, (len(logs), 1))
        logs *= rng.uniform(0.2, 0.6, count)
        for row in range(2, len(logs)):
            logs[row] += first @ logs[row - 1] + second @ logs[row - 2]
        return Community("gompertz", first - np.eye(count), np.exp(logs[RUN_IN:]))


def _effects(rng: Generator, count: int, linked: bool) -> Array:
    """Each species after the first eats an earlier one or, one time in four, competes with it."""
    effects = np.diag(-rng.uniform(0.15, 0.85, count))
    for later in range(1, count if linked else 0):
        earlier, sign = rng.integers(later), rng.choice([1, 1, 1, -1])
        effects[earlier, later] = -rng.uniform(0.15, 0.5)
        effects[later, earlier] = sign * rng.uniform(0.15, 0.5)
    return effects


def _run(rng: Generator, form: str, effects: Array, rows: int, extra: str) -> Array:
    count, parts = len(effects), SUBSTEPS if form == "glv" else 1
    sizes = rng.uniform(0.2, 0.5, count)
    shared = rng.uniform(0.6, 0.8, count) * (extra == "weather")
    loadings = np.sqrt(shared) * rng.choice([1, 1, -1], count)
    amplitudes = rng.uniform(0.1, 0.35, count) * (extra == "season")
    phases = rng.random(count)
    # One species feels its own density, or another's, two or three samples late.
    late, delay = np.zeros((count, count)), int(rng.integers(1, 3)) * parts
    late[rng.integers(count), rng.integers(count)] = -rng.uniform(0.35, 0.55) * (extra == "lag")
    path = [np.zeros(count)] * (delay + 1)
    for tick in range(rows * parts):
        own = rng.standard_t(8, count) * np.sqrt(0.75 * (1 - shared))
        shock = sizes * (own + loadings * rng.normal()) / np.sqrt(parts)
        rate = amplitudes * np.cos(2 * np.pi * (tick / parts / YEAR + phases))
        rate = rate + late @ path[-1 - delay]
        if form == "gompertz":
            change = rate + effects @ path[-1]
        else:
            change = (rate + effects @ np.expm1(path[-1])) / parts
        if form == "glv":
            change = (rate + effects @ np.expm1(path[-1] + (change + shock) / 2)) / parts
        path.append(np.clip(path[-1] + change + shock, -20, 5))
    return np.array(path[delay + 1 :: parts])
