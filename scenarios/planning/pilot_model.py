"""The state-space fit that stands for a pilot's community, and runs of it."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np
from numpy.random import Generator

from inference import Fit, Stream
from inference.fitting import fitted_model
from inference.fitting.state_space.likelihood import FilterParameters
from inference.fitting.state_space.states import FittedStates
from inference.stream import Array

STRONG_EVIDENCE = 10  # in AIC, for a form that moves in steps rather than continuously
# A community that has lasted is taken to go on lasting: a run fails if, within this many pilots'
# lengths, it strays this many of the pilot's ranges beyond it.
PILOTS_AHEAD, RANGES_BEYOND = 5, 2.0
RUNS = 12  # that tell how often a fit lasts
MOST_ROWS = 3200  # of a design that the user has not asked for, or of a world's trial


class PilotModel:
    """A valid state-space fit to a pilot, which can be run with other terms."""

    def __init__(self, pilot: Stream, fitted: Fit) -> None:
        self.fit = fitted
        self.states = cast(FittedStates, fitted_model(fitted).estimate.states)
        self.origin, self.samples = float(pilot.time[0]), round(len(pilot) / len(pilot.spans))
        logs = self.states.smoothed()[0]
        self.starts = np.exp(logs[[span.start for span in pilot.spans]])
        logs = np.ma.masked_invalid(logs)
        self.sources = (logs if fitted.form == "gompertz" else np.exp(logs)).mean(axis=0).filled(0)
        margin = RANGES_BEYOND * np.ptp(logs, axis=0).filled(np.inf)
        self.bounds = logs.min(axis=0).filled(0) - margin, logs.max(axis=0).filled(0) + margin

    def run(
        self, parameters: FilterParameters, interval: float, samples: int, rng: Generator
    ) -> Array:
        """True abundances. The fit is only run in steps as short as those that it was fitted on."""
        parts = max(1, round(interval / self.states.step))
        times = self.origin + interval / parts * np.arange((samples - 1) * parts + 1)
        return self.states.simulate(parameters, times, rng, rng.choice(self.starts))[::parts]

    def lasts(self, parameters: FilterParameters, rng: Generator) -> bool:
        """Whether, in one long run, no species dies out or explodes."""
        rows = min(PILOTS_AHEAD * self.samples, MOST_ROWS)
        logs = np.log(self.run(parameters, self.states.step, rows, rng))
        return bool(((self.bounds[0] <= logs) & (logs <= self.bounds[1])).all())

    @cached_property
    def persistence(self) -> float:
        """The share of runs with the fitted terms that last."""
        rng = np.random.default_rng(0)  # The same pilot always has the same model.
        return float(np.mean([self.lasts(self.states.parameters, rng) for _ in range(RUNS)]))


def best_model(models: Sequence[PilotModel], intervals: Sequence[float]) -> PilotModel:
    """A GLV, unless the pilot clearly moves in steps and no design samples between them.

    AIC judges one step ahead, and a plan needs long runs. So a form is passed over if it lasts
    less than half as often as another.
    """
    steps = np.array(intervals) / models[0].states.step
    if not np.allclose(steps, steps.round(), rtol=0.05):
        return models[0]
    ranked = sorted(
        models, key=lambda each: each.fit.aic + STRONG_EVIDENCE * (each.fit.form != "glv")
    )
    most = max(each.persistence for each in models)
    return next(each for each in ranked if 2 * each.persistence >= most)
