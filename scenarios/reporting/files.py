"""Writing results: whole or not at all, and with users' text kept as text."""

import json
import math
import os
import shlex
import sys
import tempfile
from collections.abc import Mapping
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from scenarios.reporting.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def stamped(provenance: Mapping[str, object]) -> dict[str, object]:
    """The provenance with the version, and with the command line if this is the command."""
    stamp: dict[str, object] = {"version": version("mesa-foodweb")}
    if Path(sys.argv[0]).stem == "foodweb":
        stamp["command"] = shlex.join(["foodweb", *sys.argv[1:]])
    return {**stamp, **provenance}


def to_json(document: object) -> str:
    """Strict JSON: a number that is not finite becomes ``null``."""
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which no text is a spreadsheet formula."""
    safe = table.rename(columns=_as_text)
    for place, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(place, safe.iloc[:, place].map(_as_text))
    return str(safe.to_csv(index=False, lineterminator="\n"))


def to_png(figure: "Figure", provenance: Mapping[str, object]) -> bytes:
    """The figure, with its provenance in the file's description."""
    image = BytesIO()
    figure.savefig(image, format="png", dpi=120, metadata={"Description": to_json(provenance)})
    return image.getvalue()


def write_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write files into a folder. None replaces an older one until all are safely on disk."""
    check_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name in contents:
        if (folder / name).is_dir():
            raise ValueError(f"cannot write {folder / name}: it is a folder")
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as staging:
        for name, content in contents.items():
            try:
                with (Path(staging) / name).open("wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(folder / name)) from error
        for name in contents:
            (Path(staging) / name).replace(folder / name)


def check_folder(folder: Path) -> None:
    """Refuse a folder that could not be written, before any slow work is done for it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ValueError(f"cannot write to {folder}: {nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"cannot write to {folder}: no permission for {nearest}")


def write_stream(table: pd.DataFrame, path: Path, provenance: Mapping[str, object]) -> None:
    """Write a stream as plain CSV, which any tool opens, and its provenance beside it."""
    contents = {path.name: to_csv(table), f"{path.name}.json": to_json(stamped(provenance))}
    write_files(path.parent, contents)


def write_findings(findings: Findings, folder: Path) -> None:
    """Write the tables as CSV, the figures as PNG, ``report.html`` and ``provenance.json``."""
    from scenarios.reporting.html import render_report

    provenance = stamped(findings.provenance)
    contents: dict[str, str | bytes] = {"provenance.json": to_json(provenance)}
    contents |= {f"{name}.csv": to_csv(table) for name, table in findings.tables.items()}
    images = {name: to_png(figure, provenance) for name, figure in findings.figures.items()}
    contents |= {f"{name}.png": image for name, image in images.items()}
    contents["report.html"] = render_report(findings, provenance, images)
    write_files(folder, contents)


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return str(value) if isinstance(value, Path) else value
