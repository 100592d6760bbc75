"""How a text file is written: its encoding, and the character between its cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from inference.reading.cells import is_value, readings, trim
from inference.reading.formats.header import SAMPLE_ROWS

SPACE = " "
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 65_536


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 without a byte-order mark, and a remark if the encoding was a guess."""
    remarks = []
    encoding = encoding or _marked_encoding(data)
    if encoding is None:
        _check_is_text(data, name)
        if not _is_utf8(data) and (mended := _mend_utf8(data)):
            data = mended
            remarks.append("read some bytes that are not UTF-8 as cp1252 (see --encoding)")
        elif not _is_utf8(data):
            encoding = _code_page(data)
            remarks.append(f"not UTF-8, so read as {encoding} (see --encoding)")
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise ValueError(f"--encoding: there is no text encoding {encoding!r}") from None
        except UnicodeError as error:
            raise ValueError(
                f"{name} is not {encoding} text ({error}); name its encoding with --encoding"
            ) from None
        _check_is_text(data, name)
    # DOS programs end a file with Ctrl-Z.
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), remarks


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators leave every other byte of UTF-16 zero.
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_is_text(data: bytes, name: str) -> None:
    control = _CONTROL.search(data, 0, _SAMPLE)
    if (position := control.start() if control else data.find(0)) >= 0:
        raise ValueError(
            f"{name} is neither text nor a workbook: byte {position + 1:,} is a control "
            "character. Save the table as CSV or Excel"
        )


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _mend_utf8(data: bytes) -> bytes | None:
    """UTF-8 into which a few legacy bytes were pasted; None if most are such bytes."""
    text = data.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text))
    if len(re.findall("[\xa0-\u017f\ufeff]", text)) < stray:
        return None
    legacy = bytes(range(128, 256)).decode("cp1252", errors="replace")
    return text.translate(dict(enumerate(legacy, start=0xDC80))).encode()


def _code_page(data: bytes) -> str:
    """Guess a legacy encoding, which can affect names but not numbers."""
    # A few accents are too little for detection; whole words in another script are enough.
    if re.search(rb"[\x80-\xff]{4}", data[:_SAMPLE]):
        from charset_normalizer import from_bytes

        lines = [line for line in data[:_SAMPLE].splitlines() if not line.isascii()]
        common = ["cp1251", "cp1253", "cp932", "gb18030", "big5", "cp949"]
        if best := from_bytes(b"\n".join(lines), cp_isolation=common).best():
            return best.encoding
    if b"\n" not in data:
        return "mac_roman"  # Only the old Macintosh ends lines with a lone CR.
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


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
