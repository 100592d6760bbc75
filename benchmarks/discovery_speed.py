"""The cost of `discover`: ``python -m benchmarks.discovery_speed`` (about half a minute)."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.discovery import methods, published
from benchmarks.discovery.worlds import well_mixed
from benchmarks.yardstick import compiled_seconds, report
from inference import Stream, discover

SEEDS_OF_TEN_SPECIES = (6, 13)


def twenty_species(rows: int) -> Stream:
    """Two stochastic GLV webs of ten species, side by side."""
    webs = [well_mixed(seed, rows=rows).stream.abundances for seed in SEEDS_OF_TEN_SPECIES]
    return Stream(pd.DataFrame(np.hstack(webs)).assign(time=range(rows)))


def seconds(work: Callable[[], object]) -> float:
    """The least CPU time of two runs."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    """Compare with PCMCI, with the compiled engine, and with ten times the rows."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of other people's streams")
    data = parser.parse_args().data
    few, many = twenty_species(10_000), twenty_species(100_000)
    with threadpool_limits(1):
        if data:
            lake = published.communities(data)["lake_washington"]
            ours = seconds(lambda: discover(lake.stream, season=lake.season).pairs)
            theirs = seconds(lambda: methods.pcmci(lake))
            figure = f"{ours:.2f} s / {theirs:.2f} s = {ours / theirs:.2f}"
            report("Lake Washington, against PCMCI", figure, "at most 0.2", ours <= 0.2 * theirs)
        short, long = seconds(lambda: discover(few).pairs), seconds(lambda: discover(many).pairs)
        engine = compiled_seconds(10_000)
    report(
        "20 species × 10,000 rows, against 10,000 compiled steps",
        f"{short:.2f} s / {engine:.2f} s = {short / engine:.2f}",
        "under 1",
        short < engine,
    )
    report(
        "Ten times the rows", f"{long / short:.1f} times the cost", "about 10", long < 13 * short
    )


if __name__ == "__main__":
    main()
