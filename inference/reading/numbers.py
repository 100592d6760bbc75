"""Turn the cells that spell numbers into numbers, under the table's decimal mark."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inference.reading import vocabulary
from inference.reading.cells import (
    ABSENT,
    MISSING,
    UNMEASURED,
    ZERO,
    Column,
    fold,
    is_ambiguous,
    is_padded,
    is_prose,
    label,
    listing,
    proven_marks,
    readings,
    trim,
    unprotect,
)
from inference.reading.table import Table
from inference.reading.vocabulary import is_called
from inference.reading_options import Options
from inference.words import counted

_MARK_NAMES = {".": "point", ",": "comma"}


def convert_numbers(
    table: Table, options: Options, *, separator: str | None = None, parsed_with: str | None = None
) -> Table:
    """Convert what is certain. A number that stays ambiguous stays text, and fails when used.

    Args:
        table: Cells as the source gave them.
        options: The user's decimal mark and words for missing and zero.
        separator: That of the text file, if the table is from one.
        parsed_with: The decimal mark of the fractions that are numbers already.
    """
    distinct = {
        name: _distinct(cells) for name, cells in table.columns.items() if cells.dtype == object
    }
    proofs = {
        name: proven_marks(cell for cell in cells if isinstance(cell, str))
        for name, (_, cells) in distinct.items()
    }
    total: Counter[str] = sum(proofs.values(), Counter())
    mark = options.decimal or parsed_with or max(total, key=total.__getitem__, default=None)
    stand_ins = _stand_ins(options)

    columns, grouped = dict(table.columns), []
    for name, (codes, cells) in distinct.items():
        trusted = options.decimal or _mark_for_column(cells, mark, proofs[name], separator)
        own = {"": np.nan} if _are_labels(name, cells, stand_ins) else stand_ins
        converted = [_convert(cell, trusted, own) for cell in cells]
        has_text = any(isinstance(cell, str) for cell in converted)
        columns[name] = np.array([*converted, np.nan], dtype=object if has_text else float)[codes]
        if not has_text and any(_is_grouped(cell, trusted) for cell in cells):
            grouped.append(name)
        for other, count in proofs[name].items():
            if other != mark and not has_text:
                stray = counted(count, f"stray decimal {_MARK_NAMES[other]}")
                table.note("stray-marks", f"read {stray} in {name!r}")
    if grouped:
        table.note("thousands", f"read thousands separators in {listing(grouped, 4)}")
    if mark == ",":
        table.note("decimal-comma", "the decimal mark is a comma")
    padded = {
        name: {float(cell): cell for cell in cells if is_padded(cell)}
        for name, (_, cells) in distinct.items()
    }
    return replace(table, columns=columns, padded=padded)


def _stand_ins(options: Options) -> dict[str, float]:
    """What stands for each text that is no number. Codes such as -999 stay numbers for now."""
    texts = dict.fromkeys(map(fold, (*MISSING, *options.missing)), UNMEASURED)
    texts |= {text: ABSENT if text in MISSING else ZERO for text in map(fold, options.zero)}
    return {text: kind for text, kind in texts.items() if not readings(text)} | {"": np.nan}


def _are_labels(name: str, cells: list[Any], stand_ins: dict[str, float]) -> bool:
    """Whether a column holds names, among which NA may be North America."""
    others = [cell for cell in cells[:1000] if fold(cell) not in stand_ins]
    if not others:
        return is_called(name, vocabulary.RUN | vocabulary.GROUP | {"region", "country"})
    return sum(is_prose(cell) and cell[0] not in "<>" for cell in others) > len(others) / 2


def _distinct(cells: Column) -> tuple[Column, list[Any]]:
    codes, distinct = pd.factorize(cells)
    return codes, [
        float(cell) if isinstance(cell, int | float | np.number) and not isinstance(cell, bool)
        else trim(label(cell))
        for cell in distinct
    ]  # fmt: skip


def _mark_for_column(
    cells: list[Any], mark: str | None, proofs: Counter[str], separator: str | None
) -> str | None:
    """The mark by which to read this column's ``1,234`` or ``1.234``; None if in doubt."""
    found = {cell: readings(cell) for cell in cells if isinstance(cell, str)}
    doubtful = [cell for cell, numbers in found.items() if len(set(numbers.values())) > 1]
    certain = [cell for cell in cells if not isinstance(cell, str)]
    certain += [
        min(numbers.values()) for numbers in found.values() if len(set(numbers.values())) == 1
    ]
    if mark is None:
        # Counts with points for thousands would have some values below 1,000 and no point.
        points = all("." in cell for cell in doubtful)
        return "." if points and separator != ";" and not any(certain) else None
    grouped = [found[cell][mark] for cell in doubtful if mark not in cell]
    out_of_scale = len(certain) > len(grouped) > 0 and min(grouped) > 50 * max(certain)
    return None if grouped and (set(proofs) - {mark} or out_of_scale) else mark


def _is_grouped(cell: Any, mark: str | None) -> bool:
    return isinstance(cell, str) and mark is not None and mark not in cell and is_ambiguous(cell)


def _convert(cell: Any, mark: str | None, stand_ins: dict[str, float]) -> Any:
    if not isinstance(cell, str):
        return cell
    if (folded := fold(cell)) in stand_ins:
        return stand_ins[folded]
    if folded == "-inf":  # The logarithm of zero.
        return -np.inf
    cell = unprotect(cell)
    numbers = readings(cell)
    if len(set(numbers.values())) == 1:
        return min(numbers.values())
    return numbers.get(mark or "", cell)
