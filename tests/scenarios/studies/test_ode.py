import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from odes import euler, models
from scenarios.studies import ode_noise
from scenarios.studies.ode_one_species import polynomial_bands
from scenarios.studies.runner import ODE_STUDIES as STUDIES


@cache
def findings(name):
    return STUDIES[name](quick=True, seed=3)


@pytest.mark.parametrize("name", STUDIES)
def test_a_quick_study_has_conclusions_tables_and_captioned_figures(name):
    result = findings(name)
    assert pickle.loads(pickle.dumps(STUDIES[name])) is STUDIES[name]
    assert result.conclusion and "nan" not in " ".join(result.conclusion)
    assert all(remark.code for remark in result.remarks)
    assert result.tables and all(len(table) for table in result.tables.values())
    assert result.figures and set(result.figures) <= set(result.captions)


def test_a_study_depends_on_its_seed_alone():
    errors = findings("ode-ensemble-linear").tables["errors"]
    assert ode_noise.linear_sets(True, 3).tables["errors"].equals(errors)
    assert not ode_noise.linear_sets(True, 4).tables["errors"].equals(errors)


def test_the_euler_scheme_recovers_six_terms_within_one_percent_without_noise():
    exact = findings("ode-noise").tables["estimates"].query("noise == 0 and samples == 10_000")
    assert len(exact) == 6 and exact.error.max() < 0.01


def test_verdicts_follow_the_results():
    residuals = findings("ode-noise").tables["residuals"].set_index(["samples", "noise"])
    worst = ode_noise._worst(findings("ode-noise").tables["estimates"])
    assert [claim.holds for claim in ode_noise._noise_claims(worst, residuals)][1::2] == [
        True,
        True,
    ]
    upside_down = ode_noise._noise_claims(1 / worst[["bias", "spread", "error"]], 1 / residuals)
    assert [claim.holds for claim in upside_down][1::2] == [False, False]


def test_drawn_sets_are_positive_stable_spirals():
    rng = np.random.default_rng(1)
    for model in ode_noise.draw_models(models.holling_ii, ode_noise.HOLLING_RANGES, 30, rng):
        _, _, C, D = model.parameters.values()
        assert C - D > 1
        jacobian = model.jacobian(model.equilibria()[1].abundances)
        assert -2 * np.linalg.det(jacobian) ** 0.5 < np.trace(jacobian) < 0


def test_a_run_lasts_two_oscillations():
    start, times = ode_noise.two_oscillations(models.linear)
    rest = start / ode_noise.START
    above = models.linear.integrate(rest * 1.001, times).prey > rest[0]
    assert np.count_nonzero(np.diff(above)) == 4


def test_a_trial_fits_no_pair_across_a_restart():
    run = euler(models.linear, [0.9, 0.5], np.linspace(0, 10, 10_000), extinct_at=0.1)
    assert run.replicate.max() > 0
    assert ode_noise._fit(run.to_numpy()) == approx([10, -1, -10, -8, 6, 0, 0, 0], abs=0.05)


def test_bands_cover_what_they_should():
    rng, time = np.random.default_rng(2), np.linspace(0, 5, 15)
    truth = time**2 - time
    bands = pd.concat(polynomial_bands(time, truth + rng.normal(size=15), 2) for _ in range(1000))
    misses = bands.fitted - np.tile(truth, 1000)
    assert (misses.abs() < bands.confidence).mean() == approx(0.95, abs=0.015)
    fresh = misses + rng.normal(size=len(misses))
    assert (fresh.abs() < bands.prediction).mean() == approx(0.95, abs=0.01)
