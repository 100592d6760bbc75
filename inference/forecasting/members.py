"""The models that `forecast_stream` weighs, each held within reach of what has been seen."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import pandas as pd

from inference.fitting import StateSpace
from inference.fitting.model import Form, ModelSpec
from inference.forecasting.regression import (
    REGRESSION,
    SeasonalMean,
    column_means,
    harmonic_orders,
    regressions,
    with_waves,
)
from inference.forecasting.tasks import ForecastTask
from inference.priors import Priors
from inference.progress import part
from inference.series.abundances import covariate_values
from inference.stats.least_squares import Mask, coefficients
from inference.stats.poisson_lognormal import mean_log
from inference.stream import Array, Stream
from inference.topology import Topology

# The members that the forecast is also judged against, by their column in its tables.
RIVALS = {"no_change": "no change", "mar": "MAR(1)", "mean": "mean", "recent_mean": "recent mean"}
RECENT = 8  # cycles of the season, or else steps; so few add only 6% to the error on white noise
PARTS = 12  # of a cycle; samples within one share a time of the season, as those of a month do
LARGEST_LOG = 700  # keeps an unstable MAR(1) finite

# The drifting level's variances are multiples of the anomaly's, which the likelihood estimates.
DRIFTS = ((0, 0), (0.005, 0.002), (0.05, 0.01))  # of the level and the first harmonic, in a step
ANOMALIES = ((0.4, 0.3), (0.8, 0.3), (0.6, 1.5))  # the share left after a step; the counting error
LEVEL, WAVE, PERSISTENCE, ERROR = np.array([a + b for a, b in product(DRIFTS, ANOMALIES)]).T
STEPS = 12  # with a season, `DRIFTS` are for this part of it, however often it is sampled
VAGUE_LEVEL, VAGUE_WAVE = 10, 2  # before the first count
SMOOTHNESS = 3  # a harmonic's variances fall as this power of its order
TEMPERING = 0.5  # of the likelihood, since no setting is the true one
BORROWED = 0.1  # of the other species' likelihood, since a community tends to change as a whole
LONGEST = 1000  # rows before a replicate's first origin; earlier ones would only cost time
TINY = 1e-20

# The most species that each form is tried on, and how many of the latest rows it learns from. A
# fit costs the cube of the species, and more in continuous time. Larger communities have too many
# terms for these forms to add to the shrunken regression. Gompertz's form is linear in the logs, as
# that regression is, and adds nothing to it even on its own data.
LIMITS = {Form.RICKER: (5, 500), Form.GLV: (5, 200), Form.HOLLING: (3, 120)}
# A forecast gains nothing from the last digits of the terms. The latest rows may lack some sites,
# and it fits too often to try more than one model.
ESTIMATOR = StateSpace(rounds=3, site_levels=False, shared_noise=0, discount_outliers=False)
REACH = 10  # a member stays within this factor of the least and the largest abundance seen


def baselines(task: ForecastTask) -> dict[str, Array]:
    """The forecasts of "no change", of MAR(1) and of two means, which follow any season."""
    latest = np.where(np.isnan(task.latest), column_means(task.logs[task.training]), task.latest)
    made = {
        "no_change": latest[task.origins, None].repeat(task.horizon, axis=1),
        "mar": _autoregression(task, latest),
        **means(task, task.times),
    }
    return {RIVALS[column]: logs for column, logs in made.items()}


def means(task: ForecastTask, times: Array) -> dict[str, Array]:
    """The ``mean`` and the ``recent_mean`` of the logs, at times of shape ``(origins, steps)``."""
    mean, recent = SeasonalMean.of(task, task.responses).at(times), _recent_mean(task, times)
    return {"mean": mean, "recent_mean": np.where(np.isnan(recent), mean, recent)}


def _recent_mean(task: ForecastTask, coming: Array) -> Array:
    """The mean log at that time of the season in its last `RECENT` cycles, or NaN if uncounted."""
    stream, known = task.stream, ~np.isnan(task.responses)
    totals = np.stack([np.where(known, task.responses, 0), known], axis=-1).cumsum(axis=0)
    totals = np.concatenate([np.zeros_like(totals[:1]), totals])
    period = task.season or task.step
    reach = max(period / PARTS, task.step) / 2
    sums = np.zeros((*coming.shape, *totals.shape[1:]))
    for replicate, span in enumerate(stream.spans):
        own = stream.replicate[task.origins] == replicate
        origins, times = task.origins[own, None, None], coming[own, :, None]
        # The fewest whole cycles back whose window has begun by the origin.
        back = np.floor(((times - stream.time[origins] - reach) / period).round(6)) + 1
        centres = times - period * (np.maximum(back, 1) + np.arange(RECENT))
        # Rounding keeps a sample on the edge of a window on one side of it in any unit.
        edges = (np.stack([centres - reach, centres + reach]) / task.step).round(6)
        rows = span.start + np.searchsorted((stream.time[span] / task.step).round(6), edges)
        first, last = np.minimum(rows, origins + 1)
        sums[own] = (totals[last] - totals[first]).sum(axis=2)
    return np.asarray(sums[..., 0] / np.where(sums[..., 1] > 0, sums[..., 1], np.nan))


def _autoregression(task: ForecastTask, latest: Array) -> Array:
    """MAR(1) on the logs with one seasonal harmonic, by least squares (Ives et al. 2003)."""
    before, after = task.pairs(1)
    centre = latest[task.training].mean(axis=0)
    time, states = task.stream.time, latest - centre
    responses = task.logs[after] - centre - task.offsets[after]
    design = np.column_stack([states[before], with_waves(time[after], task.season, 1)])
    terms = np.column_stack(
        [
            coefficients(design[known], response[known], rescale=False)
            for response, known in zip(responses.T, ~np.isnan(responses.T), strict=True)
        ]
    )
    path = [states[task.origins]]
    for then, offsets in zip(task.times.T, task.coming_offsets.swapaxes(0, 1), strict=True):
        state = np.column_stack([path[-1], with_waves(then, task.season, 1)]) @ terms + offsets
        path.append(state.clip(-LARGEST_LOG, LARGEST_LOG))
    return np.asarray(np.stack(path[1:], axis=1) + centre)


def drifting_level(task: ForecastTask) -> dict[str, Array]:
    """A level and a season that drift, so that the forecast follows a community that has changed.

    Each species' log abundance is the sum of a level, seasonal harmonics, a passing anomaly and
    counting error. The level and the harmonics are random walks, and the anomaly is autoregressive.
    A Kalman filter follows them for each of a few settings, which are weighed by their likelihood.
    """
    centre = column_means(task.responses[task.training])
    orders = harmonic_orders(task)
    shape = (len(LEVEL), len(centre))
    learned, own = np.zeros((3, *shape)), np.zeros((len(task.origins), 3, *shape))
    states = np.zeros((len(task.origins), 1 + len(orders), *shape))
    places = {row: place for place, row in enumerate(task.origins.tolist())}
    for span in task.stream.spans:
        since = np.zeros_like(learned)
        for row, state, evidence in _filtered(task, task.responses[span] - centre, span):
            if task.training[row]:
                learned += evidence
            else:
                since += evidence
            if row in places:
                states[places[row]], own[places[row]] = state, since
    states *= _weights(*(learned + own).swapaxes(0, 1))[:, None]
    leads = (task.times - task.stream.time[task.origins, None]) / task.step
    lasting = with_waves(task.times, task.season, len(orders) // 2) @ states[:, 1:].sum(axis=2)
    return {"drifting level": centre + lasting + PERSISTENCE ** leads[..., None] @ states[:, 0]}


def _filtered(task: ForecastTask, logs: Array, span: slice) -> Iterator[tuple[int, Array, Array]]:
    """For each row of a replicate: its number, the state after it, and its terms for `_weights`.

    A state has shape ``(terms, settings, species)``: the anomaly, the level, then the harmonics.
    """
    time, orders = task.stream.time[span], harmonic_orders(task)
    design = np.column_stack([np.ones(len(time)), with_waves(time, task.season, len(orders) // 2)])
    shares = orders[1:] ** -SMOOTHNESS
    pace = STEPS * task.step / task.season if task.season else 1
    drift = pace * np.vstack([0 * LEVEL, LEVEL, np.outer(shares, WAVE)])[..., None]
    state = np.zeros((len(drift), len(LEVEL), logs.shape[1]))
    covariance = np.zeros((len(state), *state.shape))
    variances = np.einsum("ii...->i...", covariance)  # a view of the diagonal
    variances += np.array([1, VAGUE_LEVEL, *VAGUE_WAVE * shares])[:, None, None]
    elapsed = np.diff(time, prepend=time[0]) / task.step
    left = PERSISTENCE[:, None] ** elapsed[:, None, None]
    known, logs = ~np.isnan(logs), np.nan_to_num(logs)
    culled = np.append(False, task.culled[span.start : span.stop - 1])
    for row in range(max(task.training[span].sum() - LONGEST, 0), len(time)):
        state[0] *= left[row]
        covariance[0] *= left[row]
        covariance[:, 0] *= left[row]
        variances[0] += VAGUE_LEVEL if culled[row] else 1 - left[row] ** 2
        variances += drift * elapsed[row]
        shared = (design[row] @ covariance.reshape(len(state), -1)).reshape(state.shape)
        variance = design[row] @ shared.swapaxes(0, 1) + ERROR[:, None]
        surprise = logs[row] - design[row] @ state.swapaxes(0, 1)
        gain = shared * (known[row] / variance)
        state += gain * surprise
        covariance -= gain * shared[:, None]
        evidence = np.array([surprise**2 / variance, np.log(variance), np.ones_like(variance)])
        yield span.start + row, state, evidence * (known[row] & ~culled[row])


def _weights(squares: Array, log_variances: Array, counts: Array) -> Array:
    """Of the settings, from sums over the rows so far; each is ``(origins, settings, species)``."""
    likelihood = -TEMPERING * (counts * np.log(squares + TINY) + log_variances) / 2
    likelihood += BORROWED * (likelihood.sum(axis=-1, keepdims=True) - likelihood)
    weights = np.exp(likelihood - likelihood.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def state_space_forms(task: ForecastTask) -> dict[str, Array]:
    """The forecast of each form that is quick to fit to this many species."""
    forms = [form for form, (most, _) in LIMITS.items() if len(task.stream.species) <= most]
    stream = _with_foreseen_covariates(task) if forms else task.stream
    return {f"state-space {form}": _forecast(task, stream, form) for form in forms}


def _forecast(task: ForecastTask, stream: Stream, form: Form) -> Array:
    species = stream.species
    model = ModelSpec(
        species,
        Topology.full(species),
        Priors(),
        stream.covariates,
        task.season,
        form=form,
        observation=task.observation,
    )
    past = stream.take(np.flatnonzero(task.training)[-LIMITS[form][1] :])
    rows = np.maximum.accumulate(np.vstack([task.origins, task.targets.T]))
    times = np.vstack([stream.time[task.origins], task.times.T])
    # A form that these rows defeat has no forecast, and the other members go on without it.
    with suppress(ValueError), np.errstate(all="ignore"):
        if states := (estimate := ESTIMATOR.estimate(past, model)).states:
            covariates, offsets = covariate_values(stream)[rows], task.coming_offsets.swapaxes(0, 1)
            ahead = states.predict(stream, task.origins, times, covariates, offsets=offsets)
            mean, variance = (each[1:].swapaxes(0, 1) for each in ahead)
            if not task.counts:
                return mean
            # The other members forecast the logs of the counts, which Poisson noise lowers.
            offset, extra = np.log(task.efforts), estimate.by_species["observation_error"] ** 2
            return mean_log(mean + offset - extra / 2, np.sqrt(variance + extra)) - offset
    return np.full((*task.times.shape, len(species)), np.nan)


def _with_foreseen_covariates(task: ForecastTask) -> Stream:
    """The equations need a covariate all the way, so they get only those that are known ahead."""
    stream = task.stream
    starts = [span.start for span in stream.spans]
    measured = ~np.isnan(stream.covariate_values) & task.training[:, None]
    everywhere = np.logical_or.reduceat(measured, starts).all(axis=0)
    return stream.with_covariates(task.foreseen & everywhere)


# Each gives some named forecasts, which are NaN where it has none; the regression stands in there.
# The number is the prior weight of each. The forms often agree, so each counts for little.
# The drifting level counts twice: it alone can follow a change that came after the trials.
MODELS: dict[Callable[[ForecastTask], dict[str, Array]], float] = {
    baselines: 1.0,
    regressions: 1.0,
    drifting_level: 2.0,
    state_space_forms: 0.25,
}


@dataclass(frozen=True, eq=False)
class Members:
    """Every model's forecast for one task.

    Attributes:
        task: What was asked.
        names: The models.
        priors: Their weights before any trial.
        logs: Their log abundances, shape ``(origins, horizon, species, models)``.
        highest: The largest log abundance seen by each origin, shape ``(origins, 1, species)``.
        detection: What a zero counts as, in logs, where one has been seen by then; else -inf.
    """

    task: ForecastTask
    names: tuple[str, ...]
    priors: Array
    logs: Array
    highest: Array
    detection: Array

    @classmethod
    def of(cls, task: ForecastTask) -> "Members":
        """Fit every model and forecast with it."""
        made, priors = {}, {}
        for place, (model, prior) in enumerate(MODELS.items()):
            with part(place / len(MODELS), (place + 1) / len(MODELS)):
                for name, logs in model(task).items():
                    made[name], priors[name] = logs, prior
        logs = np.stack([*made.values()], axis=-1)
        logs = np.where(np.isnan(logs), made[REGRESSION][..., None], logs)
        highest, lowest = _largest_seen(task, task.logs), -_largest_seen(task, -task.logs)
        zeros = _largest_seen(task, task.stream.abundances == 0) > 0
        detection = np.where(zeros, lowest, -np.inf)
        bottom = np.maximum(lowest - np.log(REACH), detection)
        logs = logs.clip(bottom[..., None], highest[..., None] + np.log(REACH))
        return cls(task, tuple(made), np.array([*priors.values()]), logs, highest, detection)

    @property
    def observed(self) -> Array:
        """The `ForecastTask.responses` that followed each forecast, or NaN."""
        targets = self.task.targets
        return np.where(targets[..., None] < 0, np.nan, self.task.responses[targets])


def _largest_seen(task: ForecastTask, values: Array | Mask) -> Array:
    """The largest value in the training rows and in each origin's replicate up to it."""
    table = pd.DataFrame(values, dtype=float)
    so_far = table.fillna(-np.inf).groupby(task.stream.replicate).cummax().to_numpy()
    return np.asarray(np.maximum(so_far[task.origins, None], table[task.training].max().to_numpy()))


def run_members(tasks: Sequence[ForecastTask]) -> dict[ForecastTask, Members]:
    """Every member's forecast for each task. Tasks that ask the same are worked out once."""
    keys = {
        task: (task.stream.replicate.tobytes(), task.training.tobytes(), task.step)
        for task in tasks
    }
    distinct = {key: task for task, key in keys.items()}
    rows = np.cumsum([0, *(len(task.stream) for task in distinct.values())])
    made = {}
    for (key, task), (start, stop) in zip(distinct.items(), pairwise(rows / rows[-1]), strict=True):
        with part(start, stop):
            made[key] = Members.of(task)
    return {task: made[key] for task, key in keys.items()}
