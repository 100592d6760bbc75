"""What each of a model's events does, read from its name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from odes.checks import Array
from odes.frames import EVENTS

EATEN_BY = ".eaten_by."

# A stream's count column, such as "prey.births", or several that one event adds to at once.
Event = str | Sequence[str]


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
