"""Numbers of things and lists of names, as a sentence gives them."""

from collections.abc import Iterable

import numpy as np

MOST_NAMED = 5


def plural(amount: float | np.integer, thing: str) -> str:
    """The word that follows the amount: ``row`` after 1, and ``rows`` after any other."""
    return thing if amount == 1 else f"{thing}s"


def counted(count: int | np.integer, thing: str) -> str:
    """``1 row``, ``2 rows``."""
    return f"{count:,} {plural(count, thing)}"


def listed(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """The first few, and how many more there are. A single one more is named too."""
    names = list(names)
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"
