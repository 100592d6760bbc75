"""Weights for the members, and a band for their weighted mean, from their errors on past trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inference.forecasting.bands import count_band, half_width, lognormal_band, rising_with_lead
from inference.forecasting.members import REACH, Members
from inference.forecasting.tasks import ForecastTask
from inference.stats import poisson_lognormal
from inference.stream import Array

# A member's weight is its mean squared error to the power -SELECTIVITY √(independent trials).
# Likelihood weights, whose power grows as the trials do, would give all to one lucky member.
SELECTIVITY = 0.8
COMMUNITY_TRIALS = 100  # a species' own trials count for as much as the community's at this many
CARRIED_OVER = 0.5  # the share of one step's trials that count for the next, if that has its own
FADING = 0.5  # how much a trial counts beside the next later one, since communities change
BORROWED_TRIALS = 3  # of the community's errors, which keep a few lucky ones from narrowing a band
USUAL_TERMS = 3  # that the members in effect learn for a species: a mean, its memory, another
AS_ZERO = 0.1  # a median this near, in logs, to what a zero counts as is a zero
ROUNDING = 1e-18  # a variance of logs that keeps exact data inside their band
MAX_VARIANCE = 4.0  # of log rates; nearly all zeros say nothing of it
TINY = 1e-20


@dataclass(frozen=True, eq=False)
class Combination:
    """How to make one forecast of the members'.

    Attributes:
        weights: Shape ``(horizon, species, members)``.
        squares: Each member's sum of squared errors in the trials, of the same shape.
        samples: How many errors are in each sum, shape ``(horizon, species)``.
        variance: The weighted mean's squared error in logs, shape ``(horizon, species)``. For
            whole counts, only what Poisson noise does not explain.
        dof: The degrees of freedom of that.
        usual_age: For each species, how many steps old its latest value was in the trials.
    """

    weights: Array
    squares: Array
    samples: Array
    variance: Array
    dof: Array
    usual_age: Array

    @classmethod
    def learned_from(cls, trials: Sequence[Members]) -> "Combination":
        """Weigh the members on forecasts whose outcome is known, the latest trial first."""
        errors = np.concatenate([each.logs - each.observed[..., None] for each in trials])
        fading = np.repeat(FADING ** np.arange(len(trials)), [len(each.logs) for each in trials])
        counts = fading[:, None, None] * ~np.isnan(errors[..., 0])
        errors, total = np.nan_to_num(errors), counts.sum(axis=0)
        shares = counts / np.where(total > 0, total, 1)
        squares = np.einsum("ohs,ohsm->hsm", counts, errors**2)
        weights = _weights(squares, total, trials[0].priors)

        def mean(values: Array) -> Array:
            return _pooled((shares * values).sum(axis=0)[..., None], total, BORROWED_TRIALS)[..., 0]

        variance = mean((errors * weights).sum(axis=-1) ** 2 * _improvement(trials))
        if trials[0].task.counts:
            rates = np.concatenate([_log_rates(each, weights) for each in trials])
            _, slopes, poisson = poisson_lognormal.log_moments(rates)
            variance = ((variance - mean(poisson)) / (mean(slopes**2) + TINY)).clip(0, MAX_VARIANCE)
        variance = rising_with_lead(variance, total)
        ages = np.median(np.concatenate([each.task.ages for each in trials]), axis=0)
        return cls(weights, squares, total, variance, _degrees_of_freedom(counts, variance), ages)

    def forecast(self, members: Members, level: float) -> dict[str, Array]:
        """The median abundance and the band's edges, each ``(origins, horizon, species)``."""
        # A forecast made afresh at an origin would know how the members had done up to there.
        errors = members.logs - members.observed[..., None]
        squares = self.squares + _known_by_origin(members.task, np.nan_to_num(errors) ** 2)
        samples = self.samples + _known_by_origin(members.task, 1.0 - np.isnan(errors[..., 0]))
        weights = _weights(squares, samples, members.priors)
        task, centre = members.task, (members.logs * weights).sum(axis=-1)
        # A species last counted some steps before the origin is forecast that much further ahead.
        leads = task.leads[:, None] + np.maximum(task.ages - self.usual_age, 0)[:, None]
        variance = np.stack(
            [
                np.interp(lead, task.leads, known) * np.maximum(lead / task.horizon, 1)
                for lead, known in zip(leads.transpose(2, 0, 1), self.variance.T, strict=True)
            ],
            axis=-1,
        )
        width, furthest = half_width(variance + ROUNDING, self.dof, level), 2 * np.log(REACH)
        absent = np.broadcast_to(task.absent[task.origins, None], centre.shape)
        none = absent | (centre < members.detection + AS_ZERO)
        # Only a species that was never above zero has no logs.
        median = np.nan_to_num(np.exp(centre))
        forecast = np.where(none, 0, median)
        if task.counts:
            rates = np.where(absent, 0, np.exp(_log_rates(members, weights)) / task.efforts)
            width = np.minimum(width, furthest)
            lower, upper = count_band(forecast, rates, width, task.efforts, level)
        else:
            lower, upper = lognormal_band(median, width, np.exp(members.detection))
            lower = np.where(none, 0, lower)
            upper = np.minimum(upper, np.exp(members.highest + furthest))
        return {"forecast": forecast, "lower": lower, "upper": upper}


def _log_rates(members: Members, weights: Array) -> Array:
    """The logs of the Poisson rates whose log counts average the members' weighted mean."""
    logs = (members.logs * weights).sum(axis=-1) + np.log(members.task.efforts)
    return poisson_lognormal.log_rate(np.nan_to_num(logs, nan=-np.inf))


def _known_by_origin(task: ForecastTask, values: Array) -> Array:
    """For each origin, the sum of ``values`` over its replicate's forecasts of rows up to it."""
    sums = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
    replicates = task.stream.replicate[task.origins]
    due = np.maximum.accumulate(np.maximum(task.targets, task.origins[:, None]))
    stops = np.column_stack([np.searchsorted(rows, task.origins, "right") for rows in due.T])
    return np.asarray(sums[stops, task.leads - 1] - sums[np.searchsorted(replicates, replicates)])


def _weights(squares: Array, samples: Array, priors: Array) -> Array:
    """From sums of squared errors, ``(..., horizon, species, members)``, and their samples."""
    logs = np.log(squares / (samples[..., None] + TINY) + TINY)
    # Forecasts from neighbouring origins overlap, the more the further ahead they reach.
    trials = samples / np.sqrt(np.arange(1, samples.shape[-2] + 1))[:, None]
    totals = np.exp(logs - logs.mean(axis=-1, keepdims=True)) * trials[..., None]
    for lead in range(1, samples.shape[-2]):
        carried = np.where(trials[..., lead, :].any(axis=-1, keepdims=True), CARRIED_OVER, 1)
        totals[..., lead, :, :] += carried[..., None] * totals[..., lead - 1, :, :]
        trials[..., lead, :] += carried * trials[..., lead - 1, :]
    relative = _pooled(totals / (trials[..., None] + TINY), trials, COMMUNITY_TRIALS) + TINY
    power = SELECTIVITY * np.sqrt(trials.sum(axis=-1))[..., None, None]
    weights = priors * (relative / relative.min(axis=-1, keepdims=True)) ** -power
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _improvement(trials: Sequence[Members]) -> Array:
    """What each trial's squared errors would shrink to, had its models learned from every row.

    That is the ratio of Akaike's final prediction errors, ``1 + terms / rows``.
    """
    rows = np.repeat(
        [each.task.training.sum() for each in trials], [len(each.logs) for each in trials]
    )
    shares = (1 + USUAL_TERMS / len(trials[0].task.stream)) / (1 + USUAL_TERMS / rows)
    return np.asarray(shares[:, None, None])


def _degrees_of_freedom(counts: Array, variance: Array) -> Array:
    """The effective number of trials behind each variance, and those borrowed.

    Trials from neighbouring origins share their errors only as far as these grow with the lead.
    """
    effective = counts.sum(axis=0) ** 2 / (np.square(counts).sum(axis=0) + TINY)
    leads = np.arange(1, len(variance) + 1)[:, None]
    overlap = (variance / (variance[0] + TINY)).clip(1, leads)
    return np.asarray(effective / overlap + BORROWED_TRIALS)


def _pooled(means: Array, trials: Array, borrowed: float) -> Array:
    """Each species' means, as if it had ``borrowed`` more trials at the whole community's."""
    trials = trials[..., None]
    community = (means * trials).sum(axis=-2) / (trials.sum(axis=-2) + TINY)
    return np.asarray((means * trials + borrowed * community[..., None, :]) / (trials + borrowed))
