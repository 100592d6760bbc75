"""The folder or the file that a result goes to."""

import os
import stat
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from inference.showing.findings import Findings
from inference.showing.report import Report, stamped
from inference.showing.result import findings_of
from inference.showing.tables import to_csv
from inference.words import listed
from scenarios.saving.atomic import check_folder, in_use, write_files
from scenarios.saving.ownership import (
    PROVENANCE,
    REPORT,
    first_page,
    maker_of_runs,
    own_results,
    own_stream,
    record_of,
)


@dataclass(frozen=True)
class Destination:
    """A folder for one analysis, or the file of a stream. Only foodweb's own files are replaced.

    Attributes:
        path: The folder or the file.
        inputs: What the work reads. These are never replaced or removed.
        force: Whether to replace other files that are in the way.
        with_runs: Whether the result goes with runs that the folder holds.
    """

    path: Path
    inputs: Collection[Path] = ()
    force: bool = False
    with_runs: bool = False

    def check_results(self, names: Collection[str]) -> set[str]:
        """Refuse a folder where these files cannot go. Returns those of its present analysis."""
        check_folder(self.path)
        if not self.path.exists():
            return set()
        if (maker := maker_of_runs(self.path)) and not self.with_runs:
            raise ValueError(f"{self.path} holds the runs of {maker}; choose another folder")
        pages = [each.name for each in self.path.iterdir() if first_page(each.name) in names]
        own = own_results(self.path)
        self._check(self.path, {*names, *pages, *own - self._inputs_among(self.path, own)}, own)
        return own

    def write_results(self, findings: Findings) -> list[str]:
        """Write the findings in place of the folder's analysis. Returns the files removed."""
        report = Report.of(findings)
        contents = result_files(report)
        earlier = self.check_results(contents) - contents.keys()
        # An input from the earlier analysis stays, and is still ours.
        if kept := self._inputs_among(self.path, earlier):
            del contents[PROVENANCE]
            recorded = contents | {name: (self.path / name).read_bytes() for name in kept}
            contents[PROVENANCE] = record_of(report.findings.provenance, PROVENANCE, recorded)
        write_files(self.path, contents, remove=earlier - kept)
        return sorted(earlier - kept)

    def check_stream(self, others: Collection[str] = ()) -> set[str]:
        """Refuse a place where a stream and the files beside it cannot go. Returns those there."""
        check_folder(self.path.parent)
        if self.path.is_dir():
            raise ValueError(f"--out {self.path} is a folder; give the name of a file")
        names = [self.path.name, f"{self.path.name}.json", *others]
        self._check(self.path.parent, {*names, *(own := own_stream(self.path))}, own)
        return own

    def write_stream(
        self,
        table: pd.DataFrame,
        provenance: Mapping[str, object],
        others: Mapping[str, bytes] | None = None,
    ) -> None:
        """Write a stream as plain CSV, which any tool opens, and its provenance beside it."""
        contents = {self.path.name: to_csv(table).encode(), **(others or {})}
        beside = f"{self.path.name}.json"
        earlier = self.check_stream(contents) - {*contents, beside}
        record = record_of(stamped(provenance), beside, contents)
        write_files(self.path.parent, {**contents, beside: record}, remove=earlier)

    def _check(self, folder: Path, names: Iterable[str], own: Collection[str]) -> None:
        present = sorted(name for name in names if os.path.lexists(folder / name))
        if inputs := self._inputs_among(folder, present):
            raise ValueError(
                f"the result would overwrite its input, {listed(sorted(inputs))}, in "
                f"{folder.resolve()}; choose another place for it"
            )
        if folders := [name for name in present if (folder / name).is_dir()]:
            raise ValueError(f"cannot write {folder / folders[0]}: it is a folder")
        ours = [name for name in present if name in own and not _is_read_only(folder / name)]
        if (theirs := [name for name in present if name not in ours]) and not self.force:
            raise ValueError(
                f"the result may overwrite {', '.join(theirs)} in {folder.resolve()}, which "
                "foodweb did not write, or which you have since changed or made read-only. Choose "
                "another place for it, or overwrite with --force (in Python, force=True)"
            )
        for name in ours:
            with in_use(folder / name):
                (folder / name).open("ab").close()

    def _inputs_among(self, folder: Path, names: Iterable[str]) -> set[str]:
        inputs = [path for path in self.inputs if path.exists()]
        files = (folder / name for name in names)
        return {file.name for file in files if file.exists() and any(map(file.samefile, inputs))}


def result_files(report: Report) -> dict[str, bytes]:
    """All that a folder of results holds, by name. Its tables are whole."""
    made: dict[str, str | bytes] = {
        **{f"{name}.csv": to_csv(table) for name, table in report.findings.tables.items()},
        **{f"{name}.png": image for name, image in report.images.items()},
        **report.further_files,
        REPORT: report.html(),
    }
    files = {name: each.encode() if isinstance(each, str) else each for name, each in made.items()}
    return {**files, PROVENANCE: record_of(report.findings.provenance, PROVENANCE, files)}


def _is_read_only(path: Path) -> bool:
    return not path.stat().st_mode & stat.S_IWUSR


def write_report(result: object, folder: str | PathLike[str], *, force: bool = False) -> Path:
    """Write what a command's ``--out`` would: ``report.html``, the tables and the figures.

    Args:
        result: What `read` or any analysis returned, or a plan, an experiment or a sweep.
        folder: Where to write. It is made if need be, and any analysis that it holds is replaced.
        force: Whether to overwrite files that foodweb did not write. Those that `read` and
            `read_priors` read for this result never are.

    Returns:
        The path of ``report.html``.

    Raises:
        ValueError: A file of yours is in the way, or the folder is a sweep's or an experiment's.
    """
    import inference.reading  # noqa: F401  It has the findings of a stream, however that was made.

    Destination(Path(folder), set(_inputs(result)), force).write_results(findings_of(result))
    return Path(folder) / REPORT


def _inputs(result: object) -> Iterator[Path]:
    """The files behind the streams and the prior knowledge that a result holds, at any depth."""
    yield from map(Path, getattr(result, "files", ()))
    if is_dataclass(result):
        for part in vars(result).values():
            yield from _inputs(part)
