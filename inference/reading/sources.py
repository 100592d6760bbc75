"""A path, bytes, an open file or a frame becomes a `Table` of named columns."""

import gzip
import io
import json
import os
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inference.paths import EXAMPLES
from inference.reading.cells import ABSENT, Column, filled, fold, label, readings
from inference.reading.header import SAMPLE_ROWS, runs_across, transposed
from inference.reading.numbers import convert_numbers
from inference.reading.table import INDEX, MAX_BYTES, Origin, Table, check_limit, name_columns
from inference.reading.text import decode, read_text
from inference.reading.vocabulary import is_time
from inference.reading.workbook import WORKBOOKS, read_workbook
from inference.reading_options import Options

_GZIP = b"\x1f\x8b"
_RECORD_BYTES = 1_000_000
_FILES = (str, os.PathLike, bytes, bytearray, memoryview)


def array_frame(array: Any, species: Any) -> pd.DataFrame:
    """An array of shape ``(rows, species)`` as a frame, with ``species`` as its headings."""
    array = np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else np.asarray(array)
    if array.ndim not in (1, 2):
        raise ValueError(f"the array must have shape (rows, species), not {array.shape}")
    frame = pd.DataFrame(array)
    if species is None:
        species = [f"species {number + 1}" for number in range(frame.shape[1])]
    names = species.split(",") if isinstance(species, str) else list(species)
    if len(names) != frame.shape[1]:
        raise ValueError(
            f"species has {len(names)} names, but the array has shape {array.shape}; "
            "it needs a row for each time and a column for each species"
        )
    return frame.set_axis(names, axis="columns")


def with_column(frame: pd.DataFrame, name: str, values: Any) -> pd.DataFrame:
    """Add the times or the replicates that were given as an array."""
    if np.shape(values) != (len(frame),):
        raise ValueError(f"{name} has shape {np.shape(values)}, but there are {len(frame)} rows")
    return frame.assign(**{name: pd.Series(values).array})


def _read_frame(frame: pd.DataFrame, name: str, options: Options) -> Table:
    """A frame's columns, after its index. A plain index is the time only as a last resort."""
    if frame.empty:
        raise ValueError(f"{name} is empty")
    headings = [
        " ".join(map(_heading, column)) if isinstance(column, tuple) else _heading(column)
        for column in frame.columns
    ]
    columns = [_cells(column) for _, column in frame.items()]
    if {"na", "nan", "<na>"} & set(map(fold, options.zero)):  # A frame has only one kind of gap.
        columns = [np.where(filled(cells), cells, ABSENT) for cells in columns]
    timeless = options.time is None and not any(map(is_time, headings))
    for position, level in reversed(list(enumerate(frame.index.names))):
        cells = _cells(pd.Series(frame.index.get_level_values(position)))
        useful = timeless or cells.dtype == object if level is None else level not in headings
        if useful:
            headings.insert(0, INDEX if level is None else label(level))
            columns.insert(0, cells)
    head = np.array([cells[:SAMPLE_ROWS] for cells in columns[:60]], dtype=object).T
    if runs_across(head.tolist(), options):
        table = transposed(np.array(columns, dtype=object).T.tolist(), name)
    else:
        named = dict(zip(name_columns(headings, name), columns, strict=True))
        table = Table(named, np.arange(1, len(frame) + 1), (Origin(name, "row"),))
    return convert_numbers(table, options)


def _heading(column: Any) -> str:
    return label(column).removesuffix(" 00:00:00")


def _cells(column: pd.Series) -> Column:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(days=1)
    if column.dtype.kind in "iuf":
        plain = isinstance(column.dtype, np.dtype)
        return np.asarray(column if plain else column.to_numpy(dtype=float, na_value=np.nan))
    # Anything else is read as its text would be: dates, categories, a model's parameters.
    text = column.astype(object).map(lambda cell: cell if type(cell) is float else str(cell))
    return np.where(column.isna(), np.nan, text.to_numpy(dtype=object))


def as_sources(source: Any) -> list[Any] | None:
    """The files and frames in a source; None if it is a bare array of abundances."""
    if _is_table(source):
        return [source]
    if isinstance(source, Mapping) or getattr(getattr(source, "dtype", None), "names", None):
        return [pd.DataFrame(source)]
    if isinstance(source, np.ndarray):
        return None
    if isinstance(source, pd.Series):
        return [source.to_frame(source.name or "species 1")]
    if not hasattr(source, "__iter__"):
        raise TypeError(f"expected a path, a DataFrame or an array, not {type(source).__name__}")
    items = list(source)
    if not items:
        raise ValueError("there is no file to read")
    if all(isinstance(item, Mapping) for item in items):
        return [pd.DataFrame(items)]  # What mesa.batch_run returns.
    return items if all(map(_is_table, items)) else None


def load(source: Any, number: str, options: Options, *, exact: bool = False) -> Table:
    """The table in one source. ``number`` tells it from others that have no name.

    If ``exact``, even the last digit of each number is right, as the values of a design must be.
    """
    if isinstance(source, pd.DataFrame):
        table = _read_frame(source, f"the table{number}", options)
        return _noting_idle(table, options, "separator", "encoding", "sheet")
    if isinstance(source, str) and source in EXAMPLES and not Path(source).is_file():
        source = EXAMPLES[source]
    name, data = contents(source, f"the file{number}")
    if data.startswith(WORKBOOKS):
        return _noting_idle(read_workbook(data, name, options), options, "separator", "encoding")
    if options.sheet is not None:
        raise ValueError(f"{name} is not a workbook, so --sheet does not apply")
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    as_saved = path and path.stat().st_size == len(data) and data.endswith(b"\n")
    text, encoding = decode(data, name, options.encoding)
    del data  # A large file need not be in memory twice.
    table = read_text(
        text, name, options, path if as_saved and encoding == "utf_8" else None, exact
    )
    if not (options.encoding or encoding.startswith("utf")):
        table.note("encoding", f"not UTF-8, so read as {encoding} (see --encoding)")
    if path is None:
        return table
    return replace(table, origins=(replace(table.origins[0], settings=_settings(path)),))


def _settings(path: Path) -> dict[str, Any]:
    """A run's parameters, from a path such as ``size=40/run.csv`` and the record beside it."""
    settings = dict(re.findall(r"([^\W\d][\w.-]*)=([^,;/]+)", f"{path.parent.name}/{path.stem}"))
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        record = path.with_name(f"{path.name}.json")
        if record.stat().st_size < _RECORD_BYTES:
            settings |= dict(json.loads(record.read_bytes())["parameters"])
    return {name: readings(label(value)).get(".", label(value)) for name, value in settings.items()}


def _noting_idle(table: Table, options: Options, *names: str) -> Table:
    for name in names:
        if getattr(options, name) is not None:
            table.note("idle-option", f"--{name} does not apply to {table.name}")
    return table


def _is_table(source: Any) -> bool:
    return isinstance(source, (*_FILES, pd.DataFrame)) or hasattr(source, "read")


def contents(source: Any, name: str, limit: int = MAX_BYTES) -> tuple[str, bytes]:
    """The name, and the bytes when unpacked, of a path, an open file or bytes."""
    if not _is_table(source):
        raise TypeError(f"{name} must be a path or a DataFrame, not a {type(source).__name__}")
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        check_limit(path.name, size := path.stat().st_size, limit, "bytes")
        with path.open("rb") as file:  # A pipe has no size.
            return contents(file.read(size) if size else file, path.name, limit)
    if isinstance(getattr(source, "name", None), str):
        name = Path(source.name).name
    data = _within_limit(source, name, limit) if hasattr(source, "read") else bytes(source)
    check_limit(name, len(data), limit, "bytes")
    if not data.startswith(_GZIP):
        return name, data
    try:
        return name, _within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), name, limit)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{name} is a damaged gzip file ({error})") from None


def _within_limit(file: Any, name: str, limit: int) -> bytes:
    data = io.BytesIO()
    while block := file.read(2**22):
        data.write(block.encode() if isinstance(block, str) else block)
        check_limit(name, data.tell(), limit, "bytes")
    return data.getvalue()
