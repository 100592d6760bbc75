"""What `attach_collector` adds to the time of Mesa's WolfSheep, now and in the release."""

import gc
from statistics import median

from mesa.examples.advanced.wolf_sheep.agents import Sheep, Wolf

from benchmarks.release import released
from benchmarks.yardstick import report, run_wolf_sheep
from ibm import attach_collector
from scenarios.scripts.wolf_sheep import grown_grass, wolf_sheep

STEPS = 600
ROUNDS = 3


def slowdown() -> float:
    """Two copies of one run take steps in turn, so that changes in machine speed cancel."""
    plain, watched = wolf_sheep(), wolf_sheep()
    attach_collector(watched, {"sheep": Sheep, "wolf": Wolf}, counts={"grass": grown_grass})
    seconds = {plain: 0.0, watched: 0.0}
    gc.disable()  # A collection for both would be charged to whichever happened to be running.
    for step in range(STEPS):
        for model in (plain, watched) if step % 2 else (watched, plain):
            seconds[model] += run_wolf_sheep(model, 1)
    gc.enable()
    return seconds[watched] / seconds[plain]


def main() -> None:
    """Measure this version and the release in turn."""
    with released() as call:
        rounds = [(slowdown(), call(slowdown)) for _ in range(ROUNDS)]
    now, before = map(median, zip(*rounds, strict=True))
    report("time added by the collector", f"{now - 1:.1%}", "under 10%", now < 1.1)
    print(f"time of a collected run / the release's: {now / before:.2f}")


if __name__ == "__main__":
    main()
