"""What a command has to show, before it is printed or written."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Findings:
    """The content of an output folder and of its report.

    Attributes:
        title: A heading.
        conclusion: The result in plain words, a paragraph an entry.
        caveats: What limits the conclusion.
        tables: By file name without its ending. The index is not written.
        figures: By file name without its ending.
        captions: A sentence or two for a table or figure, by the same name.
        further: Titles of other reports, by their path relative to this one.
        provenance: What reproduces it: the scenario, the seed and the settings, as JSON values.
    """

    title: str
    conclusion: Sequence[str]
    caveats: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, "Figure"] = field(default_factory=dict)
    captions: Mapping[str, str] = field(default_factory=dict)
    further: Mapping[str, str] = field(default_factory=dict)
    provenance: Mapping[str, object] = field(default_factory=dict)


def cell_text(value: object) -> str:
    """A table's cell as people read it."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)
