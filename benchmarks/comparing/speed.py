"""The demo beside the release's, and the cost of more rows and more species.

Usage: python -m benchmarks.comparing.speed demo|rows|species
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from threadpoolctl import threadpool_limits

from benchmarks import release
from benchmarks.commands import DEMO, beside
from benchmarks.discovery.faint import PUBLISHED
from benchmarks.yardstick import report
from ibm import niche_web, simulate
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


def species() -> None:
    """`compare` with three named candidates, on 4,000 steps of niche webs."""
    seconds = {}
    for count in (15, 15, 30, 60, 120):  # The first pays for imports and compiled code.
        web = niche_web(count, min(0.15, 4 / count), seed=1)
        stream = Stream(simulate(web, 4000, seed=1, **PUBLISHED))
        links = list({frozenset(link): link for link in web.links if link[0] != link[1]}.values())
        started = time.process_time()
        compare(stream, {"all": links, "half": links[::2], "the other half": links[1::2]})
        seconds[count] = time.process_time() - started
    for few, many in pairwise(seconds):
        ratio, pairs = seconds[many] / seconds[few], many * (many - 1) / (few * (few - 1))
        figure = f"{seconds[many]:.1f} s, {ratio:.1f} times that of {few}"
        report(f"compare, {many} species", figure, f"at most {pairs:.1f}", ratio <= pairs)


if __name__ == "__main__":
    with threadpool_limits(1):
        {"demo": demo, "rows": rows, "species": species}[sys.argv[1]]()
