"""Runs with counted events and a known web, disguised so that names and order give nothing away."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ibm import FoodWeb
from inference import Candidate, Stream, Topology
from inference.topology import Link
from scenarios import Scenario
from training.worlds.webs import random_web

# A species persists if it holds this share of the cells in the second half of a small trial.
PERSISTING = 0.01
TRIAL = {"size": 50, "steps": 800, "immigration_rate": 3e-4}


@dataclass(frozen=True)
class Case:
    """A stream without its ``eaten_by`` columns, its true links, and each species' alias."""

    stream: Stream
    truth: frozenset[Link]
    alias: dict[str, str]

    def candidates(self, scenario: Scenario, seed: int) -> dict[str, Candidate]:
        """The scenario's candidates under the aliases, shuffled. Its species match by place."""
        alias = dict(zip(scenario.species, self.alias.values(), strict=True))
        renamed = {}
        for name in np.random.default_rng(seed).permutation(list(scenario.candidates)):
            candidate = scenario.candidates[name]
            if candidate.topology:
                links = [sorted(map(alias.__getitem__, link)) for link in candidate.topology.links]
                topology = Topology.from_links((first, second) for first, second in sorted(links))
                candidate = replace(candidate, topology=topology)
            renamed[str(name)] = candidate
        return renamed

    def summed(self, steps: int) -> "Case":
        """With a row for this many steps."""
        return replace(self, stream=self.stream.every(steps))

    def between(self, start: float, stop: float) -> "Case":
        """A stretch of it."""
        return replace(self, stream=self.stream.between(start, stop))


def disguised(
    table: pd.DataFrame, species: Sequence[str], links: Iterable[Link], seed: int
) -> Case:
    """Rename the species and shuffle their columns."""
    places = np.random.default_rng(seed).permutation(len(species))
    alias = {name: f"s{place}" for name, place in zip(species, places, strict=True)}
    columns = {
        name + kind: alias[name] + kind
        for name in sorted(alias, key=alias.__getitem__)
        for kind in ("", ".births", ".deaths")
        if name + kind in table
    }
    keys = [key for key in ("time", "replicate") if key in table]
    truth = frozenset((alias[resource], alias[consumer]) for resource, consumer in links)
    return Case(Stream(table[[*keys, *columns]].rename(columns=columns)), truth, alias)


def simulated(scenario: Scenario, cache: Path | None) -> Case:
    """The scenario's run, from the cache if it is there."""
    assert scenario.web is not None
    settings = json.dumps(scenario.provenance(), sort_keys=True)
    path = cache and cache / f"{hashlib.sha256(settings.encode()).hexdigest()[:16]}.pkl"
    table = pd.read_pickle(path) if path and path.exists() else scenario.simulate()
    if path and not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_pickle(path)
    return disguised(table, scenario.species, scenario.web.links, scenario.seed)


def varied(scenario: Scenario, seed: int) -> Scenario:
    """The scenario with another size, length, immigration, bite and chance of capture."""
    rng = np.random.default_rng(seed)
    return scenario.changed(
        seed=seed,
        size=int(rng.integers(80, 251)),
        steps=int(rng.integers(3, 11)) * 1000,
        immigration_rate=float(rng.choice([1e-5, 1e-4])),
        herb_fraction=round(rng.uniform(0.6, 1), 2),
        capture_probability=round(rng.uniform(0.25, 0.6), 2),
    )


def thousand_steps(seed: int, cache: Path | None, *, persisting: bool) -> Case:
    """A random web of 3 to 8 species: its first 1,000 steps or, in turn, its second."""
    rng = np.random.default_rng(seed)
    names = np.array([f"s{index}" for index in range(3 + seed // 2 % 6)])
    while True:
        eats = zip(names.tolist(), random_web(len(names), rng), strict=True)
        diets = {name: names[row].tolist() for name, row in eats if row.any()}
        web = FoodWeb(diets, species=names.tolist())
        scenario = varied(Scenario(name="random", species=web.species, web=web), seed).changed(
            steps=1000 * (1 + seed % 2), omnivore_efficiency=round(rng.uniform(0.05, 0.1), 3)
        )
        if not persisting or _persists(scenario):
            return simulated(scenario, cache).between(1000 * (seed % 2), 2000)


def separate(cases: Sequence[Case], seed: int) -> Case:
    """Three to six species, each from a run of its own, over the same 1,000 or 3,000 steps."""
    rng = np.random.default_rng(seed)
    start, rows = [(0, 1001), (2000, 1001), (0, 3001)][seed % 3]
    table = pd.DataFrame({"time": range(rows)})
    runs = rng.choice(len(cases), rng.integers(3, 7), replace=False)
    for run in runs:
        stream = cases[run].stream
        kept = slice(start, start + rows), rng.integers(len(stream.species))
        table[f"run{run}"] = stream.abundances[kept]
        for event in ("births", "deaths"):
            table[f"run{run}.{event}"] = stream.events(event)[kept]
    return disguised(table, [f"run{run}" for run in runs], (), seed)


def _persists(scenario: Scenario) -> bool:
    trial = scenario.changed(**TRIAL).simulate()[list(scenario.species)]
    return bool(trial.tail(len(trial) // 2).mean().min() >= PERSISTING * TRIAL["size"] ** 2)
