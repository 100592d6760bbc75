"""Step 4: the cells of the chosen columns become the numbers of a stream."""

from itertools import compress

import numpy as np
import pandas as pd

from inference.columns import INTERVENTIONS, REPLICATE, TIME, count_columns
from inference.reading.cells import is_whole, listing
from inference.reading.headings import is_unnamed
from inference.reading.options import Options
from inference.reading.roles.repeats import Samples
from inference.reading.roles.species import Choice
from inference.reading.table import LINES_PER_SOURCE, STACKED_VALUES, Table
from inference.reading.values.covariates import covariate_numbers
from inference.reading.values.events import carry_events
from inference.reading.values.monocultures import split_monocultures
from inference.reading.values.running_totals import undo_running_totals
from inference.reading.values.scales import abundances, per_effort, without_negatives
from inference.reading.values.totals import settle_shares
from inference.reading.values.zeros import settle_zeros
from inference.stream import Stream
from inference.words import counted

_RARE = 0.3  # A species with this share of gaps, beside one with few, may just be rare.


def to_stream(samples: Samples, choice: Choice, options: Options) -> Stream:
    """The stream, with notes on all four steps. No value is made up, and no row is dropped."""
    table, runs = samples.table, samples.runs
    measured = choice.community if choice.having("total") else list(choice.species)
    stacked = choice.form is not None and choice.form.values == STACKED_VALUES
    sparse = choice.form is not None and not (stacked or options.negative or options.allows_gaps)
    numbers = abundances(table, measured, choice, options)
    numbers = settle_zeros(samples, numbers, options, sparse=sparse)
    numbers, shares = settle_shares(samples, choice, numbers, options)
    effort, unscaled = None, {name: numbers[name] for name in choice.species}
    for name in choice.having("effort"):
        numbers, effort = per_effort(table, numbers, name)
    species = {name: numbers[name] for name in choice.species}
    counted_in = [
        name
        for name in count_columns(list(table.columns), list(species))
        if name not in choice.given
    ]
    table.assign(counted_in, "events")
    counts = without_negatives(table, {name: table.numbers(name) for name in counted_in}, options)
    events = carry_events(samples, counts)
    events = events | undo_running_totals(samples, unscaled, counts, events)
    conditions = covariate_numbers(table, choice.having("covariate"), options)
    columns = {TIME: samples.clock.values, **species, **events, **conditions}
    frame = pd.DataFrame(columns, copy=False).rename(columns=choice.species)
    if runs.labels is not None:
        frame[REPLICATE] = pd.Index(runs.labels).take(runs.codes)
    _remark_on_interventions(table, frame[counted_in], choice)
    lines = table.lines % LINES_PER_SOURCE
    if options.alone:
        frame, rows = split_monocultures(
            frame, list(choice.species.values()), samples, options.alone
        )
        lines, effort = lines[rows], None if effort is None else effort[rows]
    stream = Stream(
        frame,
        species=list(choice.species.values()),
        covariates=list(conditions),
        warnings=table.warnings,
        shares=shares,
    )
    stream.notes = _notes(stream, samples, _gaps(stream, sparse=sparse))
    clock = samples.clock
    stream.time_unit, stream.epoch, stream.effort = clock.unit, clock.epoch, effort
    if len(clock.columns) == 1 and not (clock.unit or is_unnamed(clock.columns[0])):
        stream.time_name = clock.columns[0]
    if table.origins[0].unit == "line" and not stacked and lines.all():
        stream.lines = lines
    return stream


def _remark_on_interventions(table: Table, counts: pd.DataFrame, choice: Choice) -> None:
    names = [name for name in counts if name.rpartition(".")[2] in INTERVENTIONS]
    if not (used := [name for name in names if (counts[name] > 0).any()]):
        return
    table.remarks.append(f"{listing(used)}: taken as amounts since the previous row")
    if empty := int(counts[names].isna().to_numpy().sum()):
        table.remarks.append(f"{counted(empty, 'empty cell')} of these taken as none")
    if scales := [*choice.having("effort"), *choice.having("total")]:
        table.warnings.append(
            f"The abundances were scaled by {scales[0]!r}, and {listing(used)} not. Removals and "
            "additions must be in the unit of the scaled abundances."
        )


def _notes(stream: Stream, samples: Samples, gaps: list[str]) -> tuple[str, ...]:
    table, runs = samples.table, samples.runs
    understood = [f"time {samples.clock.description}", f"species {listing(stream.species)}"]
    if stream.covariates:
        understood.append(f"covariates {listing(stream.covariates)}")
    if runs.labels is not None:
        keys = ["file"] * (len(table.origins) > 1) + [repr(name) for name in runs.columns]
        by = f" by {' and '.join(keys)}" if keys else ""
        understood.append(counted(len(stream.spans), "replicate") + by)
    first = f"Read {counted(len(stream), 'row')} from {table.name}: {'; '.join(understood)}."
    second = "; ".join(dict.fromkeys([*table.remarks, *gaps]))
    return (first, f"{second[0].upper()}{second[1:]}.") if second else (first,)


def _gaps(stream: Stream, *, sparse: bool) -> list[str]:
    """Remarks on what was not measured. A long table often lists only what was seen."""
    missing, remarks = np.isnan(stream.abundances), []
    incomplete = missing.any(axis=1)
    if stream.covariates and incomplete.any():
        only = missing.all(axis=1) & ~np.isnan(stream.covariate_values).all(axis=1)
        remarks += [f"{counted(only.sum(), 'row')} hold only covariates"] * bool(only.any())
        incomplete &= ~only
    if incomplete.any():
        remarks.append(f"a species is missing in {counted(incomplete.sum(), 'row')}")
        share = missing.mean(axis=0)
        never_zero = ~(stream.abundances == 0).any(axis=0)
        if not sparse:  # A wide table that holds any zero shows how it writes them.
            never_zero = never_zero.all() & (share > _RARE) & (share.min() < _RARE / 3)
            never_zero &= is_whole(stream.abundances)
        if rare := list(compress(stream.species, never_zero & (share > 0))):
            remarks.append(
                f"there is no zero for {listing(rare, 4)}, so if the gaps mean that none was seen, "
                "give --zero blank or --zero NA"
            )
    return remarks
