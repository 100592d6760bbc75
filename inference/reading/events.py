"""Counts of births, deaths and removals: each row's own, whatever was dropped or added up."""

from itertools import combinations

import numpy as np
import pandas as pd

from inference.columns import INTERVENTIONS, MEALS, count_columns, event_column
from inference.reading.cells import Column, Numbers, combine, listing
from inference.reading.samples import Samples
from inference.reading.scales import without_negatives
from inference.reading.species import Selection
from inference.reading.table import Table
from inference.reading_options import Options
from inference.stream import Rows
from inference.words import counted

_SIGNS = {"births": 1, "immigrants": 1, "added": 1, "deaths": -1, "removed": -1}
_BALANCED = 0.25  # The share of a species' changes that its events may leave unexplained.
_EXACT = 1e-9
_MANY_RISES = 10  # A count for each row does not rise so often, and never fall, by chance.


def event_counts(
    samples: Samples, selection: Selection, species: Numbers, options: Options
) -> Numbers:
    """The columns that count events among the species, whose abundances are still as written."""
    table = samples.table
    names = count_columns(list(table.without(selection.given).columns), list(species))
    table.assign(names, "events")
    counts = without_negatives(table, {name: table.numbers(name) for name in names}, options)
    events = _carry_events(samples, counts)
    events = events | _undo_running_totals(samples, species, counts, events)
    outside = [name for name in names if name.rpartition(".")[2] in INTERVENTIONS]
    if used := listing(name for name in outside if (events[name] > 0).any()):
        table.note("interventions", f"{used}: taken as amounts since the previous row")
        if empty := sum(np.isnan(events[name]).sum() for name in outside):
            table.note("no-intervention", f"{counted(empty, 'empty cell')} of these taken as none")
        for scale in [*selection.having("effort"), *selection.having("total")][:1]:
            table.warn(
                "unscaled-interventions",
                f"The abundances were scaled by {scale!r}, and {used} not. Removals and "
                "additions must be in the unit of the scaled abundances.",
            )
    return events


def _carry_events(samples: Samples, counts: Numbers) -> Numbers:
    """Pass the events of dropped rows to the next row kept; where that is unsure, mark it missing.

    A row's events are those since the previous row, so without this they would be too few.
    """
    table, whole = samples.table, samples.table.whole
    if not counts or whole is None or len(whole) == len(table):
        return counts
    if not {*samples.clock.columns, *samples.runs.columns} <= set(whole.columns):
        return counts
    if (np.diff(whole.lines) <= 0).any():  # The samples were columns, so a line is no sample.
        return counts
    lost, heirs, unsure = _heirs(samples, whole)
    if any(name not in whole.columns or whole[name].dtype == object for name in counts):
        lost, heirs, unsure = lost[:0], heirs[:0], np.union1d(heirs, unsure)
    counts = {name: cells.astype(float) for name, cells in counts.items()}
    for name, cells in counts.items():
        if len(lost):
            events = whole[name][lost]
            np.add.at(cells, heirs, np.where(events < 0, np.nan, events))
        cells[unsure] = np.nan
    if len(lost):
        table.note(
            "carried-events",
            f"the events of {counted(len(lost), 'dropped row')} pass to the next row",
        )
    if len(unsure):
        table.note(
            "missing-events",
            f"events are missing in {counted(len(unsure), 'row')} after dropped ones",
        )
    return counts


def _heirs(samples: Samples, whole: Table) -> tuple[Rows, Rows, Rows]:
    """The dropped rows of ``whole``, the kept row after each, and kept rows that are in doubt."""
    kept = np.searchsorted(whole.lines, samples.table.lines)
    run = combine([whole.sources, *(whole[name] for name in samples.runs.columns)])
    moment = combine([run, *([whole[name] for name in samples.clock.columns] or [whole.lines])])
    # A dropped row that has the time of a kept one is a copy, or belongs to another series.
    dropped = ~np.isin(moment, moment[kept])
    position = pd.Series(np.nan, index=range(len(whole)))
    position.iloc[kept] = np.arange(len(kept))
    # The kept rows on either side in the file, which may run either way in time.
    above, below = (
        position.groupby(run).ffill().to_numpy(),
        position.groupby(run).bfill().to_numpy(),
    )
    lost = np.flatnonzero(dropped & ~np.isnan(above + below))
    heirs = np.maximum(above, below)[lost].astype(np.intp)
    doubtful = pd.Series(moment[lost]).duplicated(keep=False).to_numpy()
    # In a shuffled run, the file does not say where a dropped row belongs.
    jumps = abs(position.dropna().groupby(run[np.sort(kept)]).diff()) > 1
    shuffled = np.intersect1d(run[jumps.index[jumps]], run[dropped])
    sure = ~doubtful & ~np.isin(run[lost], shuffled)
    unsure = np.union1d(heirs[~sure], np.flatnonzero(np.isin(run[kept], shuffled)))
    return lost[sure], heirs[sure], unsure


def _undo_running_totals(
    samples: Samples, species: Numbers, counts: Numbers, carried: Numbers
) -> Numbers:
    """Each row's own events, for those of the ``counts`` that are running totals.

    A column is one if it never falls, and the species' events add up to its changes in abundance
    only once the column is differenced. One that keeps rising without that proof gets a warning.

    Args:
        samples: In order.
        species: The abundances, in the unit of the events.
        counts: The events as they were written.
        carried: The same with those of dropped rows, which a running total holds already.
    """
    table, runs = samples.table, samples.runs.codes
    climbing = {
        name: steps
        for name, cells in counts.items()
        if not (np.diff(cells[:100])[np.diff(runs[:100]) == 0] < 0).any()  # Nearly all end here.
        and not ((steps := _steps(cells, runs)) < 0).any()
        and (steps > 0).any()
    }
    totals: list[str] = []
    doubtful: list[str] = []
    for name, abundance in species.items():
        signs = {event_column(name, event): sign for event, sign in _SIGNS.items()}
        if not (suspects := [column for column in signs if column in climbing]):
            continue
        own = {column: sign * carried[column] for column, sign in signs.items() if column in counts}
        differenced = {column: signs[column] * climbing[column] for column in suspects}
        proven = _balancing(_steps(abundance, runs), own, differenced)
        if proven is None:
            doubtful += [each for each in suspects if (climbing[each] > 0).sum() >= _MANY_RISES]
            continue
        totals += proven
        if event_column(name, "deaths") in proven:
            meals = tuple(name + meal for meal in MEALS)
            totals += [column for column in climbing if column.startswith(meals)]
    if totals:
        table.note(
            "running-totals",
            f"the changes in abundance show running totals in {listing(totals, 6)}, so each row "
            "has the rise since the previous one",
        )
    if doubtful:
        table.warn(
            "running-totals-unsure",
            f"The counts in {listing(doubtful, 6)} never fall, and do not add up to the changes in "
            "abundance, so they may be running totals. Each row must hold the events since the "
            "previous row: take their differences, or leave them out with --ignore.",
        )
    first = np.append(True, np.diff(runs) != 0)
    return {name: np.where(first & (counts[name] == 0), 0, climbing[name]) for name in totals}


def _steps(cells: Column, runs: Rows) -> Column:
    """The change since the previous row; NaN in the first row of a run."""
    return np.append(np.nan, np.where(np.diff(runs) == 0, np.diff(cells), np.nan))


def _balancing(change: Column, events: Numbers, differenced: Numbers) -> tuple[str, ...] | None:
    """The columns to difference, so that the signed events give the change; None if none do."""
    known = np.isfinite(change + sum(differenced.values()))
    choices = [
        choice for size in range(len(differenced) + 1) for choice in combinations(differenced, size)
    ]

    def unexplained(choice: tuple[str, ...]) -> float:
        columns = [differenced[name] if name in choice else events[name] for name in events]
        return float(abs(change - np.nansum(columns, axis=0))[known].sum())

    best = min(choices, key=unexplained)
    # Totals beside counts for each row are so unusual that only an exact balance shows them.
    mixed = best and any(np.nansum(events[name]) for name in events if name not in best)
    limit = (_EXACT if mixed else _BALANCED) * abs(change[known]).sum()
    if known.sum() < 3 or unexplained(best) > limit:
        return None
    return best if unexplained(best) < _BALANCED * unexplained(()) else ()
