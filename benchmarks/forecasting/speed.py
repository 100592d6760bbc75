"""The time of ``foodweb forecast`` beside ``make demo``'s comparison, and its growth with rows."""

import time
import tracemalloc

import numpy as np
import pandas as pd

from benchmarks.commands import command_seconds, demo_seconds
from benchmarks.forecasting.peers import COMMUNITIES
from inference import forecast_stream

# The community with the most species, and the one on which the state-space forms take longest.
FORECASTS = {
    "lake_washington": ["--covariates", "Temp,TP", "--season", "12"],
    "becks": ["--covariates", "dilution"],
}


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
    demo = demo_seconds()
    for name, options in FORECASTS.items():
        table = str(COMMUNITIES / f"{name}.csv")
        seconds = command_seconds("forecast", table, *options, "--out", "forecast")
        print(f"{name}: {seconds / demo:.2f} of the comparison ({seconds:.1f} s and {demo:.1f} s)")
    cost(50)
    seconds, memory = cost(20_000) / cost(2_000)
    print(f"Ten times the rows: {seconds:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
