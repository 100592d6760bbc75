"""Tables with a row for each species at each time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from inference import shell
from inference.columns import REPLICATE, TIME
from inference.reading import vocabulary
from inference.reading.cells import (
    Column,
    combine,
    filled,
    fold,
    is_numberlike,
    is_text,
    label,
    listing,
    narrowed,
)
from inference.reading.clock import Clock
from inference.reading.samples import Samples
from inference.reading.table import (
    MAX_CELLS,
    MAX_COLUMNS,
    STACKED_VALUES,
    Question,
    Table,
    check_limit,
    is_row_index,
    is_unnamed,
)
from inference.reading.vocabulary import (
    is_called,
    is_effort,
    is_load,
    is_species_heading,
    is_time,
    words,
)
from inference.reading_options import Options
from inference.stream import Rows

_RUNS = vocabulary.RUN | vocabulary.GROUP
_SERIES = frozenset({"series", "group", "population"})  # Either species or runs.
_KEYS = _RUNS | vocabulary.IDENTIFIER | vocabulary.REMARK


@dataclass(frozen=True)
class LongForm:
    """The column that names the species, and the column of their abundances."""

    names: str
    values: str


@dataclass(frozen=True)
class _Widened(Table):
    """A wide table that traces each cell to its row in the long one."""

    trace: Callable[[int, str], str | None] = field(kw_only=True)

    def place(self, row: int | np.integer, name: str | None = None) -> str:
        return self.trace(int(row), name or "") or super().place(row, name)


def find_long_form(table: Table, clock: Clock, options: Options) -> LongForm | None:
    """The two columns of a long table; None if the table is wide."""
    used = [*clock.columns, *table.find(options.replicate, "--replicate")]
    free = [name for name in table.columns if name not in used]
    names = table.find([options.names], "--names")[0] if options.names else None
    if names is None and options.values is None and _names_number_columns(table, options):
        return None
    names = names or _guess_names(table, clock, free, options)
    if names is None:
        _ask_about_series(table, clock, free, options)
        if options.values:
            raise ValueError(f"{table.name}: --values needs --names, the column of species' names")
        return None
    if options.values:
        return LongForm(names, table.find([options.values], "--values")[0])
    numeric = _measurements(table, [name for name in free if name != names], options)
    if len(numeric) > 1:
        numeric = [name for name in numeric if _could_count(table[name], table[names])] or numeric
    called = [name for name in numeric if is_called(name, vocabulary.ABUNDANCE, frozenset())]
    called = called or [name for name in numeric if not (is_effort(name) or is_load(name))]
    if len(called or numeric) != 1:
        raise Question(
            f"{table.name}: {names!r} names the species, but which of {listing(numeric or free)} "
            "holds their abundance? Say with --values, or name species' columns with --species",
            [(f"{name!r} is the abundance", {"values": name}) for name in numeric[:8]],
        )
    return LongForm(names, (called or numeric)[0])


def species_codes(table: Table, form: LongForm) -> tuple[Rows, list[str]]:
    """Each row's species as an index into the names."""
    table.roles.update({form.names: "names", form.values: "values"})
    codes, names = table.labels(form.names)
    if (nameless := (codes < 0) & filled(table[form.values])).any() or codes.max() < 0:
        raise ValueError(f"{table.place(nameless.argmax(), form.names)}: the species is missing")
    check_limit(table.name, len(names), MAX_COLUMNS, f"names in {form.names!r}")
    rows = np.bincount(codes[codes >= 0])
    if rows.min() == 1 and rows.max() > 4:
        table.note("lone-species", f"only one row has {listing(names[rows == 1], 3)} (misspelt?)")
    # A row with neither name nor value still gives a time, and perhaps covariates.
    labels = [label(name) for name in names] + ([""] if codes.min() < 0 else [])
    return codes % len(labels), labels


def widen(samples: Samples, form: LongForm, names: Sequence[str]) -> Samples:
    """A row for each run and time, and a column for each name. Repeats are already settled.

    Each other column gives the mean of its numbers at that time, or the text that they share.
    """
    table, codes = samples.table, np.asarray(samples.species)
    keys = pd.DataFrame({REPLICATE: samples.runs.codes, TIME: samples.clock.values})
    rows = keys.groupby([REPLICATE, TIME]).ngroup().to_numpy()
    wide = samples.take(np.unique(rows, return_index=True)[1])
    check_limit(table.name, len(wide.table) * len(names), MAX_CELLS, "cells when made wide")
    values = table[form.values]
    grid = np.full(
        (len(names), len(wide.table)), np.nan, object if values.dtype == object else float
    )
    grid[codes, rows] = values
    columns = {name: narrowed(cells) for name, cells in zip(names, grid, strict=True) if name}
    used = [*samples.clock.columns, form.names, form.values, *names]
    for name, cells in table.without(used).columns.items():
        columns[name] = _summary(cells, rows)

    def trace(row: int, name: str) -> str | None:
        own = np.flatnonzero((rows == row) & (np.array(names)[codes] == name))
        column = name if form.values == STACKED_VALUES else form.values
        return table.place(own[0], column) if len(own) else None

    widened = replace(_Widened(**vars(wide.table), trace=trace), columns=columns)
    return replace(wide, table=widened, species=None)


def _summary(cells: Column, rows: Rows) -> Column:
    grouped = pd.Series(cells, dtype=cells.dtype).groupby(rows)
    if cells.dtype == object:
        return np.asarray(grouped.first().where(grouped.nunique() < 2).to_numpy(na_value=np.nan))
    # The mean of equal numbers may differ from them in its last digit.
    return np.where(grouped.min() == grouped.max(), grouped.min(), grouped.mean())


def asks_for_column(options: Options, column: str) -> bool:
    """Whether ``--species`` names this column, which people try for a long table."""
    asked = [options.species] if isinstance(options.species, str) else options.species or []
    return [fold(name) for name in asked] == [fold(column)]


def _names_number_columns(table: Table, options: Options) -> bool:
    try:
        columns = table.find(options.species, "--species")
    except ValueError:
        return False
    return bool(columns) and not any(
        (is_species_heading(name) and len(columns) == 1) or is_text(table[name][:100]).all()
        for name in columns
    )


def _guess_names(table: Table, clock: Clock, free: list[str], options: Options) -> str | None:
    free = [name for name in free if fold(name) not in _given(table, options)]
    listed = table.lines[:1000] > 0  # A sample without counts has no label.
    text = [
        name
        for name in free
        if _is_labels(table[name][:1000][listed]) and not is_called(name, _RUNS)
    ]
    headed = [name for name in free if is_species_heading(name)]
    if len(headed) > 1 or any(char.isdigit() for name in headed for char in name):
        headed = [name for name in headed if name in text]  # Not the columns sp1, sp2...
    if not (text or headed):
        return None
    if asked := [name for name in text if asks_for_column(options, name)]:
        return asked[0]
    if pd.Series(clock.values).is_unique and not set(headed) & set(text):
        return None
    numeric = _measurements(table, [name for name in free if name not in headed], options)
    levels = {name: pd.Series(table[name]).nunique() for name in (*headed, *text)}
    several = [name for name in headed if 1 < levels[name] <= len(table) / 2]
    if several:
        return max(several, key=lambda name: (name in text, levels[name]))
    if len(numeric) != 1 or not (
        words(numeric[0]) & vocabulary.ABUNDANCE or is_unnamed(numeric[0])
    ):
        return None
    others = [name for name in text if levels[name] > 1 and not is_called(name, _KEYS)]
    found = others or [name for name in headed if name in text]
    return found[0] if len(found) == 1 else None


def _ask_about_series(table: Table, clock: Clock, free: list[str], options: Options) -> None:
    """Stop if labels that may be species or places divide numbers that are not named for one."""
    keys = [name for name in free if is_called(name, _SERIES) and _is_labels(table[name][:1000])]
    if len(keys) != 1 or pd.Series(table[keys[0]]).nunique() < 2:
        return
    numeric = _measurements(table, free, options)
    own = [name for name in numeric if _could_count(table[name], clock.values)]
    if len(own) == 1 and is_called(own[0], vocabulary.ABUNDANCE | {"y"}):
        key = keys[0]
        replicate = ",".join([*table.find(options.replicate, "--replicate"), key])
        raise Question(
            f"{table.name}: are {listing(pd.unique(table[key]), 4)} in {key!r} species? If so, "
            f"give --names {shell.quote(key)}. If they are separate runs of one species, give "
            f"--replicate {shell.quote(replicate)}",
            [
                (f"{key!r} names the species", {"names": key, "values": own[0]}),
                (f"Each {key!r} is a separate run", {"replicate": replicate}),
            ],
        )


def _is_labels(cells: Column) -> bool:
    return bool(len(cells) and is_text(cells).mean() > 0.9)


def _given(table: Table, options: Options) -> set[str]:
    """The columns that the options give another role."""
    covariates = options.covariates
    asked = covariates.split(",") if isinstance(covariates, str) else covariates
    return {*map(fold, [*asked, options.effort, options.total, *table.metadata])}


def _measurements(table: Table, free: list[str], options: Options) -> list[str]:
    """The columns that vary, and hold numbers rather than keys."""
    taken = _given(table, options)
    return [
        name
        for name in free
        if not (fold(name) in taken or is_time(name) or is_row_index(table, name))
        and (is_called(name, vocabulary.ABUNDANCE) or not is_called(name, _KEYS))
        and (_varying_numbers(table[name][:1000]) or _varying_numbers(table[name]))
    ]


def _could_count(cells: Column, names: Column) -> bool:
    """Whether a column holds true numbers that, unlike a code or a mass, vary within a species."""
    varies = combine([names, cells]).max() > combine([names]).max()
    return bool(varies and (filled(cells) & ~is_text(cells)).any())


def _varying_numbers(cells: Column) -> bool:
    distinct = pd.unique(cells[filled(cells)])
    return len(distinct) > 1 and any(map(is_numberlike, distinct[:100]))
