"""Which files foodweb wrote, and nobody has changed since. In any doubt a file is the user's.

A result's provenance holds the checksums of its files. Up to release 45acb2b it had none, and
there the evidence is the report, which lists its tables, and the files' times.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from inference.showing.report import to_json
from scenarios.saving.atomic import in_use

PROVENANCE, REPORT = "provenance.json", "report.html"
MANIFEST = "study.json"  # marks the folder of a sweep, an experiment or a study
SUMMARY = "summary.json"  # marks one finished study

# What each command, or command and option, may write, so that a clash is refused before the work.
# A name that is missing here is checked only afterwards. A figure may go on in NAME-2.png.
RESULTS = {
    "read": "abundances.csv samples.csv stream.csv heritable.png series.png",
    "discover": "deaths.csv diets.csv likeliest.csv links.csv pairs.csv web.graphml evidence.png "
    "probabilities.png web.png",
    "compare": "best_links.csv candidates.csv links.csv rates.csv replicates.csv terms.csv "
    "weights.csv web.graphml best.png errors.png heritable.png populations.png predictions.png "
    "webs.png",
    "fit": "by_species.csv discounted.csv interaction_matrix.csv process_correlation.csv "
    "residuals.csv site_levels.csv smoothed.csv terms.csv fit.png interactions.png "
    "populations.png residuals.png",
    "fit draws": "draws.csv",
    "fit forecast": "forecast.csv outlook.csv forecast.png",
    "fit hold_out": "backtest.csv backtest_scores.csv backtest.png",
    "fit rates": "rates.csv rates.png",
    "fit rotation": "rotation.csv rotation.png",
    "forecast": "outlook.csv scores.csv species_scores.csv values.csv weights.csv forecast.png "
    "scores.png",
    "metrics": "community.csv links.csv regions.csv replicates.csv species.csv community.png "
    "heritable.png web.png",
    "plan": "best_design.csv designs.csv links.csv recall.png",
    "experiment": "effects.csv groups.csv heritable.csv metrics.csv regions.csv runs.csv "
    "futures.png group_futures.png heritable.png regions.png",
    "sweep": "design.csv groups.csv heritable.csv metrics.csv runs.csv summary.csv "
    "abundances.png heritable.png measures.png",
    "study": "claims.csv studies.csv",
}

CHECKSUMS = "checksums"
LARGEST_RECORD = 50_000_000  # bytes

EARLIER_VERSION = "0.1.0"
SAME_WRITING = 5  # seconds between the files of one result; some disks keep times only to 2
# What came with a table or a figure, though the report did not list it.
UNLISTED = {
    "pairs.csv": ("likeliest.csv", "terms.csv", "web.graphml"),
    "candidates.csv": ("web.graphml",),
    "stream.csv": ("samples.csv",),
}


def result_names(command: str, options: Iterable[str] = ()) -> set[str]:
    """What the command may write with these options, apart from further pages of figures."""
    keys = [command, *(f"{command} {option}" for option in options)]
    return {PROVENANCE, REPORT, *(name for key in keys for name in RESULTS.get(key, "").split())}


def first_page(name: str) -> str:
    """``fit.png`` for ``fit-2.png``, and any other name as it is."""
    return re.sub(r"-\d\d?\.png$", ".png", name)


def record_of(provenance: Mapping[str, object], name: str, files: Mapping[str, bytes]) -> bytes:
    """The provenance as the file ``name``, with the checksums of the files and of itself."""
    contents = {name: to_json(provenance).encode(), **files}
    checksums = {each: hashlib.sha256(content).hexdigest() for each, content in contents.items()}
    return to_json({**provenance, CHECKSUMS: checksums}).encode()


def own_results(folder: Path) -> set[str]:
    """The names of the files that are the folder's analysis."""
    record = read_record(folder / PROVENANCE)
    if not isinstance(checksums := record.pop(CHECKSUMS, None), dict):
        return _earlier_results(folder) if record.get("version") == EARLIER_VERSION else set()
    listed = (path for path in folder.iterdir() if path.name in checksums)
    found = {path.name: _checksum(path) for path in listed} | {PROVENANCE: _own_checksum(record)}
    return {name for name, checksum in found.items() if checksum == checksums.get(name)}


def map_names(stream: Path) -> tuple[str, str]:
    """The files beside a stream that hold the maps of its species: as arrays, and as a picture."""
    return f"{stream.stem}.maps.npz", f"{stream.stem}.maps.png"


def own_stream(path: Path) -> set[str]:
    """Which of a stream, its provenance and its maps are as ``simulate`` wrote them."""
    beside = path.with_name(f"{path.name}.json")
    record = read_record(beside)
    if not isinstance(checksums := record.pop(CHECKSUMS, None), dict):
        if record.get("version") != EARLIER_VERSION or not {"scenario", "seed"} <= record.keys():
            return set()
        return {beside.name, path.name} if _is_earlier_stream(path, beside) else {beside.name}
    # Not by name, since the two may have been renamed.
    files = [path, *(path.with_name(name) for name in map_names(path))]
    found = {each.name: _checksum(each) for each in files} | {beside.name: _own_checksum(record)}
    return {name for name, checksum in found.items() if checksum in checksums.values()}


def maker_of_runs(folder: Path) -> str:
    """The command whose runs the folder holds, such as ``foodweb sweep``; or else nothing."""
    maker = str(read_record(folder / MANIFEST).get("made_by"))
    return maker if maker.startswith("foodweb ") else ""


def _earlier_results(folder: Path) -> set[str]:
    """Tables that an analysis before the last left in the folder cannot be told from the user's."""
    page = (folder / REPORT).read_bytes() if _is_plain(folder / REPORT) else b""
    if b'<section id="reproduce">' not in page:
        return set()
    tables = page.partition(b'<section id="tables">')[2].partition(b"</section>")[0].decode()
    headings = re.findall(r"<(?:summary|h3)>([\w ]+?) ?<", tables)
    names = {f"{heading.lower().replace(' ', '_')}.csv" for heading in headings}
    names |= {other for name in names for other in UNLISTED.get(name, ())}
    if "web.graphml" in names and (folder / "web.graphml").exists():
        names.add("links.csv")
    if REPORT in (of_study := read_record(folder / SUMMARY).get("files", ())):
        names |= {SUMMARY, *of_study}
    figures = {name for each in RESULTS.values() for name in each.split() if ".png" in name}
    return {
        path.name
        for path in folder.iterdir()
        if (path.name in {*names, PROVENANCE, REPORT} and _as_old_as(path, folder / PROVENANCE))
        or (first_page(path.name) in figures and _is_stamped(path))
    }


def _is_earlier_stream(path: Path, record: Path) -> bool:
    if not _as_old_as(path, record):
        return False
    with path.open("rb") as file:
        headings = file.readline()
    return headings.startswith(b"time,") and (
        b".births" in headings or "ode" in read_record(record)
    )


def _is_stamped(image: Path) -> bool:
    """Whether a PNG has our provenance for its description."""
    stamp = f'Description\0{{\n  "version": "{EARLIER_VERSION}"'.encode()
    return _is_plain(image) and stamp in image.read_bytes()


def _as_old_as(path: Path, other: Path) -> bool:
    return _is_plain(path) and abs(path.stat().st_mtime - other.stat().st_mtime) <= SAME_WRITING


def read_record(path: Path) -> dict[str, Any]:
    """A record of ours; empty if the file is missing or is anything else."""
    if not _is_plain(path) or path.stat().st_size > LARGEST_RECORD:
        return {}
    try:
        record = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def _own_checksum(record: Mapping[str, object]) -> str:
    return hashlib.sha256(to_json(record).encode()).hexdigest()


def _checksum(path: Path) -> str:
    if not _is_plain(path):
        return ""
    with in_use(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_plain(path: Path) -> bool:
    """We write no links."""
    return path.is_file() and not path.is_symlink()
