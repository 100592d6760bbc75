"""What body masses add to `discover`, when they are true and when they are not.

    python -m benchmarks.discovery.masses [--seeds 200] [--georges-bank DIR]

Simulated masses do not come from the curve that `discover` uses. In log10, a species that eats
nothing has a mass from N(0, 1.5²), and a consumer the mean of its foods' plus N(2, 1.5²).

True masses should raise recall at the precision that the series alone have. Masses shuffled among
the species should cost at most 0.03 of precision at the usual bar.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.stats import mannwhitneyu

from benchmarks.discovery import general, worlds
from benchmarks.discovery.cases import Case
from inference import Priors, discover, read, read_priors
from inference.discovery.verdicts import PRESENT

FIRST_SEED = 50_000
ROWS = (40, 120)
SPREAD, RATIO = 1.5, 2.0
RESAMPLES = 1_000
LEAST_DIET = 1.0  # percent


def simulated_masses(case: Case, rng: Generator) -> dict[str, float]:
    """Masses that rise along the true links, on average."""
    foods = {
        name: sorted(resource for resource, consumer in case.truth if consumer == name)
        for name in case.stream.species
    }
    logs: dict[str, float] = {}
    for name in TopologicalSorter(foods).static_order():
        centre = np.mean([logs[food] for food in foods[name]]) + RATIO if foods[name] else 0
        logs[name] = rng.normal(centre, SPREAD)
    return {name: 10**log for name, log in logs.items()}


def scored_pairs(seeds: range) -> Iterator[dict[str, object]]:
    """Each ordered pair of each web: the truth, and its probability under each kind of mass."""
    for seed in seeds:
        for rows in ROWS:
            cases = {
                "training's generator": worlds.random_survey("equations", seed, rows, 3 + seed % 6),
                "another generator": general.survey(seed, rows),
            }
            for number, (source, case) in enumerate(cases.items(), start=1):
                rng = np.random.default_rng([seed, rows, number])
                masses = simulated_masses(case, rng)
                shuffled = dict(zip(masses, rng.permutation([*masses.values()]), strict=True))
                found = discover(case.stream, season="none", events=False)
                chances = {
                    kind: replace(found, priors=Priors(masses=given))
                    for kind, given in (("none", {}), ("true", masses), ("shuffled", shuffled))
                }
                for (food, resource), (eater, consumer) in permutations(
                    enumerate(case.stream.species), 2
                ):
                    yield {
                        "source": source,
                        "web": f"{source} {seed} {rows}",
                        "link": (resource, consumer) in case.truth,
                        "larger": masses[consumer] > masses[resource],
                        **{kind: each.probabilities[eater, food] for kind, each in chances.items()},
                    }


def figures(pairs: pd.DataFrame) -> pd.DataFrame:
    """Precision and recall at the bar, and the most recall at the precision of no masses."""
    link, rows = pairs["link"].to_numpy(), {}
    aim = link[pairs["none"] >= PRESENT].mean()
    for kind in ("none", "true", "shuffled"):
        called = pairs[kind].to_numpy() >= PRESENT
        right = link[np.argsort(-pairs[kind].to_numpy(), kind="stable")].cumsum()
        precise = right / np.arange(1, len(link) + 1) >= aim
        rows[kind] = {
            "precision": link[called].mean(),
            "recall": called[link].mean(),
            "recall at equal precision": right[precise].max(initial=0) / link.sum(),
        }
    return pd.DataFrame(rows).T


def intervals(pairs: pd.DataFrame) -> str:
    """The two criteria's 95% intervals, from resampling whole webs."""
    rng, webs, draws = np.random.default_rng(0), [*pairs.groupby("web").indices.values()], []
    for _ in range(RESAMPLES):
        chosen = np.concatenate([webs[each] for each in rng.integers(len(webs), size=len(webs))])
        change = (table := figures(pairs.iloc[chosen])) - table.loc["none"]
        draws.append([change.iloc[1, 2], -change.iloc[2, 0]])
    gain, cost = np.quantile(draws, [0.025, 0.975], axis=0).T.round(3)
    return f"95% intervals: recall gained by true masses {gain}; precision lost by shuffled {cost}"


def georges_bank(folder: Path) -> Iterator[str]:
    """AUROC over ordered pairs: 1% or more of a diet, against never seen in a stomach."""
    stream = read(folder / "survey.csv", replicate="season")
    masses = read_priors(traits=folder / "traits.csv", species=stream.species).masses
    diet = pd.read_csv(folder / "diet.csv").set_index(["resource", "consumer"])["percent_of_diet"]
    pairs = list(permutations(stream.species, 2))
    links = [pair for pair in pairs if diet.get(pair, 0) >= LEAST_DIET]
    others = [pair for pair in pairs if pair not in diet.index]
    yield f"Georges Bank: {len(links)} links, {len(others)} never seen"
    roles = dict.fromkeys(stream.species, "predator")  # All are fish.
    scores = {"masses alone": {pair: masses[pair[1]] / masses[pair[0]] for pair in pairs}}
    for name, priors in (
        ("series alone", Priors()),
        ("series, masses and roles", Priors(roles=roles, masses=masses)),
    ):
        found = discover(stream, priors=priors, events=False)
        scores[name] = {pair: found.probability_table.at[pair[::-1]] for pair in pairs}
        yield f"  {name}: {found.summary}"
    for name, score in scores.items():
        wins = mannwhitneyu(*([score[pair] for pair in each] for each in (links, others))).statistic
        yield f"  {name}: AUROC {wins / len(links) / len(others):.3f}"


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="each gives four webs")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--georges-bank", type=Path, help="survey.csv, traits.csv and diet.csv")
    given = parser.parse_args()
    if given.seeds:
        pairs = pd.DataFrame(scored_pairs(range(given.first_seed, given.first_seed + given.seeds)))
        for name, part in [("all", pairs), *pairs.groupby("source")]:
            larger = part["larger"][part["link"]]
            print(
                f"{name}: {part['web'].nunique()} webs, {len(larger)} links, the consumer the "
                f"larger in {larger.mean():.0%}\n{figures(part).round(3)}\n"
            )
        print(intervals(pairs))
    if given.georges_bank:
        print(*georges_bank(given.georges_bank), sep="\n")


if __name__ == "__main__":
    main()
