"""A DataFrame that is passed where a stream is expected."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import INTERVENTIONS, REPLICATE, TIME, abundance_columns, count_columns
from inference.paths import files_among
from inference.reading.cells import is_empty, is_whole, label, listing
from inference.reading.clock import read_clock
from inference.reading.conditions import covariate_numbers
from inference.reading.events import carry_events, undo_running_totals
from inference.reading.layouts import arrange
from inference.reading.long_form import asks_for_column, find_long_form, species_codes, widen
from inference.reading.options import (
    BLANK,
    EVERY,
    ROW_NUMBER,
    Answer,
    Names,
    Options,
    Question,
    Where,
)
from inference.reading.samples import (
    Samples,
    find_runs,
    in_order,
    split_monocultures,
    summed_columns,
)
from inference.reading.scales import abundances, per_effort, settle_shares, without_negatives
from inference.reading.sources import array_frame, as_sources, load, with_column
from inference.reading.species import Selection, choose_species
from inference.reading.table import (
    LINES_PER_SOURCE,
    STACKED_NAMES,
    STACKED_VALUES,
    Table,
    given_roles,
)
from inference.reading.zeros import apply_codes, settle_zeros
from inference.stream import SHARES, Stream
from inference.words import counted

_RARE = 0.3  # A species with this share of gaps, beside one with few, may just be rare.

_PREVIEW_ROWS = 8


def assign_roles(table: Table, options: Options) -> tuple[Samples, Selection]:
    """A wide table with one row for each replicate and time, in order; and what it measures."""
    table, clock = read_clock(table, options)
    form = find_long_form(table, clock, options)
    used = [*clock.columns, *([form.names, form.values] if form else [])]
    codes, names = species_codes(table, form) if form else (None, [])
    given = given_roles(options, list(dict.fromkeys([*table.columns, *names])), table.name)
    table.roles.update(given)
    free = list(table.without([*used, *given]).columns)
    runs = find_runs(table, options, free, [clock.values, *([] if codes is None else [codes])])
    table.assign(runs.columns, "replicate")
    free = [name for name in free if name not in runs.columns]
    samples = Samples(table, clock, runs, codes)
    keys = [name for name in runs.columns if given.get(name) != "covariate"]  # A dose may be both.
    if twice := [name for name in given if name in (*used, *keys, TIME, REPLICATE)]:
        raise ValueError(f"{table.name}: column {twice[0]!r} is given more than one role")

    # Whether each column holds abundances: in long form, whether each row does.
    measured: dict[str, Any] = dict.fromkeys(table.without([*used, *runs.columns]).columns, False)
    species = abundance_columns([name for name in names or free if name not in given])
    if form:
        measured[form.values] = np.isin(names, species)[codes]
    else:
        # A column that is blank, or has one setting at its top, is not a species never seen.
        guess = BLANK in options.zero and options.species is None
        blank = [name for name in species if guess and is_empty(table[name][1:])]
        measured |= {name: name not in blank for name in species}
    samples = apply_codes(samples, options, measured)
    summed = (
        summed_columns(samples, measured, given, form.values if form else None, names)
        if options.repeats == "sum"
        else {}
    )
    samples = in_order(samples, options.repeats, free, summed)
    if form is None:
        return samples, choose_species(samples, options, given)

    if form.values != STACKED_VALUES:
        table.remarks.insert(0, f"long form: names in {form.names!r}, values in {form.values!r}")
    if asks_for_column(options, form.names):
        options = replace(options, species=None)
    samples = widen(samples, form, names)
    if BLANK in options.zero:  # For the rows that the long table left out.
        samples = apply_codes(samples, options, {name: True for name in species if name})
    listed = [] if form.names == STACKED_NAMES else [name for name in names if name]
    return samples, replace(choose_species(samples, options, given, listed), form=form)


def to_stream(samples: Samples, selection: Selection, options: Options) -> Stream:
    """The stream, with notes on all four steps. No value is made up, and no row is dropped."""
    table, runs = samples.table, samples.runs
    measured = selection.community if selection.having("total") else list(selection.species)
    stacked = selection.form is not None and selection.form.values == STACKED_VALUES
    sparse = selection.form is not None and not (stacked or options.negative or options.allows_gaps)
    numbers = abundances(table, measured, selection, options)
    numbers = settle_zeros(samples, numbers, options, sparse=sparse)
    numbers, shares = settle_shares(samples, selection, numbers, options)
    effort, unscaled = None, {name: numbers[name] for name in selection.species}
    for name in selection.having("effort"):
        numbers, effort = per_effort(table, numbers, name)
    species = {name: numbers[name] for name in selection.species}
    counted_in = [
        name
        for name in count_columns(list(table.columns), list(species))
        if name not in selection.given
    ]
    table.assign(counted_in, "events")
    counts = without_negatives(table, {name: table.numbers(name) for name in counted_in}, options)
    events = carry_events(samples, counts)
    events = events | undo_running_totals(samples, unscaled, counts, events)
    conditions = covariate_numbers(table, selection.having("covariate"), options)
    columns = {TIME: samples.clock.values, **species, **events, **conditions}
    frame = pd.DataFrame(columns, copy=False).rename(columns=selection.species)
    if runs.labels is not None:
        frame[REPLICATE] = pd.Index(runs.labels).take(runs.codes)
    _remark_on_interventions(table, frame[counted_in], selection)
    lines = table.lines % LINES_PER_SOURCE
    if options.alone:
        frame, rows = split_monocultures(
            frame, list(selection.species.values()), samples, options.alone
        )
        lines, effort = lines[rows], None if effort is None else effort[rows]
    stream = Stream(
        frame,
        species=list(selection.species.values()),
        covariates=list(conditions),
        warnings=table.warnings,
        shares=shares,
    )
    stream.notes = _notes(stream, samples, _gaps(stream, sparse=sparse))
    clock = samples.clock
    stream.epoch, stream.time_name, stream.effort = clock.epoch, clock.name, effort
    if table.origins[0].unit == "line" and not stacked and lines.all():
        stream.lines = lines
    return stream


def _remark_on_interventions(table: Table, counts: pd.DataFrame, selection: Selection) -> None:
    names = [name for name in counts if name.rpartition(".")[2] in INTERVENTIONS]
    if not (used := [name for name in names if (counts[name] > 0).any()]):
        return
    table.remarks.append(f"{listing(used)}: taken as amounts since the previous row")
    if empty := int(counts[names].isna().to_numpy().sum()):
        table.remarks.append(f"{counted(empty, 'empty cell')} of these taken as none")
    if scales := [*selection.having("effort"), *selection.having("total")]:
        table.warn(
            "unscaled-interventions",
            f"The abundances were scaled by {scales[0]!r}, and {listing(used)} not. Removals and "
            "additions must be in the unit of the scaled abundances.",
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
    negative: str | None = None,
    scale: str | None = None,
    direction: str | None = None,
    effort: str | None = None,
    total: str | None = None,
    metadata: Any = None,
    alone: Names = (),
) -> Stream:
    """Read abundances from a table in any ordinary layout.

    Most tables need no option. Columns are named in a list, or in one string with commas;
    case and units in brackets may be left out. Messages spell an option as the command line
    does: ``--date-order`` is ``date_order``.

    Args:
        source: A path, bytes or an open file (text or a workbook); a DataFrame; several of
            those, one replicate each; a mapping of names to arrays; the list that
            ``mesa.batch_run`` returns; or an array of shape ``(rows, species)``. The names
            ``"hare-lynx"`` and ``"pond"`` give the examples, unless a file is so called.
        time: The time column; several that make a date, or one for each species; ``"row"``
            for evenly spaced rows; or, with a source in memory, the times themselves.
        species: The species to keep, in order, or ``"*"`` for every column of numbers.
            For an array, the names of its columns.
        replicate: The columns that tell runs apart; with a source in memory, also each
            row's label.
        covariates: Columns that are conditions, such as temperature or a gear.
        ignore: Columns to leave out.
        where: Rows to keep: ``{"treatment": "mixture"}``, or conditions such as
            ``"year>=1905"`` and ``"site!=A,B"``.
        names: In a long table, the column of species' names.
        values: In a long table, the column of abundances.
        repeats: For a time that occurs twice in a run: ``mean``, ``sum``, ``first``, ``last``,
            ``spread`` (evenly up to the next time), or ``runs`` (a new replicate wherever
            time goes back).
        missing: Texts or codes that mean a missing value, beside the usual ones.
            ``"uncounted"`` stands for the stretches of zeros that the reader asks about.
        zero: Texts or codes that mean zero; ``"blank"`` stands for empty cells and absent rows.
            Neither kind of code applies to times or labels.
        date_order: ``dmy``, ``mdy`` or ``ymd``.
        decimal: The decimal mark, ``"."`` or ``","``.
        separator: The character between cells, or ``"tab"`` or ``"space"``.
        encoding: The text's encoding, such as ``"cp1250"``.
        sheet: A workbook's sheet, by name or by number from 1.
        negative: Read negative abundances as ``zero`` or as ``missing``.
        scale: What the numbers are: ``linear`` abundances; ``shares`` of a total; or logarithms
            to undo: ``log10``, ``log2``, ``ln``, and ``log10p1``, ``log2p1``, ``log1p`` where 1
            was added first.
        direction: Whether the time counts ``forward``, or ``backward`` as an age does.
        effort: The column of sampling effort, by which to divide the counts.
        total: The column of measured totals, by which to scale shares or reads.
        metadata: A table of samples to join, as a path, bytes, an open file or a DataFrame.
        alone: The files or replicates whose species were each grown alone. Each becomes a
            replicate for each species, with the others at zero.

    Returns:
        The stream. Its ``notes`` say what was understood and what was left out, and its
        ``warnings`` why results may be wrong.

    Raises:
        ValueError: The table is faulty or ambiguous. The message names the place, and the
            option that settles it. A `Question` also carries the possible answers.
    """
    return _read([], **locals())


@dataclass(frozen=True, eq=False)
class Preview:
    """A table as far as it could be read.

    Attributes:
        head: The first rows as text, under the headings found; empty if there are none.
        roles: For each column that has one so far: ``time``, ``replicate``, ``species``,
            ``covariate``, ``events``, ``names``, ``values``, ``effort``, ``total`` or ``left out``.
        stream: What `read` gives; None if it fails.
        error: Why it fails, often a `Question`.
    """

    head: pd.DataFrame
    roles: dict[str, str]
    stream: Stream | None
    error: ValueError | None

    @property
    def columns(self) -> tuple[str, ...]:
        """The names by which options know the columns."""
        return tuple(self.head.columns)


def preview(source: Any, **options: Any) -> Preview:
    """Try `read`, and show the table and its columns' roles even if that fails."""
    tables: list[Table] = []
    stream = error = None
    try:
        stream = _read(tables, source, **{**vars(Options()), **options})
    except ValueError as fault:
        error = fault
    columns = tables[0].columns if tables else {}
    head = {
        name: [label(cell) for cell in cells[:_PREVIEW_ROWS]] for name, cells in columns.items()
    }
    known = dict.fromkeys(head, "left out") if stream is not None else {}
    known |= tables[-1].roles if tables else {}
    roles = {name: known[name] for name in head if name in known}
    return Preview(pd.DataFrame(head), roles, stream, error)


# Columns of any kind are tested as numbers. What overflows is refused by the stream, as infinite.
@np.errstate(all="ignore")
def _read(tables: list[Table], source: Any, **given: Any) -> Stream:
    """The four steps. Each table is added to ``tables`` as it is made, for a preview."""
    sources, options = _understand(source, **given)
    try:
        for number, each in enumerate(sources, start=1):
            tables.append(load(each, f" {number}" if len(sources) > 1 else "", options))
        metadata = None
        if options.metadata is not None:
            spelling = Options(
                decimal=options.decimal, encoding=options.encoding, missing=options.missing
            )
            metadata = load(options.metadata, " of samples", spelling)
        table, arranged = arrange(tables, metadata, options)
        tables.append(table)
        stream = to_stream(*assign_roles(table, arranged), arranged)
    except Question as question:
        question.answers = tuple(_beside(answer, options) for answer in question.answers)
        raise
    stream.files = files_among([sources, options.metadata])
    if isinstance(source, Stream):
        stream.warnings = tuple(
            dict.fromkeys([*stream.warnings, *(each for each in source.warnings if each != SHARES)])
        )
        stream = stream.timed_as(source)
    return stream


def _beside(answer: Answer, options: Options) -> Answer:
    """The answer with the user's earlier entries kept, where an option is a list."""
    merged = dict(answer.options)
    for name in merged.keys() & {"missing", "zero", "where", "ignore", "covariates"}:
        if not (earlier := getattr(options, name)):
            continue
        if isinstance(earlier, Mapping):
            earlier = [
                f"{key}={','.join(map(label, np.atleast_1d(own)))}" for key, own in earlier.items()
            ]
        entries = [earlier] if isinstance(earlier, str) else list(map(label, earlier))
        new = merged[name]
        merged[name] = ",".join([*entries, new]) if isinstance(new, str) else [*entries, *new]
    return Answer(answer.label, merged)


def _understand(source: Any, **given: Any) -> tuple[list[Any], Options]:
    """The files and frames to read, and the options. Arrays among the arguments become columns."""
    for option in ("species", "covariates"):
        if not isinstance(given[option], str | None):
            given[option] = list(given[option])
    for option in ("missing", "zero"):
        texts = given[option]
        given[option] = tuple(
            map(label, [texts] if isinstance(texts, str | int | float) else texts)
        )
    if not isinstance(alone := given["alone"], str):
        given["alone"] = [] if alone is None else [label(each) for each in np.atleast_1d(alone)]
    if isinstance(source, Stream):
        given["covariates"] = given["covariates"] or source.covariates
        given["scale"] = given["scale"] or ("shares" if source.shares else "linear")
        source, given["species"] = source.to_frame(), given["species"] or EVERY
    sources = as_sources(source)
    if sources is None:
        sources, given["species"] = [array_frame(source, given["species"])], EVERY
        if given["time"] is None and TIME not in sources[0]:
            given["time"] = ROW_NUMBER
    for key in (TIME, REPLICATE):
        if _is_data(given[key], sources):
            sources, given[key] = [with_column(sources[0], key, given[key])], key
    return sources, Options(**given)


def _is_data(argument: Any, sources: Sequence[Any]) -> bool:
    """Whether an argument gives a value for each row, rather than naming columns."""
    frame = sources[0]
    if np.ndim(argument) == 0 or len(sources) > 1 or not isinstance(frame, pd.DataFrame):
        return False
    named = all(isinstance(each, str) for each in argument)
    return not named or (len(argument) == len(frame) and not set(argument) <= set(frame.columns))


def as_stream(source: Stream | pd.DataFrame) -> Stream:
    """A stream as it is, or a DataFrame as `read` and the commands understand it.

    There is one exception. In a table that has the stream format, a species that is constant or
    never counted stays a species, so that a simulation keeps its columns whatever happened in it.
    """
    if isinstance(source, Stream):
        return source
    if not isinstance(source, pd.DataFrame):
        raise TypeError(
            f"expected a Stream or a DataFrame, not {type(source).__name__}; pass "
            "inference.read(...) of a file, an array or a list of tables"
        )
    try:
        literal = Stream(source)
    except ValueError:
        literal = None
    try:
        stream = read(source)
    except Question as question:
        question.add_note("In Python, pass inference.read(frame, ...) with that option.")
        raise
    except ValueError:
        if literal is None:
            raise
        return literal
    if literal is not None and set(stream.species) < set(literal.species):
        columns = pd.DataFrame(literal.abundances, columns=literal.species)
        if (columns.drop(columns=list(stream.species)).nunique() <= 1).all():
            return literal
    return stream
