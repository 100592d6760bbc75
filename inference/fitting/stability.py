"""Where fitted equations come to rest, and how they answer a small disturbance there.

The two measures are those of Ives et al. (2003). ``B`` carries a departure of the log abundances
from the equilibrium over one usual step between samples. It is ``I + A`` in a discrete form and
``exp(A × step)`` in a continuous one, where ``A`` is the Jacobian of the per-capita rates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inference.fitting.model import ModelSpec, jacobian, rates
from inference.series.abundances import covariate_values, mean_abundances
from inference.stats.intervals import Uncertainty
from inference.stream import Array, Stream
from odes.glv import equilibria

NEUTRAL = 1e-7  # times the fastest mode; keeps rounding from deciding a neutral cycle

DRAWS = 400
MAX_SPECIES = 40  # for intervals, whose work grows as the cube
LEAST_FEASIBLE = 0.5  # the share of draws with an equilibrium, below which they give no interval
FARTHEST = 50.0  # e-foldings in a step, which keeps an exponential finite


@dataclass(frozen=True, eq=False)
class FittedEquilibrium:
    """The abundances at which no species changes, with covariates at their means and no season.

    Attributes:
        abundances: In the order of the species. Some may be negative.
        stable: Whether all are positive, and small departures from them die away.
    """

    abundances: Array
    stable: bool

    @property
    def feasible(self) -> bool:
        """Whether every species is positive."""
        return bool((self.abundances > 0).all())


def equilibrium(stream: Stream, model: ModelSpec, terms: Array) -> FittedEquilibrium | None:
    """The equilibrium near the data, or None if there is no single one."""
    if np.isnan(terms).any():
        return None
    drivers = _drivers(stream, model)
    (state,) = resting_states(model, terms[None], drivers, mean_abundances(stream))
    if not np.isfinite(state).all():
        return None
    if (state <= 0).any():
        return FittedEquilibrium(state, stable=False)
    modes = np.linalg.eigvals(jacobian(model, terms, np.log(state), drivers))
    rise = np.abs(1 + modes) - 1 if model.form.discrete else modes.real
    return FittedEquilibrium(state, stable=bool(rise.max() < -NEUTRAL * np.abs(modes).max()))


@np.errstate(all="ignore")
def resting_states(model: ModelSpec, terms: Array, drivers: Array, near: Array) -> Array:
    """The equilibrium of each of a stack of terms, under steady drivers; NaN without one.

    Handling times and immigration can make several; it is then a positive one ``near`` these
    abundances, if one is found.
    """
    growth = terms[..., 0] + terms[..., model.columns("covariate", "season")] @ drivers
    states = equilibria(growth, terms[..., model.columns("interaction")])
    for index in np.flatnonzero(terms[..., model.columns("handling", "immigration")].any((1, 2))):
        from scipy.optimize import root

        found = root(lambda logs, own: rates(model, own, logs, drivers), np.log(near), terms[index])
        states[index] = np.exp(found.x) if found.success else np.nan
    return np.exp(states) if model.form.logarithmic else states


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


def stability(
    stream: Stream, model: ModelSpec, terms: Array, errors: Uncertainty, step: float
) -> Stability:
    """The measures at these terms, with intervals from draws of their sampling errors."""
    rest, drivers = equilibrium(stream, model, terms), _drivers(stream, model)
    if rest is None or not rest.feasible:
        return Stability(rest, step)
    estimates = _measures(model, terms[None], rest.abundances[None], drivers, step)[0]
    ends, infeasible = np.full((2, 2), np.nan), 0.0
    if len(model.species) <= MAX_SPECIES and (draws := _draws(model, errors)) is not None:
        at_rest = resting_states(model, draws, drivers, rest.abundances)
        feasible = np.asarray((np.isfinite(at_rest) & (at_rest > 0)).all(axis=1))
        if feasible.mean() >= LEAST_FEASIBLE and feasible[0]:
            drawn = _measures(model, draws[feasible], at_rest[feasible], drivers, step)
            ends = _ends(drawn[0], drawn[1:], estimates)
        infeasible = float(1 - feasible.mean())
    return_rate, reactivity = np.vstack([estimates, ends]).T
    measures = Interval(*return_rate.tolist()), Interval(*(reactivity**2 - 1).tolist())
    return Stability(rest, step, *measures, infeasible)


def _drivers(stream: Stream, model: ModelSpec) -> Array:
    """The covariates at their means, and no season."""
    means = covariate_values(stream).mean(axis=0)
    return np.pad(means, (0, len(model.columns("season"))))


def _draws(model: ModelSpec, errors: Uncertainty) -> Array | None:
    """The centre of the terms' intervals, then draws about it from a fixed seed."""
    if np.isnan(errors.error).any() or not len(errors.deviations):
        return None
    draws = errors.draws(DRAWS, np.random.default_rng(0))
    draws[0] = errors.centre
    return np.asarray(np.clip(draws, *model.bounds))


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
