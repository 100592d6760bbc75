"""A table as people read it, and as a spreadsheet does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inference.columns import LABELS, REPLICATE
from inference.showing.findings import Findings
from inference.words import listed

MAX_ROWS = 200
MAX_COLUMNS = 40
LONG_TEXT = 30  # A column with a longer cell may wrap.
LONGEST_TEXT = 2000  # Such as the list of all links among many species. A CSV file has it whole.
TIMES = ("time", "origin")  # Three figures would make neighbouring times look alike.
# Plain words for our own columns. A table whose columns are users' names is marked `as_named`.
HEADINGS = {
    "absent_species_share": "share of species ever absent",
    "absent_share": "share of runs ever absent",
    "aic": "AIC",
    "baseline_max_re": "ODE baseline",
    "baseline_re": "ODE baseline",
    "bic": "BIC",
    "chance_error": "standard error",
    "constant_re": "error of a constant rate",
    "counted_meals": "counted meals",
    "counted_share": "counted share",
    "coverage": "band holds",
    "dies_out_control": "dies out, control",
    "dies_out_treated": "dies out, treated",
    "exact_error": "standard error",
    "feasible_share": "share feasible",
    "fit_error": "fit error",
    "link_count": "number of links",
    "max_re": "largest error",
    "max_re_from_counts": "largest error from counts",
    "mean_control": "mean, control",
    "mean_treated": "mean, treated",
    "observation_error": "counting error",
    "process_error": "process error",
    "lower": "95% from",
    "mar": "MAR(1)",
    "no_change": "no change",
    "no_interactions": "no interactions",
    "origin": "started at",
    "origin_date": "started on",
    "poisson_re": "relative error of Poisson noise",
    "precision_error": "standard error",
    "probability_without_priors": "data alone",
    "re": "relative error",
    "re_from_counts": "error from counts",
    "recall_error": "standard error",
    "recall_lower": "recall from",
    "recall_upper": "to",
    "recent_mean": "recent mean",
    "sd": "standard deviation",
    "skilful_steps": "steps with skill",
    "stable_share": "share stable",
    "steps_left_out": "steps left out",
    "total_samples": "samples in all",
    "upper": "to",
    "weight_without_priors": "weight from the data alone",
}
FACT_NAMES = {"aic": "AIC", "bic": "BIC", "coverage": "band holds"}
MOST_LISTED = 8
PLAIN_NUMBERS = {np.dtype(np.int64), np.dtype(np.float64)}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class TextTable:
    """A table as text, cut to a length that can be read.

    Attributes:
        headings: The names of the columns shown.
        styles: For each column ``number``, ``prose`` or ``word``.
        rows: The cells shown.
        cut: What is shown, as a phrase; empty if everything is.
    """

    headings: list[str]
    styles: list[str]
    rows: list[list[str]]
    cut: str

    def blocks(self, room: int) -> list["TextTable"]:
        """The columns in parts of about ``room`` characters, each led by the first column."""
        widths = [
            2 + min(max(map(len, [*heading.split(), *cells]), default=0), LONG_TEXT)
            for heading, *cells in zip(self.headings, *self.rows, strict=True)
        ]

        def divided(limit: int) -> list[list[int]]:
            parts = [[0]]
            for place, width in enumerate(widths[1:], start=1):
                full = sum(widths[each] for each in parts[-1]) + width > limit
                if full and self.styles[place] != "prose":
                    parts.append([0])
                parts[-1].append(place)
            return parts

        # The narrowest division into the fewest parts leaves no column on its own.
        fewest = len(divided(room))
        parts = next(each for each in map(divided, range(room + 1)) if len(each) == fewest)
        return [
            TextTable(
                [self.headings[place] for place in part],
                [self.styles[place] for place in part],
                [[row[place] for place in part] for row in self.rows],
                self.cut,
            )
            for part in parts
        ]


def cell_text(value: object) -> str:
    """A fact or a table's cell as people read it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {cell_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value))
    return str(value)


def fact_texts(findings: Findings) -> dict[str, str]:
    """The facts that have a value, as people read them."""
    texts = {
        FACT_NAMES.get(name, name.replace("_", " ")): (
            listed(map(cell_text, value), MOST_LISTED)
            if isinstance(value, list | tuple | np.ndarray)
            else cell_text(value)
        )
        for name, value in findings.facts.items()
    }
    return {name: text for name, text in texts.items() if text.strip("–, ")}


def brief_tables(findings: Findings) -> dict[str, pd.DataFrame]:
    """The tables as a terminal prints them."""
    tables = dict(findings.tables)
    for name, headings in findings.brief.items():
        if name in tables:
            shown = dict(headings)
            labels = [label for old, label in LABELS.items() if old in shown]
            kept = [*shown, *(label for label in labels if label in tables[name])]
            tables[name] = tables[name][list(dict.fromkeys(kept))].rename(columns=shown)
    return {name: table for name, table in tables.items() if not table.empty}


def as_named(table: pd.DataFrame) -> pd.DataFrame:
    """Mark a table whose columns are users' names, which are never reworded."""
    table.attrs["as_named"] = True
    return table


def shown_table(table: pd.DataFrame) -> pd.DataFrame:
    """A `labelled` table as people read it: names and dates take the place of the numbers."""
    if REPLICATE in table and LABELS[REPLICATE] not in table and table[REPLICATE].eq(0).all():
        table = table.drop(columns=REPLICATE)  # There is only one.
    better = {old: new for old, new in LABELS.items() if old in table and new in table}
    if not better:
        return table
    shown = table[[better.get(name, name) for name in table if name not in better.values()]]
    return shown.rename(columns={LABELS[REPLICATE]: REPLICATE})


def text_table(table: pd.DataFrame, max_rows: int = MAX_ROWS) -> TextTable:
    """The first rows and columns of a table, with its numbers rounded."""
    headings: dict[str, str] = {}
    if not table.attrs.get("as_named"):
        headings, table = (
            HEADINGS | {"time": table.attrs.get("time_name", "time")},
            shown_table(table),
        )
    part = table.iloc[:max_rows, :MAX_COLUMNS]
    columns = [_texts(column) for _, column in part.items()]
    cuts = [
        f"the first {kept} of {whole:,} {unit}"
        for kept, whole, unit in zip(part.shape, table.shape, ("rows", "columns"), strict=True)
        if kept < whole
    ]
    return TextTable(
        headings=[headings.get(name, name) for name in map(str, part.columns)],
        styles=list(map(_style, part.dtypes, columns)),
        rows=list(map(list, zip(*columns, strict=True))),
        cut=" and ".join(cuts),
    )


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which no text is a spreadsheet formula, and whose letters Excel shows rightly."""
    safe = table.rename(columns=_as_text)
    for place, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(place, safe.iloc[:, place].map(_as_text))
    if safe.size and set(safe.dtypes) <= PLAIN_NUMBERS and not safe.isna().any(axis=None):
        text = str(safe[:0].to_csv(index=False, lineterminator="\n")) + _numeric_rows(safe)
    else:
        text = str(safe.to_csv(index=False, lineterminator="\n"))
    # Without the byte-order mark, Excel takes UTF-8 for the code page of Windows.
    return text if text.isascii() else f"\ufeff{text}"


def _numeric_rows(table: pd.DataFrame) -> str:
    """As pandas writes them. A stream has few distinct numbers, so each is spelt only once."""
    columns = []
    for _, column in table.items():
        codes, distinct = pd.factorize(column.to_numpy().view(np.int64))
        spelt = np.array(list(map(repr, distinct.view(column.dtype).tolist())), dtype=object)
        columns.append(spelt[codes].tolist())
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _texts(column: pd.Series) -> list[str]:
    if column.name in TIMES and pd.api.types.is_float_dtype(column):
        return [f"{time:.8g}" for time in column]
    cells = map(cell_text, column)
    return [cell if len(cell) <= LONGEST_TEXT else f"{cell[:LONGEST_TEXT]} …" for cell in cells]


def _style(dtype: object, cells: list[str]) -> str:
    if pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_bool_dtype(dtype):
        return "number"
    return "prose" if any(len(cell) > LONG_TEXT for cell in cells) else "word"


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
