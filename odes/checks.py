"""What every solver asks of its input, and the limits that end a run."""

import math
import secrets
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Start = Mapping[str, float] | ArrayLike

MAX_CELLS = 50_000_000
MAX_GROWTH = 1e12
MAX_INDIVIDUALS = 1e15  # Floats count exactly up to 9e15.


class RunError(ValueError):
    """A run met a negative rate, blew up or passed a limit."""


def starting_state(species: Sequence[str], start: Start) -> Array:
    """The abundances in the order of ``species``, from a sequence or a mapping by name."""
    if isinstance(start, Mapping):
        if set(start) != set(species):
            raise ValueError(f"start names {list(start)}, but the species are {list(species)}")
        start = [start[name] for name in species]
    state = np.array(start, dtype=float, ndmin=1)
    if state.shape != (len(species),):
        raise ValueError(f"start has shape {state.shape}; give one value for each of {species}")
    for name, value in zip(species, state, strict=True):
        check_number(f"the start of {name!r}", value)
    return state


def sample_times(times: ArrayLike) -> Array:
    """The times of a run's rows. The run starts at the first."""
    if isinstance(times, range):  # It may be far too long to become an array.
        check_size(len(times), 2)
    values = np.array(times, dtype=float)
    if values.ndim != 1 or not len(values):
        raise ValueError("times must list the time of each row, such as range(501)")
    if not np.isfinite(values).all() or (np.diff(values) <= 0).any():
        raise ValueError("times must be finite and increase")
    return values


def ceiling(start: Array) -> float:
    """The abundance past which a run from ``start`` has blown up."""
    return MAX_GROWTH * max(1.0, float(start.max()))


def blow_up(name: str, limit: float, time: float) -> RunError:
    """The error for a species that passes ``limit``."""
    return RunError(f"the run blows up: {name!r} passes {limit:.3g} at time {time:.6g}")


def below_zero(name: str, time: float) -> RunError:
    """The error for a species that loses more than it has."""
    return RunError(
        f"{name!r} falls below zero at time {time:.6g}: the rate of its deaths must vanish "
        "when none are left"
    )


def bad_rate(
    events: Sequence[str], rates: Array, species: Sequence[str], state: Array, time: float
) -> RunError:
    """The error for the first rate that is negative or not finite."""
    index = int(np.argmin(np.isfinite(rates) & (rates >= 0)))
    problem = "negative" if rates[index] < 0 else "not finite"
    place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(species, state, strict=True))
    return RunError(
        f"the rate of {events[index]!r} is {problem} ({rates[index]:.6g}) at time {time:.6g}, "
        f"where {place}; check the parameters, and give gains and losses an event each"
    )


def check_number(name: str, value: float, *, positive: bool = False) -> None:
    """Refuse a value that is not finite, is negative or, if ``positive``, is zero."""
    if not math.isfinite(value) or value < 0 or (positive and value == 0):
        wanted = "above zero" if positive else "of zero or more"
        raise ValueError(f"{name} must be a finite number {wanted}, not {value}")


def check_count(name: str, value: int, least: int = 1) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of {least} or more, not {value!r}")


def check_size(rows: int, columns: int) -> None:
    """Refuse a table too large to hold, before any of it is computed."""
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"the stream would have {rows:,} rows of {columns} columns; the limit is "
            f"{MAX_CELLS:,} values, so record less often or run for less time"
        )


def generator(seed: int | None) -> tuple[np.random.Generator, int]:
    """A generator and its seed, which is drawn if none is given."""
    seed = secrets.randbits(32) if seed is None else seed
    check_count("seed", seed, 0)
    return np.random.default_rng(seed), int(seed)
