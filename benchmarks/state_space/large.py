"""Intervals and warnings as a web grows: ``python -m benchmarks.state_space.large``.

Every pair is fitted, and the model is right, so 5% of the intervals of effects that are not there
should exclude zero, and about 5% of fits should draw a warning.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from inference import fit
from odes import GLV, euler_maruyama

ROWS, SETTLING, NOISE, COUNTING_ERROR = 200, 60, 0.12, 0.05
RUNS = {5: 40, 10: 20, 15: 20, 30: 8}  # by the number of species


def trial(species: int, seed: int) -> dict[str, float]:
    """One web, in which each species after the first two fifths eats up to two earlier ones."""
    rng = np.random.default_rng([species, seed])
    effects = np.diag(-rng.uniform(0.1, 0.25, species))
    for eater in range(2 * species // 5, species):
        for food in rng.integers(eater, size=2):
            effects[food, eater], effects[eater, food] = rng.uniform(0.15, 0.3, 2) * (-1.3, 1)
    glv = GLV(tuple(f"s{each}" for each in range(species)), -effects.sum(axis=1), effects)
    times = range(SETTLING + ROWS)
    run = euler_maruyama(glv, np.ones(species), times, noise=NOISE, step=0.05, seed=seed)
    counts = run[list(glv.species)] * rng.lognormal(0, COUNTING_ERROR, (len(run), species))
    fitted = fit(counts.assign(time=times)[SETTLING:], method="state-space")
    terms = fitted.table.query("term == 'interaction'")
    true = pd.DataFrame(effects, glv.species, glv.species).stack()
    absent = terms[true[list(zip(terms["species"], terms["source"], strict=True))].to_numpy() == 0]
    false = (absent["lower"] * absent["upper"] > 0).mean()
    return {"absent effects that exclude zero": false, "a warning": bool(fitted.warnings)}


def main() -> None:
    """Print the shares for each size."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    with ProcessPoolExecutor() as pool:
        for species, runs in RUNS.items():
            shares = pd.DataFrame(pool.map(partial(trial, species), range(runs))).mean()
            figures = "; ".join(f"{name} {share:.1%}" for name, share in shares.items())
            print(f"{species} species, {runs} webs: {figures}", flush=True)


if __name__ == "__main__":
    main()
