"""The one reader behind every command, the app and the Python API."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME
from inference.reading.alignment import align
from inference.reading.cells import counted, label, listing
from inference.reading.exports import model_reporters
from inference.reading.filters import keep_rows
from inference.reading.frames import array_frame, with_column
from inference.reading.long_form import choose_listed, find_long_form, species_codes, widen
from inference.reading.options import BLANK, Names, Options, Where
from inference.reading.repeats import Samples, in_order
from inference.reading.runs import find_runs
from inference.reading.sifting import note_left_out
from inference.reading.sources import as_sources, load
from inference.reading.species import EVERY, Choice, choose_species
from inference.reading.stacking import is_stacked, stack_time_columns, stack_time_headings
from inference.reading.table import Table
from inference.reading.times import ROW_NUMBER, read_clock
from inference.stream import Stream


def read(
    source: Any,
    *,
    time: Any = None,
    species: Names | None = None,
    replicate: Any = None,
    covariates: Names = (),
    ignore: Names = (),
    where: Where | None = None,
    names: str | None = None,
    values: str | None = None,
    repeats: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    zero: str | float | Sequence[str | float] = (),
    date_order: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Stream:
    """Read abundances from a table in any ordinary layout.

    Most tables need no option. Columns are named in a list, or in one string with commas;
    case and units in brackets may be left out. Messages spell an option as the command line
    does: ``--date-order`` is ``date_order``.

    Args:
        source: A path, bytes or an open file (text or a workbook); a DataFrame; several of
            those, one replicate each; a mapping of names to arrays; the list that
            ``mesa.batch_run`` returns; or an array of shape ``(rows, species)``.
        time: The time column; several that make a date, or one for each species; ``"row"``
            for evenly spaced rows; or, with a source in memory, the times themselves.
        species: The species to keep, in order, or ``"*"`` for every column of numbers.
            For an array, the names of its columns.
        replicate: The columns that tell runs apart; with a source in memory, also each
            row's label.
        covariates: Columns that are conditions, such as temperature.
        ignore: Columns to leave out.
        where: Rows to keep: ``{"treatment": "mixture"}``, or conditions such as
            ``"year>=1905"`` and ``"site!=A,B"``.
        names: In a long table, the column of species' names.
        values: In a long table, the column of abundances.
        repeats: For a time that occurs twice in a run: ``mean``, ``sum``, ``first``, ``last``,
            ``spread`` (evenly up to the next time), or ``runs`` (a new replicate wherever
            time goes back).
        missing: Texts or codes that mean a missing value, beside the usual ones.
        zero: Texts that mean zero; ``"blank"`` stands for empty cells and absent rows.
        date_order: ``dmy``, ``mdy`` or ``ymd``.
        decimal: The decimal mark, ``"."`` or ``","``.
        separator: The character between cells, or ``"tab"`` or ``"space"``.
        encoding: The text's encoding, such as ``"cp1250"``.
        sheet: A workbook's sheet, by name or by number from 1.

    Returns:
        The stream. Its ``notes`` say what was understood and what was left out.

    Raises:
        ValueError: The table is faulty or ambiguous. The message names the place, and the
            option that settles it.
    """
    if isinstance(source, Stream):
        source, covariates = source.to_frame(), covariates or source.covariates
        species = species or EVERY
    sources = as_sources(source)
    if sources is None:
        sources, species = [array_frame(source, species)], EVERY
        time = ROW_NUMBER if time is None and TIME not in sources[0] else time
    if _is_data(time, sources):
        sources, time = [with_column(sources[0], TIME, time)], TIME
    if _is_data(replicate, sources):
        sources, replicate = [with_column(sources[0], REPLICATE, replicate)], REPLICATE
    options = Options(
        time=time,
        species=species if species is None or isinstance(species, str) else list(species),
        replicate=replicate,
        covariates=covariates if isinstance(covariates, str) else list(covariates),
        ignore=ignore,
        where=where,
        names=names,
        values=values,
        repeats=repeats,
        missing=_texts(missing),
        zero=_texts(zero),
        date_order=date_order,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
    )
    table = keep_rows(load(sources, options), where)
    ignored = table.find(ignore, "--ignore")
    note_left_out(table, dict.fromkeys(ignored, ""))
    table = model_reporters(table.without(ignored), options)
    table, options = stack_time_headings(table, options)
    table, options = stack_time_columns(table, options)
    return _stream(*_wide_samples(table, options), options)


def _is_data(argument: Any, sources: Sequence[Any]) -> bool:
    """Whether an argument gives a value for each row, rather than naming columns."""
    frame = sources[0]
    if np.ndim(argument) == 0 or len(sources) > 1 or not isinstance(frame, pd.DataFrame):
        return False
    named = all(isinstance(each, str) for each in argument)
    return not named or (len(argument) == len(frame) and not set(argument) <= set(frame.columns))


def _texts(given: str | float | Sequence[str | float]) -> tuple[str, ...]:
    return tuple(map(label, [given] if isinstance(given, str | int | float) else given))


def _wide_samples(table: Table, options: Options) -> tuple[pd.DataFrame, Samples, Choice]:
    """Give every column its role, and make a frame with a row for each replicate and time."""
    table, clock = read_clock(table, options)
    form = find_long_form(table, clock, options)
    used = [*clock.columns, *([form.names, form.values] if form else [])]
    codes, listed = species_codes(table, form) if form else (None, [])
    free = [name for name in table.columns if name not in used]
    runs = find_runs(table, options, free, [clock.values, *([] if codes is None else [codes])])
    free = [name for name in free if name not in runs.columns]
    samples = in_order(Samples(table, clock, runs, codes), options.repeats, free)
    table, keys = samples.table, {REPLICATE: samples.runs.codes, TIME: samples.clock.values}
    if form and samples.species is not None:
        choice = choose_listed(table, form, listed, options)
        if not is_stacked(options):
            note_left_out(table, {name: "" for name in free if name not in choice.covariates})
        if not form.values.startswith("("):
            table.remarks.insert(
                0, f"long form: names in {form.names!r}, values in {form.values!r}"
            )
        return widen(table, form, keys, samples.species, listed, choice), samples, choice
    choice = choose_species(table, options, [*used, *runs.columns], samples.runs.codes)
    numbers = {
        name: table.numbers(name, signed=name in choice.covariates) for name in choice.columns(free)
    }
    return pd.DataFrame(keys | numbers, copy=False), samples, choice


def _stream(frame: pd.DataFrame, samples: Samples, choice: Choice, options: Options) -> Stream:
    remarks, columns = samples.table.remarks, list(choice.species)
    if BLANK in options.zero:
        frame = frame.fillna(dict.fromkeys(columns, 0.0))
    # Counts of events belong to their rows, so they cannot move to other times.
    if frame.shape[1] == 2 + len(columns) + len(choice.covariates):
        frame, said = align(frame, columns)
        remarks += said
    if samples.runs.labels is None:
        frame = frame.drop(columns=REPLICATE)
    else:
        frame[REPLICATE] = pd.Index(samples.runs.labels).take(frame[REPLICATE].to_numpy())
    stream = Stream(
        frame.rename(columns=choice.species),
        species=list(choice.species.values()),
        covariates=choice.covariates,
    )
    stream.notes = _notes(stream, samples)
    return stream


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
    if incomplete := int(np.isnan(stream.abundances).any(axis=1).sum()):
        remarks.append(f"a species is missing in {counted(incomplete, 'row')}")
    first = f"Read {counted(len(stream), 'row')} from {table.name}: {'; '.join(understood)}."
    second = "; ".join(remarks)
    return (first, f"{second[0].upper()}{second[1:]}.") if second else (first,)
