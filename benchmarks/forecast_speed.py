"""The time of ``foodweb forecast`` beside ``make demo``'s comparison, and its growth with rows."""

import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np
import pandas as pd

from benchmarks.forecast import COMMUNITIES
from inference import forecast_stream

RUN = "from scenarios.cli.main import run; run()"
# The community with the most species, and the one on which the state-space forms take longest.
FORECASTS = {
    "lake_washington": ["--covariates", "Temp,TP", "--season", "12"],
    "becks": ["--covariates", "dilution"],
}


def command_seconds(*arguments: str) -> float:
    """The wall time of a command that writes its report."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-c", RUN, *arguments, "--out", folder]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start


def cost(rows: int) -> np.ndarray:
    """The CPU seconds and the peak bytes of a forecast of eight autoregressive species."""
    from scipy.signal import lfilter

    logs = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(0, 0.3, (rows, 8)), axis=0)
    table = pd.DataFrame(np.exp(logs)).assign(time=range(rows))
    tracemalloc.start()
    start = time.process_time()
    forecast_stream(table, 5)
    spent = np.array([time.process_time() - start, tracemalloc.get_traced_memory()[1]])
    tracemalloc.stop()
    return spent


def main() -> None:
    """Print the ratios. Run it twice after installing, since the first run compiles."""
    demo = command_seconds("compare", "five-species")
    for name, options in FORECASTS.items():
        seconds = command_seconds("forecast", str(COMMUNITIES / f"{name}.csv"), *options)
        print(f"{name}: {seconds / demo:.2f} of the comparison ({seconds:.1f} s and {demo:.1f} s)")
    cost(50)
    seconds, memory = cost(20_000) / cost(2_000)
    print(f"Ten times the rows: {seconds:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
