"""Inference from harvested populations: ``catches tables|runs|fleet [COUNT]``."""

import sys

import numpy as np
import pandas as pd

from benchmarks.yardstick import report
from inference import Stream, discover, fit
from inference.fitting.fitter import METHODS
from inference.stream import Array
from scenarios import load_scenario

GROWTH = np.array([0.5, -0.2])
INTERACTIONS = np.array([[-0.002, -0.01], [0.003, -0.001]])
PARTS = 20  # of a year
YEARS = 80
PROCESS_ERROR, COUNTING_ERROR = 0.05, 0.03
HARVESTS = {"plant": 0.02, "herbivore_b": 0.02}  # in the keystone web, one at a time


def effort(rng: np.random.Generator, steps: int, memory: float) -> Array:
    """A fleet's effort, with a mean near 1: a first-order autoregression in the logarithms."""
    logs = np.zeros(steps)
    for step in range(1, steps):
        logs[step] = memory * logs[step - 1] + 0.5 * np.sqrt(1 - memory**2) * rng.normal()
    return np.exp(logs - 0.125)


def catch_table(seed: int, fishing: float) -> pd.DataFrame:
    """Yearly surveys and catches of a prey and its predator, which one fleet fishes."""
    rng, state = np.random.default_rng(seed), np.array([120.0, 15.0])
    rows = []
    for mortality in effort(rng, YEARS, 0.8)[:, None] * [0.15, 0.08] * fishing:
        catch = np.zeros(2)
        for _ in range(PARTS):
            middle = state * np.exp((GROWTH + INTERACTIONS @ state - mortality) / PARTS / 2)
            noise = PROCESS_ERROR * rng.normal(size=2) / np.sqrt(PARTS)
            state = state * np.exp((GROWTH + INTERACTIONS @ middle - mortality) / PARTS + noise)
            catch += mortality * middle / PARTS
        rows.append([*state * np.exp(COUNTING_ERROR * rng.normal(size=2)), *catch])
    columns = ["prey", "predator", "prey.removed", "predator.removed"]
    return pd.DataFrame(rows, columns=columns).assign(time=range(YEARS))


def without_catches(table: pd.DataFrame) -> pd.DataFrame:
    """The table as someone would have it who had not recorded them."""
    return table.drop(columns=table.filter(regex=r"\.(removed|added)$").columns)


def tables(count: int = 40) -> None:
    """Each method on fished populations, with and without the catches, and on unfished ones."""
    truth = np.column_stack([GROWTH, INTERACTIONS]).ravel()
    fished = [catch_table(seed, 1) for seed in range(count)]
    kinds = {
        "catches known": fished,
        "catches ignored": [*map(without_catches, fished)],
        "never fished": [catch_table(seed, 0) for seed in range(count)],
    }
    print(f"{count} tables: median error of the growth terms; share of all terms in their interval")
    for method in METHODS:
        figures = []
        for kind, each in kinds.items():
            fits = [fit(table, method=method) for table in each]
            error = np.nanmedian([np.abs(one.growth / GROWTH - 1) for one in fits])
            held = [(one.table["lower"] <= truth) & (one.table["upper"] >= truth) for one in fits]
            figures.append(f"{kind} {error:.0%}; {np.mean(held):.0%}")
        print(f"  {method:<12} {' | '.join(figures)}")


def runs(count: int = 10) -> None:
    """The agent model has no true terms, so those of the same runs left alone stand for them."""
    alone = load_scenario("keystone").changed(size=100, steps=6000, interventions=())
    web = alone.reference
    for species, chance in HARVESTS.items():
        spells = [
            {"at": at, "until": at + 100, "harvest": {species: chance}}
            for at in range(3000, 6000, 200)
        ]
        terms: dict[str, list[pd.DataFrame]] = {"left alone": [], "known": [], "ignored": []}
        for seed in range(1, count + 1):
            harvested = alone.changed(seed=seed, interventions=spells).simulate()
            made = alone.changed(seed=seed).simulate(), harvested, without_catches(harvested)
            for found, table in zip(terms.values(), made, strict=True):
                result = fit(Stream(table).discard(3000), web, method="log")
                found.append(result.table[result.table["species"] == species])
        rows = pd.concat(
            {kind: pd.concat(found) for kind, found in terms.items()}, names=["harvest"]
        )
        summary = rows.groupby(["term", "source", "harvest"], sort=False)["estimate"].agg(
            ["mean", "sem"]
        )
        print(
            f"The terms of {species} in {count} runs, with {chance:.0%} taken in half of the steps"
        )
        print(
            summary.unstack().swaplevel(axis=1)[list(terms)].to_string(float_format="{:.2g}".format)
        )


def unrelated_stocks(seed: int, steps: int = 1000) -> pd.DataFrame:
    """Logistic stocks with counted births, deaths and catches, which share only a fleet."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 6))
    birth, capacity = rng.uniform(0.05, 0.15, count), 10 ** rng.uniform(2.7, 4, count)
    catchability = birth * rng.uniform(0.05, 0.25, count)
    state, rows = capacity.astype(int), []
    for fishing in effort(rng, steps, rng.choice([0.5, 0.9, 0.98])):
        removed = rng.binomial(state, 1 - np.exp(-fishing * catchability))
        state = state - removed
        births = rng.poisson(birth * state)
        deaths = rng.binomial(state, np.minimum(birth * (1 + state / capacity) / 2, 1))
        state = state + births - deaths
        rows.append(np.concatenate([state, births, deaths, removed]))
    kinds = ("", ".births", ".deaths", ".removed")
    columns = [f"stock{number}{kind}" for kind in kinds for number in range(count)]
    return pd.DataFrame(rows, columns=columns).assign(time=range(steps))


def fleet(count: int = 100) -> None:
    """Every link that is called among them is false."""
    sets = [Stream(unrelated_stocks(seed)) for seed in range(count)]
    for name, events in (("discover --events", True), ("discover", False)):
        called = sum(bool(discover(stream, events=events).links) for stream in sets)
        report(name, f"a link in {called} of {count} sets", "at most 5%", called <= 0.05 * count)


if __name__ == "__main__":
    {"tables": tables, "runs": runs, "fleet": fleet}[sys.argv[1]](*map(int, sys.argv[2:]))
