"""The simulations that the studies share, and their sizes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from inference import Stream
from inference.showing.remarks import Doubt
from scenarios.ensembles.design import SweepDesign, Value, derived_seed
from scenarios.ensembles.sweeps import open_sweep
from scenarios.scenario import Scenario
from scenarios.scenario_file import BUILT_IN, load_scenario
from scenarios.studies.habitat_runs import LossDesign

IMMIGRATION = {"low": 1e-5, "high": 1e-4}
REPRODUCTION = {"low": 0.01, "high": 0.1}
HANDLING_TIMES = (0, 2, 5, 10, 20)
WINDOWED_WEBS = ("food-chain", "five-species")
# Tried one at a time, since McWilliams does not say what most of them were.
OTHER_SETTINGS = {
    "herb_fraction": (0.7, 1.0),  # The second is the default, as a control.
    "reproduction_rate": (0.01, 0.3),
    "herbivore_efficiency": (0.4,),
    "predator_efficiency": (0.1, 0.8),
    "capture_probability": (0.1, 0.8),
    "mating_threshold": (0.7,),
    "mating_cost": (0.4,),
    "living_cost": (0.03,),
}
OTHER_ENSEMBLES = {f"{web}-{name}": (web, name) for web in WINDOWED_WEBS for name in OTHER_SETTINGS}
QUICK = Doubt(
    "quick-run",
    "This is a --quick run, with a few small runs. It shows that the study works, and its figures "
    "and verdicts say nothing about the published claims.",
)


@dataclass(frozen=True, kw_only=True)
class StudyProtocol:
    """How large the study is. The defaults are McWilliams's.

    Attributes:
        seed: Every run's seed derives from it.
        quick: Whether this is the trial size.
        size: Cells along each side.
        steps: The length of a run.
        discard: The transient.
        window: The steps that are fitted with three and five species.
        samples: The evenly spaced rows that are fitted with two species.
        replicates: Runs of each web at each immigration rate.
        side_replicates: Runs for each setting of a side question.
    """

    seed: int = 1
    quick: bool = False
    size: int = 200
    steps: int = 10_000
    discard: int = 2000
    window: int = 1000
    samples: int = 1000
    replicates: int = 25
    side_replicates: int = 5

    @classmethod
    def of(cls, *, quick: bool, seed: int) -> "StudyProtocol":
        """McWilliams's protocol, or one that only shows that everything runs."""
        if not quick:
            return cls(seed=seed)
        sizes = {"size": 50, "steps": 2000, "discard": 800, "window": 400, "samples": 300}
        return cls(seed=seed, quick=True, replicates=3, side_replicates=1, **sizes)

    @property
    def remarks(self) -> list[Doubt]:
        """What applies to every study of this size."""
        return [QUICK] if self.quick else []

    @property
    def losses(self) -> LossDesign:
        """The study of habitat loss, which has sizes of its own."""
        return LossDesign.of(quick=self.quick, seed=self.seed)

    def scenario(self, web: str) -> Scenario:
        """A built-in scenario at this size."""
        # By path, since a user's file of the same name would otherwise come first.
        scenario = load_scenario(BUILT_IN / f"{web}.toml")
        return scenario.changed(
            size=self.size,
            steps=self.steps,
            discard=self.discard,
            window=self.window if scenario.window else None,
            samples=self.samples if scenario.samples else None,
        )

    @cached_property
    def experiments(self) -> dict[str, SweepDesign]:
        """Every ensemble, by the name of its folder."""
        experiments = {}
        for name, web, vary, replicates, changes in self._ensembles():
            scenario = self.scenario(web).changed(seed=derived_seed(self.seed, name), **changes)
            experiments[name] = SweepDesign(scenario, vary, replicates)
        return experiments

    def _ensembles(self) -> list[tuple[str, str, dict[str, Any], int, dict[str, Any]]]:
        """Name, web, what varies, replicates, and what differs from the web's scenario."""
        pair, few, cells = "two-species", self.side_replicates, self.size**2
        both_rates = {"immigration_rate": list(IMMIGRATION.values())}

        def counts(*shares: float) -> list[int]:
            return [round(share * cells) for share in shares]

        alone = {"immigration_rate": 0, "steps": 400, "discard": 0, "abundances": {}}
        plants = {"abundances.plant": counts(0.002, 0.02, 0.1, 0.5)}
        herbivores = {"abundances.herbivore": counts(0.1, 0.25, 0.5, 1)}
        # A few herbivores that cannot mate, among plants that cannot spread.
        grazers = {"herbivore": max(10, cells // 1000)}
        trial = alone | {"steps": 200, "abundances": grazers}
        trial |= {"reproduction_rate": 0, "mating_threshold": 1}
        densities = {"abundances.plant": counts(0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1)}
        handling = {"handling_time": HANDLING_TIMES}
        # The usual start is crowded, and a handling time keeps it so for thousands of steps.
        settled = {"abundances": dict(zip(("plant", "herbivore"), counts(0.02, 0.18), strict=True))}
        return [
            *((web, web, both_rates, self.replicates, {}) for web in (pair, *WINDOWED_WEBS)),
            ("low-reproduction", pair, both_rates, few, {"reproduction_rate": REPRODUCTION["low"]}),
            ("no-immigration", pair, {}, few, {"immigration_rate": 0}),
            ("plants-alone", pair, plants, 1, alone | {"steps": 700}),
            ("herbivores-alone", pair, herbivores, 1, alone),
            ("feeding-trials", pair, handling | densities, 1, trial),
            ("handling-time", pair, handling, few, settled),
            *(
                (ensemble, web, {name: OTHER_SETTINGS[name]}, few, {"size": self.size // 2})
                for ensemble, (web, name) in OTHER_ENSEMBLES.items()
            ),
        ]


@dataclass(frozen=True)
class StudyRuns:
    """The saved simulations of a study folder."""

    folder: Path
    protocol: StudyProtocol

    def place(self, ensemble: str) -> Path:
        """The folder of one ensemble, which is that of a sweep."""
        return self.folder / "runs" / ensemble

    def streams(self, ensemble: str, **where: Value) -> list[Stream]:
        """Each replicate at one point of an ensemble, after the transient."""
        discard = self.protocol.experiments[ensemble].scenario.discard
        return open_sweep(self.place(ensemble)).stream(**where).discard(discard).replicates()

    def by_immigration(self, ensemble: str) -> dict[str, list[Stream]]:
        """The replicates at ``low`` and at ``high`` immigration."""
        return {
            level: self.streams(ensemble, immigration_rate=rate)
            for level, rate in IMMIGRATION.items()
        }

    def numbered(self, ensemble: str) -> dict[tuple[str, int], Stream]:
        """The same, by immigration and by replicate from 1."""
        return {
            (level, number): stream
            for level, streams in self.by_immigration(ensemble).items()
            for number, stream in enumerate(streams, start=1)
        }
