"""Agents that wander a pasture, live on stored energy and split it with their young.

This is the family of Wilensky's Wolf Sheep Predation, with its rules and rates drawn at random.
A meal reaches births only through the energy store, so a consumer's gain comes late.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from inference.stream import Array
from odes.jit import jit
from training.worlds.webs import random_web
from training.worlds.world import BLOCK, Mask, World, log_uniform, sometimes

ANIMALS_PER_CELL = 4
# A run that loses a species sooner than this is never kept.
SHORTEST = 120


class Rules(NamedTuple):
    """One world's rules. Arrays have an entry for each species.

    Attributes:
        eats: Whether the row eats the column.
        side: Cells along each side of the torus.
        reach: How far an animal moves in a step.
        looks: How many cells it weighs up, for food and for enemies, before it moves.
        regrowth: The steps that a grazed patch takes to come back.
        timing: Whether that time is fixed (0), random (1), or needs a grown neighbour (2).
        meal: The energy in a meal. A step costs 1.
        capture: The chance that prey in the same cell is caught.
        breeding: The chance of breeding in a step.
        threshold: The meals that must be in store for breeding.
        stomach: The most meals that can be in store.
        mortality: The chance of dying in a step from other causes.
        founders: Animals for each cell at the start.
    """

    eats: Mask
    side: int
    reach: int
    looks: int
    regrowth: Array
    timing: int
    meal: Array
    capture: float
    breeding: Array
    threshold: float
    stomach: float
    mortality: float
    founders: Array


def foragers(count: int, rng: Generator) -> World:
    """One to five runs. Most keep every species to the end; in others one dies out."""
    steps = int(rng.choice([400, 700, 1200, 2000], p=[0.2, 0.35, 0.35, 0.1]))
    eats, attempts = random_web(count, rng), 0
    while True:
        # Keeping the web for a while stops the easiest webs from crowding out the rest.
        attempts += 1
        eats = eats if attempts % 25 else random_web(count, rng)
        rules = _random_rules(eats, rng)
        run, meals, lasted = _run(rules, steps, rng.integers(1, 2**63))
        if lasted == steps or (lasted >= SHORTEST and rng.random() < 0.06):
            break
    others = int(rng.integers(1, 5)) * (rng.random() < 0.15)
    runs = [(run, meals), *(_run(rules, steps, rng.integers(1, 2**63))[:2] for _ in range(others))]
    times = min(steps, lasted + SHORTEST // 2)
    counts = np.stack([run for run, _ in runs], axis=1)[:, :, :times]
    meals = np.sum([meals for _, meals in runs], axis=0)[: -(-times // BLOCK)]
    # As a rule, such a model has its pasture as a mere quantity.
    counts[1:, :, :, ~eats.any(axis=1)] *= 1 if rules.side % 3 == 0 else np.nan
    return World(counts[0], eats, events=counts[1:], meals=np.array([meals, meals]))


def _random_rules(eats: Mask, rng: Generator) -> Rules:
    count = len(eats)
    animal = eats.any(axis=1)
    hunter = (eats & animal).any(axis=1)

    def each(grazers: float, hunters: float) -> Array:
        return np.where(hunter, hunters, grazers) * rng.lognormal(0, 0.12, count)

    breeding = log_uniform(rng, 0.025, 0.5)
    return Rules(
        eats=eats,
        side=int(log_uniform(rng, 22, 75)),
        reach=int(rng.choice([1, 1, 1, 2, 20])),
        looks=int(rng.choice([1, 1, 2, 4, 6])),
        regrowth=log_uniform(rng, 5, 45) * rng.lognormal(0, 0.2, count),
        timing=int(rng.choice(3, p=[0.55, 0.3, 0.15])),
        meal=each(log_uniform(rng, 2.5, 12) * (~animal).sum() ** 0.5, log_uniform(rng, 4, 40)),
        capture=sometimes(rng, 0.3, 0.15, 1) or 1.0,
        breeding=each(breeding, breeding * log_uniform(rng, 0.15, 1.4)),
        threshold=sometimes(rng, 0.3, 0.5, 3),
        stomach=sometimes(rng, 0.25, 3, 8) or np.inf,
        mortality=sometimes(rng, 0.25, 0.002, 0.03),
        founders=each(log_uniform(rng, 0.05, 0.3), log_uniform(rng, 0.01, 0.06)) * animal,
    )


@jit
def _run(rules: Rules, steps: int, seed: int) -> tuple[Array, np.ndarray, int]:
    """The abundances, births and deaths; the meals by block; and the steps before an extinction."""
    state = np.array([seed], dtype=np.uint64)
    count, side, cells = len(rules.eats), rules.side, rules.side**2
    plants = np.flatnonzero(rules.eats.sum(axis=1) == 0)
    here = np.zeros((cells, count), dtype=np.int32)
    # A prey that is caught leaves the tallies at once, and the list at its own next turn.
    caught = np.zeros((cells, count), dtype=np.int32)
    total = np.zeros(count)
    crop, due = np.empty(cells, dtype=np.int64), np.zeros(cells, dtype=np.int64)
    for cell in range(cells):
        crop[cell] = plants[int(_uniform(state) * len(plants))]
        due[cell] = int((2 * _uniform(state) - 1) * rules.regrowth[crop[cell]])
    room = ANIMALS_PER_CELL * cells
    kind, place, energy = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    alive = 0
    for species in range(count):
        for _ in range(int(rules.founders[species] * cells)):
            kind[alive], place[alive] = species, int(_uniform(state) * cells)
            energy[alive] = 2 * rules.meal[species] * _uniform(state)
            here[place[alive], species] += 1
            total[species] += 1
            alive += 1

    rows, born, lasted = np.zeros((3, steps, count)), np.zeros(count), steps
    meals = np.zeros((-(-steps // BLOCK), count, count), dtype=np.float32)
    for step in range(steps):
        for cell in range(cells):
            if here[cell, crop[cell]] or step < due[cell]:
                continue
            source = _near(cell, side, 1, state) if rules.timing == 2 and step else -1
            if source < 0 or here[source, crop[source]] or _uniform(state) < 0.01:
                here[cell, crop[cell]] = 1
                total[crop[cell]] += 1
                born[crop[cell]] += 1
        rows[0, step], rows[1, step] = total, born
        rows[2, step] = born - total + (rows[0, step - 1] if step else total - born)
        born[:] = 0
        if lasted == steps and total.min() == 0:
            lasted = step
        if step >= lasted + SHORTEST // 2 or lasted < SHORTEST:
            break
        for agent in range(alive - 1, -1, -1):
            species, cell = kind[agent], place[agent]
            dies = caught[cell, species] > 0
            if dies:
                caught[cell, species] -= 1
            else:
                here[cell, species] -= 1
                cell = place[agent] = _best_move(rules, here, species, cell, state)
                energy[agent] -= 1
                for food in range(count):
                    if not (rules.eats[species, food] and here[cell, food]):
                        continue
                    if food == crop[cell]:
                        wait = 1.0 if rules.timing == 0 else -np.log(1 - _uniform(state))
                        due[cell] = (
                            step + 1 + int(wait * rules.regrowth[food] / max(1, rules.timing))
                        )
                    elif _uniform(state) < rules.capture:
                        caught[cell, food] += 1
                    else:
                        continue
                    here[cell, food] -= 1
                    total[food] -= 1
                    meals[step // BLOCK, species, food] += 1
                    meal = rules.meal[species]
                    energy[agent] = min(energy[agent] + meal, rules.stomach * meal)
                    break
                dies = energy[agent] < 0 or _uniform(state) < rules.mortality
                total[species] -= dies
                here[cell, species] += not dies
            if dies:
                alive -= 1
                kind[agent], place[agent], energy[agent] = kind[alive], place[alive], energy[alive]
            elif (
                alive < room
                and energy[agent] >= rules.threshold * rules.meal[species]
                and _uniform(state) < rules.breeding[species]
            ):
                energy[agent] /= 2
                kind[alive], place[alive], energy[alive] = species, cell, energy[agent]
                here[cell, species] += 1
                total[species] += 1
                born[species] += 1
                alive += 1
    return rows, meals, lasted


@jit
def _best_move(rules: Rules, here: np.ndarray, species: int, cell: int, state: np.ndarray) -> int:
    best, best_worth = cell, -np.inf
    for _ in range(rules.looks):
        target, worth = _near(cell, rules.side, rules.reach, state), 0
        for other in range(len(rules.eats) if rules.looks > 1 else 0):
            if here[target, other]:
                worth += rules.eats[species, other] - 2 * rules.eats[other, species]
        if worth > best_worth:
            best, best_worth = target, worth
    return best


@jit
def _near(cell: int, side: int, reach: int, state: np.ndarray) -> int:
    row = cell // side + int(_uniform(state) * (2 * reach + 1)) - reach
    column = cell % side + int(_uniform(state) * (2 * reach + 1)) - reach
    return row % side * side + column % side


@jit
def _uniform(state: np.ndarray) -> float:
    """Knuth's linear congruential generator, which is several times cheaper than NumPy's."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (state[0] >> np.uint64(11)) * 2.0**-53
