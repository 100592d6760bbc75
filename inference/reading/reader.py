"""The one reader behind every command, the app and the Python API."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME, abundance_columns, heritable_columns
from inference.paths import files_among
from inference.reading.cells import are_names, is_empty, label, listing
from inference.reading.clock import read_clock
from inference.reading.conditions import covariate_numbers
from inference.reading.events import event_counts
from inference.reading.layouts import arrange
from inference.reading.long_form import asks_for_column, find_long_form, species_codes, widen
from inference.reading.monocultures import split_monocultures
from inference.reading.order import in_order, summed_columns
from inference.reading.samples import Samples, find_runs
from inference.reading.scales import abundances, per_effort, settle_shares
from inference.reading.sources import array_frame, as_sources, load, with_column
from inference.reading.species import Selection, choose_species
from inference.reading.table import (
    LINES_PER_SOURCE,
    STACKED_NAMES,
    STACKED_VALUES,
    Answer,
    Question,
    Table,
    given_roles,
)
from inference.reading.zeros import apply_codes, note_gaps, settle_zeros
from inference.reading_options import BLANK, EVERY, ROW_NUMBER, Options
from inference.showing.remarks import Doubt, Note
from inference.stream import SHARES, Stream
from inference.words import counted

_PREVIEW_ROWS = 8


def read(source: Any, **options: Any) -> Stream:
    """Read abundances from a table in any ordinary layout. Most tables need no option.

    Args:
        source: A path, bytes or an open file (text or a workbook); a DataFrame; several of
            those, one replicate each; a mapping of names to arrays; the list that
            ``mesa.batch_run`` returns; or an array of shape ``(rows, species)``. The names
            ``"hare-lynx"`` and ``"pond"`` give the examples, unless a file is so called.
        **options: The options of ``foodweb read`` but ``--discard``: ``--date-order`` is
            ``date_order``. Columns are named in a list, or in one string with commas. ``where``
            may be a mapping such as ``{"site": "A"}``, and ``metadata`` a DataFrame. With a source
            in memory, ``time`` and ``replicate`` may give each row's value, and ``species`` names
            the columns of an array.

    Returns:
        The stream. Its ``notes`` say what was understood and what was left out, and its
        ``warnings`` why results may be wrong.

    Raises:
        ValueError: The table is faulty or ambiguous. The message names the place, and the
            option that settles it. A `Question` also carries the possible answers.
    """
    return _read([], source, options)


# So that help(read) and a notebook's completion list the keywords.
read.__signature__ = signature(read).replace(  # type: ignore[attr-defined]
    parameters=[signature(read).parameters["source"], *signature(Options).parameters.values()]
)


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
        stream = _read(tables, source, options)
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


# Columns of any kind are tested as numbers. What overflows is refused by the stream, as infinite.
@np.errstate(all="ignore")
def _read(tables: list[Table], source: Any, given: dict[str, Any]) -> Stream:
    """The four steps. Each table is added to ``tables`` as it is made, for a preview."""
    known = [each.name for each in fields(Options)]
    if unknown := [name for name in given if name not in known]:
        raise TypeError(f"unknown option {unknown[0]!r}; a table is read with {', '.join(known)}")
    sources, options = _understand(source, Options(**given))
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
        stream = _to_stream(*_assign_roles(table, arranged), arranged)
    except Question as question:
        question.answers = tuple(_beside(answer, options) for answer in question.answers)
        raise
    stream.files = files_among([sources, options.metadata])
    stream.options = {
        name: getattr(options, name)
        for name in given
        if name != "metadata" or files_among([options.metadata])  # An open file cannot be kept.
    }
    if isinstance(source, Stream):
        stream.doubts = tuple(
            dict.fromkeys([*stream.doubts, *(each for each in source.doubts if each != SHARES)])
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


def _understand(source: Any, options: Options) -> tuple[list[Any], Options]:
    """The files and frames to read, and the options. Arrays among the arguments become columns."""
    given = dict(vars(options))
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


def _assign_roles(table: Table, options: Options) -> tuple[Samples, Selection]:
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
        table.note("long-form", f"long form: names in {form.names!r}, values in {form.values!r}")
    if asks_for_column(options, form.names):
        options = replace(options, species=None)
    samples = widen(samples, form, names)
    if BLANK in options.zero:  # For the rows that the long table left out.
        samples = apply_codes(samples, options, {name: True for name in species if name})
    listed = [] if form.names == STACKED_NAMES else [name for name in names if name]
    return samples, replace(choose_species(samples, options, given, listed), form=form)


def _to_stream(samples: Samples, selection: Selection, options: Options) -> Stream:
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
    events = event_counts(samples, selection, unscaled, options)
    conditions = covariate_numbers(table, selection.having("covariate"), options)
    columns = {TIME: samples.clock.values, **species, **events, **conditions}
    columns |= _heritable(table, selection, options)
    frame = pd.DataFrame(columns, copy=False).rename(columns=selection.species)
    if runs.labels is not None:
        frame[REPLICATE] = pd.Index(runs.labels).take(runs.codes)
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
        warnings=[each for each in table.remarks if isinstance(each, Doubt)],
        shares=shares,
    )
    note_gaps(table, stream, sparse=sparse)
    notes = dict.fromkeys(each for each in table.remarks if isinstance(each, Note))
    stream.reading = (_understood(stream, samples), *notes)
    clock = samples.clock
    stream.epoch, stream.time_name, stream.effort = clock.epoch, clock.name, effort
    if table.origins[0].unit == "line" and not stacked and lines.all():
        stream.lines = lines
    return stream


def _heritable(table: Table, selection: Selection, options: Options) -> dict[str, Any]:
    """The means and spreads of the species' heritable traits, unless they have another role."""
    ignored = table.find(options.ignore, "--ignore")
    names = [
        name
        for name, owner in heritable_columns(table.columns).items()
        if owner in selection.species
        and name not in (*selection.species, *selection.given, *ignored, *table.lacking)
        and not are_names(table[name])
    ]
    table.assign(names, "events")
    return {name: table.numbers(name) for name in names}


def _understood(stream: Stream, samples: Samples) -> Note:
    table, runs = samples.table, samples.runs
    understood = [f"time {samples.clock.description}", f"species {listing(stream.species)}"]
    if stream.covariates:
        understood.append(f"covariates {listing(stream.covariates)}")
    if stream.heritable:
        understood.append(f"heritable traits {listing(stream.heritable)}")
    if runs.labels is not None:
        keys = ["file"] if len(table.origins) > 1 else []
        keys += map(repr, runs.columns)
        by = f" by {' and '.join(keys)}" if keys else ""
        understood.append(counted(len(stream.spans), "replicate") + by)
    rows = counted(len(stream), "row")
    return Note("understood", f"Read {rows} from {table.name}: {'; '.join(understood)}.")
