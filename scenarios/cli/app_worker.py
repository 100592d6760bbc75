"""The app's child process: it runs commands, and sends back what they find instead of printing it.

Standard input brings pickled ``(folder, words)``. Standard output takes pickled dictionaries, each
with new values for fields of the app's `Reply`; the last for a command has ``done``.
"""

import contextlib
import logging
import os
import pickle
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import matplotlib.figure  # noqa: F401  Now, lest an upload be taken for a matplotlibrc.
import typer

from inference.reading import preview
from inference.reading.findings import stream_findings
from inference.series.calendar import calendar_unit
from inference.showing.findings import Findings
from inference.showing.report import Report
from inference.showing.tables import brief_tables
from scenarios.cli.command import Files, as_command
from scenarios.cli.main import cli
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions
from scenarios.cli.terminal import Advance, Terminal, finish, using
from scenarios.user_code import refusing_code

SECONDS_BETWEEN_UPDATES = 0.25


class PageTerminal(Terminal):
    """Sends one command's progress and findings to the page."""

    def __init__(self, pipe: BinaryIO) -> None:
        super().__init__()
        self._pipe = pipe

    def send(self, **update: object) -> None:
        """Tell the page."""
        self._pipe.write(pickle.dumps(update))
        self._pipe.flush()

    def note(self, words: str) -> None:
        """Say nothing, since the page gets the notes with the findings."""

    @contextlib.contextmanager
    def progress(self, description: str, total: int | None) -> Iterator[Advance]:
        """Tell the page what is being done, and what share of it is."""
        done, told = 0, time.monotonic()

        def advance(amount: int) -> None:
            nonlocal done, told
            done += amount
            if total and time.monotonic() - told > SECONDS_BETWEEN_UPDATES:
                told = time.monotonic()
                self.send(share=done / total)

        self.send(doing=description, share=None)
        yield advance

    def show(self, findings: Findings, *, as_json: bool) -> None:
        """Draw the figures, and send the report."""
        self.send(doing="Drawing", share=None)
        self.send(report=Report.of(findings))


def answer(folder: Path, words: list[str], page: PageTerminal) -> None:
    """Run ``foodweb`` with these words, or ``preview``, which is ``read`` for the app's menus."""
    previewer = typer.Typer(add_completion=False)

    @previewer.command(add_help_option=False)
    @as_command
    def preview_table(files: Files, *, knowledge: PriorOptions, reading: ReadingOptions) -> None:
        # Whoever reaches the page may read only what they uploaded.
        if len(files) > 1:
            raise ValueError(f"in the options: {files[1]!r} is not an option; one begins with --")
        if reading.metadata and reading.metadata.removeprefix("./") not in os.listdir():  # noqa: PTH208
            raise ValueError(f"there is no table of samples {reading.metadata!r}; choose it first")
        options = replace(reading, discard=None).given()
        seen = preview(files[0], **options)
        page.send(preview=replace(seen, stream=None, error=None))
        page.send(reading=reading.given(), knowledge=knowledge.given())
        stream = reading.load(files)
        page.send(lacks_unit=calendar_unit(stream) is None)
        if priors := knowledge.priors():
            priors.check(stream.species, stream.covariates)
        findings = stream_findings(stream)  # The page has the first rows, and needs no others.
        finish(replace(findings, tables=brief_tables(findings)), out=None, as_json=False)

    program, arguments = (previewer, words[1:]) if words[0] == "preview" else (cli, words)
    sys.argv = ["foodweb", *words, "--out", "results"]  # What the report gives as its command.
    try:
        with contextlib.chdir(folder), using(page), refusing_code():
            program(arguments, prog_name="foodweb", standalone_mode=False)
    except (ValueError, OSError) as error:
        page.send(problem=str(error), answers=getattr(error, "answers", ()))
    except Exception as error:
        # The class of a usage error is Click's or Typer's own, depending on Typer's version.
        if hasattr(error, "format_message"):
            page.send(problem=f"in the options: {error.format_message()}")
        else:
            logging.exception("A command failed")
            page.send(problem=f"This failed unexpectedly: {type(error).__name__}: {error}")
    page.send(done=True)


def serve() -> None:
    """Answer requests until the app closes the pipe."""
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print must not enter the pipe.
    with contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            folder, words = pickle.load(sys.stdin.buffer)
            answer(folder, words, PageTerminal(pipe))


if __name__ == "__main__":
    serve()
