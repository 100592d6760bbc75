"""Record a commit as a release: ``python -m tests.release.record COMMIT``."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.release import released
from tests.release import stored, surface

RECORDS = Path(__file__).parent / "records"


def record(scratch):
    """Fill ``scratch/record`` from the packages that are importable."""
    folder = Path(scratch, "record")
    folder.mkdir()
    with contextlib.chdir(scratch):
        for kind in ("python", "command", "output"):
            lines = sorted(set(getattr(surface, f"{kind}_lines")()))
            (folder / f"{kind}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    with contextlib.chdir(folder):
        stored.write_files()


def main(revision):
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", revision], text=True).strip()
    if (RECORDS / commit).exists():
        sys.exit(f"{commit} is recorded already, and a record never changes")
    with tempfile.TemporaryDirectory() as scratch, released(commit) as call:
        call(record, scratch)
        shutil.copytree(Path(scratch, "record"), RECORDS / commit)
    print(
        f"Recorded {commit}. Commit {RECORDS / commit}, and set RELEASE in benchmarks/release.py."
    )


if __name__ == "__main__":
    main(sys.argv[1])
