"""Whether small experiments can be believed: ``intervals coverage|chance [EXPERIMENTS]``.

``coverage`` says how often their intervals hold the ratio of a large one, and how often a real
effect is clear. ``chance`` says how often adding one plant, which changes nothing that lasts, has a
clear effect. They make the runs and the table of `experiment`, without its files and its GLV.
"""

import sys
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.yardstick import report
from ibm import FoodWeb
from scenarios import Scenario, load_scenario
from scenarios.ensembles.design import SweepDesign
from scenarios.ensembles.running import simulate_pair
from scenarios.experiments.effects import effects_table
from scenarios.experiments.result import REPLICATES

CASES: dict[str, dict[str, Any]] = {
    "keystone": {"remove": "predator"},
    "food-chain": {"harvest": {"herbivore": 0.008}},
}
SMALL_WORLD = {"size": 40, "steps": 1000, "immigration_rate": 1e-3}
START = 500
LARGE = 2000  # replicates that give the true ratio
FEW = 4  # replicates, for comparison


def layered_world(species: int, seed: int) -> Scenario:
    """Three levels of equal size, in which each animal has up to three foods."""
    rng = np.random.default_rng(seed)
    kinds = ("plant", "herbivore", "predator")
    levels = [[f"{kind}{number}" for number in range(species // 3)] for kind in kinds]
    diets = {
        name: rng.permutation(foods)[:3].tolist()
        for foods, eaters in (levels[:2], levels[1:])
        for name in eaters
    }
    web = FoodWeb(diets, species=[name for level in levels for name in level])
    scenario = Scenario(name=f"web {seed}", species=web.species, web=web, seed=seed)
    return scenario.changed(**SMALL_WORLD)


def effects(scenario: Scenario, action: dict[str, Any], *sizes: int) -> Iterator[pd.DataFrame]:
    """The effects that an experiment finds with each of these numbers of replicates."""
    scenario, species = scenario.changed(interventions=[{"at": START, **action}]), scenario.species
    means = np.array(
        [
            [arm.stream[list(species)][START + 1 :].mean() for arm in simulate_pair(seeded)]
            for run in SweepDesign(scenario, None, max(sizes)).runs
            for seeded in [scenario.changed(seed=run.seed)]
        ]
    )
    for size in sizes:
        table = effects_table(species, means[:size, 0], means[:size, 1], scenario.interventions)
        yield table.assign(replicates=size, seed=scenario.seed)


def coverage(experiments: int = 300) -> None:
    """Each small experiment has a seed of its own."""
    for name, action in CASES.items():
        scenario = load_scenario(name).changed(**SMALL_WORLD)
        (truth,) = effects(scenario.changed(seed=0), action, LARGE)
        small = pd.concat(
            table
            for seed in range(1, experiments + 1)
            for table in effects(scenario.changed(seed=seed), action, REPLICATES, FEW)
        )
        print(f"{name}, {action}: {experiments} experiments against one of {LARGE} replicates")
        for true in truth.query("ratio > 0").itertuples():
            own = small[small["species"] == true.species]
            own = own.assign(held=(own["lower"] <= true.ratio) & (own["upper"] >= true.ratio))
            shares = own.groupby("replicates")[["held", "clear"]].mean()
            (held, clear), (held_by_few, clear_by_few) = shares.loc[[REPLICATES, FEW]].to_numpy()
            label = f"  {true.species}, ratio {true.ratio:.3g}"
            report(label, f"held by {held:.1%}", "88 to 99%", 0.88 <= held <= 0.99)
            print(f"    clear in {clear:.0%}; with {FEW}, held by {held_by_few:.0%}", end=" ")
            print(f"and clear in {clear_by_few:.0%}")


def chance(experiments: int = 100) -> None:
    """Each experiment has a web of its own. A real intervention shows that effects can be found."""
    for species in (3, 30):
        worlds, idle = zip(*islice(_with_one_more_plant(species), experiments), strict=True)
        print(f"{species} species, {experiments} experiments: the share with a clear effect")
        nothing = _with_any([table for tables in idle for table in tables])
        share = nothing.loc[REPLICATES, "clear"]
        report("  one plant added", f"{share:.0%}", "at most 8%", share <= 0.08)
        print(nothing.to_string())
        predators = [f"predator{number}" for number in range(max(species // 6, 1))]
        real = [
            table[~table["species"].isin(predators)]
            for world in worlds
            for table in effects(world, {"remove": predators}, REPLICATES, FEW)
        ]
        print(f"  {len(predators)} of the predators removed, on the other species")
        print(_with_any(real).to_string(), flush=True)


def _with_one_more_plant(species: int) -> Iterator[tuple[Scenario, list[pd.DataFrame]]]:
    """Worlds that have room for it. It is the commonest: for a rare one, the effect is real."""
    for seed in count(1):
        world = layered_world(species, seed)
        plant = world.simulate().filter(regex=r"^plant\d+$")[START:].mean().idxmax()
        try:
            yield world, list(effects(world, {"add": {plant: 1}}, REPLICATES, FEW))
        except ValueError as error:
            print(f"  web {seed} is passed over: {error}")


def _with_any(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """By replicates, the share of experiments with a clear effect, and with an interval off 1."""
    rows = pd.concat(tables, ignore_index=True).eval("any_interval = lower > 1 or upper < 1")
    found = rows.groupby(["replicates", "seed"])[["clear", "any_interval"]].any()
    return found.groupby("replicates").mean()


if __name__ == "__main__":
    {"coverage": coverage, "chance": chance}[sys.argv[1]](*map(int, sys.argv[2:]))
