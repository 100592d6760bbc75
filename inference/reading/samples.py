"""Which rows of a table make one run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import REPLICATE
from inference.reading import vocabulary
from inference.reading.cells import (
    Column,
    combine,
    fold,
    is_text,
    label,
    listing,
)
from inference.reading.clock import Clock
from inference.reading.table import Table
from inference.reading.vocabulary import is_called, is_effort, words
from inference.reading_options import Options
from inference.stream import Rows


@dataclass(frozen=True)
class ReplicateKeys:
    """The columns that key the replicates, each row's replicate, and the replicates' labels."""

    columns: Sequence[str]
    codes: Rows
    labels: Column | None


def find_runs(
    table: Table, options: Options, free: Sequence[str], slot: list[Column]
) -> ReplicateKeys:
    """Each file is a replicate, and so is each combination of the key columns.

    Args:
        table: The samples.
        options: The key columns, if the user named them.
        free: The columns that have no role yet.
        slot: What must not repeat within a replicate: the time, and in long form the species.
    """
    names = table.find(options.replicate, "--replicate")
    if options.replicate is None:
        names = _guess_keys(table, free, slot)
    keys = [table.labels(name) for name in names]
    for name, (codes, _) in zip(names, keys, strict=True):
        table.require(name)
        if codes.min() < 0:
            raise ValueError(
                f"{table.place(codes.argmin(), name)}: the replicate is missing. Fill it in on "
                "every row, or name other columns with --replicate"
            )
    if len(table.origins) > 1:
        files = [origin.name for origin in table.origins]
        keys.insert(0, (table.sources, _distinct(files)))
    if not keys:
        return ReplicateKeys((), np.zeros(len(table), dtype=np.intp), None)
    codes, labels = keys[0]
    if len(keys) > 1:
        codes = combine([own for own, _ in keys])
        first = np.unique(codes, return_index=True)[1]
        parts = zip(*(map(label, levels[own[first]]) for own, levels in keys), strict=True)
        labels = _distinct([" / ".join(part) for part in parts])
    rows = np.bincount(codes)
    if (rows == 1).any() and rows.max() > 4:
        lone = listing(labels[np.flatnonzero(rows == 1)], 3)
        table.note("lone-replicate", f"only one row has the replicate {lone} (misspelt?)")
    return ReplicateKeys(names, codes, labels)


def separating_keys(table: Table, free: Sequence[str], slot: list[Column]) -> list[str]:
    """One or two columns that would leave no time repeated, yet series to analyse; or none."""
    candidates = [name for name in free if _could_be_key(table[name]) and not is_effort(name)]
    candidates.sort(key=lambda name: not words(name) & (vocabulary.RUN | vocabulary.GROUP))
    for size in (1, 2):
        for names in combinations(candidates[:8], size):
            keys = [table[name] for name in names]
            if _is_unique([*slot, *keys]) and are_series(combine([*slot[1:], *keys])):
                return list(names)
    return []


def are_series(codes: Rows) -> bool:
    """Whether most rows share their code with another, so that there are changes to analyse."""
    return bool((np.bincount(codes)[codes] > 1).mean() > 0.5)


def _guess_keys(table: Table, free: Sequence[str], slot: list[Column]) -> list[str]:
    """Only columns that are called replicates: whether to pool treatments is for the user."""
    named = [
        name
        for name in free
        if name == REPLICATE
        or (
            is_called(name, vocabulary.RUN, vocabulary.IDENTIFIER | {"name"})
            and not any(other.startswith(f"{name}.") for other in free)
            and (fold(name) == REPLICATE or _could_be_key(table[name]))
        )
    ]
    if named == [REPLICATE] == free[:1]:
        return named
    slot = [*slot, table.sources]
    identifiers = [
        name
        for name in free
        if is_called(name, vocabulary.SUBJECT)
        and _could_be_key(table[name])
        # That of a sample, unlike that of a subject, has only one time.
        and combine([table[name]]).max() < combine([table[name], slot[0]]).max()
    ]
    if identifiers and not _is_unique([*slot, *(table[name] for name in named)]):
        return next(([name] for name in identifiers if _is_unique([*slot, table[name]])), named)
    return named


def _could_be_key(cells: Column) -> bool:
    """Whether a column holds a few labels: as text, in blocks, or taking turns at each time."""
    cells = cells[:100_000]
    codes = pd.factorize(cells)[0]
    if codes.min() < 0 or codes.max() + 1 > len(cells) / 2:
        return False
    if is_text(cells[:100]).any():
        return True
    in_blocks = np.count_nonzero(np.diff(codes)) < len(cells) / 2
    return bool(in_blocks or np.bincount(codes).min() > 2)


def _is_unique(keys: Sequence[Column]) -> bool:
    return bool(combine(keys).max() + 1 == len(keys[0]))


def _distinct(labels: Sequence[str]) -> Column:
    """The labels, or numbers if two are the same."""
    distinct = len(set(labels)) == len(labels)
    return np.array(labels, dtype=object) if distinct else np.arange(1, len(labels) + 1)


@dataclass(frozen=True)
class Samples:
    """A table with each row's time, replicate and, in long form, species."""

    table: Table
    clock: Clock
    runs: ReplicateKeys
    species: Rows | None

    @property
    def series(self) -> Rows:
        """Numbers the sets of rows within which a time may occur only once."""
        if self.species is None:
            return self.runs.codes
        return np.asarray(self.runs.codes * (self.species.max() + 1) + self.species)

    def take(self, rows: Rows | NDArray[np.bool_]) -> "Samples":
        """The rows that an index or a mask selects."""
        return Samples(
            self.table.take(rows),
            replace(self.clock, values=self.clock.values[rows]),
            replace(self.runs, codes=self.runs.codes[rows]),
            None if self.species is None else self.species[rows],
        )
