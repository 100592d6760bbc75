import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from inference import Stream
from inference.sampling import Segments, held_out_rows, interpolated, steps, stretches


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
