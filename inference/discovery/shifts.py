"""The test for coincidence: does a pair fit better as sampled than when shifted in time?

Two independent cycles or trends can pass any regression. Shifting one series against the other
keeps the rhythm of both and breaks only a real connection.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from inference.discovery.growth import solve
from inference.discovery.samples import Samples, earlier
from inference.stream import Array

MOST_LAGS = 8
ROWS_PER_LAG = 10
# Shifts this small keep most of a real connection, so they are no yardstick for chance.
NEAR = 2


def beyond_coincidence(
    samples: Samples, resource: int, consumer: int, partners: Sequence[Sequence[int]]
) -> float:
    """The consumer's gain plus the resource's loss, in units of its spread over all time shifts.

    Args:
        samples: The abundances.
        resource: The species that would be eaten.
        consumer: The species that would eat it.
        partners: For each species, the others that are known to act on it.
    """
    gain = _agreement(samples, consumer, resource, partners[consumer])
    loss = _agreement(samples, resource, consumer, partners[resource])
    by_shift = fft.irfft(gain - loss.conj(), len(samples.time))
    return float(by_shift[0] / np.sqrt(np.mean(by_shift[1 + NEAR : -NEAR] ** 2) + 1e-30))


def _agreement(samples: Samples, affected: int, acting: int, partners: Sequence[int]) -> Array:
    """The cross-spectrum of one species' unexplained growth and the other's abundance."""
    start, end = samples.intervals(affected)
    logs = samples.logs[:, affected]
    levels = np.sqrt(samples.abundances)
    during = (levels[start] + levels[end]) / 2
    lags = range(min(MOST_LAGS, max(1, len(start) // ROWS_PER_LAG)) + 1)
    known = np.column_stack(
        [
            np.ones(len(start)),
            *(logs[start[earlier(start, end, lag)]] for lag in lags),
            during[:, [partner for partner in partners if partner != acting]],
            samples.covariates[start],
            samples.covariates[end],
        ]
    )
    growth = (logs[end] - logs[start]) / (samples.time[end] - samples.time[start])
    series = np.zeros((2, len(samples.time)))
    series[0, start] = growth - known @ solve(known.T @ known, known.T @ growth)
    series[1, start] = during[:, acting] - during[:, acting].mean()
    unexplained, abundance = fft.rfft(series / (np.linalg.norm(series, axis=1)[:, None] + 1e-300))
    return unexplained * abundance.conj()
