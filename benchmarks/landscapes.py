"""What maps, drivers and 60 species cost, beside the plain food chain and the release."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numpy as np

from benchmarks.release import released
from benchmarks.yardstick import FOOD_CHAIN, report
from ibm import FoodWeb, FoodWebModel, Habitat, niche_web, simulate
from scenarios.studies.habitat_runs import PUBLISHED

ROUNDS = 9
DRIVEN = ("reproduction_rate", "living_cost", "capture_probability", "immigration_rate")
COSTLY = ("mating_threshold", "max_energy")  # More animals are fertile, or no plant can rest.


def chain_in_release(steps: int) -> float:
    """Nanoseconds for an individual's step in the food chain. It also runs against the release."""
    from ibm import FoodWeb, simulate

    web = FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})
    simulate(web, 1, seed=1, size=4)
    start = time.process_time()
    stream = simulate(web, steps, seed=1)
    return float(1e9 * (time.process_time() - start) / stream[list(web.species)][:-1].values.sum())


def nanoseconds(web: FoodWeb, steps: int, **arguments: Any) -> float:
    """The same for any run, with its set-up and its stream."""
    start = time.process_time()
    stream = simulate(web, steps, seed=1, **arguments)
    return float(1e9 * (time.process_time() - start) / stream[list(web.species)][:-1].values.sum())


def ratio(ours: Callable[[], float], other: Callable[[], float], rounds: int = ROUNDS) -> float:
    """They take turns, so that a change in the machine's speed hits both alike."""
    return median(ours() / other() for _ in range(rounds))


def bytes_for_a_map(side: int) -> float:
    """The most memory that building and stepping a world takes with a map, over that without."""
    grid, peaks = np.ones((side, side), dtype=np.uint8), []
    for world in (lambda: {"size": side}, lambda: {"habitat": Habitat(grid)}):
        tracemalloc.start()
        FoodWebModel(FOOD_CHAIN, rng=1, **world()).step()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return (peaks[1] - peaks[0]) / side**2


def seconds(web: FoodWeb, steps: int, **arguments: Any) -> float:
    """The CPU time of a run."""
    start = time.process_time()
    simulate(web, steps, seed=1, **arguments)
    return time.process_time() - start


def main() -> None:
    """Print each ratio beside its target."""
    rows, columns = np.indices((250, 250)) - 125
    island = np.where(np.hypot(rows, columns) < 113, 1 + (rows > 0), 0)
    cases: dict[str, dict[str, Any]] = {
        "a map": {"habitat": Habitat(np.ones((200, 200)))},
        "an island, a third sea": {"habitat": Habitat(island, regions={"north": 1, "south": 2})},
    }
    for name in DRIVEN + COSTLY:
        season = {"parameter": name, "period": 400, "amplitude": 0.1, "noise": 0.02}
        cases[f"{name} driven"] = {"drivers": {"season": season}}
    with released() as call:
        before = partial(call, chain_in_release, 1000)
        found = ratio(partial(chain_in_release, 1000), before, 3 * ROUNDS)
        report("food chain / the release's", f"{found:.2f}", "at most 1", found <= 1)
        for name, arguments in cases.items():
            found = ratio(partial(nanoseconds, FOOD_CHAIN, 1000, **arguments), before)
            report(f"{name} / the release's chain", f"{found:.2f}", "at most 1.2", found <= 1.2)

    chain, means = partial(nanoseconds, FOOD_CHAIN, 1000), []
    for share in (0, 0.5, 1):
        webs = [niche_web(mutualism=share, seed=seed) for seed in (1, 2, 3)]
        ratios = [ratio(partial(nanoseconds, web, 2500, **PUBLISHED), chain, 1) for web in webs]
        means.append(mean := geometric_mean(ratios))
        figure = f"{mean:.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        report(f"60 species, mutualism {share} / food chain", figure, "at most 3", mean <= 3)

    extra = bytes_for_a_map(2000)
    report("bytes a cell for a map of 2,000 × 2,000", f"{extra:.2f}", "at most 2", extra <= 2)
    times = [
        seconds(FOOD_CHAIN, 100, habitat=Habitat(np.ones((side, side))))
        for side in (500, 1000, 2000)
    ]
    print("time for 4 and 16 times the cells:", *(f"{each / times[0]:.1f}" for each in times[1:]))
    for species in (30, 60, 120):
        web = niche_web(species, seed=1, min_plants=0.1, min_primary_consumers=0.05)
        print(f"{len(web.links):,} links: {seconds(web, 1000, **PUBLISHED):.2f} s")


if __name__ == "__main__":
    main()
