"""The names of columns: as a file heads them, and as the user asks for them."""

import re
from collections.abc import Sequence
from typing import Any

from inference.columns import COUNTS, EATEN_BY
from inference.reading.cells import fold, label, listing, trim, unprotect
from inference.reading.options import MAX_COLUMNS, Names, Options, check_limit
from inference.reading.vocabulary import without_units

INDEX = "(index)"
_COUNT_SUFFIX = re.compile(rf"\.({'|'.join(COUNTS)})$|{re.escape(EATEN_BY)}", re.IGNORECASE)
_TWIN = re.compile(r"(.*) \{\d+\}", re.DOTALL)


def name_columns(header: Sequence[Any], source: str) -> list[str]:
    """A distinct name for each heading: ``column 3`` for none, ``hare {3}`` for a second hare."""
    check_limit(source, len(header), MAX_COLUMNS, "columns")
    names: dict[str, None] = {}
    for number, cell in enumerate(header, start=1):
        name = _COUNT_SUFFIX.sub(lambda found: found[0].lower(), unprotect(trim(label(cell))))
        name = name or f"column {number}"
        while name in names:
            name = f"{name} {{{number}}}"
        names[name] = None
    return list(names)


def is_unnamed(name: str) -> bool:
    """Whether the column had no heading."""
    return name == INDEX or bool(re.fullmatch(r"column \d+|Unnamed: \d+|\.\.\.\d+", name))


def heading(name: str) -> str:
    """The heading as written, which two columns may share."""
    return twin[1] if (twin := _TWIN.fullmatch(name)) else name


def find_names(wanted: Names | None, known: Sequence[str], asker: str, kind: str) -> list[str]:
    """The known names that the user means, forgiving case, spacing and left-out units.

    A string lists names between commas. A number that is no name counts columns from 1.
    """
    if wanted is None:
        return []
    pieces = _split(wanted, known) if isinstance(wanted, str) else [label(each) for each in wanted]
    found = []
    for piece in pieces:
        matches = matching(piece, known)
        if not matches and kind == "column" and re.fullmatch(r"[1-9]\d{0,5}", piece):
            matches = matching(f"column {piece}", known) or list(known[int(piece) - 1 :][:1])
        if len(matches) > 1:
            raise ValueError(f"{asker}: {piece!r} could be any of {listing(matches)}")
        if not matches:
            raise ValueError(f"{asker}: there is no {kind} {piece!r}, only {listing(known, 20)}")
        if matches[0] in found:
            raise ValueError(f"{asker} names {matches[0]!r} twice")
        found.append(matches[0])
    return found


def _split(text: str, known: Sequence[str]) -> list[str]:
    """Split at commas, except those inside a known name."""
    pieces, names = text.split(","), []
    longest = 1 + max((name.count(",") for name in known), default=0)
    while pieces:
        sizes = range(min(longest, len(pieces)), 1, -1)
        size = next((size for size in sizes if matching(",".join(pieces[:size]), known)), 1)
        names.append(",".join(pieces[:size]).strip())
        del pieces[:size]
    return [name for name in names if name]


def matching(wanted: str, known: Sequence[str]) -> list[str]:
    """The known names that one typed name may mean."""
    if wanted in known:
        return [wanted]
    folded = fold(wanted)
    return [name for name in known if fold(name) == folded] or [
        name for name in known if folded in (fold(without_units(name)), fold(name.strip("[]")))
    ]


def given_roles(options: Options, known: Sequence[str], source: str) -> dict[str, str]:
    """The names that the user gave as covariates, effort or total, each with that role."""
    found = find_names(options.covariates, known, f"{source}: --covariates", "column")
    roles = dict.fromkeys(found, "covariate")
    for role in ("effort", "total"):
        if (wanted := getattr(options, role)) is not None:
            name = find_names([wanted], known, f"{source}: --{role}", "column")[0]
            if roles.setdefault(name, role) != role:
                raise ValueError(f"{source}: column {name!r} is given more than one role")
    return roles
