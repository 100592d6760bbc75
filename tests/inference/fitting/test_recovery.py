import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from inference import Priors, Stream, Topology, fit
from inference.fitting import Log, Trajectory, regressions

METHODS = ("difference", "log", "trajectory")


def error(result, glv):
    return np.abs(result.interactions - glv.interactions).max()


@pytest.mark.parametrize("method", ["difference", "log"])
def test_error_falls_as_the_square_of_the_step(chain, method):
    steps = 0.2 / 2 ** np.arange(4)
    tables = [chain.integrate([16, 2, 3], np.arange(0, 20.01, step)) for step in steps]
    errors = [error(fit(table, method=method), chain) for table in tables]
    assert np.diff(np.log(errors)) / np.diff(np.log(steps)) == pytest.approx(2, abs=0.1)
    assert errors[-1] < 1e-4


@pytest.mark.parametrize("steps", [1, 5, "all", None])
def test_trajectory_is_exact_where_samples_are_too_far_apart_for_slopes(chain, steps):
    sparse = chain.integrate([16, 2, 3], np.arange(16.0))
    result = fit(sparse, method=Trajectory(steps=steps))
    assert result.valid
    assert error(result, chain) < 1e-4 < 5e-3 < error(fit(sparse, method="difference"), chain)


def test_the_default_is_not_misled_by_such_samples_either(chain):
    result = fit(chain.integrate([16, 2, 3], np.arange(16.0)))
    assert error(result, chain) < 1e-3 and not result.warnings


def test_the_bare_array_estimate_is_the_same_fit(counted):
    stream = Stream(counted)
    growth, interactions = regressions.estimate(stream.time, stream.abundances)
    assert growth == pytest.approx(fit(stream, method="difference").growth)
    assert interactions == pytest.approx(fit(stream, method="difference").interactions)


@pytest.mark.parametrize("method", METHODS)
def test_a_topology_leaves_exact_zeros(counted, method):
    links = Topology.from_links([("grass", "vole"), ("vole", "owl")], self_terms=False)
    result = fit(counted, links, method=method)
    assert (result.interactions != 0).tolist() == links.mask(result.species).tolist()
    assert len(result.table) == 3 + 4


@pytest.mark.parametrize("method", METHODS)
def test_priors_bound_terms_and_intervals_even_against_the_data(counted, method):
    priors = Priors(signs={("grass", "grass"): 1}, forbidden=[("grass", "owl")])
    result = fit(counted, method=method, priors=priors)
    assert result.interactions[0, 0] == result.interactions[0, 2] == result.interactions[2, 0] == 0
    assert result.table.query("species == source == 'grass'")["lower"].item() == 0
    assert result.table.query("species == 'grass' and source == 'owl'").empty


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_taken_across_replicates_and_missing_values_are_stepped_over(chain, method):
    times = np.arange(0, 5, 0.1)
    starts = ([16, 2, 3], [3, 8, 1], [10, 1, 4])
    runs = [chain.integrate(start, times).assign(replicate=str(start)) for start in starts]
    table = pd.concat(runs, ignore_index=True)
    table.loc[[7, 60, 61], "vole"] = table.loc[[20, 149], "owl"] = np.nan
    assert error(fit(table, method=method), chain) < 2e-3


@pytest.mark.parametrize("method", METHODS)
def test_a_covariate_a_season_and_immigration_are_recovered(pair, method):
    times = np.arange(0, 40, 0.2)
    warmth = np.cos(times / 1.3) + np.sin(times / 3.1)
    response, sine, cosine, inflow = np.array([[0.1, -0.05], [0.2, 0], [-0.1, 0.1], [0.05, 0.02]])

    def slope(time, state):
        phase = 2 * np.pi * time / 12
        drive = response * np.interp(time, times, warmth) + sine * np.sin(phase)
        return pair.derivative(state) + state * (drive + cosine * np.cos(phase)) + inflow

    run = solve_ivp(slope, times[[0, -1]], [0.2, 2.5], t_eval=times, rtol=1e-7, atol=1e-9).y
    table = pd.DataFrame({"time": times, "prey": run[0], "predator": run[1], "warmth": warmth})
    stream = Stream(table, covariates=["warmth"])
    result = fit(stream, method=method, season=12, harmonics=1, immigration=True)
    truth = np.column_stack([pair.growth, pair.interactions, response, sine, cosine, inflow])
    assert result.table["estimate"].to_numpy() == pytest.approx(truth.ravel(), abs=2e-3)
    assert result.table["source"][:7].tolist() == [
        "", "prey", "predator", "warmth", "sin", "cos", "",
    ]  # fmt: skip


@pytest.mark.parametrize("method", ["difference", None])
def test_immigration_is_never_negative(pair, method):
    harvested = solve_ivp(
        lambda _, state: pair.derivative(state) - 0.01, (0, 30), [2, 0.5], t_eval=range(30)
    )
    table = pd.DataFrame(harvested.y.T, columns=list(pair.species)).assign(time=harvested.t)
    result = fit(table, immigration=True, method=method)
    assert result.table.query("term == 'immigration'")["estimate"].tolist() == [0, 0]
    assert not result.caveats


def test_log_leaves_out_zeros_and_long_gaps_and_says_so(chain, exact):
    table = pd.concat([exact[:30], exact[45:]], ignore_index=True)
    stray = chain.integrate([5, 6, 0], np.arange(0, 3, 0.25))
    table = pd.concat([table.assign(replicate=1), stray.assign(replicate=2)])
    result = fit(table, method="log")
    assert result.valid
    assert error(result, chain) < 5e-3
    assert "1 step over 5 times" in result.notes[0]
    assert "11 of owl" in result.notes[1]


def test_process_noise_biases_difference_but_not_log(pair, buffeted):
    (stream,) = buffeted(1, 4000)
    slopes, logs = fit(stream, method="difference"), fit(stream, method="log")
    assert slopes.interactions[0, 0] > -0.07
    assert slopes.caveats[0].code == "noise-bias"
    assert error(logs, pair) < 0.015
    assert not logs.caveats
    assert error(fit(stream), pair) < 0.015


def test_counting_errors_do_not_bias_log(pair, buffeted):
    (stream,) = buffeted(1, 4000, counting_error=0.05)
    assert error(fit(stream, method="log"), pair) < 0.02


def test_ridge_shrinks_a_lone_term_as_stated_and_spares_growth(counted):
    alone, rate = Topology(()), np.log(counted["owl"].iloc[-1] / counted["owl"][0]) / 19.5
    plain, shrunk = (fit(counted, alone, method=Log(ridge=ridge)) for ridge in (0, 0.5))
    assert shrunk.interactions == pytest.approx(plain.interactions / 1.5)
    assert fit(counted, method=Log(ridge=1e9)).growth[2] == pytest.approx(rate)


def test_ridge_fits_more_terms_than_steps_but_claims_no_interval(counted):
    result = fit(counted[:4], method=Log(ridge=0.1))
    assert result.valid
    assert result.table["lower"].isna().all()
    assert "no-interval" in {each.code for each in result.caveats}
