"""The compiled engine's time and memory as the world grows and as runs pile up."""

import time
import tracemalloc

import psutil

from benchmarks.yardstick import FOOD_CHAIN, report, timed_run
from ibm import FoodWebModel
from ibm.habitat import MAX_SIDE

STEPS = 300
SIZES = (200, 600, 2000)


def time_per_individual() -> None:
    """Every size runs the same steps from the same start, so the densities are alike."""
    nanoseconds = {}
    for size in SIZES:
        runs = [timed_run(STEPS, size=size) for _ in range(max(1, SIZES[-1] // size))]
        nanoseconds[size] = 1e9 * sum(run[0] for run in runs) / sum(run[1] for run in runs)
        print(f"  {size:,} × {size:,}: {nanoseconds[size]:.2f} ns for each individual and step")
    growth = nanoseconds[SIZES[-1]] / nanoseconds[SIZES[0]]
    report("time per individual, largest / smallest", f"{growth:.2f}", "at most 1.5", growth <= 1.5)


def state_per_cell(size: int) -> None:
    """Everything that a new model holds, as Python's allocator sees it."""
    tracemalloc.start()
    model = FoodWebModel(FOOD_CHAIN, rng=1, size=size)
    model.step()
    held, peak = (total / size**2 for total in tracemalloc.get_traced_memory())
    tracemalloc.stop()
    figure = f"{held:.1f} ({peak:.1f} while being built)"
    report(f"bytes a cell at size {size:,}", figure, "under 32", held < 32)


def memory_over_runs(runs: int = 200) -> None:
    """Models are dropped as a user would drop them, with no call to the garbage collector."""
    resident = []
    for seed in range(runs):
        FoodWebModel(FOOD_CHAIN, rng=seed).advance(100)
        resident.append(psutil.Process().memory_info().rss / 1e6)
    early, late = max(resident[: runs // 10]), max(resident)
    figure = f"{early:.0f} MB after {runs // 10} runs, {late:.0f} MB after {runs}"
    report("peak resident memory", figure, "within 5%", late <= 1.05 * early)


def refusal() -> None:
    """The largest size on the agents engine would need terabytes."""
    start = time.perf_counter()
    try:
        FoodWebModel(FOOD_CHAIN, engine="agents", size=MAX_SIDE)
    except ValueError as error:
        seconds = time.perf_counter() - start
        report("refusal", f"{seconds:.2f} s, '{error}'", "under 1 s", seconds < 1)


def main() -> None:
    """Memory comes first, before a large world has raised the process's size."""
    memory_over_runs()
    for size in (SIZES[0], SIZES[-1]):
        state_per_cell(size)
    time_per_individual()
    refusal()


if __name__ == "__main__":
    main()
