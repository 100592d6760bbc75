import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inference import Stream, fit
from inference.fitting import Log, Trajectory

SPECIES = ["grass", "vole", "owl"]
unit = st.floats(-9, 9).map(lambda power: 10.0**power)


def terms(table, method, *, species=SPECIES, units=(1, 1, 1), clock=1, degrees=1):
    """The fitted table, turned back into the original units and order."""
    scale = dict(zip(SPECIES, units, strict=True)) | {"rain": degrees, "time": clock}
    stream = Stream(table * [scale[name] for name in table], species=species, covariates=["rain"])
    result = fit(stream, method=method, season=7 * clock, immigration=True)
    assert result.valid
    found = result.table
    back = clock * found["source"].map(scale).fillna(1)
    back /= found["species"].map(scale).where(found["term"] == "immigration", 1)
    found = found.set_index(["species", "term", "source"]).mul(back.to_numpy(), axis=0)
    return found.sort_index().to_numpy()


@pytest.fixture(scope="module")
def rainy(counted):
    return counted.assign(rain=np.random.default_rng(2).normal(size=len(counted)))


@pytest.mark.parametrize("method", ["difference", "log", Log(ridge=0.3)], ids=str)
@settings(max_examples=10)
@given(st.permutations(SPECIES), st.tuples(unit, unit, unit), unit, unit)
def test_units_and_order_change_no_term_and_no_interval(rainy, method, order, units, clock, rain):
    changed = terms(rainy, method, species=order, units=units, clock=clock, degrees=rain)
    assert changed == pytest.approx(terms(rainy, method), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("steps", [2, "all"])
def test_nor_do_they_change_a_trajectory_fit(rainy, steps):
    method = Trajectory(steps=steps)
    changed = terms(
        rainy, method, species=SPECIES[::-1], units=(1e7, 1e-5, 3), clock=365, degrees=1e-3
    )
    assert changed == pytest.approx(terms(rainy, method), rel=1e-3, abs=1e-4)
