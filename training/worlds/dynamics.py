"""Stochastic population equations of many forms, built round an equilibrium at 1.

With abundances ``x`` in units of that equilibrium, consumer ``i`` takes resource ``j`` at the rate
``F_ij = x_j^q / (1 + s_i (Σ_k p_ik x_k^q − 1) + w_i (x_i − 1))``. That is mass action, Holling's
types II and III, or Beddington and DeAngelis's interference, as ``q``, ``s`` and ``w`` vary.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from inference.stream import Array
from odes.jit import jit
from training.worlds.world import Mask, log_uniform, sometimes

LONGEST_STEP = 0.12
# Bounds on log abundance and on its change in one step, which keep a runaway world finite.
LOWEST, HIGHEST, LARGEST_CHANGE = -16.0, 9.0, 4.0


class Equations(NamedTuple):
    """The terms of a community. In a matrix, the row is the consumer or the affected species.

    Attributes:
        gains: The consumer's per-capita growth from each food, at equilibrium.
        losses: The per-capita loss that it causes that food.
        crowding: Every other effect, on ``(x^shape − 1) / shape``.
        shape: 1 for logistic crowding and 0 for Gompertz.
        sigmoid: Whether ``q`` is 2 rather than 1.
        satiation: ``s``.
        interference: ``w``.
        delay: The mean time from a meal to its gain.
        supply: Arrivals from outside, for each unit of time.
        weather: The standard deviation of white noise in per-capita growth.
        individuals: The number at equilibrium, which sets demographic noise and extinction.
    """

    gains: Array
    losses: Array
    crowding: Array
    shape: float
    sigmoid: bool
    satiation: Array
    interference: Array
    delay: Array
    supply: Array
    weather: Array
    individuals: Array


def random_equations(eats: Mask, rng: Generator, *, damping: float, weather: float) -> Equations:
    """Terms for a web, with rates near 1, so that a cycle takes about 10 units of time.

    Args:
        eats: Whether the row eats the column.
        rng: The source of chance.
        damping: Scales how much each species limits itself.
        weather: The typical strength of environmental noise.
    """
    count = len(eats)
    basal = ~eats.any(axis=1)

    def spread(width: float, shape: int | tuple[int, ...] = count) -> Array:
        return rng.lognormal(0, width, shape)

    def some(chance: float, low: float, high: float) -> Array:
        return rng.uniform(low, high, count) * (rng.random() < chance)

    speed = spread(rng.uniform(0, 0.5))
    speed *= np.where(basal, 1, log_uniform(rng, 0.4, 1.2))
    unevenness, sharing = rng.uniform(0.15, 0.6), rng.uniform(0, 1)
    links = 0.6 * eats * spread(unevenness, eats.shape)
    foods, enemies = np.maximum(eats.sum(axis=1), 1), np.maximum(eats.sum(axis=0), 1)
    gains = links * spread(0.3, eats.shape) * (speed / foods**sharing)[:, None]
    losses = links * spread(0.3, eats.shape) * speed / enemies**sharing

    own = np.where(basal, 0.5 * spread(0.45), sometimes(rng, 0.85, 0.02, 0.4) * spread(0.5))
    rivals = np.outer(basal, basal) | (~(eats | eats.T) & (rng.random() < 0.12))
    met = np.triu(rng.random(eats.shape) < rng.uniform(0.3, 1.3), 1)
    rivalry = rng.uniform(0, 1, eats.shape) * sometimes(rng, 0.6 if eats.any() else 0.9, 0.2, 1.1)
    rivalry *= rivals * (met | met.T) * min(1, 2 / np.sqrt(basal.sum()))
    helpers = np.triu(rng.random(eats.shape) < 0.3 * (rng.random() < 0.1), 1)
    rivalry *= np.where(helpers | helpers.T, -0.5, 1)
    crowding = -(damping * own * speed)[:, None] * (np.eye(count) + rivalry)

    satiation = some(0.5, 0.05, 0.65)
    equations = Equations(
        gains=gains,
        losses=losses,
        crowding=crowding,
        shape=float(rng.choice([1, 0.5, 0, 2], p=[0.75, 0.1, 0.1, 0.05])),
        sigmoid=bool(satiation.any() and rng.random() < 0.3),
        satiation=satiation,
        interference=some(0.2, 0.1, 0.9) * (1 - satiation),
        delay=sometimes(rng, 0.25, 0.15, 2) * spread(0.3),
        supply=sometimes(rng, 0.5, 1e-4, 3e-2) * spread(0.5),
        weather=weather * spread(rng.uniform(0, 0.6)),
        individuals=(sometimes(rng, 0.4, 150, 3e4) or 1e9) * spread(0.6),
    )
    if rng.random() < 0.85:
        return equations
    # Gompertz's model and its kin: feeding acts on the same power of abundance as crowding.
    return equations._replace(
        crowding=crowding + gains - losses.T,
        gains=0 * gains,
        losses=0 * losses,
        shape=float(rng.choice([0, 0, 0.5])),
    )


def play(
    equations: Equations, starts: Array, forcing: Array, interval: float | None, rng: Generator
) -> Array:
    """Abundances in the shape of ``forcing``, which is ``(replicates, times, species)``.

    Args:
        equations: The community.
        starts: Each replicate's first abundances. A species that starts at zero stays out.
        forcing: What the environment adds to per-capita growth.
        interval: The time between rows, or None for one discrete generation.
        rng: The source of chance.
    """
    steps = 1 if interval is None else int(np.ceil(interval / LONGEST_STEP))
    step = 1.0 if interval is None else interval / steps
    runs = [
        _run(equations, start, np.ascontiguousarray(push), steps, step, interval is None, rng)
        for start, push in zip(starts, forcing, strict=True)
    ]
    return np.array(runs)


@jit
def _run(
    terms: Equations,
    start: Array,
    forcing: Array,
    steps: int,
    step: float,
    discrete: bool,
    rng: Generator,
) -> Array:
    times, count = forcing.shape
    rows, x = np.zeros((times, count)), start.copy()
    eaters, foods = np.nonzero(terms.gains)
    usual_gain, usual_loss = terms.gains.sum(axis=1), terms.losses.sum(axis=0)
    turnover = usual_gain + usual_loss + 0.5
    demographic = terms.individuals.max() < 1e7
    stored, previous = usual_gain.copy(), np.zeros(count)
    gain, loss, chance = np.zeros(count), np.zeros(count), np.zeros(count)
    offered, crowd, hindrance = np.zeros(count), np.zeros(count), np.zeros(count)
    for tick in range((times - 1) * steps):
        row, share = tick // steps, (tick % steps + 0.5) / steps
        if tick % steps == 0:
            rows[row] = x
        for i in range(count):
            offered[i] = x[i] ** 2 if terms.sigmoid else x[i]
            crowd[i] = _box_cox(x[i], terms.shape)
            hindrance[i] = 1 - terms.satiation[i] + terms.interference[i] * (x[i] - 1)
            gain[i] = loss[i] = chance[i] = 0
        for link in range(len(eaters)):
            i, j = eaters[link], foods[link]
            hindrance[i] += terms.satiation[i] * terms.gains[i, j] / usual_gain[i] * offered[j]
        for link in range(len(eaters)):
            i, j = eaters[link], foods[link]
            if x[j] > 0:
                intake = offered[j] / hindrance[i]
                gain[i] += terms.gains[i, j] * intake
                loss[j] += terms.losses[i, j] * intake * x[i] / x[j]
                if demographic and x[i] > 0 and not discrete:
                    # A chance surplus of meals costs the resource and feeds the consumer at once.
                    meals = terms.losses[i, j] * intake * x[i] * terms.individuals[j] * step
                    surplus = rng.standard_normal() / np.sqrt(meals + 1)
                    chance[j] -= surplus * step * terms.losses[i, j] * intake * x[i] / x[j]
                    chance[i] += surplus * step * terms.gains[i, j] * intake * (terms.delay[i] == 0)
        for i in range(count):
            if start[i] == 0 or (x[i] == 0 and terms.supply[i] == 0):
                continue
            stored[i] += (gain[i] - stored[i]) * step / max(step, terms.delay[i])
            growth = stored[i] - usual_gain[i]
            if discrete and usual_gain[i] > 0:
                # As in Nicholson and Bailey's model, offspring are in proportion to meals.
                growth = np.log(max(1 + min(usual_gain[i], 1) * growth / usual_gain[i], 1e-3))
            growth += usual_loss[i] - loss[i] - terms.supply[i]
            growth += forcing[row, i] * (1 - share) + forcing[row + 1, i] * share
            for j in range(count):
                growth += terms.crowding[i, j] * crowd[j]
            # Adams and Bashforth's step, since Euler's would pump up every cycle.
            rate = growth if discrete or tick == 0 else 1.5 * growth - 0.5 * previous[i]
            previous[i] = growth
            variance = terms.weather[i] ** 2 + turnover[i] / (terms.individuals[i] * x[i] + 1)
            change = rate * step + chance[i] + np.sqrt(variance * step) * rng.standard_normal()
            x[i] *= np.exp(min(max(change, -LARGEST_CHANGE), LARGEST_CHANGE))
            x[i] = min(x[i] + terms.supply[i] * step, np.exp(HIGHEST))
            if terms.supply[i] == 0 and x[i] < max(0.5 / terms.individuals[i], np.exp(LOWEST)):
                x[i] = 0
    rows[-1] = x
    return rows


@jit
def _box_cox(x: float, power: float) -> float:
    if power == 1:
        return x - 1
    return np.log(x + 1e-4) if power == 0 else (x**power - 1) / power
