import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inference import Stream, Topology, fit, read
from inference.forecasting import backtest, forecast, forecast_stream
from inference.showing.result import findings_of
from odes import GLV
from scenarios import write_report

CASES = Path(__file__).parents[2] / "cases"


def coded(result):
    return {each.code: each for each in result.remarks}


@pytest.fixture(scope="module")
def fitted(noisy_cycle):
    return fit(noisy_cycle(2000), method="log")


def test_a_forecast_continues_each_replicate_of_an_exact_run(cycle):
    runs = [cycle.integrate(start, np.arange(0, 35, 0.5)) for start in ([2, 1], [1, 0.4])]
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


def test_a_band_is_shown_with_its_own_level(fitted, tmp_path):
    made = forecast(fitted, 30, level=0.8)
    for shown in (str(made), write_report(made, tmp_path).read_text("utf-8")):
        assert "80%" in shown and not re.search(r"95%\s+(from|band)|95%\n", shown)


def test_the_true_model_beats_its_rivals_and_its_band_holds(fitted):
    tested = backtest(fitted, hold_out=0.5, horizon=10)
    errors = tested.scores.set_index("forecaster")["error"]
    assert errors["fitted model"] < 0.6 * errors[["no interactions", "no change"]].min()
    assert 0.9 < tested.coverage < 0.99
    assert "beat every simple rival" in tested.summary
    rows = tested.forecast.table
    assert errors["no change"] == pytest.approx(
        np.sqrt(np.mean(np.log(rows["no_change"] / rows["observed"]) ** 2))
    )


def test_a_backtest_has_the_simple_rivals_of_a_forecast_from_the_stream(noisy_cycle):
    table, rivals = noisy_cycle(60), ["observed", "no_change", "mean", "recent_mean"]
    tested = backtest(fit(table, method="log", season=12), horizon=1)
    direct = forecast_stream(table, 1, season=12)
    pd.testing.assert_frame_equal(tested.held_out[rivals], direct.held_out[rivals])
    errors = tested.scores.set_index("forecaster")["error"]
    assert errors["recent mean"] == pytest.approx(direct.scores["recent_mean"][0])
    assert len(tested.plot_scores().axes[0].lines) == len(errors)


def test_a_forecast_that_was_not_tested_says_where_its_scores_are(fitted):
    with pytest.raises(AttributeError, match="backtest"):
        _ = forecast(fitted, 2).scores


def test_held_out_rows_do_not_reach_their_own_forecast(noisy_cycle):
    table = noisy_cycle(80)
    altered = table.copy()
    altered.loc[60:, "hare"] *= 3
    first, second = (
        backtest(fit(each, method="difference")).forecast.table for each in (table, altered)
    )
    assert first["time"].min() == 60
    assert first.drop(columns="observed").equals(second.drop(columns="observed"))
    assert not first["observed"].equals(second["observed"])


def test_scores_do_not_depend_on_units_even_with_zeros_and_gaps(noisy_cycle):
    table = noisy_cycle(120)
    table.loc[[20, 100], "hare"], table.loc[[30, 89, 105], "lynx"] = 0, np.nan
    first, second = (
        backtest(fit(each, method="log"), horizon=7) for each in (table, table * [1e6, 1e-3, 0.1])
    )
    assert first.scores["error"].tolist() == pytest.approx(second.scores["error"].tolist())
    assert np.isfinite(first.scores["error"]).all()
    assert first.coverage == second.coverage


def test_the_figures_lead_with_a_replicate_that_diverges_and_still_show_every_other():
    weed = GLV(("weed",), [0.1], [[0.01]])
    starts = {f"plot {number}": 1e-4 for number in range(13)} | {"weedy": 1}
    runs = [weed.integrate([n], np.arange(20.0)).assign(replicate=at) for at, n in starts.items()]
    made = forecast(fit(pd.concat(runs), method="difference"), 20)
    assert set(made.table["replicate_name"][made.table["forecast"].isna()]) == {"weedy"}
    pages = [
        [panel.get_title().split("\n")[1] for panel in draw().axes]
        for draw in findings_of(made).figures.values()
    ]
    assert "weedy" in pages[0]
    assert sorted(name for page in pages for name in page) == sorted(starts)


def test_divergence_is_reported():
    runaway = GLV(("weed",), [0.1], [[0.01]]).integrate([1], np.arange(20.0))
    made = forecast(fit(runaway, method="difference"), 30)
    assert made.diverged
    assert "DIVERGED" in str(made)
    assert made.table["forecast"].isna().iloc[[0, -1]].tolist() == [False, True]
    assert "DIVERGED" in made.plot().get_suptitle()

    stalled = pd.concat([runaway, pd.DataFrame({"time": np.arange(20.0, 40), "weed": 15})])
    tested = backtest(fit(stalled, method="difference"), hold_out=0.5)
    assert tested.scores["diverged"].tolist() == [True, False, False, False, False]
    assert "fails" in tested.summary


def test_future_covariates_steer_a_forecast():
    rain = np.sin(np.arange(40.0))
    logs = np.cumsum(np.append(0, 0.2 * (rain[1:] + rain[:-1]) / 2))
    table = pd.DataFrame({"time": range(40), "moss": np.exp(logs), "rain": rain})
    result = fit(Stream(table, covariates=["rain"]), Topology((), self_terms=False), method="log")
    wet = forecast(result, 3, covariates={"rain": 1}).table["forecast"]
    assert np.diff(np.log(wet)) == pytest.approx(0.2)
    assert "rain" in coded(forecast(result, 3))["covariates-stay"]
    with pytest.raises(ValueError, match="one finite value, or 3"):
        forecast(result, 3, covariates={"rain": [1, 2]})


def test_rows_after_the_last_count_are_the_coming_covariates():
    stream = read(CASES / "future-rows.csv", covariates=["temperature"])
    made = forecast(fit(stream, method="log"), 10)
    assert made.table["time"].iloc[[0, -1]].tolist() == [60.5, 65]
    assert made.table.query("time == 62.5")["forecast"].tolist() == pytest.approx(
        [50.5, 57.5], rel=0.04
    )
    assert list(coded(made)) == ["coming-covariates"] and "temperature" in made.notes[0]


@pytest.fixture
def rained_on():
    """Two plots of moss that end on different days, and rain for three more in each."""
    plots = []
    for name, days in (("north", 30), ("south", 24)):
        rain = np.random.default_rng(days).normal(size=days + 3)
        moss = np.exp(np.cumsum(np.append(0, 0.1 * (rain[1:] + rain[:-1]))))
        plots.append(pd.DataFrame({"time": np.arange(days + 3), "replicate": name, "moss": moss}))
        plots[-1] = plots[-1].assign(rain=rain, coming=plots[-1]["time"] >= days)
    return pd.concat(plots, ignore_index=True)


def moss_fit(table):
    stream = Stream(table, species=["moss"], covariates=["rain"])
    return fit(stream, Topology((), self_terms=False), method="log")


def test_each_replicate_follows_its_own_coming_covariates_and_then_holds_them(rained_on):
    result = moss_fit(rained_on.assign(moss=rained_on["moss"].mask(rained_on["coming"])))
    made, truth = forecast(result, 3), rained_on.query("coming")
    assert made.table["time"].tolist() == truth["time"].tolist()
    assert made.table["forecast"].tolist() == pytest.approx(truth["moss"].tolist())
    longer = forecast(result, 5)
    assert "covariates-run-out" in coded(longer)
    growth = np.diff(np.log(longer.table["forecast"][2:5]))
    assert growth == pytest.approx(0.2 * truth["rain"].iloc[2])


@pytest.mark.parametrize("columns", [["rain"], ["time", "rain"]])
def test_coming_covariates_may_be_a_table(rained_on, columns):
    north = rained_on.query("replicate == 'north'")
    coming = north if "time" in columns else north.query("coming")
    made = forecast(moss_fit(north.query("not coming")), 3, covariates=coming[columns])
    assert made.table["forecast"].tolist() == pytest.approx(north["moss"][-3:].tolist())


@pytest.mark.parametrize(
    ("method", "name", "age"), [("log", "lynx", 4), ("state-space", "hare", 15)]
)
def test_a_species_whose_last_count_is_old_is_estimated(cycle, method, name, age):
    run = cycle.integrate([2, 1], np.arange(64.0))
    past, truth = run[:60].copy(), run[60:][["hare", "lynx"]].to_numpy().ravel()
    past.loc[60 - age :, name] = np.nan
    assert abs(np.log(run[name][59] / run[name][59 - age])) > 0.1
    made = forecast(fit(past, method=method), 4)
    assert made.table["forecast"].to_numpy() == pytest.approx(truth, rel=0.03)
    assert f"{name} ({age} time units earlier)" in coded(made)["old-count"]


def test_a_species_never_counted_in_a_replicate_is_named(noisy_cycle):
    both, alone = noisy_cycle(60), noisy_cycle(5).assign(lynx=np.nan)
    table = pd.concat([both.assign(replicate=0), alone.assign(replicate=1)])
    assert "lynx" in coded(forecast(fit(table, method="log"), 2))["never-counted"]


def test_a_state_space_fit_starts_from_its_filter_and_its_band_holds(noisy_cycle):
    table = noisy_cycle(400)
    table[["hare", "lynx"]] *= np.random.default_rng(1).lognormal(0, 0.3, (400, 2))
    tested = backtest(fit(table, method="state-space"), hold_out=0.5, horizon=1)
    # Starting from the counts would add their error a second time, for 0.42.
    assert tested.scores["error"][0] < 0.35
    assert 0.9 < tested.coverage < 0.99


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: forecast(result, 0), "steps must be"),
        (lambda result: forecast(result, 10**12), "steps must be"),
        (lambda result: forecast(result, 3, covariates={"rain": 1}), "unknown covariate 'rain'"),
        (
            lambda result: forecast(fit(pd.DataFrame({"time": [0, 1], "hare": [1, 2]})), 3),
            "no equations",
        ),
        (lambda result: backtest(result, hold_out=25), "share between 0 and 1"),
        (lambda result: backtest(result, hold_out=1e-9), "less than one row"),
        (lambda result: backtest(result, hold_out=0.999), "leaves too little"),
        (lambda result: backtest(result, horizon=0), "horizon must be"),
        (lambda result: backtest(result, horizon=2.5), "whole number"),
        (lambda result: forecast(result, 2.5), "whole number"),
        (lambda result: forecast(result, 2).plot(species=[]), "no species"),
        (lambda result: forecast(result, 2).plot(replicates=[]), "no replicate"),
    ],
)
def test_bad_requests_are_refused(fitted, call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted)
