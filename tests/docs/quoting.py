"""Whether the output that a page quotes is what was printed."""

import math
import re

LEFT_OUT = "…"
# A number, a word, a table's rule of any length, or a sign. Spaces and line breaks do not count.
TOKEN = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?|\w+|─+|\S")
DECIMAL = re.compile(r"\d+(\.\d+)?(e[-+]\d+)?")
# Another processor can move the last of three figures. Whole numbers are counts, and must be equal.
TOLERANCE = 0.01


def misquoted(quoted, printed):
    """The first passage between two ``…`` that was not printed in its turn, or None."""
    rest = TOKEN.findall(printed)
    for passage in quoted.split(LEFT_OUT):
        wanted = TOKEN.findall(passage)
        for start in range(len(rest) - len(wanted) + 1):
            if all(map(_agree, wanted, rest[start : start + len(wanted)])):
                rest = rest[start + len(wanted) :]
                break
        else:
            return passage.strip()
    return None


def _agree(one, other):
    if DECIMAL.fullmatch(one) and DECIMAL.fullmatch(other) and not (one + other).isdecimal():
        return math.isclose(float(one), float(other), rel_tol=TOLERANCE)
    return one == other or one[0] == other[0] == "─"
