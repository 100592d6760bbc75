import pytest

from scenarios.app.server import MAX_UPLOAD_BYTES
from scenarios.app.your_data.jobs import Upload


@pytest.mark.parametrize(
    ("name", "word"),
    [("a b.csv", "a b.csv"), ("../up.csv", "up.csv"), ("--out", "./--out"), ("pond", "./pond")],
)
def test_an_upload_stays_in_its_folder_and_is_taken_for_nothing_else(name, word):
    table = Upload(name, 1, b"x")
    assert (table.name, (table.folder / word).read_bytes()) == (word, b"x")
    folder = table.folder
    del table
    assert not folder.exists()


def test_what_cannot_be_saved_is_refused():
    with pytest.raises(ValueError, match=r"big\.csv has 100 MB, and the app takes up to 50 MB"):
        Upload("big.csv", 2 * MAX_UPLOAD_BYTES, b"")
    with pytest.raises(ValueError, match="rename the file"):
        Upload("..", 1, b"x")


def test_a_mended_file_replaces_itself_but_no_other():
    table = Upload("counts.csv", 1, b"counts")
    name = table.add("traits.csv", 1, b"wrong")
    assert table.add("traits.csv", 1, b"right", [table.name]) == name
    with pytest.raises(ValueError, match="rename the file"):
        table.add("Counts.csv", 1, b"traits", [table.name])
    assert {file.read_bytes() for file in table.folder.iterdir()} == {b"counts", b"right"}
