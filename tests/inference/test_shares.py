import numpy as np
import pandas as pd
import pytest

from inference import Stream
from odes import GLV


def walks(seed, species=4):
    steps = np.random.default_rng(seed).normal(0, 0.2, (40, species))
    return 300 * np.exp(steps.cumsum(axis=0))


def stream(values, **more):
    return Stream(pd.DataFrame(values).assign(time=range(len(values))), **more)


@pytest.mark.parametrize("species", [2, 3, 12])
@pytest.mark.parametrize(("total", "digits"), [(1, 3), (100, 0), (4321, 0)])
def test_rows_of_one_sum_are_shares(species, total, digits):
    values = walks(species, species)
    shares = (total * values / values.sum(axis=1, keepdims=True)).round(digits)
    shares[3, 0], shares[9, 1] = np.nan, 10 * total
    found = stream(shares).head(3)
    assert found.shares
    assert found.warnings[0].code == "shares"
    assert found.with_rows(found.to_frame()).warnings == found.warnings
    assert not stream(shares, shares=False).warnings


def test_abundances_are_not():
    for seed in range(50):
        assert not stream(walks(seed, 2 + seed % 4)).shares
    steady_and_rare = np.column_stack([np.full(40, 1e6), walks(0, 2)])
    assert not stream(steady_and_rare).shares
    assert not stream(np.full((40, 2), 50.0)).shares


@pytest.mark.parametrize("effects", [[[-2.25, -1.2], [-3, -2.8]], [[-2, -1.96], [-2.04, -2]]])
def test_competitors_that_settle_at_a_capacity_are_not(effects):
    model = GLV(["a", "b"], [0.9, 0.9], np.array(effects) / 1000)
    assert not Stream(model.integrate([10, 10], np.arange(0, 200, 0.5)).round(1)).shares
