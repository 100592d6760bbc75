"""What the runs of all solvers share: the checks of their input, their limits and their stream."""

import math
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Start = Mapping[str, float] | ArrayLike

MAX_CELLS = 50_000_000
MAX_GROWTH = 1e12
MAX_INDIVIDUALS = 1e15  # Floats count exactly up to 9e15.

EVENTS = ("births", "immigrants", "deaths")
EATEN_BY = ".eaten_by."

# A stream's count column, such as "prey.births", or several that one event adds to at once.
Event = str | Sequence[str]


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


def stream_frame(
    species: Sequence[str],
    times: NDArray,
    abundances: NDArray,
    *,
    replicate: NDArray | None = None,
    counts: Mapping[str, NDArray] | None = None,
) -> pd.DataFrame:
    """One row for each time; ``abundances`` has shape ``(times, species)``."""
    columns = {"time": times}
    if replicate is not None:
        columns["replicate"] = replicate
    for name, values in (*zip(species, abundances.T, strict=True), *(counts or {}).items()):
        if name in columns or name == "replicate":
            raise ValueError(f"a species cannot be named {name!r}: a stream uses that column")
        columns[name] = values
    return pd.DataFrame(columns)


def replicated_frame(
    species: Sequence[str],
    times: NDArray,
    abundances: NDArray,
    seed: int,
    *,
    counts: Mapping[str, NDArray] | None = None,
    restarted: NDArray | None = None,
) -> pd.DataFrame:
    """Seeded runs, end to end. Each run and each restart begins a new replicate.

    ``abundances`` has shape ``(runs, times, species)``; counts and restarts ``(runs, times)``.
    """
    begins = np.zeros(abundances.shape[:2], dtype=bool) if restarted is None else restarted.copy()
    begins[1:, 0] = True
    frame = stream_frame(
        species,
        np.tile(times, len(abundances)),
        abundances.reshape(-1, len(species)),
        replicate=begins.cumsum(),
        counts={name: values.ravel() for name, values in (counts or {}).items()},
    )
    frame.attrs["seed"] = seed
    return frame


@dataclass(frozen=True, eq=False)
class EventTable:
    """The effects of a model's events.

    Attributes:
        names: What to call each event in a message.
        changes: Individuals gained, shape ``(events, species)``.
        tallies: For each count column of the stream, what each event adds to it.
    """

    names: tuple[str, ...]
    changes: Array
    tallies: dict[str, NDArray[np.int64]]


def tabulate(species: Sequence[str], events: Sequence[Event]) -> EventTable:
    """Work out the effects of ``events``, refusing any that names no count of these species."""
    if isinstance(events, str) or not events:
        raise ValueError(f"events must list one name for each rate, not {events!r}")
    effects = [(event,) if isinstance(event, str) else tuple(event) for event in events]
    tallies = {
        f"{name}.{kind}": np.zeros(len(events), dtype=np.int64)
        for name in species
        for kind in EVENTS
    }
    for index, columns in enumerate(effects):
        for column in columns:
            prey, _, consumer = column.partition(EATEN_BY)
            if prey in species and consumer in species:
                tallies.setdefault(column, np.zeros(len(events), dtype=np.int64))
                tallies[f"{prey}.deaths"][index] += 1
            if column not in tallies:
                raise ValueError(
                    f"unknown event {column!r}: write SPECIES.births, SPECIES.immigrants, "
                    f"SPECIES.deaths or PREY.eaten_by.CONSUMER, with species from {list(species)}"
                )
            tallies[column][index] += 1
    changes = [
        tallies[f"{name}.births"] + tallies[f"{name}.immigrants"] - tallies[f"{name}.deaths"]
        for name in species
    ]
    names = tuple(" and ".join(columns) for columns in effects)
    return EventTable(names, np.column_stack(changes).astype(float), tallies)


def mentioned(events: Sequence[Event]) -> set[str]:
    """Every word in the events' names, and so every species that takes part in one."""
    columns = ((event,) if isinstance(event, str) else event for event in events or ())
    return {word for names in columns for name in names for word in name.split(".")}
