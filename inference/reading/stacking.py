"""Layouts that are read by first stacking them into long form."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from inference.reading import vocabulary
from inference.reading.alignment import NEARLY
from inference.reading.cells import is_value, listing, readings
from inference.reading.options import Options
from inference.reading.species import choose_species
from inference.reading.table import Column, Table, filled, heading, is_text
from inference.reading.tidying import narrowed
from inference.reading.times import ROW_NUMBER, makes_calendar
from inference.reading.vocabulary import is_species_heading, is_time, words

_NAMES, _VALUES = "(species)", "(abundance)"


def stack_time_headings(table: Table, options: Options) -> tuple[Table, Options]:
    """Stack a table such as ``species,site,1900,1901,1902``; return any other as it is."""
    times = [name for name in table.columns if _heads_a_time(heading(name))]
    labels = [name for name in table.columns if name not in times]
    text = [name for name in labels if is_text(table[name][:100]).all()] if len(times) > 2 else []
    if not text or options.time or any(map(is_time, labels)):
        return table, options
    names = options.names or next(filter(is_species_heading, text), text[0])
    stacked = table.without(times).take(np.tile(np.arange(len(table)), len(times)))
    moments = np.array([_as_time(heading(name), options) for name in times], dtype=object)
    added = {
        "(headings)": np.repeat(narrowed(moments), len(table)),
        _VALUES: np.concatenate([table.numbers(name) for name in times]),
    }
    table.remarks.append("species are in rows")
    return (
        replace(stacked, columns=stacked.columns | added),
        replace(options, time=["(headings)"], names=names, values=_VALUES),
    )


def stack_time_columns(table: Table, options: Options) -> tuple[Table, Options]:
    """Stack a table that has a time column for each species; return any other as it is."""
    clocks = _parallel_clocks(table, options)
    if not clocks:
        return table, options
    time = " / ".join(dict.fromkeys(map(heading, clocks)))
    table.remarks.append("each species has its own time column")
    if (shared := _shared_time(table, clocks)) is not None:
        merged = replace(table, columns={time: shared} | table.without(clocks).columns)
        return merged, replace(options, time=[time])
    keys = table.find(options.replicate, "--replicate")
    choice = choose_species(table, options, used=[*clocks, *keys], runs=table.sources)
    measured = [*choice.species, *choice.covariates]
    owners = {name: _own_clock(table, name, clocks) for name in measured}
    parts = []
    for name, clock in owners.items():
        rows = np.flatnonzero(filled(table[clock]) | filled(table[name]))
        parts.append(
            (rows, table[clock][rows], table.numbers(name, signed=name in choice.covariates))
        )
    labels = [choice.species.get(name, name) for name in measured]
    stacked = table.without([*clocks, *measured]).take(np.concatenate([part[0] for part in parts]))
    added = {
        time: np.concatenate([times for _, times, _ in parts]),
        _NAMES: np.repeat(np.array(labels, dtype=object), [len(part[0]) for part in parts]),
        _VALUES: np.concatenate([values[rows] for rows, _, values in parts]),
    }
    return (
        replace(stacked, columns=stacked.columns | added),
        replace(
            options,
            time=[time],
            names=_NAMES,
            values=_VALUES,
            species=list(choice.species.values()),
            covariates=choice.covariates,
            replicate=keys or None,
        ),
    )


def is_stacked(options: Options) -> bool:
    """Whether the table was stacked by `stack_time_columns`, which has chosen the species."""
    return options.names == _NAMES


def _shared_time(table: Table, clocks: Sequence[str]) -> Column | None:
    """Each row's mean time, if a row's times differ by little beside the usual step."""
    if len(table) < 2 or any(table[clock].dtype == object for clock in clocks):
        return None
    times = np.column_stack([table[clock] for clock in clocks])
    times_known = times[np.isfinite(times).any(axis=1)]
    if not np.isfinite(times_known).all():
        return None
    spread = np.ptp(times_known, axis=1)
    if not spread.any():
        return table[clocks[0]]
    if spread.max() >= NEARLY * np.median(abs(np.diff(times_known[:, 0]))):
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
        return [] if makes_calendar(table, given) else given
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
    if len(sample) < 2 or sample.dtype == object:
        return len(sample) > 1 and sum(map(is_value, sample)) > len(sample) / 2
    steps = np.sign(np.diff(sample.astype(float)))
    return bool(abs(np.nanmean(steps)) > 0.5)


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
