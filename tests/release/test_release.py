"""The two promises: programs keep working, and stored files keep opening."""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.docs import manual
from tests.release import stored

HERE = Path(__file__).parent
KNOWN = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(HERE.glob("records/*/known.json"))
}
RELEASED_EXAMPLES = json.loads((HERE / "manual.json").read_text())

pytestmark = pytest.mark.usefixtures("unrendered")  # The tests of today's manual render them.


def holding(*parts):
    """Each release and part, where its record has that part."""
    return [
        (release, part)
        for release, known in KNOWN.items()
        for part in parts
        if part in known or (HERE / "records" / release / part).exists()
    ]


def changed_pages():
    """The released pages whose examples the tests of today's manual do not run as they were."""

    def words_of(kind, code):
        return [words for words, _ in manual.commands(kind, code)]

    def run_of(blocks):
        return [
            (mark, words_of(kind, code) if kind in ("sh", "console") else code)
            for _, mark, kind, code in blocks
            if mark or kind in ("sh", "console", "python")
        ]

    today = manual.examples(manual.pages())
    return [
        page
        for page, blocks in RELEASED_EXAMPLES.items()
        if run_of(blocks) != run_of(today.get(page, []))[: len(run_of(blocks))]
    ]


@pytest.fixture
def known(release, tmp_path, monkeypatch):
    """Work in a copy of a release's record; returns what that release computed."""
    # With new times on its files, as git and most ways of copying leave them.
    shutil.copytree(HERE / "records" / release, tmp_path / "record", copy_function=shutil.copy)
    monkeypatch.chdir(tmp_path / "record")
    return KNOWN[release]


@pytest.mark.parametrize("page", changed_pages())
def test_the_released_examples_still_run(page, foodweb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual.run_page(page, RELEASED_EXAMPLES[page], foodweb, monkeypatch)


@pytest.mark.parametrize("release", KNOWN)
def test_a_seed_gives_the_same_run(known):
    assert stored.seeded_checksums(known["seeded"]) == known["seeded"]


@pytest.mark.filterwarnings("ignore:links.csv holds a web that was found")
@pytest.mark.parametrize(("release", "part"), holding("meanings", "priors"))
def test_stored_files_mean_the_same(known, part):
    assert getattr(stored, part)() == known[part]


@pytest.mark.parametrize(("release", "folder"), holding(*stored.RESUMED))
def test_a_half_finished_folder_resumes(known, folder):
    saved = {run: Path(run).stat().st_mtime_ns for run in stored.run_checksums(Path(folder))}
    assert 0 < len(saved) < len(known[folder])
    stored.foodweb(*stored.RESUMED[folder].split(), "--out", folder)
    assert stored.run_checksums(Path(folder)) == known[folder]
    assert {run: Path(run).stat().st_mtime_ns for run in saved} == saved
    assert Path(folder, "report.html").exists()


@pytest.mark.parametrize(("release", "folder"), holding(*stored.FINISHED))
def test_a_finished_folder_can_be_written_again(known, folder):
    runs = stored.run_checksums(Path(folder))
    stored.foodweb(*stored.FINISHED[folder].split(), "--out", folder)
    assert "checksums" in json.loads(Path(folder, "provenance.json").read_text())
    assert stored.run_checksums(Path(folder)) == runs


@pytest.mark.parametrize(("release", "folder"), holding("found"))
def test_another_analysis_replaces_only_what_the_release_wrote(known, folder, foodweb):
    shutil.copy("stream.csv", folder)  # under a name that "read" writes
    shutil.copy("found/web.png", "found/web-final.png")
    edited = Path("found/links.csv").stat().st_mtime + 60
    os.utime("found/links.csv", (edited, edited))
    assert "overwrite links.csv in" in foodweb("discover", "hare-lynx", "--out", folder).err
    assert "overwrite stream.csv in" in foodweb("read", "hare-lynx", "--out", folder).err
    stored.foodweb("fit", "hare-lynx", "--out", folder)
    written = json.loads(Path("found/provenance.json").read_text())["checksums"]
    assert {path.name for path in Path(folder).iterdir()} == {
        *written,
        *("links.csv", "stream.csv", "web-final.png"),
    }


@pytest.mark.parametrize("release", KNOWN)
def test_simulate_replaces_a_released_stream_but_no_table_in_its_place(known, foodweb):
    shutil.copy("stream.csv.json", "field.csv.json")
    Path("field.csv").write_text("time,hare\n1,2\n")
    assert foodweb("simulate", "web.toml", "--out", "field.csv").status == 2
    assert foodweb("simulate", "web.toml", "--out", "stream.csv").status == 0
