"""How a community answers a small disturbance, by two measures of Ives et al. (2003).

``B`` carries a departure of the log abundances from the equilibrium over one usual step between
samples. It is ``I + A`` in a discrete form and ``exp(A × step)`` in a continuous one, where ``A``
is the Jacobian of the per-capita rates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inference.fitting.equilibrium import FittedEquilibrium, equilibrium, resting_states
from inference.fitting.estimate import FittedModel
from inference.fitting.model import ModelSpec
from inference.fitting.rates import jacobian
from inference.series.abundances import covariate_values, mean_abundances
from inference.series.gaps import usual_interval
from inference.stats.intervals import critical_value
from inference.stream import Array

DRAWS = 400
MAX_SPECIES = 40  # for intervals, whose work grows as the cube
LEAST_FEASIBLE = 0.5  # the share of draws with an equilibrium, below which they give no interval
FARTHEST = 50.0  # e-foldings in a step, which keeps an exponential finite


class Interval(NamedTuple):
    """An estimate with its 95% interval, whose ends are NaN where the data give none."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Stability:
    """The equilibrium, and the measures that only a feasible one has.

    Attributes:
        equilibrium: None if there is no single one.
        step: The time to which the measures refer.
        return_rate: The largest modulus among the eigenvalues of ``B``.
        reactivity: The largest eigenvalue of ``BᵀB``, less 1.
        infeasible: The share of plausible terms with no equilibrium that holds every species.
    """

    equilibrium: FittedEquilibrium | None
    step: float
    return_rate: Interval | None = None
    reactivity: Interval | None = None
    infeasible: float = 0.0


def resting(fitted: FittedModel, terms: Array) -> FittedEquilibrium | None:
    """The equilibrium of these terms, near the data."""
    return equilibrium(fitted.model, terms, _drivers(fitted), mean_abundances(fitted.stream))


def stability(fitted: FittedModel, terms: Array) -> Stability:
    """The measures at these terms, with intervals from draws of their sampling errors."""
    model, states, drivers = fitted.model, fitted.estimate.states, _drivers(fitted)
    rest, step = (
        resting(fitted, terms),
        states.step if states else usual_interval(fitted.stream),
    )
    if rest is None or not rest.feasible:
        return Stability(rest, step)
    estimates = _measures(model, terms[None], rest.abundances[None], drivers, step)[0]
    ends, infeasible = np.full((2, 2), np.nan), 0.0
    if len(model.species) <= MAX_SPECIES and (draws := _draws(fitted)) is not None:
        at_rest = resting_states(model, draws, drivers, rest.abundances)
        feasible = np.asarray((np.isfinite(at_rest) & (at_rest > 0)).all(axis=1))
        if feasible.mean() >= LEAST_FEASIBLE and feasible[0]:
            drawn = _measures(model, draws[feasible], at_rest[feasible], drivers, step)
            ends = _ends(drawn[0], drawn[1:], estimates)
        infeasible = float(1 - feasible.mean())
    return_rate, reactivity = np.vstack([estimates, ends]).T
    measures = Interval(*return_rate.tolist()), Interval(*(reactivity**2 - 1).tolist())
    return Stability(rest, step, *measures, infeasible)


def _drivers(fitted: FittedModel) -> Array:
    """The covariates at their means, and no season."""
    means = covariate_values(fitted.stream).mean(axis=0)
    return np.pad(means, (0, len(fitted.model.columns("season"))))


def _draws(fitted: FittedModel) -> Array | None:
    """The centre of the terms' intervals, then draws about it from a fixed seed."""
    errors, model = fitted.uncertainty, fitted.model
    if np.isnan(errors.error).any() or not len(errors.deviations):
        return None
    student = np.median(critical_value(0.95, errors.dof[model.free]))
    widening = student / critical_value(0.95, np.inf)
    mixtures = np.random.default_rng(0).standard_normal((DRAWS, len(errors.deviations)))
    mixtures[0] = 0
    changes = np.tensordot(mixtures, errors.deviations, axes=1) / np.sqrt(len(errors.deviations))
    return np.asarray(np.clip(errors.centre + widening * changes, *model.bounds))


def _measures(model: ModelSpec, terms: Array, states: Array, drivers: Array, step: float) -> Array:
    """The spectral radius and the largest singular value of each ``B``, shape ``(draws, 2)``."""
    from scipy.linalg import expm

    A = jacobian(model, terms, np.log(states), drivers)
    if model.form.discrete:
        B = np.eye(len(model.species)) + A
    else:
        B = expm(
            A * step / np.maximum(np.abs(A * step).sum(-1).max(-1) / FARTHEST, 1)[:, None, None]
        )
    return np.column_stack([np.abs(np.linalg.eigvals(B)).max(axis=1), np.linalg.norm(B, 2, (1, 2))])


def _ends(centre: Array, drawn: Array, estimates: Array) -> Array:
    """The lower and the upper ends of each measure's interval.

    Noise raises the largest of several eigenvalues, once in the estimate and again in the draws. So
    the interval takes in both the draws' percentiles and, below, their reflection (the basic
    bootstrap interval, in logs). It reaches the estimate.
    """
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
    reflected = np.minimum(centre, estimates) * centre / np.maximum(high, 1e-300)
    return np.array([np.min([low, reflected, estimates], axis=0), np.maximum(high, estimates)])
