"""Columns that are no species, yet matter: covariates, a gear that changed, an effort."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from inference import shell
from inference.columns import is_driver, label_column
from inference.reading import vocabulary
from inference.reading.cells import (
    MISSING,
    MOSTLY,
    Column,
    Numbers,
    are_names,
    combine,
    filled,
    fold,
    is_setting,
    is_switch,
    label,
    listing,
)
from inference.reading.clock import is_other_time
from inference.reading.samples import Samples
from inference.reading.table import Question, Table
from inference.reading.vocabulary import is_called, is_effort, is_incidental, words
from inference.reading_options import Options
from inference.stream import telling_drivers
from inference.words import counted

_KEYS = vocabulary.IDENTIFIER | vocabulary.REMARK | vocabulary.RUN | vocabulary.SUBJECT
_MOST_LABELS = 50  # In a covariate.
# A condition changes at most so often in a run, and a label on fewer rows is a stray one.
_CHANGES, _LASTING = 3, 5

_PATCHY = 0.25  # A covariate with this share of gaps is too much of a guess to pass with a note.
_CODE = re.compile(r"-?99+(\.9+)?|-\d\d+")
_FAR_CODE = 2  # Times the span of the other values.
_FEWEST_VALUES = 5  # Fewer may be doses, which lie far apart.


def _covariate_columns(table: Table, name: str, options: Options) -> dict[str, Column]:
    """A covariate's numbers; for labels, a column of 0 and 1 for each but the first."""
    if not are_names(table[name]):
        return {name: table.numbers(name)}
    table.require(name)
    codes, labels = table.labels(name)
    if len(labels) > _MOST_LABELS:
        raise ValueError(
            f"{table.name}: the covariate {name!r} has {len(labels):,} different texts "
            f"({listing(labels, 3)}). Give plain numbers, or at most {_MOST_LABELS} labels"
        )
    marks = {*(MISSING if len(labels) > 2 else ()), *map(fold, options.missing)}  # Not + and -.
    levels = [code for code, each in enumerate(labels) if fold(each) not in marks]
    levels.sort(key=lambda code: bool(np.count_nonzero(codes == code) < _LASTING))  # Strays last.
    known = np.where(np.isin(codes, levels), 1.0, np.nan)
    return {label_column(name, label(labels[code])): known * (codes == code) for code in levels[1:]}


def take_drivers(table: Table, used: Sequence[str], covariates: Sequence[str]) -> list[str]:
    """The drivers that have no other use, and add something to the user's own covariates."""
    names = [name for name in table.columns if is_driver(name) and name not in used]
    if not names:
        return []
    drivers = [
        name for name in (*filter(is_driver, covariates), *names) if name not in table.lacking
    ]
    numbers = {name: table.numbers(name) for name in drivers if not are_names(table[name])}
    taken = [name for name in telling_drivers(pd.DataFrame(numbers)) if name in names]
    if taken:
        table.note(
            "drivers",
            f"a driver is a covariate that holds until the next row: {listing(taken, 4)} "
            "(--ignore leaves it out)",
        )
    why = dict.fromkeys(table.lacking, "not in every file")
    why |= dict.fromkeys(numbers, "constant, or it follows from other drivers")
    table.note_left_out({name: why.get(name, "text") for name in names if name not in taken})
    return taken


def take_conditions(
    samples: Samples, names: Sequence[str], given: Sequence[str], options: Options
) -> list[str]:
    """Those of the unused columns that become covariates. Others that matter get a warning.

    Args:
        samples: A wide table, in order.
        names: The unused columns.
        given: The user's own covariates.
        options: The user's codes and effort.
    """
    table, runs = samples.table, samples.runs.codes
    names = [name for name in names if not is_incidental(name)]
    taken: list[str] = []
    for name in names:
        midway = _changes_midway(samples, name, options)
        if midway and _are_usable(samples, [*given, *taken, name], options):
            table.note(
                "changing-condition",
                f"{name!r} changes with time, so it is a covariate (--ignore leaves it out)",
            )
            taken.append(name)
    settings = _settings(samples, names)
    # A simulation's parameter may change any term; an effort or the number of a group is no dose.
    doses = not any(
        name in table.metadata
        or is_effort(name)
        or (is_called(name, vocabulary.GROUP) and levels.dtype != object and len(levels) > 2)
        for name, levels in settings.items()
    )
    terms = sum(len(own) - 1 if own.dtype == object else 1 for own in settings.values())
    few = 0 < terms <= min(_MOST_LABELS - 1, (runs.max() + 1) / 2)
    if few and doses and _are_usable(samples, [*given, *taken, *settings], options):
        table.note(
            "setting",
            f"the runs differ in {listing(settings, 4)}, which as a covariate may change growth "
            "but no interaction (--where keeps one setting, --ignore pools them)",
        )
        return [*taken, *settings]
    if settings:
        name, levels = next(iter(settings.items()))
        differ = "; ".join(
            f"{each!r} is {listing(settings[each], 4)}" for each in list(settings)[:4]
        )
        table.warn(
            "different-settings",
            f"The runs have different settings ({differ}), so they are not replicates, and pooled "
            f"terms may be true of none. Keep one setting, as with --where "
            f"{shell.quote(f'{name}={label(levels[0])}')}; name those that change only growth with "
            f"--covariates; or pool on purpose with --ignore {shell.quote(','.join(settings))}.",
        )
    return taken


def warn_of_effort(samples: Samples, names: Sequence[str]) -> None:
    """Warn of unused columns by which the counts may need to be divided."""
    for name in filter(is_effort, names):
        cells = samples.table[name]
        if not (
            cells.dtype == object
            or is_setting(cells, samples.runs.codes)
            or is_other_time(name, cells, samples.clock.values)
        ):
            samples.table.warn(
                "changing-effort",
                f"{name!r} looks like sampling effort, and it changes. Unless the numbers allow "
                f"for it already, divide them by it with --effort {shell.quote(name)}.",
            )


def _settings(samples: Samples, names: Sequence[str]) -> dict[str, Column]:
    """The values of each column that is constant in a run, and differs between runs."""
    table, settings = samples.table, {}
    # Treatments that the user named as replicates are pooled on purpose, with all that they imply.
    pooled = [table[key] for key in samples.runs.columns if is_called(key, vocabulary.GROUP)]
    for name in names:
        is_key = is_called(name, _KEYS) or "name" in words(name)
        if not is_key and is_setting(cells := table[name], samples.runs.codes):
            levels = pd.unique(cells[filled(cells)])
            implied = pooled and combine([*pooled, cells]).max() == combine(pooled).max()
            if len(levels) > 1 and not implied:
                settings[name] = levels
    return settings


def _changes_midway(samples: Samples, name: str, options: Options) -> bool:
    """Whether labels, or a switch, divide a run into a few long periods."""
    cells, runs = samples.table[name], samples.runs.codes
    few = (are_names(cells) or is_switch(cells)) and len(pd.unique(cells)) <= _MOST_LABELS
    if not few or name in samples.table.lacking or is_setting(cells, runs):
        return False
    if (levels := pd.DataFrame(_covariate_columns(samples.table, name, options)).dropna()).empty:
        return False
    # A stray label, such as a misspelt one, neither makes a period nor breaks one.
    kinds = levels.groupby(list(levels)).ngroup()
    kinds = kinds[kinds.map(kinds.value_counts()) >= _LASTING]
    changes = (kinds.diff() != 0).cumsum().groupby(runs[kinds.index]).nunique().max() - 1
    return bool(0 < changes <= _CHANGES and len(kinds) >= MOSTLY * len(cells))


def _are_usable(samples: Samples, names: Sequence[str], options: Options) -> bool:
    """Whether these covariates are known in most of each run, and none follows from the others."""
    try:
        columns = [_covariate_columns(samples.table, name, options) for name in names]
    except ValueError:
        return False
    design = pd.concat(map(pd.DataFrame, columns), axis=1).astype(float)
    complete = design.notna().all(axis=1).groupby(samples.runs.codes).mean().min() >= MOSTLY
    return bool(complete and np.linalg.matrix_rank(design.corr().fillna(0)) == design.shape[1])


def covariate_numbers(table: Table, names: Sequence[str], options: Options) -> Numbers:
    """The columns that the named ones give."""
    numbers: Numbers = {}
    for name in names:
        columns = _covariate_columns(table, name, options)
        if name not in columns:
            table.note(
                "label-covariate", f"{name!r} gives a column of 0 and 1 for each label but one"
            )
        elif options.scale != "linear":
            _ask_about_codes(table, name, columns[name])
        for cells in list(columns.values())[:1]:
            _remark_on_gaps(table, name, int(np.isnan(cells).sum()))
        numbers |= columns
    return numbers


def _ask_about_codes(table: Table, name: str, cells: Column) -> None:
    """Stop at a number such as -999 that lies far from all the others."""
    levels = np.unique(cells[filled(cells)])
    if len(levels) < _FEWEST_VALUES:
        return
    for code, others in (levels[0], levels[1:]), (levels[-1], levels[:-1]):
        far = abs(others - code).min() > _FAR_CODE * np.ptp(others)
        if far and _CODE.fullmatch(text := label(code)):
            raise Question(
                f"{table.place((cells == code).argmax(), name)}: {text} lies far from the other "
                f"values, {others[0]:g} to {others[-1]:g}. If it marks a missing value, give "
                f"--missing={text}; if it was measured, --scale linear",
                [
                    (f"{text} marks a missing value", {"missing": [text]}),
                    (f"{text} was measured", {"scale": "linear"}),
                ],
            )


def _remark_on_gaps(table: Table, name: str, gaps: int) -> None:
    rows = f"{gaps:,} of {counted(len(table), 'row')}"
    if gaps > _PATCHY * len(table):
        table.warn(
            "patchy-covariate",
            f"The covariate {name!r} is missing in {rows}, so its effect rests on the other "
            f"{len(table) - gaps:,}. The methods use the rows without it too: "
            "they interpolate it, and hold it level before its first value and after its last. "
            "Compare with a result without it, or keep the period measured with --where.",
        )
    elif gaps:
        table.note("covariate-gaps", f"the covariate {name!r} is interpolated in {rows}")
