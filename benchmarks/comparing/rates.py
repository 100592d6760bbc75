"""How well the true web predicts births and deaths: ``python -m benchmarks.comparing.rates``.

Species are renamed and shuffled, and so are the candidates and the two ends of each link.
"""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks.comparing.runs import simulated
from benchmarks.yardstick import report
from inference import compare
from scenarios import Scenario, load_scenario

FIRST_SEED = 20_000  # the method was developed on seeds 1 to 10
TRUE_WEBS = {"five-species": "M1", "food-chain": "M1", "omnivore": "omnivory"}
TARGETS = {"five-species": {"from abundances": 0.8, "from counts": 0.45}}


def largest_errors(scenario: Scenario, cache: Path | None) -> dict[str, float]:
    """The true web's largest errors on one run, and whether it is the best web."""
    case, true = simulated(scenario, cache), TRUE_WEBS[scenario.name]
    stream, candidates = (
        case.stream.discard(scenario.discard),
        case.candidates(scenario, scenario.seed),
    )
    plants = [case.alias[name] for name in scenario.plants or ()]
    stated, unaided, thesis = (
        compare(stream, candidates, window=scenario.window, plants=given, unbounded=unbounded)
        for given, unbounded in ((plants, False), (None, False), (plants, True))
    )
    row = stated.table.set_index("candidate").loc[true]
    return {
        "from abundances": row["max_re"],
        "the same, with plants not stated": unaided.scores[true].max_re,
        "the same, unbounded": thesis.scores[true].max_re,
        "its ODE baseline": row["baseline_max_re"],
        "from counts": row["max_re_from_counts"],
        "a constant rate": stated.constant_max_re,
        "weight": row["weight"],
        "best": stated.best == true,
    }


def main() -> None:
    """Print the median and the range over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", choices=TRUE_WEBS, default="five-species")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the simulations")
    options = parser.parse_args()
    scenario, seeds = load_scenario(options.scenario), range(FIRST_SEED, FIRST_SEED + options.seeds)
    runs = pd.DataFrame(
        largest_errors(scenario.changed(seed=seed), options.cache) for seed in seeds
    )
    print(f"The true web is best in {runs.pop('best').sum()} of {len(runs)} runs.")
    print(runs.agg(["median", "min", "max"], skipna=False).T.round(3))
    for name, most in TARGETS.get(scenario.name, {}).items():
        median = runs[name].median(skipna=False)
        report(f"Largest error {name}", f"{median:.2f}", f"at most {most}", median <= most)


if __name__ == "__main__":
    main()
