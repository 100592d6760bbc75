"""Layouts that are read by stacking them into long form: times as headings, and many clocks."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inference.reading import vocabulary
from inference.reading.calendar_parts import calendar_of
from inference.reading.cells import (
    Column,
    filled,
    is_setting,
    is_text,
    is_value,
    listing,
    narrowed,
    readings,
    rising,
)
from inference.reading.headings import given_roles, heading
from inference.reading.options import EVERY, MAX_ROWS, ROW_NUMBER, Options, check_limit
from inference.reading.table import STACKED_NAMES, STACKED_VALUES, Table
from inference.reading.vocabulary import is_called, is_species_heading, is_time, words

# The times in a row are one time if they lie within the first share of a sampling step, and on
# average within the second: a steady lag would bias a fit.
_NEARLY, _STEADILY = 0.4, 0.125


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
    table.remarks.append("species are in rows")
    return stacked, replace(options, time=["(headings)"], names=names, values=STACKED_VALUES)


def stack_clocks(table: Table, options: Options) -> tuple[Table, Options] | None:
    """Give one time column to a table that has one for each species; None for any other."""
    clocks = _parallel_clocks(table, options)
    if not clocks:
        return None
    time = " / ".join(dict.fromkeys(map(heading, clocks)))
    table.remarks.append("each species has its own time column")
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
    table.remarks.append(
        f"a row's times differ by at most {spread.max():.3g}, so it has their mean"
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
