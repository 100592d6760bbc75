import pytest

from scenarios.app.your_data.jobs import DIED, CommandProcess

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
