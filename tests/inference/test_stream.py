import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from inference import Priors, Stream, Topology


def counted_table(seed, lengths):
    rng = np.random.default_rng(seed)
    runs = []
    for label, length in enumerate(lengths):
        births, immigrants, deaths = rng.poisson([[5], [1], [6]], (3, length))
        columns = {
            "time": np.cumsum(rng.integers(1, 4, length)),
            "replicate": f"run {label}",
            "a. sp": 1000 + np.cumsum(births + immigrants - deaths),
            "a. sp.births": births,
            "a. sp.immigrants": immigrants,
            "a. sp.deaths": deaths,
        }
        runs.append(pd.DataFrame(columns))
    return pd.concat(runs, ignore_index=True)


@given(
    seed=st.integers(0, 1000),
    lengths=st.lists(st.integers(1, 40), min_size=1, max_size=3),
    amount=st.integers(1, 12),
    sampling=st.sampled_from(["every", "sample", "head"]),
)
def test_events_still_account_for_each_change_after_sampling(seed, lengths, amount, sampling):
    stream = getattr(Stream(counted_table(seed, lengths)), sampling)(amount)
    before, after = stream.pairs()
    net = stream.events("births") + stream.events("immigrants") - stream.events("deaths")
    np.testing.assert_array_equal(stream.abundances[after] - stream.abundances[before], net[after])
    expected = [-(-n // amount) if sampling == "every" else min(n, amount) for n in lengths]
    assert [len(run) for run in stream.replicates()] == expected


def test_sampling_by_frequency_spans_the_stream_and_by_length_starts_it():
    stream = Stream(pd.DataFrame({"time": range(101), "a": 1.0}))
    assert stream.sample(5).time.tolist() == [0, 25, 50, 75, 100]
    assert stream.head(3).time.tolist() == [0, 1, 2]


def test_pairs_skip_missing_rows_and_never_join_interleaved_replicates():
    table = {"time": [0, 0, 1, 1, 2], "replicate": list("xyxyx"), "a": [1, 10, None, 20, 3]}
    stream = Stream(pd.DataFrame(table))
    before, after = stream.pairs()
    assert stream.abundances[before, 0].tolist() == [1, 10]
    assert stream.abundances[after, 0].tolist() == [3, 20]
    assert stream.to_frame()["replicate"].tolist() == list("xxxyy")


def test_discard_counts_from_each_replicates_own_start():
    table = {"time": [1900, 1901, 1902, 0, 5], "replicate": [1, 1, 1, 2, 2], "a": 1}
    stream = Stream(pd.DataFrame(table))
    assert stream.discard(2).time.tolist() == [1902, 5]
    with pytest.raises(ValueError, match="discard 6 leaves nothing"):
        stream.discard(6)


def test_counts_are_never_species_and_leave_with_their_species():
    columns = ["time", "a", "b", "a.births", "b.births", "a.eaten_by.b"]
    table = pd.DataFrame([range(6)], columns=columns)
    assert Stream(table).species == ("a", "b")
    assert list(Stream(table, species=["a"]).to_frame()) == ["time", "a", "a.births"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"a": [1, 2]}, "no column 'time'"),
        ({"time": [0, 1]}, "no species"),
        ({"time": [0, 1, 1], "a": 1}, "'time', data row 3.*does not increase"),
        ({"time": [0, None], "a": 1}, "'time', data row 2.*missing"),
        ({"time": [0, 1], "a": [1, -1]}, "'a', data row 2.*negative"),
        ({"time": [0, 1], "a": [np.inf, 1]}, "'a', data row 1.*infinite"),
        ({"time": [0, 1], "a": [1, "many"]}, "'a', data row 2.*not a number"),
    ],
)
def test_a_wrong_table_is_refused_by_column_and_row(table, message):
    with pytest.raises(ValueError, match=message):
        Stream(pd.DataFrame(table))


def test_a_topology_follows_names_not_positions():
    topology = Topology.from_links([("a", "b"), ("b", "a")], self_terms=False)
    assert topology.links == (("a", "b"),)
    assert topology.mask(["b", "c", "a"]).tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    with pytest.raises(ValueError, match="unknown species 'b'"):
        topology.mask(["a", "c"])


@pytest.mark.parametrize(
    ("knowledge", "message"),
    [
        ({"required": [("a", "b")], "forbidden": [("b", "a")]}, "rules that out"),
        ({"required": [("a", "b")], "roles": {"b": "plant"}}, "rules that out"),
        ({"required": [("a", "b")], "signs": {("a", "b"): 1}}, "rules that out"),
        ({"roles": {"a": "fungus"}}, "fungus"),
    ],
)
def test_contradictory_knowledge_is_refused(knowledge, message):
    with pytest.raises(ValueError, match=message):
        Priors(**knowledge)
