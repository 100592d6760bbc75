"""The app in a real browser, for its benchmark and its tests."""

import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

FOODWEB = [sys.executable, "-c", "from scenarios.cli.main import run; run()"]
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium() -> str | None:
    """The browser's path, if it is on PATH."""
    return next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


@contextmanager
def chromium(*flags: str) -> Iterator[Any]:
    """A headless Playwright browser, started with these flags too."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=[*QUIET, *flags])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def serving(command: Sequence[str], log: Path) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """Run a server that prints its address once it answers. Its errors go to ``log``."""
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as server,
    ):
        try:
            assert server.stdout is not None
            address = re.search(r"http://\S+", server.stdout.readline())
            if address is None:
                raise RuntimeError(f"the server did not start: {log.read_text()}")
            yield address[0], server
        finally:
            server.send_signal(signal.SIGINT)
            try:
                server.wait(30)
            except subprocess.TimeoutExpired:
                server.kill()
