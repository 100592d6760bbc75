"""Worlds from a scenario, whose web is known."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import fft

from ibm.drivers import check_long_enough
from inference.showing.remarks import Caveat
from inference.stats.least_squares import Mask
from inference.stream import Array
from inference.topology import Link
from odes import GLV
from odes.runs import EATEN_BY, tabulate
from scenarios.ode_scenario import OdeScenario
from scenarios.planning.surveys import Community, Default, Design, Grid, Truth, extents, rounded
from scenarios.scenario import Scenario

DEFAULTS = {
    "samples": Default(100, (25, 50, 100, 200)),
    "noise": Default(0.1, (0.05, 0.2)),
    "replicates": Default(1, (1,)),
}
# A sine wave's autocorrelation halves in a sixth of its period, so this is 18 samples a cycle.
SAMPLES_PER_MEMORY = 3
TIMING_STEPS = 4000  # the most that are run, after the transient, to find the time scale
MAX_STEPS = 1_000_000  # of all the replicates of one survey
MAX_CELL_STEPS = 2e11  # of the same: some half an hour of the compiled engine
# Each survey gets runs of its own as far as this many cell steps allow, about 20 seconds' worth.
CELL_STEPS_TO_SPEND = 2e9
CELL_STEPS_A_SECOND = 8e7
AGENTS_ARE_SLOWER = 1000
FEWEST_CLUSTERS = 12  # for a Monte Carlo error that means something
EQUATION_CLUSTERS = 16
SEEDS = 2**48
UNSEEN_DRIVERS = Caveat(
    "drivers-unrecorded",
    "The surveys record the species alone. One that also records the drivers may find more.",
)


class LatticeCommunity(Community):
    """Runs of the individual-based model.

    A survey begins at random between the end of the transient and twice that time. So one run
    can stand for several, in the measure that the scenario itself says it takes to forget.
    """

    unit = "step"

    def __init__(self, scenario: Scenario) -> None:
        # No survey can see a cannibal's link.
        links = [
            link for link in (scenario.web.links if scenario.web else ()) if len(set(link)) > 1
        ]
        if scenario.web is None or not links:
            raise ValueError(
                f"scenario {scenario.name!r} has no [web] with a link to look for; give a scenario "
                "that has one, or a pilot table"
            )
        # Candidates play no part, and need not travel to the workers.
        self.scenario = replace(scenario.with_this_web(), candidates={}, reference=None)
        self.name, self.species = scenario.name, scenario.web.species
        self.eats = _matrix(self.species, links)
        self.transient = math.ceil(scenario.discard)
        self.provenance = self.scenario.provenance() | {"discard": scenario.discard}
        start = f"a step between {self.transient:,} and {2 * self.transient:,}"
        world = f"{'on' if scenario.habitat else 'at'} {scenario.settings().extent}"
        if scenario.draws_webs:
            world += f", with the one web that seed {scenario.seed} draws"
        self.remarks = [
            Caveat(
                "scenario-worlds",
                f"The answer holds for {self.name} {world}, surveyed from "
                f"{start if self.transient else 'step 0'}.",
            ),
            *([UNSEEN_DRIVERS] if scenario.drivers else []),
        ]

    def defaults(self, grid: Grid) -> dict[str, Default]:
        step = 1.0 if "interval" in grid else max(1, rounded(self._memory / SAMPLES_PER_MEMORY, 1))
        return DEFAULTS | {"interval": Default(step, (math.ceil(step / 2), step, 2 * step))}

    def clusters(self, designs: Sequence[Design], surveys: int) -> int:
        for design in designs:
            if design.interval != round(design.interval):
                raise ValueError(
                    f"interval is in model steps, so it must be whole, not {design.interval:g}"
                )
        steps, work = self._work(designs)
        if steps > MAX_STEPS or work > MAX_CELL_STEPS:
            raise ValueError(
                f"the largest design needs {steps:,.0f} steps of {self.scenario.settings().extent} "
                f"on the {self.scenario.engine} engine, which is "
                f"past the limit ({MAX_STEPS:,} steps, and {MAX_CELL_STEPS:.0e} compiled steps × "
                "cells); give fewer samples or replicates, a shorter interval or a smaller size"
            )
        check_long_enough(self.scenario.drivers, int(self._length(designs)))
        return min(surveys, max(FEWEST_CLUSTERS, int(CELL_STEPS_TO_SPEND / work)))

    def seconds(self, designs: Sequence[Design], surveys: int) -> float:
        return self.clusters(designs, surveys) * self._work(designs)[1] / CELL_STEPS_A_SECOND

    def worlds(
        self, designs: Sequence[Design], cluster: int, count: int, rng: Generator
    ) -> Iterator[Truth]:
        starts = rng.permutation((np.arange(count) + rng.random()) / count * self.transient)
        replicates = max(design.replicates for design in designs)
        steps = int(self._length(designs))
        runs = np.array(
            [self._run(steps, int(seed)) for seed in rng.integers(SEEDS, size=replicates)]
        )
        for number, start in enumerate(starts.astype(int)):
            # In turn, so that designs with fewer replicates see every run.
            order = np.roll(np.arange(replicates), -number)
            sampled = {
                interval: runs[:, start :: int(interval)][order, :samples]
                for interval, samples, _ in extents(designs)
            }
            yield Truth(self.eats, sampled)

    @cached_property
    def _memory(self) -> float:
        steps = min(self.scenario.steps or math.inf, self.transient + TIMING_STEPS)
        return memory(self._run(int(max(steps, self.transient + 1)), self.scenario.seed))

    def _work(self, designs: Sequence[Design]) -> tuple[float, float]:
        """The steps behind one survey, and the compiled steps × cells that they are worth."""
        steps = self._length(designs) * max(design.replicates for design in designs)
        slowness = AGENTS_ARE_SLOWER if self.scenario.engine == "agents" else 1
        return steps, steps * self.scenario.settings().cells * slowness

    def _length(self, designs: Sequence[Design]) -> float:
        return 2 * self.transient + max(design.duration for design in designs)

    def _run(self, steps: int, seed: int) -> Array:
        run = replace(self.scenario, steps=steps, seed=seed).simulate()
        return run[list(self.species)].to_numpy(dtype=float)[self.transient :]


class EquationCommunity(Community):
    """Runs of an equation model from its start, by its own solver."""

    def __init__(self, scenario: OdeScenario) -> None:
        self.scenario, self.name, self.species = scenario, scenario.name, scenario.species
        self.eats = self._eats()
        if not self.eats.any():
            raise ValueError(f"in scenario {self.name!r} no species eats another")
        self.provenance = scenario.provenance()
        self.remarks = [
            Caveat(
                "scenario-worlds",
                f"The answer holds for {self.name} with its {scenario.ode.solver} solver, "
                "surveyed from its start.",
            )
        ]

    def defaults(self, grid: Grid) -> dict[str, Default]:
        ode, step = self.scenario.ode, 1.0
        if "interval" not in grid:
            run = self._runs(ode.interval, round(ode.duration / ode.interval) + 1, 1, seed=0)[0]
            step = rounded(ode.interval * memory(run) / SAMPLES_PER_MEMORY, 1)
        return DEFAULTS | {"interval": Default(step, (step / 2, step, 2 * step))}

    def clusters(self, designs: Sequence[Design], surveys: int) -> int:
        return min(surveys, EQUATION_CLUSTERS)

    def worlds(
        self, designs: Sequence[Design], cluster: int, count: int, rng: Generator
    ) -> Iterator[Truth]:
        sampled = {}
        for _ in range(count):
            seed = int(rng.integers(SEEDS))
            for interval, samples, replicates in extents(designs):
                if interval not in sampled or self.scenario.ode.solver != "deterministic":
                    sampled[interval] = np.array(self._runs(interval, samples, replicates, seed))
            yield Truth(self.eats, dict(sampled))

    def _runs(self, interval: float, samples: int, replicates: int, seed: int) -> list[Array]:
        ode = self.scenario.ode.model_copy(update={"interval": interval, "replicates": None})
        scenario = self.scenario.model_copy(update={"ode": ode})
        runs = (scenario.simulate(seed=seed + run, steps=samples - 1) for run in range(replicates))
        return [run[list(self.species)].to_numpy(dtype=float) for run in runs]

    def _eats(self) -> Mask:
        model = self.scenario.ode.build()
        if isinstance(model, GLV):
            return (model.interactions > 0) & (model.interactions.T < 0)
        meals = (
            column.partition(EATEN_BY) for column in tabulate(model.species, model.events).tallies
        )
        return _matrix(self.species, [(food, eater) for food, _, eater in meals if eater])


def _matrix(species: Sequence[str], links: Sequence[Link]) -> Mask:
    return np.array([[(food, eater) in links for food in species] for eater in species])


def memory(abundances: Array) -> float:
    """The rows over which a typical species' autocorrelation halves: the system's time scale."""
    logs = np.log(abundances + 0.01 * abundances.mean(axis=0) + np.finfo(float).tiny)
    logs = logs[:, np.ptp(logs, axis=0) > 0]
    if not logs.size:
        raise ValueError("nothing changes in a run of this scenario, so no survey could see a link")
    power = np.abs(fft.rfft(logs - logs.mean(axis=0), 2 * len(logs), axis=0)) ** 2
    products = fft.irfft(power, axis=0)[: len(logs)]
    return float(np.median((products < products[0] / 2).argmax(axis=0)))
