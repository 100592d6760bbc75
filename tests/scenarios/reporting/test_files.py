import errno
import os

import pytest

from scenarios.reporting.files import write_files


def test_a_full_disk_leaves_the_older_files_whole(tmp_path, monkeypatch):
    write_files(tmp_path, {"a.csv": "old", "b.csv": "old"})
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match=r"No space left.*b\.csv"):
        write_files(tmp_path, {"a.csv": "new", "b.csv": "new"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]
