import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inference import Status, Stream, fit
from inference.fitting import Log, Trajectory
from inference.fitting.trajectory import continuation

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
    assert np.isnan(result.growth[0])


@pytest.mark.parametrize("method", ["difference", "log"])
def test_a_season_that_the_samples_cannot_see_is_rank_deficient(exact, method):
    assert fit(exact, method=method, season=0.25).status is Status.RANK_DEFICIENT


@every_method
@pytest.mark.parametrize("last_seen", [-1, 18])
def test_extinct(exact, method, last_seen):
    table = exact[:24].assign(owl=lambda table: table["owl"].where(table.index <= last_seen, 0))
    result = fit(table, method=method)
    assert result.status is Status.EXTINCT
    assert "owl" in result.problem


def test_a_species_now_and_then_below_detection_is_not_extinct(exact):
    table = exact.copy()
    table.loc[[10, 11, 40, len(table) - 1], "owl"] = 0
    assert fit(table).valid


def test_not_converged(counted, monkeypatch):
    monkeypatch.setattr(continuation, "WORK", 0.01)
    result = fit(counted, method=Trajectory(steps="all"))
    assert result.status is Status.NOT_CONVERGED
    assert result.table["lower"].isna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: fit(table, method="best"), "choose from difference, log, trajectory"),
        (lambda table: fit(table, season=0), "season must be"),
        (lambda table: fit(table, season=np.nan), "season must be"),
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
        patch.setattr(continuation, "WORK", 0.1)
        result = fit(table, method=method, immigration=immigration)
    assert result.valid == (not result.problem)
    assert np.isfinite(result.table["estimate"]).all() or not result.valid
    assert str(result.status) in str(result)


def test_a_fit_past_the_limit_on_size_is_refused():
    table = pd.DataFrame(np.ones((200, 500))).assign(time=range(200))
    with pytest.raises(ValueError, match="too many to fit"):
        fit(table)
