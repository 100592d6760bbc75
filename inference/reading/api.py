"""The one reader behind every command, the app and the Python API."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME
from inference.paths import files_among
from inference.reading.cells import label
from inference.reading.formats import as_sources, load
from inference.reading.formats.frames import array_frame, with_column
from inference.reading.layouts import arrange
from inference.reading.options import EVERY, ROW_NUMBER, Answer, Names, Options, Question, Where
from inference.reading.roles import assign_roles
from inference.reading.table import Table
from inference.reading.values import to_stream
from inference.shares import SHARES
from inference.stream import Stream

_PREVIEW_ROWS = 8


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
