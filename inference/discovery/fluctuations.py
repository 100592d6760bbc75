"""The statistics of chance fluctuations, which the community networks read.

By chance a consumer has more meals in some steps than in others. Its resource then has more deaths,
and it has more births. By chance it is also more numerous at some times, and its resource then dies
faster. Among many species these say more than the slow cycles do, which all species share.

Each series is reduced to its *innovations*: what its own past does not predict. A score is the
correlation of two species' innovations in standard errors. In a matrix, the row is the affected
species. Changing a statistic calls for `make train`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inference.discovery import mass_action
from inference.discovery.counts import Counts
from inference.discovery.regressions import TINY, plus_diagonal
from inference.discovery.series import MOST_ROWS, Series, running_sums, window_means
from inference.stream import Array

# Gives the root of a Poisson count of any size one variance (Anscombe 1948, Biometrika 35:246).
ANSCOMBE = 3 / 8
# Windows of the past, as the nearest and the farthest step.
WINDOWS = ((1, 1), (2, 4), (5, 16), (17, 64))
WARM_UP = 2  # steps of a stretch that have too little past
LOCAL = 50  # steps on either side, over which a rate or a variance counts as steady
OUTLYING = 5.0  # standard deviations, at which an innovation is cut

# How many statistics of pairs, and of species, come from counts.
OF_COUNTS = 88, 16
# The places among the first of two that a reason quotes: births with deaths given all else, and the
# score of the term of deaths.
COINCIDENCE, LOSS = 7, mass_action.SCORE - mass_action.OF_PAIRS

# Statistics of pairs, and statistics of species.
Parts = tuple[list[Array], list[Array]]


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """The innovations of one survey. Each array of them is ``(steps, species)``."""

    series: Series

    def of_abundances(self) -> Parts:
        """What the changes in abundance show, which have no unit."""
        (change,), (size,) = self._change
        steps, count = change.shape
        pairs = [*_together([change]), *self._after([change], [change]), *self._on_levels()]
        species = [np.log(size + TINY), np.full(count, np.log(min(steps, MOST_ROWS)))]
        return pairs, [*species, np.full(count, np.log(count)), (change**3).mean(axis=0)]

    def of_counts(self, counts: Counts) -> Parts:
        """What births, deaths and arrivals add to that."""
        events = np.array([counts.births, counts.deaths, counts.arrivals])
        exposure = np.sqrt(self.lengths)[:, None]
        innovations, sizes = self._innovations(np.sqrt(events + ANSCOMBE) / exposure)
        births, deaths, arrivals = innovations
        pairs = _together([births, deaths, arrivals])
        pairs += self._after([births, deaths], [births, deaths, arrivals, self._change[0][0]])
        species = [*np.log(sizes + 0.01), *(~np.isnan(events)).mean(axis=1)]
        for each in (*events, counts.census):
            species.append(np.log(np.nansum(each, axis=0) / len(each) + 0.003))
        census = _mean(counts.census)[0]
        census = np.where(census > 0, census, np.median(census[census > 0]) if census.any() else 1)
        for each in events[:2]:
            of_pairs, of_species = self._mass_action(each, census / census.sum())
            pairs, species = pairs + of_pairs, species + of_species
        return pairs, species

    @cached_property
    def lengths(self) -> Array:
        """Of the steps, in units of the usual one."""
        return np.diff(self.series.time)[self.series.moves - 1]

    @cached_property
    def levels(self) -> Array:
        """The abundances at the start of each step, in units of their means."""
        return self.series.levels[0, self.series.moves - 1]

    @cached_property
    def _age(self) -> np.ndarray:
        """How many steps of its stretch come before each step."""
        return (self.series.moves - self.series.first[self.series.moves]) - 1

    @cached_property
    def _settled(self) -> Array:
        return mass_action.settled(self.levels)

    @cached_property
    def _growth(self) -> Array:
        """The change in the root of each abundance, for each unit of time; NaN if unknown."""
        series, ends = self.series, self.series.moves
        own = series.levels[:1, ends] * np.exp(-series.offset_change(ends - 1, 1))
        change = (np.sqrt(own[0]) - np.sqrt(self.levels)) / self.lengths[:, None]
        return np.where(series.counted[0, ends] & series.counted[0, ends - 1], change, np.nan)

    @cached_property
    def _change(self) -> tuple[Array, Array]:
        return self._innovations(self._growth[None])

    def _innovations(self, rates: Array) -> tuple[Array, Array]:
        """Of ``(kinds, steps, species)``: with a steady variance of 1, and their own sizes.

        Each is regressed on the past of all kinds of its species, its abundance and the conditions.
        One that is unknown is zero.
        """
        known = ~np.isnan(rates) & (self._age >= WARM_UP)[:, None]
        filled = np.nan_to_num(rates - _mean(rates))
        series, ends = self.series, self.series.moves
        conditions = np.hstack([series.covariates[0, ends], series.season[0, ends]])
        own = [np.ones(self.levels.shape), np.sqrt(self.levels)]
        own += [past for kind in filled for past in self._pasts(kind)]
        shared = np.broadcast_to(conditions, (rates.shape[2], *conditions.shape))
        design = np.concatenate([np.array(own).T, shared], axis=2)
        innovations, sizes = [], []
        for kind, used in zip(filled, known, strict=True):
            roots = (used * np.sqrt(self.lengths)[:, None]).T[:, :, None]
            table, response = design * roots, kind.T[:, :, None] * roots
            gram = table.mT @ table
            ridge = 1e-6 * gram.diagonal(0, 1, 2) + TINY
            terms = np.linalg.solve(plus_diagonal(gram, ridge), table.mT @ response)
            left = (response - table @ terms)[:, :, 0].T
            variance = np.square(left).sum(axis=0) / np.maximum(used.sum(axis=0), 1)
            local = 0.9 * _nearby(np.square(left)) + 0.1 * variance + TINY**2
            innovations.append(
                (left / np.sqrt(local)).clip(-OUTLYING, OUTLYING) * (variance > TINY**1.5)
            )
            sizes.append(np.sqrt(variance))
        return np.array(innovations), np.array(sizes)

    def _pasts(self, values: Array) -> list[Array]:
        """The mean of each of the `WINDOWS` before each step, within its stretch."""
        sums, steps = running_sums(values[None]), np.arange(len(values))
        pasts = []
        for near, far in WINDOWS:
            first, last = (steps - np.minimum(back, self._age) for back in (far, near))
            pasts.append(window_means(sums, first, last)[0] * (self._age > 0)[:, None])
        return pasts

    def _after(self, responses: list[Array], causes: list[Array]) -> list[Array]:
        """Scores of each response on the past of each cause: alone, and given all others."""
        table = np.hstack(responses).astype(np.float32)
        squares, scores = np.square(table), []
        for past in (past for cause in causes for past in self._pasts(cause)):
            for acting in (past, past @ _precision(past)):
                acting = acting.astype(np.float32)
                errors = np.sqrt(squares.T @ np.square(acting)) + TINY
                scores += np.split(np.arcsinh(table.T @ acting / errors), len(responses))
        return scores

    def _on_levels(self) -> list[Array]:
        """Scores of each change on the abundances in the settled rows: alone, and given all."""
        weights, roots = self._settled[:, None], np.sqrt(self.levels)
        table = (roots - np.average(roots, axis=0, weights=self._settled)) * np.sqrt(weights)
        change = np.nan_to_num(self._growth - _mean(self._growth)) * np.sqrt(weights)
        errors = np.sqrt(np.square(change).sum(axis=0) / weights.sum())[:, None]
        return [
            np.arcsinh(change.T @ acting / (errors * np.linalg.norm(acting, axis=0) + TINY))
            for acting in (table, table @ _precision(table))
        ]

    def _mass_action(self, events: Array, sizes: Array) -> Parts:
        """`mass_action.regressed` for each species. The errors follow its rate at the time."""
        count = events.shape[1]
        pairs = np.zeros((mass_action.OF_PAIRS, count, count))
        species = np.zeros((mass_action.OF_SPECIES, count))
        known, observed = ~np.isnan(events), np.nan_to_num(events)
        exposures = self.levels * self.lengths[:, None] * known
        means = observed.sum(axis=0) / (exposures.sum(axis=0) + TINY)
        rates = _nearby(observed) / (_nearby(exposures) + TINY)
        variances = (0.8 * rates + 0.2 * means) * (exposures + 0.02) + TINY
        roots = known * np.sqrt(self._settled[:, None] / variances)
        terms = np.column_stack([self.levels, np.ones(len(events))])
        for own in np.flatnonzero((means > 0) & exposures.any(axis=0)):
            table = np.column_stack([terms * exposures[:, [own]] * means[own], observed[:, own]])
            pairs[:, own], species[:, own] = mass_action.regressed(table * roots[:, [own]], sizes)
        return list(pairs), list(species)


def _together(kinds: list[Array]) -> list[Array]:
    """Scores of innovations in the same step, for each two kinds: alone, and given all others."""
    table, count = np.hstack(kinds), kinds[0].shape[1]
    squares, precision = np.square(table), _precision(table)
    alone = table.T @ table / (np.sqrt(squares.T @ squares) + TINY)
    scale = np.sqrt(precision.diagonal())
    direct = -precision / np.outer(scale, scale) * np.sqrt(max(len(table) - table.shape[1], 10))
    blocks = np.arcsinh([alone, direct]).reshape(2, len(kinds), count, len(kinds), count)
    return [
        each[one, :, other]
        for each in blocks
        for one, other in zip(*np.triu_indices(len(kinds)), strict=True)
    ]


def _precision(table: Array) -> Array:
    """The inverse of the columns' products, with a ridge that grows as they near the rows."""
    gram = table.T @ table
    ridge = (0.01 + 0.3 * table.shape[1] / len(table)) * gram.diagonal() + 1e-6
    return np.linalg.inv(plus_diagonal(gram, ridge)).astype(float)


def _mean(values: Array) -> Array:
    """Over the steps that are known; zero if there are none."""
    known = np.maximum((~np.isnan(values)).sum(axis=-2, keepdims=True), 1)
    return np.nansum(values, axis=-2, keepdims=True) / known


def _nearby(values: Array) -> Array:
    """The mean over `LOCAL` steps on either side."""
    steps = np.arange(len(values))
    first, last = np.maximum(steps - LOCAL, 0), np.minimum(steps + LOCAL, len(values) - 1)
    return window_means(running_sums(values[None]), first, last)[0]
