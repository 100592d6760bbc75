"""``foodweb app``."""

import os
import threading
import webbrowser
from typing import Annotated

import typer

from scenarios.cli.simulate import SCENARIO_HELP
from scenarios.cli.terminal import say


def app(
    source: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help=SCENARIO_HELP)
    ] = "five-species",
    *,
    port: Annotated[
        int, typer.Option(metavar="P", min=0, max=65535, help="0 takes any free port.")
    ] = 8765,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. The app has no login.")
    ] = "127.0.0.1",
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Watch a food web and recover its links, in the browser."""
    from scenarios.app import server
    from scenarios.app.settings import offered_scenarios

    def ready(address: str) -> None:
        say(f"The app is at {address} (Ctrl+C stops it)")
        if not no_open:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    server.require_extra()
    offered_scenarios(source)  # A wrong file is refused here rather than in the page.
    os.environ[server.SCENARIO_VARIABLE] = source
    with server.listen(host, port) as listener:
        server.serve(listener, ready)
