"""Well-mixed communities whose births and deaths are drawn as Poisson counts in every step.

They break our simulator's rules in many ways. Attack rates differ, consumers are sated, a meal may
reach births at once, slowly or only through survival, and a grazer need not kill.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from inference.stream import Array
from odes.jit import jit
from training.worlds.environments import red_noise
from training.worlds.webs import large_web, random_web
from training.worlds.world import BLOCK, Mask, World, log_uniform, sometimes

MOST_SMALL = 12  # species, up to which a web is layered
CEILING = 30.0  # times its usual number, above which a species has no births


class Rates(NamedTuple):
    """Per step, at the usual numbers. In a matrix, the row is the consumer or affected species.

    Attributes:
        numbers: The usual number of individuals.
        meals: On each link.
        kills: Whether a meal kills. Otherwise it costs the resource births.
        gains: The births that a meal brings.
        satiation: How far a consumer is from mass action, from 0 to below 1.
        release: The share of the store of meals that is turned into births in a step.
        at_once: Whether a chance surplus of meals reaches the store, or only their expected number.
        starving: How far a lack of meals raises deaths, in place of lowering births.
        own_births: Those that need no meal.
        own_deaths: Those that are no meal.
        crowding: The shares in which the species' numbers press on the row's.
        on_births: How far crowding lowers births, in place of raising deaths.
        arrivals: Immigrants.
    """

    numbers: Array
    meals: Array
    kills: Mask
    gains: Array
    satiation: Array
    release: Array
    at_once: bool
    starving: float
    own_births: Array
    own_deaths: Array
    crowding: Array
    on_births: float
    arrivals: Array


def births_and_deaths(count: int, rng: Generator) -> World:
    """A food web."""
    return _world(random_web(count, rng) if count <= MOST_SMALL else large_web(count, rng), rng)


def unfed_births_and_deaths(count: int, rng: Generator) -> World:
    """Species that compete or share their weather, and at times a web of which none is counted."""
    if rng.random() < 0.6:
        return _world(np.zeros((count, count), dtype=bool), rng)
    hidden = 1 + count // 4
    eats = np.zeros((count + hidden,) * 2, dtype=bool)
    eats[np.arange(count), count + rng.integers(hidden, size=count)] = True
    return _world(eats if rng.random() < 0.5 else eats.T, rng).among(np.arange(count))


def _world(eats: Mask, rng: Generator) -> World:
    count, steps = len(eats), int(log_uniform(rng, 400, 5_000))
    rates = _random_rates(eats, rng)
    shared = sometimes(rng, 0.3, 0.03, 0.5) * red_noise(
        (1, steps, 1), log_uniform(rng, 0.2, 200), rng
    )
    answers = rng.normal(1, sometimes(rng, 0.6, 0.1, 1), (2, 1, count))
    own = sometimes(rng, 0.4, 0.02, 0.3) * red_noise(
        (2, steps, count), log_uniform(rng, 0.2, 100), rng
    )
    start = rates.numbers * rng.lognormal(0, sometimes(rng, 0.7, 0.1, 0.9), count)
    pace = np.exp(shared[0, :, 0] * (rng.random() < 0.5))
    run, meals = _run(rates, np.ceil(start), np.exp(shared * answers + own), pace, rng)
    return World(run[:1], eats, events=run[1:, None], meals=np.array([meals * rates.kills, meals]))


def _random_rates(eats: Mask, rng: Generator) -> Rates:
    count, eaters = len(eats), eats.any(axis=1)
    numbers = log_uniform(rng, 60, 5_000) * rng.lognormal(0, rng.uniform(0.2, 1.2), count)
    numbers = np.maximum(numbers * np.where(eaters, log_uniform(rng, 0.15, 1), 1), 10)
    turnover = np.minimum(log_uniform(rng, 0.01, 0.25) * rng.lognormal(0, 0.4, count), 0.4)
    turnover *= np.where(eaters, log_uniform(rng, 0.4, 1), 1)
    flow = numbers * turnover

    meals = (
        eats * rng.lognormal(0, rng.uniform(0.1, 1.2), eats.shape) * flow[:, None] ** rng.random()
    )
    eaten = rng.uniform(0.3, 0.95) ** rng.uniform(0.5, 1.5, count)
    meals *= eaten * flow / np.maximum(meals.sum(axis=0), 1e-9)
    kills = eats & (eaters | (rng.random() < 0.82)) & (rng.random() < 0.96)
    arrivals = flow * np.minimum(log_uniform(rng, 0.002, 0.5) * rng.lognormal(0, 0.6, count), 0.8)
    arrivals *= rng.random() < 0.8
    fed = eaters * rng.uniform(0.5, 1) ** (rng.random() < 0.4)
    worth = eats * rng.lognormal(0, sometimes(rng, 0.5, 0.2, 0.8), eats.shape)
    births = flow - arrivals
    rivals = np.outer(~eaters, ~eaters) * rng.random(eats.shape) * sometimes(rng, 0.6, 0.2, 3)
    crowding = np.eye(count) + rivals / max((~eaters).sum(), 2)
    return Rates(
        numbers=numbers,
        meals=meals,
        kills=kills,
        gains=worth * (fed * births / np.maximum((worth * meals).sum(axis=1), 1e-9))[:, None],
        satiation=rng.uniform(0, 0.6, count) * (rng.random() < 0.4),
        release=np.full(count, sometimes(rng, 0.5, 0.03, 1) or 1.0),
        at_once=bool(rng.random() < 0.65),
        starving=sometimes(rng, 0.35, 0.2, 1),
        own_births=(1 - fed) * births,
        own_deaths=flow - (meals * kills).sum(axis=0),
        crowding=crowding
        / crowding.sum(axis=1, keepdims=True)
        * rng.uniform(0.15, 0.9, (count, 1)),
        on_births=float(rng.choice([0, 0.5, 1])),
        arrivals=arrivals,
    )


@jit
def _run(
    rates: Rates, start: Array, weather: Array, pace: Array, rng: Generator
) -> tuple[Array, np.ndarray]:
    """Abundances, births and deaths, as ``(3, steps, species)``, and the meals by block."""
    steps, count = weather.shape[1:]
    run = np.zeros((3, steps, count))
    run[0, 0] = start
    by_block = np.zeros((-(-steps // BLOCK), count, count), dtype=np.float32)
    links = [(int(i), int(j)) for i, j in np.argwhere(rates.meals)]
    usual_meals, usual_gain = rates.meals.sum(axis=1), (rates.gains * rates.meals).sum(axis=1)
    flow = rates.own_births + usual_gain + rates.arrivals
    harmless = (rates.meals * ~rates.kills).sum(axis=0)
    store = usual_gain / rates.release
    for step in range(1, steps):
        alive, born, died = run[0, step - 1], run[1, step], run[2, step]
        x = alive / rates.numbers
        hindrance, grazed, gained = 1 - rates.satiation, np.zeros(count), np.zeros(count)
        for i, j in links:
            hindrance[i] += rates.satiation[i] * rates.meals[i, j] / usual_meals[i] * x[j]
        for i, j in links:
            expected = pace[step] * rates.meals[i, j] * x[i] * x[j] / hindrance[i]
            meals = rng.poisson(expected)
            if rates.kills[i, j]:
                meals = min(meals, int(alive[j] - died[j]))
                died[j] += meals
            else:
                grazed[j] += meals
            by_block[step // BLOCK, i, j] += meals
            gained[i] += rates.gains[i, j] * (meals if rates.at_once else expected)
        for i in range(count):
            store[i] += gained[i]
            released = rates.release[i] * store[i]
            store[i] -= released
            surplus = released - usual_gain[i] * x[i]
            pressed = flow[i] * x[i] * (rates.crowding[i] * (x - 1)).sum()
            births = (rates.own_births[i] + usual_gain[i]) * x[i] + (1 - rates.starving) * surplus
            births += harmless[i] * x[i] - grazed[i] - rates.on_births * pressed
            deaths = rates.own_deaths[i] * x[i] - rates.starving * surplus
            deaths += (1 - rates.on_births) * pressed
            # What one rate cannot give up, the other takes on.
            births, deaths = max(births, 0) - min(deaths, 0), max(deaths, 0) - min(births, 0)
            born[i] = rng.poisson(births * weather[0, step, i]) * (0 < x[i] < CEILING)
            died[i] = min(died[i] + rng.poisson(deaths * weather[1, step, i]), alive[i])
            run[0, step, i] = alive[i] + born[i] - died[i] + rng.poisson(rates.arrivals[i])
    return run, by_block
