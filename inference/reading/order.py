"""Putting samples in order of time, and what to do where a time repeats."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference import shell
from inference.reading import vocabulary
from inference.reading.cells import (
    UNMEASURED,
    combine,
    is_setting,
    is_text,
    label,
    listing,
)
from inference.reading.clock import is_other_time
from inference.reading.samples import ReplicateKeys, Samples, are_series, separating_keys
from inference.reading.table import Question, Table
from inference.reading.vocabulary import is_called
from inference.stream import Array, Rows
from inference.words import counted

_WAYS = {
    "mean": "Sort the rows, and average those of one time",
    "sum": "Add up the rows of one time",
    "first": "Keep the first row of each time",
    "last": "Keep the last row of each time",
    "spread": "Keep every row, spaced evenly up to the next time",
    "runs": "Start a new run wherever time goes back",
}


def in_order(
    samples: Samples, repeats: str | None, free: Sequence[str], summed: Mapping[str, Any]
) -> Samples:
    """The samples sorted by series and time, with no time twice in a series.

    Args:
        samples: In any order.
        repeats: The user's way to settle a repeated time.
        free: The columns that have no role yet, of which some may tell runs apart.
        summed: Where repeats are merged, whether a column (or each species in it) adds up. If not,
            it has their mean.
    """
    next_series = np.diff(samples.series)
    if ((next_series > 0) | ((next_series == 0) & (np.diff(samples.clock.values) > 0))).all():
        return samples
    if repeats == "runs":
        samples = _split_at_restarts(samples)
    grouped = samples.take(np.argsort(samples.series, kind="stable"))
    order = np.lexsort((grouped.clock.values, grouped.series))
    ordered = grouped.take(order)
    again = np.append(False, (np.diff(ordered.series) == 0) & (np.diff(ordered.clock.values) == 0))
    table = samples.table
    if again.any() and repeats in (None, "runs"):
        if not _are_copies(ordered.table, again):
            raise _ask_about_repeats(samples, ordered, again, free)
        table.note("copies", f"skipped {counted(again.sum(), 'row')} that only copied another")
        return ordered.take(~again)
    if repeats is None:
        _check_not_stacked(grouped, order)
    back = np.flatnonzero(_restarts(grouped))
    if len(back) > 1 and len(back) == np.count_nonzero(np.diff(grouped.series) == 0):
        table.note("reversed", "the rows run from the latest to the earliest")
    elif len(back):
        table.note(
            "sorted",
            f"sorted the rows by time, which goes back from {_written(grouped, back[0] - 1)} to "
            f"{_written(grouped, back[0])} on {grouped.table.line(back[0])}"
            + (" only (a typing error?)" if len(back) == 1 else ""),
        )
    if not again.any():
        return ordered
    table.note("repeats", f"settled {counted(again.sum(), 'repeated time')} by --repeats {repeats}")
    return _settle(ordered, again, repeats, summed)


def _restarts(grouped: Samples) -> NDArray[np.bool_]:
    return np.append(False, (np.diff(grouped.series) == 0) & (np.diff(grouped.clock.values) < 0))


def _split_at_restarts(samples: Samples) -> Samples:
    grouped = samples.take(np.argsort(samples.series, kind="stable"))
    lap = pd.Series(_restarts(grouped)).groupby(grouped.series).cumsum().to_numpy()
    codes = combine([grouped.runs.codes, lap])
    return replace(
        grouped, runs=ReplicateKeys(grouped.runs.columns, codes, np.arange(codes.max() + 1) + 1)
    )


def _check_not_stacked(grouped: Samples, order: Rows) -> None:
    """Refuse long rising stretches that sorting would shuffle together: they are separate runs."""
    restarts = _restarts(grouped)
    stretch = np.cumsum(restarts | np.append(False, np.diff(grouped.series) != 0))
    stretches = stretch[-1] + 1
    switches = np.count_nonzero(np.diff(stretch[order])) - (stretches - 1)
    if len(order) < 4 * stretches or not restarts.any():
        return
    row, time = int(restarts.argmax()), grouped.clock.values
    if grouped.clock.cyclic and time[row] < time[row - 1] / 2 and time[row] == time.min():
        raise Question(
            f"{grouped.table.place(row)}: time goes from {_written(grouped, row - 1)} to "
            f"{_written(grouped, row)}, as if a new day or year began. Add the date or the year to "
            "--time, or give --repeats mean if the rows are merely out of order",
            _answers("mean"),
        )
    if switches > 2 * restarts.sum() + 1:
        raise Question(
            f"{grouped.table.place(row)}: time goes back to {_written(grouped, row)}, as if a new "
            "run began. Name the column that tells runs apart with --replicate, or give --repeats "
            "runs to start one wherever time goes back, or --repeats mean to sort all into one",
            _answers("runs", "mean"),
        )


def _are_copies(table: Table, again: NDArray[np.bool_]) -> bool:
    rows = np.flatnonzero(again)
    return all(
        pd.Series(cells[rows]).equals(pd.Series(cells[rows - 1]))
        for cells in table.columns.values()
    )


def _written(samples: Samples, row: int) -> str:
    cells = [samples.table[name][row] for name in samples.clock.columns]
    return " ".join(map(label, cells or [samples.clock.values[row]]))


def _ask_about_repeats(
    samples: Samples, ordered: Samples, again: NDArray[np.bool_], free: Sequence[str]
) -> Question:
    table, row = ordered.table, int(again.argmax())
    problem = (
        f"{table.place(row)}: time {_written(ordered, row)} is also on {table.line(row - 1)}"
        + (f", and {counted(again.sum(), 'row')} repeat a time" if again.sum() > 1 else "")
    )
    settle = "--repeats mean, sum, first, last or spread"
    if again.mean() < 0.1:
        return Question(
            f"{problem}. Correct it, or give {settle} (which keeps every row)",
            _answers(*_WAYS)[:-1],
        )
    if keys := separating_keys(samples.table, free, [samples.clock.values, samples.series]):
        key, replicate = keys[0], ",".join([*keys, *samples.runs.columns])
        levels = pd.unique(samples.table[key])
        could_name = (
            samples.species is None
            and len(keys) == 1
            and again.mean() > 0.25  # Species share most of their times.
            and is_text(levels).all()
            and not is_called(key, vocabulary.GROUP)
        )
        times = pd.Series(samples.clock.values).groupby(samples.table[key], sort=False).nunique()
        ample = times > max(1, len(np.unique(samples.clock.values)) / 2)
        wheres = [f"{key}={label(level)}" for level in times.index[ample]]
        answers: list[tuple[str, dict[str, Any]]] = [
            (f"Each {key!r} is a separate run", {"replicate": replicate}),
            *([(f"{key!r} names the species", {"names": key})] if could_name else []),
            *[(f"Keep only {where}", {"where": [where]}) for where in wheres[:6]],
        ]
        return Question(
            f"{problem}. The rows differ in {key!r} ({listing(levels, 6)}): give --replicate "
            f"{shell.quote(replicate)} to read separate runs"
            + (f", or keep some, as with --where {shell.quote(wheres[-1])}" if wheres else "")
            + (f". If those are species, give --names {shell.quote(key)}" if could_name else ""),
            answers,
        )
    split = _split_at_restarts(samples)
    slots = combine([split.series, split.clock.values])
    if slots.max() + 1 == len(slots) and are_series(split.series):
        return Question(
            f"{problem}. Name the columns that tell runs apart with --replicate; or give --repeats "
            f"runs to start a run wherever time goes back; or, for samples of one run, {settle}",
            _answers(*_WAYS),
        )
    return Question(
        f"{problem}. If they are samples of one run, give {settle}. If they are "
        "separate series, name all the columns that tell runs apart with --replicate",
        _answers(*_WAYS)[:-1],
    )


def _answers(*ways: str) -> list[tuple[str, dict[str, Any]]]:
    return [(_WAYS[way], {"repeats": way}) for way in ways]


def _settle(
    ordered: Samples, again: NDArray[np.bool_], repeats: str | None, summed: Mapping[str, Any]
) -> Samples:
    if repeats == "spread":
        return replace(ordered, clock=replace(ordered.clock, values=_spread(ordered, again)))
    if repeats == "last":
        return ordered.take(~np.append(again[1:], False))
    kept = ordered.take(~again)
    if repeats == "first":
        return kept
    group = np.cumsum(~again) - 1
    columns = dict(kept.table.columns)
    for name, cells in ordered.table.columns.items():
        text = is_text(cells)
        numbers = pd.Series(np.where(text, np.nan, cells), dtype=float).groupby(group)
        adds_up = summed.get(name, False)
        adds_up = adds_up[kept.species] if np.ndim(adds_up) else adds_up
        merged = np.where(adds_up, numbers.sum(min_count=1), numbers.mean())
        merged = np.where(np.isnan(merged), UNMEASURED, merged)
        if partial := np.count_nonzero(adds_up & (numbers.count() % numbers.size() > 0)):
            kept.table.note(
                "partial-sums", f"{counted(partial, 'sum')} in {name!r} lack a missing value"
            )
        if text.any():
            # Text wins, so that it is still reported if the column is used.
            merged = merged.astype(object)
            merged[group[text]] = cells[text]
        columns[name] = merged
    return replace(kept, table=replace(kept.table, columns=columns))


def _spread(ordered: Samples, again: NDArray[np.bool_]) -> Array:
    """Space the samples of one time evenly up to the next time."""
    time, group = ordered.clock.values, np.cumsum(~again) - 1
    first = np.flatnonzero(~again)
    gaps = pd.Series(np.append(np.diff(time[first]), np.nan))
    gaps[np.append(np.diff(ordered.series[first]) != 0, True)] = np.nan
    step = gaps.ffill().fillna(1).to_numpy() / np.bincount(group)
    return np.asarray(time + (np.arange(len(time)) - first[group]) * step[group])


def summed_columns(
    samples: Samples,
    measured: Collection[str],
    given: Mapping[str, str],
    values: str | None,
    names: Sequence[str],
) -> dict[str, Any]:
    """Which columns (or names, in long form) add up: counts and effort, but not conditions."""
    table, time = samples.table, samples.clock.values
    if values:  # Every species' row repeats the effort of its sample.
        adds_up = np.array([given.get(name, "effort") == "effort" for name in names])
        efforts = {name: True for name in measured if given.get(name) == "effort"}
        return efforts | {values: adds_up}
    return {
        name: given[name] == "effort"
        if name in given
        else not (
            is_setting(table[name], samples.runs.codes) or is_other_time(name, table[name], time)
        )
        for name in measured
    }
