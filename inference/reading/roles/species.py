"""Tell species from other columns. What surely is none is left out; a doubt is a question."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME, abundance_columns, count_columns
from inference.reading import vocabulary
from inference.reading.cells import (
    Column,
    filled,
    fold,
    holds,
    is_date,
    is_empty,
    is_setting,
    is_whole,
    label,
    listing,
)
from inference.reading.headings import find_names, heading, is_unnamed
from inference.reading.options import EVERY, Names, Options, check_limit
from inference.reading.roles.repeats import Samples
from inference.reading.table import Table, is_row_index
from inference.reading.vocabulary import is_called, is_measurement, is_time, without_units, words
from inference.stream import MAX_SPECIES

_LABELS = vocabulary.IDENTIFIER | vocabulary.REMARK
_FEW_ROWS = 8  # In fewer, a species may look like a switch or a clock by chance.
_PACE = 0.9995  # A correlation with the time that no counted population reaches.


@dataclass(frozen=True)
class Choice:
    """The species' columns, each with the name to show, and the covariates' columns."""

    species: Mapping[str, str]
    covariates: Sequence[str]

    def columns(self, known: Sequence[str]) -> list[str]:
        """Those columns, and the counts of the species' events among the known ones."""
        counts = count_columns(known, list(self.species))
        return list(dict.fromkeys([*self.species, *self.covariates, *counts]))


def choose_species(
    samples: Samples, options: Options, keys: Sequence[str], listed: Sequence[str] = ()
) -> Choice:
    """The species and covariates, as the user names them or else as their names and values show.

    Args:
        samples: A wide table, in order.
        options: The user's choice, if any.
        keys: The columns of times and replicates.
        listed: The columns that a long table listed as species, which no other can be.
    """
    table = samples.table
    covariates = table.find(options.covariates, "--covariates")
    free = abundance_columns(list(table.without([*keys, *covariates]).columns))
    reasons = dict.fromkeys(free, "")
    if options.species not in (None, EVERY):
        asker, kind = f"{table.name}: --species", "species" if listed else "column"
        species = find_names(options.species, listed or list(table.columns), asker, kind)
    elif listed:
        species = [name for name in free if name in listed]
        if options.species is None:
            totals = [name for name in species if is_called(name, vocabulary.TOTAL)]
            reasons |= dict.fromkeys(totals if len(species) > 2 else [], "a total")
            species = [name for name in species if not reasons[name]]
            _ask_about(table, species, _doubtful_names(species))
    else:
        check_limit(table.name, len(free), 2 * MAX_SPECIES, "columns that may be species")
        reasons = _other_columns(samples, free, ask=options.species is None)
        species = [name for name in free if name not in reasons]
    table.note_left_out({name: reasons[name] for name in reasons if name not in species})
    for name in (*species, *covariates):
        if name in (*keys, TIME, REPLICATE) or (name in species and name in covariates):
            raise ValueError(f"{table.name}: column {name!r} is given more than one role")
    if not species:
        raise ValueError(
            f"{table.name}: no column holds abundances"
            + (f" ({table.remarks[-1]}); name them with --species" if free else " beside the time")
        )
    check_limit(table.name, len(species), MAX_SPECIES, "species; choose some with --species")
    return Choice(_shown_names(species, options.species), covariates)


def _shown_names(found: Sequence[str], asked: Names | None) -> dict[str, str]:
    """A species that the user named without its units is shown without them."""
    typed = set(map(fold, asked.split(",") if isinstance(asked, str) else asked or ()))
    short = {name: without_units(name) for name in found}
    return {
        name: short[name] if fold(short[name]) in typed and fold(name) not in typed else name
        for name in found
    }


def _other_columns(samples: Samples, free: Sequence[str], *, ask: bool) -> dict[str, str]:
    """Why each column that is no species is none. Without ``ask``, any numbers are a species."""
    table, names = samples.table, list(samples.table.columns)
    # In a file laid out as we write them, a species may well be constant or nearly extinct.
    ours = names[:1] == [TIME] and REPLICATE not in names[2:]
    # A column with counts of its births or deaths is a species, whatever it looks like.
    unsure = [name for name in free if not {f"{name}.births", f"{name}.deaths"} & set(names)]
    reasons = {}
    for name in unsure:
        reason = _why_no_numbers(table, name)
        if reason := reason or (_why_no_species(samples, name, ours=ours) if ask else None):
            reasons[name] = reason
    if not ask:
        return reasons
    derived = _derived_columns(table, [name for name in free if name not in reasons], ours=ours)
    reasons |= {name: derived[name] for name in derived if name in unsure}
    species = [name for name in free if name not in reasons]
    doubts = _doubtful_names(species) | _doubtful_columns(samples, species, ours=ours)
    _ask_about(table, species, {name: doubts[name] for name in doubts if name in unsure})
    if flat := [
        name
        for name in species
        if name in unsure
        and (is_setting(table[name], samples.runs.codes) or _is_switch(table[name]))
    ]:
        table.remarks.append(f"took {listing(flat, 4)} for species, though they hardly vary")
    return reasons


def _why_no_numbers(table: Table, name: str) -> str | None:
    cells = table[name]
    if is_empty(cells):
        return "empty"
    if cells.dtype == object:
        distinct = [label(cell) for cell in pd.unique(cells[filled(cells)])[:1000]]
        numberlike = [cell for cell in distinct if re.match(r"[<>~≤≥]? ?\d", cell)]
        if sum(not is_date(cell) for cell in numberlike) < min(2, len(distinct) / 2):
            return "text"
    return "row numbers" if is_row_index(table, name) else None


def _why_no_species(samples: Samples, name: str, *, ours: bool) -> str | None:
    cells = samples.table[name]
    if is_time(name) and words(name) != {"t"}:
        return "another time"
    if is_called(name, _LABELS) and not words(name) <= {"number"}:
        return "labels"
    if is_setting(cells, samples.runs.codes) and not (ours and filled(cells).all()):
        return "constant"
    return None


def _derived_columns(table: Table, species: Sequence[str], *, ours: bool) -> dict[str, str]:
    """Totals, and switches of 0 and 1 beside densities, which no density resembles."""
    numeric = [name for name in species if table[name].dtype != object]
    switches = [name for name in numeric if _is_switch(table[name])]
    others = [name for name in numeric if name not in switches]
    reasons = {}
    if switches and others and not ours and not any(is_whole(table[name]) for name in others):
        reasons = dict.fromkeys(switches, "only 0 and 1; see --covariates")
    for name in numeric:
        called = is_called(name, vocabulary.TOTAL, vocabulary.ABUNDANCE) and len(species) > 2
        if called and (not ours or name in _sums(table, numeric)):
            reasons[name] = "a total"
    return reasons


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
    return len(cells) > 5 and holds(cells, lambda x: ((x == 0) | (x == 1) | np.isnan(x)).all())


def _doubtful_names(names: Sequence[str]) -> dict[str, str]:
    shared = frozenset.intersection(*map(words, names)) if len(names) > 1 else frozenset()
    return {name: "by its name" for name in names if is_measurement(name, shared - {"log", "ln"})}


def _doubtful_columns(samples: Samples, names: Sequence[str], *, ours: bool) -> dict[str, str]:
    table, time = samples.table, samples.clock.values
    unlike_a_species: dict[str, Callable[[Column], Any]] = {
        "it keeps pace with the time": lambda x: np.corrcoef(x, time[: len(x)])[0, 1] > _PACE,
        "only 0 and 1": _is_switch,
        "it counts in even steps": lambda x: (
            x[1] != x[0] and np.allclose(np.diff(x), x[1] - x[0], 1e-9, 0)
        ),
        "it has at most three values, like a code": lambda x: (
            len(x) >= 2 * _FEW_ROWS and x.min() > 0 and len(pd.unique(x)) < 4
        ),
    }
    doubts = dict.fromkeys(_sums(table, names), "it is the sum of the others")
    for name in names:
        if heading(name) != name and heading(name) in table.columns:
            doubts[name] = f"a second column headed {heading(name)!r}"
        elif is_unnamed(name) and not all(map(is_unnamed, names)):
            doubts[name] = "it has no heading"
        elif not ours and len(table) >= _FEW_ROWS:
            found = [why for why, test in unlike_a_species.items() if holds(table[name], test)]
            doubts |= {name: found[0]} if found else {}
    return doubts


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
