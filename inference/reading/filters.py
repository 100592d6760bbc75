"""Keep the rows that the user asks for."""

import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.reading.cells import fold, label, listing, readings
from inference.reading.options import Where
from inference.reading.table import Table
from inference.reading.tidying import narrowed

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(r"(.+?)(!=|<=|>=|==?|<|>)(.*)", re.DOTALL)


def keep_rows(table: Table, where: Where | None) -> Table:
    """The rows that meet every condition."""
    if not where:
        return table
    before = len(table)
    for column, relation, wanted in _conditions(where):
        name = table.find_one(column, "--where")
        if relation in _ORDERINGS:
            kept = _ORDERINGS[relation](table.numbers(name, signed=True), _bound(wanted))
        else:
            kept = _among(table, name, wanted) != (relation == "!=")
        if not kept.any():
            raise ValueError(f"{table.name}: --where {column}{relation}{wanted} leaves no rows")
        table = table.take(kept)
    table.remarks.append(f"--where kept {len(table):,} of {before:,} rows")
    return replace(table, columns={name: narrowed(cells) for name, cells in table.columns.items()})


def _conditions(where: Where) -> Iterator[tuple[str, str, Any]]:
    if isinstance(where, Mapping):
        yield from ((column, "=", wanted) for column, wanted in where.items())
        return
    for condition in [where] if isinstance(where, str) else where:
        if not (parts := _CONDITION.fullmatch(condition)):
            raise ValueError(
                f"--where takes COLUMN=VALUE, or !=, <, <=, > or >= for =, not {condition!r}"
            )
        yield parts[1].strip(), parts[2], parts[3].strip()


def _bound(text: str) -> float:
    if "." not in (numbers := readings(text)):
        raise ValueError(f"--where can order only by a number, not by {text!r}")
    return numbers["."]


def _among(table: Table, name: str, wanted: Any) -> NDArray[np.bool_]:
    codes, levels = pd.factorize(table[name], use_na_sentinel=False)
    labels = np.array([label(level) for level in levels])
    folded = np.array([fold(level) for level in levels])
    if isinstance(wanted, str):
        wanted = [wanted] if fold(wanted) in folded else wanted.split(",")
    chosen = np.zeros(len(levels), dtype=bool)
    for value in wanted if hasattr(wanted, "__iter__") else [wanted]:
        text = label(value).strip()
        text = label(readings(text).get(".", text))
        same = labels == text if text in labels else folded == fold(text)
        if not same.any():
            raise ValueError(
                f"{table.name}: --where: column {name!r} never holds {text!r}, "
                f"only {listing(levels)}"
            )
        chosen |= same
    return np.asarray(chosen[codes])
