"""Whether the forecast follows a simulated community whose levels or seasons change.

Each figure is a geometric mean of the forecast's error on held-out time over a simple rival's.
"""

import argparse

import numpy as np
import pandas as pd

from inference import forecast_stream
from inference.forecasting.members import RIVALS
from inference.forecasting.result import FORECAST

CHANGES = ("steady", "shift", "drift")
DESIGNS = ((12, 120), (12, 360), (26, 260), (None, 150))  # season and rows; each run takes the next


def changing(change: str, seed: int) -> tuple[pd.DataFrame, float | None]:
    """A survey of species with blooms, and its season.

    In a ``shift`` most species change their level, and the size and date of their bloom, within
    about a year. In a ``drift`` these wander throughout.
    """
    rng = np.random.default_rng([seed, *change.encode()])
    (season, rows), count = DESIGNS[seed % len(DESIGNS)], int(rng.integers(3, 10))
    time = np.arange(rows)[:, None]
    moved = np.zeros((3, rows, count))
    if change == "shift":
        course = (time / rows - rng.uniform(0.3, 0.85)) * rows / rng.uniform(1, 8, count)
        moved += rng.normal(size=(3, 1, count)) * (rng.random(count) < 0.7) * np.tanh(course)
    elif change == "drift":
        moved += rng.normal(size=moved.shape).cumsum(axis=1) * rng.uniform(0.5, 3, count)
        moved /= np.sqrt(rows)
    logs = 0.8 * moved[0]
    if season:
        angle = 2 * np.pi * (time / season + rng.random(count)) + 0.5 * moved[1]
        bloom = np.exp(rng.uniform(0.5, 3, count) * (np.cos(angle) - 1))
        logs += rng.uniform(0.5, 4, count) * np.exp(0.3 * moved[2]) * bloom
    effects = np.diag(rng.uniform(0.2, 0.8, count))
    effects += rng.normal(0, 0.15, effects.shape) * (rng.random(effects.shape) < 2 / count)
    effects /= max(np.abs(np.linalg.eigvals(effects)).max() / 0.9, 1)
    noise = (rng.standard_t(5, logs.shape) + rng.normal(0, 0.5, (rows, 1))) * 0.4
    for row in range(1, rows):
        noise[row] += effects @ noise[row - 1]
    logs += noise + rng.normal(0, rng.uniform(0.1, 0.6, count), logs.shape)
    zeros = logs < np.quantile(logs, 0.2, axis=0) - rng.exponential(1, count)
    counts = np.where(rng.random(logs.shape) < 0.03, np.nan, np.where(zeros, 0, np.exp(logs)))
    return pd.DataFrame(counts).assign(time=range(rows)), season


def main() -> None:
    """Print a line for each kind of change."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1000, help="those below were developed on")
    options = parser.parse_args()
    for change in CHANGES:
        seeds = range(options.seed, options.seed + options.runs)
        surveys = (changing(change, seed) for seed in seeds)
        made = (forecast_stream(table, 5, season=season) for table, season in surveys)
        runs = pd.DataFrame([each.test.overall for each in made if each.test])
        errors = np.exp(np.log(runs).mean())
        ratios = "; ".join(f"over {name} {errors[FORECAST] / errors[name]:.3f}" for name in RIVALS)
        print(f"{change}: {ratios}; the band holds {runs['coverage'].mean():.1%}", flush=True)


if __name__ == "__main__":
    main()
