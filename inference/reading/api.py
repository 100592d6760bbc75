"""The one reader behind every command, the app and the Python API."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME
from inference.reading.cells import label
from inference.reading.formats import as_sources, load
from inference.reading.formats.frames import array_frame, with_column
from inference.reading.layouts import arrange
from inference.reading.options import EVERY, ROW_NUMBER, Names, Options, Where
from inference.reading.roles import assign_roles
from inference.reading.values import to_stream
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
    sources, options = _understand(**locals())
    numbers = [f" {number + 1}" if len(sources) > 1 else "" for number in range(len(sources))]
    tables = [load(each, number, options) for each, number in zip(sources, numbers, strict=True)]
    table, options = arrange(tables, options)
    return to_stream(*assign_roles(table, options), options)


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
    if isinstance(source, Stream):
        given["covariates"] = given["covariates"] or source.covariates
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
