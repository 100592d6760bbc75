"""Words of a command, as the user's shell needs them."""

import re
import shlex
import sys
from collections.abc import Iterable

import mslex


def quote(word: str) -> str:
    """The word as one argument. On Windows it suits Command Prompt, and PowerShell if it can."""
    if sys.platform != "win32":
        return shlex.quote(word)
    # mslex would write week^<=26, which PowerShell does not understand.
    if re.search(r"[^\w./\\:=+*-]", word) and not re.search(r'["%!]|\\$', word):
        return f'"{word}"'
    return mslex.quote(word)


def join(words: Iterable[str]) -> str:
    """The words as a command line."""
    return " ".join(map(quote, words))


def split(line: str) -> list[str]:
    """The words of a command line."""
    return mslex.split(line, check=False) if sys.platform == "win32" else shlex.split(line)
