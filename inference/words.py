"""Numbers and lists as a sentence gives them, and as a user types them."""

from collections.abc import Callable, Iterable
from typing import SupportsFloat, SupportsInt, TypeVar

Value = TypeVar("Value")

MOST_NAMED = 5


def plural(amount: SupportsFloat, thing: str) -> str:
    """The word that follows the amount: ``row`` after 1, and ``rows`` after any other."""
    return thing if amount == 1 else f"{thing}s"


def counted(count: SupportsInt, thing: str) -> str:
    """``1 row``, ``2 rows``."""
    return f"{int(count):,} {plural(int(count), thing)}"


def listed(names: Iterable[str], most: int = MOST_NAMED, separator: str = ", ") -> str:
    """The first few, and how many more there are. A single one more is named too."""
    names = list(names)
    if len(names) <= most + 1:
        return separator.join(names)
    return f"{separator.join(names[:most])} and {len(names) - most:,} more"


def typed_number(text: str, option: str) -> float:
    """A number in an option, or an error that quotes the text."""
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option}: {text!r} is not a number") from None


def assignments(
    texts: Iterable[str] | None,
    flag: str,
    form: str = "NAME=NUMBER",
    parse: Callable[[str, str], Value] = typed_number,  # type: ignore[assignment]
) -> dict[str, Value]:
    """The values of a repeated option such as ``--set size=50``, by name. A name may hold ``=``."""
    values: dict[str, Value] = {}
    for text in texts or ():
        name, _, typed = (part.strip() for part in text.rpartition("="))
        if not (name and typed):
            raise ValueError(f"{flag} {text!r} should read {form}")
        value = parse(typed, f"{flag} {name}")
        if name in values and values[name] != value:
            raise ValueError(f"{flag} gives {name!r} twice, as {values[name]!r} and {value!r}")
        values[name] = value
    return values
