"""Findings as a document: strict JSON, or HTML for a report with its figures or for a notebook."""

import json
import math
import sys
import threading
from base64 import b64encode
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference import shell
from inference.showing.findings import Findings, first_sentence, heading
from inference.showing.remarks import HEADINGS
from inference.showing.tables import brief_tables, fact_texts, text_table

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.figure import Figure

DOTS_PER_INCH = 120
NOTEBOOK_ROWS = 60
PAGE_WIDTH = 164  # characters of a table
PANORAMIC = 1.9  # A first figure this much wider than high goes below the conclusion.

# Matplotlib's parser of tick labels is shared by all figures, and is not safe for threads.
_DRAWING = threading.Lock()


def document(findings: Findings) -> dict[str, object]:
    """Everything but the figures, as ``--json`` prints it."""
    return {
        "title": findings.title,
        "conclusion": findings.conclusion,
        **findings.facts,
        **findings.listed,
        "chosen": [
            {part: getattr(each, part) for part in ("option", "value", "reason", "overrule")}
            for each in findings.listed["chosen"]
        ],
        "codes": list(dict.fromkeys(each.code for each in (*findings.remarks, *findings.reading))),
        **findings.tables,
        **findings.details,
        "provenance": stamped(findings.provenance),
    }


def stamped(provenance: Mapping[str, object]) -> dict[str, object]:
    """The provenance with the version, and with the command line if this is the command."""
    stamp: dict[str, object] = {"version": version("mesa-foodweb")}
    if Path(sys.argv[0]).stem == "foodweb":
        stamp["command"] = shell.join(["foodweb", *sys.argv[1:]])
    return {**stamp, **provenance}


def to_json(value: object) -> str:
    """Strict JSON in ASCII. A table becomes its rows, and a number that is not finite ``null``."""
    return json.dumps(json_value(value), indent=2, allow_nan=False)


def json_value(value: object) -> object:
    """The value made of lists, dictionaries and finite numbers."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


@dataclass(frozen=True, eq=False)
class Report:
    """Findings with their version stamped, and with a PNG in ``images`` for each figure.

    ``shown`` has the tables that `Findings.shown` makes, and ``further_files`` the contents of
    `Findings.files`.
    """

    findings: Findings
    images: Mapping[str, bytes]
    shown: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    further_files: Mapping[str, str | bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, findings: Findings) -> "Report":
        """Draw the figures. The result holds no function, so it can be sent between processes."""
        provenance = stamped(findings.provenance)
        images = {name: to_png(figure, provenance) for name, figure in findings.figures.items()}
        tables, forms = findings.tables, findings.shown
        shown = {name: forms[name](table) for name, table in tables.items() if name in forms}
        plain = replace(findings, figures={}, files={}, shown={}, provenance=provenance)
        return cls(plain, images, shown, {name: make() for name, make in findings.files.items()})

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables as a page shows them."""
        tables = {**self.findings.tables, **self.shown}
        return {name: table for name, table in tables.items() if not table.empty}

    def html(self) -> str:
        """The conclusion, the figures, the tables, the remarks, and what reproduces them."""
        sizes = list(map(png_size, self.images.values()))
        return _template("report.html").render(
            findings=self.findings,
            remark_headings=HEADINGS,
            images={name: png_address(image) for name, image in self.images.items()},
            panoramic=any(width > PANORAMIC * height for width, height in sizes[:1]),
            tables={
                name: text_table(table).blocks(PAGE_WIDTH) for name, table in self.tables.items()
            },
            facts=fact_texts(self.findings),
            leading_table=next(iter(brief_tables(self.findings)), None),
            command=self.findings.provenance.get("command"),
            settings=_settings(self.findings.provenance),
        )


def notebook_html(findings: Findings) -> str:
    """What a terminal prints, as HTML. No figure is drawn."""
    tables = brief_tables(findings)
    return _template("notebook.html").render(
        findings=findings,
        remark_headings=HEADINGS,
        facts=fact_texts(findings),
        tables={name: text_table(table, NOTEBOOK_ROWS) for name, table in tables.items()},
    )


def to_png(figure: "Figure | Callable[[], Figure]", provenance: object = None) -> bytes:
    """The figure, with its provenance in the file's description."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    image, metadata = BytesIO(), {"Description": to_json(provenance)}
    with _DRAWING:
        drawn = figure() if callable(figure) else figure
        drawn.set_dpi(DOTS_PER_INCH)
        FigureCanvasAgg(drawn).print_png(image, metadata=metadata)  # savefig would draw it twice.
    return image.getvalue()


def png_size(image: bytes) -> tuple[int, int]:
    """The width and the height in its header."""
    return int.from_bytes(image[16:20]), int.from_bytes(image[20:24])


def png_address(image: bytes) -> str:
    """An address that holds the image itself."""
    return f"data:image/png;base64,{b64encode(image).decode()}"


@cache
def _template(name: str) -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("inference.showing"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"heading": heading, "first_sentence": first_sentence}
    return templates.get_template(name)


def _settings(provenance: Mapping[str, object]) -> dict[str, str]:
    """The seed and the version first. Numbers keep every digit, since they must reproduce a run."""
    return {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name in dict.fromkeys(["seed", "version", *provenance])
        if name != "command" and (value := json_value(provenance.get(name))) is not None
    }
