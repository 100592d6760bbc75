import pytest

from scenarios.app.server import MAX_UPLOAD_BYTES
from scenarios.app.your_data.jobs import DIED, CommandProcess, Upload

LONG = ("simulate", "two-species", "--engine", "agents", "--size", "20", "--steps", "1000000")
LONG += ("--out", "run.csv")


@pytest.fixture(scope="module")
def process():
    yield (started := CommandProcess())
    started.stop()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out here", "in the options: No such option"),
        ("--help", "in the options: No such option"),
        ("--discard soon", "--discard"),
        ("--species hare,wolf", "'wolf'"),
        ("--role wolf=predator", "'wolf'"),
        ("../mine.csv", "is not an option"),
        ("--metadata ../mine.csv", "choose it first"),
    ],
)
def test_wrong_options_are_named(process, tmp_path, options, message):
    (tmp_path / "mine.csv").write_text("time,hare,lynx\n1,2,3\n")
    (folder := tmp_path / "upload").mkdir()
    *_, reply = process.run(folder, ["preview", "hare-lynx", *options.split()])
    assert (reply.done, reply.report) == (True, None)
    assert message in reply.problem


def test_cancelling_ends_the_work(process, tmp_path):
    shares = []
    for reply in process.run(tmp_path, LONG, cancelled=lambda: any(shares)):
        child = process.child
        shares.append(reply.share)
    assert (reply.doing, reply.done) == ("Simulating two-species", False)
    assert 0 < shares[-1] < 1
    assert child.poll() is not None


def test_a_child_that_dies_gives_a_message(process, tmp_path):
    replies = process.run(tmp_path, LONG)
    next(replies)
    process.child.kill()
    *_, reply = replies
    assert reply.problem == DIED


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
