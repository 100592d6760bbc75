"""An intervention's effect on each species: as pairs of runs show it, and as a GLV predicts it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ibm.interventions import Intervention, Schedule
from inference import Stream, compare
from inference.showing.remarks import Note
from inference.stats.intervals import critical_value
from inference.stats.least_squares import Mask
from inference.stream import Array
from odes import GLV
from scenarios.scenario import Scenario

LEVEL = 0.95
MOST_SWAPS = 2048  # enough to have a chance of 5% to within 0.5%
FEWEST_TO_SWAP = 6  # pairs; five all go one way by chance once in 16 times, which is over 5%

LARGEST_LOG = 100.0  # of growth in a step; any more reaches the cap too, and may overflow
FEWEST_STEPS = 50  # to fit on
CAPPED = Note(
    "prediction-capped",
    "The fitted equations grow without limit, and were held to what the world can hold.",
)


def effects_table(
    species: Sequence[str],
    treated: Array,
    control: Array,
    tested: Sequence[Intervention],
    regions: Sequence[str] = (),
) -> pd.DataFrame:
    """Each species' ``ratio``, ``lower``, ``upper`` and ``clear``, from its mean in each run.

    ``regions`` has the region of each column, if the means are by region.
    """
    start = min(each.at for each in tested)
    removed = [name for each in tested if each.at == start for name in each.remove]
    added = [name for each in tested for name, count in each.add.items() if count]
    in_treated, in_control = treated.any(axis=0), control.any(axis=0)
    # These two are the intervention itself, and need no test.
    gone = np.isin(species, removed)
    for each in (each for each in tested if each.destroy == 1):
        gone |= np.isin(regions or "", each.region) if each.region else True
    gone &= in_control & ~in_treated
    new = np.isin(species, added) & in_treated & ~in_control
    ratio, lower, upper = ratio_of_means(treated, control)
    lower[gone] = upper[gone] = 0
    clear = gone | new
    clear[~clear] = beyond_chance(treated[:, ~clear], control[:, ~clear])
    clear &= ~((lower <= 1) & (upper >= 1))
    return pd.DataFrame(
        {"species": species, "ratio": ratio, "lower": lower, "upper": upper, "clear": clear}
    )


def differences_table(treated: pd.DataFrame, control: pd.DataFrame) -> pd.DataFrame:
    """Each measure's means, and their difference with its 95% interval, from its value in each run.

    A measure may be negative, so it has no ratio. A pair in which it is undefined is left out.
    """
    change = treated - control
    treated, control = treated.where(change.notna()), control.where(change.notna())
    freedom = (change.count() - 1).clip(lower=1)
    margin = change.sem() * [critical_value(LEVEL, each) for each in freedom]
    table = pd.DataFrame({"mean_control": control.mean(), "mean_treated": treated.mean()})
    table = table.assign(
        difference=change.mean(), lower=change.mean() - margin, upper=change.mean() + margin
    )
    table["clear"] = beyond_chance(treated.to_numpy(), control.to_numpy())
    table["clear"] &= (table["lower"] > 0) | (table["upper"] < 0)
    return table.dropna(subset="difference").reset_index(names="measure")


def ratio_of_means(treated: Array, control: Array) -> tuple[Array, Array, Array]:
    """Each column's ratio of means over the paired rows, and the ends of its 95% interval.

    The interval is Student's t for the log ratio, with the jackknife's standard error: each pair is
    left out in turn. On skewed abundances the delta method's is too small. A ratio of zero has the
    exact limit for a count of no treated runs against that of the controls that hold the species.
    One pair gives no interval, and a control that is always zero gives no ratio.
    """
    pairs, totals = len(treated), (treated.sum(axis=0), control.sum(axis=0))
    others = totals[0] - treated, totals[1] - control
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.where(totals[1] > 0, totals[0] / totals[1], np.nan)
        if pairs < 2:
            return ratio, np.full_like(ratio, np.nan), np.full_like(ratio, np.nan)
        logs = np.where(others[0] == others[1], 0, np.log(others[0] / others[1]))
        # Where one pair holds all the individuals, the others put no limit on the ratio.
        error = np.nan_to_num(np.sqrt(pairs - 1) * logs.std(axis=0), nan=np.inf, posinf=np.inf)
        factor = np.exp(critical_value(LEVEL, pairs - 1) * error)
        above_zero = ((1 - LEVEL) / 2) ** (-1 / np.count_nonzero(control, axis=0)) - 1
        return ratio, ratio / factor, np.where(ratio == 0, above_zero, ratio * factor)


def beyond_chance(treated: Array, control: Array) -> Mask:
    """The columns that differ between the paired rows. Chance gives any at all once in 20 times.

    Without an effect the two runs of a pair could be swapped, so each column is set against the
    largest difference that any shows after such swaps (Westfall and Young's step-down test). That
    holds for abundances of any shape, and species that move together count as one. Too few pairs
    to swap get Student's t with Holm's correction.
    """
    pairs = len(treated)
    roots = np.sign([treated, control]) * np.sqrt(np.abs([treated, control]))
    differences = np.nan_to_num(roots[0] - roots[1])  # Roots, so that no boom hides the rest.
    differing = np.flatnonzero(differences.any(axis=0))
    found = np.zeros(treated.shape[1], dtype=bool)
    if pairs < 2:
        return found
    # With columns of length one, a column's sum rises with its t.
    scaled = differences[:, differing] / np.linalg.norm(differences[:, differing], axis=0)
    order = np.argsort(-abs(scaled.sum(axis=0)))
    scaled = scaled[:, order]
    chances = _by_swaps(scaled) if pairs >= FEWEST_TO_SWAP else _by_student(scaled)
    found[differing[order]] = np.maximum.accumulate(chances) <= 1 - LEVEL
    return found


def _by_swaps(scaled: Array) -> Array:
    """For each column, the share of swaps in which it or a later one has as large a sum."""
    pairs, rng = len(scaled), np.random.default_rng(0)
    swaps: Iterable[Sequence[int] | Array]
    if 2 ** (pairs - 1) <= MOST_SWAPS:  # Swapping every pair only changes the sign.
        swaps = ((1, *signs) for signs in product((1, -1), repeat=pairs - 1))
    else:
        swaps = (rng.choice((1, -1), pairs) if n else np.ones(pairs) for n in range(MOST_SWAPS))
    sums = abs(np.array([signs @ scaled for signs in swaps]))
    largest = np.maximum.accumulate(sums[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((largest >= sums[0] - 1e-9).mean(axis=0))


def _by_student(scaled: Array) -> Array:
    """For each column, the chance of its t, times the number of columns from it on."""
    pairs, columns = scaled.shape
    with np.errstate(divide="ignore"):
        t = abs(scaled.mean(axis=0)) / scaled.std(axis=0, ddof=1) * np.sqrt(pairs)
    return np.asarray(2 * stdtr(pairs - 1, -t) * np.arange(columns, 0, -1))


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
    if any(each.changes_habitat or each.region for each in scenario.interventions):
        raise ValueError("they have no terms for habitat or its regions")
    if scenario.drivers:
        raise ValueError("they have no terms for drivers")
    if scenario.draws_webs:
        raise ValueError("each replicate has another web")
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
    species, plants, cells = (
        glv.species,
        settings.web.plants,
        np.count_nonzero(settings.first_zones()),
    )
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
            survival[arm] = [1 - harvest.get((name, 1), 0) for name in species]
        states *= survival
        states = grown(grown(states, 0.5), 1)
        totals += states
        capped |= bool((states == most).any())
    treated, control = totals.sum(axis=1)
    return np.divide(treated, control, np.full_like(control, np.nan), where=control > 0), capped
