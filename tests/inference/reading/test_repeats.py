import pytest

from inference.reading import read
from tests.inference.remarks import codes


@pytest.mark.parametrize(
    ("repeats", "time", "hare"),
    [
        ("mean", [0, 2, 6], [1, 4, 9]),
        ("sum", [0, 2, 6], [1, 8, 9]),
        ("first", [0, 2, 6], [1, 3, 9]),
        ("last", [0, 2, 6], [1, 5, 9]),
        ("spread", [0, 2, 4, 6], [1, 3, 5, 9]),
    ],
)
def test_a_repeated_time(repeats, time, hare):
    stream = read(b"t,hare\n0,1\n2,3\n2,5\n6,9\n", repeats=repeats)
    assert (stream.time.tolist(), stream.abundances[:, 0].tolist()) == (time, hare)


def test_a_copied_row_is_dropped(table, counts):
    stream = read(table() + b"1903,77.4,35.2\n")
    assert stream.abundances.tolist() == counts
    assert "copies" in codes(stream)


@pytest.mark.parametrize("second", ["{i},{l},{h}", "{i}.3,{l},{h}"])
def test_stacked_runs_are_not_shuffled_together(table, counts, second):
    data = table("t,hare,lynx", "{i},{h},{l}") + table("t,hare,lynx", second)
    with pytest.raises(ValueError, match=r"line 13.*--repeats runs"):
        read(data)
    first, other = read(data, repeats="runs").replicates()
    assert first.abundances.tolist() == other.abundances[:, ::-1].tolist() == counts


@pytest.mark.parametrize(
    "text",
    [
        "t,a,temp,litres\n0,1,21,5\n0,2,21,5\n0,4,21,5\n1,9,-2,5\n2,3,4,5\n2,5,6,5\n",
        "t;species;n;temp\n0;a;1;21\n0;a;2;21\n0;a;4;21\n1;a;9;-2\n2;a;3;4\n2;a;5;6\n",
        "t,species,n\n0,a,3\n0,a,4\n0,temp,20\n0,temp,22\n1,a,9\n1,temp,-2\n2,a,8\n2,temp,5\n",
    ],
)
def test_counts_add_up_and_conditions_do_not(text):
    stream = read(text.encode(), repeats="sum", covariates="temp")
    assert stream.abundances.tolist() == [[7], [9], [8]]
    assert stream.covariate_values.tolist() == [[21], [-2], [5]]
