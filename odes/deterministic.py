"""Equations without noise: runs by SciPy's LSODA, and equilibria where no formula gives them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, pairwise, product
from typing import Any

import numpy as np

from odes.runs import MAX_GROWTH, Array, RunError, below_zero, blow_up, ceiling, check_size

Derivative = Callable[[Array], Array]
Slope = Callable[[float, Array], Array]
Step = tuple[float, Any, float]  # the time reached, the solver, and when its own clock began

MAX_EVALUATIONS = 1_000_000
EVALUATIONS_PER_ROW = 1000  # more, if rates depend on time: a row takes a few, and a jump hundreds
INSTANT = 1e-9  # as a share of the time: enough floats that a rate rising from zero looks smooth
MAX_INSTANT = 1e-4  # as a share of the gap between rows, for clocks that start far from zero
MAX_STALLS = 20  # at one time
TOLERANCE = 1e-10
ROUNDING = 1e-8  # how far below zero, as a share of the start, still counts as zero

GRID = np.geomspace(1e-9, 1e12, 2101)
MAX_SPECIES = 6
GUESSES = 16  # for each set of living species


def solve(
    slope: Slope, species: Sequence[str], start: Array, times: Array, *, uses_time: bool
) -> Array:
    """Solve ``dx/dt = slope(t, x)``. Returns shape ``(times, species)``."""
    # Errors are held relative to each abundance, so that a deep trough is not mistaken for zero.
    abundances = _solve(
        lambda time, state: slope(time, np.maximum(state, 0.0)),
        lambda state: state,
        species,
        start,
        times,
        1e-100,
        uses_time=uses_time,
    )
    return np.maximum(abundances, 0.0)


def solve_per_capita(
    per_capita: Callable[[Array], Array], species: Sequence[str], start: Array, times: Array
) -> Array:
    """Solve ``dx/dt = x per_capita(x)`` in logarithms, which keeps deep troughs accurate."""
    present = start > 0

    def abundances(logarithms: Array) -> Array:
        return np.exp(logarithms) * present

    return _solve(
        lambda _, logarithms: per_capita(abundances(logarithms)) * present,
        abundances,
        species,
        np.log(np.where(present, start, 1.0)),
        times,
        TOLERANCE,
    )


def _solve(
    slope: Slope,
    abundances: Callable[[Array], Array],
    species: Sequence[str],
    first: Array,
    times: Array,
    absolute_tolerance: float,
    *,
    uses_time: bool = False,
) -> Array:
    """The abundances at ``times``, from equations in whatever variable ``abundances`` maps."""
    check_size(len(times), 1 + len(species))
    evaluations, filled = count(1), 1
    allowance = EVALUATIONS_PER_ROW if uses_time else 0

    def counted_slope(time: float, point: Array) -> Array:
        if next(evaluations) > (most := MAX_EVALUATIONS + allowance * filled):
            raise RunError(
                f"the run reaches only time {time:.6g} of {times[-1]:g} within the limit of "
                f"{most:,} evaluations of its rates"
            )
        return slope(time, point)

    limit = ceiling(abundances(first))
    points = np.tile(first, (len(times), 1))
    stepper = _short_steps if uses_time else _free_steps
    steps = stepper(counted_slope, first, times, absolute_tolerance)
    # Trouble is reported below, once, with its place.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        while filled < len(times):
            time, solver, origin = next(steps)
            state = abundances(solver.y)
            if state.max() > limit:
                raise blow_up(species[int(state.argmax())], limit, time)
            if state.min() < -ROUNDING * limit / MAX_GROWTH:
                raise below_zero(species[int(state.argmin())], time)
            if solver.status == "failed" or np.isnan(state).any():
                raise _unsolvable(time)
            if time >= times[filled]:
                reached = int(times.searchsorted(time, side="right"))
                elapsed = times[filled:reached]
                if uses_time:  # Rounding may put a row just outside a tiny step.
                    elapsed = (elapsed - origin).clip(solver.t_old, solver.t)
                points[filled:reached] = solver.dense_output()(elapsed).T
                filled = reached
    return abundances(points)


def _free_steps(slope: Slope, first: Array, times: Array, tolerance: float) -> Iterator[Step]:
    """Steps as long as the tolerance allows."""
    from scipy.integrate import LSODA

    solver = LSODA(slope, times[0], first, times[-1], rtol=TOLERANCE, atol=tolerance)
    while True:
        solver.step()
        yield solver.t, solver, 0.0


def _short_steps(slope: Slope, first: Array, times: Array, tolerance: float) -> Iterator[Step]:
    """Steps that cannot pass over a pulse as long as the gap between two rows.

    Where a rate sets in abruptly, as when animals arrive in an empty world, no step meets the
    tolerance and the solver stalls. The span is then halved until it can be solved, or is too
    short to matter and is skipped. Each solver counts time from its own start, where floats are
    fine enough for its first steps. After a skip, or as a species first appears, the rates are held
    at those of an instant later: one that rises from zero is at first a staircase of floats.
    """
    from scipy.integrate import LSODA

    def slope_between(origin: float, low: float, high: float, elapsed: float, at: Array) -> Array:
        return slope(min(max(origin + elapsed, low), high), at)

    point, origin, held = first, times[0], times[0]
    for end, gap in _stretches(times):
        stops = [end]
        while stops:
            if slope(origin, point)[point == 0].any():
                held = _look_ahead(slope, point, origin, origin, gap)
            stop = stops[-1]
            solver = LSODA(
                partial(slope_between, origin, held, np.nextafter(stop, origin)), 0.0, point,
                stop - origin, rtol=TOLERANCE, atol=tolerance, max_step=gap / 2,
            )  # fmt: skip
            while solver.status == "running":
                before = solver.t
                solver.step()
                if solver.t == before:
                    break
                yield (stop if solver.status == "finished" else origin + solver.t), solver, origin
            origin, point = origin + solver.t, solver.y
            if solver.status == "finished":
                origin = stops.pop()
                continue
            ahead = _look_ahead(slope, point, origin, held, gap)
            least = 2 * np.spacing(max(abs(origin), gap))
            if stop - origin > 4 * least:
                # The least span comes first, since a stall is often at the jump itself.
                stops += [origin + min(stop - origin, gap) / 2, origin + least]
            else:
                origin, held, stops = min(stop, np.nextafter(end, -np.inf)), ahead, [end]


def _look_ahead(slope: Slope, point: Array, time: float, held: float, gap: float) -> float:
    """The time an instant later, or RunError if a rate grows without bound on the way."""
    instant = min(INSTANT * max(abs(time), gap), MAX_INSTANT * gap)
    ahead = max(held, time) + instant
    now, soon = (np.abs(slope(each, point)) * instant for each in (time, ahead))
    is_pole = ((point > 0) & (now > 10 * (point + soon))).any()
    if is_pole or ahead - time > MAX_STALLS * instant:
        raise _unsolvable(time)
    return ahead


def _stretches(times: Array) -> Iterator[tuple[float, float]]:
    """The end and the least gap of each series of rows whose gaps are within a factor of two."""
    gaps = np.diff(times)
    octaves = np.log2(gaps / gaps[:1]).round()
    edges = np.flatnonzero(np.diff(octaves, prepend=np.nan, append=np.nan))
    for start, end in pairwise(edges):
        yield times[end], gaps[start:end].min()


def _unsolvable(time: float) -> RunError:
    return RunError(f"the run blows up: the equations cannot be solved past time {time:.6g}")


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
    return _from_guesses(lambda point: derivative(point @ embed)[rows] / point, len(embed))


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


def _from_guesses(per_capita: Derivative, species: int) -> list[Array]:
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
