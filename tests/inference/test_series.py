import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from inference import Stream
from inference.series.abundances import absences, aligned, interpolated, zero_shares
from inference.series.gaps import Segments, cut_at, fresh_starts, held_out_rows, steps, stretches


def sampled_at(*replicates):
    runs = [
        pd.DataFrame({"time": times, "replicate": number, "a": 1.0})
        for number, times in enumerate(replicates)
    ]
    return Stream(pd.concat(runs))


@pytest.mark.parametrize(
    ("replicates", "lengths"),
    [
        ([[0, 1, 2, 3, 50, 51, 52]], [4, 3]),
        ([[0, 1, 2, 3, 25, 50, 51, 52]], [4, 1, 3]),
        ([[0, 1, 2, 7, 8]], [5]),
        ([[0, 1, 2, 4, 8, 16, 32, 64]], [8]),
        ([[*range(20), *range(26, 60, 7)]], [25]),
        ([range(20), range(0, 35, 7)], [20, 5]),
        ([[3]], [1]),
    ],
    ids=["winter", "lone", "borderline", "doubling", "weekly later", "weekly run", "one row"],
)
def test_a_gap_is_long_beside_its_neighbours(replicates, lengths):
    assert [each.stop - each.start for each in stretches(sampled_at(*replicates))] == lengths


intervals = st.lists(st.sampled_from([1, 1, 1, 2, 40]), min_size=2, max_size=20).map(np.cumsum)


@given(st.lists(intervals, min_size=1, max_size=3), st.integers(1, 6))
def test_segments_cover_exactly_the_steps_that_regressions_use(replicates, length):
    stream = sampled_at(*replicates)
    segments = Segments.covering(stream, length)
    assert sorted(segments.rows[segments.ahead]) == steps(stream)[1].tolist()


def test_segments_reach_the_held_out_rows_on_both_sides_of_a_gap():
    stream = sampled_at([*range(9), 60, 61, 62])
    segments = Segments.covering(stream, 20, held_out_rows(stream, 0.4))
    assert segments.rows.T.tolist() == [[6, 7, 8], [9, 10, 11]]


def test_nothing_is_interpolated_across_a_gap_if_the_stretch_has_a_value():
    values = np.array([[1, np.nan, 3, np.nan, 90, 91, 92]]).T
    filled = interpolated(sampled_at([0, 1, 2, 3, 50, 51, 52]), values)
    assert filled.ravel().tolist() == [1, 2, 3, 3, 90, 91, 92]


def test_rows_of_covariates_alone_neither_hide_a_gap_nor_are_held_out():
    table = pd.DataFrame({"time": range(30), "a": np.nan, "rain": 1.0})
    table.loc[[0, 1, 2, 3, 20, 21, 22, 23], "a"] = 1
    stream = Stream(table, covariates=["rain"])
    assert Segments.covering(stream, 99).rows[0].tolist() == [0, 20]
    assert np.flatnonzero(held_out_rows(stream, 0.1)).tolist() == [22, 23]


def test_a_cut_starts_a_replicate_at_the_first_sample_that_reaches_it():
    stream = sampled_at([0, 1 / 3, 2 / 3, 1], [0, 0.5, 1])
    assert cut_at(stream, [0.6666666667]).replicate.tolist() == [0, 0, 1, 1, 2, 2, 3]


def test_alignment_fills_by_factors_and_only_near_a_count():
    table = pd.DataFrame({"time": range(14), "daily": 1.0, "rare": np.nan})
    table.loc[[0, 2, 4], "rare"] = [1, 100, 0]
    rare = aligned(Stream(table)).abundances[:, 1]
    assert rare[:10] == pytest.approx([1, 10, 100, 50, 0, 0, 0, 0, 0, 0])
    assert np.isnan(rare[10:]).all()


def test_a_stream_of_mostly_whole_rows_is_not_aligned():
    stream = Stream(pd.DataFrame({"time": range(5), "a": 1.0, "b": [1, 2, np.nan, 4, 5]}))
    assert aligned(stream) is stream


@given(st.integers(0, 10_000))
def test_no_absence_or_fresh_start_depends_on_a_later_row(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.choice([0, 0, 1, np.nan], (30, 2)), columns=["a", "b"]).assign(
        time=rng.choice([1, 1, 1, 3, 20], 30).cumsum(), replicate=np.arange(30) // 12
    )
    whole, rows, missed = Stream(table), int(rng.integers(1, 30)), np.array([0, 0.2])
    start = whole.take(np.arange(rows))
    assert (fresh_starts(start, 1) == fresh_starts(whole, 1)[:rows]).all()
    assert (absences(start, missed) == absences(whole, missed)[:rows]).all()


@pytest.mark.parametrize(
    ("counts", "absent"),
    [
        ("0 0 5 6 7", "1 1 0 0 0"),  # inoculated
        ("nan 0 nan 5 0", "0 1 1 0 0"),
        ("0 0 0 0 0 0 0 0 1 0 0 1", "0 0 0 0 0 0 1 1 0 0 0 0"),  # often missed: 0.5⁷ < 1%
    ],
)
def test_opening_zeros_mean_absence_once_chance_cannot_explain_them(counts, absent):
    values = np.array(counts.split(), dtype=float)
    stream = Stream(pd.DataFrame({"time": range(len(values)), "a": values}))
    assert absences(stream, zero_shares(stream))[:, 0].tolist() == [
        c == "1" for c in absent.split()
    ]
