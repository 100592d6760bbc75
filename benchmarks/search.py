"""Searching all 1,024 five-species topologies, against 500 compiled steps."""

import time

from benchmarks.yardstick import compiled_seconds, report
from inference import Stream, best_window, search_topologies
from scenarios import load_scenario


def main() -> None:
    scenario = load_scenario("five-species")
    window = best_window(Stream(scenario.simulate()).discard(scenario.discard), 1000)
    started = time.perf_counter()
    found = search_topologies(window, plants=scenario.plants)
    seconds = time.perf_counter() - started
    ratio = seconds / compiled_seconds(500)
    name = f"{found['max_re'].count():,} topologies with their RE ({seconds * 1000:.0f} ms)"
    report(name, f"{ratio:.2f} × the time of 500 compiled steps", "under 1", ratio < 1)


if __name__ == "__main__":
    main()
