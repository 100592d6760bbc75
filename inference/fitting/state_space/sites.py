"""Replicates that share their terms, but not their levels.

A species' *level* at a site is the log of a factor on its abundance there. The equations hold for
the abundances over those factors, so in every form all sites have the same stability. A species'
levels sum to zero, and the terms are those of the *typical site*, whose levels are all zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from inference.fitting.model import ModelSpec
from inference.fitting.state_space.scales import LEAST_SPREAD, Scales
from inference.series.abundances import covariate_values, interpolated
from inference.stats.least_squares import orthonormal_basis, regression_residuals
from inference.stream import Array, Rows, Stream

TYPICAL = -1  # the number of that site
SIGNIFICANCE = 0.01  # lenient, since needless levels cost far less than missing ones
FEWEST_ROWS = 5  # of the average site; with fewer, levels leave too little to tell the terms by
MOST_LEVELS = 1_500  # the search factorises a matrix with a row for each
# In spreads of the logs, which include the sites' differences: a prior too wide to matter.
UNKNOWN = 4.0


@dataclass(frozen=True, eq=False)
class Sites:
    """The replicates of a stream, in an order that neither their names nor their rows decide.

    Attributes:
        names: Of each site.
        rows: The site of each row.
        rough: A first guess at the levels, from the mean logs; ``(sites, species)``.
        bases: For each species, the matrix that turns standard normal values into levels that are
            plausible before the fit; ``(species, sites, sites)``.
        unknowns: How many levels are free to differ, for each species.
    """

    names: tuple[str, ...]
    rows: Rows
    rough: Array
    bases: Array
    unknowns: Rows

    @classmethod
    def of(cls, stream: Stream, scales: Scales) -> "Sites":
        """A species has levels only where it was seen.

        A covariate that is constant in each site, such as a treatment, could not be told from free
        levels. Along it they may differ only as much as those of like sites do.
        """
        logs, covariates = scales.logs(stream.abundances), covariate_values(stream)
        means = np.ma.array([np.ma.masked_invalid(logs[span]).mean(0) for span in stream.spans])
        order = np.lexsort((means.filled(0) - scales.centre).round(9).T[scales.order])
        spans = [stream.spans[each] for each in order]
        seen = np.array([(stream.abundances[span] > 0).any(axis=0) for span in spans])
        constant = ~np.any([np.ptp(covariates[span], axis=0) for span in spans], axis=0)
        treatments = covariates[[span.start for span in spans]][:, constant]
        rough, unknowns = np.zeros(seen.shape), np.zeros(len(seen.T), dtype=np.intp)
        bases = np.zeros((len(seen.T), len(seen), len(seen)))
        for index, there in enumerate(seen.T):
            if (count := there.sum()) < 2:
                continue
            explained = orthonormal_basis(np.column_stack([np.ones(count), treatments[there]]))
            unknowns[index], along = count - explained.shape[1], explained @ explained.T
            free = np.eye(count) - along
            rough[there, index] = free @ means.data[order][there, index]
            if unknowns[index]:
                scatter = np.linalg.norm(rough[:, index]) / np.sqrt(unknowns[index])
                wide = UNKNOWN * scales.spread[index]
                bases[index][np.ix_(there, there)] = wide * free + scatter * (along - 1 / count)
        names = tuple(stream.replicate_names[each] for each in order)
        return cls(names, np.argsort(order)[stream.replicate], rough, bases, unknowns)

    def numbers(self, stream: Stream) -> Rows:
        """The site of each replicate of any stream, by its name; `TYPICAL` if it is new."""
        known = {name: number for number, name in enumerate(self.names)}
        names = stream.replicate_names or [""]
        return np.array([known.get(name, TYPICAL) for name in names])

    def spread(self, logs: Array) -> Array:
        """The standard deviation of each species' logs within the sites."""
        within = np.ma.masked_invalid(logs - self.rough[self.rows]).std(axis=0)
        return np.maximum(within.filled(1), LEAST_SPREAD)

    def is_clear(self, gain: float) -> bool:
        """Whether levels raise the log likelihood by more than chance would."""
        return bool(gain > 0 and chdtrc(self.unknowns.sum(), 2 * gain) < SIGNIFICANCE)

    def may_differ(self, stream: Stream, model: ModelSpec, scales: Scales) -> bool:
        """A quick and lenient test: whether the site helps to predict each row from the last.

        A score test would be blind here. Without levels, unequal sites make the fit a random walk,
        on which levels have no effect.
        """
        if len(stream) < FEWEST_ROWS * len(self.names):
            return False
        logs = interpolated(stream, scales.logs(stream.abundances))
        logs = np.where(np.isnan(logs), scales.centre, logs)
        before, after = stream.pairs()
        covariates = covariate_values(stream)[after]
        drivers = model.drivers(stream.time[before], stream.time[after], covariates)
        pooled = np.column_stack([np.ones(len(after)), logs[before], drivers])
        apart = np.column_stack([pooled, np.eye(len(self.names))[self.rows[after]]])
        errors = [
            np.square(regression_residuals(design, logs[after])).sum(axis=0) + LEAST_SPREAD**2
            for design in (pooled, apart)
        ]
        counts = (~np.isnan(stream.abundances[after])).sum(axis=0)
        return self.is_clear(counts @ np.log(errors[0] / errors[1]) / 2)
