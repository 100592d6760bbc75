"""How often a fit's checks of itself warn on clean simulations, and on spoiled copies of them."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.intervals import CASES, demographic, displaced, random_web
from inference import Priors, Stream, fit
from odes import GLV
from scenarios import load_scenario
from training.worlds import kinds as worlds
from training.worlds.surveys import random_surveys

FIRST_SEED = 80_000  # the checks were developed on lower seeds
OUTLYING = {"stray-values", "jumps"}
DISAGREEING = {"replicates-scaled", "replicates-disagree", "grown-alone"}

Generator = np.random.Generator
Run = tuple[pd.DataFrame, dict[str, Any]]  # a table, and what its user would tell the fit


def with_errors(table: pd.DataFrame, glv: GLV, error: float, rng: Generator) -> pd.DataFrame:
    """The table as counted."""
    names = list(glv.species)
    return table.assign(
        **{name: table[name] * rng.lognormal(0, error, len(table)) for name in names}
    )


def one_series(rng: Generator) -> Run:
    """A kind of data from the benchmark of intervals."""
    glv, producers = random_web(rng)
    _, dynamics, error, _ = CASES[rng.integers(len(CASES))]
    return with_errors(dynamics(glv, producers, rng), glv, error, rng), {}


def replicates(rng: Generator) -> Run:
    """Two to six runs of one web, from different starts."""
    glv, producers = random_web(rng)
    dynamics = demographic(int(rng.integers(20, 120)), 2)
    runs = [dynamics(glv, producers, rng).assign(replicate=n) for n in range(rng.integers(2, 7))]
    return with_errors(pd.concat(runs), glv, rng.uniform(0, 0.1), rng), {}


def true_priors(rng: Generator) -> Run:
    """A web whose links, non-links and roles are all given, rightly."""
    glv, producers = random_web(rng)
    names, effects = np.array(glv.species), glv.interactions
    priors = Priors(
        required=[(str(prey), str(eater)) for eater, prey in names[np.argwhere(effects > 0)]],
        forbidden=[(str(one), str(other)) for one, other in names[np.argwhere(effects == 0)]],
        roles=dict.fromkeys(producers, "plant"),
    )
    table = demographic(int(rng.integers(40, 400)), 2)(glv, producers, rng)
    return with_errors(table, glv, rng.uniform(0, 0.1), rng), {"priors": priors}


def survey(rng: Generator) -> Run:
    """Poisson counts of a few to a hundred, at uneven times, with empty cells."""
    glv, producers = random_web(rng)
    table = demographic(int(rng.integers(80, 400)), 1)(glv, producers, rng)
    table = table[rng.random(len(table)) < 0.6].copy()
    for name in glv.species:
        counts = rng.poisson(table[name] / table[name].mean() * 10 ** rng.uniform(0.5, 2))
        table[name] = np.where(rng.random(len(table)) < rng.uniform(0, 0.3), np.nan, counts)
    return table, {}


def cultures(rng: Generator) -> Run:
    """Flasks that grow from small starts, with no noise but in the counting."""
    glv, _ = random_web(rng)
    times = np.arange(rng.integers(15, 60)) * rng.uniform(1, 4)
    starts = [displaced(glv, rng) / 10 ** rng.uniform(0.5, 2) for _ in range(rng.integers(1, 5))]
    runs = [glv.integrate(start, times).assign(replicate=n) for n, start in enumerate(starts)]
    return with_errors(pd.concat(runs), glv, rng.choice([0, 0.05, 0.3]), rng), {}


def agents(rng: Generator) -> Run:
    """One or two runs of a built-in scenario, thinned."""
    scenario = load_scenario(str(rng.choice(["two-species", "food-chain", "five-species"])))
    runs = [
        scenario.changed(size=50, steps=600, seed=int(rng.integers(2**31))).simulate()
        for _ in range(rng.integers(1, 3))
    ]
    table = pd.concat([run.assign(replicate=number) for number, run in enumerate(runs)])
    return Stream(table).discard(100).every(int(rng.choice([1, 2, 5]))).to_frame(), {}


def surveyed_world(rng: Generator) -> Run:
    """Any of the product's random communities, few of which are a GLV, in a random survey."""
    # Discrete generations are no clean data for these methods, and are meant to raise a warning.
    kind = rng.choice([name for name in worlds.KINDS if name != "generations"])
    world = worlds.random_world(str(kind), int(rng.integers(2**31)))
    counts = next(random_surveys(world, rng)).of(world.stream, rng).to_frame()
    return counts.drop(columns=list(world.stream.covariates), errors="ignore"), {}


KINDS: tuple[Callable[[Generator], Run], ...] = (
    one_series, replicates, true_priors, survey, cultures, agents,
)  # fmt: skip


def raised(table: pd.DataFrame, method: str = "difference", **options: Any) -> set[str]:
    """The codes of the warnings."""
    return {warning.code for warning in fit(Stream(table), method=method, **options).warnings}


def spoiled(table: pd.DataFrame, rng: Generator) -> Iterator[tuple[str, set[str], pd.DataFrame]]:
    """Each fault, the warnings that would name it, and the table with it."""
    names = list(Stream(table).species)
    table = table[["time", *names]].assign(replicate=table.get("replicate", 0))
    table = table.reset_index(drop=True).astype(dict.fromkeys(names, float))
    typo, diluted = table.copy(), table.copy()
    typo.loc[rng.choice(np.flatnonzero(table[names[0]] > 0)), names[0]] *= 10
    yield "a slipped digit", OUTLYING, typo
    margin = min(5, len(table) // 3)
    diluted.loc[rng.integers(margin, len(table) - margin) :, names] /= 10
    yield "a tenfold dilution", OUTLYING, diluted
    larger = table.assign(replicate=table["replicate"] + 100, **(5 * table[names]))
    yield "a plot of 5 times the area", DISAGREEING, pd.concat([table, larger])


def main() -> None:
    """Print every warning on clean data, and the share of faults that are named."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--methods", nargs="+", default=["difference", "log"])
    parser.add_argument("--worlds", action="store_true", help="use random worlds and surveys")
    options = parser.parse_args()
    noisy, named = 0, Counter[str]()
    for seed in range(options.first_seed, options.first_seed + options.runs):
        kind = surveyed_world if options.worlds else KINDS[seed % len(KINDS)]
        rng = np.random.default_rng(seed)
        table, told = kind(rng)
        found = {
            name for method in options.methods for name in raised(table, method=method, **told)
        }
        if found:
            noisy += 1
            print(f"seed {seed}, {kind.__name__}: {', '.join(sorted(found))}", flush=True)
        for fault, codes, copy in spoiled(table, rng):
            named[fault] += bool(codes & raised(copy))
    print(f"{noisy} of {options.runs} clean runs raise a warning")
    for fault, count in named.items():
        print(f"{fault} is named in {count} of {options.runs}")


if __name__ == "__main__":
    main()
