"""A level and a season that drift, so that the forecast follows a community that has changed.

Each species' log abundance is the sum of a level, seasonal harmonics, a passing anomaly and
counting error. The level and the harmonics are random walks, and the anomaly is autoregressive. A
Kalman filter follows them for each of a few settings, which are weighed by their likelihood so far.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from inference.forecasting.ensemble.anomalies import column_means, harmonic_orders, with_waves
from inference.forecasting.ensemble.task import ForecastTask
from inference.stream import Array

DRIFT = "drifting level"

# Every variance is a multiple of the anomaly's, which the likelihood estimates.
DRIFTS = ((0, 0), (0.005, 0.002), (0.05, 0.01))  # of the level and the first harmonic, in a step
ANOMALIES = ((0.4, 0.3), (0.8, 0.3), (0.6, 1.5))  # the share left after a step; the counting error
LEVEL, WAVE, PERSISTENCE, ERROR = np.array([a + b for a, b in product(DRIFTS, ANOMALIES)]).T
STEPS = 12  # with a season, `DRIFTS` are for this part of it, however often it is sampled
VAGUE_LEVEL, VAGUE_WAVE = 10, 2  # before the first count
SMOOTHNESS = 3  # a harmonic's variances fall as this power of its order
TEMPERING = 0.5  # of the likelihood, since no setting is the true one
BORROWED = 0.1  # of the other species' likelihood, since a community tends to change as a whole
LONGEST = 1000  # rows before a replicate's first origin; earlier ones would only cost time
TINY = 1e-20


def drifting_level(task: ForecastTask) -> dict[str, Array]:
    """The forecast from the filters' states at each origin."""
    centre = column_means(task.responses[task.training])
    orders = harmonic_orders(task)
    shape = (len(LEVEL), len(centre))
    learned, own = np.zeros((3, *shape)), np.zeros((len(task.origins), 3, *shape))
    states = np.zeros((len(task.origins), 1 + len(orders), *shape))
    places = {row: place for place, row in enumerate(task.origins.tolist())}
    for span in task.stream.spans:
        since = np.zeros_like(learned)
        for row, state, evidence in _filtered(task, task.responses[span] - centre, span):
            if task.training[row]:
                learned += evidence
            else:
                since += evidence
            if row in places:
                states[places[row]], own[places[row]] = state, since
    states *= _weights(*(learned + own).swapaxes(0, 1))[:, None]
    leads = (task.times - task.stream.time[task.origins, None]) / task.step
    lasting = with_waves(task.times, task.season, len(orders) // 2) @ states[:, 1:].sum(axis=2)
    return {DRIFT: centre + lasting + PERSISTENCE ** leads[..., None] @ states[:, 0]}


def _filtered(task: ForecastTask, logs: Array, span: slice) -> Iterator[tuple[int, Array, Array]]:
    """For each row of a replicate: its number, the state after it, and its terms for `_weights`.

    A state has shape ``(terms, settings, species)``: the anomaly, the level, then the harmonics.
    """
    time, orders = task.stream.time[span], harmonic_orders(task)
    design = np.column_stack([np.ones(len(time)), with_waves(time, task.season, len(orders) // 2)])
    shares = orders[1:] ** -SMOOTHNESS
    pace = STEPS * task.step / task.season if task.season else 1
    drift = pace * np.vstack([0 * LEVEL, LEVEL, np.outer(shares, WAVE)])[..., None]
    state = np.zeros((len(drift), len(LEVEL), logs.shape[1]))
    covariance = np.zeros((len(state), *state.shape))
    variances = np.einsum("ii...->i...", covariance)  # a view of the diagonal
    variances += np.array([1, VAGUE_LEVEL, *VAGUE_WAVE * shares])[:, None, None]
    elapsed = np.diff(time, prepend=time[0]) / task.step
    left = PERSISTENCE[:, None] ** elapsed[:, None, None]
    known, logs = ~np.isnan(logs), np.nan_to_num(logs)
    culled = np.append(False, task.culled[span.start : span.stop - 1])
    for row in range(max(task.training[span].sum() - LONGEST, 0), len(time)):
        state[0] *= left[row]
        covariance[0] *= left[row]
        covariance[:, 0] *= left[row]
        variances[0] += VAGUE_LEVEL if culled[row] else 1 - left[row] ** 2
        variances += drift * elapsed[row]
        shared = (design[row] @ covariance.reshape(len(state), -1)).reshape(state.shape)
        variance = design[row] @ shared.swapaxes(0, 1) + ERROR[:, None]
        surprise = logs[row] - design[row] @ state.swapaxes(0, 1)
        gain = shared * (known[row] / variance)
        state += gain * surprise
        covariance -= gain * shared[:, None]
        evidence = np.array([surprise**2 / variance, np.log(variance), np.ones_like(variance)])
        yield span.start + row, state, evidence * (known[row] & ~culled[row])


def _weights(squares: Array, log_variances: Array, counts: Array) -> Array:
    """Of the settings, from sums over the rows so far; each is ``(origins, settings, species)``."""
    likelihood = -TEMPERING * (counts * np.log(squares + TINY) + log_variances) / 2
    likelihood += BORROWED * (likelihood.sum(axis=-1, keepdims=True) - likelihood)
    weights = np.exp(likelihood - likelihood.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
