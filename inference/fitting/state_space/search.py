"""Finding the parameters that fit best.

The search goes in rounds. Each takes quasi-Newton steps in coordinates where a unit is about a
standard error, then chooses the shrinkage and the length of the integration steps afresh. With
many values to fit, the best point is biased, so a round takes that bias off the gradient.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import Bounds, minimize

from inference.fitting.estimate import Residuals
from inference.fitting.state_space.grid import UNKNOWN, Discretisation
from inference.fitting.state_space.kalman import POISSON
from inference.fitting.state_space.likelihood import Filter, FilterParameters
from inference.fitting.state_space.posterior import STEEPEST, WIDE, Posterior
from inference.progress import part, report_progress
from inference.stats.least_squares import Mask
from inference.stream import Array

SPLIT_NUDGE = 0.01  # of a log error, for differences of the information
MOST_CARRIED = 3.0  # times a disturbance; equations that blow it up further are not linear in it

ROUNDS = (20, 40, 160)  # quasi-Newton steps in the first rounds, and in each later one
MEMORY = 60  # steps whose gradients L-BFGS keeps
SETTLED = 0.02  # standard errors left to go
CRAWL = 20  # steps; a search has also arrived when so many make only a slight move
SLIGHT = 0.04  # standard errors
WILD = 5.0  # a rise of the objective at which a trial step has plainly gone too far
TYPICAL_EFFECT = 0.3  # counts as one more effect when choosing the shrinkage, which keeps it off 0
SAME = 0.1  # a relative change too small to be worth another round
TURN = 0.6  # the most radians or e-foldings in one integration step; its error is then about 0.1%
MOST_SUBSTEPS = 8  # enough for two samples a cycle
SUBSTEP_WORK = 400  # substeps × species²: a large community is integrated more coarsely
PACE_SAMPLES = 50  # steps at which to look
FADING = 2.5  # of a bias, for a unit of a log error; with less, the rounds swing to and fro
ROUNDING = 1e-11  # keeps rounding error from making a curvature negative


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
    roots[:, posterior.rules.sites.unknowns == 0] = 0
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


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a search ended.

    Attributes:
        posterior: What it minimised.
        point: See `Posterior`.
        shrinkage: The width of the prior on the effects between species.
        value: Minus the log posterior.
        converged: Whether it stopped for having arrived.
        guessed: Whether no search has led here yet.
    """

    posterior: Posterior
    point: Array
    shrinkage: float = WIDE
    value: float = math.inf
    converged: bool = False
    guessed: bool = False

    @cached_property
    def parameters(self) -> FilterParameters:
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
        """A matrix whose product with its transpose is roughly the covariance of the point.

        The columns of the levels move nothing else.
        """
        order = np.roll(np.arange(len(self.point)), len(self.posterior.level_places))
        curvature, back = self.information + np.diag(self.precisions), np.argsort(order)
        return inverse_root(curvature[np.ix_(order, order)])[np.ix_(back, back)]

    @cached_property
    def bias(self) -> Array:
        """What the next round takes off the objective's gradient; nothing at a first guess."""
        if self.guessed:
            return np.zeros(len(self.point))
        posterior = self.posterior
        bias = level_bias(posterior, self.point, self.spent - self.effective_terms)
        # Nickell's bias is under a squared standard error for each level. More means that the
        # equations are far from linear in such swings, and the search would be led astray.
        if np.square(bias @ self.root).sum() > len(posterior.level_places):
            bias[:] = 0
        if posterior.crowded:
            bias += error_bias(posterior, self.point, self.root @ self.root.T, self.effective_terms)
        return bias

    @cached_property
    def log_likelihood(self) -> float:
        """Of the log counts, or of the Poisson counts themselves."""
        return self.posterior.filter.run(self.parameters)

    @cached_property
    def residuals(self) -> Residuals:
        """See `Filter.residuals`."""
        return self.posterior.filter.residuals(self.parameters)

    @cached_property
    def effective(self) -> Array:
        """What each value counts as a parameter: the share that the data decide, not the prior."""
        return 1 - self.precisions * np.square(self.root).sum(axis=1)

    @cached_property
    def effective_terms(self) -> Array:
        """For each species, the effective number of its terms."""
        owners = self.posterior.owners
        terms = np.bincount(owners, self.effective[: len(owners)])
        return np.minimum(terms, self.posterior.observations - 2)

    @cached_property
    def spent(self) -> Array:
        """The same with the species' levels."""
        sites = self.posterior.rules.sites
        spent = self.effective_terms + (sites.unknowns if sites else 0)
        return np.minimum(spent, self.posterior.observations - 2)

    @cached_property
    def degrees_of_freedom(self) -> Array:
        """Each species' counts, less its terms and levels, one to start from and one for errors."""
        return np.maximum(self.posterior.observations - self.spent - 2, 2)

    @cached_property
    def log_marginal_likelihood(self) -> float:
        """The log of the posterior's mass about here, up to a constant, by Laplace's method."""
        widths = self.posterior.between.sum() * math.log(self.shrinkage)
        return float(np.log(self.root.diagonal()).sum() - widths - self.value)


def search(start: Optimum, rounds: int) -> Optimum:
    """Go downhill until the point, the shrinkage and the integration steps all stay as they are."""
    reached = start
    for done in range(rounds):
        # Nobody knows how many rounds it will take, so each stands for a share of what is left.
        with part(1 - 0.7**done, 1 - 0.7 ** (done + 1)):
            reached = descend(start, ROUNDS[min(done, len(ROUNDS) - 1)], fixed=_held(start))
        shrinkage, posterior = _shrinkage(reached), _finer(reached)
        late = done >= len(ROUNDS)
        if late and start.posterior.overparameterised:
            # Wider priors and smaller errors feed each other here, and could go round for ever.
            shrinkage = min(shrinkage, reached.shrinkage)
        same = abs(math.log(shrinkage / reached.shrinkage)) < SAME
        if reached.converged and same and posterior is reached.posterior:
            if late or _is_steady(start, reached):
                return reached
            start = reached
        else:
            start = Optimum(posterior, reached.point, reached.shrinkage if same else shrinkage)
    return replace(reached, converged=False)


def inverse_root(curvature: Array) -> Array:
    """The upper triangular ``R`` for which ``R Rᵀ`` is the inverse of ``curvature``."""
    sizes = np.sqrt(curvature.diagonal())
    steadied = curvature / np.outer(sizes, sizes) + ROUNDING * np.eye(len(sizes))
    lower = np.linalg.cholesky(steadied) * sizes[:, None]
    return solve_triangular(lower, np.eye(len(sizes)), lower=True).T


def most_substeps(rules: Discretisation) -> int:
    """How finely this model may be integrated."""
    affordable = max(SUBSTEP_WORK // len(rules.model.species) ** 2, 2)
    return 1 if rules.model.form.discrete else min(affordable, MOST_SUBSTEPS)


def pace(optimum: Optimum) -> float:
    """The radians or e-foldings of the fastest mode between samples, at its faster times."""
    run, rules = optimum.posterior.filter, optimum.posterior.rules
    run.run(optimum.parameters)
    length = run.grid.data.length
    points = np.flatnonzero(length)
    points = points[np.linspace(0, len(points) - 1, PACE_SAMPLES).astype(np.intp)]
    growths = np.linalg.eigvals(run.out.F[points]).astype(complex)
    turns = np.abs(np.log(growths + 1e-9)).max(axis=1) / length[points]
    season = math.tau / (rules.model.season or math.inf)
    return max(float(np.quantile(turns, 0.8)), season) * rules.usual_length


def descend(start: Optimum, steps: int, fixed: Mask | bool = False) -> Optimum:
    """One round of L-BFGS-B, which leaves the ``fixed`` values as they are."""
    posterior = start.posterior
    lower, upper = (np.where(fixed, start.point, bound) for bound in posterior.bounds)
    bounded = np.isfinite(lower) | np.isfinite(upper)
    descent = _Descent(
        start, _directions(start.information + np.diag(start.precisions), bounded), steps
    )
    scale = descent.directions.diagonal()
    found = minimize(
        descent,
        np.zeros(len(scale)),
        jac=True,
        method="L-BFGS-B",
        callback=descent.watch,
        bounds=Bounds((lower - start.point) / scale, (upper - start.point) / scale),
        options={"maxiter": steps, "maxcor": MEMORY, "gtol": SETTLED, "ftol": 0},
    )
    point = np.clip(start.point + descent.directions @ descent.best_move, lower, upper)
    point[bounded & (np.abs(point) < 1e-12)] = 0
    arrived = "PROJECTED" in found.message or descent.crawls(min(CRAWL, found.nit))
    value = posterior.objective(point, start.precisions)[0]
    return Optimum(posterior, point, start.shrinkage, value, arrived and math.isfinite(value))


class _Descent:
    """The objective along some directions from a start, and the way down it so far."""

    def __init__(self, start: Optimum, directions: Array, steps: int) -> None:
        self.start, self.directions, self.steps = start, directions, steps
        self.best_move, self.least = np.zeros(len(directions)), math.inf
        self.trail: list[float] = []
        self.most_pull = 1 + np.square(start.bias @ start.root).sum()

    def __call__(self, move: Array) -> tuple[float, Array]:
        point = self.start.point + self.directions @ move
        value, slopes = self.start.posterior.objective(
            point, self.start.precisions, self.start.spent
        )
        pull, d_pull = self._pull(point - self.start.point)
        value, slopes = value - pull, slopes - d_pull
        if not (np.isfinite(value) and np.abs(slopes).max() < STEEPEST**2):
            value = np.finfo(float).max
        if value < self.least:
            self.best_move, self.least = move.copy(), value
            self.trail = self.trail or [value]
        if value <= self.least + WILD:
            return value, slopes @ self.directions
        # The true height and slope of a wild trial would shrink the next step to nothing.
        away, rise = move - self.best_move, WILD + math.log((value - self.least) / WILD)
        return self.least + rise, 2 * rise * away / (away @ away)

    @np.errstate(over="ignore", invalid="ignore")
    def _pull(self, change: Array) -> tuple[float, Array]:
        """A bounded gain whose gradient at the start is the bias, and its gradient here.

        The bias is known only near the start, and along a ridge a steady pull would have no end.
        That on an error fades as the error gives way.
        """
        bias, errors = self.start.bias.copy(), self.start.posterior.error_places
        on_errors, bias[errors] = bias[errors], 0
        share = math.tanh(bias @ change / self.most_pull)
        left = np.exp(-FADING * np.sign(on_errors) * change[errors])
        slopes = bias * (1 - share**2)
        slopes[errors] = on_errors * left
        return self.most_pull * share + np.abs(on_errors) @ (1 - left) / FADING, slopes

    def crawls(self, steps: int) -> bool:
        """Whether this many of the last steps moved the average value by less than `SLIGHT`."""
        slight = len(self.best_move) * SLIGHT**2 / 2
        return len(self.trail) > steps and self.trail[-1 - steps] - self.least < slight

    def watch(self, _move: Array) -> None:
        self.trail.append(self.least)
        report_progress(len(self.trail) / self.steps)
        if self.crawls(CRAWL):
            raise StopIteration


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


def _is_steady(start: Optimum, reached: Optimum) -> bool:
    """Whether what a round took as given still holds at its end."""
    return bool(
        not _held(start).any()
        and np.allclose(reached.degrees_of_freedom, start.degrees_of_freedom, rtol=SAME)
        and np.abs((reached.bias - start.bias) @ reached.root).max() < SAME
    )


def _held(start: Optimum) -> Mask:
    """The errors of a crowded first guess, which would collapse before their bias is known."""
    held = np.zeros(len(start.point), dtype=bool)
    held[start.posterior.error_places] = start.guessed and start.posterior.crowded
    return held


def _shrinkage(optimum: Optimum) -> float:
    """The width of prior with the best marginal likelihood (MacKay 1992, Neural Computation 4)."""
    posterior, between = optimum.posterior, optimum.posterior.between
    if not posterior.rules.shrunk:
        return WIDE
    squares, effective = np.square(optimum.point[between]).sum(), optimum.effective[between].sum()
    width = math.sqrt((squares + TYPICAL_EFFECT**2) / (effective + 1))
    if posterior.overparameterised and effective > 0:
        width = min(width, optimum.shrinkage * posterior.most_effects / effective)
    return min(width, WIDE)


def _finer(optimum: Optimum) -> Posterior:
    """The posterior with as many integration steps as these terms need, and never fewer."""
    posterior = optimum.posterior
    rules = posterior.rules
    most = most_substeps(rules)
    if rules.substeps >= most:
        return posterior
    substeps = min(math.ceil(pace(optimum) / TURN), most)
    if substeps <= rules.substeps:
        return posterior
    return Posterior(posterior.stream, replace(rules, substeps=substeps), posterior.known_error)
