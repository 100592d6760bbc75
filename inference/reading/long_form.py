"""Tables with a row for each species at each time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME, abundance_columns
from inference.reading import vocabulary
from inference.reading.cells import fold, label, listing
from inference.reading.limits import MAX_CELLS, MAX_COLUMNS, MAX_SPECIES, check_limit
from inference.reading.options import Options
from inference.reading.sifting import note_left_out, sift_names
from inference.reading.species import EVERY, Choice, shown_names
from inference.reading.table import Column, Table, filled, find_names, is_text, is_unnamed
from inference.reading.times import Clock
from inference.reading.vocabulary import is_called, is_species_heading, is_time, words
from inference.stream import Rows

_RUNS = vocabulary.RUN | vocabulary.GROUP
_KEYS = _RUNS | vocabulary.IDENTIFIER | vocabulary.REMARK


@dataclass(frozen=True)
class LongForm:
    """The column that names the species, and the column of their abundances."""

    names: str
    values: str


def find_long_form(table: Table, clock: Clock, options: Options) -> LongForm | None:
    """The two columns of a long table; None if the table is wide."""
    used = [*clock.columns, *table.find(options.replicate, "--replicate")]
    free = [name for name in table.columns if name not in used]
    names = table.find_one(options.names, "--names") if options.names else None
    if names is None and options.values is None and _names_number_columns(table, options):
        return None
    names = names or _guess_names(table, clock, free, options)
    if names is None:
        if options.values:
            raise ValueError(f"{table.name}: --values needs --names, the column of species' names")
        return None
    if options.values:
        return LongForm(names, table.find_one(options.values, "--values"))
    numeric = _measurements(table, [name for name in free if name != names], options)
    called = [name for name in numeric if is_called(name, vocabulary.ABUNDANCE, frozenset())]
    if len(called or numeric) != 1:
        raise ValueError(
            f"{table.name}: {names!r} names the species, but which of {listing(numeric or free)} "
            "holds their abundance? Say with --values, or name species' columns with --species"
        )
    return LongForm(names, (called or numeric)[0])


def species_codes(table: Table, form: LongForm) -> tuple[Rows, list[str]]:
    """Each row's species as an index into the names."""
    codes, names = table.labels(form.names)
    if codes.min() < 0:
        raise ValueError(f"{table.place(codes.argmin(), form.names)}: the species is missing")
    check_limit(table.name, len(names), MAX_COLUMNS, f"names in {form.names!r}")
    rows = np.bincount(codes)
    if rows.min() == 1 and rows.max() > 4:
        table.remarks.append(f"only one row has {listing(names[rows == 1], 3)} (misspelt?)")
    return codes, [label(name) for name in names]


def choose_listed(table: Table, form: LongForm, names: list[str], options: Options) -> Choice:
    """The species among the names. A covariate may be one of the names, or a column."""
    columns = [name for name in table.columns if name not in (form.names, form.values)]
    asker = f"{table.name}: --covariates"
    covariates = find_names(options.covariates, [*names, *columns], asker, "name")
    candidates = [name for name in abundance_columns(names) if name not in covariates]
    if options.species == EVERY:
        species = {name: name for name in candidates}
    elif options.species is None or _is_only(options, form.names):
        species = {name: name for name in sift_names(table, candidates)}
    else:
        found = find_names(options.species, names, f"{table.name}: --species", "species")
        species = shown_names(found, options.species)
        note_left_out(table, {name: "" for name in candidates if name not in found})
    check_limit(table.name, len(species), MAX_SPECIES, "species; choose some with --species")
    return Choice(species, covariates)


def widen(
    table: Table,
    form: LongForm,
    keys: dict[str, Column],
    codes: Rows,
    names: list[str],
    choice: Choice,
) -> pd.DataFrame:
    """A row for each run and time, and a column for each name. Repeats are already settled."""
    rows = pd.DataFrame(keys).groupby([REPLICATE, TIME]).ngroup().to_numpy()
    first = np.unique(rows, return_index=True)[1]
    wanted = [name for name in choice.columns(names) if name in names]
    check_limit(table.name, len(first) * len(wanted), MAX_CELLS, "cells when made wide")
    wide = {key: cells[first] for key, cells in keys.items()}
    measured = Table({form.values: table[form.values]}, table.lines, table.origins)
    for name in wanted:
        own = np.flatnonzero(codes == names.index(name))
        wide[name] = np.full(len(first), np.nan)
        wide[name][rows[own]] = measured.take(own).numbers(
            form.values, signed=name in choice.covariates
        )
    for name in choice.covariates:
        if name not in names:
            wide[name] = pd.Series(table.numbers(name, signed=True)).groupby(rows).mean().to_numpy()
    return pd.DataFrame(wide)


def _is_only(options: Options, column: str) -> bool:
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
    text = [name for name in free if _is_labels(table[name]) and not is_called(name, _RUNS)]
    headed = [name for name in free if is_species_heading(name)]
    if len(headed) > 1 or any(char.isdigit() for name in headed for char in name):
        headed = [name for name in headed if name in text]  # Not the columns sp1, sp2...
    if not (text or headed):
        return None
    if asked := [name for name in text if _is_only(options, name)]:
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


def _is_labels(cells: Column) -> bool:
    return bool(is_text(cells[:1000]).mean() > 0.9)


def _measurements(table: Table, free: list[str], options: Options) -> list[str]:
    """The columns that vary, and hold numbers rather than keys."""
    covariates = options.covariates
    taken = set(map(fold, covariates.split(",") if isinstance(covariates, str) else covariates))
    return [
        name
        for name in free
        if not (fold(name) in taken or is_time(name) or _is_row_index(name, table[name]))
        and (is_called(name, vocabulary.ABUNDANCE) or not is_called(name, _KEYS))
        and (_varying_numbers(table[name][:1000]) or _varying_numbers(table[name]))
    ]


def _varying_numbers(cells: Column) -> bool:
    distinct = pd.unique(cells[filled(cells)])
    return len(distinct) > 1 and any(label(cell)[:1].isdigit() for cell in distinct[:100])


def _is_row_index(name: str, cells: Column) -> bool:
    return is_unnamed(name) and cells.dtype != object and bool((np.diff(cells) == 1).all())
