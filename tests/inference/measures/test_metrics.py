import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from inference import Stream, metrics
from inference.showing.report import document, to_json
from inference.showing.result import findings_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def table(**columns):
    frame = pd.DataFrame(columns)
    return Stream(frame.assign(time=frame.index), shares=False)


def run(steps, species=2, **columns):
    counts = np.random.default_rng(1).poisson(50, (species, steps + 1))
    names = {f"s{index}": each for index, each in enumerate(counts)}
    events = {f"{name}.{event}": 0 for name in names for event in ("births", "deaths")}
    return table(**names | events | columns)


def codes(found):
    return {each.code for each in found.remarks}


def test_diversity_and_variability_by_hand():
    found = metrics(table(a=[2, 6], b=[1, 6], c=[1, 0], never=[0, 0]))
    assert found.community == pytest.approx(
        {
            "total": 8,
            "richness": 2.5,
            "shannon_bits": (1.5 + 1) / 2,
            "evenness": (1.5 / math.log2(3) + 1) / 2,
            "inverse_simpson": (16 / 6 + 2) / 2,
            "cv_population": (2 / 4 + 2.5 / 3.5 + 1) / 3,
            "cv_total": 0.5,
            "synchrony": 4**2 / (2 + 2.5 + 0.5) ** 2,
        }
    )
    assert found.species["presence"].tolist() == [1, 1, 0.5, 0]


def test_a_gap_is_not_a_zero():
    found = metrics(table(a=[4, 4, 10], b=[4, 4, np.nan], uncounted=[np.nan] * 3))
    assert (found.community["shannon_bits"], found.community["richness"]) == (1, 2)
    assert found.species["mean"].tolist()[:2] == [6, 4] and {"gaps", "uncounted-species"} <= codes(
        found
    )
    apart = metrics(table(a=[4, np.nan], b=[np.nan, 4]))
    assert apart.community["shannon_bits"] == 1 and "few-whole-samples" in codes(apart)


def test_a_community_that_has_died_out_still_has_a_figure():
    found = metrics(table(a=[0, 0, 0], b=[0, 0, 0]))
    assert found.community["richness"] == 0 and len(found.plot().axes) == 3


def test_replicates_are_measured_apart():
    sites = {"replicate": list("nnss"), "time": [0, 1, 0, 1], "a": [1, 1, 9, 9], "b": [1, 1, 0, 0]}
    found = metrics(Stream(pd.DataFrame(sites | {"a.eaten_by.b": [0, 2, 0, 0]})))
    assert (found.community["cv_population"], found.community["shannon_bits"]) == (0, 0.5)
    by_site = found.replicates.set_index("replicate_name")
    assert by_site["links"].to_dict() == {"n": 1, "s": 0}
    assert found.links[["meals", "is"]].to_numpy().tolist() == [[1, 1]]


def test_a_run_is_measured_at_its_end():
    assert metrics(run(2000, species=20)).window == (1801, 2000)
    small = metrics(run(2000))
    assert small.window == (1501, 2000) and small.chosen[0].value == 1500 and not small.caveats
    assert metrics(run(2000), discard=300).window == (301, 2000)
    assert "unsettled" in codes(metrics(run(100)))


def test_the_window_follows_an_intervention_and_says_if_it_cannot():
    time = np.arange(1001)
    late = run(1000, **{"s0.removed": 9 * (time == 901)})
    assert metrics(late).window == (901, 1000) and "unsettled" in codes(metrics(late))
    assert "intervention-in-window" in codes(metrics(late, discard=500))
    fished = metrics(run(1000, **{"s0.removed": 1 * (time > 100) * (time % 7 == 0)}))
    assert fished.window == (751, 1000) and not fished.caveats


def test_slow_changes_are_named_and_noise_is_not():
    time, noise = np.arange(2001), np.random.default_rng(2).lognormal(3, 0.5, (2, 60))
    assert "slow-cycles" in codes(
        metrics(run(2000, 20, s0=900 + 800 * np.cos((time - 1900) / 150)))
    )
    assert "shifting" in codes(metrics(table(a=np.linspace(10, 90, 60), b=[20] * 60)))
    assert not metrics(table(a=noise[0], b=noise[1])).caveats


def test_a_long_table_loses_its_transient():
    noise = np.random.default_rng(3).normal(50, 2, (2, 1000))
    found = metrics(table(a=noise[0] + 500 * (np.arange(1000) < 100), b=noise[1]))
    assert found.window[0] >= 100 and found.species["mean"][0] == pytest.approx(50, abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discard": -1}, "zero or more"),
        ({"discard": 50}, "leaves nothing"),
        ({"living_area": 0}, "above 0"),
        ({"mutualists": ["c"]}, "unknown species"),
        ({"mutualists": "a"}, "cannot be a mutualist"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        metrics(table(a=[1, 2], b=[2, 5], **{"a.eaten_by.b": [0, 1]}), **options)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(arrays(float, (3, 5), elements=st.sampled_from([0, 1, 7.5, math.nan])), st.integers(1, 3))
def test_any_counts_give_a_document_that_does_not_depend_on_the_order_of_species(values, rows):
    names = ["a", "b", "c", "a.eaten_by.b", "b.eaten_by.c"]
    columns = dict(zip(names, values[:rows].T, strict=True))
    found = metrics(table(**columns))
    backwards = metrics(table(**dict(reversed(columns.items()))))
    assert found.community == pytest.approx(backwards.community, nan_ok=True)
    assert not found.community["evenness"] > 1 + 1e-9
    assert '"species"' in to_json(document(findings_of(found)))
