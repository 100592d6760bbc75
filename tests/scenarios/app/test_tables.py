from types import SimpleNamespace

import pytest

from scenarios.app.discovery import against_truth
from scenarios.app.server import MAX_UPLOAD_BYTES
from scenarios.app.tables import Upload, analyse_table

CONTENT = b"time,a,b\n1,30,4\n2,35,6\n3,20,9\n"
SHORT = Upload("short.csv", len(CONTENT), CONTENT)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out here", "in the options: No such option"),
        ("--help", "in the options: No such option"),
        ("--discard soon", "in the options: .*--discard"),
        ("--time 'day", "quotation mark"),
        ("--species a,c", "'c'"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        analyse_table(SHORT, options, "difference")


def test_a_file_past_the_limit_is_refused_unread():
    with pytest.raises(ValueError, match=r"big\.csv has 100 MB, and the app takes up to 50 MB"):
        analyse_table(Upload("big.csv", 2 * MAX_UPLOAD_BYTES), "", "difference")


def test_a_table_too_short_to_fit_says_so():
    analysis = analyse_table(SHORT, "", "log")
    assert "3 rows" in analysis.fit.findings.reading[0]
    assert "needs at least" in analysis.fit.html()


def test_a_link_in_the_wrong_direction_is_a_false_one():
    links = [SimpleNamespace(resource=r, consumer=c) for r, c in ("ab", "cb")]
    sentence = against_truth(SimpleNamespace(links=links), [("a", "b"), ("b", "c")])
    assert sentence.endswith("1 of 2 true links were found, and 1 false one.")
