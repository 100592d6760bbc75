"""A shrunken regression for each step ahead, and a local nonlinear correction to it.

Each step ahead has a regression of its own (direct forecasting), so errors are never fed back
and nothing can run away. A species' anomaly is regressed on its own recent levels, shrunk towards
the coefficients that suit the whole community, and on the other species' levels and the
covariates, shrunk towards zero. The correction is an S-map (Sugihara 1994) of the residuals.
"""

from functools import cached_property
from itertools import product

import numpy as np

from inference.forecasting.ensemble.anomalies import SeasonalMean, recent_levels
from inference.forecasting.ensemble.ridge import averaged_ridge
from inference.forecasting.ensemble.task import ForecastTask
from inference.progress import report_progress
from inference.series.seasons import waves
from inference.stream import Array, Rows

REGRESSION = "shrunken regression"

# Ridge penalties, each worth that many rows of a standardised series.
POOLED_PENALTY = 2.0
PENALTIES = [*product((10, 100), (3, 30, 300, 3000)), (0.3, 0.3), (1e-3, 1e-3)]  # own, others

STUDENT_DOF = 3  # of the residuals, so that a bloom or a false zero does not steer a fit
MOST_COMPONENTS = 16  # principal components that stand for a larger community
LOCAL_COMPONENTS = 6
S_MAPS = {"S-map, broad": (3.0, 12.0), "S-map, close": (10.0, 1.0)}  # Sugihara's θ, and a penalty
LIBRARY = 1500  # the most states that an S-map consults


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
