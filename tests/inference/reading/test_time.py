import numpy as np
import pytest

from inference.reading import read
from tests.inference.remarks import codes


def times(cells, header="date", **options):
    rows = "".join(f"{cell};{index * index + 2}\n" for index, cell in enumerate(cells))
    return read(f"{header};hare\n{rows}".encode(), **options).time.tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2020-02-27", "2020-03-01", "2020-03-13"], [0, 3, 15]),
        (["27/02/2020", "1/3/2020", "13/03/2020"], [0, 3, 15]),
        (["02/27/20", "03/01/20", "03/13/20"], [0, 3, 15]),
        (["27.02.2020", "01.03.2020", "13.03.2020"], [0, 3, 15]),
        (["27-Feb-20", "1-Mar-20", "13-Mar-20"], [0, 3, 15]),
        (["February 27, 2020", "March 1st, 2020", "March 13, 2020"], [0, 3, 15]),
        (["20200227", "20200301", "20200313"], [0, 3, 15]),
        (["30/12/68", "31/12/68", "01/01/69"], [0, 1, 2]),
        (["30/12/99", "31/12/99", "01/01/00", "02/01/00"], [0, 1, 2, 3]),
        (["2019-11", "2019-12", "2020-01"], [0, 30, 61]),
        (["201911", "201912", "202001"], [0, 30, 61]),
        (["Jan-20", "Feb-20", "Mar-20"], [0, 31, 60]),
        (["2020-01-01T00:00Z", "2020-01-01T08:00+02:00", "2020-01-02T00:00Z"], [0, 0.25, 1]),
        (["1/13/2020 6:00 AM", "1/13/2020 12:00 PM", "1/14/2020 12:00 AM"], [0, 0.25, 0.75]),
        (["13/1/2020 6:00 +01:00", "13/1/2020 11:00Z", "14/1/2020 5:00 UTC"], [0, 0.25, 1]),
        (["8:30", "12:00", "26:15"], [8.5, 12, 26.25]),
    ],
)
def test_dates(cells, expected):
    assert times(cells) == expected


def test_labelled_times_and_winters():
    assert times(["day 1", "Day 2", "day 10"], "time") == [1, 2, 10]
    assert times(["1900-01", "1901-02", "1902-03"], "year") == [1900, 1901, 1902]
    with pytest.raises(ValueError, match="'week 3' is not a time"):
        times(["day 1", "day 2", "week 3"], "time")


def test_day_or_month_first_is_never_guessed():
    cells = ["01/01/2021", "01/02/2021", "01/03/2021"]
    with pytest.raises(ValueError, match=r"line 3.*--date-order dmy or --date-order mdy"):
        times(cells)
    assert times(cells, date_order="dmy") == [0, 31, 59]
    assert times(cells, date_order="mdy") == [0, 1, 2]
    with pytest.raises(ValueError, match="'01/13/2021' is not a date"):
        times([*cells, "01/13/2021"], date_order="dmy")


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Year;Month;Day", ["2019;12;30", "2020;1;2", "2020;1;4"], [0, 3, 5]),
        ("year;month", ["2019;Nov", "2019;Dec", "2020;Jan"], [0, 30, 61]),
        ("year;day of year", ["2019;360", "2019;365", "2020;3"], [0, 5, 8]),
        ("Date;Time", ["2020-01-01;06:00", "2020-01-01;18:00", "2020-01-02;06:00"], [0, 0.5, 1]),
        ("Date;Day number", ["01/02/20;1", "03/02/20;3", "04/02/20;4"], [1, 3, 4]),
    ],
)
def test_times_in_several_columns(header, cells, expected):
    assert times(cells, header) == expected


def test_an_unclear_time_column_is_asked_about(table):
    with pytest.raises(ValueError, match="--time row"):
        read(table("hare,lynx", "{h},{l}"))
    assert read(table("hare,lynx", "{h},{l}"), time="row").time.tolist() == list(range(10))
    with pytest.raises(ValueError, match="any of 'hours', 'generation'"):
        times(["0;1", "5;2", "30;3"], "hours;generation")


def test_a_clock_that_passes_midnight_is_not_sorted():
    with pytest.raises(ValueError, match="from 23:00 to 0:00"):
        times([f"{hour % 24}:00" for hour in range(20, 30)])


def test_rows_in_any_order(table, counts):
    header, *rows = table().splitlines(keepends=True)
    for seed in range(20):
        shuffled = [rows[i] for i in np.random.default_rng(seed).permutation(10)]
        assert read(b"".join([header, *shuffled])).abundances.tolist() == counts
    assert times(sorted(map(str, range(40))), "t") == list(range(40))


@pytest.mark.parametrize("time", ["2020-01-0{} 00:00:00", "{} Mar 2020", "Day {}"])
def test_spaces_inside_times_do_not_separate(time):
    rows = "".join(f"{time.format(day)},{day * day}\n" for day in (1, 2, 4))
    stream = read(f"date,hare\n{rows}".encode())
    assert (np.diff(stream.time).tolist(), stream.abundances[-1, 0]) == ([1, 2], 16)


def test_ticks_may_be_animals(cases):
    for options in ({}, {"time": "week"}):
        assert read(cases / "ticks.csv", **options).species == ("mice", "ticks")


@pytest.mark.parametrize("name", ["Ticks", "tick", "generations", "steps", "age 1 cod", "MA"])
def test_values_outrank_a_name_for_time(walks, name):
    table = walks.rename(columns={"Floh": name}).reset_index()
    assert name in read(table).species


def test_ticks_are_not_the_time_for_want_of_another(walks):
    table = walks.rename(columns={"Floh": "ticks"}).rename_axis("visit").reset_index()
    assert read(table).species == ("Alge", "ticks", "Milbe")


def test_other_times_are_still_left_out(walks):
    table = walks.assign(ticks=walks.index * 5, month=np.resize([6, 8, 7], 40))
    assert read(table, time="Tag").species == tuple(walks)
    shuffled = walks.rename_axis("ticks").sample(frac=1, random_state=0)
    assert read(shuffled).abundances.tolist() == walks.to_numpy().tolist()


def test_parts_of_a_date_in_the_order_given(cases):
    stream = read(cases / "date-parts.csv", time="Y,M,D")
    assert set(np.diff(stream.time)) == {7}
    assert "days since 2010-03-01" in stream.notes[0]
    assert (stream.species, stream.epoch) == (("prey", "predator"), 14_669)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("rok;mies;dz", ["2019;12;30", "2020;1;2", "2020;1;4"], [0, 3, 5]),
        ("a;b;c", ["30;12;2019", "2;1;2020", "4;1;2020"], [0, 3, 5]),
        ("yy;mm;dd", ["99;12;28", "99;12;30", "99;12;31"], [0, 2, 3]),
        ("AN;MO", ["2019;Nov", "2019;Dec", "2020;Jan"], [0, 30, 61]),
        ("Y;J", ["2019;360", "2019;365", "2020;3"], [0, 5, 8]),
        ("Y;M;D;H;N", ["2020;1;1;0;0", "2020;1;1;6;0", "2020;1;2;1;30"], [0, 0.25, 1.0625]),
        ("when;h", ["2020-01-01;6", "2020-01-01;18", "2020-01-02;6"], [0, 0.5, 1]),
    ],
)
def test_parts_of_a_date_whatever_their_names(header, cells, expected):
    assert times(cells, header, time=header.split(";")) == expected


def test_the_order_of_a_date_is_obeyed_in_every_spelling():
    assert times(["20-Feb-03", "20-Feb-05", "20-Mar-01"], date_order="ymd") == [0, 2, 27]
    assert times(["30012020", "01022020", "03022020"], date_order="dmy") == [0, 2, 4]


def test_a_core_runs_from_its_greatest_age(cases, terms):
    stream = read(cases / "core.csv")
    assert (stream.time[0], stream.time[-1]) == (-1500, 0)
    assert "counted backwards" in stream.notes[0]
    np.testing.assert_allclose(terms(stream)[:5], [0.1, -1e-4, -1e-3, -0.06, 3e-4], rtol=0.4)
    assert read(cases / "core.csv", direction="forward").time[-1] == 1500


@pytest.mark.parametrize(
    "header",
    ["yr BP", "age_ka", "Alter (Jahre v. h.)", "calBP", "Age [kyr]", "days ago", "Year (BC)"],
)
def test_times_that_count_backwards(header):
    assert times([12, 30, 75], header) == times([75, 30, 12], header) == [-75, -30, -12]


def test_an_age_that_may_run_either_way(answered):
    core = b"depth,age,a\n1,40,5\n2,95,3\n3,420,8\n"
    assert answered(core, "--direction backward").abundances[:, 0].tolist() == [8, 3, 5]
    assert read(b"Year,a\ncal yr BP,n\n40,5\n95,3\n").time.tolist() == [-95, -40]
    assert "direction-unsure" in codes(read(b"age,a\n1,5\n2,3\n3,8\n"))
    assert not read(b"Age (days),a\n1,5\n2,3\n3,8\n").warnings
    assert times([1, 2, 4], "t", direction="backward") == [-4, -2, -1]
