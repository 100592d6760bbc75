import numpy as np
import pytest
from pytest import approx

from odes import GLV, RunError, bifurcations, branches, gillespie, models, sweep


def test_harvesting_known_folds():
    model = models.harvesting.with_parameters(r=1, K=10, h=1)
    assert bifurcations(model, over="c", values=[1, 2, 3]) == approx([1.7872, 2.6044], abs=5e-5)


def test_the_jacobian_finds_the_invasion_and_hopf_thresholds():
    found = bifurcations(models.rosenzweig_macarthur, over="K", values=[10, 50, 200])
    assert found == approx([33.333, 116.667], abs=5e-4)


def test_branches_trace_the_lakes_hysteresis():
    table = branches(models.lake, over="a", values=np.linspace(0.5, 0.9, 41))
    assert list(table.columns) == ["a", "branch", "nutrient", "stable"]
    groups = table.groupby("branch")
    assert groups.stable.agg(set).tolist() == [{True}, {False}, {True}]
    spans = groups.a.agg(["min", "max"]).to_numpy()
    assert spans == approx(np.array([[0.5, 0.77], [0.65, 0.77], [0.65, 0.9]]))


def test_a_sweep_over_a_parameter():
    runs = sweep(models.logistic, [1], [0, 100], over="K", values=[5, 20])
    assert {K: run.population[1] for K, run in runs.items()} == approx({5: 5, 20: 20})


def test_a_sweep_over_a_start():
    runs = sweep(models.allee, [0], [0, 2000], over="population", values=[1.9, 2.1])
    assert [run.population[1] for run in runs.values()] == approx([0, 10], abs=1e-6)


def test_a_sweep_passes_options_to_its_solver():
    glv = GLV(("x",), [1], [[-1]])
    runs = sweep(glv, [1], range(5), over="x", values=[2], solver=gillespie, size=30, seed=1)
    assert runs[2].equals(gillespie(glv, [2], range(5), size=30, seed=1))


def test_errors_name_the_sweep():
    with pytest.raises(ValueError, match="cannot sweep over 'g'; choose from population, r, K"):
        sweep(models.logistic, [1], [0, 1], over="g", values=[1])
    with pytest.raises(RunError, match="with r = -1, the rate"):
        sweep(models.logistic, [1], [0, 1], over="r", values=[1, -1])
