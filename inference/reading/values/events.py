"""Counts of events where rows were left out."""

import numpy as np

from inference.reading.cells import Column, combine, counted
from inference.reading.roles.repeats import Samples


def carry_events(samples: Samples, counts: dict[str, Column]) -> dict[str, Column]:
    """Pass the events of dropped rows to the next row kept; where that is unsure, mark it missing.

    A row's events are those since the previous row, so without this they would be too few.
    """
    table, whole = samples.table, samples.table.whole
    if not counts or whole is None or len(whole) == len(table):
        return counts
    if not {*samples.clock.columns, *samples.runs.columns} <= set(whole.columns):
        return counts
    kept = np.searchsorted(whole.lines, table.lines)
    run = combine([whole.sources, *(whole[name] for name in samples.runs.columns)])
    moment = combine([run, *([whole[name] for name in samples.clock.columns] or [whole.lines])])
    # A dropped row that has the time of a kept one is a copy, or belongs to another series.
    dropped = np.flatnonzero(~np.isin(moment, moment[kept]) & np.isin(run, run[kept]))
    counts = {name: cells.astype(float) for name, cells in counts.items()}
    passed = unsure = 0
    for own in np.unique(run[dropped]):
        rows, lost = np.flatnonzero(run[kept] == own), dropped[run[dropped] == own]
        steps = np.sign(np.diff(kept[rows]))
        order = -1 if (steps < 0).all() else 1
        after = np.searchsorted(order * kept[rows], order * lost)
        inside = (after > 0) & (after < len(rows))
        lost, targets = lost[inside], rows[after[inside]]
        if not (steps == order).all():  # The file's order does not say where they belong.
            lost, targets = lost[:0], rows[1:]
        sure = len(np.unique(moment[lost])) == len(targets)
        for name, cells in counts.items():
            known = sure and name in whole.columns and whole[name].dtype != object
            np.add.at(
                cells,
                targets,
                np.where(whole[name][lost] < 0, np.nan, whole[name][lost]) if known else np.nan,
            )
        passed += len(lost) * sure
        unsure += len(np.unique(targets)) * (not sure)
    if passed:
        table.remarks.append(f"the events of {counted(passed, 'dropped row')} pass to the next row")
    if unsure:
        table.remarks.append(f"events are missing in {counted(unsure, 'row')} after dropped ones")
    return counts
