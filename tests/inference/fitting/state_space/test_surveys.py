"""What the estimator makes of the things that surveys hold."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inference import Priors, StateSpace, Status, Stream, Topology, fit

SPECIES = ["prey", "predator"]


@pytest.fixture(scope="module")
def fitted(cycle):
    return fit(cycle[0], method="state-space")


def feeding(result):
    return result.interactions[[0, 1], [1, 0]]


def test_it_recovers_the_terms_and_both_errors(cycle, fitted):
    assert fitted.valid and not fitted.caveats
    wide = fitted.intervals(level=0.99)
    assert pd.Series(cycle[2].ravel()).between(wide["lower"], wide["upper"]).all()
    assert feeding(fitted) == pytest.approx([-0.04, 0.015], rel=0.2)
    assert fitted.observation_error == pytest.approx([0.2, 0.2], rel=0.25)
    assert fitted.process_error == pytest.approx([0.1, 0.1], rel=0.35)


def test_smoothed_abundances_beat_the_counts_and_their_band_holds(cycle, fitted):
    table, true = fitted.smoothed, cycle[1].ravel()
    misses = np.log(table[["smoothed", "observed"]].div(true, axis=0)).std()
    assert misses["smoothed"] < 0.65 * misses["observed"]
    assert 0.88 < ((table["lower"] < true) & (true < table["upper"])).mean() < 0.99
    assert fitted.plot().axes[0].collections


def test_units_and_column_order_change_nothing(cycle, fitted):
    counts = cycle[0].assign(prey=cycle[0]["prey"] * 1e6, time=cycle[0]["time"] * 365 + 1e4)
    other = fit(counts[["predator", "time", "prey"]], method="state-space")
    rescaled = other.interactions[::-1, ::-1] * 365 * [1e6, 1]
    np.testing.assert_allclose(rescaled, fitted.interactions, atol=1e-4)
    np.testing.assert_allclose(
        other.process_error[::-1] * 365**0.5, fitted.process_error, rtol=1e-3
    )
    assert other.aic == pytest.approx(fitted.aic, abs=0.01)


@pytest.mark.parametrize("survey", ["different days", "uneven", "replicates", "zeros"])
def test_awkward_surveys_give_the_same_terms(cycle, survey):
    counts, rows = cycle[0].copy(), np.arange(len(cycle[0]))
    if survey == "different days":
        counts.loc[::2, "prey"] = counts.loc[1::2, "predator"] = np.nan
    elif survey == "uneven":
        counts = counts[np.random.default_rng(2).random(len(rows)) < 0.7]
    elif survey == "replicates":
        counts = counts.assign(replicate=rows // 10, time=rows % 10)
    else:
        counts[SPECIES] = counts[SPECIES].mask(counts[SPECIES] < counts[SPECIES].quantile(0.3), 0)
    result = fit(counts, method="state-space")
    assert result.valid and result.rows == len(counts)
    assert feeding(result) == pytest.approx([-0.04, 0.015], rel=0.2)
    assert any("below detection" in note for note in result.notes) == (survey == "zeros")


def test_exact_counts_on_alternate_days_give_exact_terms():
    counts = pd.read_csv(Path(__file__).parents[1] / "cases" / "alternate.csv")
    result = fit(counts, method="state-space")
    assert feeding(result) == pytest.approx([-0.04, 0.015], rel=0.01) and not result.caveats


def test_a_species_is_absent_until_it_is_put_in(counted, cycle):
    alone, _ = counted(lambda x, _: np.array([1 - 0.002 * x[0], 0]), [20.0, 1.0], 30, seed=3)
    both = [alone.assign(predator=0.0, replicate=0), cycle[0].assign(replicate=1)]
    result = fit(pd.concat(both), method="state-space")
    assert result.interactions[0, 0] == pytest.approx(-0.002, rel=0.15)
    assert feeding(result) == pytest.approx([-0.04, 0.015], rel=0.2)
    assert not result.smoothed.query("replicate == 0 and species == 'predator'")["upper"].any()


def test_a_covariate_and_a_season_are_recovered(counted):
    def rates(x, time):
        return 0.5 - x / 200 + [0.05 * (4 * np.sin(time / 3)), 0.3 * np.cos(2 * np.pi * time / 12)]

    counts, _ = counted(rates, [100.0, 100.0], 150, process=0.05, error=0.03)
    stream = Stream(
        counts.assign(kelvin=290 + 4 * np.sin(counts["time"] / 3)), covariates=["kelvin"]
    )
    result = fit(stream, Topology(()), method="state-space", season=12)
    terms = result.table.set_index(["species", "source"])["estimate"]
    assert [terms["prey", "kelvin"], terms["predator", "cos"]] == pytest.approx(
        [0.05, 0.3], rel=0.2
    )
    assert result.equilibrium.abundances == pytest.approx([100, 100], rel=0.1)


def test_priors_bound_the_terms_and_their_draws(cycle):
    priors = Priors(signs={("prey", "predator"): 1}, roles={"predator": "animal"})
    result = fit(cycle[0].head(60), method="state-space", priors=priors)
    assert result.interactions[0, 1] >= 0 >= result.growth[1]
    draws = result.estimate.states.draw(20, np.random.default_rng(0))
    assert all(each.terms[0, 2] >= 0 for each in draws)


def test_errors_that_cannot_be_told_apart_are_named_until_one_is_given():
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.lognormal(3, 0.3, (60, 2)), columns=SPECIES).assign(time=range(60))
    assert "from process noise in prey, predator" in fit(noise, form="gompertz").caveats[0]
    result = fit(noise, method=StateSpace(observation_error={"prey": 0.1}), form="gompertz")
    assert result.observation_error[0] == 0.1
    assert result.process_error[0] == pytest.approx(0.28, rel=0.2)
    assert "from process noise in predator," in result.caveats[0]


def test_two_samples_a_cycle_leave_its_direction_open_and_the_intervals_say_so(counted):
    effects = np.array([[-0.1, -1.0], [1.0, -0.1]])
    counts, _ = counted(
        lambda x, _: effects @ (x - 1),
        [1.2, 1.0],
        80,
        step=np.pi,
        substeps=20,
        process=0.05,
        error=0.1,
    )
    result = fit(counts, method="state-space")
    terms = result.table.query("term == 'interaction' and species != source")
    assert (terms["lower"] < -0.8).all() and (terms["upper"] > 0.8).all()
    assert any("Quite different terms" in each for each in result.caveats)


def test_many_species_on_few_rows_are_shrunk():
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.lognormal(0, 0.3, (12, 12))).add_prefix("s").assign(time=range(12))
    result = fit(noise, form="gompertz")
    assert result.valid and any("shrunk" in note for note in result.notes)
    assert np.abs(result.interactions[~np.eye(12, dtype=bool)]).mean() < 0.1


@pytest.mark.parametrize("form", ["glv", "holling", "gompertz", "ricker"])
def test_constant_or_scarce_counts_give_a_status(form):
    constant = pd.DataFrame({"time": np.arange(23) ** 1.2, "a": 1.0, "b": [1.0, np.nan] * 11 + [1]})
    assert fit(constant, method="state-space", form=form).status is Status.RANK_DEFICIENT
    assert fit(constant.head(4), method="state-space", form=form).status is Status.TOO_SHORT


def test_a_search_cut_short_is_not_valid_and_progress_adds_up(cycle):
    gains = []
    result = fit(cycle[0], method=StateSpace(rounds=1), progress=gains.append)
    assert result.status is Status.NOT_CONVERGED
    assert sum(gains) == 100 and len(gains) > 5


def test_simulations_vary_as_the_predictions_say(cycle, fitted):
    states, rng = fitted.estimate.states, np.random.default_rng(0)
    times, last = 199.0 + np.arange(7), fitted.estimate.paths[-1]
    runs = np.log([states.simulate(states.parameters, times, rng, last)[-1] for _ in range(200)])
    mean, variance = states.predict(Stream(cycle[0]), np.array([199]), times[:, None])
    assert runs.mean(axis=0) == pytest.approx(mean[-1, 0], abs=0.06)
    assert (runs.var(axis=0) < variance[-1, 0]).all() and (
        runs.var(axis=0) > variance[-1, 0] / 2
    ).all()


@pytest.mark.parametrize("error", [-0.1, 30, float("nan"), "0.3", {"prey": None}, {"wolf": 0.3}])
def test_a_wrong_counting_error_is_refused(cycle, error):
    with pytest.raises(ValueError, match="observation_error"):
        fit(cycle[0], method=StateSpace(observation_error=error))


def test_too_many_terms_are_refused():
    table = pd.DataFrame(np.random.default_rng(0).random((10, 40))).add_prefix("s")
    with pytest.raises(ValueError, match="too many for a state-space fit"):
        fit(table.assign(time=range(10)), form="gompertz")
