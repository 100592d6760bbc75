import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from inference.ranges import sample_ranges
from inference.topology import Topology
from odes import models

TIMES = np.linspace(0, 20, 4001)


@pytest.fixture(scope="module")
def linear_run():
    return models.linear.integrate([0.9, 0.2], TIMES / 5)


def link(table, affected, other):
    return table[(table.affected == affected) & (table.other == other)]


def test_ranges_follow_a_strength_that_varies():
    B, C, D = 5, 3, 0.3
    run = models.holling_ii.with_parameters(A=7, B=B, C=C, D=D).integrate([0.5, 0.5], TIMES)
    table = sample_ranges(run, "prey", ranges=12)
    loss, gain = link(table, "prey", "predator"), link(table, "predator", "prey")
    assert gain.strength.max() > 5 * gain.strength.min()
    assert list(loss.strength) == approx(list(-B / (loss.density + D)), rel=0.05)
    assert list(gain.strength) == approx(list(C * D / (gain.density + D) ** 2), rel=0.05)


@settings(max_examples=10)
@given(ranges=st.integers(1, 8), by=st.sampled_from(["prey", "predator"]))
def test_a_glv_has_the_same_strengths_in_every_range(linear_run, ranges, by):
    # The jump back to the start between the replicates would spoil any fit that spanned it.
    twice = pd.concat([linear_run.assign(replicate=0), linear_run.assign(replicate=1)])
    table = sample_ranges(twice, by, ranges=ranges)
    assert list(table.strength) == approx([-10, -8, 6, 0] * ranges, abs=0.05)
    each = link(table, "prey", "prey")
    assert each.pairs.sum() == 8000 and np.ptp(each.pairs) <= 1
    assert (each.high.to_numpy()[:-1] <= each.low.to_numpy()[1:]).all()


def test_a_topology_is_respected(linear_run):
    table = sample_ranges(linear_run, "prey", topology=Topology.from_links([]))
    assert (link(table, "prey", "predator").strength == 0).all()


def test_a_range_too_small_to_fit_says_so(linear_run):
    table = sample_ranges(linear_run.head(11), "prey")
    assert set(table.status) == {"too short"} and table.strength.isna().all()


@pytest.mark.parametrize(
    ("by", "ranges", "message"),
    [("hare", 5, "unknown species 'hare'"), ("prey", 0, "from 1 to"), ("prey", 5000, "4000 pairs")],
)
def test_bad_arguments_are_refused(linear_run, by, ranges, message):
    with pytest.raises(ValueError, match=message):
        sample_ranges(linear_run, by, ranges=ranges)
