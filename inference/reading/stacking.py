"""Layouts read by stacking columns into long form: times or samples as headings; many clocks."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inference.reading import vocabulary
from inference.reading.cells import (
    Column,
    combine,
    filled,
    fold,
    is_setting,
    is_text,
    is_value,
    listing,
    narrowed,
    readings,
    rising,
)
from inference.reading.dates import calendar_of
from inference.reading.table import (
    MAX_ROWS,
    STACKED_NAMES,
    STACKED_VALUES,
    Question,
    Table,
    check_limit,
    given_roles,
    heading,
)
from inference.reading.vocabulary import is_age, is_called, is_species_heading, is_time, words
from inference.reading_options import BLANK, EVERY, ROW_NUMBER, Options
from inference.words import counted

# The times in a row are one time if they lie within the first share of a sampling step, and on
# average within the second: a steady lag would bias a fit.
_NEARLY, _STEADILY = 0.4, 0.125

_SAMPLE = "(sample)"


def stack_time_headings(table: Table, options: Options) -> tuple[Table, Options] | None:
    """Stack a table such as ``species,site,1900,1901,1902``; None for any other."""
    times = [name for name in table.columns if _heads_a_time(heading(name))]
    labels = [name for name in table.columns if name not in times]
    text = [name for name in labels if is_text(table[name][:100]).all()] if len(times) > 2 else []
    if not text or options.time or any(map(is_time, labels)):
        return None
    names = options.names or next(filter(is_species_heading, text), text[0])
    moments = narrowed(np.array([_as_time(heading(name), options) for name in times], dtype=object))
    stacked = stack(table, times, "(headings)", moments)
    table.note("species-in-rows", "species are in rows")
    return stacked, replace(options, time=["(headings)"], names=names, values=STACKED_VALUES)


def stack_clocks(table: Table, options: Options) -> tuple[Table, Options] | None:
    """Give one time column to a table that has one for each species; None for any other."""
    clocks = _parallel_clocks(table, options)
    if not clocks:
        return None
    time = " / ".join(dict.fromkeys(map(heading, clocks)))
    table.note("own-times", "each species has its own time column")
    table.assign(clocks, "time")
    others, options = table.without(clocks), replace(options, time=[time])
    if (shared := _shared_time(table, clocks)) is not None:
        return replace(table, columns={time: shared} | others.columns), options
    measured = _measured(others, options)
    times = np.concatenate([table[_own_clock(table, name, clocks)] for name in measured])
    stacked = stack(others, measured, STACKED_NAMES, np.array(measured, dtype=object))
    sampled = filled(times) | filled(stacked[STACKED_VALUES])
    options = replace(options, names=STACKED_NAMES, values=STACKED_VALUES)
    return stacked.with_columns({time: times}).take(sampled), options


def stack(table: Table, names: Sequence[str], key: str, labels: Column) -> Table:
    """Set the named columns end to end, and say under ``key`` which one each row is from."""
    check_limit(table.name, len(table) * len(names), MAX_ROWS, "values to stack")
    stacked = table.without(names).take(np.tile(np.arange(len(table)), len(names)))
    values = np.concatenate([table[name] for name in names])
    table.assign(names, "values")
    return stacked.with_columns({key: np.repeat(labels, len(table)), STACKED_VALUES: values})


def _measured(table: Table, options: Options) -> list[str]:
    """The columns that need a time: those that the user names, or else those that vary."""
    covariates = list(given_roles(options, list(table.columns), table.name))
    if options.species not in (None, EVERY):
        return list(dict.fromkeys(table.find(options.species, "--species") + covariates))
    keys = table.find(options.replicate, "--replicate")
    varying = [
        name
        for name, cells in table.columns.items()
        if not (name in keys or is_called(name, vocabulary.RUN) or is_text(cells).all())
        and (name in covariates or not is_setting(cells, table.sources))
    ]
    return varying or list(table.columns)


def _shared_time(table: Table, clocks: Sequence[str]) -> Column | None:
    """Each row's mean time, if a row's times differ by little beside the usual step."""
    if len(table) < 2 or any(table[clock].dtype == object for clock in clocks):
        return None
    times = np.column_stack([table[clock] for clock in clocks])
    times_known = times[np.isfinite(times).any(axis=1)]
    if len(times_known) < 2 or not np.isfinite(times_known).all():
        return None
    spread = np.ptp(times_known, axis=1)
    if not spread.any():
        return table[clocks[0]]
    step = np.median(abs(np.diff(times_known[:, 0])))
    if not (spread.max() < _NEARLY * step and np.ptp(times_known.mean(axis=0)) < _STEADILY * step):
        return None
    table.note(
        "mean-time", f"a row's times differ by at most {spread.max():.3g}, so it has their mean"
    )
    return np.asarray(times.mean(axis=1).round(12))


def _heads_a_time(name: str) -> bool:
    # R puts an X before a heading that is a number.
    labelled = is_time(name) and re.search(r"\d", name)
    return bool(is_value(name) or labelled or re.fullmatch(r"X\d{4}", name))


def _as_time(name: str, options: Options) -> str | float:
    numbers = readings(name)
    return numbers.get(options.decimal or ".", numbers.get(",", name))


def _parallel_clocks(table: Table, options: Options) -> list[str]:
    """Columns named with the same word for time, such as ``prey_time`` and ``pred_time``."""
    if options.time == ROW_NUMBER or options.names:
        return []
    given = table.find(options.time, "--time")
    if len(given) > 1:
        return [] if calendar_of(table, given, options.date_order) else given
    groups: dict[frozenset[str], list[str]] = {}
    for name, cells in table.columns.items():
        if (kind := words(heading(name)) & vocabulary.TIME) and _could_be_time(cells):
            groups.setdefault(kind, []).append(name)
    for clocks in groups.values():
        if len(clocks) > 1 and set(given) <= set(clocks) and _are_parallel(table, clocks):
            return clocks
    return []


def _could_be_time(cells: Column) -> bool:
    sample = cells[:1000][filled(cells[:1000])]
    if sample.dtype == object:
        return len(sample) > 1 and sum(map(is_value, sample)) > len(sample) / 2
    return max(rising(sample), rising(sample[::-1])) > 0.75


def _are_parallel(table: Table, clocks: Sequence[str]) -> bool:
    others = [name for name in table.columns if name not in clocks]
    if all(any(_stem(clock) & words(name) for name in others) for clock in clocks):
        return True
    positions = [list(table.columns).index(clock) for clock in clocks]
    alike = all(is_time(heading(clock)) for clock in clocks)
    return alike and bool((np.diff(positions) > 1).all())


def _stem(clock: str) -> frozenset[str]:
    return words(heading(clock)) - vocabulary.TIME


def _own_clock(table: Table, name: str, clocks: Sequence[str]) -> str:
    """The time column that shares a word with the species' name, or else stands beside it."""
    namesakes = [clock for clock in clocks if _stem(clock) & words(name)]
    if len(namesakes) == 1:
        return namesakes[0]
    order = list(table.columns)
    if (np.diff(sorted(map(order.index, clocks))) == 1).any():
        raise ValueError(
            f"{table.name}: it is unclear which of the times {listing(clocks)} belongs to "
            f"{name!r}; put each time column just before its species, or give --time one column"
        )
    if order[-1] in clocks:
        order.reverse()  # Each time follows its species.
    before = [clock for clock in order[: order.index(name)] if clock in clocks]
    return before[-1] if before else clocks[0]


def stack_samples(table: Table, options: Options) -> tuple[Table, Options] | None:
    """Stack a table with a row for each species and a column for each sample; None for another."""
    first, samples = next(iter(table.columns)), _numeric(table)
    if (
        options.time not in (None, ROW_NUMBER)
        or options.values
        or len(samples) < 2
        or any(is_time(name) or is_age(name) for name in table.columns)
        or not (is_species_heading(first) and _is_key(table[first]) and is_text(table[first]).all())
        or words(first) == {"name"}
    ):
        return None
    if options.time is None:
        raise Question(
            f"{table.name} has a row for each taxon and a column for each sample "
            f"({listing(samples, 3)}), but no times. Give the table of samples that holds them "
            "with --metadata FILE; and --total COL if the counts are reads and it has a total",
            [("The samples are in order, and evenly spaced in time", {"time": ROW_NUMBER})],
        )
    table.note("species-in-rows", "species are in rows, and each column is one step")
    stacked = stack(table, samples, _SAMPLE, np.arange(len(samples), dtype=float))
    return stacked, replace(options, time=[_SAMPLE], names=first, values=STACKED_VALUES)


def join_metadata(table: Table, metadata: Table, options: Options) -> tuple[Table, Options]:
    """Give each sample its row of the metadata. The samples may be the table's columns or rows."""
    key, name = _shared_key(table, metadata)
    index = pd.Index(_keys(metadata[key]))
    if name is None:
        samples = [each for each in table.columns if _keys([each])[0] in index]
        names = options.names or next(filter(is_species_heading, table.columns), None)
        names = names or next(iter(table.columns))
        unknown = [each for each in _numeric(table) if each not in (*samples, names)]
        table = stack(table.without(unknown), samples, _SAMPLE, np.array(samples, dtype=object))
        name, options = _SAMPLE, replace(options, names=names, values=STACKED_VALUES)
        table.note("species-in-rows", "species are in rows")
        rows = index.get_indexer(_keys(samples)).repeat(len(table) // len(samples))
    else:
        rows = index.get_indexer(_keys(table[name]))
        unknown = list(pd.unique(table[name][rows < 0]))
    table.note("metadata", f"joined {metadata.name} by {key!r}")
    if unknown:
        lost = f"{counted(len(unknown), 'sample')} that it lacks ({listing(unknown, 3)})"
        in_rows = f", in {counted((rows < 0).sum(), 'row')}" if (rows < 0).any() else ""
        table.note("unknown-samples", f"left out {lost}{in_rows}")
    table, rows = table.keep(rows >= 0), rows[rows >= 0]
    if len(unused := np.setdiff1d(np.arange(len(metadata)), rows)):
        remark = f"found no counts for {counted(len(unused), 'sample')} in it"
        if name != _SAMPLE and _lists_sightings(table, name, metadata, options):
            if BLANK in options.zero:
                visits = metadata.with_columns({name: metadata[key]}).take(unused)
                table, rows = _with_empty_visits(table, visits), np.append(rows, unused)
                remark += ", and read them as zeros"
            else:
                remark += " (if nothing was seen in them, give --zero blank)"
        table.note("empty-samples", remark)
    added = metadata.without(table.columns).take(rows).columns
    table = table.without([_SAMPLE])
    described, padded = {*table.metadata, name, *added}, {**metadata.padded, **table.padded}
    return replace(table.with_columns(added), metadata=described, padded=padded), options


def _lists_sightings(table: Table, key: str, metadata: Table, options: Options) -> bool:
    """Whether the table has a row for each species seen, and the metadata says when and where."""
    own = table.without([key, *metadata.columns]).columns
    keys = [name for name in own if is_time(name) or is_called(name, vocabulary.RUN)]
    given = [*np.atleast_1d(options.time or []), *np.atleast_1d(options.replicate or [])]
    if keys or {fold(part) for each in given for part in str(each).split(",")} & {*map(fold, own)}:
        return False
    return bool(options.names) or any(
        is_text(cells[:100]).all()
        and (
            is_species_heading(name)
            or combine([table[key], cells]).max() > combine([table[key]]).max()
        )
        for name, cells in own.items()
    )


def _with_empty_visits(table: Table, visits: Table) -> Table:
    """The table with a row for each of these samples, which names no species."""
    nothing = np.full(len(visits), np.nan)
    columns = {
        name: np.concatenate([cells, visits.columns.get(name, nothing)])
        for name, cells in table.columns.items()
    }
    return replace(table, columns=columns, lines=np.pad(table.lines, (0, len(visits))))


def _shared_key(table: Table, metadata: Table) -> tuple[str, str | None]:
    """The metadata's column of samples' names, and the table's; None where they are headings."""
    keys = {name: set(_keys(cells)) for name, cells in metadata.columns.items() if _is_key(cells)}
    places: dict[str | None, set[str]] = {None: set(_keys(list(table.columns)))}
    places |= {name: set(_keys(pd.unique(cells[:1000]))) for name, cells in table.columns.items()}
    # Counts may equal some of the metadata's numbers by chance, but not most of them.
    matches = {
        (key, name): len(own & labels) / min(len(own), len(labels)) + (key == name)
        for key, own in keys.items()
        for name, labels in places.items()
        if len(own & labels) > max(1, min(len(own), len(labels)) / 2)
        and (
            name is None
            or key == name
            or table[name].dtype == object
            or name == next(iter(table.columns))
        )
    }
    if not matches:
        raise ValueError(
            f"{metadata.name}: no column names the samples of {table.name}, once each. --metadata "
            "needs a row for each sample, named as in the headings or in a column of the counts"
        )
    return max(matches, key=matches.__getitem__)


def _keys(labels: Iterable[Any]) -> list[str]:
    """Samples' names without what R does to a heading: dots for dashes, and X before a digit."""
    return [re.sub(r"^x(?=\d)", "", re.sub(r"[- ]", ".", fold(each))) for each in labels]


def _is_key(cells: Column) -> bool:
    return (
        bool(filled(cells).all())
        and pd.Series(cells).is_unique
        and len(set(_keys(cells))) == len(cells)
    )


def _numeric(table: Table) -> list[str]:
    return [name for name, cells in table.columns.items() if not is_text(cells[:100]).all()]
