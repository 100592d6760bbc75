"""Tell species from other columns. What surely is none is left out; a doubt is a question."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inference import shell
from inference.columns import INTERVENTIONS, REPLICATE, TIME, abundance_columns, event_column
from inference.reading import vocabulary
from inference.reading.cells import (
    Column,
    filled,
    fold,
    holds,
    is_empty,
    is_numberlike,
    is_setting,
    is_switch,
    is_whole,
    label,
    listing,
)
from inference.reading.clock import is_other_time, keeps_pace
from inference.reading.conditions import take_conditions, take_drivers, warn_of_effort
from inference.reading.long_form import LongForm
from inference.reading.samples import Samples
from inference.reading.table import (
    Question,
    Table,
    check_limit,
    find_names,
    heading,
    is_row_index,
    is_unnamed,
)
from inference.reading.vocabulary import (
    is_called,
    is_effort,
    is_load,
    is_measurement,
    is_time,
    log_base,
    without_units,
    words,
)
from inference.reading_options import EVERY, Names, Options
from inference.stream import MAX_SPECIES, are_shares

_FEW_ROWS = 8  # In fewer, a species may look like a switch or a clock by chance.
_SOME_SPECIES = 20  # If so many follow one column, the rest need no test.
_HEAD = 500  # The rows that settle what a column looks like.
_ROUNDING = 5e-4  # How far the sum of rounded shares strays; ten times that for whole numbers.
_PROPORTIONAL = 0.25  # How far from 1 the slope of log counts on log effort may be.
_EFFORT = "it looks like sampling effort"
_TOTAL = "it looks like a total, by which to scale shares or reads"
_MOVING = 0.01  # Of its mean. Species that move less keep any sum to within rounding.

Why = dict[str, str]


def _doubtful_names(names: Sequence[str]) -> dict[str, str]:
    """Why each name suggests something other than an abundance."""
    shared = frozenset.intersection(*map(words, names)) if len(names) > 1 else frozenset()
    doubts = {name: "by its name" for name in names if is_measurement(name, shared)}
    totals = [
        name
        for name in names
        if is_load(name, shared) or (words(name) - shared) & vocabulary.TOTAL - {"all"}
    ]
    doubts |= dict.fromkeys(totals if len(names) > 2 else [], _TOTAL)
    return doubts | {name: _EFFORT for name in names if is_effort(name) and len(names) > 1}


def _doubtful_columns(samples: Samples, names: Sequence[str], *, lenient: bool) -> dict[str, str]:
    """Why each column's heading or values are unlike a species'. If lenient, it may be flat."""
    table, time = samples.table, samples.clock.values
    unlike_a_species: dict[str, Callable[[Column], Any]] = {
        "it keeps pace with the time": lambda x: keeps_pace(x, time),
        "only 0 and 1": is_switch,
        "it counts in even steps": lambda x: (
            x[1] != x[0] and np.allclose(np.diff(x), x[1] - x[0], 1e-9, 0)
        ),
        "it has at most three values, like a code": lambda x: (
            len(x) >= 2 * _FEW_ROWS and x.min() > 0 and len(pd.unique(x)) < 4
        ),
    }
    doubts = dict.fromkeys(_sums_of_others(table, names), "it is the sum of the others")
    for name in names:
        if heading(name) != name and heading(name) in table.columns:
            doubts[name] = f"a second column headed {heading(name)!r}"
        elif is_unnamed(name) and not all(map(is_unnamed, names)):
            doubts[name] = "it has no heading"
        elif not lenient and len(table) >= _FEW_ROWS:
            found = [why for why, test in unlike_a_species.items() if holds(table[name], test)]
            doubts |= {name: found[0]} if found else {}
    return doubts | _scaling_column(
        samples, [name for name in names if table[name].dtype != object]
    )


def _scaling_column(samples: Samples, names: Sequence[str]) -> dict[str, str]:
    """The one column beside shares; or one of few values, with which all others rise and fall."""
    if len(names) < 3:
        return {}
    runs = samples.runs.codes[:_HEAD]
    values = np.column_stack([samples.table[name][:_HEAD] for name in names]).astype(float)
    # Only the column that best explains the rows' sums can be the odd one out.
    total = np.nansum(values, axis=1, keepdims=True)
    rest = total - np.nan_to_num(values)
    odd = int(np.argmin(np.nan_to_num(rest.std(axis=0) / rest.mean(axis=0), nan=np.inf)))
    others = np.delete(values, odd, axis=1)
    stray = np.mean(abs(rest[:, odd] / np.median(rest[:, odd]) - 1))
    exact = stray < _ROUNDING * (10 if is_whole(others) else 1)
    if exact and _moving(others) > 1 and are_shares(others, runs) and not are_shares(values, runs):
        return {names[odd]: _TOTAL}
    changes = np.diff(np.log(values), axis=0)[np.diff(runs) == 0]
    changes = changes[np.isfinite(changes).all(axis=1)]
    for index, own in enumerate(changes.T):
        few = len(pd.unique(values[:, index])) < len(values) / 3
        if few and np.count_nonzero(own) >= 2 * _FEW_ROWS:
            some = changes[:, :_SOME_SPECIES]
            slopes = own @ some / (own @ own)
            explained = slopes**2 * (own @ own) / (some**2).sum(axis=0)
            if (abs(slopes - 1) < _PROPORTIONAL).all() and (explained > 0.5).all():
                return {names[index]: _EFFORT}
    return {}


def _sums_of_others(table: Table, names: Sequence[str]) -> list[str]:
    """The columns that are the sum of all the others, to within rounding."""
    heads = {name: table[name][:_HEAD] for name in names if table[name].dtype != object}
    if len(heads) < 3 or len(table) < 5 or _moving(np.column_stack(list(heads.values()))) < 3:
        return []
    half = np.nansum(list(heads.values()), axis=0) / 2
    return [name for name in heads if np.allclose(np.nan_to_num(heads[name]), half, 1e-3, 0)]


def _moving(values: Column) -> int:
    """How many of the columns change by more than rounding could hide."""
    values = np.nan_to_num(values)
    return int((np.ptp(values, axis=0) > _MOVING * values.mean(axis=0)).sum())


def _ask_about(table: Table, candidates: Sequence[str], doubts: Mapping[str, str]) -> None:
    """Stop, if any of the candidates may be no species."""
    if not doubts:
        return
    logs = [name for name in candidates if log_base(name) is not None]
    if len(logs) < len(candidates) / 2:
        doubts = {**doubts, **{name: "a logarithm" for name in logs if name not in doubts}}
    reasons = ", ".join(f"{name!r} ({reason})" for name, reason in list(doubts.items())[:6])
    likely = [without_units(name) for name in candidates if name not in doubts]
    example = f", as in --species {shell.quote(','.join(likely))}" if 0 < len(likely) < 7 else ""
    shown, names = listing(doubts, 3), ",".join(doubts)
    aside = f" {shell.quote(names)}" if likely and len(doubts) < 7 else ""
    table.assign([name for name in candidates if name not in doubts], "species")
    offers, answers = "", list[tuple[str, dict[str, Any]]]()
    for option, doubt, verb in (("effort", _EFFORT, "divide"), ("total", _TOTAL, "scale")):
        for name in [name for name in doubts if doubts[name] == doubt][:1]:
            offers += f"To {verb} the species by {name!r}, give --{option} {shell.quote(name)}. "
            answers.append((f"{verb.capitalize()} the species by {name!r}", {option: name}))
    if likely:
        answers.append((f"Leave out {shown}", {"ignore": names}))
        answers.append(
            (
                f"Use {shown} as {'covariates' if len(doubts) > 1 else 'a covariate'}",
                {"covariates": names},
            )
        )
    raise Question(
        f"{table.name}: which of {listing(candidates)} are species? Perhaps not {reasons}. {offers}"
        f"Name the species with --species{example}; set other columns aside with "
        f"--covariates{aside} or --ignore; or give "
        # Joined by "=", or on Windows the star would be taken for the files of the folder.
        f"--species={shell.quote('*')} to take them all",
        [*answers, ("They are all species", {"species": ",".join(candidates)})],
    )


"""A reason for each of some columns."""

_LABELS = vocabulary.IDENTIFIER | vocabulary.REMARK


@dataclass(frozen=True)
class Selection:
    """What the columns of a wide table measure.

    Attributes:
        species: The species' columns, each with the name to show.
        community: The columns that look like species, whether or not they were chosen.
        given: The columns that are a ``covariate``, the ``effort`` or the ``total``.
        form: The long form that the table had, if any.
    """

    species: Mapping[str, str]
    community: Sequence[str]
    given: Mapping[str, str]
    form: LongForm | None = None

    def having(self, role: str) -> list[str]:
        """The columns that were given this role."""
        return [name for name in self.given if self.given[name] == role]


def choose_species(
    samples: Samples, options: Options, given: Mapping[str, str], listed: Sequence[str] = ()
) -> Selection:
    """The species, as the user names them or else as the columns' names and values show.

    Args:
        samples: A wide table, in order.
        options: The user's choice, if any.
        given: The columns that the user gave another role.
        listed: The columns that a long table listed as species, which no other can be.
    """
    table = samples.table
    keys = [key for key in (*samples.clock.columns, *samples.runs.columns) if key not in listed]
    free = abundance_columns(list(table.without([*keys, *given]).columns))
    if not listed and options.species in (None, EVERY):
        check_limit(table.name, len(free), 2 * MAX_SPECIES, "columns that may be species")
    sift = _sift_names if listed else _sift_columns
    reasons, doubts = sift(samples, listed or free, options)
    reasons = {name: "" for name in free if listed and name not in listed} | reasons
    candidates = [name for name in free if name not in reasons]
    ignored = table.find(options.ignore, "--ignore")
    species = [name for name in candidates if name not in ignored]
    if options.species is None:
        _ask_about(table, species, {name: doubts[name] for name in doubts if name in species})
        _remark_on_flat(samples, [] if listed else species)
    elif options.species != EVERY:
        asker, kind = f"{table.name}: --species", "species" if listed else "column"
        species = find_names(options.species, listed or list(table.columns), asker, kind)
        reasons = {}
    unused = [
        name for name in dict.fromkeys([*reasons, *free]) if name in free and name not in species
    ]
    covariates = [name for name in given if given[name] == "covariate"]
    others = [name for name in unused if name not in candidates and name not in listed]
    drivers = take_drivers(table, [*keys, *given, *ignored, *free, *species], covariates)
    taken = [*drivers, *take_conditions(samples, others, [*covariates, *drivers], options)]
    given = {**given, **dict.fromkeys(taken, "covariate")}
    unused = [name for name in unused if name not in taken]
    table.note_left_out({name: reasons.get(name, "") for name in unused})
    if twice := [name for name in species if name in (*keys, *given, *ignored, TIME, REPLICATE)]:
        raise ValueError(f"{table.name}: column {twice[0]!r} is given more than one role")
    if not species:
        rest = f". {table.remarks[-1]} Name them with --species" if unused else " beside the time"
        raise ValueError(f"{table.name}: no column holds abundances{rest}")
    check_limit(table.name, len(species), MAX_SPECIES, "species; choose some with --species")
    table.assign(unused, "left out")
    table.assign(species, "species")
    table.assign(taken, "covariate")
    if options.effort is None:
        warn_of_effort(samples, [name for name in unused if name not in listed])
    community = [
        name for name in free if name in species or (name in candidates and name not in doubts)
    ]
    return Selection(_shown_names(species, options.species), community, given)


def _shown_names(found: Sequence[str], asked: Names | None) -> dict[str, str]:
    """A species that the user named without its units is shown without them."""
    typed = set(map(fold, asked.split(",") if isinstance(asked, str) else asked or ()))
    short = {name: without_units(name) for name in found}
    return {
        name: short[name] if fold(short[name]) in typed and fold(name) not in typed else name
        for name in found
    }


def _sift_names(samples: Samples, names: Sequence[str], options: Options) -> tuple[Why, Why]:
    """Among a long table's names: why some are no species, and why others may be none."""
    if options.species == EVERY:
        return {}, {}
    totals = [name for name in names if is_called(name, vocabulary.TOTAL) and len(names) > 2]
    others = abundance_columns([name for name in names if name not in totals])
    return dict.fromkeys(totals, "a total"), _doubtful_names(others)


def _sift_columns(samples: Samples, free: Sequence[str], options: Options) -> tuple[Why, Why]:
    """Among a wide table's columns: why some are no species, and why others may be none."""
    table, every = samples.table, options.species == EVERY
    names = list(table.columns)
    # In a file laid out as we write them, a species may well be constant or nearly extinct.
    ours = names[:1] == [TIME] and REPLICATE not in names[2:]
    unsure = [name for name in free if not _has_counts(table, name)]
    reasons = {}
    for name in unsure:
        reason = _why_no_numbers(table, name)
        if reason := reason or (None if every else _why_no_species(samples, name, ours=ours)):
            reasons[name] = reason
    if every or not unsure:
        return reasons, {}
    # Where gaps are zeros, a rare species may hold nothing but 0 and 1.
    sparse = bool(set(options.zero) - {"0"})
    lenient, numbers = ours or sparse, [name for name in free if name not in reasons]
    derived = _totals(table, numbers, proof=lenient)
    # So may one of the `counts` in a stream that a model wrote.
    if not (sparse or (ours and len(unsure) < len(free))):
        derived |= _switches(table, numbers)
    reasons |= {name: derived[name] for name in derived if name in unsure}
    species = [name for name in free if name not in reasons]
    by_values = _doubtful_columns(samples, species, lenient=lenient)
    doubts = _doubtful_names(species)
    doubts |= {
        name: why
        for name, why in by_values.items()
        if doubts.get(name, "by its name") == "by its name"
    }
    return reasons, {name: doubts[name] for name in doubts if name in unsure}


def _has_counts(table: Table, name: str) -> bool:
    """A column with counts of its births, deaths or removals is a species, whatever its look."""
    events = ("births", "deaths", *INTERVENTIONS)
    return any(event_column(name, event) in table.columns for event in events)


def _remark_on_flat(samples: Samples, species: Sequence[str]) -> None:
    table = samples.table
    if flat := [
        name
        for name in species
        if not _has_counts(table, name)
        and (is_setting(table[name], samples.runs.codes) or is_switch(table[name]))
    ]:
        table.note("flat-species", f"took {listing(flat, 4)} for species, though they hardly vary")


def _why_no_numbers(table: Table, name: str) -> str | None:
    cells = table[name]
    if name in table.metadata:
        return "describes the samples"
    if is_empty(cells):
        return "empty"
    if cells.dtype == object:
        distinct = [label(cell) for cell in pd.unique(cells[filled(cells)])[:1000]]
        if sum(map(is_numberlike, distinct)) < min(2, len(distinct) / 2):
            return "text"
    return "row numbers" if is_row_index(table, name) else None


def _why_no_species(samples: Samples, name: str, *, ours: bool) -> str | None:
    cells = samples.table[name]
    if is_other_time(name, cells, samples.clock.values):
        return "another time"
    if is_time(name) and is_effort(name):
        return "a duration"
    if is_called(name, _LABELS) and not (words(name) <= {"number"} or is_effort(name)):
        return "labels"
    if is_setting(cells, samples.runs.codes):
        may_be_species = ours and filled(cells).all() and len(pd.unique(cells)) == 1
        return None if may_be_species and name not in samples.table.roles else "constant"
    return None


def _switches(table: Table, species: Sequence[str]) -> Why:
    """Columns that switch between 0 and 1 beside densities, which no density resembles."""
    numeric = [name for name in species if table[name].dtype != object]
    switches = [name for name in numeric if is_switch(table[name])]
    others = [name for name in numeric if name not in switches]
    if not (switches and others) or any(is_whole(table[name]) for name in others):
        return {}
    changing = [name for name in switches if np.nanmin(table[name]) < np.nanmax(table[name])]
    return dict.fromkeys(changing, "only 0 and 1; see --covariates")


def _totals(table: Table, species: Sequence[str], *, proof: bool) -> Why:
    """Columns that are called a total; if ``proof`` is needed, only those that are one."""
    numeric = [name for name in species if table[name].dtype != object]
    return {
        name: "a total"
        for name in numeric
        if len(species) > 2
        and is_called(name, vocabulary.TOTAL, vocabulary.ABUNDANCE)
        and (not proof or name in _sums_of_others(table, numeric))
    }
