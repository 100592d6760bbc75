"""The effect of an intervention on each species, from pairs of runs."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ibm.interventions import Intervention
from inference.stats.intervals import critical_value
from inference.stats.least_squares import Mask
from inference.stream import Array

LEVEL = 0.95
MOST_SWAPS = 2048  # enough to have a chance of 5% to within 0.5%
FEWEST_TO_SWAP = 6  # pairs; five all go one way by chance once in 16 times, which is over 5%


def effects_table(
    species: Sequence[str], treated: Array, control: Array, tested: Sequence[Intervention]
) -> pd.DataFrame:
    """Each species' ``ratio``, ``lower``, ``upper`` and ``clear``, from its mean in each run."""

    start = min(each.at for each in tested)
    removed = [name for each in tested if each.at == start for name in each.remove]
    added = [name for each in tested for name, count in each.add.items() if count]
    in_treated, in_control = treated.any(axis=0), control.any(axis=0)
    # These two are the intervention itself, and need no test.
    gone = np.isin(species, removed) & in_control & ~in_treated
    new = np.isin(species, added) & in_treated & ~in_control
    ratio, lower, upper = ratio_of_means(treated, control)
    lower[gone] = upper[gone] = 0
    clear = gone | new
    clear[~clear] = beyond_chance(treated[:, ~clear], control[:, ~clear])
    clear &= ~((lower <= 1) & (upper >= 1))
    return pd.DataFrame(
        {"species": species, "ratio": ratio, "lower": lower, "upper": upper, "clear": clear}
    )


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
    differences = np.sqrt(treated) - np.sqrt(control)  # so that one boom cannot hide the rest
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
