"""Single cells: numbers as people spell them, missing values and labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "missing", *".-–\u2014?"]
)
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
_TIME_OF_DAY = r"\d+:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:Z|utc|gmt|[+-]\d\d(?::?\d\d)?))?"
_DATE = re.compile(
    rf"(?:{_CALENDAR_DATE})(?:(?:T|,? +){_TIME_OF_DAY})?|{_TIME_OF_DAY}", re.IGNORECASE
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


def is_date(cell: Any) -> bool:
    """Whether a cell looks like a date or a time of day."""
    return isinstance(cell, str) and len(cell) < 50 and bool(_DATE.fullmatch(cell))


def is_value(cell: Any) -> bool:
    """Whether a cell holds a number or a date."""
    if isinstance(cell, str):
        return bool(_PLAIN_NUMBER.fullmatch(cell) or readings(cell)) or is_date(cell)
    return bool(cell == cell)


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
    labels = [label(name) for name in names]
    shown = ", ".join(repr(name if len(name) < 70 else name[:66] + "...") for name in labels[:most])
    return shown if len(labels) <= most else f"{shown} and {len(labels) - most:,} more"


def counted(count: int, thing: str) -> str:
    """``1 row``, ``2 rows``."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
