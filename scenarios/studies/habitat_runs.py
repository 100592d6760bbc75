"""The runs of the study of habitat loss. Only their measures are kept."""

import copy
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

import ibm
from ibm.destruction import PATTERNS
from inference.showing.report import json_value, to_json
from scenarios.ensembles.design import derived_seed
from scenarios.measuring import measure_run
from scenarios.saving.atomic import write_files
from scenarios.scenario import Scenario
from scenarios.workers import as_finished

PUBLISHED = {"reproduction_rate": 0.01, "immigration_rate": 0.005, "herb_fraction": 0.7}
NO_LOSS = "none"


@dataclass(frozen=True, kw_only=True)
class LossDesign:
    """How large the study is. The world and its times are the published ones.

    Attributes:
        seed: Every web's and every run's seed derives from it.
        size: Cells along each side.
        steps: The length of a run.
        at: The step after which habitat is lost.
        webs: How many are drawn. Each is run at every share of mutualists.
        shares: The shares of mutualists that are run without loss.
        shares_with_loss: Those of them that are also run with each pattern and loss.
        losses: The shares of the habitat that are destroyed.
    """

    seed: int
    size: int = 200
    steps: int = 5000
    at: int = 1000
    webs: int = 5
    shares: tuple[float, ...] = tuple(tenths / 10 for tenths in range(11))
    shares_with_loss: tuple[float, ...] = (0.0, 0.5, 1.0)
    losses: tuple[float, ...] = tuple(tenths / 10 for tenths in range(1, 10))

    @classmethod
    def of(cls, *, quick: bool, seed: int) -> Self:
        """The whole study, or one that only shows that everything runs."""
        full = cls(seed=seed)
        sizes: dict[str, Any] = {"size": 30, "steps": 300, "at": 100, "webs": 2}
        small = replace(full, shares=full.shares_with_loss, losses=(0.2, 0.5, 0.9), **sizes)
        return small if quick else full

    @property
    def communities(self) -> list["Community"]:
        """Every web at every share, with those that take longest first."""
        each = (Community(self, web, m) for m in self.shares for web in range(1, self.webs + 1))
        return sorted(each, key=lambda community: -len(community.treatments))


@dataclass(frozen=True)
class Community:
    """A web with a share of mutualists. Its runs are the same until habitat is lost."""

    design: LossDesign
    web: int
    mutualism: float

    @property
    def treatments(self) -> list[tuple[str, float]]:
        """The pattern and the loss of each run."""
        losses = self.design.losses if self.mutualism in self.design.shares_with_loss else ()
        return [(NO_LOSS, 0.0), *((pattern, loss) for pattern in PATTERNS for loss in losses)]

    @property
    def file(self) -> str:
        """The name of the file of its runs."""
        return f"web={self.web},mutualism={self.mutualism:g}.json"

    def simulate(self) -> list[dict[str, Any]]:
        """The measures of each run."""
        design = self.design
        seed = derived_seed(design.seed, f"web {self.web}")
        scenario = Scenario(
            name="habitat-loss",
            web=ibm.niche_web(mutualism=self.mutualism, seed=seed),
            steps=design.steps,
            seed=derived_seed(design.seed, self.file),
            count_bites=True,
            immigrants_feed=True,
        ).changed(size=design.size, **PUBLISHED)
        before = scenario.model()
        before.advance(design.at)
        runs = []
        for pattern, loss in self.treatments:
            model, treated = copy.deepcopy(before), scenario
            if loss:
                lost: Any = [{"at": design.at, "destroy": loss, "pattern": pattern}]
                model.plan(lost)
                treated = replace(scenario, interventions=lost)
            keys = {"web": self.web, "mutualism": self.mutualism, "pattern": pattern, "loss": loss}
            runs.append(keys | measure_run(model, treated).metrics["community"])
        return runs

    def saved(self, folder: Path) -> list[dict[str, Any]]:
        """The same from its file; empty if that is missing, cut short or of another design."""
        try:
            record = json.loads((folder / self.file).read_bytes())
            return list(record["runs"]) if record["settings"] == json_value(asdict(self)) else []
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return []


def simulate_communities(
    communities: Sequence[Community],
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
) -> None:
    """Simulate them, and save each as it finishes. ``progress`` counts runs."""
    with as_finished(Community.simulate, communities, jobs, scheduler) as finished:
        for index, runs in finished:
            record = to_json({"settings": asdict(communities[index]), "runs": runs})
            write_files(folder, {communities[index].file: record.encode()})
            progress(len(runs))


def saved_runs(design: LossDesign, folder: Path) -> pd.DataFrame:
    """A row for each run."""
    return pd.DataFrame(run for each in design.communities for run in each.saved(folder))
