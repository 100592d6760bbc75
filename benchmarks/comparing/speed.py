"""The demo beside the release's, and the cost of ten times the rows.

Usage: python -m benchmarks.comparing.speed demo|rows
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import release
from benchmarks.yardstick import report
from inference import Stream, compare, discover
from scenarios import load_scenario

COMMAND = "from scenarios.cli.main import run; run()"
USUAL_STEPS = 10_000
LINEAR = 13  # times the cost for ten times the rows; the excess is for caches


def demo_seconds(source: Path) -> float:
    """The CPU time of the demo's command in a process of its own."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", COMMAND, "compare", "five-species", "--out", "demo"]
        environment = os.environ | {"PYTHONPATH": str(source)}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def demo() -> None:
    """The better of two runs each; the first may have to compile."""
    sources = (Path(__file__).parents[2], release.source())
    ours, theirs = map(min, zip(*[map(demo_seconds, sources) for _ in range(2)], strict=True))
    figure = f"{ours:.1f} s / {theirs:.1f} s = {ours / theirs:.2f}"
    report("The demo, over the release's", figure, "at most 1", ours <= theirs)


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
