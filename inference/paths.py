"""Which files some arguments name: the examples, and inputs that no result may replace."""

import os
from collections.abc import Iterable
from pathlib import Path

# Not in the reader, which would load pandas for every ``--help``.
EXAMPLES = {
    path.stem: path for path in sorted(Path(__file__).parent.glob("reading/examples/*.csv"))
}


def files_among(arguments: Iterable[object]) -> tuple[Path, ...]:
    """The files that are given as paths or as text, alone or in lists."""
    found: list[Path] = []
    for argument in arguments:
        if isinstance(argument, list | tuple):
            found += files_among(argument)
        elif isinstance(argument, str | os.PathLike):
            # Unlike the methods of Path, these take any text, however long or odd.
            path = os.path.expanduser(argument)  # noqa: PTH111
            if os.path.isfile(path):  # noqa: PTH113
                found.append(Path(path).absolute())
    return tuple(found)
