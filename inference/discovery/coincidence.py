"""The tests for coincidence.

Two independent cycles or trends can pass any regression. Shifting one series against the other
keeps the rhythm of both, and breaks only a real connection.
"""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from inference.discovery.growth import solve
from inference.discovery.samples import Samples, earlier
from inference.stream import Array, Rows

MOST_LAGS = 8
ROWS_PER_LAG = 10
# As shares of a replicate. The golden ratio keeps them out of step with any cycle.
SHIFTS = 1 / 12 + (0.4 - 1 / 12) * (np.arange(1, 13) * (np.sqrt(5) - 1) / 2 % 1)
SMALLEST_SHIFT = 3
CLOSER_FIT = 20


def beyond_shifts(
    samples: Samples,
    resource: int,
    consumer: int,
    resource_partners: Collection[int],
    consumer_partners: Collection[int],
) -> float:
    """The consumer's gain and the resource's loss, in units of their spread under time shifts.

    Both count only what a species' own past and its other partners leave unexplained.
    """
    span = np.median(np.bincount(samples.replicate)[samples.replicate])
    sizes = np.unique((span * SHIFTS).astype(np.intp))
    sizes = sizes[sizes >= SMALLEST_SHIFT]
    shifts = np.r_[0, sizes, -sizes]
    gain, kept = _response(samples, consumer, resource, {*consumer_partners} - {resource}, shifts)
    harm, _ = _response(samples, resource, consumer, {*resource_partners} - {consumer}, -shifts)
    scores = (gain - harm) / np.sqrt(2)
    # A shift keeps only a share of the rows, which alone widens its score's spread.
    excess = np.sum(kept[1:] * scores[1:] ** 2 - 1) / max(kept[1:].sum(), 1e-9)
    return float(scores[0] / np.sqrt(1 + max(excess, 0)))


def follows_feeding_law(samples: Samples, consumer: int, partners: Collection[int]) -> bool:
    """Whether a law of feeding fits the consumer's growth far better than any linear oscillator.

    A cycle without chance repeats itself, so no shift can break it. What is left is its shape:
    two sine waves are linear, whereas the growth of a consumer is a curve in its food.
    """
    start, end = samples.intervals(consumer)
    # Summing over a part of the cycle averages errors of counting away.
    first = earlier(start, end, min(samples.memory, len(start) // ROWS_PER_LAG))
    lengths = samples.time[end] - samples.time[start]
    logs = np.log(samples.abundances + 1e-6)
    growth = logs[end, consumer] - logs[start[first], consumer]

    def misfit(*terms: Array) -> float:
        levels = np.column_stack([*terms, samples.covariates, np.ones(len(logs))])
        steps = (levels[start] + levels[end]) / 2 * lengths[:, None]
        totals = np.cumsum(steps, axis=0)
        design = totals - totals[first] + steps[first]
        return float(np.sum((growth - design @ np.linalg.lstsq(design, growth)[0]) ** 2))

    others, everyone = sorted(partners), [consumer, *sorted(partners)]
    food = samples.abundances[:, others]
    lawful = misfit(samples.abundances[:, everyone])
    if len(others) == 1:  # With several foods, curves this free would fit sine waves too.
        lawful = min(lawful, misfit(food, np.sqrt(food), logs[:, others]))
    linear = min(misfit(logs[:, everyone]), misfit(samples.abundances[:, consumer]))
    enough = len(start) >= ROWS_PER_LAG * (1 + 2 * len(others))
    return enough and CLOSER_FIT * (lawful + 1e-5 * float(growth @ growth)) < linear


def _shifted(replicate: Rows, rows: Rows, shift: int) -> tuple[Rows, NDArray[np.bool_]]:
    """The rows ``shift`` later, in another replicate if there is one, and which of them exist."""
    lengths = np.bincount(replicate)
    firsts = np.cumsum(lengths) - lengths
    step = np.sign(shift) * (1 + abs(shift) % max(len(lengths) - 1, 1))
    other = (replicate[rows] + step) % len(lengths)
    place = rows - firsts[replicate[rows]] + shift
    # Wrapping round would put a jump into a steady cycle, which the true alignment lacks.
    exists = (place >= 0) & (place < lengths[other])
    return np.where(exists, firsts[other] + place, 0), exists


def _response(
    samples: Samples, affected: int, acting: int, partners: Collection[int], shifts: Rows
) -> tuple[Array, Array]:
    """How growth follows ``acting`` under each shift.

    Returns:
        The partial correlations, in standard errors of the unshifted one, and the shares of the
        degrees of freedom that the shifts keep.
    """
    start, end = samples.intervals(affected)
    logs, levels = samples.logs[:, affected], np.sqrt(samples.abundances)
    lengths, weights = samples.spacing(start, end)
    history = np.arange(len(start)) - earlier(start, end, len(start))
    depth = max(1, min(MOST_LAGS, len(start) // ROWS_PER_LAG, int(np.median(history)) // 3))
    # An interval without a full history fits badly, and would sway only the shifts that keep it.
    weights = weights * (history >= depth)
    columns = weights[:, None] * np.column_stack(
        [
            np.ones(len(start)),
            *(logs[start[earlier(start, end, lag)]] for lag in range(depth + 1)),
            levels[np.ix_(start, np.array(sorted(partners), dtype=np.intp))],
            samples.covariates[start],
            samples.covariates[end],
            (logs[end] - logs[start]) / lengths,
        ]
    )
    extended = np.ascontiguousarray(np.column_stack([columns, weights]))
    source = levels[:, acting].copy()
    correlations, freedom = [], []
    for shift in shifts:
        rows, overlap = _shifted(samples.replicate, start, shift)
        overlap &= np.isfinite(source[rows])
        table = extended.compress(overlap, axis=0)
        table[:, -1] *= source[rows[overlap]]
        gram = table.T @ table
        left = gram[-2:, -2:] - gram[-2:, :-2] @ solve(gram[:-2, :-2], gram[:-2, -2:])
        correlations.append(left[0, 1] / np.sqrt(abs(left[0, 0] * left[1, 1]) + 1e-30))
        freedom.append(max(np.count_nonzero(weights[overlap]) - columns.shape[1], 0))
    return np.array(correlations) * np.sqrt(freedom[0]), np.array(freedom) / max(freedom[0], 1)
