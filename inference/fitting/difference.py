"""The ``difference`` estimator (Shandilya and Timme 2011, New J. Phys. 13:013004).

Slopes are differences of consecutive samples and states are their midpoints. Each species is one
problem: ``slope_i ≈ x_i (r_i + Σ_j J_ij x_j)``.
"""

import numpy as np

from inference.fitting.regression import Array, Regression
from inference.stream import Stream


def regressions(stream: Stream) -> list[Regression]:
    """Each species' problem, in the terms ``[r_i, J_i1 … J_iN]``."""
    before, after = stream.pairs()
    durations = stream.time[after] - stream.time[before]
    return _regressions(stream.abundances[before], stream.abundances[after], durations)


def estimate(time: Array, abundances: Array) -> tuple[Array, Array]:
    """``(growth, interactions)`` of the full model from bare arrays, for loops of many fits.

    Nothing is checked. A species whose terms the samples do not determine gets NaN.
    """
    free = np.ones(1 + abundances.shape[1], dtype=bool)
    terms = np.full((abundances.shape[1], len(free)), np.nan)
    for index, problem in enumerate(_regressions(abundances[:-1], abundances[1:], np.diff(time))):
        if (solution := problem.solve(free)) is not None:
            terms[index] = solution
    return terms[:, 0], terms[:, 1:]


def _regressions(before: Array, after: Array, durations: Array) -> list[Regression]:
    midpoints = (before + after) / 2
    slopes = (after - before) / durations[:, None]
    per_capita = np.column_stack([np.ones(len(midpoints)), midpoints])
    return [
        Regression(per_capita * midpoints[:, [index]], slopes[:, index])
        for index in range(midpoints.shape[1])
    ]
