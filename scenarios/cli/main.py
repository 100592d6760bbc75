"""The entry point: gathers the subcommands and turns bad input into exit status 2."""

import atexit
import gc
from typing import Annotated

import typer

from scenarios.cli.app import app
from scenarios.cli.builtin import example, scenario
from scenarios.cli.command import as_command
from scenarios.cli.ensembles import experiment, plan, study, sweep
from scenarios.cli.fit import fit
from scenarios.cli.forecast import forecast
from scenarios.cli.metrics import metrics
from scenarios.cli.reading import read
from scenarios.cli.simulate import simulate
from scenarios.cli.terminal import Terminal, note, say, using
from scenarios.cli.webs import compare, discover

cli = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
COMMANDS = (
    simulate,
    read,
    compare,
    discover,
    fit,
    forecast,
    metrics,
    plan,
    experiment,
    sweep,
    study,
    app,
    scenario,
    example,
)
for command in COMMANDS:
    cli.command()(as_command(command))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(version("mesa-foodweb"))
        raise typer.Exit


@cli.callback()
def foodweb(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate food webs with Mesa agents, and recover who eats whom from abundances."""


def run(arguments: list[str] | None = None) -> None:
    """Run the command line; always ends in ``SystemExit``."""
    gc.set_threshold(50_000)  # Imports make many objects and no garbage; the default is 700.
    atexit.register(gc.freeze)  # Or Python ends by searching all the libraries for garbage.
    try:
        with using(Terminal()):
            cli(arguments, prog_name="foodweb")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        note(f"Error: {place}{error.strerror or error}")
        raise SystemExit(2) from None
    except MemoryError:
        note("Error: this needs more memory than the machine has, or than its limits allow")
        raise SystemExit(2) from None
    except ValueError as error:
        note(f"Error: {error}")
        raise SystemExit(2) from None
