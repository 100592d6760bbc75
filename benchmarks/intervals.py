"""How often the 95% intervals of each method hold the true terms of a GLV.

Every run draws a new web of two to five species and fits all of its terms, zeros included. The
``log`` fits also forecast their last quarter, ten steps at a time, to check the bands.
"""

import argparse
import math
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from inference import Stream, fit
from inference.forecasting import backtest
from odes import GLV
from odes.demographic import run_with_demographic_noise

METHODS = ("difference", "log", "trajectory")
TARGET = (0.90, 0.98)
FIRST_SEED = 60_000  # the estimators were developed on seeds below 1,000

Generator = np.random.Generator


def random_web(rng: Generator) -> tuple[GLV, list[str]]:
    """A stable web whose cycles take some 20 to 100 time units, and its producers."""
    while True:
        count = rng.integers(2, 6)
        effects = np.diag(-rng.uniform(0.02, 0.12, count))
        eats = np.tril(rng.random((count, count)) < 0.5, -1)
        effects[eats] = rng.uniform(0.05, 0.15, eats.sum())
        effects[eats.T] = -rng.uniform(0.1, 0.3, eats.sum())
        species = tuple(f"s{index}" for index in range(count))
        glv = GLV(species, -effects.sum(axis=1), effects / rng.uniform(500, 5000, count))
        if eats.any() and glv.is_stable():
            return glv, [name for name, diet in zip(species, eats, strict=True) if not diet.any()]


def displaced(glv: GLV, rng: Generator) -> np.ndarray:
    """A start some way from the equilibrium."""
    return np.linalg.solve(glv.interactions, -glv.growth) * rng.lognormal(0, 0.4, len(glv.species))


def demographic(rows: int, interval: float) -> Callable[[GLV, list[str], Generator], pd.DataFrame]:
    """Runs with Poisson births and deaths."""
    return lambda glv, producers, rng: run_with_demographic_noise(
        glv,
        displaced(glv, rng),
        rows - 1,
        producers=producers,
        seed=int(rng.integers(2**32)),
        interval=interval,
    )[["time", "replicate", *glv.species]]


def environmental(glv: GLV, _producers: list[str], rng: Generator) -> pd.DataFrame:
    """1,000 rows in which each log abundance also takes a random walk of 5% a time unit."""
    substeps, step = 10, 0.1
    logs = [np.log(displaced(glv, rng))]
    for kick in rng.normal(0, 0.05 * np.sqrt(step), (999 * substeps, len(glv.species))):
        middle = logs[-1] + (step * (glv.growth + glv.interactions @ np.exp(logs[-1])) + kick) / 2
        logs.append(logs[-1] + step * (glv.growth + glv.interactions @ np.exp(middle)) + kick)
    table = pd.DataFrame(np.exp(logs[::substeps]), columns=list(glv.species))
    return table.assign(time=np.arange(len(table)))


def deterministic(glv: GLV, _producers: list[str], rng: Generator) -> pd.DataFrame:
    """Four replicates of 25 rows with no noise in the dynamics."""
    runs = [glv.integrate(displaced(glv, rng), np.arange(25) * 2.0) for _ in range(4)]
    return pd.concat([run.assign(replicate=number) for number, run in enumerate(runs)])


# The name, the dynamics, the counting error, and whether the target applies.
CASES = (
    ("demographic noise, 2,000 rows", demographic(2000, 1), 0.0, True),
    ("demographic noise, 200 rows", demographic(200, 2), 0.0, True),
    ("demographic noise, 40 rows", demographic(40, 2), 0.0, True),
    ("environmental noise, 1,000 rows", environmental, 0.0, True),
    ("demographic noise, 2,000 rows, 2% counting error", demographic(2000, 1), 0.02, True),
    ("demographic noise, 200 rows, 5% counting error", demographic(200, 2), 0.05, True),
    ("no process noise, 4 × 25 rows, 5% counting error", deterministic, 0.05, False),
    ("demographic noise, 500 rows, 2 to 10 samples a cycle", demographic(500, 10), 0.0, True),
)


def coverage(case: int, method: str, seeds: range) -> Counter[str]:
    """Counts of the terms, of those held by their intervals, and of the fits that gave none."""
    _, dynamics, counting_error, _ = CASES[case]
    tally: Counter[str] = Counter()
    for seed in seeds:
        rng = np.random.default_rng([case, seed])
        glv, producers = random_web(rng)
        table, names = dynamics(glv, producers, rng), list(glv.species)
        table[names] = table[names] * rng.lognormal(0, counting_error, table[names].shape)
        result = fit(Stream(table), method=method)
        terms = result.table
        if not result.valid or terms["lower"].isna().any():
            tally["failed"] += 1
            continue
        truth = np.column_stack([glv.growth, glv.interactions]).ravel()
        tally["held"] += int(((terms["lower"] <= truth) & (truth <= terms["upper"])).sum())
        tally["terms"] += len(truth)
        if method == "log":
            tally["in band"] += round(100 * backtest(result, horizon=10).coverage)
            tally["forecast"] += 100
    return tally


def main() -> None:
    """Print the coverage of every method on every kind of data."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--webs", type=int, default=100, help="trajectory gets 30%% as many")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
    options = parser.parse_args()
    print(f"Coverage of 95% intervals; target {TARGET[0]:.0%} to {TARGET[1]:.0%}")
    for case, (name, _, _, targeted) in enumerate(CASES):
        print(name)
        for method in options.methods:
            webs = math.ceil(options.webs * (0.3 if method == "trajectory" else 1))
            tally = coverage(case, method, range(options.first_seed, options.first_seed + webs))
            share = tally["held"] / max(tally["terms"], 1)
            verdict = "met" if TARGET[0] <= share <= TARGET[1] else "missed"
            line = f"  {method:<11} {share:6.1%} {verdict if targeted else 'no target':<9}"
            line += f" ({webs} webs, {tally['failed']} not valid)"
            if tally["forecast"]:
                line += f"; forecast bands hold {tally['in band'] / tally['forecast']:.1%}"
            print(line, flush=True)


if __name__ == "__main__":
    main()
