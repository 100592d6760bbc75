"""A shrunken regression for each step ahead, and a local nonlinear correction to it.

Each step ahead has a regression of its own (direct forecasting), so errors are never fed back
and nothing can run away. A species' anomaly is regressed on its own recent levels, shrunk towards
the coefficients that suit the whole community, and on the other species' levels and the
covariates, shrunk towards zero. The correction is an S-map (Sugihara 1994) of the residuals.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from inference.forecasting.tasks import ForecastTask
from inference.progress import report_progress
from inference.series.seasons import MOST_HARMONICS, waves
from inference.stream import Array, Rows

# A community's species tend to need like penalties, so each counts the others' likelihood in part.
BORROWED = 0.3

SEASON_PENALTIES = np.array([1e-3, 0.3, 1, 3, 10, 30, 100])  # times a harmonic's order squared
SEASON_OVERLAP = 2  # anomalies persist, so neighbouring rows say much the same of the season
MEMORIES = np.array([2, 8, 32, 128])  # of the exponential averages, in steps
STALE = 0.1  # an average left with less than this weight of samples gives way to a slower one

REGRESSION = "shrunken regression"

# Ridge penalties, each worth that many rows of a standardised series.
POOLED_PENALTY = 2.0
PENALTIES = [*product((10, 100), (3, 30, 300, 3000)), (0.3, 0.3), (1e-3, 1e-3)]  # own, others

STUDENT_DOF = 3  # of the residuals, so that a bloom or a false zero does not steer a fit
MOST_COMPONENTS = 16  # principal components that stand for a larger community
LOCAL_COMPONENTS = 6
S_MAPS = {"S-map, broad": (3.0, 12.0), "S-map, close": (10.0, 1.0)}  # Sugihara's θ, and a penalty
LIBRARY = 1500  # the most states that an S-map consults


def averaged_ridge(design: Array, response: Array, penalties: Array, overlap: float = 1) -> Array:
    """The coefficients of each species, shape ``(species, terms)``.

    Args:
        design: Shape ``(species, rows, terms)``, or ``(rows, terms)`` if they share one.
        response: Shape ``(species, rows)``; NaN where missing.
        penalties: The choices to average over, shape ``(choices, terms)``.
        overlap: How many rows carry the information of one independent row.
    """
    known = ~np.isnan(response)
    design, response = design * known[..., None], np.where(known, response, 0)
    moments = (response[:, None] @ design)[:, 0]
    precision = design.swapaxes(1, 2) @ design + penalties[:, None, None] * np.eye(len(moments.T))
    coefficients = np.linalg.solve(precision, moments[None, ..., None])[..., 0]
    unexplained = np.square(response).sum(axis=1) - (coefficients * moments).sum(axis=-1)
    complexity = np.linalg.slogdet(precision)[1] - np.log(penalties).sum(axis=1)[:, None]
    misfit = known.sum(axis=1) / overlap * np.log(np.maximum(unexplained, 1e-12))
    log_likelihood = -(complexity + misfit) / 2
    log_likelihood += BORROWED * (log_likelihood.sum(axis=1, keepdims=True) - log_likelihood)
    weights = np.exp(log_likelihood - log_likelihood.max(axis=0))
    return np.asarray(np.einsum("cs,cst->st", weights / weights.sum(axis=0), coefficients))


def with_waves(time: Array, season: float | None, harmonics: int) -> Array:
    """A constant, then the season's `waves`, along a new last axis."""
    return np.concatenate([np.ones((*time.shape, 1)), waves(time, season, harmonics)], axis=-1)


def harmonic_orders(task: ForecastTask) -> Array:
    """The order of each term of a seasonal mean, with as many harmonics as the samples show."""
    harmonics = min(MOST_HARMONICS, int(task.season / task.step / 2)) if task.season else 0
    return np.append(0.0, np.arange(1, harmonics + 1).repeat(2))


@dataclass(frozen=True, eq=False)
class SeasonalMean:
    """Each column's mean by time of the season in the training rows, and its spread about that."""

    season: float | None
    harmonics: int
    coefficients: Array
    spread: Array

    @classmethod
    def of(cls, task: ForecastTask, values: Array) -> "SeasonalMean":
        """Fit it to ``values``, which has a row for each of the task's stream."""
        orders = harmonic_orders(task)
        harmonics = len(orders) // 2
        design = with_waves(task.stream.time[task.training], task.season, harmonics)
        seen = values[task.training]
        centre = column_means(seen)
        penalties = np.maximum(SEASON_PENALTIES[:, None] * orders**2, SEASON_PENALTIES[0])
        coefficients = averaged_ridge(design, (seen - centre).T, penalties, SEASON_OVERLAP)
        coefficients[:, 0] += centre
        spread = np.sqrt(column_means((seen - design @ coefficients.T) ** 2))
        varies = spread > 1e-9 * np.abs(centre)
        return cls(task.season, harmonics, coefficients, np.where(varies, spread, 1.0))

    def at(self, time: Array) -> Array:
        """The means at these times, along a new last axis."""
        return with_waves(time, self.season, self.harmonics) @ self.coefficients.T

    def anomalies(self, time: Array, values: Array) -> Array:
        """How many spreads the values lie above their means."""
        return (values - self.at(time)) / self.spread

    def restored(self, time: Array, anomalies: Array) -> Array:
        """The values that have these anomalies."""
        return self.at(time) + anomalies * self.spread


def column_means(values: Array) -> Array:
    """The mean of what is known in each column, or zero."""
    known = ~np.isnan(values)
    return np.asarray(np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1))


def recent_levels(task: ForecastTask, anomalies: Array) -> Array:
    """Each row's anomalies, then their average so far for each of `MEMORIES`, on a last axis.

    Nothing is NaN: a missing value is estimated by the fastest average that is not stale.
    """
    elapsed = np.diff(task.stream.time, prepend=0) / task.step
    elapsed[[span.start for span in task.stream.spans]] = np.inf
    decays = np.exp(-elapsed[:, None] / MEMORIES)
    known = ~np.isnan(anomalies)
    running = np.stack([np.where(known, anomalies, 0), known], axis=1)[..., None]
    running = running.repeat(len(MEMORIES), axis=-1)
    for row in range(1, len(running)):
        running[row] += decays[row] * running[row - 1]
    levels = [np.zeros(anomalies.shape)]
    for total, weight in running.transpose(3, 1, 0, 2)[::-1]:
        levels.append((total + STALE * levels[-1]) / (weight + STALE))
    return np.stack([np.where(known, anomalies, levels[-1]), *levels[:0:-1]], axis=-1)


def regressions(task: ForecastTask) -> dict[str, Array]:
    """The forecasts of the shrunken regression, and of the same with each S-map."""
    predictors = _Predictors(task)
    local = _SMap(task, predictors)
    shape = (len(task.origins), task.horizon, len(task.stream.species))
    made = {name: np.empty(shape) for name in (REGRESSION, *S_MAPS)}
    fitted = predictors.levels[..., 1]
    for lead in task.leads:
        before, after = task.pairs(lead)
        # Past the longest lead that the data hold, the last forecast of the anomaly stands.
        if len(before):
            fitted = _regress(predictors, lead, before, after)
        report_progress(lead / task.horizon)
        residuals = np.full(fitted.shape, np.nan)
        residuals[before] = predictors.responses[after] - fitted[before]
        for name, correction in zip(made, [0, *local.corrections(residuals)], strict=True):
            made[name][:, lead - 1] = fitted[task.origins] + correction
    return {name: predictors.mean.restored(task.times, each) for name, each in made.items()}


class _Predictors:
    """What is known at each row, standardised.

    Attributes:
        levels: Each species' `recent_levels` and previous value, shape ``(rows, species, levels)``.
    """

    def __init__(self, task: ForecastTask) -> None:
        self.task, stream = task, task.stream
        self.mean = SeasonalMean.of(task, task.responses)
        self.responses = self.mean.anomalies(stream.time, task.responses)
        levels = recent_levels(task, self.mean.anomalies(stream.time, task.logs))
        self.previous = np.arange(len(stream)) - (np.diff(stream.replicate, prepend=-1) == 0)
        self.levels = np.concatenate([levels, levels[self.previous, :, :1]], axis=-1)
        conditions = SeasonalMean.of(task, stream.covariate_values)
        self._conditions = recent_levels(
            task, conditions.anomalies(stream.time, stream.covariate_values)
        )

    def shared(self, lead: int) -> Array:
        """The predictors that every species has, shape ``(rows, terms)``."""
        rows, now = np.arange(len(self.levels)), self._conditions[:, self.task.foreseen, 0]
        after = self.task.ahead(lead)
        after = np.where(after >= 0, after, rows)
        totals = now.cumsum(axis=0)
        meanwhile = (totals[after] - totals) / np.maximum(after - rows, 1)[:, None]
        return np.column_stack([self._at_origin, now[after], meanwhile])

    @cached_property
    def _at_origin(self) -> Array:
        axes = principal_axes(self.levels[self.task.training, :, 0], MOST_COMPONENTS)
        community = [self.levels[..., level] @ axes for level in range(3)]
        conditions = [self._conditions[..., level] for level in range(2)]
        return np.column_stack([np.ones(len(self.levels)), *community, *conditions])


def principal_axes(values: Array, count: int) -> Array:
    """The directions in which the rows vary most, as columns; all of them if there are few."""
    return np.linalg.eigh(values.T @ values)[1][:, -count:]


def _regress(predictors: _Predictors, lead: int, before: Rows, after: Rows) -> Array:
    """The anomalies expected ``lead`` steps after every row."""
    own, shared = predictors.levels.swapaxes(0, 1), predictors.shared(lead)
    species, _, terms = own.shape
    past = own.take(before, axis=1)
    change = predictors.responses[after].T - past[..., 1]
    pooled = averaged_ridge(
        past.reshape(-1, terms), change.reshape(1, -1), np.full((1, terms), POOLED_PENALTY)
    )[0]
    response = change - past @ pooled
    design = np.empty((species, len(before), terms + shared.shape[1]))
    design[..., :terms], design[..., terms:] = past, shared[before]
    penalties = np.repeat(PENALTIES, [terms, shared.shape[1]], axis=1)
    overlap = np.sqrt(lead)
    first = averaged_ridge(design, response, penalties, overlap)
    weights = _robust_weights(response - (design @ first[..., None])[..., 0])
    design *= weights[..., None]
    final = averaged_ridge(design, response * weights, penalties, overlap)
    from_own = (own @ (pooled + final[:, :terms])[..., None])[..., 0] + own[..., 1]
    return np.asarray(from_own.T + shared @ final[:, terms:].T)


def _robust_weights(residuals: Array) -> Array:
    """The square roots of the weights of one step towards a fit with Student's t errors."""
    squares = np.nan_to_num(residuals**2)
    counts = np.maximum((~np.isnan(residuals)).sum(axis=1, keepdims=True), 1)
    variance = np.maximum(squares.sum(axis=1, keepdims=True) / counts, 1e-12)
    return np.asarray(np.sqrt((STUDENT_DOF + 1) / (STUDENT_DOF + squares / variance)))


class _SMap:
    """Linear regressions about each origin's state, which weigh the nearest past states most."""

    def __init__(self, task: ForecastTask, predictors: _Predictors) -> None:
        from scipy.spatial.distance import cdist

        time, now = task.stream.time, predictors.levels[..., 0]
        axes = principal_axes(now[task.training], LOCAL_COMPONENTS)
        now = now @ axes
        phase = waves(time, task.season, 1)
        states = np.column_stack([now, now[predictors.previous] / 2, phase])
        library = np.flatnonzero(task.training)
        self._library = library[:: -(-len(library) // LIBRARY)]
        distances = cdist(states[task.origins], states[self._library])
        distances /= np.maximum(distances.mean(axis=1, keepdims=True), 1e-12)
        distances -= distances.min(axis=1, keepdims=True)
        locality, self._penalty = np.array([*S_MAPS.values()]).T[..., None, None]
        self._weights = np.exp(-locality * distances)
        design = np.column_stack([np.ones(len(states)), states])
        self._design, self._queries = design[self._library], design[task.origins]
        self._products = np.einsum("ri,rj->rij", self._design, self._design)

    def corrections(self, residuals: Array) -> Array:
        """The residuals expected from each origin, shape ``(maps, origins, species)``."""
        known = ~np.isnan(residuals[self._library])
        weights = self._weights * known.any(axis=1)
        gram = np.tensordot(weights, self._products, 1)
        gram += self._penalty[..., None] * np.eye(gram.shape[-1])
        leverage = np.linalg.solve(gram, self._queries[None, ..., None])[..., 0]
        return np.asarray(
            weights * (leverage @ self._design.T) @ np.nan_to_num(residuals[self._library])
        )
