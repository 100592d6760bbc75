"""Tell species from other columns. What surely is none is left out; a doubt is a question."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME, abundance_columns
from inference.reading import vocabulary
from inference.reading.cells import is_date, label, listing
from inference.reading.table import Column, Table, filled, heading, is_empty, is_text, is_unnamed
from inference.reading.vocabulary import is_called, is_measurement, is_time, without_units, words
from inference.stream import Rows

_LABELS = vocabulary.IDENTIFIER | vocabulary.REMARK


def note_left_out(table: Table, reasons: Mapping[str, str]) -> None:
    """Tell the user which columns are not used, grouped by the reason."""
    groups = [
        listing([name for name in reasons if reasons[name] == reason], 6)
        + (f" ({reason})" if reason else "")
        for reason in dict.fromkeys(reasons.values())
    ]
    if groups:
        table.remarks.append(f"left out {', '.join(groups)}")


def sift_names(table: Table, names: Sequence[str]) -> list[str]:
    """The species among the names in a long table."""
    totals = [name for name in names if is_called(name, vocabulary.TOTAL) and len(names) > 2]
    note_left_out(table, dict.fromkeys(totals, "a total"))
    species = [name for name in names if name not in totals]
    _ask_about(table, species, _doubtful_names(species))
    return species


def sift_columns(
    table: Table, free: Sequence[str], used: Sequence[str], runs: Rows, *, ask: bool
) -> list[str]:
    """The species among the free columns; with ``ask`` false, every column of numbers."""
    names = list(table.columns)
    # In a file laid out as we write them, a species may well be constant or nearly extinct.
    ours = names[:1] == [TIME] and REPLICATE not in names[2:]
    counts = set(names) - set(abundance_columns(names))
    certain = {name for name in free if any(f"{name}.{e}" in counts for e in ("births", "deaths"))}
    reasons = {}
    for name in free:
        reason = None if name in certain else _why_no_species(table, name, ask=ask)
        if not (reason or name in certain) and ask and _is_setting(table[name], runs):
            reason = None if ours and filled(table[name]).all() else "constant"
        if reason:
            reasons[name] = reason
    species = [name for name in free if name not in reasons]
    if ask:
        reasons |= _derived_columns(table, species, certain, ours=ours)
        species = [name for name in species if name not in reasons]
        doubts = _doubtful_names(species) | _doubtful_columns(table, species, ours=ours)
        doubts |= {} if ours or not used else _second_clocks(table, species, used[0])
        _ask_about(table, species, {name: doubts[name] for name in doubts if name not in certain})
        flat = [
            name
            for name in species
            if name not in certain and (_is_setting(table[name], runs) or _is_switch(table[name]))
        ]
        if flat:
            table.remarks.append(f"took {listing(flat, 4)} for species, though they hardly vary")
    note_left_out(table, reasons)
    return species


def _why_no_species(table: Table, name: str, *, ask: bool) -> str | None:
    cells = table[name]
    if is_empty(cells):
        return "empty"
    if cells.dtype == object:
        distinct = pd.unique(cells[filled(cells)])[:1000]
        numberlike = [
            cell
            for cell in distinct
            if re.match(r"[<>~≤≥]? ?\d", label(cell)) and not is_date(cell)
        ]
        if len(numberlike) < min(2, len(distinct) / 2):
            return "text"
    if ask and is_time(name) and words(name) != {"t"}:
        return "another time"
    if ask and is_called(name, _LABELS) and not words(name) <= {"number"}:
        return "labels"
    if is_unnamed(name) and _is_row_index(table, name):
        return "row numbers"
    return None


def _is_row_index(table: Table, name: str) -> bool:
    """Whether a column counts the rows, or is the index that pandas and R write first."""
    first, *others = table.columns
    if name == first and not all(map(is_unnamed, others)):
        return _is_whole(table[name]) and pd.Series(table[name]).is_unique
    return len(table) > 2 and _holds(table[name], lambda x: (abs(np.diff(x)) == 1).all())


def _holds(cells: Column, test: Callable[[Column], bool | np.bool_]) -> bool:
    """Test a column of numbers, on its start first, since nearly all fail there."""
    with np.errstate(all="ignore"):
        return cells.dtype != object and bool(test(cells[:500]) and test(cells))


def _is_setting(cells: Column, runs: Rows) -> bool:
    """Whether a column never changes within a replicate."""
    if len(cells) < 3 * (runs.max() + 1):
        return False
    for stop in (500, len(cells)):
        known = filled(cells[:stop])
        values = cells[:stop][known]
        same_run = np.diff(runs[:stop][known]) == 0
        if ((values[1:] != values[:-1]) & same_run).any():
            return False
    return True


def _derived_columns(
    table: Table, species: Sequence[str], certain: set[str], *, ours: bool
) -> dict[str, str]:
    """Totals, and switches of 0 and 1 beside densities, which no density resembles."""
    numeric = [name for name in species if table[name].dtype != object]
    switches = [name for name in numeric if _is_switch(table[name])]
    others = [name for name in numeric if name not in switches]
    reasons = {}
    if switches and others and not ours and not any(_is_whole(table[name]) for name in others):
        reasons = dict.fromkeys(switches, "only 0 and 1; see --covariates")
    for name in numeric:
        called = is_called(name, vocabulary.TOTAL, vocabulary.ABUNDANCE) and len(species) > 2
        if called and (not ours or name in _sums(table, numeric)):
            reasons[name] = "a total"
    return {name: reason for name, reason in reasons.items() if name not in certain}


def _sums(table: Table, names: Sequence[str]) -> list[str]:
    """The columns that are the sum of all the others, to within rounding."""
    heads = {name: table[name][:500] for name in names if table[name].dtype != object}
    with np.errstate(all="ignore"):
        varying = sum(bool(np.ptp(np.nan_to_num(cells))) for cells in heads.values())
        if varying < 3 or len(table) < 5:
            return []
        half = np.nansum(list(heads.values()), axis=0) / 2
        return [name for name in heads if np.allclose(np.nan_to_num(heads[name]), half, 1e-3, 0)]


def _is_switch(cells: Column) -> bool:
    return len(cells) > 5 and _holds(cells, lambda x: ((x == 0) | (x == 1) | np.isnan(x)).all())


def _is_whole(cells: Column) -> bool:
    return _holds(cells, lambda x: not (x % 1 > 0).any())


def _doubtful_names(names: Sequence[str]) -> dict[str, str]:
    shared = frozenset.intersection(*map(words, names)) if len(names) > 1 else frozenset()
    return {name: "by its name" for name in names if is_measurement(name, shared - {"log", "ln"})}


def _doubtful_columns(table: Table, names: Sequence[str], *, ours: bool) -> dict[str, str]:
    doubts = dict.fromkeys(_sums(table, names), "it is the sum of the others")
    headless = all(map(is_unnamed, names))
    for name in names:
        cells = table[name]
        if heading(name) != name and heading(name) in table.columns:
            doubts[name] = f"a second column headed {heading(name)!r}"
        elif is_unnamed(name) and not headless:
            doubts[name] = "it has no heading"
        elif ours or len(cells) < 8 or is_text(cells[:500]).any():
            continue
        elif _is_switch(cells):
            doubts[name] = "only 0 and 1"
        elif _holds(
            cells, lambda x: x[1] != x[0] and np.allclose(np.diff(x), x[1] - x[0], 1e-9, 0)
        ):
            doubts[name] = "it counts in even steps"
        elif len(cells) > 15 and _holds(cells, lambda x: x.min() > 0 and len(pd.unique(x)) < 4):
            doubts[name] = "it has at most three values, like a code"
    return doubts


def _second_clocks(table: Table, names: Sequence[str], time: str) -> dict[str, str]:
    if len(table) < 8 or table[time].dtype == object:
        return {}
    return {
        name: "it keeps pace with the time"
        for name in names
        if _holds(table[name], lambda x: np.corrcoef(x, table[time][: len(x)])[0, 1] > 0.9995)
    }


def _ask_about(table: Table, candidates: Sequence[str], doubts: Mapping[str, str]) -> None:
    if not doubts:
        return
    reasons = ", ".join(f"{name!r} ({reason})" for name, reason in list(doubts.items())[:6])
    likely = [without_units(name) for name in candidates if name not in doubts]
    example = f", as in --species {shlex.quote(','.join(likely))}" if 0 < len(likely) < 7 else ""
    raise ValueError(
        f"{table.name}: which of {listing(candidates)} are species? Perhaps not {reasons}. "
        f"Name the species with --species{example}; set other columns aside with --covariates "
        "or --ignore; or give --species '*' to take them all"
    )
