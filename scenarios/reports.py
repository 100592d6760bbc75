"""The report of a result that was made in Python."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from os import PathLike
from pathlib import Path

from inference import (
    Priors,
    Stream,
)
from inference.showing.result import findings_of
from scenarios.planning.result import Plan
from scenarios.saving.destination import Destination


def write_report(result: object, folder: str | PathLike[str], *, force: bool = False) -> Path:
    """Write what a command's ``--out`` would: ``report.html``, the tables and the figures.

    Args:
        result: What `read`, `discover`, `compare`, `fit`, `forecast_stream`, `forecast`,
            `backtest`, `fit_rates`, `phase_rotation`, `plan` or `experiment` returned.
        folder: Where to write. It is made if need be, and any analysis that it holds is replaced.
        force: Whether to overwrite files that foodweb did not write. Those that `read` and
            `read_priors` read for this result never are.

    Returns:
        The path of ``report.html``.

    Raises:
        ValueError: A file of yours is in the way, or the folder is a sweep's or an experiment's.
    """
    Destination(Path(folder), set(_inputs(result)), force).write_results(findings_of(result))
    return Path(folder) / "report.html"


def _inputs(result: object) -> Iterator[Path]:
    """The files behind the streams and the prior knowledge that a result holds, at any depth."""
    if isinstance(result, Stream | Priors | Plan):
        yield from result.files
    elif is_dataclass(result):
        for part in vars(result).values():
            yield from _inputs(part)
