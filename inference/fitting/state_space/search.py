"""Finding the parameters that fit best.

The search goes in rounds. Each takes quasi-Newton steps in coordinates where a unit is about a
standard error, then chooses the shrinkage and the length of the integration steps afresh.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import Bounds, minimize

from inference.fitting.state_space.likelihood import Parameters
from inference.fitting.state_space.posterior import WIDE, Posterior
from inference.stats.least_squares import Mask
from inference.stream import Array

MOST_ROUNDS = 40
ROUND = 40  # quasi-Newton steps
SETTLED = 0.02  # standard errors left to go, or log likelihood gained in a round
TYPICAL_EFFECT = 0.3  # counts as one more effect when choosing the shrinkage, which keeps it off 0
SAME_SHRINKAGE = 0.1  # a relative change too small to be worth another round
TURN = 0.6  # the most radians or e-foldings in one integration step; its error is then about 0.1%
MOST_SUBSTEPS = 8  # enough for two samples a cycle
SUBSTEP_WORK = 400  # substeps × species²: a large community is integrated more coarsely
PACE_SAMPLES = 50


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a search ended.

    Attributes:
        posterior: What it minimised.
        point: See `Posterior`.
        shrinkage: The width of the prior on the effects between species.
        value: Minus the log posterior.
        converged: Whether it stopped for having arrived.
    """

    posterior: Posterior
    point: Array
    shrinkage: float = WIDE
    value: float = math.inf
    converged: bool = False

    @cached_property
    def parameters(self) -> Parameters:
        """The point in the stream's units."""
        return self.posterior.parameters(self.point)

    @cached_property
    def precisions(self) -> Array:
        """Of the priors."""
        return self.posterior.precisions(self.shrinkage)

    @cached_property
    def information(self) -> Array:
        """See `Posterior.information`."""
        return self.posterior.information(self.point)

    @cached_property
    def root(self) -> Array:
        """A matrix whose product with its transpose is roughly the covariance of the point."""
        return inverse_root(self.information + np.diag(self.precisions))

    @cached_property
    def determined(self) -> Array:
        """For each value, the share that the data decide rather than the prior."""
        return 1 - self.precisions * np.square(self.root).sum(axis=1)


def search(start: Optimum, rounds: int = MOST_ROUNDS) -> Optimum:
    """Go downhill until the point, the shrinkage and the integration steps all stay as they are."""
    reached = start
    for _ in range(rounds):
        reached = _descend(start)
        if not math.isfinite(reached.value):
            break
        shrinkage, posterior = _shrinkage(reached), _finer(reached)
        same = abs(math.log(shrinkage / reached.shrinkage)) < SAME_SHRINKAGE
        if reached.converged and same and posterior is reached.posterior:
            return reached
        start = Optimum(posterior, reached.point, reached.shrinkage if same else shrinkage)
    return replace(reached, converged=False)


def inverse_root(curvature: Array) -> Array:
    """The upper triangular ``R`` for which ``R Rᵀ`` is the inverse of ``curvature``."""
    sizes = np.sqrt(curvature.diagonal())
    steadied = curvature / np.outer(sizes, sizes) + 1e-11 * np.eye(len(sizes))
    lower = np.linalg.cholesky(steadied) * sizes[:, None]
    return solve_triangular(lower, np.eye(len(sizes)), lower=True).T


def pace(optimum: Optimum) -> float:
    """The radians or e-foldings of the fastest mode between samples, at its faster times."""
    run, layout = optimum.posterior.filter, optimum.posterior.layout
    run.run(optimum.parameters)
    length = run.grid.counts.length
    points = np.flatnonzero(length)
    points = points[np.linspace(0, len(points) - 1, PACE_SAMPLES).astype(np.intp)]
    growths = np.linalg.eigvals(run.kept.transition[points]).astype(complex)
    turns = np.abs(np.log(growths + 1e-9)).max(axis=1) / length[points]
    season = math.tau / (layout.model.season or math.inf)
    return max(float(np.quantile(turns, 0.8)), season) * layout.usual_length


def _descend(start: Optimum) -> Optimum:
    """One round of L-BFGS-B."""
    posterior, precisions = start.posterior, start.precisions
    first = posterior.objective(start.point, precisions)
    if not np.isfinite(np.append(*first)).all():
        return start
    lower, upper = posterior.bounds
    bounded = np.isfinite(lower) | np.isfinite(upper)
    directions = _directions(start.information + np.diag(precisions), bounded)
    reach = directions.diagonal()

    def objective(move: Array) -> tuple[float, Array]:
        point = start.point + directions @ move
        value, slopes = posterior.objective(point, precisions) if move.any() else first
        rise, slopes = value - first[0], slopes @ directions
        if not np.isfinite(rise + slopes.sum()):
            return math.log(np.finfo(float).max), np.zeros_like(move)
        # A wild trial is flattened, or the line search would shrink its next step to nothing.
        return (rise, slopes) if rise <= 0 else (math.log1p(rise), slopes / (1 + rise))

    with np.errstate(all="ignore"):
        found = minimize(
            objective,
            np.zeros(len(reach)),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds((lower - start.point) / reach, (upper - start.point) / reach),
            options={"maxiter": ROUND, "maxcor": ROUND, "gtol": SETTLED, "ftol": 0},
        )
    point = np.clip(start.point + directions @ found.x, lower, upper)
    point[bounded & (np.abs(point) < 1e-12)] = 0
    converged = found.success or -found.fun < SETTLED
    return Optimum(posterior, point, start.shrinkage, first[0] + found.fun, converged)


def _directions(curvature: Array, bounded: Mask) -> Array:
    """Columns along which the curvature is about 1, of which only its own moves a bounded value."""
    order = np.argsort(bounded, kind="stable")
    free, curvature = (~bounded).sum(), curvature[np.ix_(order, order)]
    root = inverse_root(curvature)
    tied = root[free:, free:]
    root[:, free:] = root[:, free:] @ solve_triangular(tied, np.eye(len(tied)))
    root[free:, free:] = np.eye(len(tied))
    root[:, free:] /= np.sqrt(np.abs((root[:, free:] * (curvature @ root[:, free:])).sum(axis=0)))
    back = np.argsort(order)
    return root[np.ix_(back, back)]


def _shrinkage(optimum: Optimum) -> float:
    """The width of prior that the evidence favours (MacKay 1992, Neural Computation 4)."""
    between = optimum.posterior.between
    squares = np.square(optimum.point[between]).sum() + TYPICAL_EFFECT**2
    return min(math.sqrt(squares / (optimum.determined[between].sum() + 1)), WIDE)


def _finer(optimum: Optimum) -> Posterior:
    """The posterior with as many integration steps as these terms need, and never fewer."""
    posterior = optimum.posterior
    layout = posterior.layout
    most = min(max(SUBSTEP_WORK // len(layout.model.species) ** 2, 2), MOST_SUBSTEPS)
    if layout.model.form.discrete or layout.substeps >= most:
        return posterior
    substeps = min(math.ceil(pace(optimum) / TURN), most)
    if substeps <= layout.substeps:
        return posterior
    return Posterior(posterior.stream, replace(layout, substeps=substeps), posterior.known_error)
