"""Refusing a value by name."""

import difflib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any


def real_number(name: str, value: Any, low: int, high: int) -> float:
    """Return `value` as a float, or refuse it by name."""
    if not _is_number(value) or not low <= value <= high:
        raise ValueError(f"{name} must be a number from {low:,} to {high:,}, not {value!r}")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it by name."""
    if not _is_number(value) or not low <= value <= high or value != int(value):
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def switch(name: str, value: Any, default: bool) -> bool:
    """Return `value`, or the default for None, or refuse it by name."""
    if not isinstance(value, bool | None):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return default if value is None else value


def one_or_more(given: Any) -> list[Any]:
    """A list, whether one thing was given, several or None."""
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    return [] if given is None else [given]


def check_keys(table: Mapping[str, Any], keys: list[str]) -> None:
    """Refuse a key that is not among these."""
    for key in table:
        if key not in keys:
            raise ValueError(f"unknown key {key!r}: {suggestion(str(key), keys, 'keys')}")


def suggestion(name: str, known: list[str], kind: str) -> str:
    """The nearest of the known names, or all of them."""
    close = difflib.get_close_matches(name, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"the {kind} are {', '.join(known)}"
