"""A GLV with demographic noise: the run behind the ODE baseline."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from odes.glv import GLV
from odes.jit import announce_compiling, jit
from odes.runs import (
    EVENTS,
    MAX_INDIVIDUALS,
    Array,
    RunError,
    Start,
    blow_up,
    check_size,
    starting_state,
    stream_frame,
)

announce_compiling(__name__, "the ODE baseline")

# The largest share of any population that one substep may turn over. With rates taken at the
# substep's midpoint, a neutral cycle then gains under 0.01% of its amplitude in each period.
TURNOVER = 0.05
MAX_SUBSTEPS = 10_000  # in one interval


def run_with_demographic_noise(
    glv: GLV,
    start: Start,
    steps: int,
    *,
    producers: Collection[str],
    seed: int | np.random.SeedSequence | None,
    interval: float = 1.0,
) -> pd.DataFrame:
    """Draw Poisson births and deaths at `GLV.rates`.

    A negative birth rate counts as deaths and the reverse, so the mean change is the GLV's. When
    a species dies out, the next row is ``start`` again and begins a new ``replicate``.

    Args:
        glv: The model, in individuals.
        start: The abundances at time 0, rounded to whole individuals.
        steps: The number of rows after the first.
        producers: The species whose growth and self terms count as births.
        seed: For the random numbers.
        interval: The time between rows.

    Returns:
        A stream with counts of births, immigrants (all zero) and deaths.

    Raises:
        RunError: If the run blows up, or its rates are too fast for ``interval``.
    """
    check_size(steps + 1, 2 + 4 * len(glv.species))
    if unknown := set(producers) - set(glv.species):
        raise ValueError(f"producers {sorted(unknown)} are not among {list(glv.species)}")
    first = starting_state(glv.species, start).round()
    abundances = np.zeros((steps + 1, len(first)))
    events = np.zeros((len(EVENTS), *abundances.shape))
    replicate = np.zeros(steps + 1, dtype=np.int64)
    abundances[0] = first
    terms = np.array(glv.rate_terms(producers), order="C")
    rng = np.random.default_rng(seed)
    row = _run(terms, float(interval), rng, abundances, events[0], events[2], replicate)
    if row <= steps:
        if abundances[row].max() > MAX_INDIVIDUALS:
            raise blow_up(glv.species[abundances[row].argmax()], MAX_INDIVIDUALS, row * interval)
        raise RunError(
            f"the run blows up, or is too fast for an interval of {interval:g}: reaching time "
            f"{row * interval:g} takes more than {MAX_SUBSTEPS:,} substeps"
        )
    counts = {
        f"{name}.{event}": events[kind, :, index].astype(np.int64)
        for index, name in enumerate(glv.species)
        for kind, event in enumerate(EVENTS)
    }
    times = np.arange(steps + 1) * float(interval)
    return stream_frame(
        glv.species, times, abundances.astype(np.int64), replicate=replicate, counts=counts
    )


@jit
def _run(
    terms: Array,
    interval: float,
    rng: np.random.Generator,
    abundances: Array,
    births: Array,
    deaths: Array,
    replicate: np.ndarray,
) -> int:
    """Fill the rows after the first. Returns the number that were completed."""
    species = range(abundances.shape[1])
    for row in range(1, len(abundances)):
        for index in species:
            abundances[row, index] = abundances[row - 1, index]
        if not _advance(terms, interval, rng, abundances[row], births[row], deaths[row]):
            return row
        replicate[row] = replicate[row - 1]
        if _has_lost_a_species(abundances[0], abundances[row]):
            replicate[row] += 1
            for index in species:
                abundances[row, index] = abundances[0, index]
                births[row, index] = deaths[row, index] = 0
    return len(abundances)


@jit
def _advance(
    terms: Array,
    interval: float,
    rng: np.random.Generator,
    state: Array,
    births: Array,
    deaths: Array,
) -> bool:
    """Move ``state`` on by one interval and count its events. Returns whether that succeeded."""
    midpoint = np.empty(len(state))
    remaining = interval
    for _ in range(MAX_SUBSTEPS):
        needed = remaining * _fastest_turnover(terms, state) / TURNOVER
        if not needed < MAX_INDIVIDUALS:
            return False
        substep = remaining / max(1, math.ceil(needed))
        for index in range(len(state)):
            gain, loss = _rates(terms, state, index)
            midpoint[index] = state[index] + (gain - loss) * substep / 2
        lost = False
        for index in range(len(state)):
            gain, loss = _rates(terms, midpoint, index)
            born = rng.poisson(gain * substep)
            dead = min(rng.poisson(loss * substep), state[index] + born)
            births[index] += born
            deaths[index] += dead
            state[index] += born - dead
            if state[index] > MAX_INDIVIDUALS:
                return False
            lost |= dead > 0 and state[index] == 0
        remaining -= substep
        if lost or remaining <= 0:
            return True
    return False


@jit
def _rates(terms: Array, state: Array, index: int) -> tuple[float, float]:
    gain, loss = terms[0, index, 0], terms[1, index, 0]
    for other in range(len(state)):
        gain += terms[0, index, 1 + other] * state[other]
        loss += terms[1, index, 1 + other] * state[other]
    return (
        state[index] * (max(gain, 0.0) + max(-loss, 0.0)),
        state[index] * (max(loss, 0.0) + max(-gain, 0.0)),
    )


@jit
def _fastest_turnover(terms: Array, state: Array) -> float:
    """The largest sum of the sizes of one living species' per-capita terms."""
    fastest = 0.0
    for index in range(len(state)):
        turnover = abs(terms[0, index, 0] - terms[1, index, 0])
        for other in range(len(state)):
            turnover += abs(terms[0, index, 1 + other] - terms[1, index, 1 + other]) * state[other]
        if state[index] > 0:
            fastest = max(fastest, turnover)
    return fastest


@jit
def _has_lost_a_species(start: Array, state: Array) -> bool:
    lost = False
    for index in range(len(state)):
        lost |= start[index] > 0 and state[index] == 0
    return lost
