"""How a text file is written: its encoding, and the character between its cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from math import inf

from charset_normalizer import from_bytes

from inference.reading.cells import is_value, readings, trim
from inference.reading.formats.header import SAMPLE_ROWS

SPACE = " "
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
# Left to choose among all code pages, detection goes wrong on tables, which hold few words.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 65_536


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 without a byte-order mark, and a remark if the encoding was a guess."""
    remarks = []
    if encoding is None:
        telling = data[:_SAMPLE] if data.isascii() else data
        # Rows of numbers look like noise to the library, so no text is too chaotic.
        found = from_bytes(telling, cp_isolation=_ENCODINGS, threshold=inf).best()
        encoding = found.encoding if found else "utf_8"
        if not encoding.startswith("utf"):
            remarks.append(f"not UTF-8, so read as {encoding} (see --encoding)")
    try:
        text = data if encoding == "utf_8" and data.isascii() else data.decode(encoding).encode()
    except LookupError:
        raise ValueError(f"--encoding: there is no text encoding {encoding!r}") from None
    except UnicodeError as error:
        raise ValueError(
            f"{name} is not {encoding} text ({error}); name its encoding with --encoding"
        ) from None
    control = _CONTROL.search(text, 0, _SAMPLE)
    if (position := control.start() if control else text.find(0)) >= 0:
        raise ValueError(
            f"{name} is neither text nor a workbook: byte {position + 1:,} is a control "
            "character. Save the table as CSV or Excel"
        )
    # DOS programs end a file with Ctrl-Z.
    return text.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), remarks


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
