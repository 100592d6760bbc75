"""The user's codes for missing and zero. They apply to measurements, never to times or labels."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from inference.reading.cells import (
    ABSENT,
    UNMEASURED,
    ZERO,
    filled,
    fold,
    is_kind,
    is_text,
    readings,
)
from inference.reading.options import BLANK, LOG_BASES, Options
from inference.reading.table import Table


def numeric_codes(texts: Iterable[str], options: Options) -> list[float]:
    """The codes that are numbers, such as -999, however a file may spell them."""
    codes = []
    for text in texts:
        numbers = {".": float(text)} if fold(text) in ("inf", "-inf") else readings(text)
        codes += (
            [numbers[options.decimal]] if options.decimal in numbers else list(numbers.values())[:1]
        )
    return codes


def apply_codes(
    table: Table, options: Options, measured: Mapping[str, Any], coming: Any = False
) -> Table:
    """The table with the codes in its measurements replaced.

    Args:
        table: The samples.
        options: The codes.
        measured: For each column of measurements, whether it holds a species' abundance, or in
            which rows it does. An empty cell or NA never means that a covariate was zero.
        coming: The rows that lie in the future, where nothing has been looked for yet.
    """
    columns = {}
    for name, of_species in measured.items():
        text = is_text(table[name])
        numbers = np.where(text, 0.0, table[name]).astype(float)
        if text.sum() > filled(table[name]).sum() / 2:
            continue  # Labels.
        absent = is_kind(numbers, ABSENT)
        if BLANK in options.zero:
            absent = np.isnan(numbers) & ~is_kind(numbers, UNMEASURED)
        zero = is_kind(numbers, ZERO) | np.isin(numbers, numeric_codes(options.zero, options))
        numbers[np.isin(numbers, numeric_codes(options.missing, options))] = UNMEASURED
        zero |= absent & of_species & np.logical_not(coming)
        logged = np.logical_and(of_species, options.scale in LOG_BASES)
        numbers = np.where(zero, np.where(logged, -np.inf, 0.0), numbers)
        columns[name] = np.where(text, table[name], numbers) if text.any() else numbers
    return table.with_columns(columns)
