"""Recall at 200 rows, from 60-row pilots and for real: ``python -m benchmarks.planning.pilots``.

The communities share no code with the planner's worlds, and most have uncounted species. The real
recall is of the links among counted species, over later stretches of the pilot's own run.
"""

import argparse
import re
from collections.abc import Callable
from contextlib import nullcontext
from itertools import count, islice
from operator import call
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.discovery.general import community
from benchmarks.discovery.methods import RELEASE
from benchmarks.discovery.textbook import COUNTING_ERROR, log_uniform
from benchmarks.planning.truth import surveyed
from benchmarks.release import released
from benchmarks.yardstick import report

PILOT_ROWS, PLANNED_ROWS, STRETCHES, ACCEPTED = 60, 200, 24, 100
TOLERANCE, WANTED_CLOSE, WANTED_HELD = 0.2, 0.8, 0.85
COLUMNS = {"recall": "promised", "recall_lower": "lower", "recall_upper": "upper"}


def promise(pilot: pd.DataFrame, surveys: int, jobs: int | None) -> dict[str, Any]:
    """The recall that `plan` promises and its range, if it gives one; or else why it refuses."""
    from scenarios import plan  # Here, so that it can be the release's.

    try:
        designs = plan(pilot, samples=PLANNED_ROWS, surveys=surveys, jobs=jobs).designs
    except ValueError as refusal:
        return {"refusal": str(refusal)}
    design = designs[designs["samples"] == PLANNED_ROWS]
    return {name: design[column].item() for column, name in COLUMNS.items() if column in design}


def real_recall(stretches: list[pd.DataFrame], links: set[tuple[str, str]]) -> float:
    """The mean share of the links that `discover` finds."""
    from inference import discover

    found = (
        {(pair.resource, pair.consumer) for pair in discover(each, events=False).links}
        for each in stretches
    )
    return float(np.mean([len(each & links) / len(links) for each in found]))


def trial(run: Callable[..., Any], seed: int, surveys: int, jobs: int | None) -> dict[str, Any]:
    """One community's promised and real recall. ``run`` calls a function in the code under test."""
    abundances, pairs = community(seed, PILOT_ROWS + STRETCHES * PLANNED_ROWS)
    truth = pd.DataFrame(abundances).add_prefix("s")
    links = {(f"s{food}", f"s{eater}") for food, eater in pairs}
    rng = np.random.default_rng([seed, 1])
    noise = log_uniform(rng, *COUNTING_ERROR)
    pilot = surveyed([truth[:PILOT_ROWS]], 1, noise, rng)
    starts = range(PILOT_ROWS, len(truth), PLANNED_ROWS)
    later = [surveyed([truth[start : start + PLANNED_ROWS]], 1, noise, rng) for start in starts]
    about = {"seed": seed, "species": truth.shape[1], "links": len(links), "noise": noise}
    about |= {"real": run(real_recall, later, links)}
    return about | run(promise, pilot, surveys, jobs)


def summarise(table: pd.DataFrame) -> None:
    """Print the refusals, and how the accepted pilots' promises came out."""
    table = table.reindex(columns=["real", "refusal", *COLUMNS.values()])
    refused, accepted = table.dropna(subset="refusal"), table[table["refusal"].isna()]
    print(f"refused: {len(refused)} of {len(table)}")
    reasons = refused["refusal"].map(lambda message: re.split("[,.;(]", message)[0])
    for reason, same in refused.groupby(reasons):
        print(f"  {len(same)}, with a mean real recall of {same['real'].mean():.2f}: {reason}")
    if accepted.empty:
        return
    errors = accepted["promised"] - accepted["real"]
    print(
        f"promised less real: mean {errors.mean():+.3f} ± {errors.sem():.3f}; too high by over "
        f"{TOLERANCE} in {(errors > TOLERANCE).sum()}, too low in {(errors < -TOLERANCE).sum()}"
    )
    _share(f"within {TOLERANCE}", errors.abs() <= TOLERANCE, WANTED_CLOSE)
    lower, upper = accepted["lower"], accepted["upper"]
    if lower.isna().all():
        print("these plans give no range")
    else:
        _share(
            "the range holds the real recall", accepted["real"].between(lower, upper), WANTED_HELD
        )
        print(f"mean width of the range: {(upper - lower).mean():.2f}")


def _share(name: str, met: pd.Series, wanted: float) -> None:
    figure = f"{met.sum()} of {len(met)} ({met.mean():.0%})"
    report(name, figure, f"at least {wanted:.0%}", met.mean() >= wanted)


def _line(result: dict[str, Any]) -> str:
    numbers = (f"{name} {round(value, 2)}" for name, value in result.items() if name != "refusal")
    return ", ".join(numbers) + (", refused" if "refusal" in result else "")


def main() -> None:
    """Print each community as it is done, and then the summary."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=5000, help="the first community's seed")
    parser.add_argument("--communities", type=int, help=f"by default until {ACCEPTED} are accepted")
    parser.add_argument("--surveys", type=int, default=96)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--release", action="store_true", help=f"measure release {RELEASE}")
    given = parser.parse_args()
    results = []
    with released(RELEASE) if given.release else nullcontext(call) as run:
        for seed in islice(count(given.first), given.communities or 5 * ACCEPTED):
            results.append(trial(run, seed, given.surveys, given.jobs))
            print(_line(results[-1]), flush=True)
            if not given.communities and sum("promised" in each for each in results) == ACCEPTED:
                break
    summarise(pd.DataFrame(results))


if __name__ == "__main__":
    main()
