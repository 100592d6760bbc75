"""Which character parts the cells of a text table."""

import csv
import io
import re
from collections.abc import Iterator

from inference.reading.cells import is_value, readings, trim
from inference.reading.header import SAMPLE_ROWS

SPACE = " "
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after the number of lines that come before it."""
    lines: Iterator[str] = io.StringIO(text, newline="")
    if separator == SPACE:
        lines = (line.replace("\t", SPACE).strip() for line in lines)
    # A comment's quotation marks need not pair up.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    before = 0
    for row in reader:
        yield before, [trim(cell) for cell in row]
        before = reader.line_num


def choose_separator(text: str, given: str | None) -> str:
    """The separator that sets most numbers free."""
    if given is not None:
        separator = _NAMED.get(given, given)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
            raise ValueError(f"--separator must be one character, tab or space, not {given!r}")
        return separator
    lines = [line for line in text.splitlines() if not line.startswith("# ")][:SAMPLE_ROWS]
    # The first lines may all be titles, so sample them throughout.
    text = "\n".join(lines[:: 1 + len(lines) // 100])
    # Commas come last because they also occur inside numbers.
    scores = {separator: _score(text, separator) for separator in "\t;|,"}
    best = max(scores, key=lambda separator: scores[separator][0])
    (values, share), (spaced_values, spaced_share) = scores[best], _score(text, SPACE)
    rival = best == "," and share < 0.8 and spaced_values > 0 and _commas_are_decimal(lines)
    return SPACE if rival or (spaced_values > 3 * values and spaced_share > share) else best


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether every comma, outside quotes and prose, lies in a number that spaces set apart."""
    words = [word for line in lines for word in re.sub(r'"[^"]*"', "", line).split() if "," in word]
    inner = [word for word in words if not word.endswith(",")]
    return len(inner) > len(words) / 2 and all(map(readings, inner))


def _score(text: str, separator: str) -> tuple[int, float]:
    """The number of cells that are values, and their share of all cells."""
    if separator not in text:
        return 0, 0.0
    try:
        rows = [row[:30] for _, row in split_rows(text, separator) if any(row)]
    except csv.Error:
        return 0, 0.0
    values = sum(is_value(cell) for row in rows if len(row) > 1 for cell in row)
    return values, values / max(1, sum(cell != "" for row in rows for cell in row))
