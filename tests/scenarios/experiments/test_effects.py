import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ibm.interventions import Intervention
from odes import GLV
from scenarios import load_scenario
from scenarios.experiments.effects import (
    beyond_chance,
    differences_table,
    effects_table,
    predicted_ratios,
    ratio_of_means,
)

PAIR = load_scenario("two-species").changed(steps=4000)


@pytest.mark.parametrize("pairs", [4, 12])
def test_the_interval_holds_the_true_ratio(pairs):
    shared, own = np.random.default_rng(1).standard_normal((2, 2, pairs, 4000))
    treated, control = np.exp(0.3 * shared[0] + 0.25 * own)
    _, lower, upper = ratio_of_means(3 * treated, control)
    assert 0.93 < ((lower < 3) & (upper > 3)).mean() < 0.97


@settings(max_examples=25)
@given(arrays(float, (3, 2), elements=st.floats(0.01, 1e6)))
def test_identical_runs_give_exactly_one(means):
    assert (np.array(ratio_of_means(means, means.copy())) == 1).all()


def test_one_replicate_that_holds_every_individual_decides_nothing():
    found = ratio_of_means(np.array([[6.0], [0], [0]]), np.array([[1.0], [1], [1]]))
    np.testing.assert_array_equal(found, [[2], [0], [np.inf]])


def test_absence_and_a_single_pair():
    treated, control = np.array([[0.0, 2], [0, 3]]), np.array([[1.0, 0], [2, 0]])
    np.testing.assert_allclose(
        ratio_of_means(treated, control), [[0, np.nan], [0, np.nan], [40**0.5 - 1, np.nan]]
    )
    np.testing.assert_array_equal(
        ratio_of_means(control[1:, :1], control[:1, :1]), [[2], [np.nan], [np.nan]]
    )


def test_a_difference_holds_for_negative_measures_and_leaves_out_undefined_pairs():
    treated, control = np.random.default_rng(1).standard_normal((2, 8, 400))
    treated[:, 0] -= 9
    treated[0, 1] = control[:, 2] = np.nan
    table = differences_table(pd.DataFrame(treated), pd.DataFrame(control)).set_index("measure")
    assert table.index[table["clear"]].tolist() == [0] and 2 not in table.index
    assert table["mean_control"][1] == pytest.approx(control[1:, 1].mean())
    assert 0.92 < ((table["lower"] < 0) & (table["upper"] > 0)).mean() < 0.98


def effect(treated, control, **done):
    columns = (np.array(each, dtype=float)[:, None] for each in (treated, control))
    return effects_table(["vole"], *columns, [Intervention(at=1, **done)]).iloc[0]


def test_one_stray_individual_is_no_clear_effect():
    none, stray = [0, 0, 0, 0], [0, 0, 0, 0.01]
    lost = effect(none, stray)
    assert not lost["clear"] and lost["lower"] == 0 and lost["upper"] > 1
    assert not effect(stray, none)["clear"]


def test_a_species_that_is_in_every_run_of_one_arm_only_is_clear():
    none, many = [0] * 10, range(20, 30)
    assert effect(none, many)["clear"] and effect(many, none)["clear"]


def test_what_the_intervention_itself_does_needs_no_test():
    removed = effect([0, 0], [3, 9], remove=("vole",))
    assert removed["clear"] and removed["lower"] == removed["upper"] == 0
    assert effect([3, 9], [0, 0], add={"vole": 5})["clear"]
    assert not effect([0, 0], [0, 0], remove=("vole",))["clear"]


def skewed_pairs(rng, pairs, species):
    shared, own = rng.standard_normal((2, 2, pairs, species))
    return np.exp(shared[0] + own * rng.uniform(0.1, 2, species))


@pytest.mark.parametrize(("pairs", "species"), [(4, 3), (4, 30), (7, 3), (7, 30)])
def test_chance_gives_a_clear_effect_once_in_twenty(pairs, species):
    rng = np.random.default_rng(2)
    found = [beyond_chance(*skewed_pairs(rng, pairs, species)).any() for _ in range(500)]
    assert 0 < np.mean(found) < 0.07


@pytest.mark.parametrize("pairs", [5, 10, 15])
def test_real_effects_are_found_among_many_species(pairs):
    rng = np.random.default_rng(3)
    treated, control = skewed_pairs(rng, pairs, 30)
    control[:, :3], treated[:, :3] = rng.normal([[[100]], [[50]]], 3, (2, pairs, 3))
    assert np.flatnonzero(beyond_chance(treated, control)).tolist() == [0, 1, 2]


@settings(max_examples=25)
@given(arrays(float, (2, 7, 4), elements=st.integers(0, 9)), st.permutations(range(4)))
def test_neither_the_order_of_species_nor_that_of_the_arms_matters(means, order):
    treated, control = means[0] + np.array([4, 0, 9, 0]), means[1]
    found = beyond_chance(treated, control)
    assert (beyond_chance(control[:, order], treated[:, order]) == found[order]).all()


@pytest.mark.parametrize(
    ("intervention", "expected"),
    [
        ({"harvest": {"herbivore": 1 - np.exp(-0.05)}}, [1.5, 0.875]),
        ({"remove": "herbivore"}, [5, 0]),
        ({"add": {"plant": 20}}, [1, 1]),
    ],
)
def test_a_glv_moves_to_its_new_equilibrium(intervention, expected):
    glv = GLV(PAIR.species, [0.5, -0.1], [[-0.001, -0.01], [0.001, 0]])
    scenario = PAIR.changed(interventions=[{"at": 100, **intervention}])
    ratios, capped = predicted_ratios(glv, scenario, np.array([[100, 40]]))
    np.testing.assert_allclose(ratios, expected, rtol=0.04)
    assert not capped


def test_a_glv_without_limit_is_held_to_the_world():
    glv = GLV(PAIR.species, [0.5, -0.1], [[0, -0.01], [0.001, 0]])
    scenario = PAIR.changed(interventions=[{"at": 0, "remove": "herbivore"}])
    ratios, capped = predicted_ratios(glv, scenario, np.array([[100, 50]]))
    assert capped and ratios[0] == pytest.approx(200**2 / 100, rel=0.01)


def test_a_glv_keeps_an_earlier_harvest_in_both_arms():
    glv = GLV(PAIR.species, [0.5, -0.1], [[-0.001, -0.01], [0.001, 0]])
    harvest = {"at": 10, "harvest": {"herbivore": 1 - np.exp(-0.05)}}
    scenario = PAIR.changed(interventions=[harvest, {"at": 100, "remove": "herbivore"}])
    ratios, _ = predicted_ratios(glv, scenario, np.array([[150, 35]]), kept=1)
    np.testing.assert_allclose(ratios, [500 / 150, 0], rtol=0.04)
