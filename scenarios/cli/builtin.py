"""``foodweb scenario`` and ``foodweb example``: copies of what comes with the package."""

from pathlib import Path
from typing import Annotated

import typer

from inference.paths import EXAMPLES
from scenarios.cli.terminal import note, say


def scenario(
    name: Annotated[str | None, typer.Argument(help="A built-in scenario.")] = None,
) -> None:
    """List the built-in scenarios, or print one to copy and edit."""
    from scenarios.scenario_file import BUILT_IN, built_in_names, load_any_scenario

    names = built_in_names()
    if name is None:
        for each in names:
            say(f"{each:<22}{load_any_scenario(BUILT_IN / f'{each}.toml').description}")
    elif name in names:
        # As bytes, since TOML is UTF-8 whatever the terminal's code page.
        typer.echo((BUILT_IN / f"{name}.toml").read_bytes(), nl=False)
    else:
        raise ValueError(f"there is no built-in scenario {name!r}; choose from {', '.join(names)}")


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
