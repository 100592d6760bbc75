"""Links that leave little trace: in large webs, of rare species, and of steady predators."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.discovery.cases import Case, Links, disguised
from benchmarks.discovery.textbook import counted, log_uniform
from benchmarks.discovery.webs import BUILT_IN, links_of, niche_diets, species_of
from benchmarks.discovery.worlds import well_mixed
from ibm import FoodWeb, simulate
from inference import Stream

STEPS = 5_000
ROWS, COUNTING_ERROR = (150, 1500), (0.002, 0.1)
PUBLISHED: dict[str, Any] = {
    "reproduction_rate": 0.01,
    "immigration_rate": 0.005,
    "herb_fraction": 0.7,
}
# The connectance, the least share of plants and of herbivores, and the simulator's parameters.
SETTINGS = {"our": (0.1, 0.0, {}), "the published": (0.08, 0.25, PUBLISHED)}


def niche_web(size: int, settings: str, seed: int) -> Case:
    """A run of a niche web, with its births and deaths."""
    connectance, least, parameters = SETTINGS[settings]
    diets = niche_diets(size, connectance, np.random.default_rng([seed, size]), least)
    web = FoodWeb(diets, species=species_of(diets))
    return with_counts(simulate(web, STEPS, seed=seed, **parameters), links_of(diets))


def with_counts(table: pd.DataFrame, truth: Links) -> Case:
    """A run without the columns that say who ate whom."""
    return Case(Stream(table.drop(columns=table.filter(like="eaten").columns)), truth)


def territorial_predator(seed: int) -> Case:
    """A predator that fills its territories, and strays 1 to 5% from that number."""
    rng = np.random.default_rng(seed)
    spread, memory = log_uniform(rng, 0.01, 0.05), rng.uniform(0.5, 0.95)

    def step(hunters: float, prey: float) -> float:
        return hunters**memory * np.exp(rng.normal(0, spread * np.sqrt(1 - memory**2)))

    return _chain(step, rng)


def slow_predator(seed: int) -> Case:
    """A predator that lives 10 to 100 times as long as its prey."""
    rng = np.random.default_rng(seed)
    slowness = log_uniform(rng, 10, 100)

    def step(hunters: float, prey: float) -> float:
        return hunters * np.exp((0.3 * (prey - hunters) + rng.normal(0, 0.1)) / slowness)

    return _chain(step, rng)


def stocked_predator(seed: int) -> Case:
    """Three to ten predators that never breed. One that dies is replaced in time."""
    rng = np.random.default_rng(seed)
    stock, death = int(rng.integers(3, 11)), log_uniform(rng, 0.002, 0.02)

    def step(hunters: float, prey: float) -> float:
        return 1.0 if rng.random() < 0.1 else max(hunters - (rng.random() < death) / stock, 0)

    return _chain(step, rng)


def visiting_predator(seed: int) -> Case:
    """A predator of which a few immigrants are about at a time, too few to dent their prey."""
    rng = np.random.default_rng(seed)
    usual, stay = log_uniform(rng, 1, 20), rng.uniform(0.6, 0.95)

    def step(hunters: float, prey: float) -> float:
        stayers = rng.binomial(round(hunters * usual), stay)
        born = rng.poisson(0.3 * (1 - stay) * stayers * prey)
        return (stayers + born + rng.poisson(0.7 * (1 - stay) * usual)) / usual

    return _chain(step, rng, toll=usual / 500)


def _chain(step: Callable[[float, float], float], rng: Generator, toll: float = 0.2) -> Case:
    """A plant, its grazer, and a predator that takes ``toll`` of the grazers in a row."""
    rows, noise = round(log_uniform(rng, *ROWS)), log_uniform(rng, 0.05, 0.25)
    abundances = np.ones((rows, 3))
    for row, shocks in enumerate(noise * rng.standard_normal((rows - 1, 2))):
        plant, grazer, hunters = abundances[row]
        growth = (
            0.4 * (1 - plant) + 0.2 * (1 - grazer),
            0.2 * (plant - 1) + 0.1 * (1 - grazer) + toll * (1 - hunters),
        )
        abundances[row + 1] = *abundances[row, :2] * np.exp(growth + shocks), step(hunters, grazer)
    return counted(abundances, [(0, 1), (1, 2)], log_uniform(rng, *COUNTING_ERROR), rng)


def held_predator(seed: int) -> Case:
    """A chain of individuals whose predators are held near one number by stocking and harvest."""
    rng, diets = np.random.default_rng(seed), BUILT_IN["food-chain"]
    added = {"predator": round(log_uniform(rng, 5, 50))}
    held = {"at": 0, "until": STEPS, "add": added, "harvest": {"predator": 0.2}}
    table = simulate(
        FoodWeb(diets), STEPS, seed=seed, size=80, interventions=[held], predator_efficiency=0
    )
    return disguised(table[STEPS // 5 :], species_of(diets), links_of(diets), seed)


def starving_predator(seed: int) -> Case:
    """Five species of individuals, whose predator gains so little that only immigrants last."""
    rng, diets = np.random.default_rng(seed), BUILT_IN["five-species"]
    rate = log_uniform(rng, 1e-4, 2e-3)
    table = simulate(
        FoodWeb(diets), STEPS, seed=seed, size=80, predator_efficiency=0.02, immigration_rate=rate
    )
    return disguised(table[STEPS // 5 :], species_of(diets), links_of(diets), seed)


def seldom_caught(seed: int) -> Case:
    """A stochastic GLV web, with one species of which a sample holds 0.5 to 50 on average."""
    rng, case = np.random.default_rng(seed), well_mixed(seed)
    table, rare = case.stream.to_frame(), case.stream.species[0]
    table[rare] = rng.poisson(log_uniform(rng, 0.5, 50) * table[rare] / table[rare].mean())
    return Case(Stream(table), case.truth)
