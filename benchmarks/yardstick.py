"""The measures of speed that the other benchmarks share.

Mesa's bundled WolfSheep is a different model from ours, so it only cancels the machine's speed.
All times are CPU seconds of this process.
"""

import time

import mesa

from ibm import FoodWeb, simulate
from scenarios.scripts.wolf_sheep import runner, wolf_sheep

FOOD_CHAIN = FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})


def run_wolf_sheep(model: mesa.Model, steps: int) -> float:
    """Run a WolfSheep model and return the seconds that it took."""
    start = time.process_time()
    runner(model).run_for(steps)
    return time.process_time() - start


def yardstick_rate(steps: int = 600) -> float:
    """Animal updates per second of WolfSheep at 50 × 50, from 400 sheep and 60 wolves."""
    model = wolf_sheep()
    seconds = run_wolf_sheep(model, steps)
    counts = model.datacollector.get_model_vars_dataframe()
    return float(counts[["Wolves", "Sheep"]].iloc[:-1].to_numpy().sum()) / seconds


def timed_run(steps: int, *, engine: str = "compiled", size: int = 200) -> tuple[float, int]:
    """Seconds and individual updates of a food-chain run, with set-up and collection."""
    simulate(FOOD_CHAIN, 1, seed=1, engine=engine, size=4)  # Loads or compiles the engine.
    start = time.process_time()
    stream = simulate(FOOD_CHAIN, steps, seed=1, engine=engine, size=size)
    seconds = time.process_time() - start
    return seconds, int(stream[list(FOOD_CHAIN.species)].iloc[:-1].to_numpy().sum())


def compiled_seconds(steps: int) -> float:
    """Seconds that the compiled engine takes for some steps of the 200 × 200 food chain."""
    return timed_run(steps)[0]


def report(name: str, figure: str, target: str, met: bool) -> bool:
    """Print a measured figure beside its target, and return whether it was met."""
    print(f"{name}: {figure} (target: {target}) {'met' if met else 'missed'}")
    return met
