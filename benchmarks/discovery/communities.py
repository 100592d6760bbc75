"""Links and meals of whole communities, beside the release: ``benchmarks.discovery.communities``.

Training saw no web of 30 or 60 species, no cascade web, and neither of these generators. Its
settings are drawn from ranges, which hold those of the first two rows here but not the third's.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.discovery import published
from benchmarks.discovery.faint import PUBLISHED
from benchmarks.discovery.webs import cascade_diets, niche_diets, species_of
from benchmarks.release import released
from ibm import FoodWeb, simulate
from inference import Discovery, Stream, discover
from inference.topology import Link

# No seed from here up was used in choosing any method or setting.
FIRST_SEED, STEPS = 8000, 4000
WEBS: dict[str, Callable[..., Any]] = {
    "niche": partial(niche_diets, least=0.2),
    "cascade": cascade_diets,
}
SETTINGS: dict[str, dict[str, Any]] = {
    "published": PUBLISHED | {"immigrants_feed": True},
    "default": {},
    "other": {"size": 260, "immigration_rate": 0.002, "handling_time": 5, "max_energy": 26},
}
EVENTS = ("", ".births", ".deaths")
MANY_MEALS = 1000


@dataclass(frozen=True)
class Run:
    """What the method sees of a run, under shuffled names, and the kills on each of its links."""

    labels: dict[str, Any]
    table: pd.DataFrame
    kills: pd.Series

    @classmethod
    def of(cls, size: int, seed: int) -> "Run":
        """The kinds of web and the settings take turns."""
        rng = np.random.default_rng([seed, size])
        kind, settings = list(WEBS)[seed % 2], list(SETTINGS)[seed % 3]
        diets = WEBS[kind](size, rng.uniform(0.07, 0.1), rng)
        web = FoodWeb(diets, species=species_of(diets))
        run = simulate(web, STEPS, seed=seed, **SETTINGS[settings])
        kills = pd.Series({link: run["{}.eaten_by.{}".format(*link)].sum() for link in web.links})
        seen = run[["time", *(name + event for event in EVENTS for name in web.species)]]
        return cls({"all": "all", "species": size, "webs": kind, "settings": settings}, seen, kills)


def found_links(table: pd.DataFrame) -> tuple[list[list[Link]], float]:
    """The release's links with events and without, and the CPU time of the first."""
    from inference import Stream, discover

    plain, start = discover(Stream(table), events=False).links, time.process_time()
    counted, seconds = discover(Stream(table), events=True).links, time.process_time() - start
    return [[(link.resource, link.consumer) for link in each] for each in (counted, plain)], seconds


def link_scores(run: Run, links: Sequence[Link]) -> dict[str, float]:
    """The counts behind recall, precision and the share of the meals."""
    true = [link for link in links if link in run.kills.index]
    whole = {"links": len(run.kills), "meals": run.kills.sum()}
    return whole | {"called": len(links), "true": len(true), "on_true": run.kills[true].sum()}


def diet_scores(run: Run, found: Discovery) -> Iterator[dict[str, Any]]:
    """For each consumer with many meals. Its whole diet is given to the links found, in proportion.

    So a consumer without a link, or without shares, has all of it wrong.
    """
    for consumer, kills in run.kills.groupby(level=1):
        if kills.sum() >= MANY_MEALS:
            diet = found.diets[found.diets["consumer"] == consumer].dropna().set_index("resource")
            meals = kills.droplevel(1).reindex(diet.index, fill_value=0)
            true, given = meals / kills.sum(), diet["share"] / diet["share"].sum()
            yield run.labels | {
                "wrong": 1 - np.minimum(given, true).sum(),
                "if_equal": 1 - np.minimum(1 / max(len(diet), 1), true).sum(),
                "shares": len(diet),
                "held": true.between(diet["lower"], diet["upper"]).sum(),
                "meals_held": meals.between(diet["meals_lower"], diet["meals_upper"]).sum(),
            }


def death_scores(run: Run, found: Discovery) -> pd.DataFrame:
    """Whether each interval of the deaths by cause holds the truth."""
    table = found.deaths
    totals = (
        run.table.filter(like=".deaths").sum().rename(lambda name: name.removesuffix(".deaths"))
    )
    eaten = run.kills.groupby(level=0).sum().reindex(totals.index, fill_value=0)
    kills = pd.Series(
        [run.kills.get(link, 0) for link in zip(table["species"], table["consumer"], strict=True)]
    )
    rest = table["species"].map(eaten) - kills.groupby(table["species"]).transform("sum")
    causes = [table["cause"] == "eaten", table["cause"] == "other"]
    true = np.select(causes, [kills, table["species"].map(totals - eaten)], rest) / table[
        "species"
    ].map(totals)
    return table.assign(held=true.between(table["lower"], table["upper"]))


def print_links(rows: pd.DataFrame, by: list[str]) -> None:
    """Pooled over the webs of each group."""
    sums = rows.groupby([*by, "data", "method"]).sum(numeric_only=True)
    scores = {"meals": "on_true / meals", "recall": "true / links", "precision": "true / called"}
    print(
        pd.DataFrame({name: sums.eval(how) for name, how in scores.items()}).unstack().round(3),
        "\n",
    )


def print_diets(rows: pd.DataFrame, by: str) -> None:
    """For all consumers, then those given shares: medians, and the coverage of shares and meals."""
    for chosen in (rows, rows[rows["shares"] > 0]):
        groups = chosen.groupby(by)
        coverage = groups[["held", "meals_held"]].sum().div(groups["shares"].sum(), axis=0)
        table = groups[["wrong", "if_equal"]].median().join(coverage)
        print(table.assign(consumers=groups.size()).round(3), "\n")


def separate(runs: Sequence[Run], seed: int) -> Stream:
    """From 5 to 60 species, each from a run of its own."""
    rng = np.random.default_rng(seed)
    columns = {"time": runs[0].table["time"]}
    for pick in rng.permutation(len(runs))[: (5, 15, 30, 60)[seed % 4]]:
        name = rng.choice(runs[pick].kills.index.get_level_values(rng.integers(2)).unique())
        columns |= {f"run{pick}{event}": runs[pick].table[name + event] for event in EVENTS}
    return Stream(pd.DataFrame(columns))


def compared(runs: Sequence[Run], call: Callable[..., Any]) -> None:
    """Print the tables of links, diets and deaths, and the time."""
    diets: list[dict[str, Any]] = []
    links, deaths, seconds = [], [], np.zeros(2)
    for run in runs:
        start, found = time.process_time(), discover(Stream(run.table))
        diets += diet_scores(run, found)
        spent = time.process_time() - start
        deaths.append(death_scores(run, found))
        ours = [
            [(link.resource, link.consumer) for link in each.links]
            for each in (found, replace(found, events=None))
        ]
        theirs, before = call(found_links, run.table)
        seconds += np.array([spent, before]) * (run.labels["species"] == 60)
        for method, both in (("now", ours), ("release", theirs)):
            for data, called in zip(("events", "abundances"), both, strict=True):
                links.append(
                    run.labels | {"method": method, "data": data} | link_scores(run, called)
                )
    for by in ("all", "species", "webs", "settings"):
        print_links(pd.DataFrame(links).astype({"species": str}), [by])
        print_diets(pd.DataFrame(diets), by)
    print(pd.concat(deaths).groupby("cause")["held"].mean().round(3), "\n")
    print(f"CPU time at 60 species, with diets: {seconds[0] / seconds[1]:.2f} of the release's")


def main() -> None:
    """Print each table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--webs", type=int, default=30, help="of each size")
    parser.add_argument("--sets", type=int, default=100, help="of species from separate runs")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--data", type=Path, help="the folder of other people's streams")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.webs)
    runs = [Run.of(size, seed) for size in (30, 60) for seed in seeds]
    with released() as call:
        compared(runs, call)
    linked = sum(bool(discover(separate(runs, seed)).links) for seed in range(options.sets))
    print(f"Species from separate runs: a link in {linked} of {options.sets} sets")
    for case in published.sixty_species(options.data) if options.data else ():
        called = {(link.resource, link.consumer) for link in discover(case.stream).links}
        true = len(called & case.truth)
        false = len(called) - true
        print(f"The published simulator's abundances: {true} of {len(case.truth)}, {false} false")


if __name__ == "__main__":
    main()
