"""``foodweb example``."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.cli.terminal import note
from scenarios.data import EXAMPLES


def example(name: Annotated[str, typer.Argument(help=f"One of: {', '.join(EXAMPLES)}.")]) -> None:
    """Copy an example table to the current folder."""
    from scenarios.saving.atomic import write_files

    if name not in EXAMPLES:
        raise ValueError(f"there is no example {name!r}; choose from {', '.join(EXAMPLES)}")
    content, copy = EXAMPLES[name].read_bytes(), Path(EXAMPLES[name].name)
    if not (copy.exists() or copy.is_symlink()):
        write_files(Path(), {copy.name: content})
    elif copy.read_bytes() != content:
        raise ValueError(f"{copy} exists and differs from the example; move it away first")
    note(f"Wrote {copy}.")
