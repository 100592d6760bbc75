"""What a GLV that was fitted before an intervention expects of it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ibm.interventions import Schedule
from inference import Stream, compare
from inference.showing.remarks import Note
from inference.stream import Array
from odes import GLV
from scenarios.scenario import Scenario

LARGEST_LOG = 100.0  # of growth in a step; any more reaches the cap too, and may overflow
FEWEST_STEPS = 50  # to fit on
CAPPED = Note(
    "prediction-capped",
    "The fitted equations grow without limit, and were held to what the world can hold.",
)


@dataclass(frozen=True, eq=False)
class Prediction:
    """The predicted ratio of each species' mean abundance, with the intervention to without.

    Attributes:
        ratios: NaN where there is none.
        web: The name of the candidate that was fitted; empty if none was.
        remarks: Why there are no ratios, or what had to be done to get them.
    """

    ratios: Array
    web: str = ""
    remarks: tuple[Note, ...] = ()


def predict(scenario: Scenario, before: pd.DataFrame, starts: Array, kept: int = 0) -> Prediction:
    """Fit the best web to the rows ``before``, and run it from each of the ``starts`` both ways.

    The controls get the scenario's first ``kept`` interventions. This is an aside to runs that may
    have taken hours, so whatever goes wrong only becomes a remark.
    """
    try:
        web, glv = _fitted(scenario, before)
        ratios, capped = predicted_ratios(glv, scenario, starts, kept)
    except Exception as error:
        # What follows a semicolon is advice for another command.
        reason = str(error).partition("; ")[0].rstrip(".") or type(error).__name__
        note = Note("no-prediction", f"No fitted equations predict these effects: {reason}.")
        return Prediction(np.full(starts.shape[1], np.nan), remarks=(note,))
    return Prediction(ratios, web, (CAPPED,) if capped else ())


def _fitted(scenario: Scenario, rows: pd.DataFrame) -> tuple[str, GLV]:
    """The name of the best web, and its equations."""
    if any(each.set for each in scenario.interventions):
        raise ValueError("they have no terms for the model's parameters")
    before = Stream(rows, species=scenario.settings().web.species)
    discard = min(scenario.discard, before.duration // 2)
    if (steps := before.duration - discard) < FEWEST_STEPS:
        raise ValueError("too few steps come before the intervention")
    if scenario.candidates:
        window = scenario.window and min(scenario.window, int(steps))
        comparison = replace(scenario, window=window).compare(before, discard=discard)
    else:
        comparison = compare(before, transient=discard, seed=scenario.seed)
    fit = comparison.scores[comparison.best].fit if comparison.best else None
    if comparison.best is None or fit is None or not fit.valid:
        raise ValueError("the steps before the intervention give no valid fit")
    return comparison.best, fit.glv


def predicted_ratios(
    glv: GLV, scenario: Scenario, starts: Array, kept: int = 0
) -> tuple[Array, bool]:
    """The ratios that a GLV gives for the scenario's interventions, and whether it was capped.

    It is solved by the midpoint rule in the logarithms, a step of the model at a time. A fitted
    GLV often grows without limit, so no species may pass the number that the world can hold.
    """
    settings, planned = scenario.settings(), scenario.interventions
    schedules = [Schedule(settings).with_more(each, 0) for each in (planned, planned[:kept])]
    species, plants, cells = glv.species, settings.web.plants, scenario.parameters.size**2
    most = np.array([cells if name in plants else 2 * cells for name in species])
    states = np.array([starts, starts], dtype=float)  # treated, and control
    totals, capped, survival = np.zeros_like(states), False, np.ones_like(states)

    def grown(at: Array, duration: float) -> Array:
        change = duration * (glv.growth + at @ glv.interactions.T)
        return np.minimum(states * np.exp(np.minimum(change, LARGEST_LOG)), most)

    start = min(each.at for each in planned[kept:])
    for time in range(start, scenario.steps or 0):
        for arm, schedule in enumerate(schedules):
            if time > start and schedule.next_change(time) > time:
                continue
            for each in schedule.due(time):
                states[arm] *= [each.at != time or name not in each.remove for name in species]
                states[arm] += [each.add.get(name, 0) for name in species]
            harvest = schedule.settings_at(time).harvest
            survival[arm] = [1 - harvest.get(name, 0) for name in species]
        states *= survival
        states = grown(grown(states, 0.5), 1)
        totals += states
        capped |= bool((states == most).any())
    treated, control = totals.sum(axis=1)
    return np.divide(treated, control, np.full_like(control, np.nan), where=control > 0), capped
