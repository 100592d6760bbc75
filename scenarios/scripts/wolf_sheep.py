"""Collect a stream from Mesa's own WolfSheep, then fit it, compare webs and discover its links."""

import inspect
from typing import Any

import mesa
from mesa.examples.advanced.wolf_sheep import model as example
from mesa.examples.advanced.wolf_sheep.agents import GrassPatch, Sheep, Wolf

from ibm import attach_collector
from inference import Stream, Topology, compare, discover, fit


def main(size: int = 50, steps: int = 1000) -> None:
    model = wolf_sheep(size)
    collector = attach_collector(
        model, {"sheep": Sheep, "wolf": Wolf}, counts={"grass": grown_grass}
    )
    runner(model).run_for(steps)

    stream = Stream(collector.get_model_vars_dataframe()).discard(steps / 10)
    chain = Topology.from_links([("grass", "sheep"), ("sheep", "wolf")])
    print(fit(stream, chain), end="\n\n")

    candidates = {
        "chain": chain,
        "two grazers": Topology.from_links([("grass", "sheep"), ("grass", "wolf")]),
        "all links": Topology.full(stream.species),
    }
    table = compare(stream, candidates).table
    print(table[["candidate", "weight", "max_re", "stable"]], end="\n\n")
    print(discover(stream))


def grown_grass(model: mesa.Model) -> int:
    """Grass is a state of a patch, so it is counted and not born."""
    return sum(patch.fully_grown for patch in model.agents_by_type[GrassPatch])


def wolf_sheep(size: int = 50, seed: int = 1) -> mesa.Model:
    """Mesa's example, with settings under which sheep and wolves live side by side."""
    settings: dict[str, Any] = {
        "width": size,
        "height": size,
        "initial_sheep": 16 * size**2 // 100,
        "initial_wolves": 24 * size**2 // 1000,
        "sheep_reproduce": 0.1,
        "grass_regrowth_time": 20,
    }
    if "simulator" in inspect.signature(example.WolfSheep).parameters:  # Mesa 3.3
        from mesa.experimental.devs import ABMSimulator

        return example.WolfSheep(**settings, seed=seed, simulator=ABMSimulator())
    return example.WolfSheep(example.WolfSheepScenario(**settings, rng=seed))


def runner(model: mesa.Model) -> Any:
    """Whatever has `run_for`: a simulator in Mesa 3.3, and the model itself in 3.5."""
    return getattr(model, "simulator", model)


if __name__ == "__main__":
    main()
