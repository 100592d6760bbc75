"""Poisson processes, homogeneous and by thinning."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from odes.checks import (
    Array,
    RunError,
    check_count,
    check_number,
    check_size,
    generator,
    sample_times,
)
from odes.frames import replicated_frame

Rate = float | Callable[[Any], Any]

MAX_CANDIDATES = 20_000_000  # expected in one replicate


def poisson_times(
    rate: Rate, duration: float, *, bound: float | None = None, seed: int | None = None
) -> Array:
    """The time of each event between 0 and ``duration``; see `poisson_process`."""
    check_number("duration", duration)
    return _draw(rate, bound, np.array([0.0, duration]), generator(seed)[0])


def poisson_process(
    rate: Rate,
    times: ArrayLike,
    *,
    bound: float | None = None,
    replicates: int = 1,
    seed: int | None = None,
) -> pd.DataFrame:
    """A stream of one species, ``arrivals``, that starts at zero and gains an immigrant an event.

    Args:
        rate: Events per unit time: a number, or a function of time.
        times: The time of each row.
        bound: For a function, a number that it never exceeds. Candidates are drawn at this rate,
            and each is kept with probability ``rate(t) / bound``.
        replicates: The number of independent runs.
        seed: By default one is drawn. Either way it is in the result's ``attrs["seed"]``.

    Raises:
        RunError: If the function is negative or above ``bound``. It is a ValueError.
    """
    rows = sample_times(times)
    check_count("replicates", replicates)
    check_size(replicates * len(rows), 6)
    rng, seed = generator(seed)
    totals = np.array([_draw(rate, bound, rows, rng).searchsorted(rows) for _ in range(replicates)])
    counts = {
        "arrivals.births": np.zeros_like(totals),
        "arrivals.immigrants": np.diff(totals, prepend=0),
        "arrivals.deaths": np.zeros_like(totals),
    }
    return replicated_frame(["arrivals"], rows, totals[..., None], seed, counts=counts)


def _draw(rate: Rate, bound: float | None, times: Array, rng: np.random.Generator) -> Array:
    if not callable(rate):
        check_number("rate", rate)
        return _homogeneous(rate, times[0], times[-1], rng)
    if bound is None:
        raise ValueError("a rate that varies needs bound, a number that it never exceeds")
    check_number("bound", bound, positive=True)
    _evaluate(rate, bound, times)  # A bound far too low may give no candidate to show it.
    candidates = _homogeneous(bound, times[0], times[-1], rng)
    return candidates[rng.random(len(candidates)) * bound < _evaluate(rate, bound, candidates)]


def _homogeneous(rate: float, start: float, stop: float, rng: np.random.Generator) -> Array:
    expected = rate * (stop - start)
    if expected > MAX_CANDIDATES:
        raise RunError(
            f"the run needs about {expected:.3g} events; the limit is {MAX_CANDIDATES:,}"
        )
    return np.sort(rng.uniform(start, stop, rng.poisson(expected)))


def _evaluate(rate: Callable[[Any], Any], bound: float, times: Array) -> Array:
    try:
        values = np.broadcast_to(rate(times), times.shape)
    except (TypeError, ValueError):  # A function with `if` or `math` takes single times.
        values = np.array([rate(time) for time in times], dtype=float)
    wrong = ~((values >= 0) & (values <= bound))
    if wrong.any():
        raise RunError(
            f"the rate is {values[wrong][0]:.6g} at time {times[wrong][0]:.6g}; "
            f"it must be neither negative nor above the bound, {bound:g}"
        )
    return values
