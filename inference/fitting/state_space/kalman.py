"""The extended Kalman filter, and the exact gradient of its likelihood.

Counts enter one at a time, so a missing one is simply skipped. A zero says only that the count was
below a limit; the filter then takes the mean and variance that this knowledge leaves (assumed
density filtering). The gradient is a backward pass over what the filter recorded, and costs about
two filters however many terms there are.
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from inference.fitting.state_space import dynamics
from inference.fitting.state_space.dynamics import (
    Coefficients,
    Stages,
    Structure,
    inner,
    multiply,
    run_stages,
    step_adjoint,
)
from inference.stats.least_squares import Array, Mask
from inference.stream import Rows
from odes.jit import jit

# Of a log abundance before its first count: a factor of e either way, which that count outweighs.
START_VARIANCE = 1.0
LOG_ROOT_TAU = math.log(math.tau) / 2
FAR_TAIL = -30.0  # standard deviations; `erfc` underflows soon after


def compiled(function: Callable[..., Any]) -> Any:
    """Numba's cache watches only this file, so the cached code is named after `dynamics` too."""
    function.__qualname__ += f"_{zlib.crc32(Path(dynamics.__file__).read_bytes()):x}"
    return jit(function, **dynamics.OPTIONS)


class Counts(NamedTuple):
    """What is known at each point of a grid. All but ``length`` are ``(points, species)``.

    Attributes:
        length: Of the step that ends at the point; zero where a run starts.
        logs: The log count, the log of the limit where it was below that, or NaN.
        below: Whether it was below the limit.
        present: False while a species has not arrived.
    """

    length: Array
    logs: Array
    below: Mask
    present: Mask


class Record(NamedTuple):
    """What the filter leaves at each point.

    Attributes:
        mean: Of the log abundances, given the counts so far.
        covariance: Likewise.
        transition: The Jacobian of the step that ends here.
        column: For each count, its covariance with the log abundances just before it entered.
        pull: For each count, the last four values of `_evidence`.
    """

    mean: Array
    covariance: Array
    transition: Array
    column: Array
    pull: Array

    @classmethod
    def empty(cls, points: int, species: int) -> "Record":
        """Zeros of the right shapes."""
        shapes = [(species,), *[(species, species)] * 3, (species, 4)]
        return cls(*(np.zeros((points, *shape)) for shape in shapes))


@inner
def _evidence(gap: float, variance: float, below: bool) -> tuple[float, float, float, float, float]:
    """The log probability of a count, or of one below a limit, that is ``gap`` above the mean.

    Then its slope in the mean, its precision (minus its curvature), and the derivatives of that
    precision with respect to the mean and to the variance.
    """
    spread = math.sqrt(variance)
    w = gap / spread
    log_density = -w * w / 2 - LOG_ROOT_TAU
    if not below:
        precision = 1 / variance
        return log_density - math.log(spread), w / spread, precision, 0.0, -precision * precision
    if w > FAR_TAIL:
        log_chance = math.log(math.erfc(-w / math.sqrt(2.0)) / 2)
        hazard = math.exp(log_density - log_chance)
    else:
        hazard = -w - (1 - (2 - 10 / (w * w)) / (w * w)) / w
        log_chance = log_density - math.log(hazard)
    share = hazard * (hazard + w)
    slope = hazard * (1 - share) - share * (hazard + w)
    return (
        log_chance,
        -hazard / spread,
        share / variance,
        -slope / (variance * spread),
        -(share + slope * w / 2) / (variance * variance),
    )


@inner
def _begin_step(
    form: Structure, given: Coefficients, counts: Counts, kept: Record, point: int, at: Stages
) -> None:
    """Fill ``at`` for the step that ends at ``point``."""
    length, present = counts.length[point], counts.present[point - 1]
    for i in range(len(present)):
        noise = form.early * length * given.process[i] * present[i]
        at.variance[i] = kept.covariance[point - 1, i, i] + noise
    run_stages(form, given, point, length, present, kept.mean[point - 1], at)


@inner
def _carry(transition: Array, covariance: Array, variance: Array, out: Array) -> None:
    """Multiply ``transition`` by ``covariance``, with ``variance`` in place of its diagonal."""
    multiply(transition, covariance, out)
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] += transition[i, j] * (variance[j] - covariance[j, j])


@inner
def _unexplained(form: Structure, variance: float) -> tuple[float, float]:
    """The variance of a source that a straight line in its log misses, and the derivative.

    It is relative to the squared slope: half the variance squared, while that is small. It counts
    twice in a continuous form, whose consecutive steps miss alike. Without it, a species that has
    not been counted yet would pass for process noise in those that it affects.
    """
    share = 0.0 if form.logarithmic else 1 + 2 * form.early
    ratio = variance / (2 + variance)
    return share * variance * ratio, share * ratio * (2 - ratio)


@compiled
def run_filter(
    form: Structure, given: Coefficients, counts: Counts, kept: Record, at: Stages, spread: Array
) -> float:
    """Fill ``kept``, which holds the start of each run already, and return the log likelihood."""
    total, count = 0.0, len(spread)
    for point in range(len(counts.length)):
        mean, covariance, length = kept.mean[point], kept.covariance[point], counts.length[point]
        if length:
            present, transition = counts.present[point - 1], kept.transition[point]
            _begin_step(form, given, counts, kept, point, at)
            for i in range(count):
                mean[i] = kept.mean[point - 1, i]
                for j in range(count):
                    transition[i, j] = i == j
                for stage in range(len(form.weights)):
                    share = form.weights[stage] * length * present[i]
                    mean[i] += share * at.rate[stage, i]
                    for j in range(count):
                        transition[i, j] += share * at.rate_slope[stage, i, j]
            _carry(transition, kept.covariance[point - 1], at.variance, spread)
            multiply(spread, transition.T, covariance)
            for i in range(count):
                covariance[i, i] += (1 - form.early) * length * given.process[i] * present[i]
                missed, _ = _unexplained(form, at.variance[i])
                for j in range(count):
                    covariance[j, j] += (i != j) * missed * transition[j, i] * transition[j, i]
                for j in range(i):
                    covariance[i, j] = covariance[j, i]
                if counts.present[point, i] and not present[i]:
                    mean[i], covariance[i, i] = counts.logs[point, i], START_VARIANCE
        for i in range(count):
            if math.isnan(counts.logs[point, i]):
                continue
            column, pull = kept.column[point, i], kept.pull[point, i]
            for j in range(count):
                column[j] = covariance[i, j]
            log_chance, pull[0], pull[1], pull[2], pull[3] = _evidence(
                counts.logs[point, i] - mean[i],
                column[i] + given.observation[i],
                counts.below[point, i],
            )
            total += log_chance
            for j in range(count):
                mean[j] += pull[0] * column[j]
                gain = pull[1] * column[j]
                for k in range(count):
                    covariance[j, k] -= gain * column[k]
    return total


@compiled
def filter_adjoint(
    form: Structure,
    given: Coefficients,
    counts: Counts,
    kept: Record,
    at: Stages,
    spread: Array,
    waived: Array,
    d_given: Coefficients,
    d: Stages,
) -> None:
    """Add the log likelihood's gradient to ``d_given``. ``d`` is zeros for three stages.

    ``waived`` is as in `Filter.gradient`.
    """
    count = len(spread)
    d_mean, d_column = d.state[2], d.rate[2]
    d_covariance, d_transition = d.jacobian[2], d.rate_slope[2]
    for point in range(len(counts.length) - 1, -1, -1):
        for i in range(count - 1, -1, -1):
            if math.isnan(counts.logs[point, i]):
                continue
            column, pull = kept.column[point, i], kept.pull[point, i]
            slope, precision, d_slope, d_precision = pull[0], pull[1], 0.0, 0.0
            for j in range(count):
                along = 0.0
                for k in range(count):
                    along += d_covariance[j, k] * column[k]
                d_slope += d_mean[j] * column[j]
                d_precision -= along * column[j]
                d_column[j] = slope * d_mean[j] - 2 * precision * along
            d_variance = (slope * slope - precision) / 2 + d_precision * pull[3]
            d_variance -= d_slope * (slope * precision + pull[2] / 2)
            d_variance += 0.0 if counts.below[point, i] else waived[i] * precision / 2
            d_mean[i] += slope - d_slope * precision + d_precision * pull[2]
            d_given.observation[i] += d_variance
            d_column[i] += d_variance
            for j in range(count):
                d_covariance[i, j] += d_column[j] / 2
                d_covariance[j, i] += d_column[j] / 2
        length = counts.length[point]
        if not length:
            for i in range(count):
                d_mean[i] = 0.0
                for j in range(count):
                    d_covariance[i, j] = 0.0
            continue
        present, transition = counts.present[point - 1], kept.transition[point]
        _begin_step(form, given, counts, kept, point, at)
        _carry(transition, kept.covariance[point - 1], at.variance, spread)
        for i in range(count):
            d_given.process[i] += (1 - form.early) * length * present[i] * d_covariance[i, i]
            for j in range(count):
                spread[i, j] *= 2
        multiply(d_covariance, spread, d_transition)
        for i in range(count):
            missed, d_missed = _unexplained(form, at.variance[i])
            d.variance[i] = 0.0
            for j in range(count):
                weight = (i != j) * d_covariance[j, j] * transition[j, i]
                d_transition[j, i] += 2 * missed * weight
                d.variance[i] += d_missed * weight * transition[j, i]
        step_adjoint(form, given, d_given, point, length, present, at, d_mean, d_transition, d)
        multiply(d_covariance, transition, spread)
        multiply(transition.T, spread, d_covariance)
        for i in range(count):
            d_covariance[i, i] += d.variance[i]
            d_given.process[i] += form.early * length * present[i] * d_covariance[i, i]
            for j in range(i):
                d_covariance[i, j] = d_covariance[j, i]


@compiled
def surprise_slopes(
    counts: Counts,
    kept: Record,
    pushes: Array,
    pushed: Rows,
    early: float,
    slopes: Array,
    out: Array,
) -> None:
    """How each term moves each standardised prediction error, if the filter's gains stay fixed.

    Args:
        counts: As filtered.
        kept: What the filter left.
        pushes: How much a term moves a species in each step, ``(points, pushes)``.
        pushed: The species and the term of each push, ``(2, pushes)``.
        early: As in `Structure`.
        slopes: Room for the derivatives of the mean, ``(2, species, terms)``.
        out: Takes a row for each count, ``(counts, terms)``.
    """
    row, (_, count, terms) = 0, slopes.shape
    for point in range(len(counts.length)):
        before, after = slopes[point % 2], slopes[1 - point % 2]
        if counts.length[point]:
            for push in range(pushes.shape[1]):
                before[pushed[0, push], pushed[1, push]] += early * pushes[point, push]
            multiply(kept.transition[point], before, after)
            for push in range(pushes.shape[1]):
                after[pushed[0, push], pushed[1, push]] += (1 - early) * pushes[point, push]
        else:
            for j in range(count):
                for term in range(terms):
                    after[j, term] = 0.0
        for i in range(count):
            if math.isnan(counts.logs[point, i]):
                continue
            root = math.sqrt(abs(kept.pull[point, i, 1]))
            for term in range(terms):
                out[row, term] = root * after[i, term]
            for j in range(count):
                gain = root * kept.column[point, i, j]
                for term in range(terms):
                    after[j, term] -= gain * out[row, term]
            row += 1
