"""Intervals and warnings as a web grows: ``python -m benchmarks.state_space.large``.

Every pair is fitted, and the model is right, so 5% of the intervals of effects that are not there
should exclude zero, and about 5% of fits should draw a warning.
"""

import argparse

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
    real = terms.drop(absent.index)
    true = true[list(zip(real["species"], real["source"], strict=True))].to_numpy()
    return {
        "absent effects that exclude zero": false,
        "other terms held": ((real["lower"] <= true) & (true <= real["upper"])).mean(),
        "other terms that exclude zero": (real["lower"] * real["upper"] > 0).mean(),
        "a warning": bool(fitted.warnings),
    }


def main() -> None:
    """Print the shares for each size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", type=int, choices=RUNS, nargs="+", default=RUNS)
    parser.add_argument("--runs", type=int, help="webs of each size")
    options = parser.parse_args()
    for species in options.only:
        runs = options.runs or RUNS[species]
        shares = pd.DataFrame([trial(species, seed) for seed in range(runs)]).mean()
        figures = "; ".join(f"{name} {share:.1%}" for name, share in shares.items())
        print(f"{species} species, {runs} webs: {figures}", flush=True)


if __name__ == "__main__":
    main()
