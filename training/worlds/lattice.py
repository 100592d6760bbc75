"""Worlds played out by this package's own individual-based model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ibm import FoodWeb, simulate
from inference.stream import Rows
from training.worlds.webs import random_web
from training.worlds.world import BLOCK, Mask, World, by_block, log_uniform, side_by_side

# For each parameter, the chance that it leaves its default, and the range that it is drawn from.
VARIED = {
    "immigration_rate": (0.8, 7e-6, 4e-4),
    "reproduction_rate": (0.35, 0.015, 0.3),
    "herb_fraction": (0.5, 0.4, 1.0),
    "capture_probability": (0.5, 0.15, 0.9),
    "herbivore_efficiency": (0.2, 0.4, 1.0),
    "predator_efficiency": (0.2, 0.1, 0.5),
    "omnivore_efficiency": (0.9, 0.03, 0.2),
    "living_cost": (0.2, 0.005, 0.03),
    "synthesis": (0.15, 0.04, 0.2),
    "mating_cost": (0.15, 0.1, 0.35),
    "mating_threshold": (0.15, 0.4, 0.75),
}
# The built-in webs as (consumer, resource), which are what users simulate most.
BUILT_IN = {3: [(1, 0), (2, 1)], 5: [(2, 0), (3, 1), (4, 2), (4, 3)]}
TRIAL_SIZE, TRIAL_STEPS = 40, 700
# A species that only immigration keeps in the world holds less than this share of the cells.
PERSISTING = 0.008


def lattice(count: int, rng: Generator) -> World:
    """A run on 50 to 240 cells a side. In most, every species persists."""
    while True:
        eats = _web(count, rng)
        parameters = varied_parameters(rng)
        fed = parameters | {"immigration_rate": 3e-4}
        trial = _run(eats, TRIAL_SIZE, TRIAL_STEPS, rng, fed).abundances[0, TRIAL_STEPS // 2 :]
        if trial.mean(axis=0).min() > PERSISTING * TRIAL_SIZE**2 or rng.random() < 0.08:
            break
    size = round(log_uniform(rng, 130, 240) if rng.random() < 0.22 else log_uniform(rng, 50, 130))
    steps = int(rng.choice([3_000, 5_000, 10_000], p=[0.3, 0.35, 0.35]))
    return _run(eats, size, steps, rng, parameters)


def omnivores(count: int, rng: Generator) -> World:
    """A run in which a predator also grazes. It often leaves its prey scarce, and that is kept."""
    while True:
        eats = random_web(count, rng)
        skips = (eats @ eats) & ~eats.any(axis=1)
        if skips.any() or count < 3:
            break
    parameters = varied_parameters(rng) | {"omnivore_efficiency": log_uniform(rng, 0.035, 0.15)}
    size, steps = round(log_uniform(rng, 70, 170)), int(rng.choice([3_000, 6_000]))
    return _run(eats | skips, size, steps, rng, parameters)


def four_levels(count: int, rng: Generator) -> World:
    """A run with a chain of four, whose top is scarce and whose cascade looks like feeding."""
    eats = np.eye(count, k=-1, dtype=bool)
    if count > 4:
        eats[4:] = np.eye(count, dtype=bool)[rng.integers(3, size=count - 4)]
    size, steps = round(log_uniform(rng, 110, 220)), int(rng.choice([5_000, 10_000]))
    return _run(eats, size, steps, rng, varied_parameters(rng, 0.4))


def start_ups(count: int, rng: Generator) -> World:
    """A short run near the defaults. All such runs open with much the same crash and recovery."""
    eats, size = _web(count, rng), round(log_uniform(rng, 60, 230))
    steps = int(rng.choice([1_000, 3_000], p=[0.7, 0.3]))
    return _run(eats, size, steps, rng, varied_parameters(rng, rng.choice([0, 0.5])))


def separate_runs(count: int, rng: Generator) -> World:
    """Each species from its own run of one model. The runs can keep in step for several cycles."""
    eats, size = _web(count, rng), round(log_uniform(rng, 50, 170))
    parameters = varied_parameters(rng, rng.choice([0, 0.5]))
    runs = [_run(eats, size, 1_000, rng, parameters) for _ in range(count)]
    return side_by_side([run.among(np.array([species])) for species, run in enumerate(runs)])


def grazers(count: int, rng: Generator) -> World:
    """Plants and their herbivores alone. A herbivore trails its plant as a follower would."""
    eats = np.zeros((count, count), dtype=bool)
    plants = count // 2
    eats[range(plants, count), np.arange(count - plants) % plants] = True
    size, steps = round(log_uniform(rng, 80, 230)), int(rng.choice([4_000, 10_000]))
    return _run(eats, size, steps, rng, varied_parameters(rng, 0.7))


def varied_parameters(rng: Generator, variety: float = 1) -> dict[str, Any]:
    """``variety`` scales each parameter's chance of leaving its default."""
    parameters: dict[str, Any] = {
        name: log_uniform(rng, low, high)
        for name, (chance, low, high) in VARIED.items()
        if rng.random() < chance * variety
    }
    parameters["handling_time"] = int(rng.integers(1, 5)) * (rng.random() < 0.12 * variety)
    return parameters


def _web(count: int, rng: Generator) -> Mask:
    if count not in BUILT_IN or rng.random() < 0.5:
        return random_web(count, rng)
    eats = np.zeros((count, count), dtype=bool)
    eats[tuple(np.transpose(BUILT_IN[count]))] = True
    return eats


def _run(eats: Mask, size: int, steps: int, rng: Generator, parameters: dict[str, Any]) -> World:
    return played(food_web(eats), steps, rng, parameters | {"size": size})


def food_web(eats: Mask, mutualists: Sequence[int] | Rows = ()) -> FoodWeb:
    """The web in which the row's species eats the column's."""
    names = np.array([f"s{index}" for index in range(len(eats))])
    diets = {
        str(name): names[row].tolist() for name, row in zip(names, eats, strict=True) if row.any()
    }
    return FoodWeb(diets, species=names.tolist(), mutualists=names[list(mutualists)].tolist())


def played(web: FoodWeb, steps: int, rng: Generator, settings: dict[str, Any]) -> World:
    """One run. Its drivers and interventions are left for the method to cope with."""
    run = simulate(web, steps, seed=rng, count_bites=True, **settings)
    counts = np.array(
        [run[[name + kind for name in web.species]] for kind in ("", ".births", ".deaths")], float
    )
    eats = np.zeros((len(web.species),) * 2, dtype=bool)
    meals = np.zeros((2, 1 + steps // BLOCK, *eats.shape), dtype=np.float32)
    for food, eater in web.links:
        row, column = web.species.index(eater), web.species.index(food)
        eats[row, column], kills = True, run[f"{food}.eaten_by.{eater}"]
        both = np.column_stack([kills, run.get(f"{food}.bitten_by.{eater}", kills)])
        meals[:, :, row, column] = by_block(both).T
    return World(counts[:1], eats, events=counts[1:, None], meals=meals)
