"""Step 4: the cells of the chosen columns become the numbers of a stream."""

import shlex

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME, count_columns
from inference.reading import vocabulary
from inference.reading.cells import counted, is_whole, listing
from inference.reading.options import Options
from inference.reading.roles.repeats import Samples
from inference.reading.roles.species import Choice
from inference.reading.table import LINES_PER_SOURCE, STACKED_VALUES, Table
from inference.reading.values.events import carry_events
from inference.reading.values.scales import (
    Numbers,
    abundances,
    per_effort,
    times_total,
    without_negatives,
)
from inference.reading.vocabulary import is_called, is_load, words
from inference.shares import are_shares
from inference.stream import Array, Stream

_ROWS = 500  # Enough to tell shares.
_RARE = 0.3  # A species with this share of gaps, beside one with few, may just be rare.


def to_stream(samples: Samples, choice: Choice, options: Options) -> Stream:
    """The stream, with notes on all four steps. No value is made up, and no row is dropped."""
    table, runs, covariates = samples.table, samples.runs, choice.having("covariate")
    species, shares = _species(samples, choice, options)
    counted_in = [
        name
        for name in count_columns(list(table.columns), list(species))
        if name not in choice.given
    ]
    table.assign(counted_in, "events")
    counts = without_negatives(table, {name: table.numbers(name) for name in counted_in}, options)
    columns = {TIME: samples.clock.values, **species, **carry_events(samples, counts)}
    columns |= {name: table.numbers(name) for name in covariates}
    frame = pd.DataFrame(columns, copy=False).rename(columns=choice.species)
    if runs.labels is not None:
        frame[REPLICATE] = pd.Index(runs.labels).take(runs.codes)
    stream = Stream(
        frame,
        species=list(choice.species.values()),
        covariates=covariates,
        warnings=table.warnings,
        shares=shares,
    )
    stream.notes = _notes(stream, samples)
    stream.time_unit = samples.clock.unit
    if table.origins[0].unit == "line" and (
        not choice.form or choice.form.values != STACKED_VALUES
    ):
        stream.lines = table.lines % LINES_PER_SOURCE
    return stream


def _species(samples: Samples, choice: Choice, options: Options) -> tuple[Numbers, bool]:
    """Each species' abundance, and whether these are only shares."""
    table, chosen = samples.table, list(choice.species)
    total = choice.having("total")
    numbers = abundances(table, choice.community if total else chosen, choice, options)
    whole = _shares_of_whole(samples, choice, numbers)
    reads = _are_reads(table, choice, numbers)
    for name in total:
        whole = np.column_stack(list(numbers.values())) if whole is None else whole
        numbers = times_total(table, numbers, name, whole)
    for name in choice.having("effort"):
        numbers = per_effort(table, numbers, name)
    shares = options.scale == "shares" or whole is not None or reads
    shares = shares and not total and options.scale != "linear"
    unused = [name for name in table.columns if table.roles.get(name) == "left out"]
    totals = [
        name
        for name in unused
        if is_load(name) or is_called(name, vocabulary.TOTAL, vocabulary.ABUNDANCE)
    ]
    if shares and reads:
        table.remarks.append("the counts look like sequence reads, which give only shares")
    if shares and (totals := [name for name in totals if len(pd.unique(table[name])) > 2]):
        table.warnings.append(f"{totals[0]!r} may be that total: --total {shlex.quote(totals[0])}.")
    return {name: numbers[name] for name in chosen}, shares


def _shares_of_whole(samples: Samples, choice: Choice, numbers: Numbers) -> Array | None:
    """The columns whose rows have one sum, if the species are among such. Some may be unchosen."""
    table, source = samples.table, samples.table.whole
    # A long table gives the answer from a part of its rows, unless the sums are needed.
    rows = slice(None, None, 1 if choice.having("total") else 1 + len(table) // _ROWS)
    columns = [cells[rows] for cells in numbers.values()]
    unchosen = [table[name][rows] for name in choice.community if name not in numbers]
    ignored = []
    if source is not None and choice.form is None:
        own = np.searchsorted(source.lines, table.lines[rows])
        ignored = [cells[own] for cells in source.without(table.columns).columns.values()]
    for more in (
        [],
        unchosen,
        *([*unchosen, *some] for some in [ignored, *([each] for each in ignored)] if some),
    ):
        whole = np.column_stack(
            [*columns, *(cells for cells in more if cells.dtype != object)]
        ).astype(float)
        if are_shares(whole, samples.runs.codes[rows]):
            return whole
    return None


def _are_reads(table: Table, choice: Choice, numbers: Numbers) -> bool:
    """Whether these are counts of sequences, whose sum depends on the machine, not the sample."""
    headings = [choice.form.names, choice.form.values] if choice.form else []
    called = any(words(name) & vocabulary.SEQUENCE for name in headings) or all(
        words(name) & vocabulary.SEQUENCE for name in numbers
    )
    beside_load = any(
        is_load(name) and name not in numbers and name not in choice.given for name in table.columns
    )
    return len(numbers) > 1 and (called or beside_load) and all(map(is_whole, numbers.values()))


def _notes(stream: Stream, samples: Samples) -> tuple[str, ...]:
    table, runs = samples.table, samples.runs
    understood = [f"time {samples.clock.description}", f"species {listing(stream.species)}"]
    if stream.covariates:
        understood.append(f"covariates {listing(stream.covariates)}")
    if runs.labels is not None:
        keys = ["file"] * (len(table.origins) > 1) + [repr(name) for name in runs.columns]
        by = f" by {' and '.join(keys)}" if keys else ""
        understood.append(counted(len(stream.spans), "replicate") + by)
    remarks = list(table.remarks)
    remarks += _gaps(stream)
    first = f"Read {counted(len(stream), 'row')} from {table.name}: {'; '.join(understood)}."
    second = "; ".join(remarks)
    return (first, f"{second[0].upper()}{second[1:]}.") if second else (first,)


def _gaps(stream: Stream) -> list[str]:
    """Remarks on what was not measured."""
    missing, remarks = np.isnan(stream.abundances), []
    incomplete = missing.any(axis=1)
    if stream.covariates and incomplete.any():
        only = missing.all(axis=1) & ~np.isnan(stream.covariate_values).all(axis=1)
        remarks += [f"{counted(only.sum(), 'row')} hold only covariates"] * bool(only.any())
        incomplete &= ~only
    if incomplete.any():
        remarks.append(f"a species is missing in {counted(incomplete.sum(), 'row')}")
        share = missing.mean(axis=0)
        rare = [name for name, own in zip(stream.species, share, strict=True) if own > _RARE]
        if (
            rare
            and share.min() < _RARE / 3
            and is_whole(stream.abundances)
            and np.nanmin(stream.abundances, initial=1) > 0
        ):
            remarks.append(
                f"there is no zero, so if the gaps of {listing(rare, 4)} mean that none was seen, "
                "give --zero blank or --zero NA"
            )
    if gaps := int(np.isnan(stream.covariate_values).any(axis=1).sum()):
        remarks.append(f"a covariate is missing in {counted(gaps, 'row')}")
    return remarks
