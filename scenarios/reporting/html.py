"""Findings as one self-contained HTML file."""

import json
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from scenarios.reporting.findings import Findings, cell_text

MAX_ROWS = 200
MAX_COLUMNS = 30
LONG_TEXT = 30  # A column with a longer cell may wrap.


@dataclass(frozen=True)
class ShownTable:
    """A table as text, cut to a length that can be read.

    Attributes:
        headings: The names of the columns shown.
        styles: For each column ``number``, ``prose`` or ``word``.
        rows: The cells shown.
        cut: What was left out, as a phrase; empty if nothing was.
    """

    headings: list[str]
    styles: list[str]
    rows: list[list[str]]
    cut: str


def shown_table(table: pd.DataFrame) -> ShownTable:
    """The first rows and columns of a table, with its numbers rounded."""
    part = table.iloc[:MAX_ROWS, :MAX_COLUMNS]
    rows = [list(map(cell_text, row)) for row in part.astype(object).to_numpy().tolist()]
    cuts = [
        f"the first {kept} of {whole:,} {unit}"
        for kept, whole, unit in zip(part.shape, table.shape, ("rows", "columns"), strict=True)
        if kept < whole
    ]
    styles = [
        _style(dtype, [row[place] for row in rows]) for place, dtype in enumerate(part.dtypes)
    ]
    return ShownTable(list(map(str, part.columns)), styles, rows, " and ".join(cuts))


def render_report(
    findings: Findings, provenance: Mapping[str, object], images: Mapping[str, bytes]
) -> str:
    """The report: conclusion and caveats, figures, tables, and what reproduces them.

    Args:
        findings: What to show.
        provenance: The findings' provenance with the version, and the command if there was one.
        images: The PNG of each figure, by name.
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("scenarios"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["heading"] = heading
    return templates.get_template("report.html").render(
        findings=findings,
        images={name: png_address(image) for name, image in images.items()},
        tables={name: shown_table(table) for name, table in findings.tables.items()},
        command=provenance.get("command"),
        settings=_settings(provenance),
    )


def heading(name: str) -> str:
    """A heading from the file name of a table or figure."""
    words = name.replace("_", " ").replace("-", " ")
    return words[:1].upper() + words[1:]


def png_address(image: bytes) -> str:
    """An address that holds the image itself."""
    return f"data:image/png;base64,{b64encode(image).decode()}"


def _style(dtype: object, cells: list[str]) -> str:
    if pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_bool_dtype(dtype):
        return "number"
    return "prose" if any(len(cell) > LONG_TEXT for cell in cells) else "word"


def _settings(provenance: Mapping[str, object]) -> dict[str, str]:
    """The seed and the version first. Numbers keep every digit, since they must reproduce a run."""
    from scenarios.reporting.files import to_json

    values = json.loads(to_json(provenance))
    names = dict.fromkeys(["seed", "version", *values])
    return {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name in names
        if name != "command" and (value := values.get(name)) is not None
    }
