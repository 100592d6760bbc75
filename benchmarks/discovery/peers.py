"""Three other ways to pick a web, each given every advantage that it asks for.

All fit ``dx_i/dt = x_i (r_i + Σ_j J_ij x_j + Σ_k c_ik u_k)`` to differences, with covariates ``u``.
"""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from benchmarks.discovery.cases import Case, Links
from inference import Stream
from inference.stream import Array
from odes.glv import are_stable

Pairs = frozenset[tuple[int, int]]

MOST_ENUMERATED = 2_000
THRESHOLDS = np.geomspace(0.01, 3, 14)


class Problems:
    """Each species' least-squares problem, reduced once to a small triangular one."""

    def __init__(self, stream: Stream, abundances: Array | None = None) -> None:
        state = stream.abundances if abundances is None else abundances
        state = state / np.maximum(state.mean(axis=0), 1e-12)
        before, after = stream.pairs()
        slopes = (state[after] - state[before]) / (stream.time[after] - stream.time[before])[
            :, None
        ]
        middle = (state[after] + state[before]) / 2
        terms = np.column_stack([middle, np.ones(len(middle)), stream.covariate_values[before]])
        self.species, self.rows = stream.species, len(middle)
        self.pairs = list(combinations(range(len(self.species)), 2))
        self.triangles: list[Array] = [
            np.linalg.qr(np.column_stack([terms * own[:, None], slope])).R
            for own, slope in zip(middle.T, slopes.T, strict=True)
        ]
        self._solved: dict[tuple[int, ...], tuple[Array, float]] = {}

    def solve(self, pairs: Pairs) -> tuple[Array, Array]:
        """The terms ``[J, r, c]`` of a topology, and each species' share of squared error."""
        fits = [
            self._solve(index, sorted({end for pair in pairs if index in pair for end in pair}))
            for index in range(len(self.species))
        ]
        return np.array([terms for terms, _ in fits]), np.array([error for _, error in fits])

    def feeding(self, terms: Array, pairs: Iterable[tuple[int, int]] | None = None) -> Links:
        """Direct the ``pairs`` to whichever gains more; by default, all with opposite signs."""
        if pairs is None:
            pairs = [(a, b) for a, b in self.pairs if terms[a, b] * terms[b, a] < 0]
        directed = [(a, b) if terms[b, a] > terms[a, b] else (b, a) for a, b in pairs]
        return frozenset((self.species[a], self.species[b]) for a, b in directed)

    def _solve(self, index: int, partners: Sequence[int]) -> tuple[Array, float]:
        if (key := (index, *partners)) not in self._solved:
            design, slope = self.triangles[index][:, :-1], self.triangles[index][:, -1]
            free = [*(partners or [index]), *range(len(self.species), design.shape[1])]
            terms = np.zeros(design.shape[1])
            terms[free] = np.linalg.lstsq(design[:, free], slope)[0]
            error = np.sum((slope - design @ terms) ** 2) / (slope @ slope + 1e-300)
            self._solved[key] = terms, max(float(error), 1e-300)
        return self._solved[key]


def least_error_stable(case: Case) -> Links:
    """The thesis chapter's method: least error among stable topologies of the true link count.

    Where there are too many to enumerate, links are swapped for as long as that helps.
    """
    problems, size = Problems(case.stream), len(case.truth)
    count = len(problems.species)

    def cost(pairs: Pairs) -> tuple[bool, float]:
        terms, errors = problems.solve(pairs)
        return not are_stable(terms[None, :, count], terms[None, :, :count])[0], errors.sum()

    def swaps(pairs: Pairs) -> Iterator[Pairs]:
        return (pairs - {old} | {new} for old in pairs for new in set(problems.pairs) - pairs)

    best: Pairs = frozenset()
    if math.comb(len(problems.pairs), size) <= MOST_ENUMERATED:
        best = min(map(frozenset, combinations(problems.pairs, size)), key=cost)
    else:
        while len(best) < size:
            grown = (best | {pair} for pair in problems.pairs if pair not in best)
            best = min(grown, key=lambda pairs: cost(pairs)[1])
        while cost(swapped := min(swaps(best), key=cost)) < cost(best):
            best = swapped
    return problems.feeding(problems.solve(best)[0], best)


def plain_bic(case: Case) -> Links:
    """The topology of least BIC, found by adding and dropping links. Only feeding pairs count."""
    problems = Problems(case.stream)

    def bic(pairs: Pairs) -> float:
        deviance = problems.rows * np.log(problems.solve(pairs)[1]).sum()
        return float(deviance + 2 * len(pairs) * np.log(problems.rows))

    best = frozenset(problems.pairs)
    while bic(changed := min((best ^ {pair} for pair in problems.pairs), key=bic)) < bic(best):
        best = changed
    return problems.feeding(problems.solve(best)[0])


def sindy_webs(case: Case) -> list[Links]:
    """The feeding pairs of PySINDy's STLSQ at each threshold, on raw and on smoothed series."""
    from pysindy import STLSQ
    from scipy.signal import savgol_filter

    webs = []
    raw = case.stream.abundances
    for abundances in (raw, savgol_filter(raw, 11, 3, axis=0)):
        problems = Problems(case.stream, abundances)
        # With columns and slopes of unit length, one threshold suits every species and unit.
        scaled = [each / (np.linalg.norm(each, axis=0) + 1e-300) for each in problems.triangles]
        for threshold in THRESHOLDS:
            with warnings.catch_warnings(action="ignore"):
                fits = [
                    STLSQ(threshold=threshold, alpha=1e-9).fit(each[:, :-1], each[:, -1:])
                    for each in scaled
                ]
            webs.append(problems.feeding(np.array([fit.coef_[0] for fit in fits])))
    return webs
