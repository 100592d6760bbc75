"""Random communities of each form, and surveys of them. None of it uses the estimator's code."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.stats.least_squares import Mask
from inference.stream import Array

Generator = np.random.Generator
FINE_STEP = 0.1  # the rates are of order 1


@dataclass(frozen=True)
class World:
    """A community whose equilibrium is 1 for every species, before it is given units.

    Attributes:
        eats: True where the row's species eats the column's.
        period: Of its fastest cycle, or 1 for a discrete form.
        units: Each species' abundance at the equilibrium.
    """

    form: str
    growth: Array
    effects: Array
    handling: Array
    eats: Mask
    process: Array
    period: float
    units: Array

    @property
    def species(self) -> list[str]:
        return [f"s{index}" for index in range(len(self.growth))]

    def rates(self, logs: Array) -> Array:
        if self.form == "gompertz":
            return self.effects @ logs
        state = np.exp(logs)
        if self.form != "holling":
            return self.growth + self.effects @ state
        busy = 1 - self.handling * ((self.eats * self.effects.T) @ state)
        divisor = np.where(self.eats, busy[:, None], np.where(self.eats.T, busy, 1))
        return self.growth + (self.effects / divisor) @ state

    def truth(self) -> pd.DataFrame:
        """The terms in the survey's units, and which of them are ``feeding``."""
        growth, effects = self.growth, self.effects / self.units
        if self.form == "gompertz":
            growth, effects = -self.effects @ np.log(self.units), self.effects
        names, linked = self.species, self.eats | self.eats.T
        rows: list[tuple] = [(name, "growth", "", growth[i], False) for i, name in enumerate(names)]
        rows += [
            (names[i], "interaction", names[j], effects[i, j], linked[i, j])
            for i, j in np.ndindex(effects.shape)
        ]
        # Holling's worlds are chains, so a consumer's intake is in the units of one resource.
        times = self.handling * self.units / np.maximum(self.eats @ self.units, 1)
        rows += [(name, "handling", "", times[i], False) for i, name in enumerate(names)]
        return pd.DataFrame(rows, columns=["species", "term", "source", "true", "feeding"])


def random_world(rng: Generator, form: str = "glv", count: int | None = None) -> World:
    """A web in which every species but the first eats another. Only Holling's may be unstable."""
    count = count or int(rng.integers(2, 4 if form == "holling" else 6))
    while True:
        eats = np.zeros((count, count), dtype=bool)
        for consumer in range(1, count):
            eats[consumer, consumer - 1 if form == "holling" else rng.integers(consumer)] = True
        if form != "holling":
            eats |= np.tril(rng.random(eats.shape) < 0.15, -1)
        effects = eats * rng.uniform(0.4, 1.0, eats.shape) - eats.T * rng.uniform(
            0.5, 1.2, eats.shape
        )
        own = {"gompertz": (0.3, 0.7), "ricker": (1.0, 1.8), "holling": (0.3, 0.6)}
        effects *= 0.5 if form in ("gompertz", "ricker") else 1
        effects -= np.diag(rng.uniform(*own.get(form, (0.05, 0.3)), count))
        if form == "holling":
            effects[1:, 1:] *= np.where(np.eye(count - 1), 0.3, 1)
        growth, handling = -effects.sum(axis=1), np.zeros(count)
        modes = np.linalg.eigvals(effects)
        if form == "holling":
            busy = np.where(eats.any(axis=1), rng.uniform(1.6, 2.4, count), 1)
            effects *= np.where(eats, busy[:, None], np.where(eats.T, busy, 1))
            handling = (busy - 1) / np.maximum(-(eats * effects.T).sum(axis=1), 1e-9)
        discrete = form in ("gompertz", "ricker")
        rise = np.abs(1 + modes).max() - 0.95 if discrete else modes.real.max() + 0.03
        if rise < 0 and (discrete or modes.imag.max() > 0.3):
            process = rng.uniform(0.1, 0.2, count) * (2 if discrete else 1)
            period = 1.0 if discrete else math.tau / modes.imag.max()
            units = np.exp(rng.uniform(2, 8, count))
            return World(form, growth, effects, handling, eats, process, period, units)


def survey(
    world: World,
    rng: Generator,
    rows: int,
    *,
    per_cycle: float = 8,
    error: float = 0.3,
    empty: float = 0.2,
) -> pd.DataFrame:
    """Counts with lognormal error from a run that starts away from the equilibrium."""
    discrete, count = world.form in ("gompertz", "ricker"), len(world.growth)
    interval = 1.0 if discrete else world.period / per_cycle
    substeps = 1 if discrete else math.ceil(interval / FINE_STEP)
    step, path = interval / substeps, [rng.normal(0, 0.5, count)]
    for kick in rng.normal(0, world.process * step**0.5, ((rows - 1) * substeps, count)):
        change = step * world.rates(path[-1]) + kick
        path.append(
            path[-1] + (change if discrete else step * world.rates(path[-1] + change / 2) + kick)
        )
    counts = world.units * np.exp(path[::substeps] + rng.normal(0, error, (rows, count)))
    counts[rng.random(counts.shape) < empty] = np.nan
    return pd.DataFrame(counts, columns=world.species).assign(time=interval * np.arange(rows))
