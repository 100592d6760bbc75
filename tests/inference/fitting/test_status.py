import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inference import Priors, Status, Stream, fit
from inference.fitting import Log, Trajectory, trajectory

every_method = pytest.mark.parametrize("method", ["difference", "log", "trajectory"])


@every_method
@pytest.mark.parametrize("rows", [1, 2, 5])
def test_too_short(exact, method, rows):
    result = fit(exact[:rows], method=method)
    assert result.status is Status.TOO_SHORT
    assert not result.valid
    assert np.isnan(result.growth).all()
    assert "NOT VALID" in str(result)
    with pytest.raises(ValueError, match="needs at least 5"):
        _ = result.glv


def test_zeros_can_leave_one_species_too_short(exact):
    table = exact.assign(owl=np.where(exact.index % 2, exact["owl"], 0))
    result = fit(table, method="log")
    assert result.status is Status.TOO_SHORT
    assert "owl has 0 of 5" in result.problem
    assert np.isnan(result.growth).tolist() == [False, False, True]


@every_method
@pytest.mark.parametrize("column", [lambda table: 3.0, lambda table: 2 * table["vole"]])
def test_rank_deficient(exact, method, column):
    result = fit(exact[:24].assign(owl=column), method=method)
    assert result.status is Status.RANK_DEFICIENT
    assert np.isnan(result.interactions[0, 2])


@pytest.mark.parametrize("method", ["difference", "log"])
def test_a_constant_species_blanks_only_what_it_can_stand_in_for(pair, method):
    table = pair.integrate([2, 0.5], np.arange(0, 30, 0.25)).assign(rock=3.0)
    result = fit(table, method=method, priors=Priors(roles={"prey": "plant"}))
    assert "rock is constant" in result.problem
    assert np.isnan([result.growth, result.interactions[:, 2]]).all()
    assert result.interactions[:2, :2] == pytest.approx(pair.interactions, abs=1e-3)


@every_method
def test_a_species_that_was_never_present_leaves_the_others_their_terms(pair, method):
    result = fit(pair.integrate([2, 0.5], np.arange(0, 30, 0.5)).assign(owl=0), method=method)
    assert result.status is Status.EXTINCT
    assert "owl" in result.problem
    assert result.interactions[:2, :2] == pytest.approx(pair.interactions, abs=1e-3)
    assert np.isnan([result.interactions[2], result.interactions[:, 2]]).all()


@every_method
def test_a_species_that_died_out_at_once_has_no_terms(exact, method):
    table = exact[:24].assign(owl=lambda table: table["owl"].where(table.index <= 2, 0))
    result = fit(table, method=method)
    assert result.status is Status.EXTINCT
    assert np.isnan(result.growth).tolist() == [False, False, True]


def test_a_species_now_and_then_below_detection_is_not_extinct(exact):
    table = exact.copy()
    table.loc[[10, 11, 40, len(table) - 1], "owl"] = 0
    assert fit(table).valid


def test_not_converged(counted, monkeypatch):
    monkeypatch.setattr(trajectory, "WORK", 0.01)
    result = fit(counted, method=Trajectory(steps="all"))
    assert result.status is Status.NOT_CONVERGED
    assert result.table["lower"].isna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: fit(table, method="best"), "choose from difference, log, trajectory"),
        (lambda table: fit(table, season=0), "season must be"),
        (lambda table: fit(table, season=np.nan), "season must be"),
        (lambda table: fit(table, season=0.25), "shorter than two sampling steps of 0.25"),
        (lambda table: fit(table, cut=[99]), "cannot cut at 99"),
        (lambda table: fit(table, cut=[np.nan]), "cannot cut at nan"),
        (lambda table: fit(table, hold_covariates=["rain"]), "cannot hold 'rain'"),
        (lambda table: Log(ridge=-1), "ridge must be"),
        (lambda table: Trajectory(steps=0), "steps must be"),
        (lambda table: Trajectory(steps=2.5), "steps must be"),
        (
            lambda table: fit(Stream(table.assign(rain=np.nan), covariates=["rain"])),
            "covariate 'rain' has no value",
        ),
    ],
)
def test_bad_settings_are_refused_by_name(exact, call, message):
    with pytest.raises(ValueError, match=message):
        call(exact)


value = st.sampled_from([0, 1, np.nan]) | st.floats(1e-6, 1e9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["difference", "log", Log(ridge=1), "trajectory"], ids=str)
@settings(max_examples=20)
@given(st.lists(st.tuples(value, value), min_size=1, max_size=14), st.booleans())
def test_any_table_gives_finite_terms_or_says_why_not(method, rows, immigration):
    table = pd.DataFrame(rows, columns=["a", "b"]).assign(time=range(len(rows)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trajectory, "WORK", 0.1)
        result = fit(table, method=method, immigration=immigration)
    assert result.valid == (not result.problem)
    assert np.isfinite(result.table["estimate"]).all() or not result.valid
    assert str(result.status) in str(result)


def test_a_fit_past_the_limit_on_size_is_refused():
    table = pd.DataFrame(np.ones((200, 500))).assign(time=range(200))
    with pytest.raises(ValueError, match="too many to fit"):
        fit(table)
