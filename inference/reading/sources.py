"""Paths, bytes, file objects and frames, joined into one table."""

import gzip
import io
import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inference.reading.cells import fold
from inference.reading.frames import read_frame
from inference.reading.limits import MAX_BYTES, MAX_ROWS, check_limit
from inference.reading.options import BLANK, Options
from inference.reading.table import LINES_PER_SOURCE, Table
from inference.reading.text import read_text
from inference.reading.tidying import tidy
from inference.reading.workbook import is_workbook, read_workbook

_GZIP = b"\x1f\x8b"
_FILES = (str, os.PathLike, bytes, bytearray, memoryview)


def is_file(source: Any) -> bool:
    """Whether the source is a path, the bytes of a file, or an open file."""
    return isinstance(source, _FILES) or (hasattr(source, "read") and not _is_frame(source))


def as_sources(source: Any) -> list[Any] | None:
    """The files and frames in a source; None if it is a bare array of abundances."""
    if is_file(source) or _is_frame(source):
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
    return items if all(is_file(item) or _is_frame(item) for item in items) else None


def load(sources: Sequence[Any], options: Options) -> Table:
    """Read each source, and stack them under the headings of the first."""
    numbers = [f" {number + 1}" if len(sources) > 1 else "" for number in range(len(sources))]
    tables = [
        tidy(_load_one(source, number, options))
        for source, number in zip(sources, numbers, strict=True)
    ]
    return tables[0] if len(tables) == 1 else _join(tables, options)


def _is_frame(source: Any) -> bool:
    return isinstance(source, pd.DataFrame)


def _load_one(source: Any, number: str, options: Options) -> Table:
    if _is_frame(source):
        return read_frame(source, f"the table{number}", options)
    name, data = _contents(source, f"the file{number}")
    if is_workbook(data):
        return read_workbook(data, name, options)
    if options.sheet is not None:
        raise ValueError(f"{name} is not a workbook, so --sheet does not apply")
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    return read_text(
        data, name, options, path if path and path.stat().st_size == len(data) else None
    )


def _contents(source: Any, name: str) -> tuple[str, bytes]:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        size = path.stat().st_size
        check_limit(path.name, size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            return _contents(file.read(size) if size else file, path.name)
    if hasattr(source, "read"):
        if isinstance(getattr(source, "name", None), str):
            name = Path(source.name).name
        source = _read_within_limit(source, name)
    data = bytes(source)
    check_limit(name, len(data), MAX_BYTES, "bytes")
    if data.startswith(_GZIP):
        try:
            data = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{name} is a damaged gzip file ({error})") from None
    return name, data


def _read_within_limit(file: Any, name: str) -> bytes:
    data = io.BytesIO()
    while block := file.read(2**22):
        data.write(block.encode() if isinstance(block, str) else block)
        check_limit(name, data.tell(), MAX_BYTES, "bytes")
    return data.getvalue()


def _join(tables: Sequence[Table], options: Options) -> Table:
    check_limit("the set of files", sum(map(len, tables)), MAX_ROWS, "rows")
    spelling: dict[str, str] = {}
    for table in tables:
        spelling = {fold(name): name for name in table.columns} | spelling
    own = [
        {
            name if name in tables[0].columns else spelling[fold(name)]: cells
            for name, cells in table.columns.items()
        }
        for table in tables
    ]
    columns, lacking = {}, {}
    for name in dict.fromkeys(name for each in own for name in each):
        parts = []
        for table, each in zip(tables, own, strict=True):
            parts.append(each[name] if name in each else np.full(len(table), np.nan))
            if name not in each and BLANK not in options.missing + options.zero:
                lacking[name] = table.name
        columns[name] = np.concatenate(parts)
    return Table(
        columns,
        np.concatenate([table.lines + LINES_PER_SOURCE * i for i, table in enumerate(tables)]),
        tuple(table.origins[0] for table in tables),
        list(dict.fromkeys(remark for table in tables for remark in table.remarks)),
        lacking,
    )
