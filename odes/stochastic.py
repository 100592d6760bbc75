"""Runs with noise, and Poisson processes. Numba is loaded by the first run that needs it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from odes.runs import (
    MAX_INDIVIDUALS,
    Array,
    EventTable,
    RunError,
    Start,
    bad_rate,
    below_zero,
    blow_up,
    ceiling,
    check_count,
    check_number,
    check_size,
    generator,
    replicated_frame,
    sample_times,
    starting_state,
)

MAX_STEPS = 1_000_000_000  # of all replicates together
MAX_EVENTS = 100_000_000
MAX_CANDIDATES = 20_000_000  # of a Poisson process, expected in one replicate

Rate = float | Callable[[Any], Any]


class CompiledModel(NamedTuple):
    """What a compiled loop needs of a model."""

    species: tuple[str, ...]
    events: EventTable
    rates: Any
    parameters: Array
    uses_time: bool = False


class RateModel(Protocol):
    """A `Model` or a `GLV`."""

    @property
    def species(self) -> tuple[str, ...]: ...

    def _compile(self) -> CompiledModel: ...


def euler(
    model: RateModel,
    start: Start,
    times: ArrayLike,
    *,
    noise: float = 0.0,
    step: float = 1e-4,
    extinct_at: float = 0.0,
    replicates: int = 1,
    seed: int | None = None,
) -> pd.DataFrame:
    """McWilliams's scheme: each Euler step gains a normal term of deviation ``σ x Δt``.

    The effect of ``noise`` therefore depends on ``step``: it equals `euler_maruyama`'s at
    ``noise × √step``. Steps are shortened to land on ``times`` without changing that effect.

    Args:
        model: A `Model` or a `GLV`.
        start: The abundances at ``times[0]``, in order or by name.
        times: The time of each row.
        noise: ``σ``.
        step: ``Δt``.
        extinct_at: When a species falls to this, the next row is ``start`` again and begins a new
            ``replicate``, so that no fit spans the jump.
        replicates: The number of independent runs.
        seed: By default one is drawn. Either way it is in the result's ``attrs["seed"]``.

    Raises:
        RunError: If a rate is negative or the run blows up. It is a ValueError.
    """
    check_number("noise", noise)
    check_number("step", step, positive=True)
    check_number("extinct_at", extinct_at)
    return _step(model, start, times, noise * math.sqrt(step), step, extinct_at, replicates, seed)


def euler_maruyama(
    model: RateModel,
    start: Start,
    times: ArrayLike,
    *,
    noise: float = 0.0,
    step: float = 1e-3,
    replicates: int = 1,
    seed: int | None = None,
) -> pd.DataFrame:
    """Solve ``dx = f(x) dt + σ x dW`` in Itô's sense, each species with its own ``W``.

    A step that would end below zero ends at zero, and nothing restarts. The arguments are those
    of `euler`.
    """
    check_number("noise", noise)
    check_number("step", step, positive=True)
    return _step(model, start, times, noise, step, -math.inf, replicates, seed)


def gillespie(
    model: RateModel,
    start: Start,
    times: ArrayLike,
    *,
    size: float = 1.0,
    max_events: int = MAX_EVENTS,
    replicates: int = 1,
    seed: int | None = None,
) -> pd.DataFrame:
    """Simulate every birth, death and kill exactly, and count them between ``times``.

    Args:
        model: A `Model` or a `GLV`.
        start: The model's abundances at ``times[0]``, in order or by name.
        times: The time of each row.
        size: Individuals to one unit of the model's abundance. The run starts from
            ``start × size``, rounded, and the stream is in individuals.
        max_events: The limit for each replicate.
        replicates: The number of independent runs. Nothing restarts after an extinction.
        seed: By default one is drawn. Either way it is in the result's ``attrs["seed"]``.

    Raises:
        RunError: If a rate is negative or a run passes ``max_events``. It is a ValueError.
    """
    check_number("size", size, positive=True)
    check_count("max_events", max_events)
    check_count("replicates", replicates)
    rows, first = sample_times(times), _individuals(model, start, size)
    rng, seed = generator(seed)

    from odes.compiled import gillespie_loop

    compiled = model._compile()
    if compiled.uses_time:
        raise ValueError(
            "in gillespie, rates cannot depend on time; use integrate or euler_maruyama"
        )
    events = compiled.events
    check_size(replicates * len(rows), 2 + len(first) + len(events.tallies))
    abundances = np.tile(first, (replicates, len(rows), 1))
    fired = np.zeros((replicates, len(rows), len(events.names)), dtype=np.int64)
    for run in range(replicates):
        state, rates = first / size, np.empty(len(events.names))
        ending = gillespie_loop(
            compiled.rates, compiled.parameters, events.changes, rows, rng, state, rates,
            abundances[run], fired[run], float(size), min(int(max_events), 2**62),
        )  # fmt: skip
        _check_ending(ending, compiled, state, rates, max_events)
    counts = {
        name: fired[..., tally > 0] @ tally[tally > 0] for name, tally in events.tallies.items()
    }
    return replicated_frame(model.species, rows, abundances.astype(np.int64), seed, counts=counts)


def _individuals(model: RateModel, start: Start, size: float) -> Array:
    scaled = starting_state(model.species, start) * size
    for name, value in zip(model.species, scaled, strict=True):
        if 0 < value <= 0.5:
            raise ValueError(
                f"{name!r} starts at {value:g} individuals, which rounds to none; "
                "set size to the number of individuals in one unit of abundance"
            )
        if value > MAX_INDIVIDUALS:
            raise ValueError(f"{name!r} starts at {value:g}; the limit is {MAX_INDIVIDUALS:g}")
    return scaled.round()


def _step(
    model: RateModel,
    start: Start,
    times: ArrayLike,
    noise: float,
    step: float,
    extinct_at: float,
    replicates: int,
    seed: int | None,
) -> pd.DataFrame:
    check_count("replicates", replicates)
    rows, first = sample_times(times), starting_state(model.species, start)
    check_size(replicates * len(rows), 2 + len(first))
    # The allowance keeps rounding error from adding a step to a gap that holds a whole number.
    needed = np.ceil(np.diff(rows) / step * (1 - 1e-9))
    if replicates * needed.sum() > MAX_STEPS:
        raise ValueError(
            f"the run needs {replicates * needed.sum():.3g} steps of {step:g}; "
            f"the limit is {MAX_STEPS:,}"
        )
    rng, seed = generator(seed)

    from odes.compiled import euler_loop

    compiled, steps, limit = model._compile(), needed.astype(np.int64), ceiling(first)
    abundances = np.tile(first, (replicates, len(rows), 1))
    parameters = np.append(compiled.parameters, rows[0])
    restarted = np.zeros((replicates, len(rows)), dtype=bool)
    for run in range(replicates):
        state, rates = first.copy(), np.empty(len(compiled.events.names))
        ending = euler_loop(
            compiled.rates, parameters, compiled.events.changes, rows, rng, state, rates,
            abundances[run], restarted[run], steps, float(noise), float(extinct_at), limit,
        )  # fmt: skip
        _check_ending(ending, compiled, state, rates, limit)
    return replicated_frame(model.species, rows, abundances, seed, restarted=restarted)


def _check_ending(
    ending: tuple[int, float], model: CompiledModel, state: Array, rates: Array, limit: float
) -> None:
    from odes.compiled import BAD_RATE, BELOW_ZERO, BLOWN_UP, TOO_MANY_EVENTS

    outcome, time = ending
    if outcome == BAD_RATE:
        raise bad_rate(model.events.names, rates, model.species, state, time)
    if outcome == BELOW_ZERO:
        raise below_zero(model.species[state.argmin()], time)
    if outcome == BLOWN_UP:
        raise blow_up(model.species[state.argmax()], limit, time)
    if outcome == TOO_MANY_EVENTS:
        raise RunError(
            f"the run passes the limit of {limit:,} events at time {time:.6g}, with "
            f"{model.species[state.argmax()]!r} at {state.max():.6g}; "
            "unless it is blowing up, raise max_events"
        )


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
