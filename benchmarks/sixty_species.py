"""Our runs of 60 species against the published simulator's, which are kept outside this repository.

Usage: python -m benchmarks.sixty_species [--data FOLDER] [--seeds N] [--webs N]
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.yardstick import report
from ibm import FoodWeb, niche_web
from scenarios import Scenario, load_scenario
from scenarios.ensembles.design import derived_seed
from scenarios.measuring import measure_run
from scenarios.studies.habitat_runs import PUBLISHED

SIZE, STEPS, AT = 100, 1200, 600
TOLERANCE = 0.15
SHARES, LOSS = (0.0, 0.5, 1.0), 0.8
# The reference's names for those of our measures that differ from the standard ones.
AS_PUBLISHED = {
    **{name: f"{name}_published" for name in ("cv_population", "is_mean", "is_median", "cv_range")},
    "moran_i": "moran_i_published",
    "generality_q": "generality_published",
    "vulnerability_q": "vulnerability_published",
}
# What 80% loss does in the published program: the pattern, the measure, and whether it rises.
DIRECTIONS = (
    ("contiguous", "is_mean", True),
    ("contiguous", "cv_population", True),
    ("random", "cv_population", False),
    ("random", "evenness", True),
)


def reference_web(folder: Path, mutualism: float) -> FoodWeb:
    """The web of the published runs."""
    species = pd.read_csv(folder / "species.csv", dtype={"species": str}, index_col="species")
    links = pd.read_csv(folder / "links.csv", dtype=str)[["resource", "consumer"]].to_numpy()
    web = FoodWeb.from_links(links.tolist(), species=list(species.index))
    mutualists = {0: [], 0.5: species.index[species["mutualist_at_half"] == 1], 1: web.herbivores}
    return FoodWeb(web.diets, species=web.species, mutualists=list(mutualists[mutualism]))


def one_run(web: FoodWeb, pattern: str, loss: float, seed: int) -> dict[str, float]:
    """Its measures, under the names of the reference."""
    lost: Any = [{"at": AT, "destroy": loss, "pattern": pattern}] if loss else []
    scenario = Scenario(name="", web=web, steps=STEPS, interventions=lost, count_bites=True)
    scenario = scenario.changed(size=SIZE, seed=seed, **PUBLISHED)
    measures = measure_run(scenario.model(), scenario).metrics
    found = measures["community"]

    def total(names: tuple[str, ...]) -> float:
        return sum(measures["species"][name]["mean"] for name in names)

    return found | {
        **{theirs: found[ours] for theirs, ours in AS_PUBLISHED.items()},
        "plants": total(web.plants),
        "primary_consumers": total(web.herbivores),
        "intermediate_predators": found["intermediate_predator_total"],
        "top_predators": found["top_predator_total"],
        "dispersed_plants": total(web.dispersed),
        "mutualists": total(web.mutualists),
        "top_predator_share": found["top_predator_total"] / found["total"],
    }


def mean_run(web: FoodWeb, pattern: str, loss: float, seeds: int, name: str) -> pd.Series:
    """The mean of each measure over seeds that no other name has."""
    runs = (one_run(web, pattern, loss, derived_seed(seed, name)) for seed in range(seeds))
    return pd.DataFrame(runs, dtype=float).mean()


def against_reference(folder: Path, seeds: int) -> None:
    """Print ours over theirs for each measure, beside what ignoring the treatments would give."""
    runs = pd.read_csv(folder / "summary.csv", index_col="run")
    theirs = runs.loc[:, "plants":].replace(0, np.nan)
    ours = pd.DataFrame(
        {
            name: mean_run(
                reference_web(folder, run.mutualism), run.loss, run.destroyed, seeds, name
            )
            for name, run in runs.iterrows()
        }
    ).T[theirs.columns]
    logs, published = np.log(ours.replace(0, np.nan) / theirs), np.log(theirs)
    table = pd.DataFrame(
        {
            "ours over theirs": logs.mean(),
            "least": logs.min(),
            "greatest": logs.max(),
            "typical factor": logs.abs().mean(),
            "that of a constant": (published - published.mean()).abs().mean(),
        }
    ).map(np.exp)
    print(table.round(2).to_string())
    errors = abs(table["ours over theirs"] - 1)
    worst = f"{errors.max():.1%}, for {errors.idxmax()}"
    report("largest difference", worst, f"{TOLERANCE:.0%}", bool((errors <= TOLERANCE).all()))


def directions(webs: dict[str, FoodWeb], seeds: int) -> None:
    """Print the factor by which the loss changes each measure, on each web."""
    factors = {}
    for name, web in webs.items():
        intact = mean_run(web, "", 0, seeds, name)
        lost = {each: mean_run(web, each, LOSS, seeds, name) for each in ("contiguous", "random")}
        factors[name] = {f"{p} {m}": lost[p][m] / intact[m] for p, m, _ in DIRECTIONS}
    table = pd.DataFrame(factors).T
    print(f"\n{table.round(2).to_string()}")
    for (name, column), (_, _, rises) in zip(table.items(), DIRECTIONS, strict=True):
        right = int((column > 1 if rises else column < 1).sum())
        claim = f"{name} {'rises' if rises else 'falls'}"
        report(claim, f"{right} of {len(column)}", "all", right == len(column))


def cost_of_measuring() -> None:
    """Print the CPU time of a measured run over that of a plain one; the least of three each."""
    chain, sixty = load_scenario("food-chain"), load_scenario("sixty-species")
    for scenario in (
        chain.changed(size=20, steps=100),
        chain.changed(steps=3000),
        chain.changed(size=1000, steps=100),
        sixty.changed(size=SIZE, steps=STEPS),
    ):
        times = []
        for _ in range(3):
            start = time.process_time()
            scenario.simulate()
            between = time.process_time()
            measure_run(scenario.model(), scenario)
            times.append((between - start, time.process_time() - between))
        plain, measured = np.min(times, axis=0)
        name = f"{scenario.name}, size {scenario.parameters.size}, {scenario.steps} steps"
        print(f"Measuring {name}: {measured / plain:.2f} times {plain:.3f} s")


def main() -> None:
    """Compare with the reference runs, try the directions on more webs, and time the measures."""
    parser = argparse.ArgumentParser(description=__doc__)
    beside = Path(__file__).resolve().parents[2] / "shared" / "data" / "sixty-species"
    parser.add_argument("--data", type=Path, default=beside)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--webs", type=int, default=5, help="how many more to generate")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error(f"the published simulator's runs are not in {arguments.data}")

    against_reference(arguments.data, arguments.seeds)
    webs = {f"reference, mutualism {m:g}": reference_web(arguments.data, m) for m in SHARES}
    for seed in range(1, arguments.webs + 1):
        webs |= {f"web {seed}, mutualism {m:g}": niche_web(mutualism=m, seed=seed) for m in SHARES}
    directions(webs, arguments.seeds)
    cost_of_measuring()


if __name__ == "__main__":
    main()
