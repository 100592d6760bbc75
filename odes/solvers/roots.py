"""The search for equilibria where no formula gives them."""

from collections.abc import Callable
from itertools import product

import numpy as np

from odes.checks import Array

Derivative = Callable[[Array], Array]

GRID = np.geomspace(1e-9, 1e12, 2101)
MAX_SPECIES = 6
GUESSES = 16  # for each set of living species


def rest_points(derivative: Derivative, species: int) -> list[Array]:
    """The states with no negative abundance where ``derivative`` vanishes.

    One species is scanned over `GRID`. Several are solved from fixed guesses, for each set of
    species that could be alive, which may miss an equilibrium.
    """
    if species > MAX_SPECIES:
        raise ValueError(f"the search for equilibria takes {MAX_SPECIES} species, not {species}")
    found = []
    with np.errstate(all="ignore"):
        for living in product([False, True], repeat=species):
            embed = np.eye(species)[list(living)]
            for point in _roots(derivative, embed):
                state = point @ embed
                if not derivative(state)[np.logical_not(living)].any():
                    found.append(state)
    return found


def _roots(derivative: Derivative, embed: Array) -> list[Array]:
    """Where the species that ``embed`` picks out are positive and at rest, the others absent."""
    if len(embed) == 0:
        return [np.empty(0)]
    if len(embed) == 1:
        living = embed.argmax()
        scan = _scan(lambda value: derivative(np.multiply.outer(value, embed[0]))[..., living])
        return [np.array([root]) for root in scan]
    rows = embed.argmax(axis=1)
    return _solve(lambda point: derivative(point @ embed)[rows] / point, len(embed))


def _scan(slope: Callable[..., Array]) -> list[float]:
    from scipy.optimize import brentq, minimize_scalar

    # Near a fold two roots lie between neighbouring points, where the slope dips towards zero.
    size = np.abs(slope(GRID))
    before, middle, after = size[:-2], size[1:-1], size[2:]
    dips = np.flatnonzero((middle < before) & (middle <= after) & (3 * middle < before + after))
    turns = [
        minimize_scalar(
            lambda value, sign: sign * slope(value),
            bounds=(GRID[dip], GRID[dip + 2]),
            args=(np.sign(slope(GRID[dip + 1])),),
            options={"xatol": 1e-9 * GRID[dip]},
        ).x
        for dip in dips
    ]
    points = np.sort([*GRID, *turns])
    slopes = slope(points)
    known = np.isfinite(slopes) & (slopes != 0)
    points, signs = points[known], np.sign(slopes[known])
    return [
        brentq(slope, points[index], points[index + 1], xtol=1e-14 * points[index])
        for index in np.flatnonzero(np.diff(signs))
    ]


def _solve(per_capita: Derivative, species: int) -> list[Array]:
    from scipy.optimize import root

    scatter = np.random.default_rng(0).normal(size=(GUESSES, species))
    found: list[Array] = []
    for guess in np.log(np.geomspace(1e-3, 1e6, GUESSES))[:, None] + scatter:
        result = root(lambda logarithms: per_capita(np.exp(logarithms)), guess, tol=1e-12)
        point = np.exp(result.x)
        # A true root is far nearer to zero than its neighbours are; a plateau is not.
        nearby = [np.abs(per_capita(point * (1 + step / 100))).max() for step in np.eye(species)]
        if np.abs(result.fun).max() < 1e-7 * min(nearby) and not any(
            np.allclose(point, other, rtol=1e-6, atol=0) for other in found
        ):
            found.append(point)
    return found
