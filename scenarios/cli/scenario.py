"""``foodweb scenario``."""

from typing import Annotated

import typer

from scenarios.cli.terminal import say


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
