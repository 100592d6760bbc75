"""What `attach_collector` adds to the time of Mesa's WolfSheep."""

import gc

from mesa.examples.advanced.wolf_sheep.agents import Sheep, Wolf

from benchmarks.yardstick import report, run_wolf_sheep
from ibm import attach_collector
from scenarios.scripts.wolf_sheep import grown_grass, wolf_sheep

STEPS = 600


def main() -> None:
    """Two copies of one run take steps in turn, so that changes in machine speed cancel."""
    plain, watched = wolf_sheep(), wolf_sheep()
    attach_collector(watched, {"sheep": Sheep, "wolf": Wolf}, counts={"grass": grown_grass})
    seconds = {plain: 0.0, watched: 0.0}
    gc.disable()  # A collection for both would be charged to whichever happened to be running.
    for step in range(STEPS):
        for model in (plain, watched) if step % 2 else (watched, plain):
            seconds[model] += run_wolf_sheep(model, 1)
    added = seconds[watched] / seconds[plain] - 1
    report("time added by the collector", f"{added:.1%}", "under 10%", added < 0.1)


if __name__ == "__main__":
    main()
