"""Model choice, residuals and measures of stability."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import expm
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from inference import Topology, fit
from inference.fitting.state_space.kalman import START_VARIANCE


def about_residuals(result):
    return [each for each in result.warnings if "residuals" in each]


@pytest.mark.parametrize(("rows", "count"), [(30, 5), (60, 3)])
def test_aic_does_not_reward_links_that_are_not_there(strangers, rows, count):
    tables = [strangers(rows, count, seed) for seed in range(20)]
    scores = [[fit(t, web, form="gompertz").aic for web in (None, Topology(()))] for t in tables]
    assert sum(full < empty for full, empty in scores) <= 3


def test_aic_is_corrected_for_small_samples_and_prefers_a_true_link(cycle):
    counts = cycle[0].head(60)
    full, empty = (fit(counts, web, method="state-space") for web in (None, Topology(())))
    assert full.aic < empty.aic - 20
    unknowns, cells = 6 + 4 + 1, counts[["prey", "predator"]].count().sum()
    assert full.aic == pytest.approx(
        -2 * full.log_likelihood + 2 * unknowns * cells / (cells - unknowns - 1)
    )


@pytest.mark.parametrize("topology", [None, Topology(())], ids=["linked", "unlinked"])
def test_gompertz_residuals_are_statsmodels_standardised_forecast_errors(cycle, topology):
    counts = cycle[0].head(60).copy()
    counts.loc[0, ["prey", "predator"]] = 80, 15
    result, logs = fit(counts, topology, form="gompertz"), np.log(counts[["prey", "predator"]])
    peer = KalmanFilter(2, 2, tolerance=0)
    peer.bind(np.ascontiguousarray(logs))
    peer["design"] = peer["selection"] = np.eye(2)
    peer["transition"], peer["state_intercept"] = np.eye(2) + result.interactions, result.growth
    peer["obs_cov"] = np.diag(result.observation_error**2)
    peer["state_cov"] = np.diag(result.process_error**2)
    peer.initialize_known(logs.iloc[0].to_numpy(), START_VARIANCE * np.eye(2))
    theirs = peer.filter().standardized_forecasts_error
    # statsmodels conditions each species on those before it, which matters only with links.
    for index, name in enumerate(result.species[: 2 if topology else 1]):
        ours = result.residuals.query("species == @name")
        assert len(ours) == counts[name].count() - 1
        np.testing.assert_allclose(ours["residual"], theirs[index, ours["time"].astype(int)], 1e-7)


@pytest.mark.parametrize("survey", ["measured", "censored", "counted"])
def test_a_right_model_has_standard_normal_residuals_and_no_warning(strangers, survey):
    table = strangers(400, 2, 3, level=0.5)
    if survey == "censored":
        table[["a", "b"]] = table[["a", "b"]].mask(table[["a", "b"]] < 1.3, 0)
    elif survey == "counted":
        table[["a", "b"]] = np.random.default_rng(0).poisson(table[["a", "b"]])
    result = fit(
        table, form="gompertz", observation="counts" if survey == "counted" else "lognormal"
    )
    assert stats.kstest(result.residuals["residual"], "norm").pvalue > 0.05
    assert not result.warnings


def test_false_alarms_are_rare(strangers):
    fits = [fit(strangers(60, 3, seed), form="gompertz") for seed in range(30)]
    assert sum(bool(about_residuals(each)) for each in fits) <= 3


def test_a_missing_lag_and_a_missing_season_are_named(strangers):
    (lag,) = about_residuals(
        fit(strangers(200, 1, 0, second_lag=-0.5, error=0.05), form="gompertz")
    )
    assert "autocorrelated: those of a follow a from 2 rows earlier (-0." in lag
    table = strangers(200, 1, 0)
    table["a"] *= np.where(table["time"] % 12 == 0, 4, 1)
    (season,) = about_residuals(fit(table, form="gompertz", season="none"))
    assert "in a at 12 rows apart" in season and "season=12" in season
    (given,) = about_residuals(fit(table, form="gompertz", season=7))
    assert "covariates=" in given and "season=" not in given


def test_the_figures_name_what_they_draw(cycle):
    result = fit(cycle[0].head(60), method="state-space")
    lines = {line.get_label().split(",")[0]: line for line in result.plot().axes[0].lines}
    own = result.residuals.query("species == 'prey'")
    drawn = lines["one-step prediction"].get_ydata()[own["time"].astype(int)]
    np.testing.assert_allclose(drawn, own["predicted"])
    np.testing.assert_allclose(lines["smoother"].get_ydata(), result.smoothed["smoothed"][::2])
    over_time, _, quantiles = result.plot_residuals().axes[:3]
    np.testing.assert_allclose(over_time.lines[0].get_ydata(), own["residual"])
    np.testing.assert_allclose(quantiles.lines[-1].get_ydata(), np.sort(own["residual"]))
    with pytest.raises(ValueError, match="only the state-space method"):
        fit(cycle[0], method="difference").plot_residuals()


@pytest.mark.parametrize("form", ["gompertz", "ricker", "glv"])
def test_return_rate_and_reactivity_are_those_of_ives(cycle, form):
    result = fit(cycle[0].assign(time=cycle[0]["time"] * 3), method="state-space", form=form)
    slopes = result.interactions * (1 if form == "gompertz" else result.equilibrium.abundances)
    step = expm(3 * slopes) if form == "glv" else np.eye(2) + slopes
    assert result.return_rate.estimate == pytest.approx(np.abs(np.linalg.eigvals(step)).max())
    assert result.reactivity.estimate == pytest.approx(np.linalg.eigvalsh(step.T @ step)[-1] - 1)
    for estimate, lower, upper in (result.return_rate, result.reactivity):
        assert lower < estimate < upper


def test_stability_is_claimed_only_where_the_interval_shows_it(strangers):
    result = fit(strangers(200, 2, 0), form="gompertz")
    assert result.return_rate.lower < 0.7 < result.return_rate.upper < 1
    assert "the equilibrium is stable" in result.equations
    walk = np.exp(np.random.default_rng(0).normal(0, 0.3, 40).cumsum())
    drifting = fit(pd.DataFrame({"time": range(40), "a": walk}), form="gompertz")
    assert drifting.equilibrium.stable and "leave that open" in drifting.equations


def test_a_lotka_volterra_cycle_is_neutral(foodweb):
    assert "The equilibrium is neutral" in foodweb("fit", "hare-lynx", "--no-self").out


def test_the_command_reports_them_all(foodweb, tmp_path):
    done = foodweb("fit", "hare-lynx", "--form", "gompertz", "--json", "--out", tmp_path)
    found = json.loads(done.out)
    assert found["interaction_matrix"]["hare"]["lynx"] == found["interactions"][0][1] < 0
    assert {*found["return_rate"]} == {*found["reactivity"]} == {"estimate", "lower", "upper"}
    assert len(found["residuals"]) == 40 == len(pd.read_csv(tmp_path / "residuals.csv"))
    assert list(pd.read_csv(tmp_path / "interaction_matrix.csv")) == ["effect on", "hare", "lynx"]
    assert (tmp_path / "residuals.png").exists()
    assert "Judge the equations by the one-step" in (tmp_path / "report.html").read_text("utf-8")
