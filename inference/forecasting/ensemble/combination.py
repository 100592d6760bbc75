"""Weights for the members, and a band for their weighted mean, from their errors on past trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inference.forecasting.ensemble.members import REACH, Members
from inference.stats.intervals import quantile
from inference.stream import Array

# A member's weight is its mean squared error to the power -SELECTIVITY √(independent trials).
# Likelihood weights, whose power grows as the trials do, would give all to one lucky member.
SELECTIVITY = 0.6
COMMUNITY_TRIALS = 100  # a species' own trials count for as much as the community's at this many
CARRIED_OVER = 0.5  # the share of one step's evidence that counts for the next, if that has its own
FEWEST_DEGREES = 3
UNTRIED_VARIANCE = 1.0  # for each step, of the log of a species that no trial could score


@dataclass(frozen=True, eq=False)
class Combination:
    """How to make one forecast of the members'.

    Attributes:
        weights: Shape ``(horizon, species, members)``.
        variance: The weighted mean's squared error in logs, shape ``(horizon, species)``.
        freedom: The degrees of freedom of that.
        usual_age: For each species, how many steps old its latest value was in the trials.
    """

    weights: Array
    variance: Array
    freedom: Array
    usual_age: Array

    @classmethod
    def learned_from(cls, trials: Sequence[Members]) -> "Combination":
        """Weigh the members on forecasts whose outcome is known."""
        errors = np.concatenate([each.logs - each.observed[..., None] for each in trials])
        counts = (~np.isnan(errors[..., 0])).sum(axis=0)
        errors, leads = np.nan_to_num(errors), trials[0].task.leads[:, None]
        # Forecasts from neighbouring origins overlap, the more the further ahead they reach.
        independent = counts / np.sqrt(leads)
        weights = _weights(np.square(errors).mean(axis=0), independent)
        squares = np.square((errors * weights).sum(axis=-1)).sum(axis=0)
        variance = _rising(squares / np.maximum(counts, 1), counts > 0)
        ages = np.concatenate([each.task.ages for each in trials])
        return cls(weights, variance, np.maximum(independent, FEWEST_DEGREES), np.median(ages, 0))

    def forecast(self, members: Members, level: float) -> dict[str, Array]:
        """The median abundance and the band's edges, each ``(origins, horizon, species)``."""
        task, centre = members.task, (members.logs * self.weights).sum(axis=-1)
        # A species last counted some steps before the origin is forecast that much further ahead.
        leads = task.leads[:, None] + np.maximum(task.ages - self.usual_age, 0)[:, None]
        variance = np.stack(
            [
                np.interp(lead, task.leads, known) * np.maximum(lead / task.horizon, 1)
                for lead, known in zip(leads.transpose(2, 0, 1), self.variance.T, strict=True)
            ],
            axis=-1,
        )
        reach = quantile(level, self.freedom) * np.sqrt(variance)
        upper = np.minimum(centre + reach, members.highest + 2 * np.log(REACH))
        lower = np.where(centre - reach <= members.detection, -np.inf, centre - reach)
        absent = task.absent[task.origins, None]
        centre, lower = (np.where(absent, -np.inf, logs) for logs in (centre, lower))
        # Only a species that was never above zero has no logs.
        band = {"forecast": centre, "lower": lower, "upper": upper}
        return {name: np.nan_to_num(np.exp(logs)) for name, logs in band.items()}


def _weights(squares: Array, trials: Array) -> Array:
    """From mean squared errors, ``(horizon, species, members)``, and the trials behind each."""
    logs = np.log(squares + 1e-20)
    totals = np.exp(logs - logs.mean(axis=-1, keepdims=True)) * trials[..., None]
    trials = trials[..., None] + 1e-9
    for lead in range(1, len(totals)):
        carried = CARRIED_OVER if totals[lead].any() else 1
        totals[lead] += carried * totals[lead - 1]
        trials[lead] += carried * trials[lead - 1]
    everyone = trials.sum(axis=1, keepdims=True)
    community = totals.sum(axis=1, keepdims=True) / everyone
    relative = (totals + COMMUNITY_TRIALS * community) / (trials + COMMUNITY_TRIALS) + 1e-20
    weights = (relative / relative.min(axis=-1, keepdims=True)) ** -(SELECTIVITY * everyone**0.5)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _rising(variance: Array, tried: Array) -> Array:
    """Variances that never fall with the lead, and grow as a random walk's where none was tried."""
    rising = variance.copy()
    for lead in range(len(rising)):
        before = rising[lead - 1] if lead else np.zeros(variance.shape[1])
        grown = before * (lead + 1) / lead if lead else UNTRIED_VARIANCE
        rising[lead] = np.where(tried[lead], np.maximum(variance[lead], before), grown)
    return rising
