"""Whether replicates share their terms, by Chow's test on each species' per-capita growth."""

from collections.abc import Iterator

import numpy as np

from inference.columns import REPLICATE
from inference.fitting.estimate import Workings
from inference.fitting.log import growth_equations
from inference.fitting.steps import Steps
from inference.stats.least_squares import Array, least_error
from inference.stream import Rows, Stream

CHANCE = 1e-5  # far below the usual level, since the test takes the errors to be independent
MATERIAL = 0.15  # of the squared error of "no change", gained by fitting each replicate alone
STEPS_PER_TERM = 2  # in a replicate that is fitted alone
SCALED = 1.5  # the least ratio of two replicates' abundances that suggests unequal plots
MOST_NAMED = 6


def disagreeing_replicates(workings: Workings, each: list[Steps]) -> Iterator[str]:
    """Say whose terms differ between replicates, and how."""
    stream, model = workings.stream, workings.model
    if len(stream.spans) < 2:
        return
    sizes, growth, by_size = _sizes(stream), {}, True
    for index, steps in enumerate(each):
        usable, equations = growth_equations(steps, model, index)
        design, response = equations.design, equations.response
        replicate = stream.replicate[steps.rows[0][usable]]
        parts = np.split(np.arange(len(replicate)), np.flatnonzero(np.diff(replicate)) + 1)
        parts = [rows for rows in parts if len(rows) > STEPS_PER_TERM * design.shape[1]]
        if not _differ(design, response, parts):
            continue
        growth[model.species[index]] = {
            int(replicate[rows[0]]): np.linalg.lstsq(design[rows], response[rows])[0][0]
            for rows in parts
        }
        counts = np.isin(np.flatnonzero(model.free[index]), model.columns("interaction"))
        rescaled = design / np.where(counts, sizes[replicate, None], 1)
        by_size &= not _differ(rescaled, response, parts)
    if not growth:
        return
    verdict = (
        f"The replicates disagree about the terms of {', '.join(growth)}, so the pooled terms may "
        "describe none of them."
    )
    if by_size and sizes.max() > SCALED * sizes.min():
        yield (
            f"{verdict} They agree but for scale, as plots of unequal area do "
            f"({_by_replicate(stream, dict(enumerate(sizes / sizes.min())))}). Divide each by its "
            "area or effort (--effort), or fit one at a time with --where."
        )
    else:
        name, rates = next(iter(growth.items()))
        yield (
            f"{verdict} Fitted alone, they give {name} these growth terms: "
            f"{_by_replicate(stream, rates)}. If they are different treatments, fit one at a time "
            "with --where, or give what differs as a covariate."
        )


def _differ(design: Array, response: Array, parts: list[Rows]) -> bool:
    from scipy.special import fdtrc

    if len(parts) < 2:
        return False
    rows = np.concatenate(parts)
    pooled, rank = least_error(design[rows], response[rows])
    apart, ranks = np.sum([least_error(design[part], response[part]) for part in parts], axis=0)
    if ranks <= rank or pooled - apart <= MATERIAL * np.square(response[rows]).sum():
        return False
    extra, spare = ranks - rank, len(rows) - ranks
    return bool(not apart or fdtrc(extra, spare, (pooled - apart) / extra / apart * spare) < CHANCE)


def _sizes(stream: Stream) -> Array:
    """Each replicate's abundances over those of the others, as a geometric mean over species."""
    means = np.ma.array([np.ma.masked_invalid(stream.abundances[s]).mean(0) for s in stream.spans])
    logs = np.ma.log(means)
    return np.exp((logs - logs.mean(axis=0)).mean(axis=1).filled(0))


def _by_replicate(stream: Stream, values: dict[int, float]) -> str:
    labels = stream.to_frame()[REPLICATE].unique()
    # The extremes, where there are too many to list.
    order = sorted(values, key=values.__getitem__)
    shown = sorted({*order[: MOST_NAMED // 2], *order[-MOST_NAMED // 2 :]})
    return ", ".join(f"{values[number]:.3g} in replicate {labels[number]}" for number in shown)
