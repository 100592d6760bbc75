"""Fast evidence: chance events that two species share within one step.

A chance surplus of meals lowers the resource and, in the same step, raises the consumer's births.
Only exact counts at short, even intervals show it, and it says nothing of direction.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from inference.discovery.growth import solve
from inference.discovery.samples import Samples, earlier
from inference.stream import Array

# The changes since these many steps ago predict the next one.
LAGS = (1, 2, 4, 8, 16)
FEWEST_STEPS = 300
# Indirect neighbours share faint shocks too, which more steps than this would make look clear.
MOST_STEPS = 10_000
STEPS_PER_TERM = 10
VARIANCE_WINDOW = 41


def shared_shocks(samples: Samples) -> Array:
    """How far each pair's unforeseen changes oppose each other, in standard errors.

    Returns:
        A symmetric matrix; all zeros if there are too few evenly spaced, complete rows.
    """
    count = samples.abundances.shape[1]
    complete = np.asarray(samples.counted.all(axis=1))
    start = np.flatnonzero(complete[:-1] & complete[1:] & (np.diff(samples.replicate) == 0))
    if len(start):
        lengths = samples.time[start + 1] - samples.time[start]
        start = start[np.abs(lengths / np.median(lengths) - 1) < 0.3]
    if len(start) < max(FEWEST_STEPS, STEPS_PER_TERM * count * (len(LAGS) + 1)):
        return np.zeros((count, count))

    now = samples.abundances[start]
    changes = samples.abundances[start + 1] - now
    history = np.column_stack(
        [now - now[earlier(start, start + 1, lag)] for lag in LAGS]
        + [samples.covariates[start], samples.covariates[start + 1], np.ones(len(start))]
    )
    shocks = np.column_stack(
        [
            _unforeseen(change, np.column_stack([history, own, now * own[:, None]]))
            for change, own in zip(changes.T, now.T, strict=True)
        ]
    )
    opposition = -(shocks.T @ shocks) / np.sqrt((shocks**2).T @ shocks**2 + 1e-30)
    np.fill_diagonal(opposition, 0)
    return opposition * min(1, np.sqrt(MOST_STEPS / len(start)))


def _unforeseen(change: Array, predictors: Array) -> Array:
    """What the past does not predict, in units of its local spread."""
    predictors = predictors / (np.linalg.norm(predictors, axis=0) + 1e-12)
    weights = np.ones(len(change))
    for _ in range(2):
        weighted = predictors * weights[:, None]
        residual = change - predictors @ solve(
            weighted.T @ weighted, weighted.T @ (change * weights)
        )
        variance = uniform_filter1d(residual**2, VARIANCE_WINDOW) + 1e-3 * np.mean(residual**2)
        weights = 1 / np.sqrt(variance + 1e-30)
    return residual * weights
