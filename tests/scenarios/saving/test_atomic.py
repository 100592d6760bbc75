import errno
import os
import stat
from pathlib import Path

import pytest

from scenarios.saving.atomic import write_files

OLD = {"a.csv": b"old a", "b.csv": b"old b", "c.csv": b"old c", "d.csv": b"old d"}
NEW = {"a.csv": b"new", "e.csv": b"new", "b.csv": b"new"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_full_disk_leaves_the_older_files_whole(tmp_path, monkeypatch):
    write_files(tmp_path, OLD)
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match=r"No space left.*b\.csv"):
        write_files(tmp_path, NEW, remove=["c.csv"])
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize("locked", OLD)
@pytest.mark.parametrize("fault", [PermissionError(errno.EACCES, "Denied"), KeyboardInterrupt()])
def test_a_fault_at_any_file_undoes_the_others(tmp_path, monkeypatch, locked, fault):
    write_files(tmp_path, OLD)

    def guarded(change):
        def method(*paths):
            if tmp_path / locked in paths:
                raise fault
            return change(*paths)

        return method

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    advice = f"close {locked}" if isinstance(fault, OSError) else None
    with pytest.raises(type(fault), match=advice):
        write_files(tmp_path, NEW, remove=["c.csv", "d.csv"])
    assert contents(tmp_path) == OLD


def test_files_are_staged_with_ordinary_permissions(tmp_path, monkeypatch):
    """On Windows a file keeps the permissions of the folder in which it was made."""
    (ordinary := tmp_path / "ordinary").mkdir()
    modes = []
    monkeypatch.setattr(
        os, "fsync", lambda _: modes.extend(each.stat().st_mode for each in ordinary.glob("**/"))
    )
    write_files(ordinary, {"a.csv": b""})
    assert len(modes) > 1
    assert set(map(stat.S_IMODE, modes)) == {stat.S_IMODE(ordinary.stat().st_mode)}
