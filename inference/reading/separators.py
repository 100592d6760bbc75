"""Which character parts the cells of a text table."""

import csv
import io
from collections.abc import Iterator

from inference.reading.cells import is_value, trim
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
    spaces_do_better = spaced_values >= values and spaced_share > share
    return SPACE if spaces_do_better and (best == "," or values < spaced_values / 3) else best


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
