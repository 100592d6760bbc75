"""Promised against measured recall, for 20 designs over three scenarios (some 6 CPU minutes)."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.planning.truth import recall, surveyed
from benchmarks.yardstick import report
from scenarios import Scenario, load_scenario, plan

GRIDS: dict[tuple[str, int], dict[str, Any]] = {
    ("two-species", 100): {
        "samples": [15, 30, 60], "interval": [20], "noise": [0.3], "replicates": [1, 2],
    },
    ("food-chain", 200): {"samples": [20, 60, 200], "interval": [20], "noise": [0.05, 0.6]},
    ("five-species", 120): {"samples": [40, 120], "interval": [10, 30], "noise": [0.05, 0.2]},
}  # fmt: skip
FRESH_RUNS, FRESH_SEEDS = 24, 10**6
# Each fresh run is surveyed from these steps after its transient.
DELAYS = (0, 500, 1000, 1500)
TOLERANCE, WANTED = 0.1, 18


@dataclass(frozen=True, kw_only=True)
class KeptScenario(Scenario):
    """A scenario whose runs are kept in a folder, so that they can be scored again."""

    folder: Path | None = None

    def simulate(self, progress: Any = None) -> pd.DataFrame:
        if self.folder is None:
            return super().simulate()
        path = self.folder / f"{self.name}-{self.parameters.size}-{self.steps}-{self.seed}.npy"
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            np.save(path, super().simulate()[list(self.species)].to_numpy(dtype=np.int32))
        return pd.DataFrame(np.load(path), columns=self.species)


def measured(scenario: Scenario, designs: pd.DataFrame) -> list[float]:
    """Each design's mean recall on runs that the plan has not seen."""
    assert scenario.web is not None
    transient, rng = int(scenario.discard), np.random.default_rng(scenario.seed)
    steps = transient + max(DELAYS) + int(designs["duration"].max())
    runs = [
        replace(scenario, steps=steps, seed=FRESH_SEEDS + number).simulate()[list(scenario.species)]
        for number in range(FRESH_RUNS)
    ]
    means = []
    for design in designs.to_dict("records"):
        recalls = []
        for first in range(FRESH_RUNS):
            for delay in DELAYS:
                rows = transient + delay + int(design["interval"]) * np.arange(design["samples"])
                seen = [runs[first - other].iloc[rows] for other in range(design["replicates"])]
                counts = surveyed(seen, design["interval"], design["noise"], rng)
                recalls.append(recall(counts, scenario.web.links))
        means.append(float(np.mean(recalls)))
    return means


def main() -> None:
    """Plan, then measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the runs")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    tables = []
    for (name, size), grid in GRIDS.items():
        settings = vars(load_scenario(name).changed(size=size))
        scenario = KeptScenario(**settings, folder=arguments.cache)
        designs = plan(scenario, **grid, jobs=arguments.jobs).designs
        tables.append(designs.assign(scenario=name, measured=measured(scenario, designs)))
    table = pd.concat(tables)
    shown = ["scenario", "samples", "interval", "noise", "replicates", "recall", "recall_error"]
    print(table[[*shown, "measured"]].round(2).to_string(index=False))
    errors = table["recall"] - table["measured"]
    close = int((errors.abs() <= TOLERANCE).sum())
    print(f"promised less measured: mean {errors.mean():+.3f}, largest {errors.abs().max():.3f}")
    report(f"within {TOLERANCE}", f"{close} of {len(table)}", f"at least {WANTED}", close >= WANTED)


if __name__ == "__main__":
    main()
