"""What the commands share: their common options, and printing that leaves users' text alone."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from scenarios.reporting.files import check_folder, stamped, to_json, write_findings
from scenarios.reporting.findings import Findings, cell_text


def _writable(folder: Path | None) -> Path | None:
    if folder is not None:
        check_folder(folder)
    return folder


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="A table of abundances, several as replicates, or the example hare-lynx.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of text.")]
OutFolder = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        callback=_writable,
        help="Write the tables, figures and report.html here.",
    ),
]


def say(text: str) -> None:
    """Print a result to standard output."""
    typer.echo(text)


def note(text: str) -> None:
    """Print progress or a warning to standard error."""
    typer.echo(text, err=True)


def say_json(document: dict[str, object], provenance: dict[str, object]) -> None:
    """Print a result and its provenance as one strict JSON document."""
    typer.echo(to_json({**document, "provenance": stamped(provenance)}))


def say_table(table: pd.DataFrame) -> None:
    """Print a table with rounded numbers. No cell is ever cut short."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, dtype in table.dtypes.items():
        numeric = pd.api.types.is_numeric_dtype(dtype)
        grid.add_column(Text(str(name)), justify="right" if numeric else "left", overflow="fold")
    for row in table.itertuples(index=False):
        grid.add_row(*(Text(cell_text(value)) for value in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(grid)


def save(findings: Findings, folder: Path) -> None:
    """Write an output folder and say where it is."""
    write_findings(findings, folder)
    note(f"Figures and tables are in {folder.resolve()}; start with report.html.")


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on standard error. Call what it yields with the amount just done."""
    console = Console(stderr=True)
    if not console.is_terminal:
        note(f"{description} …")
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description.replace("[", r"\["), total=total)
        yield lambda done: bar.advance(task, done)
