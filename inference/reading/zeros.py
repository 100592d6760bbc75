"""Zeros and gaps: the user's codes for them, and either one where it may stand for the other.

A population dwindles before it vanishes, and starts small. So a zero right beside its usual numbers
is suspect, and so is a gap before a few founders.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import count_owners
from inference.reading import vocabulary
from inference.reading.cells import (
    ABSENT,
    UNMEASURED,
    ZERO,
    Numbers,
    filled,
    is_kind,
    is_text,
    is_whole,
    listing,
    numeric_codes,
)
from inference.reading.samples import Samples
from inference.reading.table import Question, Table
from inference.reading.vocabulary import is_called, is_time
from inference.reading_options import BLANK, LOG_BASES, UNCOUNTED, Options
from inference.stream import Array, Stream
from inference.words import counted

_ENOUGH = 8  # Numbers above zero, to know what is usual.
_MANY = 20  # Individuals. Where so many are expected, no sample is empty by chance.
_STEADY = 0.5  # The median change in the logarithm. A patchier species may be missed by chance.
_SELDOM = 0.15  # Of the rows. More empty ones are a season without life, or a patchy catch.
_LASTING = 5  # Zeros. Fewer are for the fit's check of odd values.
_FOUNDERS = 0.25  # Of the species' median.
_RARE = 0.3  # A species with this share of gaps, beside one with few, may just be rare.
_UNBROKEN = 0.75  # Of the rows. A species that is sampled at times of its own has fewer.


def apply_codes(samples: Samples, options: Options, measured: Mapping[str, Any]) -> Samples:
    """The samples with the codes in their measurements replaced.

    Args:
        samples: In any order.
        options: The codes.
        measured: For each column of measurements, whether it holds a species' abundance, or in
            which rows it does. An empty cell or NA never means that a covariate was zero.
    """
    if not (options.missing or options.zero):
        return samples
    table, coming = samples.table, _coming(samples, measured) if options.covariates else False
    columns = {}
    for name, of_species in measured.items():
        text = is_text(table[name])
        numbers = np.where(text, 0.0, table[name]).astype(float)
        if text.sum() > filled(table[name]).sum() / 2:
            continue  # Labels.
        absent = is_kind(numbers, ABSENT)
        if BLANK in options.zero:
            absent = np.isnan(numbers) & ~is_kind(numbers, UNMEASURED)
        zero = is_kind(numbers, ZERO) | np.isin(
            numbers, numeric_codes(options.zero, options.decimal)
        )
        numbers[np.isin(numbers, numeric_codes(options.missing, options.decimal))] = UNMEASURED
        zero |= absent & of_species & np.logical_not(coming)
        logged = np.logical_and(of_species, options.scale in LOG_BASES)
        numbers = np.where(zero, np.where(logged, -np.inf, 0.0), numbers)
        columns[name] = np.where(text, table[name], numbers) if text.any() else numbers
    return replace(samples, table=table.with_columns(columns))


def _coming(samples: Samples, measured: Mapping[str, Any]) -> NDArray[np.bool_]:
    """The rows after a run's last abundance, in which nothing has been looked for yet."""
    table, time = samples.table, samples.clock.values
    seen = table.lines == 0  # A sample that the metadata lists was taken, though nothing was seen.
    for name, of_species in measured.items():
        if not (is_time(name) or is_called(name, vocabulary.IDENTIFIER)):  # Those are known ahead.
            seen |= filled(table[name]) & ~is_text(table[name]) & of_species
    last = pd.Series(np.where(seen, time, -np.inf)).groupby(samples.runs.codes).transform("max")
    return np.asarray(time > last.to_numpy())


def settle_zeros(samples: Samples, numbers: Numbers, options: Options, *, sparse: bool) -> Numbers:
    """The abundances without the zeros that are no counts. A doubt about them is a question.

    A ``sparse`` table may have no row at all for a zero.
    """
    if options.zero or options.scale:
        return numbers  # The user has said what the numbers mean.
    table = samples.table
    # Counts of events show how a species came or went.
    species = set(numbers)
    explained = {name for column in table.columns for name in count_owners(column, species)}
    names = [name for name in numbers if name not in explained]
    if (missed := _missed_surveys(samples, numbers, names)).any():
        numbers = {name: np.where(missed, np.nan, cells) for name, cells in numbers.items()}
        table.note(
            "missed-surveys",
            f"read {counted(missed.sum(), 'row')} of zeros amid large numbers as not counted "
            f"(from {table.line(missed.argmax())}; --zero 0 keeps such zeros)",
        )
    names = [name for name in names if not numbers[name].min() > 0]  # With a zero or a gap.
    for name in names:
        uncounted = _uncounted(samples, numbers[name])
        if uncounted.any() and UNCOUNTED not in options.missing:
            raise Question(
                f"{table.place(uncounted.argmax(), name)}: {uncounted.sum():,} zeros in a row lie "
                "right beside the species' usual numbers, with no rise or decline between. If it "
                f"was not counted then, give --missing {UNCOUNTED}; if it was absent, --zero 0",
                [
                    (f"{name!r} was not counted then", {"missing": [UNCOUNTED]}),
                    (f"{name!r} was absent then", {"zero": ["0"]}),
                ],
            )
        if uncounted.any():
            numbers = numbers | {name: np.where(uncounted, np.nan, numbers[name])}
            table.note("uncounted", f"read {uncounted.sum():,} zeros of {name!r} as not counted")
    # An empty cell is usually meant, so there one run's late start may be chance.
    late = [name for name in names if _foundings(samples, numbers[name]) >= (1 if sparse else 2)]
    if late and not (options.allows_gaps or options.negative):
        raise Question(
            f"{table.name}: the numbers of {listing(late, 4)} begin late, and grow "
            f"from a few. If a gap means that there were none, give --zero {BLANK} (or --zero NA); "
            f"if it means not counted, --missing {BLANK}",
            [
                ("A gap means that there were none", {"zero": [BLANK, "NA"]}),
                ("A gap means not counted", {"missing": [BLANK]}),
            ],
        )
    return numbers


def note_gaps(table: Table, stream: Stream, *, sparse: bool) -> None:
    """Say what was not measured. A ``sparse`` table may list only what was seen."""
    missing = np.isnan(stream.abundances)
    incomplete = missing.any(axis=1)
    if stream.covariates and incomplete.any():
        only = missing.all(axis=1) & ~np.isnan(stream.covariate_values).all(axis=1)
        if only.any():
            table.note("only-covariates", f"{counted(only.sum(), 'row')} hold only covariates")
        incomplete &= ~only
    if not incomplete.any():
        return
    table.note("gaps", f"a species is missing in {counted(incomplete.sum(), 'row')}")
    share = missing.mean(axis=0)
    never_zero = ~(stream.abundances == 0).any(axis=0)
    if not sparse:  # A wide table that holds any zero shows how it writes them.
        never_zero = never_zero.all() & (share > _RARE) & (share.min() < _RARE / 3)
        never_zero &= is_whole(stream.abundances)
    if rare := list(compress(stream.species, never_zero & (share > 0))):
        table.note(
            "no-zeros",
            f"there is no zero for {listing(rare, 4)}, so if the gaps mean that none was seen, "
            "give --zero blank or --zero NA",
        )


def _runs_with(samples: Samples, rows: NDArray[np.bool_]) -> Iterator[slice]:
    """Each run that has any of these rows."""
    codes = samples.runs.codes
    for code in np.unique(codes[rows]):
        yield slice(*np.searchsorted(codes, [code, code + 1]))


def _abrupt(cells: Array) -> NDArray[np.bool_]:
    """One run's zeros that have the usual numbers of a plentiful, steady species beside them."""
    seen = np.flatnonzero(cells > 0)
    if len(seen) < _ENOUGH or np.median(abs(np.diff(np.log(cells[seen])))) > _STEADY:
        return np.zeros(len(cells), dtype=bool)
    individual = np.diff(np.unique(cells[seen]), append=np.inf).min()  # In the table's unit.
    after = np.searchsorted(seen, np.arange(len(cells)))
    beside = cells[seen].take([after - 1, after], mode="clip").min(axis=0)
    low, median = np.quantile(cells[seen], [0.1, 0.5])
    plenty = max(_MANY * individual, low, median / 2)
    return np.asarray((cells == 0) & (beside >= plenty))


def _missed_surveys(samples: Samples, numbers: Numbers, names: list[str]) -> NDArray[np.bool_]:
    """The few rows within a run in which nothing was seen, not even a species that always is."""
    missed, alive = np.zeros((2, len(samples.table)), dtype=bool)
    for cells in numbers.values():
        alive |= cells > 0
        if alive.all():
            return missed
    empty = ~alive & np.logical_or.reduce([cells == 0 for cells in numbers.values()])
    for run in _runs_with(samples, empty):
        inner = empty[run] & (alive[run].cumsum() > 0) & (alive[run][::-1].cumsum()[::-1] > 0)
        for cells in (numbers[name][run] for name in names if 0 < inner.mean() <= _SELDOM):
            if not (cells[alive[run]] == 0).any():
                missed[run] |= inner & _abrupt(cells)
    return missed


def _uncounted(samples: Samples, cells: Array) -> NDArray[np.bool_]:
    """A species' only zeros in a run, if they are one long and abrupt stretch."""
    uncounted = np.zeros(len(cells), dtype=bool)
    for run in _runs_with(samples, cells == 0):
        zeros = np.flatnonzero(cells[run] == 0)
        if len(zeros) >= _LASTING and not (cells[run][zeros[0] : zeros[-1]] > 0).any():
            uncounted[run] = _abrupt(cells[run])
    return uncounted


def _foundings(samples: Samples, cells: Array) -> int:
    """The runs in which a species starts late and from a few, less its other late starts."""
    codes, balance = samples.runs.codes, 0
    opens = np.append(True, codes[1:] != codes[:-1])
    for run in _runs_with(samples, opens & np.isnan(cells)):
        known = np.flatnonzero(~np.isnan(cells[run]))
        if len(known) > 2:
            first, *rest = own = cells[run][known]
            unbroken = len(known) > _UNBROKEN * (np.ptp(known) + 1)
            lowest = first < min(rest[: max(3, int(np.argmax(rest)))])
            balance += 1 if unbroken and lowest and 0 < first <= _FOUNDERS * np.median(own) else -1
    return balance
