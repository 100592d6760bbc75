"""The measures of speed that the other benchmarks share.

Mesa's bundled WolfSheep is a different model from ours, so it only cancels the machine's speed.
All times are CPU seconds of this process.
"""

import inspect
import time
from typing import Any

import mesa


def wolf_sheep(seed: int = 1) -> mesa.Model:
    """Mesa's WolfSheep with the yardstick's settings."""
    from mesa.examples.advanced.wolf_sheep import model as example

    settings: dict[str, Any] = {
        "width": 50,
        "height": 50,
        "initial_sheep": 400,
        "initial_wolves": 60,
        "sheep_reproduce": 0.1,
        "grass_regrowth_time": 20,
    }
    if "simulator" in inspect.signature(example.WolfSheep).parameters:
        from mesa.experimental.devs import ABMSimulator

        return example.WolfSheep(**settings, seed=seed, simulator=ABMSimulator())
    return example.WolfSheep(example.WolfSheepScenario(**settings, rng=seed))


def run_wolf_sheep(model: mesa.Model, steps: int) -> float:
    """Run a WolfSheep model and return the seconds that it took."""
    start = time.process_time()
    if hasattr(model, "simulator"):
        model.simulator.run_for(steps)
    else:
        model.run_for(steps)
    return time.process_time() - start


def yardstick_rate(steps: int = 600) -> float:
    """Animal updates per second of WolfSheep."""
    model = wolf_sheep()
    seconds = run_wolf_sheep(model, steps)
    counts = model.datacollector.get_model_vars_dataframe()
    return float(counts[["Wolves", "Sheep"]].iloc[:-1].to_numpy().sum()) / seconds
