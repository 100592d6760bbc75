"""Whole communities in this package's own model, with loops, mutualists, maps and traits."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter

from ibm import FoodWeb, Habitat, niche_web
from training.worlds.lattice import food_web, played, varied_parameters
from training.worlds.webs import large_web
from training.worlds.world import World, log_uniform, sometimes


def wholes(count: int, rng: Generator) -> World:
    """A run of 1,500 to 5,500 steps. In most, immigration keeps many rare species in the world."""
    web = _web(count, rng)
    steps, size = int(rng.uniform(1_500, 5_500)), round(log_uniform(rng, 120, 240))
    settings = varied_parameters(rng, 0.6) | {"immigrants_feed": bool(rng.random() < 0.5)}
    if rng.random() < 0.6:
        settings["immigration_rate"] = log_uniform(rng, 1e-3, 1.2e-2)
        settings["reproduction_rate"] = log_uniform(rng, 0.005, 0.06)
        settings["herb_fraction"] = rng.uniform(0.5, 1)
        settings.pop("omnivore_efficiency", None)
    else:
        settings["immigration_rate"] = log_uniform(rng, 5e-5, 1.5e-3)
        if rng.random() < 0.5:
            settings.pop("omnivore_efficiency", None)
    if rng.random() < 0.08:  # Grazing then seldom kills.
        settings["herb_fraction"] = rng.uniform(0.05, 0.4)
    if rng.random() < 0.35:
        settings["traits"] = _traits(web, rng)
    if rng.random() < 0.2:
        land = gaussian_filter(rng.normal(size=(size, size)), log_uniform(rng, 1, 20))
        settings["habitat"] = Habitat(land > np.quantile(land, rng.uniform(0.05, 0.5)))
    else:
        settings["size"] = size
    if rng.random() < 0.1:
        pattern = str(rng.choice(["random", "contiguous", "patchy"]))
        loss = {"at": int(rng.integers(steps)), "destroy": rng.uniform(0.1, 0.7)}
        settings["interventions"] = [loss | {"pattern": pattern}]
    if rng.random() < 0.12:
        parameter = str(rng.choice(["reproduction_rate", "living_cost", "immigration_rate"]))
        if parameter == "reproduction_rate" and web.dispersed == web.plants:
            parameter = "living_cost"
        driver = {"period": int(log_uniform(rng, 50, 800)), "amplitude": rng.uniform(0.1, 0.6)}
        settings["drivers"] = {"season": driver | {"parameter": parameter}}
    return played(web, steps, rng, settings)


def _web(count: int, rng: Generator) -> FoodWeb:
    mutualism = rng.random() * (rng.random() < 0.35)
    while rng.random() < 0.5:
        least = rng.uniform(0.05, 0.26, 2)
        try:
            return niche_web(
                count,
                min(log_uniform(rng, 2.2, 7) / count, 0.2),
                mutualism,
                seed=int(rng.integers(2**63)),
                min_plants=least[0],
                min_primary_consumers=least[1] * (rng.random() < 0.7),
            )
        except ValueError:  # No web meets these shares.
            continue
    eats = large_web(count, rng)
    grazers = eats.any(axis=1) & ~(eats @ eats.any(axis=1))
    return food_web(eats, np.flatnonzero(grazers & (rng.random(count) < mutualism)))


def _traits(web: FoodWeb, rng: Generator) -> dict[str, dict[str, Any]]:
    spread = sometimes(rng, 0.8, 0.2, 1)
    traits: dict[str, dict[str, Any]] = {}
    for name, foods in web.diets.items():
        traits[name] = {
            "living_cost": 0.01 * rng.lognormal(0, 0.4 * rng.random()),
            "mating_cost": 0.2 * rng.lognormal(0, 0.2 * rng.random()),
        }
        if prey := [food for food in foods if food in web.diets]:
            chances = np.minimum(0.35 * rng.lognormal(0, spread, len(prey)), 1).tolist()
            traits[name]["capture_probability"] = dict(zip(prey, chances, strict=True))
    return traits
