"""How well the state-space estimator recovers random communities from surveys of them.

Every survey has 30% counting error and a fifth of its cells empty. Every fit has all terms, zeros
included, unless it says that it knows the links.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.state_space.worlds import World, random_world, survey
from benchmarks.yardstick import report
from inference import Fit, Topology, fit
from inference.fitting.model import Form

FIRST_SEED = 70_000  # the estimator was developed on seeds below 100
FIRST_SPARSE_SEED = 80_000  # its search for fast cycles, on those from 70,000 too
ERROR = 0.3
COLLAPSE = 1e-6  # of the equilibrium
PARTS = ("terms", "sparse", "errors", "forms")


def surveys(
    runs: int, rows: int, form: str = "glv", per_cycle: float = 8, error: float = ERROR
) -> Iterator[tuple[World, pd.DataFrame]]:
    """Of communities that persist: one in which a species collapses is drawn again."""
    first = FIRST_SEED if per_cycle > 3 else FIRST_SPARSE_SEED
    for seed in range(first, first + runs):
        rng = np.random.default_rng([seed, rows, round(10 * per_cycle)])
        while True:
            world = random_world(rng, form)
            counts = survey(world, rng, rows, per_cycle=per_cycle, error=error)
            if (counts[world.species].min() > COLLAPSE * world.units).all():
                break
        yield world, counts


def scored(world: World, result: Fit) -> pd.DataFrame:
    """Each term: whether its interval ``holds`` the truth, and a feeding term's ``miss``."""
    terms = result.table.merge(world.truth())
    return terms.assign(
        holds=terms["true"].between(terms["lower"], terms["upper"]),
        miss=(terms["estimate"] / terms["true"] - 1).abs().where(terms["feeding"]),
    )


def recovery(runs: int, rows: int, per_cycle: float = 8, links: bool = False) -> pd.DataFrame:
    tables = []
    for world, counts in surveys(runs, rows, per_cycle=per_cycle):
        pairs = [(world.species[j], world.species[i]) for i, j in np.argwhere(world.eats)]
        topology = Topology.from_links(pairs) if links else None
        tables.append(scored(world, fit(counts, topology, method="state-space")))
    return pd.concat(tables)


def coverage(name: str, terms: pd.DataFrame, least: float) -> None:
    share, feeding = terms["holds"].mean(), terms["holds"][terms["feeding"]].mean()
    figure = f"{share:.1%} of {len(terms)} terms, {feeding:.1%} of the feeding terms"
    report(f"{name}, coverage", figure, f"{least:.0%} to 98%", least <= share <= 0.98)


def terms(runs: int) -> None:
    for links in (False, True):
        name, found = "150 rows" + links * ", links known", recovery(runs, 150, links=links)
        miss = found["miss"]
        figure = f"{miss.mean():.1%} on average, median {miss.median():.1%}"
        report(f"{name}, error of feeding terms", figure, "20%", miss.mean() <= 0.2)
        coverage(name, found, 0.9)
    coverage("40 rows", recovery(runs, 40), 0.88)


def sparse(runs: int) -> None:
    for per_cycle in (2, 3, 5, 10):
        coverage(f"{per_cycle} samples a cycle", recovery(runs // 2, 150, per_cycle), 0.88)


def errors(runs: int) -> None:
    fits = [(world, fit(counts, method="state-space")) for world, counts in surveys(runs, 400)]
    for kind in ("observation_error", "process_error"):
        ratios = [
            result.by_species[kind] / (ERROR if kind == "observation_error" else world.process)
            for world, result in fits
        ]
        miss = np.abs(np.concatenate(ratios) - 1)
        figure = f"off by {miss.mean():.1%} on average; {(miss < 0.25).mean():.0%} within 25%"
        report(f"400 rows, {kind}", figure, "25%", miss.mean() <= 0.25)


def forms(runs: int) -> None:
    """With 10% counting error, since the forms must differ visibly."""
    for form in Form:
        tables, winners = [], []
        for world, counts in surveys(runs // 2, 200, form, error=0.1):
            fits = {each: fit(counts, method="state-space", form=each) for each in Form}
            tables.append(scored(world, fits[form]))
            winners.append(min(fits, key=lambda each: fits[each].aic))
        found, share = pd.concat(tables), winners.count(form) / len(winners)
        tally = ", ".join(f"{each} {winners.count(each)}" for each in Form)
        report(f"{form}, preferred by AIC", f"{share:.0%} ({tally})", "80%", share >= 0.8)
        coverage(f"{form}, feeding terms off by {found['miss'].mean():.0%}", found, 0.88)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    options = parser.parse_args()
    for name, measure in zip(PARTS, (terms, sparse, errors, forms), strict=True):
        if name in options.only:
            measure(options.runs)


if __name__ == "__main__":
    main()
