import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inference.measures.space import Survey

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def surveyed(*looks, shape=(20, 30), torus=True):
    """The measures of one species that is in these cells at each look."""
    survey = Survey(1, torus=torus)
    for cells in looks:
        occupants = np.full((*shape, 2), -1)
        for cell in cells:
            occupants[*cell, 0] = 0
        survey.look(occupants, np.ones(shape, np.uint8))
    return {name: values[0] for name, values in survey.measures().species.items()}


def test_a_group_across_the_edge_is_compact_on_a_torus_and_not_on_a_map():
    cells = [(5, 29), (5, 0), (5, 4)]
    torus, walled = surveyed(cells), surveyed(cells, torus=False)
    assert (torus["centroid_row"], torus["centroid_column"]) == pytest.approx((5, 1))
    assert torus["range_area"] == pytest.approx(math.pi * 3**2)
    assert walled["centroid_column"] == pytest.approx(11)
    assert walled["range_area"] == pytest.approx(math.pi * 18**2)


def test_a_range_leaves_out_the_farthest_three_in_a_hundred():
    block = list(product(range(7, 14), range(7, 14)))
    found = surveyed([*block, (10, 29)], torus=False)
    assert found["centroid_column"] == pytest.approx(10.38)
    assert found["range_area"] == pytest.approx(math.pi * (3**2 + 3.38**2))


def test_the_variability_of_a_range_by_hand():
    short, long = ([(3, column) for column in range(length)] for length in (11, 21))
    found = surveyed(short[:2], short, long, long[:2], torus=False)
    assert found["cv_range"] == pytest.approx((100 - 25) / (100 + 25))
    assert found["cv_density"] == pytest.approx((0.44 - 0.21) / (0.44 + 0.21))
    kept = np.array([0, 25, 100, 100])
    assert found["cv_range_published"] == pytest.approx(kept.std() / kept.mean())


def test_stripes_by_hand():
    found = surveyed(product(range(0, 20, 2), range(30)))
    assert found["occupancy"] == 0.5
    assert found["moran_i"] == pytest.approx((2 - 6) / 8)
    assert found["geary_c"] == pytest.approx(599 / 600 * 1.5)


def by_definition(present, counted, torus):
    cells, shape = np.argwhere(counted), np.array(counted.shape)
    apart = abs(cells[:, None] - cells)
    weights = (np.minimum(apart, shape - apart) if torus else apart).max(axis=2) == 1
    x = present[counted] - present[counted].mean()
    scale = weights.sum() * x @ x
    differences = (weights * (x[:, None] - x) ** 2).sum()
    return len(x) * (x @ weights @ x) / scale, (len(x) - 1) * differences / (2 * scale)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.booleans())
def test_aggregation_is_as_defined_on_any_habitat(seed, torus):
    rng = np.random.default_rng(seed)
    zones = rng.integers(3, size=(7, 9), dtype=np.uint8)
    occupants = -np.sort(-rng.integers(-1, 3, size=(7, 9, 2)))
    occupants[zones == 0] = -1
    survey = Survey(4, torus=torus)
    survey.look(occupants, zones)
    found = survey.measures().species
    for index in range(3):
        present = (occupants == index).any(axis=2)
        living = by_definition(present, zones > 0, torus)
        assert (found["moran_i"][index], found["geary_c"][index]) == pytest.approx(living)
        everywhere = by_definition(present, zones >= 0, torus)[0]
        assert found["moran_i_published"][index] == pytest.approx(everywhere)
    assert np.isnan([found[name][3] for name in ("moran_i", "range_area", "centroid_row")]).all()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 19), st.integers(0, 29))
def test_a_range_is_the_same_anywhere_on_a_torus(down, right):
    cells = np.random.default_rng(1).integers(9, size=(40, 2))
    here, there = surveyed(cells), surveyed((cells + np.array([down, right])) % [20, 30])
    assert there["range_area"] == pytest.approx(here["range_area"])
    assert there["centroid_column"] == pytest.approx((here["centroid_column"] + right) % 30)
