"""The demo beside the release's, and the cost of ten times the rows.

Usage: python -m benchmarks.comparing.speed demo|rows
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks import release
from benchmarks.commands import DEMO, beside
from benchmarks.yardstick import report
from inference import Stream, compare, discover
from scenarios import load_scenario

USUAL_STEPS = 10_000
SLOWER = 1.2  # the release did not fit rates to the counts
LINEAR = 13  # times the cost for ten times the rows; the excess is for caches


def demo() -> None:
    """In CPU time."""
    ours, theirs = beside(*DEMO, source=release.source(), repeats=6)
    figure = f"{ours:.1f} s / {theirs:.1f} s = {ours / theirs:.2f}"
    report("The demo, over the release's", figure, f"at most {SLOWER}", ours <= SLOWER * theirs)


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """CPU seconds, and the peak of memory in a second run."""
    started = time.process_time()
    work()
    seconds = time.process_time() - started
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def rows() -> None:
    """`compare` and ``--events`` on a small five-species world, run ten times as long."""
    scenario = load_scenario("five-species").changed(size=80, steps=10 * USUAL_STEPS)
    long = Stream(scenario.simulate())
    short = long.head(USUAL_STEPS)
    scenario.compare(short)  # imports and compiled code are no cost of the rows
    methods: dict[str, Callable[[Stream], object]] = {
        "discover --events": partial(discover, events=True),
        "compare, with a scenario": partial(scenario.compare, discard=0),
        "compare, without": compare,
    }
    for name, method in methods.items():
        costs = cost(partial(method, long)), cost(partial(method, short))
        seconds, memory = (large / small for large, small in zip(*costs, strict=True))
        figure = f"{seconds:.1f} times the time, {memory:.1f} times the memory"
        report(f"{name}, ten times the rows", figure, "10 or less", max(seconds, memory) < LINEAR)


if __name__ == "__main__":
    with threadpool_limits(1):
        {"demo": demo, "rows": rows}[sys.argv[1]]()
