"""What traits, harvests and an experiment cost: ``speed engine [STEPS]`` or ``speed experiment``.

All times are CPU seconds.
"""

import sys
from typing import Any

import numpy as np

from benchmarks.commands import beside, demo_seconds
from benchmarks.release import released, source
from benchmarks.yardstick import FOOD_CHAIN, report
from ibm import Parameters
from ibm.parameters import possible_traits

RELEASE = "58877c1"  # the last without traits
STEPS = 10_000
TURN = 40  # steps
REPEATS = 5  # every fifth turn counts towards one
NOISE = 1.02  # between two medians of the same code


def every_trait() -> dict[str, dict[str, float]]:
    """A different value of every trait for each species, near enough to keep the community."""
    usual = Parameters()
    return {
        name: {
            trait: place if trait == "handling_time" else getattr(usual, trait) * (1 - place / 50)
            for trait in possible_traits(FOOD_CHAIN, name)
        }
        for place, name in enumerate(FOOD_CHAIN.species, 1)
    }


def take_turn(case: str, arguments: dict[str, Any]) -> tuple[float, int]:
    """Seconds and updates of individuals for some more steps of a 200 × 200 food chain.

    The model is kept in the package, which is all that lasts between calls to the release.
    """
    import time

    import ibm

    web = ibm.FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})
    models = vars(ibm).setdefault("benchmarked", {})
    if case not in models:
        ibm.simulate(web, 1, seed=1, size=4)  # Loads or compiles the engine.
        models[case] = ibm.FoodWebModel(web, rng=1, **arguments)
    start = time.process_time()
    models[case].advance(TURN)
    seconds, rows = time.process_time() - start, models[case].datacollector.model_vars
    return seconds, sum(sum(rows[name][-TURN:]) for name in web.species)


def bytes_for_each_cell(arguments: dict[str, Any]) -> tuple[float, float]:
    """What each further cell adds to a running world, and to the peak."""
    import gc
    import tracemalloc

    import ibm

    web, used = ibm.FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]}), []
    for size in (500, 1500):
        gc.collect()
        tracemalloc.start()
        model = ibm.FoodWebModel(web, rng=1, size=size, **arguments)
        model.advance(2)
        used.append(tracemalloc.get_traced_memory())
        tracemalloc.stop()
    state, peak = ((large - small) / (1500**2 - 500**2) for small, large in zip(*used, strict=True))
    return state, peak


def engine(steps: int = STEPS) -> None:
    """The runs take short turns, so that a change in the machine's speed hits all alike."""
    harvests = {"herbivore": 0.002}, dict.fromkeys(FOOD_CHAIN.species, 0.0005)
    traits = every_trait()
    quick = {name: own | {"handling_time": 0} for name, own in traits.items() if name != "plant"}
    # A handling time costs time in the release too, and leaves more animals among the individuals.
    releases: dict[str, dict[str, Any]] = {"release": {}, "handling": {"handling_time": 2}}
    cases: dict[str, tuple[dict[str, Any], str, float]] = {
        "no traits": ({}, "release", NOISE),
        "every trait different": ({"traits": traits}, "release", 1.25),
        "  over the release with a handling time": ({"traits": traits}, "handling", 1.25),
        "  with no handling time": ({"traits": traits | quick}, "release", 1.25),
        "one harvested": ({"interventions": [{"at": 0, "harvest": harvests[0]}]}, "release", 1.5),
        "all harvested": ({"interventions": [{"at": 0, "harvest": harvests[1]}]}, "release", 1.5),
    }
    turns: dict[str, list[tuple[float, int]]] = {name: [] for name in (*releases, *cases)}
    with released(RELEASE) as call:
        for _ in range(steps // TURN // REPEATS * REPEATS):
            for name, arguments in releases.items():
                turns[name].append(call(take_turn, name, arguments))
            for name, (arguments, _, _) in cases.items():
                turns[name].append(take_turn(name, arguments))
        memory_before = call(bytes_for_each_cell, {})
    totals = {name: np.reshape(own, (-1, REPEATS, 2)).sum(axis=0) for name, own in turns.items()}
    each = {name: own[:, 0] / own[:, 1] for name, own in totals.items()}
    print(f"Time for each individual over the release's, in {REPEATS} shares of {steps:,} steps:")
    for name, (_, rival, most) in cases.items():
        ratios = each[name] / each[rival]
        figure = f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
        report(f"  {name}", figure, f"at most {most}", np.median(ratios) <= most)
    memory = bytes_for_each_cell(cases["every trait different"][0] | cases["all harvested"][0])
    for name, now, then in zip(("running", "at the peak"), memory, memory_before, strict=True):
        report(f"Bytes for each cell, {name}", f"{now:.1f}", f"{then:.1f}", now < then + 0.05)


def experiment() -> None:
    """The default experiment, in one process, against the last release's and the demo."""
    demo = demo_seconds()
    command = ("experiment", "food-chain", "--remove", "predator", "--jobs", "1")
    own, before = beside(*command, source=source())
    print(f"The release, with its own number of replicates: {before:.1f} s")
    figure = f"{own:.1f} s, and the demo {demo:.1f} s: {own / demo:.2f} times"
    report("experiment food-chain --remove predator", figure, "at most 3 times", own <= 3 * demo)


if __name__ == "__main__":
    if sys.argv[1:2] == ["experiment"]:
        experiment()
    else:
        engine(*map(int, sys.argv[2:]))
