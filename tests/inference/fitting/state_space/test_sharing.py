"""Process noise that species share."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inference import StateSpace, fit, read

CASES = Path(__file__).parents[1] / "cases"


def excluding_zero(result):
    cross = result.table.query("term == 'interaction' and species != source")
    return (cross["lower"] * cross["upper"] > 0).mean()


def buffeted(correlation, rows, seed=0):
    """Logistic populations that do not interact, under skewed noise with these correlations."""
    rng, root = np.random.default_rng(seed), np.linalg.cholesky(correlation)
    logs = np.zeros((rows, len(root)))
    for row in range(1, rows):
        shock = 0.25 * root @ (rng.gamma(16, 1 / 4, len(root)) - 4)
        logs[row] = logs[row - 1] - 0.5 * np.expm1(logs[row - 1]) + shock
    counts = 40 * np.exp(logs + rng.normal(0, 0.05, logs.shape))
    return pd.DataFrame(counts, columns=list("abcd")[: len(root)]).assign(time=range(rows))


def test_shared_weather_does_not_pass_for_interaction():
    stream = read(CASES / "weather.csv")
    result = fit(stream, form="gompertz")
    assert excluding_zero(result) == 0 and not result.warnings
    assert (result.process_correlation > 0.5).all(axis=None)
    assert [each.value for each in result.chosen if each.code == "shared_noise"] == [1]
    apart = fit(stream, form="gompertz", method=StateSpace(shared_noise=0))
    assert excluding_zero(apart) > 0.3 and apart.aic > result.aic


def test_nor_does_weather_that_helps_some_species_and_harms_others():
    loadings = np.array([0.9, -0.8, 0.7, -0.9])
    correlation = np.where(np.eye(4), 1, np.outer(loadings, loadings))
    fits = [fit(buffeted(correlation, 100, seed), form="ricker") for seed in range(6)]
    assert np.mean([excluding_zero(each) for each in fits]) < 0.1
    found = np.mean([each.process_correlation for each in fits], axis=0)
    np.testing.assert_allclose(found, correlation, atol=0.15)


def test_a_full_covariance_holds_what_no_one_factor_can_and_simulations_carry_it():
    correlation = np.where(np.eye(3), 1, -0.4)
    table, method = (
        buffeted(correlation, 400),
        StateSpace(shared_noise="full", observation_error=0.05),
    )
    result = fit(table, form="ricker", method=method)
    np.testing.assert_allclose(result.process_correlation, correlation, atol=0.1)
    assert "shared_noise" not in {each.code for each in result.remarks}
    states = result.estimate.states
    run = states.simulate(states.parameters, np.arange(3000.0), np.random.default_rng(0), [40] * 3)
    np.testing.assert_allclose(np.corrcoef(np.diff(np.log(run), axis=0).T), correlation, atol=0.1)


def test_independent_noise_is_left_so(strangers):
    fits = [fit(strangers(60, 3, seed), form="gompertz") for seed in range(20)]
    assert sum((each.process_correlation != np.eye(3)).any(axis=None) for each in fits) <= 2


def test_shared_noise_does_not_depend_on_the_order_of_the_species(strangers):
    table = strangers(80, 4, 0, shared=0.4)
    one, two = (fit(table[[*names, "time"]], form="gompertz") for names in ("abcd", "cadb"))
    pd.testing.assert_frame_equal(
        two.process_correlation.loc[[*"abcd"], [*"abcd"]], one.process_correlation, atol=1e-4
    )
    assert one.process_correlation.loc["a", "b"] > 0.4


@pytest.mark.parametrize("wrong", [-1, 1.5, "all"])
def test_the_number_of_factors_is_checked(wrong):
    with pytest.raises(ValueError, match="shared_noise is a number of factors"):
        StateSpace(shared_noise=wrong)
