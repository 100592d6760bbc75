"""Where fitted equations come to rest, and whether they stay there."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from inference.fitting.model import Model
from inference.stream import Array
from odes.glv import equilibria

NUDGE = 1e-5  # of a log abundance, for central differences
NEUTRAL = 1e-7  # times the fastest mode; keeps rounding from deciding a neutral cycle


@dataclass(frozen=True, eq=False)
class Equilibrium:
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


def equilibrium(model: Model, terms: Array, covariates: Array, near: Array) -> Equilibrium | None:
    """The equilibrium, or None if there is no single one.

    Handling times and immigration can make several; it is then a positive one ``near`` these
    abundances, if one is found.
    """
    if np.isnan(terms).any():
        return None
    growth = terms[:, 0] + terms[:, model.columns("covariate")] @ covariates
    rates = partial(_rates, model, terms, growth)
    with np.errstate(all="ignore"):
        if terms[:, model.columns("handling", "immigration")].any():
            from scipy.optimize import root

            found = root(rates, np.log(near))
            state = np.exp(found.x) if found.success else np.full(len(near), np.nan)
        else:
            state = equilibria(growth[None], terms[None, :, model.columns("interaction")])[0]
            state = np.exp(state) if model.form.logarithmic else state
        if not np.isfinite(state).all():
            return None
        if (state <= 0).any():
            return Equilibrium(state, stable=False)
        logs, nudges = np.log(state), NUDGE * np.eye(len(state))
        slopes = np.array([rates(logs + each) - rates(logs - each) for each in nudges]) / (
            2 * NUDGE
        )
    modes = np.linalg.eigvals(slopes)
    rise = np.abs(1 + modes) - 1 if model.form.discrete else modes.real
    return Equilibrium(state, stable=bool(rise.max() < -NEUTRAL * np.abs(modes).max()))


def _rates(model: Model, terms: Array, growth: Array, logs: Array) -> Array:
    """The per-capita rates at these log abundances."""
    state, interactions = np.exp(logs), terms[:, model.columns("interaction")]
    handling, inflow = (
        terms[:, model.columns(kind)].sum(1) for kind in ("handling", "immigration")
    )
    busy = np.ones(len(state))
    for resource, consumer in model.feeding_places:
        busy[consumer] -= handling[consumer] * interactions[resource, consumer] * state[resource]
    for resource, consumer in model.feeding_places:
        interactions[[resource, consumer], [consumer, resource]] /= busy[consumer]
    return growth + interactions @ (logs if model.form.logarithmic else state) + inflow / state
