"""Series that lead and lag one another, although no species touches another."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from inference.stream import Array
from odes.jit import jit
from training.worlds.drivers import hidden_drivers, random_driver
from training.worlds.environments import delayed, red_noise
from training.worlds.world import World, log_uniform, sometimes

SETTLING = 60


def followers(count: int, rng: Generator) -> World:
    """Each smooths the same hidden drivers, overshoots or oscillates, by its own crowding."""
    replicates, times = _extent(rng)
    shape = replicates, SETTLING + times, count
    shared = hidden_drivers(shape, rng)
    own = red_noise(shape, sometimes(rng, 0.3, 0.5, 10) + 0.01, rng)
    own *= log_uniform(rng, 0.04, 1.5) * rng.lognormal(0, 0.3, count)
    logs = _populations(shared.forcing + own, rng)
    recorded = None if shared.drivers is None else shared.drivers[:, SETTLING:]
    return World.without_links(np.exp(logs), recorded, shared.season)


def parts(count: int, rng: Generator) -> World:
    """Columns that are age classes, copies or sums of one or two populations."""
    replicates, times = _extent(rng)
    shape = replicates, SETTLING + times, 1 + (count > 2 and rng.random() < 0.4)
    pushes = np.concatenate(
        [random_driver((*shape[:2], 1), rng)[0] for _ in range(shape[2])], axis=2
    )
    pushes += log_uniform(rng, 0.05, 2) * rng.normal(size=shape)
    recruits = np.exp(_populations(pushes, rng, settling=0))
    gap, stay = sometimes(rng, 0.8, 0.7, 5), sometimes(rng, 0.7, 0.1, 0.9)
    scatter = log_uniform(rng, 0.01, 0.25) * red_noise((*shape[:2], count), 1.0, rng)
    columns = list(np.moveaxis(recruits, 2, 0))
    while len(columns) < count:
        younger = delayed(columns[-shape[2]][..., None], np.array([gap]).round())[..., 0]
        kept = stay * rng.uniform(0.5, 1.1)
        older = lfilter([1 - kept], [1, -kept], younger) * np.exp(scatter[..., len(columns)])
        columns.append(np.sum(columns, axis=0) if rng.random() < 0.08 else older)
    return World.without_links(np.stack(columns, axis=2)[:, SETTLING:])


def life_stages(count: int, rng: Generator) -> World:
    """Stages of one population, whose adults crowd their own recruitment."""
    replicates, times = _extent(rng)
    stages = count + int(rng.integers(3)) * (rng.random() < 0.3)
    shape = replicates, SETTLING + times, stages
    luck = log_uniform(rng, 0.01, 0.2) * rng.normal(size=shape)
    luck[:, :, :1] += log_uniform(rng, 0.05, 0.8) * random_driver((*shape[:2], 1), rng)[0].clip(
        -3, 3
    )
    stays = rng.uniform(0, 0.8, stages) * (rng.random() < 0.4)
    stays[-1] = rng.uniform(0.2, 0.9) * (rng.random() < 0.8)
    abundances = _matured(np.exp(luck), stays, rng.uniform(0.3, 3.2))[:, SETTLING:]
    return World.without_links(abundances).among(rng.permutation(stages)[:count])


def successions(count: int, rng: Generator) -> World:
    """Blooms that come one after another: once, each year, or after each disturbance."""
    replicates, times = _extent(rng)
    period = log_uniform(rng, 8, 60) if rng.random() < 0.8 else times * rng.uniform(0.3, 1.2)
    regular = rng.random() < 0.6
    years = int(times / period * 2) + 3
    lengths = period * rng.lognormal(0, 0 if regular else rng.uniform(0.1, 0.5), years)
    shape = replicates, years, 1, count
    lateness = sometimes(rng, 0.8, 0.01, 0.08) * rng.normal(size=(*shape[:3], 1))
    lateness = lateness + sometimes(rng, 0.7, 0.005, 0.05) * rng.normal(size=shape)
    peaks = period * (rng.uniform(0, rng.uniform(0.3, 1), count) + lateness)
    since = np.arange(times)[:, None] - (lengths.cumsum() - 2 * period)[:, None, None] - peaks
    widths = period * log_uniform(rng, 0.04, 0.2) * rng.lognormal(0, 0.3, count)
    scaled = since / np.where(since > 0, widths * log_uniform(rng, 0.6, 2.5), widths)
    sizes = rng.lognormal(0, sometimes(rng, 0.6, 0.1, 0.6), (*shape[:3], 1))
    sizes = sizes * rng.lognormal(0, sometimes(rng, 0.7, 0.05, 0.6), shape)
    blooms = (sizes * np.exp(1 - np.hypot(1, scaled))).sum(axis=1) + log_uniform(rng, 0.003, 0.3)
    own = log_uniform(rng, 0.01, 0.3) * red_noise(blooms.shape, log_uniform(rng, 0.5, 8), rng)
    return World.without_links(blooms * np.exp(own), season=period if regular else None)


def _extent(rng: Generator) -> tuple[int, int]:
    """The replicates, and the rows of each."""
    if rng.random() < 0.1:
        return int(rng.integers(2, 7)), int(rng.choice([30, 100]))
    return 1, int(rng.choice([90, 420, 1500], p=[0.15, 0.77, 0.08]))


def _populations(pushes: Array, rng: Generator, settling: int = SETTLING) -> Array:
    """Log abundances under these pushes, which move either growth or the carrying capacity."""
    replicates, _, count = pushes.shape
    kind = rng.choice(4, p=[0.6, 0.12, 0.1, 0.18])
    pace, unevenness = log_uniform(rng, 0.08, 0.9), rng.uniform(0, 0.7)
    rates = np.minimum(pace * rng.lognormal(0, unevenness, count), 1.3)
    lags, bend = np.zeros(count, dtype=np.int64), float(rng.choice([0.01, 1]))
    if kind == 1:  # no memory of its own
        rates, bend = np.ones(count), 0.01
    elif kind == 2:  # Ricker's overcompensation, up to chaos
        rates, bend = rng.uniform(1.2, 2.8) * rng.lognormal(0, 0.08, count), 1.0
    elif kind == 3:  # Hutchinson's delayed logistic, which cycles
        lags += rng.integers(1, 7, count if rng.random() < 0.5 else 1)
        rates = rng.uniform(0.5, 1.35) * rng.lognormal(0, 0.1, count) * np.pi / (2 * lags + 1)
    size = log_uniform(rng, 0.12, 1) * (0.3 if kind > 1 else 1) / pushes.std()
    pushes = pushes * size * np.sqrt(rates.clip(0, 1))
    on_capacity = rng.random() < 0.3
    starts = np.zeros((replicates, count))
    if settling and rng.random() < 0.2:  # All start together, far from where they settle.
        pushes, settling = pushes[:, settling:], 0
        starts += rng.uniform(-4, 1.5) + rng.normal(0, 0.5, count)
    return _grown(starts, pushes, rates, lags, bend, on_capacity)[:, settling:]


@jit
def _matured(luck: Array, stays: Array, crowding: float) -> Array:
    """Lefkovitch's stages with Ricker's recruitment, in units of their equilibrium."""
    stages = np.ones(luck.shape)
    for run in range(luck.shape[0]):
        for row in range(1, luck.shape[1]):
            adults = stages[run, row - 1, -1]
            arriving = adults * np.exp(crowding * (1 - adults)) + 1e-3
            for stage in range(luck.shape[2]):
                before, share = stages[run, row - 1, stage], stays[stage]
                stages[run, row, stage] = luck[run, row, stage] * (
                    share * before + (1 - share) * arriving
                )
                arriving = before
    return stages


@jit
def _grown(
    starts: Array, pushes: Array, rates: Array, lags: np.ndarray, bend: float, on_capacity: bool
) -> Array:
    """The theta-logistic map in logs. It is Gompertz's as ``bend`` nears 0, and Ricker's at 1."""
    logs = np.empty(pushes.shape)
    logs[:, 0] = starts
    for run in range(pushes.shape[0]):
        for row in range(1, pushes.shape[1]):
            for i in range(pushes.shape[2]):
                push, past = pushes[run, row, i], logs[run, max(row - 1 - lags[i], 0), i]
                crowding = past - on_capacity * push / np.sqrt(min(rates[i], 1))
                growth = rates[i] * (1 - np.exp(bend * crowding)) / bend + (not on_capacity) * push
                logs[run, row, i] = min(max(logs[run, row - 1, i] + max(growth, -4), -9), 6)
    return logs
