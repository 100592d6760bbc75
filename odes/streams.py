"""A run in the stream format: its table, and the count columns that name a model's events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from odes.checks import Array

EVENTS = ("births", "immigrants", "deaths")

EATEN_BY = ".eaten_by."

# A stream's count column, such as "prey.births", or several that one event adds to at once.
Event = str | Sequence[str]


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
