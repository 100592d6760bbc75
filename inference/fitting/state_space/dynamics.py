"""One step of any form in log abundances, its Jacobian, and the derivatives of both.

For ``z = log x`` every form has the rate ``g_i = forcing_i + Σ_j J_ij s(z_j)``, where the source
``s`` is ``exp`` or, for Gompertz, the identity. Holling's form divides its feeding terms by
``1 + Σ_k W_ck x_k``. A step is a Runge–Kutta step: of fourth order for a continuous form, and
Euler's for a discrete one, where it is exact.

The sources are averaged over the normal distribution of ``z`` (statistical linearisation). Taking
them at its mean would bias the terms, and leave a rugged likelihood where counts are poor.

A function whose name ends in ``_adjoint`` is reverse-mode differentiation of its namesake. There
``d_a`` is the derivative of the log likelihood with respect to ``a``. The loops are spelled out
since array expressions would triple the time that Numba takes to compile them.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from inference.stats.least_squares import Array, Mask
from inference.stream import Rows

# These functions allocate nothing, and counting references would take half their time.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "no_cfunc_wrapper": True, "_nrt": False}
# What only compiled code calls needs no wrapper for Python, nor a cache of its own. It is inlined,
# since with few species, passing its tuples of arrays would take as long as the arithmetic.
inner: Any = partial(
    njit, error_model="numpy", no_cpython_wrapper=True, forceinline=True, **OPTIONS
)

SMALL_MATRIX = 7  # rows and columns; up to here a loop multiplies faster than a call of BLAS


class Coefficients(NamedTuple):
    """What is fitted, or the derivatives with respect to it.

    Attributes:
        forcing: The growth and the drivers' effects in each step, shape ``(points, species)``.
        interactions: ``J``.
        saturation: ``W``: a consumer's handling time times its attack rate on each species.
        immigration: The constant inflow.
        Q: The covariance that the log abundances gain in a unit of time.
        R: The variance of a log count, Poisson noise apart.
        levels: Of each point's site and gear, ``(points, species)``. The rates see ``z`` less
            these, and where they change, ``z`` changes with them.
    """

    forcing: Array
    interactions: Array
    saturation: Array
    immigration: Array
    Q: Array
    R: Array
    levels: Array


class Structure(NamedTuple):
    """What is not fitted.

    Attributes:
        logarithmic: Whether the sources are log abundances.
        saturating: The affected species, the source and the consumer of each feeding term.
        ceiling: The log abundance at which a source levels off, so that neither a wild trial of
            the terms nor a wide variance overflows.
        floor: Likewise for the per-capita immigration, as the abundance falls.
        nodes: How far into the step each Runge–Kutta stage lies, and a last zero.
        weights: Each stage's share in the step.
        early: The share of a step's noise that comes before it, and is carried through it.
    """

    logarithmic: bool
    saturating: Rows
    ceiling: Array
    floor: Array
    nodes: Array
    weights: Array
    early: float


class Stages(NamedTuple):
    """Room for the Runge–Kutta stages of one step. The first axis is the stage.

    Attributes:
        state: ``z``, less the site's levels.
        source: The mean of ``s(z)``, and its first three derivatives.
        rate: ``g(z)``.
        jacobian: ``∂g/∂z``.
        state_jacobian: The derivative of ``z`` with respect to the start of the step.
        rate_jacobian: That of ``g``.
        variance: Of ``z``, the same for every stage.
        covariance: Likewise.
    """

    state: Array
    source: Array
    rate: Array
    jacobian: Array
    state_jacobian: Array
    rate_jacobian: Array
    variance: Array
    covariance: Array

    @classmethod
    def empty(cls, stages: int, species: int) -> "Stages":
        """Zeros of the right shapes."""
        shapes = [(species,), (4, species), (species,), *[(species, species)] * 3]
        by_stage = [np.zeros((stages, *shape)) for shape in shapes]
        return cls._make([*by_stage, np.zeros(species), np.zeros((species, species))])


@inner(_nrt=True, forceinline=False)
def _multiply_by_blas(left: Array, right: Array, out: Array) -> None:
    """It alone needs Numba's reference counts, which are slow."""
    np.dot(left, right, out)


@inner
def multiply(left: Array, right: Array, out: Array) -> None:
    """``out = left @ right``, where ``left`` is square."""
    count, columns = out.shape
    if max(count, columns) > SMALL_MATRIX:
        _multiply_by_blas(left, right, out)
        return
    for i in range(count):
        for j in range(columns):
            total = 0.0
            for k in range(count):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@inner
def _mean_exp(mean: float, variance: float, limit: float) -> tuple[float, float, float, float]:
    """The mean of ``exp(min(z, limit))`` for a normal ``z``, and three derivatives in its mean.

    A derivative in the variance is half of the second one in the mean.
    """
    sd = math.sqrt(variance + 1e-12)
    over = (mean - limit) / sd
    tilted = over + sd
    if tilted < -8:
        plain = math.exp(mean + variance / 2)
        return plain, plain, plain, plain
    edge = math.exp(limit - over * over / 2) / math.sqrt(math.tau)
    if tilted < 30:
        slope = math.exp(mean + variance / 2) * math.erfc(tilted / math.sqrt(2.0)) / 2
    else:
        slope = edge / tilted
    capped, second = math.exp(limit) * math.erfc(-over / math.sqrt(2.0)) / 2, slope - edge / sd
    return slope + capped, slope, second, second + edge * over / (sd * sd)


@inner
def _searching(saturation: Array, source: Array, consumer: int) -> float:
    """The share of its time that a consumer does not spend handling food."""
    busy = 0.0
    for k in range(source.shape[1]):
        busy += saturation[consumer, k] * source[0, k]
    return 1 / (1 + busy)


@inner
def _rates(
    form: Structure, given: Coefficients, t: int, present: Mask, at: Stages, stage: int
) -> None:
    """Fill one stage's ``source``, ``rate`` and ``jacobian`` from its ``state``."""
    z, s, g, jacobian = at.state[stage], at.source[stage], at.rate[stage], at.jacobian[stage]
    terms, count = given.interactions, len(z)
    for j in range(count):
        if form.logarithmic:
            s[0, j], s[1, j], s[2, j], s[3, j] = z[j], 1.0, 0.0, 0.0
        elif present[j]:
            s[0, j], s[1, j], s[2, j], s[3, j] = _mean_exp(z[j], at.variance[j], form.ceiling[j])
        else:
            s[0, j] = s[1, j] = s[2, j] = s[3, j] = 0.0
    for i in range(count):
        total = given.forcing[t, i]
        for j in range(count):
            total += terms[i, j] * s[0, j]
            jacobian[i, j] = terms[i, j] * s[1, j]
        if given.immigration[i]:
            inverse, slope, _, _ = _mean_exp(-z[i], at.variance[i], -form.floor[i])
            total += given.immigration[i] * inverse
            jacobian[i, i] -= given.immigration[i] * slope
        g[i] = total
    for term in range(len(form.saturating)):
        i, j, c = form.saturating[term, 0], form.saturating[term, 1], form.saturating[term, 2]
        free, linear = _searching(given.saturation, s, c), terms[i, j] * s[0, j]
        g[i] += linear * (free - 1)
        jacobian[i, j] += terms[i, j] * s[1, j] * (free - 1)
        for k in range(count):
            jacobian[i, k] -= linear * free * free * given.saturation[c, k] * s[1, k]


@inner
def _rates_adjoint(
    form: Structure, given: Coefficients, d_given: Coefficients, at: Stages, stage: int, d: Stages
) -> None:
    """Fill ``d.state`` from ``d.rate`` and ``d.jacobian``, and add to ``d_given``."""
    z, s, terms, count = at.state[stage], at.source[stage], given.interactions, d.rate.shape[1]
    d_z, d_s, d_g, d_jacobian = d.state[0], d.source[0], d.rate[0], d.jacobian[0]
    d_terms = d_given.interactions
    for j in range(count):
        d_s[0, j] = d_s[1, j] = 0.0
    for i in range(count):
        d_rate = d_g[i]
        for j in range(count):
            d_terms[i, j] += d_rate * s[0, j] + d_jacobian[i, j] * s[1, j]
            d_s[0, j] += d_rate * terms[i, j]
            d_s[1, j] += d_jacobian[i, j] * terms[i, j]
    for term in range(len(form.saturating)):
        i, j, c = form.saturating[term, 0], form.saturating[term, 1], form.saturating[term, 2]
        free, linear = _searching(given.saturation, s, c), terms[i, j] * s[0, j]
        through_busy = 0.0
        for k in range(count):
            through_busy += d_jacobian[i, k] * given.saturation[c, k] * s[1, k]
        d_linear = d_g[i] * (free - 1) - free * free * through_busy
        d_terms[i, j] += d_linear * s[0, j] + d_jacobian[i, j] * s[1, j] * (free - 1)
        d_s[0, j] += d_linear * terms[i, j]
        d_s[1, j] += d_jacobian[i, j] * terms[i, j] * (free - 1)
        d_free = linear * (d_g[i] - 2 * free * through_busy)
        d_busy = -free * free * (d_free + d_jacobian[i, j] * terms[i, j] * s[1, j])
        for k in range(count):
            d_slope = -linear * free * free * d_jacobian[i, k]
            d_given.saturation[c, k] += d_busy * s[0, k] + d_slope * s[1, k]
            d_s[0, k] += d_busy * given.saturation[c, k]
            d_s[1, k] += d_slope * given.saturation[c, k]
    for i in range(count):
        d_z[i] = d_s[0, i] * s[1, i] + d_s[1, i] * s[2, i]
        d.variance[i] += (d_s[0, i] * s[2, i] + d_s[1, i] * s[3, i]) / 2
        if form.floor[i] > -math.inf:
            inverse, slope, second, third = _mean_exp(-z[i], at.variance[i], -form.floor[i])
            d_given.immigration[i] += d_g[i] * inverse - d_jacobian[i, i] * slope
            d_z[i] += given.immigration[i] * (d_jacobian[i, i] * second - d_g[i] * slope)
            d.variance[i] += given.immigration[i] * (d_g[i] * second - d_jacobian[i, i] * third) / 2


@inner
def run_stages(
    form: Structure,
    given: Coefficients,
    t: int,
    length: float,
    present: Mask,
    start: Array,
    at: Stages,
) -> None:
    """Fill ``at`` for the step that ends at point ``t``.

    An absent species stays as it is, and acts on no other. Gompertz's form has no room for none, so
    there it acts as if it were at its detection limit.
    """
    count = len(start)
    for stage in range(len(form.weights)):
        stage_time, last = form.nodes[stage] * length, stage - 1 if stage else 0
        for i in range(count):
            moves = stage_time * present[i]
            at.state[stage, i] = start[i] - given.levels[t - 1, i]
            if stage:
                at.state[stage, i] += moves * at.rate[last, i]
                for j in range(count):
                    at.state_jacobian[stage, i, j] = moves * at.rate_jacobian[last, i, j]
                at.state_jacobian[stage, i, i] += 1
        _rates(form, given, t, present, at, stage)
        if stage:
            multiply(at.jacobian[stage], at.state_jacobian[stage], at.rate_jacobian[stage])
        else:
            for i in range(count):
                for j in range(count):
                    at.rate_jacobian[0, i, j] = at.jacobian[0, i, j]


@inner
def step_adjoint(
    form: Structure,
    given: Coefficients,
    d_given: Coefficients,
    t: int,
    length: float,
    present: Mask,
    at: Stages,
    d_m: Array,
    d_F: Array,
    d: Stages,
) -> None:
    """Take ``d_m`` from the end of a step to its start, and add to ``d.variance``."""
    count = len(d_m)
    d_end = d.state[1]
    for i in range(count):
        d_end[i] = d_m[i]
    for stage in range(len(form.weights) - 1, -1, -1):
        d_rate_jacobian = d.rate_jacobian[0] if stage else d.jacobian[0]
        for i in range(count):
            share = form.weights[stage] * length * present[i]
            stage_time = form.nodes[stage + 1] * length * present[i]
            d.rate[0, i] = share * d_end[i] + stage_time * d.state[0, i]
            d_given.forcing[t, i] += d.rate[0, i]
            for j in range(count):
                d_rate_jacobian[i, j] = share * d_F[i, j] + stage_time * d.state_jacobian[0, i, j]
        if stage:
            multiply(d_rate_jacobian, at.state_jacobian[stage].T, d.jacobian[0])
            multiply(at.jacobian[stage].T, d_rate_jacobian, d.state_jacobian[0])
        _rates_adjoint(form, given, d_given, at, stage, d)
        for i in range(count):
            d_m[i] += d.state[0, i]
            d_given.levels[t - 1, i] -= d.state[0, i]
