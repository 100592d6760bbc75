"""The extended Kalman filter, and the exact gradient of its likelihood.

The true log abundances ``z`` follow the rates ``g`` of `dynamics`, and ``y`` is a count:

    z(t + Δt) = z(t) + Δt g(z) + w,                w ~ N(0, Δt Q)
    log y_i = z_i + e,                             e ~ N(0, R_i); or, for whole counts,
    y_i ~ Poisson(effort × exp(z_i + e)),          e ~ N(−R_i / 2, R_i).

Given the counts so far, ``z`` has the mean ``m`` and the covariance ``P``. A step with the Jacobian
``F`` predicts, exactly for the Gompertz form,

    m ← m + Δt g(m),    P ← F P Fᵀ + Δt Q.

Counts then enter one at a time, so a missing one is simply skipped. The log of that of species
``i`` is predicted as ``N(u, v)``, with ``u = m_i`` and ``v = P_ii + R_i``. From these `lognormal`,
`censored` or `poisson` fills an `Update` and returns ``log p(y | u, v)``. With ``c`` the ``i``-th
column of ``P``,

    m ← m + score c,    P ← P − information c cᵀ.

For a lognormal count this is Kalman's update, and otherwise assumed density filtering. The gradient
is a backward pass over what the filter recorded (reverse-mode differentiation), in which ``d_a`` is
the derivative of the log likelihood with respect to ``a``. It costs about two filters however many
terms there are.
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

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
from odes.jit import announce_compiling, jit

# The kinds of cell.
MISSING, LOGNORMAL, CENSORED, POISSON = range(4)

# The places in an `Update`. The score is ∂ log p / ∂u, and the information is its precision about
# u. The rest are the derivatives that the gradient needs: `SCORE_V` is ∂ score / ∂v, and so on.
SCORE, INFORMATION, VARIANCE, LOG_P_V, SCORE_U, SCORE_V, INFORMATION_U, INFORMATION_V = range(8)
UPDATE_SIZE = 8
Update = Array

LOG_ROOT_TAU = math.log(math.tau) / 2
FAR_TAIL = -30.0  # standard deviations; `erfc` underflows soon after
NEWTON_STEPS = 4  # reach machine precision from the first guess in `_wright_omega`


@inner
def lognormal(log_y: float, u: float, v: float, out: Update) -> float:
    """The Kalman update: the score is the innovation over its variance."""
    information = 1 / v
    score = (log_y - u) * information
    _normal_update(score, information, 0.0, -information * information, out)
    return -(score * (log_y - u) + math.log(v)) / 2 - LOG_ROOT_TAU


@inner
def censored(log_limit: float, u: float, v: float, out: Update) -> float:
    """A value below the detection limit, by the moments of a truncated normal (a Tobit update)."""
    sd = math.sqrt(v)
    w = (log_limit - u) / sd
    log_density = -w * w / 2 - LOG_ROOT_TAU
    if w > FAR_TAIL:
        log_p = math.log(math.erfc(-w / math.sqrt(2.0)) / 2)
        inverse_mills = math.exp(log_density - log_p)
    else:
        inverse_mills = -w - (1 - (2 - 10 / (w * w)) / (w * w)) / w
        log_p = log_density - math.log(inverse_mills)
    share = inverse_mills * (inverse_mills + w)
    share_w = inverse_mills * (1 - share) - share * (inverse_mills + w)
    information_u, information_v = -share_w / (v * sd), -(share + share_w * w / 2) / (v * v)
    _normal_update(-inverse_mills / sd, share / v, information_u, information_v, out)
    return log_p


@inner
def poisson(y: float, u: float, v: float, out: Update) -> float:
    """A Poisson count, by Laplace's method. ``log p`` lacks its constant, `poisson_constant`.

    The likeliest rate solves ``log rate = u + v (y − rate)``. The score is the exact derivative of
    the approximation, so it moves the mean to second order (Tierney and Kadane's form).
    """
    w = _wright_omega(math.log(v) + u + v * y)  # v × rate
    rate, q = w / v, 1 / (1 + w)
    log_rate = math.log(rate) if w > 1 else u + v * y - w
    excess = (log_rate - u) / v if w > 1 else y - rate  # Either form, where it does not cancel.
    w_u, w_v, bend = w * q, rate + w * excess * q, (1 - w) * q**3 / 2
    out[SCORE], out[INFORMATION] = excess - w * q * q / 2, rate * q
    out[LOG_P_V] = (excess * excess - q * w_v) / 2
    out[SCORE_U], out[SCORE_V] = -rate * q - bend * w_u, -rate * excess * q - bend * w_v
    out[INFORMATION_U], out[INFORMATION_V] = rate * q**3, rate * q * q * (excess - w_v)
    if y > 0:
        log_ratio = log_rate - math.log(y)
        half_deviance = y * (math.expm1(log_ratio) - log_ratio)
    else:
        half_deviance = rate
    return -half_deviance - (v * excess * excess + math.log1p(w)) / 2


def poisson_constant(y: Array) -> Array:
    """The log probability of each count at a rate equal to itself."""
    return np.asarray(xlogy(y, y) - y - gammaln(y + 1))


@inner
def _normal_update(
    score: float, information: float, information_u: float, information_v: float, out: Update
) -> None:
    """An exact ``p`` obeys the heat equation ``∂p/∂v = ½ ∂²p/∂u²``, which gives the rest."""
    out[SCORE], out[INFORMATION] = score, information
    out[LOG_P_V] = (score * score - information) / 2
    out[SCORE_U], out[SCORE_V] = -information, -score * information - information_u / 2
    out[INFORMATION_U], out[INFORMATION_V] = information_u, information_v


@inner
def _wright_omega(x: float) -> float:
    """The ``w`` for which ``w + log w = x``. Numba cannot call SciPy's."""
    if x < FAR_TAIL:
        return math.exp(x)
    w = x - math.log(x) if x > 1 else 1 / (1 + math.exp(-x))
    for _ in range(NEWTON_STEPS):
        w *= (1 + x - math.log(w)) / (1 + w)
    return w


announce_compiling(__name__, "the state-space filter")

# Of a log abundance about the count that it starts from: a factor of e either way.
START_VARIANCE = 1.0


def compiled(function: Callable[..., Any]) -> Any:
    """Numba's cache watches only this file, so the cached code is named after `dynamics` too."""
    function.__qualname__ += f"_{zlib.crc32(Path(dynamics.__file__).read_bytes()):x}"
    return jit(function, **dynamics.OPTIONS)


class Observations(NamedTuple):
    """What is known at each point of a grid. An array is ``(points, species)`` unless it says.

    Attributes:
        length: ``Δt`` of the step that ends at the point, ``(points,)``; zero where a run starts.
        kind: Of each cell: `MISSING`, `LOGNORMAL`, `CENSORED` or `POISSON`.
        y: The log count; the log of the limit that it was below; or the Poisson count itself.
        weight: Of each count in the log likelihood: 1 over its `copies`.
        log_effort: The offset of the Poisson counts, ``(points,)``.
        present: False while a species is absent.
        restart: The mean that a species takes where it arrives or leaves.
        order: In which the species' counts enter, ``(species,)``.
    """

    length: Array
    kind: NDArray[np.int8]
    y: Array
    weight: Array
    log_effort: Array
    present: Mask
    restart: Array
    order: Rows


class Filtered(NamedTuple):
    """What the filter leaves at each point.

    Attributes:
        m: The mean of the log abundances, given the counts so far.
        P: Their covariance.
        F: The Jacobian of the step that ends here.
        c: For each count, its column of ``P`` just before it entered.
        update: For each count, an `Update`.
    """

    m: Array
    P: Array
    F: Array
    c: Array
    update: Array

    @classmethod
    def empty(cls, points: int, species: int) -> "Filtered":
        """Zeros of the right shapes."""
        shapes = [(species,), *[(species, species)] * 3, (species, UPDATE_SIZE)]
        return cls(*(np.zeros((points, *shape)) for shape in shapes))


class Smoothed(NamedTuple):
    """What all the counts together say at each point. Every array is ``(points, species)``.

    Attributes:
        mean: Of the log abundances.
        variance: Of the same.
        score: A log count less what all the others predict for it, times ``information``.
        information: The precision of that prediction.
        shock: The χ² for a sudden change of the log abundance, in the step that ends here.
    """

    mean: Array
    variance: Array
    score: Array
    information: Array
    shock: Array


@inner
def _begin_step(
    form: Structure, given: Coefficients, data: Observations, out: Filtered, t: int, at: Stages
) -> None:
    """Fill ``at`` for the step that ends at point ``t``."""
    length, present = data.length[t], data.present[t - 1]
    for i in range(len(present)):
        early = form.early * length * present[i]
        for j in range(len(present)):
            at.covariance[i, j] = out.P[t - 1, i, j] + early * given.Q[i, j] * present[j]
        at.variance[i] = at.covariance[i, i]
    run_stages(form, given, t, length, present, out.m[t - 1], at)


@inner
def _linearisation_error(form: Structure, variance: float) -> tuple[float, float]:
    """The variance of a source that a straight line in its log misses, and the derivative.

    It is relative to the squared slope: half the variance squared, while that is small. It counts
    twice in a continuous form, whose consecutive steps miss alike. Without it, a species that has
    not been counted yet would pass for process noise in those that it affects.
    """
    share = 0.0 if form.logarithmic else 1 + 2 * form.early
    ratio = variance / (2 + variance)
    return share * variance * ratio, share * ratio * (2 - ratio)


@inner
def _forget(i: int, m: Array, P: Array) -> None:
    """Zero all that concerns species ``i``."""
    m[i] = 0.0
    for j in range(len(m)):
        P[i, j] = P[j, i] = 0.0


@inner
def _innovation_variance(kind: int, y: float, v: float) -> float:
    """Of a log count about its prediction; for a Poisson count, roughly."""
    return v + 1 / (y + 0.5) if kind == POISSON else v


@compiled
def run_filter(
    form: Structure,
    given: Coefficients,
    data: Observations,
    out: Filtered,
    at: Stages,
    FP: Array,
    reml: Array,
) -> float:
    """Fill ``out``, which holds the start of each run already, and return the log likelihood.

    For each species, the share ``reml`` of the log of each innovation's variance is left out of it.
    """
    total, count = 0.0, len(FP)
    for t in range(len(data.length)):
        m, P, length = out.m[t], out.P[t], data.length[t]
        if length:
            present, F = data.present[t - 1], out.F[t]
            _begin_step(form, given, data, out, t, at)
            for i in range(count):
                m[i] = out.m[t - 1, i] + (given.levels[t, i] - given.levels[t - 1, i])
                for j in range(count):
                    F[i, j] = i == j
                for stage in range(len(form.weights)):
                    share = form.weights[stage] * length * present[i]
                    m[i] += share * at.rate[stage, i]
                    for j in range(count):
                        F[i, j] += share * at.rate_jacobian[stage, i, j]
            multiply(F, at.covariance, FP)
            multiply(FP, F.T, P)
            for i in range(count):
                late = (1 - form.early) * length * present[i]
                error, _ = _linearisation_error(form, at.variance[i])
                for j in range(count):
                    P[i, j] += late * given.Q[i, j] * present[j]
                    P[j, j] += (i != j) * error * F[j, i] * F[j, i]
                for j in range(i):
                    P[i, j] = P[j, i]
            for i in range(count):
                if data.present[t, i] != present[i]:
                    _forget(i, m, P)
                    m[i], P[i, i] = data.restart[t, i], START_VARIANCE * data.present[t, i]
                    for j in range(count):
                        F[i, j] = 0.0
        for place in range(count):
            i = data.order[place]
            kind, y = data.kind[t, i], data.y[t, i]
            if kind == MISSING:
                continue
            c, update = out.c[t, i], out.update[t, i]
            for j in range(count):
                c[j] = P[i, j]
            v = update[VARIANCE] = c[i] + given.R[i]
            if kind == LOGNORMAL:
                log_p = lognormal(y, m[i], v, update)
            elif kind == CENSORED:
                log_p = censored(y, m[i], v, update)
            else:
                log_p = poisson(y, m[i] + data.log_effort[t] - given.R[i] / 2, v, update)
            if reml[i] and kind != CENSORED:
                log_p += reml[i] * math.log(_innovation_variance(kind, y, v)) / 2
            total += data.weight[t, i] * log_p
            score, information = update[SCORE], update[INFORMATION]
            for j in range(count):
                m[j] += score * c[j]
                gain = information * c[j]
                for k in range(count):
                    P[j, k] -= gain * c[k]
    return total


@compiled
def filter_adjoint(
    form: Structure,
    given: Coefficients,
    data: Observations,
    out: Filtered,
    at: Stages,
    FP: Array,
    reml: Array,
    d_given: Coefficients,
    d: Stages,
) -> None:
    """Add the gradient of `run_filter` to ``d_given``. ``d`` is zeros for three stages."""
    count = len(FP)
    d_m, d_c, d_P, d_F = d.state[2], d.rate[2], d.jacobian[2], d.rate_jacobian[2]
    for t in range(len(data.length) - 1, -1, -1):
        for place in range(count - 1, -1, -1):
            i = data.order[place]
            kind = data.kind[t, i]
            if kind == MISSING:
                continue
            c, update, weight = out.c[t, i], out.update[t, i], data.weight[t, i]
            score, information = update[SCORE], update[INFORMATION]
            d_score = d_information = 0.0
            for j in range(count):
                along = 0.0
                for k in range(count):
                    along += d_P[j, k] * c[k]
                d_score += d_m[j] * c[j]
                d_information -= along * c[j]
                d_c[j] = score * d_m[j] - 2 * information * along
            d_u, d_v = score, update[LOG_P_V]
            if kind != CENSORED:
                d_v += reml[i] / _innovation_variance(kind, data.y[t, i], update[VARIANCE]) / 2
            d_u = weight * d_u + d_score * update[SCORE_U] + d_information * update[INFORMATION_U]
            d_v = weight * d_v + d_score * update[SCORE_V] + d_information * update[INFORMATION_V]
            d_m[i] += d_u
            d_given.R[i] += d_v - (kind == POISSON) * d_u / 2
            d_c[i] += d_v
            for j in range(count):
                d_P[i, j] += d_c[j] / 2
                d_P[j, i] += d_c[j] / 2
        length = data.length[t]
        for i in range(count):
            if not length or data.present[t, i] != data.present[t - 1, i]:
                _forget(i, d_m, d_P)
        if not length:
            continue
        present, F = data.present[t - 1], out.F[t]
        _begin_step(form, given, data, out, t, at)
        multiply(F, at.covariance, FP)
        for i in range(count):
            d_given.levels[t, i] += d_m[i]
            d_given.levels[t - 1, i] -= d_m[i]
            late = (1 - form.early) * length * present[i]
            for j in range(count):
                d_given.Q[i, j] += late * present[j] * d_P[i, j]
                FP[i, j] *= 2
        multiply(d_P, FP, d_F)
        for i in range(count):
            error, error_slope = _linearisation_error(form, at.variance[i])
            d.variance[i] = 0.0
            for j in range(count):
                carried = (i != j) * d_P[j, j] * F[j, i]
                d_F[j, i] += 2 * error * carried
                d.variance[i] += error_slope * carried * F[j, i]
        step_adjoint(form, given, d_given, t, length, present, at, d_m, d_F, d)
        multiply(d_P, F, FP)
        multiply(F.T, FP, d_P)
        for i in range(count):
            d_P[i, i] += d.variance[i]
            for j in range(i):
                d_P[i, j] = d_P[j, i]
            early = form.early * length * present[i]
            for j in range(count):
                d_given.Q[i, j] += early * present[j] * d_P[i, j]


@compiled
def run_smoother(
    data: Observations, filtered: Filtered, out: Smoothed, vectors: Array, matrices: Array
) -> None:
    """Fill ``out``, by de Jong's backward pass, which inverts no matrix.

    ``r`` and ``N`` are the score and the information that the later counts hold about the log
    abundances. ``vectors`` and ``matrices`` are zeros, two of each.
    """
    r, along, N, product = vectors[0], vectors[1], matrices[0], matrices[1]
    count = len(r)
    for t in range(len(data.length) - 1, -1, -1):
        P, F = filtered.P[t], filtered.F[t]
        multiply(P, N, product)
        for i in range(count):
            out.mean[t, i], out.variance[t, i] = filtered.m[t, i], P[i, i]
            for j in range(count):
                out.mean[t, i] += P[i, j] * r[j]
                out.variance[t, i] -= product[i, j] * P[i, j]
        for place in range(count - 1, -1, -1):
            i = data.order[place]
            if data.kind[t, i] == MISSING:
                continue
            c, information = filtered.c[t, i], filtered.update[t, i, INFORMATION]
            score, precision = filtered.update[t, i, SCORE], information
            for j in range(count):
                along[j] = 0.0
                for k in range(count):
                    along[j] += information * N[j, k] * c[k]
                score -= information * c[j] * r[j]
                precision += information * c[j] * along[j]
            for j in range(count):
                N[i, j] -= along[j]
                N[j, i] -= along[j]
            N[i, i] += precision
            r[i] += score
            out.score[t, i], out.information[t, i] = score, precision
        for i in range(count):
            if data.length[t] and N[i, i] > 0:
                out.shock[t, i] = r[i] * r[i] / N[i, i]
            along[i] = r[i]
        # Where a run starts, F is zero.
        for i in range(count):
            r[i] = 0.0
            for j in range(count):
                r[i] += F[j, i] * along[j]
        multiply(N, F, product)
        multiply(F.T, product, N)
        for i in range(count):
            for j in range(i):
                N[i, j] = N[j, i]


@compiled
def innovation_jacobian(
    data: Observations,
    filtered: Filtered,
    effects: Array,
    places: Rows,
    early: float,
    levels: int,
    m_jacobian: Array,
    out: Array,
) -> None:
    """How each term moves each standardised innovation, if the filter's gains stay fixed.

    Args:
        data: As filtered.
        filtered: What the filter left.
        effects: How much a term moves a species in each step, ``(points, effects)``.
        places: The species and the term of each effect, ``(2, effects)``.
        early: As in `Structure`.
        levels: How many of the last terms are the species' levels at the site: all, or 0.
        m_jacobian: Room for the derivatives of ``m``, ``(2, species, terms)``.
        out: Takes a row for each count, ``(counts, terms)``.
    """
    row, (_, count, terms) = 0, m_jacobian.shape
    for t in range(len(data.length)):
        before, after = m_jacobian[t % 2], m_jacobian[1 - t % 2]
        if data.length[t]:
            for each in range(effects.shape[1]):
                before[places[0, each], places[1, each]] += early * effects[t, each]
            multiply(filtered.F[t], before, after)
            for each in range(effects.shape[1]):
                after[places[0, each], places[1, each]] += (1 - early) * effects[t, each]
            for i in range(count):
                if data.present[t, i] == data.present[t - 1, i]:
                    for j in range(levels):
                        after[i, terms - levels + j] += (i == j) - filtered.F[t, i, j]
        else:
            for j in range(count):
                for term in range(terms):
                    after[j, term] = 0.0
        for place in range(count):
            i = data.order[place]
            if data.kind[t, i] == MISSING:
                continue
            root = math.sqrt(abs(filtered.update[t, i, INFORMATION]))
            for term in range(terms):
                out[row, term] = root * after[i, term]
            for j in range(count):
                gain = root * filtered.c[t, i, j]
                for term in range(terms):
                    after[j, term] -= gain * out[row, term]
            row += 1
