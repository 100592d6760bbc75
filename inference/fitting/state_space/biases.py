"""What the best point of a `Posterior` gets wrong on average, when there are many values to fit.

Each function gives a bias of the objective's gradient, which the search takes off it.
"""

from dataclasses import replace

import numpy as np

from inference.fitting.state_space.likelihood import Filter
from inference.fitting.state_space.observation import POISSON
from inference.fitting.state_space.posterior import Posterior
from inference.fitting.state_space.sites import UNKNOWN
from inference.stream import Array

SPLIT_NUDGE = 0.01  # of a log error, for differences of the information
MOST_CARRIED = 3.0  # times a disturbance; equations that blow it up further are not linear in it


def level_bias(posterior: Posterior, point: Array, allowed: Array) -> Array:
    """What fitting the levels adds to the objective's gradient, on average.

    Each level takes up some of its site's slow swings. So short series seem to return too fast
    (Nickell's bias), and to have too little noise. The gradient is quadratic in the log counts:
    putting a swing of the level's own uncertainty back, either way, shows the loss. The part
    that the objective makes good, for an ``allowed`` number of levels, is left out.
    """
    bias = np.zeros(len(point))
    if not posterior.rules.sites:
        return bias
    parameters, grid, spread = (
        posterior.parameters(point),
        posterior.filter.grid,
        posterior.rules.scales.spread,
    )
    information = posterior.by_site(posterior.jacobian(parameters))[..., -len(spread) :]
    sizes, axes = np.linalg.eigh(information * np.outer(spread, spread))
    roots = spread[:, None] * (axes / np.sqrt(np.abs(sizes) + UNKNOWN**-2)[:, None] @ axes.mT)
    carried = np.tile(np.eye(len(spread)), (len(grid.sites), 1, 1))
    for t in np.flatnonzero(grid.data.length):
        carried[t] = posterior.filter.out.F[t] @ carried[t - 1]
        carried[t] /= max(np.abs(carried[t] / spread[:, None] * spread).max() / MOST_CARRIED, 1)
    swings = (np.eye(len(spread)) - carried) @ roots[grid.sites]
    plain, y = posterior.log_likelihood(posterior.filter, point)[1], grid.data.y
    with np.errstate(all="ignore"):
        for swing in np.concatenate([swings, -swings], axis=2).transpose(2, 0, 1):
            moved = np.where(grid.data.kind == POISSON, y * np.exp(swing), y + swing)
            data = grid.data._replace(y=np.ascontiguousarray(moved))
            run = Filter(posterior.rules, replace(grid, data=data))
            bias += (posterior.log_likelihood(run, point)[1] - plain) / 2
        bias += (
            plain
            - posterior.log_likelihood(posterior.filter, point, allowed / posterior.observations)[1]
        )
    bias[posterior.level_places] = 0
    return bias if np.isfinite(bias).all() else np.zeros(len(point))


def error_bias(
    posterior: Posterior, point: Array, covariance: Array, effective_terms: Array
) -> Array:
    """What the objective's gradient lacks of that of the errors' marginal likelihood.

    With little process noise the filter trusts the equations over many rows, so the terms act for
    longer, and can fit more of the noise. The objective allows only for their number. With many
    terms it would take most process noise for counting error, and so be too sure of them.
    The marginal likelihood also has half the log determinant of the terms' information.
    """
    count, bias, flat = len(posterior.owners), np.zeros(len(point)), np.zeros(len(point))
    species, kinds = (
        posterior.errors % len(posterior.observations),
        posterior.errors // len(posterior.observations),
    )

    def leverages(at: Array) -> Array:
        jacobian = posterior.jacobian(posterior.parameters(at))[:, :count]
        each = (jacobian.T @ jacobian * covariance[:count, :count]).sum(axis=1)
        return np.asarray(np.bincount(posterior.owners, each), dtype=float)

    plain, slopes = leverages(point), posterior.objective(point, flat)[1]
    for kind in np.unique(kinds):
        places, nudged = posterior.error_places[kinds == kind], point.copy()
        nudged[places] += SPLIT_NUDGE
        # The best terms move with the errors.
        pulls = (posterior.objective(nudged, flat)[1] - slopes)[:count]
        nudged[:count] = nudged[:count] - covariance[:count, :count] @ pulls
        nudged = nudged.clip(*posterior.bounds)
        bias[places] = ((plain - leverages(nudged)) / SPLIT_NUDGE / 2)[species[kinds == kind]]
    allowed = posterior.objective(point, flat, effective_terms)[1] - slopes
    bias[posterior.error_places] += allowed[posterior.error_places]
    return bias if np.isfinite(bias).all() else flat
