"""Simulated cases. Only `random_survey` draws on the generator that training uses."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.discovery.cases import Case, disguised
from benchmarks.discovery.textbook import log_uniform
from benchmarks.discovery.webs import Diets, links_of, random_diets, species_of
from ibm import FoodWeb, simulate
from odes import GLV
from odes.demographic import run_with_demographic_noise
from scenarios.scripts.wolf_sheep import runner, wolf_sheep
from training.worlds.kinds import random_world
from training.worlds.surveys import Survey

STEPS, DISCARDED = 10_000, 2_000
TRIAL_STEPS = 1_200
# A species that only immigration keeps in the world averages fewer individuals than this.
PERSISTING = 300
LEVELS = {"plant": 3000, "herbivore": 1000, "predator": 400}


def individual_based(diets: Diets, seed: int, cache: Path | None, **parameters: Any) -> Case:
    """The last 8,000 steps of a run."""
    table = _run(diets, STEPS, seed, cache, parameters)
    return disguised(table[table["time"] > DISCARDED], species_of(diets), links_of(diets), seed)


def other_web(seed: int, cache: Path | None) -> Case:
    """A run of a random web of 4 to 10 species, drawn again until every species persists."""
    rng = np.random.default_rng(seed)
    while True:
        diets = random_diets(4 + seed % 7, rng)
        trial = _run(diets, TRIAL_STEPS, seed, cache, {})[species_of(diets)]
        if trial.iloc[TRIAL_STEPS // 2 :].mean().min() >= PERSISTING:
            case = individual_based(diets, seed, cache)
            if case.stream.abundances.mean(axis=0).min() >= PERSISTING:
                return case


def off_defaults(diets: Diets, seed: int, cache: Path | None) -> Case:
    """A run at a size from 100 to 250, with a smaller bite, another chance of capture, or both."""
    rng = np.random.default_rng([seed, len(diets)])
    bite = {"herb_fraction": round(rng.uniform(0.6, 0.9), 2)}
    capture = {"capture_probability": round(rng.uniform(0.25, 0.6), 2)}
    changes = ({}, bite, capture, bite | capture)[seed % 4]
    return individual_based(diets, seed, cache, size=round(log_uniform(rng, 100, 250)), **changes)


def random_survey(kind: str, seed: int, rows: int, species: int) -> Case:
    """One series from a fresh world of a kind in training, with 1 to 40% counting error.

    Its drivers are recorded, but no method is told of a season.
    """
    rng = np.random.default_rng([seed, rows])
    worlds = (random_world(kind, (seed, rows, attempt), species) for attempt in range(1000))
    world = next(world for world in worlds if world.abundances.shape[1] >= rows)
    return Case(Survey(rows, 1, log_uniform(rng, 0.01, 0.4)).of(world.stream, rng), world.links)


def well_mixed(seed: int, *, rows: int = 2_000) -> Case:
    """Samples of a random stable GLV web with demographic noise. Its plants compete."""
    rng = np.random.default_rng(seed)
    while True:
        diets = random_diets(4 + seed % 7, rng)
        glv, equilibrium = _random_glv(diets, rng)
        if glv.is_stable():
            plants = [name for name in glv.species if name not in diets]
            table = run_with_demographic_noise(
                glv, equilibrium, rows - 1, producers=plants, seed=seed, interval=0.25
            )
            return disguised(table, glv.species, links_of(diets), seed)


def wolves_and_sheep(seed: int, cache: Path | None) -> Case:
    """600 steps of Mesa's WolfSheep."""

    def run() -> pd.DataFrame:
        model = wolf_sheep(size=50, seed=seed)
        runner(model).run_for(600)
        table = model.datacollector.get_model_vars_dataframe()
        return table.assign(time=range(len(table)))

    diets = {"Sheep": ["Grass"], "Wolves": ["Sheep"]}
    table = _cached(run, f"WolfSheep {seed}", cache)
    return disguised(table, species_of(diets), links_of(diets), seed)


def _random_glv(diets: Diets, rng: np.random.Generator) -> tuple[GLV, np.ndarray]:
    species = species_of(diets)
    levels = np.array([LEVELS[name.split("_")[0]] for name in species])
    equilibrium = (levels * rng.lognormal(0, 0.4, len(species))).round()
    is_plant = np.array([name not in diets for name in species])
    effects = -rng.uniform(0, 0.2, (len(species),) * 2) * np.outer(is_plant, is_plant)
    np.fill_diagonal(effects, -rng.uniform(0.2, 0.8, len(species)) * np.where(is_plant, 1, 0.15))
    for resource, consumer in sorted(links_of(diets)):
        eaten, eats = species.index(resource), species.index(consumer)
        effects[eats, eaten], effects[eaten, eats] = rng.uniform(0.2, 0.8, 2) * (1, -1)
    return GLV(tuple(species), -effects.sum(axis=1), effects / equilibrium), equilibrium


def _run(
    diets: Diets, steps: int, seed: int, cache: Path | None, parameters: dict[str, Any]
) -> pd.DataFrame:
    def run() -> pd.DataFrame:
        table = simulate(FoodWeb(diets), steps, seed=seed, **parameters)
        return table[["time", *species_of(diets)]]

    return _cached(run, repr((diets, steps, seed, parameters)), cache)


def _cached(run: Callable[[], pd.DataFrame], key: str, cache: Path | None) -> pd.DataFrame:
    if cache is None:
        return run()
    path = cache / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.csv"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        run().to_csv(partial := path.with_suffix(".partial"), index=False)
        partial.replace(path)
    return pd.read_csv(path)
