"""The reader against plain ``pandas.read_csv`` and the release, on 1,000,000 rows of 10 species.

Run ``python -m benchmarks.reading``, with ``--release`` for the comparison with the release alone.
That is in CPU time. The other times are by the clock, so they need a quiet machine.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from loky import ProcessPoolExecutor

from benchmarks.release import released
from benchmarks.yardstick import report
from inference import read

ROWS, SPECIES, FEWER = 1_000_000, 10, 4


def tables(rows: int) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """Each kind of file: its table, and the dialect that pandas is told and the reader is not."""
    rng = np.random.default_rng(0)
    names = [f"species {number}" for number in range(SPECIES)]
    counts = pd.DataFrame(rng.integers(0, 20_000, (rows, SPECIES)), columns=names)
    densities = pd.DataFrame(rng.lognormal(3, 1, (rows, SPECIES)).round(4), columns=names)
    gaps = densities.mask(rng.random(densities.shape) < 0.01)
    steps = np.arange(rows)
    counts.insert(0, "time", steps)
    densities.insert(0, "time", steps)
    gaps.insert(0, "Day", steps % 10_000)
    gaps.insert(0, "Tank", np.char.add("T", (steps // 10_000).astype(str)))
    return {
        "counts": (counts, {}),
        "densities": (densities, {}),
        "replicates, gaps, decimal commas": (gaps, {"sep": ";", "decimal": ","}),
    }


def seconds(action: Callable[..., object], *args: Any, **kwargs: Any) -> float:
    """The least time of five calls."""
    times = []
    for _ in range(5):
        start = time.perf_counter()
        action(*args, **kwargs)
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes(path: Path) -> int:
    """The most memory that Python and NumPy hold while the file is read."""
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def one_reading(path: Path) -> float:
    """The CPU time of one call, by whichever version of the reader this process has."""
    from inference import read

    start = time.process_time()
    read(path)
    return time.process_time() - start


def beside_release() -> None:
    """Time the two readers in turn, each in a process that holds nothing else."""
    with (
        tempfile.TemporaryDirectory() as folder,
        released() as call,
        ProcessPoolExecutor(1) as own,
    ):
        path = Path(folder, "whole.csv")
        for kind, (table, dialect) in tables(ROWS).items():
            table.to_csv(path, index=False, **dialect)
            times = [
                (own.submit(one_reading, path).result(), call(one_reading, path)) for _ in range(5)
            ]
            ours, theirs = np.min(times, axis=0)
            figure = f"{ours / theirs:.2f} × the release ({ours:.2f} s against {theirs:.2f} s)"
            report(f"{kind}, CPU time", figure, "at most 1.5 ×", ours <= 1.5 * theirs)


def main() -> None:
    """Print each figure beside its target."""
    with tempfile.TemporaryDirectory() as folder:
        whole, part = Path(folder, "whole.csv"), Path(folder, "part.csv")
        for kind, (table, dialect) in tables(ROWS).items():
            table.to_csv(whole, index=False, **dialect)
            table[: ROWS // FEWER].to_csv(part, index=False, **dialect)
            if not np.allclose(read(whole).abundances, table.iloc[:, -SPECIES:], equal_nan=True):
                raise SystemExit(f"{kind}: the numbers read are not those written")
            ours, plain = seconds(read, whole), seconds(pd.read_csv, whole, **dialect)
            figure = f"{ours / plain:.2f} × pandas ({ours:.2f} s against {plain:.2f} s)"
            report(f"{kind}, time", figure, "at most 2 ×", ours <= 2 * plain)
            slower, peak = ours / seconds(read, part), peak_bytes(whole)
            larger = peak / peak_bytes(part)
            report(
                f"{kind}, {FEWER} × the rows",
                f"{slower:.1f} × the time, {larger:.1f} × the memory ({peak / 1e6:.0f} MB)",
                f"linear, at most {1.25 * FEWER:g} ×",
                max(slower, larger) <= 1.25 * FEWER,
            )


if __name__ == "__main__":
    beside_release() if "--release" in sys.argv else main()
