"""Files that must not be misread: each gives the right rows, or the place and the remedy."""

import pytest

from inference.reading import read, text
from tests.inference.remarks import codes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1909,25.4,9.1\n", "1909,25", "line 11: the row has only 2"),
        ("1903,77.4,", "1903,", "line 5: the row has only 2"),
        ("77.4", "77,4", "line 5: the row has more cells"),
        ("1900,30,", "1900,30,0,", "line 2: the row has more cells"),
        ("6.1", "<5", "line 3, column 'lynx': '<5' is not a number.*--zero '<5'"),
        ("30,4\n", "n.d.,n.d.\n", "line 2, column 'hare'.*--missing 'n.d.'"),
        ("6.1", "-999", "line 3, column 'lynx'.*--missing=-999"),
        ("6.1", "inf", "line 3, column 'lynx': inf is not finite"),
        ("6.1", '"6,100"', "line 3, column 'lynx'.*--decimal"),
        ("6.1", '"6.1', "quotation mark"),
        ("1903", "19O3", "line 5, column 'year': '19O3' is not a time"),
        ("1903", "#REF!", "line 5, column 'year'"),
        ("1905", "year,lynx,hare\n1905", "line 7, column 'year'"),
        ("1903", "1902", "line 5: time 1902 is also on line 4.*--repeats"),
        ("lynx", "hare", "a second column headed 'hare'.*--species"),
    ],
)
def test_faults_are_named(table, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(table().replace(old.encode(), new.encode()))


def test_a_gap_between_spaces_could_be_any_column(table):
    with pytest.raises(ValueError, match="line 3: the row has 2 cells under 3"):
        read(table("year hare lynx", "{year} {h} {l}").replace(b"47.2", b""))


def test_ditto_marks_do_not_swallow_rows(table):
    with pytest.raises(ValueError, match="line 5: a quotation mark"):
        read(table("t,a,b,note", "{i},{h},{l},{x}", lambda i: '"' if i in (3, 5) else "wet"))


def test_short_rows_can_be_accepted(table):
    assert len(read(table() + b"1910,27", missing="blank")) == 11


@pytest.mark.parametrize(
    "footer", [b"Total,368.6,225.6\n", b",368.6,225.6\n", b"\nSource: Hewitt, 1921\nSee also\n"]
)
def test_footers_are_skipped_and_mentioned(table, counts, footer):
    stream = read(table() + footer)
    assert stream.abundances.tolist() == counts
    assert codes(stream) & {"extra-rows", "untimed-rows"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"species": "hair"}, "--species: there is no column 'hair', only 'year', 'hare'"),
        ({"species": "hare,Hare"}, "names 'hare' twice"),
        ({"species": "year"}, "more than one role"),
        ({"repeats": "median"}, "--repeats must be one of"),
        ({"where": "year"}, "COLUMN=VALUE"),
        ({"where": "year=1800"}, "never holds '1800'"),
        ({"where": "year>2000"}, "leaves no rows"),
        ({"encoding": "rot13"}, "no text encoding"),
        ({"separator": "::"}, "one character"),
        ({"sheet": "a"}, "not a workbook"),
    ],
)
def test_bad_options(table, options, message):
    with pytest.raises(ValueError, match=message):
        read(table(), **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "is empty"),
        (b"time,a\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0", "neither"),
    ],
)
def test_what_is_no_table(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_limits(tmp_path, monkeypatch, table):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(ValueError, match="limit of 1,000,000,000 bytes"):
        read(huge)
    names = ",".join(f"s{number}" for number in range(501))
    with pytest.raises(ValueError, match="limit of 500 species"):
        read(f"time,{names}\n0{',1' * 501}\n1{',2' * 501}\n".encode())
    monkeypatch.setattr(text, "MAX_ROWS", 9)
    with pytest.raises(ValueError, match="limit of 9 rows"):
        read(table())
