"""The steps of `simulate`, compiled, with the exact derivatives of their results.

Each abundance is a *dual number*: its value, then its derivative by each unknown (forward-mode
differentiation). A search takes millions of these steps. Anything else takes a few hundred, and
`simulate` spares it the loading of Numba.
"""

import math

import numpy as np

from inference.fitting.model import ModelSpec
from inference.fitting.simulation import STEP, Course
from inference.stream import Array, Rows
from odes.jit import announce_compiling, jit

announce_compiling(__name__, "the trajectory method")


def simulate_duals(
    model: ModelSpec, terms: Array, varied: Rows, starts: Array, course: Course, allowance: float
) -> tuple[Array, int]:
    """Solve the GLV, and with it its sensitivities.

    Args:
        model: Gives the order of the terms.
        terms: Shape ``(species, terms)``.
        varied: The row and column of each term that is an unknown, shape ``(count, 2)``.
        starts: Shape ``(runs, species, 1 + unknowns)``. The varied terms are the first unknowns.
        course: Where the runs go.
        allowance: The substeps after which to give up.

    Returns:
        The abundances at each point, shaped as ``starts`` and NaN from where a run blows up; and
        the number of substeps taken.
    """
    paths = np.full((len(course.times), *starts.shape), np.nan)
    paths[0] = starts
    first = course.covariates[:-1]
    change = model.covariates_between(first, course.covariates[1:], 1.0) - first
    conditions = course.times, first, change, course.offset_rates
    arrays = terms, varied, *conditions, course.least_shares, course.ceiling
    frequencies = math.tau * np.arange(1, len(model.wave_names) // 2 + 1) / (model.season or 1)
    # Numba compiles loops much sooner than allocations, so its scratch space is made here.
    scratch = np.ones(terms.shape[1] - model.immigration), np.zeros((3, *starts.shape[1:]))
    substeps = _solve(paths, *map(np.ascontiguousarray, arrays), *scratch, frequencies, allowance)
    return paths, substeps


@jit
def _solve(
    paths: Array,
    terms: Array,
    varied: Rows,
    times: Array,
    first: Array,
    change: Array,
    offset_rates: Array,
    least_shares: Array,
    ceiling: Array,
    sources: Array,
    scratch_space: Array,
    frequencies: Array,
    allowance: float,
) -> int:
    _, runs, species, width = paths.shape
    substeps = 0
    for point in range(len(times) - 1):
        states, done = paths[point + 1], 0.0
        for run in range(runs):
            for row in range(species):
                for place in range(width):
                    states[run, row, place] = paths[point, run, row, place]
        while done < 1:
            substeps += 1
            if substeps > allowance:
                return substeps
            pace = 0.0
            for run in range(runs):
                bound = _rate_bound(terms, states[run], first[point, run], frequencies)
                pace = max(pace, bound * (times[point + 1, run] - times[point, run]))
            share = min(max(STEP / pace if pace > 0 else 1.0, least_shares[point]), 1 - done)
            for run in range(runs):
                duration, middle = times[point + 1, run] - times[point, run], done + share / 2
                if duration == 0:
                    continue
                for index in range(first.shape[2]):
                    value = first[point, run, index] + middle * change[point, run, index]
                    sources[1 + species + index] = value
                for index in range(len(frequencies)):
                    frequency, sine = frequencies[index], 1 + species + first.shape[2] + 2 * index
                    phase = frequency * (times[point, run] + middle * duration)
                    sweep = frequency * share * duration / 2
                    sources[sine] = math.sin(phase) * math.sin(sweep) / sweep
                    sources[sine + 1] = math.cos(phase) * math.sin(sweep) / sweep
                known, step = offset_rates[point, run], share * duration
                _advance(states[run], terms, varied, sources, known, step, ceiling, scratch_space)
            done += share
    return substeps


@jit
def _rate_bound(terms: Array, state: Array, covariates: Array, frequencies: Array) -> float:
    """The fastest that a log abundance could change if all its terms pulled the same way."""
    species, fastest = len(state), 0.0
    waves = 1 + species + len(covariates)
    for row in range(species):
        own = terms[row]
        bound = abs(own[0])
        for source in range(species):
            bound += abs(own[1 + source]) * state[source, 0]
        for index in range(len(covariates)):
            bound += abs(own[1 + species + index] * covariates[index])
        for index in range(2 * len(frequencies)):
            bound += abs(own[waves + index])
        if len(frequencies):
            bound += frequencies[-1]
        if bound > fastest:  # never so once the run has blown up
            fastest = bound
    return fastest


@jit
def _advance(
    state: Array,
    terms: Array,
    varied: Rows,
    sources: Array,
    offset_rates: Array,
    step: float,
    ceiling: Array,
    scratch_space: Array,
) -> None:
    """One Runge–Kutta step in the logarithms, between two half steps of immigration."""
    trial, rates, mean = scratch_space[0], scratch_space[1], scratch_space[2]
    for row in range(len(state)):
        for place in range(state.shape[1]):
            rates[row, place] = mean[row, place] = 0
    _immigrate(state, terms, varied, len(sources), step / 2)
    for node, weight in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
        _grow(state, rates, node * step, trial)
        _per_capita(trial, terms, varied, sources, rates)
        for row in range(len(state)):
            rates[row, 0] += offset_rates[row]
            for place in range(state.shape[1]):
                mean[row, place] += weight * rates[row, place]
    _grow(state, mean, step, state)
    _immigrate(state, terms, varied, len(sources), step / 2)
    for row in range(len(state)):
        if not state[row, 0] <= ceiling[row]:
            state[row, 0] = np.nan


@jit
def _grow(state: Array, rates: Array, time: float, grown: Array) -> None:
    for row in range(len(state)):
        factor = math.exp(time * rates[row, 0])
        value = grown[row, 0] = state[row, 0] * factor
        for place in range(1, state.shape[1]):
            grown[row, place] = state[row, place] * factor + value * time * rates[row, place]


@jit
def _per_capita(state: Array, terms: Array, varied: Rows, sources: Array, rates: Array) -> None:
    """``sources`` is what multiplies each term; the abundances in it are set here."""
    species, width = state.shape
    for source in range(species):
        sources[1 + source] = state[source, 0]
    for row in range(species):
        for place in range(width):
            rates[row, place] = 0
        for column in range(len(sources)):
            rates[row, 0] += terms[row, column] * sources[column]
        for source in range(species):
            effect = terms[row, 1 + source]
            for place in range(1, width):
                rates[row, place] += effect * state[source, place]
    for place in range(len(varied)):
        if varied[place, 1] < len(sources):
            rates[varied[place, 0], 1 + place] += sources[varied[place, 1]]


@jit
def _immigrate(state: Array, terms: Array, varied: Rows, column: int, time: float) -> None:
    """The inflow in this column of the terms, if they have one."""
    if column < terms.shape[1]:
        for row in range(len(state)):
            state[row, 0] += terms[row, column] * time
        for place in range(len(varied)):
            if varied[place, 1] == column:
                state[varied[place, 0], 1 + place] += time
