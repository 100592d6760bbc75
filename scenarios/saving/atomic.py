"""Changing several files of a folder together, or none of them."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

STAGING = ".foodweb-partial-"  # begins the name of the folder that a killed `write_files` leaves


def write_files(folder: Path, contents: Mapping[str, bytes], remove: Collection[str] = ()) -> None:
    """Write some files of a folder and remove others. After any fault, all are as they were."""
    check_folder(folder)
    # Not from tempfile: on Windows its files would keep permissions for their owner alone.
    staging = folder / f"{STAGING}{secrets.token_hex(4)}"
    new, old = staging / "new", staging / "old"
    changed = []
    try:
        new.mkdir(parents=True)
        old.mkdir()
        for name, content in contents.items():
            _save(content, new / name, folder / name)
        for name in (*remove, *contents):
            with in_use(folder / name):
                if os.path.lexists(folder / name):
                    shutil.copy2(folder / name, old / name, follow_symlinks=False)
                if name in contents:
                    (new / name).replace(folder / name)
                else:
                    (folder / name).unlink()
            changed.append(name)
    except BaseException:
        for name in changed:
            if os.path.lexists(old / name):
                (old / name).replace(folder / name)
            else:
                (folder / name).unlink()
        shutil.rmtree(staging, ignore_errors=True)  # Not in a `finally`: it may hold the last copy.
        raise
    shutil.rmtree(staging, ignore_errors=True)


def check_folder(folder: Path) -> None:
    """Refuse a folder that could not be written, before any slow work is done for it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ValueError(f"cannot write to {folder}: {nearest} is a file, not a folder")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"cannot write to {folder}: no permission for {nearest}")


@contextmanager
def in_use(path: Path) -> Iterator[None]:
    """Explain a refusal to change this file. Windows refuses while a program has it open."""
    try:
        yield
    except PermissionError as error:
        advice = f"close {path.name} in any program that has it open. No file was changed"
        raise PermissionError(error.errno, f"{error.strerror}; {advice}", str(path)) from None


def _save(content: bytes, path: Path, meant: Path) -> None:
    try:
        with path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(meant)) from error
