"""Columns that may be no species, and columns that matter although they are left out."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inference import shell
from inference.reading import vocabulary
from inference.reading.cells import (
    Column,
    holds,
    is_switch,
    is_whole,
    listing,
)
from inference.reading.headings import heading, is_unnamed
from inference.reading.options import Question
from inference.reading.roles.repeats import Samples
from inference.reading.roles.time import keeps_pace
from inference.reading.table import Table
from inference.reading.vocabulary import (
    is_effort,
    is_load,
    is_measurement,
    log_base,
    without_units,
    words,
)
from inference.shares import are_shares

_FEW_ROWS = 8  # In fewer, a species may look like a switch or a clock by chance.
_SOME_SPECIES = 20  # If so many follow one column, the rest need no test.
_HEAD = 500  # The rows that settle what a column looks like.
_ROUNDING = 5e-4  # How far the sum of rounded shares strays; ten times that for whole numbers.
_PROPORTIONAL = 0.25  # How far from 1 the slope of log counts on log effort may be.
_EFFORT = "it looks like sampling effort"
_TOTAL = "it looks like a total, by which to scale shares or reads"
_MOVING = 0.01  # Of its mean. Species that move less keep any sum to within rounding.


def doubtful_names(names: Sequence[str]) -> dict[str, str]:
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


def doubtful_columns(samples: Samples, names: Sequence[str], *, lenient: bool) -> dict[str, str]:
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
    doubts = dict.fromkeys(sums_of_others(table, names), "it is the sum of the others")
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


def sums_of_others(table: Table, names: Sequence[str]) -> list[str]:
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


def ask_about(table: Table, candidates: Sequence[str], doubts: Mapping[str, str]) -> None:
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
