"""A plan's CPU time beside the release and the demo, and its memory against its designs."""

import argparse
import tracemalloc
from pathlib import Path

from benchmarks import release
from benchmarks.commands import beside, command_seconds, demo_seconds
from benchmarks.yardstick import report
from scenarios import plan

RELEASE = "58877c1"  # against which the target was set
MOST_TIMES_THE_DEMO, MOST_GROWTH, LEAST_SPEED_UP = 10, 1.2, 4


def peak_bytes(designs: int) -> int:
    """The most memory that a plan holds at once, with this many levels of noise."""
    tracemalloc.start()
    noise = [level / designs for level in range(designs)]
    plan("hare-lynx", samples=200, noise=noise, surveys=2, jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    """Each plan has one process, so that all of its time is counted."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of other people's streams")
    data = parser.parse_args().data
    peak_bytes(1)
    growth = peak_bytes(40) / peak_bytes(4)
    report(
        "memory of 40 designs / 4", f"{growth:.2f}", f"under {MOST_GROWTH}", growth < MOST_GROWTH
    )
    ours, theirs = beside("plan", "hare-lynx", "--jobs", "1", source=release.source(RELEASE))
    figure, met = (
        f"{theirs:.1f} s / {ours:.1f} s = {theirs / ours:.1f}",
        theirs >= LEAST_SPEED_UP * ours,
    )
    report("plan hare-lynx, the release's time / ours", figure, f"at least {LEAST_SPEED_UP}", met)
    plans = {"five-species": ["five-species"]}
    if data:
        lake = data.resolve() / "communities" / "lake_washington.csv"
        plans["Lake Washington"] = [str(lake), "--covariates", "Temp,TP", "--season", "12"]
    demo = demo_seconds()
    for name, arguments in plans.items():
        ratio = command_seconds("plan", *arguments, "--jobs", "1") / demo
        report(
            f"plan {name} / the demo's comparison ({demo:.1f} s)",
            f"{ratio:.1f}",
            f"at most {MOST_TIMES_THE_DEMO}",
            ratio <= MOST_TIMES_THE_DEMO,
        )


if __name__ == "__main__":
    main()
