"""A study folder: one command at a time, one set of settings, and a format version."""

import errno
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from inference.showing.report import to_json
from inference.words import listed
from scenarios.saving.atomic import STAGING, check_folder, write_files
from scenarios.saving.ownership import MANIFEST

FORMAT = 1
LOCK = ".foodweb.lock"
EARLIER_STAGING = ".partial-"  # up to release 45acb2b; too plain a name to delete by
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)  # as on some Lustre and NFS mounts
LONGEST_SHOWN = 200  # characters of a setting in a message; a design has thousands
# File managers and empty volumes bring these along.
HARMLESS = (".DS_Store", "Thumbs.db", "lost+found")


def read_manifest(folder: Path, kind: str) -> dict[str, Any]:
    """The manifest of a folder that the command ``foodweb KIND`` made."""
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not the folder of {_a(kind)}: it has no {MANIFEST}")
    try:
        manifest = json.loads(path.read_bytes())
        found, made_by = manifest["format"], manifest["made_by"]
        if found == FORMAT and not isinstance(manifest["settings"], dict):
            raise TypeError
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{path} is damaged, or was not written by foodweb") from None
    if found != FORMAT:
        raise ValueError(f"{path} has format {found!r}; this version reads {FORMAT}, so upgrade")
    if made_by != f"foodweb {kind}":
        raise ValueError(f"{folder} was made by {made_by}, not by foodweb {kind}")
    return dict(manifest)


def check_usable(folder: Path, kind: str, settings: Mapping[str, object], *, force: bool) -> None:
    """Refuse a folder that holds other runs; or, without ``force``, one of other files."""
    check_folder(folder)
    if not (folder / MANIFEST).exists():
        others = sorted(path.name for path in folder.glob("*") if not _is_litter(path))
        # Whatever lay in "runs" would be taken for finished runs, or be replaced.
        if others and (not force or os.path.lexists(folder / "runs")):
            raise ValueError(
                f"{folder} is not empty, and is not the folder of {_a(kind)}: it holds "
                f"{listed(others)}. Choose a new folder"
            )
        return
    saved = read_manifest(folder, kind)["settings"]
    asked = json.loads(to_json(settings))
    differences = [
        f"{name} is {_shown(saved.get(name))} there and {_shown(asked.get(name))} here"
        for name in {**saved, **asked}
        if saved.get(name) != asked.get(name)
    ]
    if differences and _holds_work(folder):
        raise ValueError(
            f"{folder} was made with other settings: {'; '.join(differences[:3])}. "
            "Repeat its settings to resume, or choose a new folder"
        )


@contextmanager
def claim(
    folder: Path, kind: str, settings: Mapping[str, object], *, force: bool, **details: object
) -> Iterator[None]:
    """Hold a folder for one command. ``details`` are recorded, and may differ on resuming."""
    check_usable(folder, kind, settings, force=force)
    folder.mkdir(parents=True, exist_ok=True)
    lock = _lock(folder)
    try:
        # Another command may have come and gone since.
        check_usable(folder, kind, settings, force=force)
        for unfinished in list(folder.rglob(f"{STAGING}*")):
            shutil.rmtree(unfinished, ignore_errors=True)
        header = {"format": FORMAT, "made_by": f"foodweb {kind}"}
        manifest = {**header, "version": version("mesa-foodweb"), **details, "settings": settings}
        write_files(folder, {MANIFEST: to_json(manifest).encode()})
        yield
    finally:
        lock.release()


def _lock(folder: Path) -> BaseFileLock:
    """A lock that the system lifts however this process ends, or else a file that marks one."""
    lock: BaseFileLock = FileLock(folder / LOCK)
    try:
        try:
            lock.acquire(timeout=0)
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in NO_LOCKS:
                raise
            lock = SoftFileLock(folder / f"{LOCK}.held")
            lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(
            f"{folder} is in use by another command; wait for it, or choose a new folder. If none "
            f"is running on any machine, one that was killed left a stale lock: delete "
            f"{lock.lock_file}"
        ) from None
    return lock


def _a(kind: str) -> str:
    return f"an {kind}" if kind[0] in "aeiou" else f"a {kind}"


def _shown(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= LONGEST_SHOWN else f"{text[:LONGEST_SHOWN]}…"


def _is_litter(path: Path) -> bool:
    return path.name in HARMLESS or path.name.startswith((LOCK, STAGING, EARLIER_STAGING))


def _holds_work(folder: Path) -> bool:
    """A command that failed before its first run does not bind the folder to its settings."""
    return any(
        _holds_work(path) if path.is_dir() else path.name != MANIFEST
        for path in folder.iterdir()
        if not _is_litter(path)
    )
