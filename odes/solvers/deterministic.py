"""Runs without noise, by SciPy's LSODA."""

import warnings
from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from odes.checks import MAX_GROWTH, Array, RunError, below_zero, blow_up, ceiling, check_size

MAX_EVALUATIONS = 1_000_000
TOLERANCE = 1e-10
ROUNDING = 1e-8  # how far below zero, as a share of the start, still counts as zero


def solve(
    slope: Callable[[float, Array], Array], species: Sequence[str], start: Array, times: Array
) -> Array:
    """Solve ``dx/dt = slope(t, x)``. Returns shape ``(times, species)``."""
    # Errors are held relative to each abundance, so that a deep trough is not mistaken for zero.
    abundances = _solve(
        lambda time, state: slope(time, np.maximum(state, 0.0)),
        lambda state: state,
        species,
        start,
        times,
        1e-100,
    )
    return np.maximum(abundances, 0.0)


def solve_per_capita(
    per_capita: Callable[[Array], Array], species: Sequence[str], start: Array, times: Array
) -> Array:
    """Solve ``dx/dt = x per_capita(x)`` in logarithms, which keeps deep troughs accurate."""
    present = start > 0

    def abundances(logarithms: Array) -> Array:
        return np.exp(logarithms) * present

    return _solve(
        lambda _, logarithms: per_capita(abundances(logarithms)) * present,
        abundances,
        species,
        np.log(np.where(present, start, 1.0)),
        times,
        TOLERANCE,
    )


def _solve(
    slope: Callable[[float, Array], Array],
    abundances: Callable[[Array], Array],
    species: Sequence[str],
    first: Array,
    times: Array,
    absolute_tolerance: float,
) -> Array:
    """The abundances at ``times``, from equations in whatever variable ``abundances`` maps."""
    from scipy.integrate import LSODA

    check_size(len(times), 1 + len(species))
    evaluations = count(1)

    def counted_slope(time: float, point: Array) -> Array:
        if next(evaluations) > MAX_EVALUATIONS:
            raise RunError(
                f"the run reaches only time {time:.6g} of {times[-1]:g} within the limit of "
                f"{MAX_EVALUATIONS:,} evaluations of its rates"
            )
        return slope(time, point)

    limit = ceiling(abundances(first))
    points = np.tile(first, (len(times), 1))
    solver = LSODA(
        counted_slope, times[0], first, times[-1], rtol=TOLERANCE, atol=absolute_tolerance
    )
    filled = 1
    # Trouble is reported below, once, with its place.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        while filled < len(times):
            solver.step()
            state = abundances(solver.y)
            if state.max() > limit:
                raise blow_up(species[int(state.argmax())], limit, solver.t)
            if state.min() < -ROUNDING * limit / MAX_GROWTH:
                raise below_zero(species[int(state.argmin())], solver.t)
            if solver.status == "failed" or np.isnan(state).any():
                raise RunError(
                    f"the run blows up: the equations cannot be solved past time {solver.t:.6g}"
                )
            if solver.t >= times[filled]:
                reached = int(times.searchsorted(solver.t, side="right"))
                points[filled:reached] = solver.dense_output()(times[filled:reached]).T
                filled = reached
    return abundances(points)
