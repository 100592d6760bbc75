"""The numbers of the covariates, with what the user must know of their gaps and codes."""

import re
from collections.abc import Sequence

import numpy as np

from inference.reading.cells import Column, filled, label
from inference.reading.options import Options, Question
from inference.reading.roles.conditions import covariate_columns
from inference.reading.table import Table
from inference.reading.values.scales import Numbers
from inference.words import counted

_PATCHY = 0.25  # A covariate with this share of gaps is too much of a guess to pass with a note.
_CODE = re.compile(r"-?99+(\.9+)?|-\d\d+")
_FAR = 2  # Times the span of the other values.
_FEWEST_VALUES = 5  # Fewer may be doses, which lie far apart.


def covariate_numbers(table: Table, names: Sequence[str], options: Options) -> Numbers:
    """The columns that the named ones give."""
    numbers: Numbers = {}
    for name in names:
        columns = covariate_columns(table, name, options)
        if name not in columns:
            table.remarks.append(f"{name!r} gives a column of 0 and 1 for each label but one")
        elif options.scale != "linear":
            _ask_about_codes(table, name, columns[name])
        for cells in list(columns.values())[:1]:
            _remark_on_gaps(table, name, int(np.isnan(cells).sum()))
        numbers |= columns
    return numbers


def _ask_about_codes(table: Table, name: str, cells: Column) -> None:
    """Stop at a number such as -999 that lies far from all the others."""
    levels = np.unique(cells[filled(cells)])
    if len(levels) < _FEWEST_VALUES:
        return
    for code, others in (levels[0], levels[1:]), (levels[-1], levels[:-1]):
        far = abs(others - code).min() > _FAR * np.ptp(others)
        if far and _CODE.fullmatch(text := label(code)):
            raise Question(
                f"{table.place((cells == code).argmax(), name)}: {text} lies far from the other "
                f"values, {others[0]:g} to {others[-1]:g}. If it marks a missing value, give "
                f"--missing={text}; if it was measured, --scale linear",
                [
                    (f"{text} marks a missing value", {"missing": [text]}),
                    (f"{text} was measured", {"scale": "linear"}),
                ],
            )


def _remark_on_gaps(table: Table, name: str, gaps: int) -> None:
    rows = f"{gaps:,} of {counted(len(table), 'row')}"
    if gaps > _PATCHY * len(table):
        table.warnings.append(
            f"The covariate {name!r} is missing in {rows}, so its effect rests on the other "
            f"{len(table) - gaps:,}. The methods use the rows without it too: "
            "they interpolate it, and hold it level before its first value and after its last. "
            "Compare with a result without it, or keep the period measured with --where."
        )
    elif gaps:
        table.remarks.append(f"the covariate {name!r} is interpolated in {rows}")
