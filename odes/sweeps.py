"""How runs and equilibria change with a parameter or a starting value."""

from collections.abc import Callable, Iterable
from itertools import count, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from odes.glv import GLV
from odes.model import Model
from odes.runs import Array, RunError, Start, starting_state

BISECTIONS = 30


def sweep(
    model: Model | GLV,
    start: Start,
    times: ArrayLike,
    *,
    over: str,
    values: Iterable[float],
    solver: Callable[..., pd.DataFrame] | None = None,
    **options: Any,
) -> dict[float, pd.DataFrame]:
    """Run a model once for each value of a parameter or of a species' start.

    Args:
        model: What to run.
        start: The abundances at ``times[0]``, in order or by name.
        times: The time of each row.
        over: The name of a parameter, or of the species whose start is to vary.
        values: The values to give it.
        solver: `euler`, `euler_maruyama` or `gillespie`; by default the run is deterministic.
        **options: For the solver. Every value is run with the same ``seed``.

    Returns:
        A stream for each value.
    """
    names = [*model.species, *(model.parameters if isinstance(model, Model) else ())]
    if over not in names:
        raise ValueError(f"cannot sweep over {over!r}; choose from {', '.join(names)}")
    first = dict(zip(model.species, starting_state(model.species, start), strict=True))
    run: Callable[..., pd.DataFrame] = solver or type(model).integrate
    streams = {}
    for value in map(float, values):
        try:
            if isinstance(model, Model) and over in model.parameters:
                varied = model.with_parameters(**{over: value})
                streams[value] = run(varied, first, times, **options)
            else:
                streams[value] = run(model, first | {over: value}, times, **options)
        except RunError as error:
            raise RunError(f"with {over} = {value:g}, {error}") from error
    return streams


def branches(model: Model, *, over: str, values: Iterable[float]) -> pd.DataFrame:
    """The equilibria at each value of the parameter ``over``, a row each.

    The columns are the parameter, ``branch``, the species and ``stable``. An equilibrium continues
    the branch of the nearest one at the previous value, so a fold is where two branches end.
    """
    rows, fresh = [], count()
    previous: dict[int, Array] = {}
    for value in map(float, values):
        found = model.with_parameters(**{over: value}).equilibria()
        continued = _match(previous, [point.abundances for point in found])
        previous = {}
        for index, point in enumerate(found):
            branch = continued[index] if index in continued else next(fresh)
            previous[branch] = point.abundances
            rows.append([value, branch, *point.abundances, point.stable])
    return pd.DataFrame(rows, columns=[over, "branch", *model.species, "stable"])


def bifurcations(model: Model, *, over: str, values: Iterable[float]) -> list[float]:
    """Where equilibria appear, vanish or change stability as the parameter ``over`` varies.

    Each is bracketed by neighbours in ``values`` and refined by bisection. Changes that undo each
    other between two neighbours are missed.
    """

    def portrait(value: float) -> list[bool]:
        return sorted(point.stable for point in model.with_parameters(**{over: value}).equilibria())

    found: list[float] = []
    scanned = [(value, portrait(value)) for value in sorted(map(float, values))]
    for (low, below), (high, above) in pairwise(scanned):
        if below != above:
            for _ in range(BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if portrait(middle) == below else (low, middle)
            # A value that falls exactly on a bifurcation brackets it from both sides.
            if not found or not np.isclose(high, found[-1], rtol=1e-6, atol=0):
                found.append(high)
    return found


def _match(previous: dict[int, Array], states: list[Array]) -> dict[int, int]:
    """The branch that each state continues, by its place in ``states``."""
    from scipy.optimize import linear_sum_assignment

    if not previous or not states:
        return {}
    distances = np.linalg.norm(np.array(states)[:, None] - np.array([*previous.values()]), axis=2)
    places, nearest = linear_sum_assignment(distances)
    return {int(place): [*previous][old] for place, old in zip(places, nearest, strict=True)}
