"""Inference on webs whose species all differ: ``traits links|signs [WEBS]``.

``links`` scores `discover` and `compare`. ``signs`` says how often a fitted GLV has the direction
of an experiment's clear effects right. Neither sees a web in which a species is nearly absent.
"""

import sys
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np
import pandas as pd

from ibm import FoodWeb, Parameters
from ibm.parameters import CAPTURE, possible_traits, prey_of
from inference import Stream, compare, discover
from scenarios import Scenario, experiment
from scenarios.experiments.result import predicted_direction

SIZE, STEPS, TRANSIENT = 100, 6000, 1000
FEWEST = 50  # individuals of each species, on average
WEAK = 0.1  # a link that gives its consumer less than this share of its kills
# How far a trait may be from its default, as a factor either way. The others stay within a quarter.
WIDE_TRAITS = {"living_cost": 2, "immigration_rate": 2, "reproduction_rate": 2, "synthesis": 2}


def random_scenario(seed: int) -> Scenario:
    """Three to six species on three levels. Chances of capture run from 0.02 to 0.6."""
    rng = np.random.default_rng(seed)
    levels = [
        [f"{kind}{number}" for number in range(rng.integers(1, 3))]
        for kind in ("plant", "herbivore", "predator")
    ]
    diets = {
        name: [food for food in foods if rng.random() < 0.7] or [foods[rng.integers(len(foods))]]
        for foods, eaters in ((levels[0], levels[1]), (levels[1], levels[2]))
        for name in eaters
    }
    web = FoodWeb(diets, species=[name for level in levels for name in level])
    usual = Parameters(size=SIZE, immigration_rate=3e-4)
    traits: dict[str, dict[str, Any]] = {name: {} for name in web.species}
    for name, own in traits.items():
        for trait in possible_traits(web, name):
            value = getattr(usual, trait) * WIDE_TRAITS.get(trait, 1.25) ** rng.uniform(-1, 1)
            own[trait] = value if trait.endswith("_energy") else min(value, 1)
        if name in web.predators:
            own[CAPTURE] = {prey: 0.6 * 30 ** -rng.random() for prey in prey_of(web, name)}
    return Scenario(
        name=f"web {seed}",
        species=web.species,
        web=web,
        steps=STEPS,
        seed=seed,
        parameters=usual,
        traits=traits,
        discard=TRANSIENT,
    )


def lasting_webs() -> Iterator[tuple[Scenario, pd.DataFrame]]:
    """The scenarios in which every species lasts, each with its run after the transient."""
    for seed in count(1):
        scenario = random_scenario(seed)
        run = scenario.simulate()[TRANSIENT:]
        if run[list(scenario.species)].mean().min() >= FEWEST:
            yield scenario, run


def links(webs: int = 100) -> None:
    """Precision and recall, with the weak links apart."""
    rows = []
    for scenario, run in islice(lasting_webs(), webs):
        kills = run.filter(like=".eaten_by.").sum()
        kills.index = pd.MultiIndex.from_tuples(
            tuple(each.split(".eaten_by.")) for each in kills.index
        )
        true, weak = (
            set(kills.index),
            set(kills.index[kills < WEAK * kills.groupby(level=1).transform("sum")]),
        )
        stream = Stream(run)
        found = {
            name: {(pair.resource, pair.consumer) for pair in discover(stream, events=events).links}
            for name, events in (("discover", False), ("discover --events", True))
        }
        found["compare"] = set(compare(stream, seed=scenario.seed).best_links)
        rows += [
            {
                "method": name,
                "called": len(called),
                "right": len(called & true),
                "links": len(true),
                "weak found": len(called & weak),
                "weak links": len(weak),
                "exact webs": called == true,
            }
            for name, called in found.items()
        ]
    totals = pd.DataFrame(rows).groupby("method", sort=False).sum()
    totals["precision"] = totals["right"] / totals["called"]
    totals["recall"] = totals["right"] / totals["links"]
    print(f"{webs} webs\n{totals.round(2).to_string()}")


def signs(webs: int = 100) -> None:
    """Remove a predator, or harvest a herbivore at 15% of its death rate, in turn.

    Sizes are scored as logarithms of the ratios, since ratios near 1 are all near each other. Each
    score stands beside that of predicting no effect.
    """
    effects = []
    for number, (scenario, run) in enumerate(islice(lasting_webs(), webs)):
        harvest = 0.15 * run["herbivore0.deaths"].sum() / run["herbivore0"].sum()
        kinds: list[dict[str, Any]] = [
            {"remove": "predator0"},
            {"harvest": {"herbivore0": harvest}},
        ]
        result = experiment(scenario, at=4000, jobs=1, **kinds[number % 2])
        effects.append(result.effects.assign(kind=next(iter(kinds[number % 2]))))
    clear = pd.concat(effects, ignore_index=True).query("clear and ratio > 0")
    for kind, own in clear.groupby("kind"):
        made = own.dropna(subset="predicted")
        direction, true = predicted_direction(made), np.log(made["ratio"])
        print(
            f"{kind}: {len(own)} clear effects, {len(made)} with a prediction; direction right in "
            f"{(direction > 0).sum()}, wrong in {(direction < 0).sum()}, and no effect predicted "
            f"in {(direction == 0).sum()}"
        )
        with np.errstate(divide="ignore"):
            rivals = {"the GLV": np.log(made["predicted"]), "no effect": 0 * true}
        for name, predicted in rivals.items():
            near, error = (predicted / true).between(0.5, 2).sum(), (predicted - true).abs()
            print(
                f"  {name}: log effect within a factor of 2 in {near}; median error "
                f"{error.median():.3f}; nearer than no effect in {(error < true.abs()).sum()}"
            )


if __name__ == "__main__":
    {"links": links, "signs": signs}[sys.argv[1]](*map(int, sys.argv[2:]))
