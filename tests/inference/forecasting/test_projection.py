import numpy as np
import pandas as pd
import pytest

from inference import Stream, Topology, fit
from inference.forecasting import backtest, forecast
from odes import GLV

CYCLE = GLV(("hare", "lynx"), [0.3, -0.1], [[-0.02, -0.28], [0.1, 0]])


def noisy_cycle(rows, seed=0):
    rng, logs = np.random.default_rng(seed), np.zeros((rows, 2))
    for row in range(1, rows):
        middle = np.exp(logs[row - 1]) + CYCLE.derivative(np.exp(logs[row - 1])) / 2
        growth = CYCLE.growth + CYCLE.interactions @ middle
        logs[row] = logs[row - 1] + growth + rng.normal(0, 0.03, 2)
    return pd.DataFrame(np.exp(logs), columns=["hare", "lynx"]).assign(time=range(rows))


@pytest.fixture(scope="module")
def fitted():
    return fit(noisy_cycle(2000), method="log")


def test_a_forecast_continues_each_replicate_of_an_exact_run():
    runs = [CYCLE.integrate(start, np.arange(0, 35, 0.5)) for start in ([2, 1], [1, 0.4])]
    table = pd.concat(
        [run[:60].assign(replicate=name) for name, run in zip("ab", runs, strict=True)]
    )
    made = forecast(fit(table, method="log"), 10)
    future = pd.concat([run[60:] for run in runs])
    assert made.table["time"][::2].tolist() == future["time"].tolist()
    expected = future[["hare", "lynx"]].to_numpy().ravel()
    assert made.table["forecast"].to_numpy() == pytest.approx(expected, rel=5e-3)
    assert not made.diverged


def test_bands_widen_with_time_and_with_the_level(fitted):
    wide, narrow = (forecast(fitted, 15, level=level).table for level in (0.95, 0.5))
    widths = (wide["upper"] / wide["lower"])[wide["species"] == "hare"]
    assert (np.diff(widths) > 0).all()
    assert (wide["lower"] < narrow["lower"]).all()
    assert (narrow["lower"] < narrow["forecast"]).all()


def test_the_true_model_beats_both_rivals_and_its_band_holds(fitted):
    tested = backtest(fitted, hold_out=0.5, horizon=10)
    errors = tested.scores.set_index("forecaster")["error"]
    assert errors["fitted model"] < 0.6 * errors[["no interactions", "no change"]].min()
    assert 0.9 < tested.coverage < 0.99
    assert "does not beat" not in tested.summary
    rows = tested.forecast.table
    assert errors["no change"] == pytest.approx(
        np.sqrt(np.mean(np.log(rows["no_change"] / rows["observed"]) ** 2))
    )


def test_held_out_rows_do_not_reach_their_own_forecast():
    table = noisy_cycle(80)
    altered = table.copy()
    altered.loc[60:, "hare"] *= 3
    first, second = (backtest(fit(each)).forecast.table for each in (table, altered))
    assert first["time"].min() == 60
    assert first.drop(columns="observed").equals(second.drop(columns="observed"))
    assert not first["observed"].equals(second["observed"])


def test_scores_do_not_depend_on_units_even_with_zeros_and_gaps():
    table = noisy_cycle(120)
    table.loc[[20, 100], "hare"], table.loc[[30, 89, 105], "lynx"] = 0, np.nan
    first, second = (
        backtest(fit(each, method="log"), horizon=7) for each in (table, table * [1e6, 1e-3, 0.1])
    )
    assert first.scores["error"].tolist() == pytest.approx(second.scores["error"].tolist())
    assert np.isfinite(first.scores["error"]).all()
    assert first.coverage == second.coverage


def test_divergence_is_reported():
    runaway = GLV(("weed",), [0.1], [[0.01]]).integrate([1], np.arange(20.0))
    made = forecast(fit(runaway), 30)
    assert made.diverged
    assert "DIVERGED" in str(made)
    assert made.table["forecast"].isna().iloc[[0, -1]].tolist() == [False, True]
    assert "DIVERGED" in made.plot().get_suptitle()

    stalled = pd.concat([runaway, pd.DataFrame({"time": np.arange(20.0, 40), "weed": 15})])
    tested = backtest(fit(stalled), hold_out=0.5)
    assert tested.scores["diverged"].tolist() == [True, False, False]
    assert "fails" in tested.summary


def test_future_covariates_steer_a_forecast():
    rain = np.sin(np.arange(40.0))
    logs = np.cumsum(np.append(0, 0.2 * (rain[1:] + rain[:-1]) / 2))
    table = pd.DataFrame({"time": range(40), "moss": np.exp(logs), "rain": rain})
    result = fit(Stream(table, covariates=["rain"]), Topology((), self_terms=False), method="log")
    wet = forecast(result, 3, covariates={"rain": 1}).table["forecast"]
    assert np.diff(np.log(wet)) == pytest.approx(0.2)
    assert "holds rain" in forecast(result, 3).notes[0]
    with pytest.raises(ValueError, match="one finite value, or 3"):
        forecast(result, 3, covariates={"rain": [1, 2]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: forecast(result, 0), "steps must be"),
        (lambda result: forecast(result, 10**12), "steps must be"),
        (lambda result: forecast(result, 3, covariates={"rain": 1}), "unknown covariate 'rain'"),
        (lambda result: forecast(fit(noisy_cycle(2)), 3), "no equations"),
        (lambda result: backtest(result, hold_out=25), "share between 0 and 1"),
        (lambda result: backtest(result, hold_out=1e-9), "less than one row"),
        (lambda result: backtest(result, hold_out=0.999), "leaves too little"),
        (lambda result: backtest(result, horizon=0), "horizon must be"),
    ],
)
def test_bad_requests_are_refused(fitted, call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted)
