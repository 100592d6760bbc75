"""Recall at 200 rows, as promised by 40-row pilots and as measured (some 3 CPU minutes).

The communities are of four kinds, and share no code with the planner's worlds.
"""

import argparse
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.planning.truth import recall, surveyed
from benchmarks.yardstick import report
from ibm import FoodWeb, simulate
from odes import GLV, euler_maruyama
from scenarios import plan

PILOT_ROWS, PLANNED_ROWS, STRETCHES, SETTLING = 40, 200, 16, 50
ROWS = SETTLING + PILOT_ROWS + STRETCHES * PLANNED_ROWS
TOLERANCE, WANTED = 0.2, 0.8

Links = list[tuple[int, int]]  # resource, consumer
Community = tuple[np.ndarray, Links]


def random_web(rng: Generator, most: int = 5) -> tuple[Links, np.ndarray]:
    """A tree of feeding links, and its effects per capita about an equilibrium at 1."""
    count = int(rng.integers(2, most + 1))
    links = [(int(rng.integers(max(0, eater - 2), eater)), eater) for eater in range(1, count)]
    effects = -np.diag(np.append(rng.uniform(0.15, 0.6), rng.uniform(0.03, 0.3, count - 1)))
    for food, eater in links:
        effects[eater, food], effects[food, eater] = rng.lognormal(-0.9, 0.5, 2) * (1, -1)
    return links, effects


def lotka_volterra(rng: Generator) -> Community:
    """Stochastic equations with mass action."""
    links, effects = random_web(rng)
    glv = GLV(tuple(map(str, range(len(effects)))), -effects.sum(axis=1), effects)
    times, noise = rng.uniform(0.4, 1.5) * np.arange(ROWS), rng.uniform(0.04, 0.18)
    run = euler_maruyama(
        glv, np.ones(len(effects)), times, noise=noise, step=0.005, seed=int(rng.integers(2**32))
    )
    return run[list(glv.species)].to_numpy(), links


def saturating(rng: Generator) -> Community:
    """Equations in which feeding saturates, which often cycle."""
    links, effects = random_web(rng, most=4)
    crowding, feeding = effects.diagonal(), effects - np.diag(effects.diagonal())
    gains, losses, satiety = feeding.clip(min=0), feeding.clip(max=0), rng.uniform(0.1, 0.45)
    parts, step, noise = 20, rng.uniform(0.4, 1.5) / 20, rng.uniform(0.04, 0.18)
    logs = np.zeros((ROWS * parts, len(effects)))
    shocks = noise * np.sqrt(step) * rng.standard_normal(logs.shape)
    for row in range(1, len(logs)):
        state = np.exp(logs[row - 1])
        reach = 1 / (1 + satiety * (state - 1))
        growth = crowding * (state - 1) + gains @ (state * reach) + reach * (losses @ state)
        growth += 1e-3 / state - feeding.sum(axis=1)
        logs[row] = logs[row - 1] + step * growth + shocks[row]
    return np.exp(logs[::parts]), links


def generations(rng: Generator) -> Community:
    """A Ricker map."""
    links, effects = random_web(rng)
    effects -= np.diag(rng.uniform(0.2, 0.8, len(effects)))
    logs, noise = np.zeros((ROWS, len(effects))), rng.uniform(0.05, 0.25)
    for row in range(1, ROWS):
        growth = effects @ np.expm1(logs[row - 1]) + rng.normal(0, noise, len(effects))
        logs[row] = (logs[row - 1] + growth).clip(-8, 8)
    return np.exp(logs), links


def lattice(rng: Generator) -> Community:
    """The individual-based model, with two or three trophic levels."""
    links = [(0, 1), (1, 2)][: rng.integers(1, 3)]
    web = FoodWeb({str(eater): [str(food)] for food, eater in links})
    stride, seed = int(rng.integers(8, 25)), int(rng.integers(2**32))
    run = simulate(web, 1500 + ROWS * stride, seed=seed, size=50, immigration_rate=3e-4)
    return run[list(web.species)].to_numpy(dtype=float)[1500::stride][:ROWS], links


KINDS: list[Callable[[Generator], Community]] = [
    lotka_volterra, saturating, generations, lotka_volterra, lattice,
]  # fmt: skip


def community(seed: int) -> tuple[str, pd.DataFrame, list[tuple[str, str]], float]:
    """Its kind, true abundances, links and counting error. No species dies out."""
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    while True:
        abundances, links = kind(rng)
        if (np.quantile(abundances, 0.02, axis=0) > 1e-3 * abundances.mean(axis=0)).all():
            break
    names = [f"s{number}" for number in rng.permutation(abundances.shape[1])]
    frame = pd.DataFrame(abundances[SETTLING:], columns=names).sort_index(axis=1)
    named = [(names[food], names[eater]) for food, eater in links]
    return kind.__name__, frame, named, float(np.exp(rng.uniform(np.log(0.03), np.log(0.3))))


def trial(seed: int, surveys: int, jobs: int | None) -> dict[str, object]:
    """One community's promised recall (NaN if its pilot is refused) and its real one."""
    kind, truth, links, noise = community(seed)
    rng = np.random.default_rng([seed, 1])
    pilot = surveyed([truth[:PILOT_ROWS]], 1, noise, rng)
    try:
        designs = plan(pilot, samples=PLANNED_ROWS, surveys=surveys, jobs=jobs).designs
        promised = designs["recall"].item()
    except ValueError as refusal:
        if "cannot plan from this pilot" not in str(refusal):
            raise
        promised = np.nan
    starts = PILOT_ROWS + PLANNED_ROWS * np.arange(STRETCHES)
    later = (surveyed([truth[start : start + PLANNED_ROWS]], 1, noise, rng) for start in starts)
    real = np.mean([recall(counts, links) for counts in later])
    about = {"seed": seed, "kind": kind, "species": truth.shape[1], "noise": noise}
    return {**about, "promised": promised, "real": real}


def main() -> None:
    """Print each community, and the share of the accepted pilots that came true."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first community's seed")
    parser.add_argument("--communities", type=int, default=30)
    parser.add_argument("--surveys", type=int, default=96)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.communities)
    table = pd.DataFrame(trial(seed, given.surveys, given.jobs) for seed in seeds)
    print(table.round(2).to_string(index=False))
    errors = (table["promised"] - table["real"]).dropna()
    print(f"refused: {len(table) - len(errors)} of {len(table)}")
    print(
        f"promised less real: mean {errors.mean():+.3f} ± {errors.sem():.3f}; too high by over "
        f"{TOLERANCE} in {(errors > TOLERANCE).sum()}, too low in {(errors < -TOLERANCE).sum()}"
    )
    close = errors.abs() <= TOLERANCE
    figure = f"{close.sum()} of {len(close)} ({close.mean():.0%})"
    report(f"within {TOLERANCE}", figure, f"at least {WANTED:.0%}", close.mean() >= WANTED)


if __name__ == "__main__":
    main()
