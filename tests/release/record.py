"""Record a commit as a release: ``python -m tests.release.record COMMIT``."""

import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.release import released
from tests.docs import manual
from tests.release import stored

RECORDS = Path(__file__).parent / "records"
MANUAL = Path(__file__).parent / "manual.json"  # the examples of the latest release alone


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=manual.ROOT, encoding="utf-8")


def record(folder):
    """Fill the folder from the packages that are importable."""
    with contextlib.chdir(folder):
        stored.write_files()


def main(revision):
    commit = git("rev-parse", "--short=7", revision).strip()
    if (RECORDS / commit).exists():
        sys.exit(f"{commit} is recorded already, and a record never changes")
    with tempfile.TemporaryDirectory() as scratch, released(commit) as call:
        (folder := Path(scratch, "record")).mkdir()
        call(record, folder)
        shutil.copytree(folder, RECORDS / commit, ignore=shutil.ignore_patterns("*.lock"))
    paths = git("ls-tree", "--name-only", commit, "README.md", "docs/").split()
    pages = {Path(each).name: git("show", f"{commit}:{each}") for each in paths if ".md" in each}
    MANUAL.write_text(json.dumps(manual.examples(pages), indent=1) + "\n")
    print(f"Recorded {commit}. Commit tests/release, and set RELEASE in benchmarks/release.py.")


if __name__ == "__main__":
    main(sys.argv[1])
