"""What a cell holds, as people spell it, and what a column of cells looks like."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.stream import Array, Rows
from inference.words import listed

Column = NDArray[Any]
"""Numbers, or objects: text, floats, and NaN for an empty cell."""
Numbers = dict[str, Column]

MOSTLY = 0.9  # A time rises in this share of its changes, or more; it falls where a run starts.
MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "missing", *".-–\u2014?"]
)
# A cell without a number is NaN. As with R's NA, the spare bits say which kind, since what a
# code means depends on its column's role, which is known only later. Plain NaN is an empty cell.
UNMEASURED, ABSENT, ZERO = (np.array(np.nan).view(np.int64) + np.arange(1, 4)).view(float).tolist()
"""A mark for a missing value; one that means zero for a species; a text that always means zero."""
MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"

_SPACERS = " '’\u00a0\u2009\u202f"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{group}{_SPACERS}][0-9]{{2,3}})*"
        rf"[{group}{_SPACERS}][0-9]{{3}}))(?:[{mark}][0-9]+|\.(?<={re.escape(mark)}))?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)?")  # A short cut for most cells.
_DIGITS = {
    mark: str.maketrans(mark, ".", group + _SPACERS) for mark, group in ((".", ","), (",", "."))
}
_TO_ASCII = {ord("−"): "-"} | {code + 0xFEE0: chr(code) for code in b"0123456789.,"}  # Full-width.
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_CALENDAR_DATE = (
    r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}|\d{4}[-/]\d\d?|\d\d?/\d{4}"
    rf"|(?:[a-z]+,? )?(?:(?:{_DAY}|\d{{4}})[-/. ]*{MONTH_NAME}\.?(?:(?:[-/. ]|, )?\d{{1,4}})?"
    rf"|{MONTH_NAME}[-/. ]*(?:\d{{4}}|{_DAY}(?:(?:[-/ ]|, )\d{{2,4}})?))"
)
TIME_OF_DAY = r"\d+:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:Z|utc|gmt|[+-]\d\d(?::?\d\d)?))?"
_DATE = re.compile(
    rf"(?:{_CALENDAR_DATE})(?:(?:T|,? +){TIME_OF_DAY})?|{TIME_OF_DAY}", re.IGNORECASE
)


def readings(text: str) -> dict[str, float]:
    """The number that a text spells under each decimal mark that can explain it."""
    text = text if text.isascii() else text.translate(_TO_ASCII)
    return {
        mark: float(text.translate(_DIGITS[mark]))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def is_ambiguous(text: str) -> bool:
    """Whether the number depends on the decimal mark, as ``1,234`` does."""
    return len(set(readings(text).values())) > 1


def proven_marks(texts: Iterable[str]) -> Counter[str]:
    """How many of the texts are numbers under one decimal mark only, for each mark."""
    return Counter(mark for text in texts if len(found := readings(text)) == 1 for mark in found)


def numeric_codes(texts: Iterable[str], mark: str | None) -> list[float]:
    """The codes that are numbers, such as -999, however a file may spell them."""
    spelt = (
        {".": float(each)} if fold(each) in ("inf", "-inf") else readings(each) for each in texts
    )
    return [numbers.get(mark or ".", min(numbers.values())) for numbers in spelt if numbers]


def is_padded(cell: Any) -> bool:
    """Whether a cell is a whole number with leading zeros, which are part of it as a label."""
    return isinstance(cell, str) and cell[:1] == "0" and cell[1:].isdecimal()


def is_date(cell: Any) -> bool:
    """Whether a cell looks like a date or a time of day."""
    return isinstance(cell, str) and len(cell) < 50 and bool(_DATE.fullmatch(cell))


def is_value(cell: Any) -> bool:
    """Whether a cell holds a number or a date."""
    if isinstance(cell, str):
        return bool(_PLAIN_NUMBER.fullmatch(cell) or readings(cell)) or is_date(cell)
    return bool(cell == cell)


def is_numberlike(cell: Any) -> bool:
    """Whether a cell is meant as a number, as ``<5`` and ``12 ind`` are, but not ``1971_2``."""
    return bool(re.fullmatch(r"[<>~≤≥]? ?-?\d[^_]*", label(cell))) and not is_date(cell)


def is_prose(cell: Any) -> bool:
    """Whether a cell holds text that is neither a value nor a mark for a missing one."""
    return isinstance(cell, str) and cell.casefold() not in MISSING and not is_value(cell)


def trim(text: str) -> str:
    """Remove the spaces around a text, the invisible ones too."""
    return text.strip().strip("\ufeff\u200b").strip()


def unprotect(text: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running a text as a formula."""
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@\t\r") else text


def label(cell: Any) -> str:
    """A cell as a name or a key: ``1``, not ``1.0``."""
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return str(cell)


def fold(cell: Any) -> str:
    """A label without the differences of case, spacing and Unicode form that people do not mean."""
    return " ".join(unicodedata.normalize("NFKC", label(cell)).casefold().split())


def listing(names: Iterable[Any], most: int = 12) -> str:
    """Names for a message: quoted, so that odd characters show, and not too many."""
    labels = map(label, names)
    return listed((repr(name if len(name) < 70 else name[:66] + "...") for name in labels), most)


def is_kind(numbers: Column, kind: float) -> NDArray[np.bool_]:
    """Which cells are `UNMEASURED`, `ABSENT` or `ZERO`."""
    return np.asarray(
        numbers.astype(float, copy=False).view(np.int64) == np.array(kind).view(np.int64)
    )


def is_text(cells: Column) -> NDArray[np.bool_]:
    """Which cells hold text."""
    if cells.dtype != object:
        return np.zeros(len(cells), dtype=bool)
    return np.fromiter((isinstance(cell, str) for cell in cells), bool, len(cells))


def filled(cells: Column) -> NDArray[np.bool_]:
    """Which cells are not empty."""
    return np.asarray(pd.notna(cells))


def is_empty(cells: Column) -> bool:
    """Whether every cell is empty."""
    return not (filled(cells[:1000]).any() or filled(cells).any())


def used_rows(columns: Iterable[Column]) -> NDArray[np.bool_]:
    """Which rows are not empty."""
    # Numbers are quicker to test than text, and the first column nearly always settles it.
    first, *others = sorted(columns, key=lambda cells: cells.dtype == object)
    used = filled(first)
    for cells in others:
        if used.all():
            break
        used = used | filled(cells)
    return used


def narrowed(cells: Column) -> Column:
    """The column as floats, if no text is left in it."""
    return cells.astype(float) if cells.dtype == object and not is_text(cells).any() else cells


def combine(keys: Sequence[Column]) -> Rows:
    """Number the combinations of the keys in the order in which they first appear."""
    codes = pd.factorize(keys[0], use_na_sentinel=False)[0]
    for key in keys[1:]:
        own, levels = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(levels) + own)[0]
    return np.asarray(codes, dtype=np.intp)


def is_setting(cells: Column, runs: Rows) -> bool:
    """Whether a column never changes within a replicate."""
    if len(cells) < 3 * (runs.max() + 1):
        return False
    for stop in (500, len(cells)):
        known = filled(cells[:stop])
        values = cells[:stop][known]
        same_run = np.diff(runs[:stop][known]) == 0
        if ((values[1:] != values[:-1]) & same_run).any():
            return False
    return True


def is_whole(cells: Column) -> bool:
    """Whether a column holds only whole numbers."""
    return holds(cells, lambda x: not (x % 1 > 0).any())


def is_switch(cells: Column) -> bool:
    """Whether a column holds only 0 and 1."""
    return len(cells) > 5 and holds(cells, lambda x: ((x == 0) | (x == 1) | np.isnan(x)).all())


def are_names(cells: Column) -> bool:
    """Whether most of a column's different cells are words, not numbers or codes like ``<5``."""
    if cells.dtype != object:
        return False
    distinct = [cell for cell in pd.unique(cells)[:1000] if fold(cell) not in MISSING]
    return sum(is_prose(cell) and cell[0] not in "<>" for cell in distinct) > len(distinct) / 2


def holds(cells: Column, test: Callable[[Column], bool | np.bool_]) -> bool:
    """Test a column of numbers, on its start first, since nearly all fail there."""
    return cells.dtype != object and bool(test(cells[:500]) and test(cells))


def rising(cells: Column) -> float:
    """The share of a column's changes that are upward; 0 if it has none."""
    steps = _steps(cells)
    return float((steps > 0).sum() / max(1, np.count_nonzero(steps)))


def is_even(cells: Column) -> bool:
    """Whether a column mostly rises by one step."""
    steps = _steps(cells)
    return rising(cells) >= MOSTLY and np.isclose(steps, np.median(steps[steps > 0])).mean() > 0.8


def _steps(cells: Column) -> Array:
    numbers = pd.to_numeric(pd.Series(cells[:10_000]), errors="coerce").to_numpy(dtype=float)
    return np.diff(numbers[np.isfinite(numbers)])
