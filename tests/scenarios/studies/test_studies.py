import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from inference import Stream
from scenarios.cli.ensembles import NAME_HELP
from scenarios.studies import five_species, food_chain, runner
from scenarios.studies.claims import Claim
from scenarios.studies.protocol import StudyProtocol, StudyRuns
from scenarios.studies.responses import holling, regression, response_points
from scenarios.studies.scoring import score_run
from scenarios.studies.stability import death_lag
from scenarios.studies.two_species import dominant_period

QUICK = StudyProtocol.of(quick=True, seed=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that each study finds the simulations of those before it."""
    return tmp_path_factory.mktemp("study")


def study(foodweb, name, folder, *options):
    return foodweb("study", name, "--quick", "--jobs", 1, "--out", folder, *options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", [*runner.IBM_STUDIES, "ode-one-species"])
def test_a_study_writes_its_folder_and_joins_the_overview(name, folder, foodweb):
    result = study(foodweb, name, folder, "--json")
    assert result.status == 0, result.err
    summary = json.loads(result.out)["studies"][name]
    assert summary["conclusion"] and json.loads(result.out)["codes"] == ["quick-run"]
    assert {file.rpartition(".")[2] for file in summary["files"]} == {"html", "csv", "png"}
    assert all((folder / name / file).stat().st_size for file in summary["files"])
    assert {claim["verdict"] for claim in summary["claims"]} <= {"holds", "does not hold"}
    assert f'href="./{name}/report.html"' in (folder / "report.html").read_text()


def test_feeding_trials_recover_the_handling_time(folder, foodweb):
    study(foodweb, "handling-time", folder)
    fits = pd.read_csv(folder / "handling-time" / "holling_fits.csv")
    assert fits["fitted_handling_time"].tolist() == pytest.approx(fits["handling_time"], abs=1.5)


def test_studies_share_runs_and_finished_ones_are_not_repeated(folder, foodweb, monkeypatch):
    study(foodweb, "two-species", folder)
    assert "Simulating" not in study(foodweb, "responses", folder).err
    assert "Analysing" not in study(foodweb, "responses", folder).err
    (folder / "responses" / "responses.png").unlink()
    assert "Analysing" in study(foodweb, "responses", folder).err
    monkeypatch.setattr(runner, "version", lambda _: "99")
    assert "Analysing" in study(foodweb, "responses", folder).err


def test_other_settings_and_unknown_names_are_refused(folder, foodweb):
    study(foodweb, "growth", folder)
    for result, message in [
        (study(foodweb, "growth", folder, "--seed", 2), "seed is 1 there and 2 here"),
        (foodweb("study", "growth", "--out", folder), "quick is true there"),
        (foodweb("sweep", "two-species", "--out", folder), "made by foodweb study"),
        (study(foodweb, "grwoth", folder), "did you mean 'growth'"),
    ]:
        assert result.status == 2
        assert message in result.err


def test_the_help_and_all_name_every_study():
    assert NAME_HELP.removesuffix(".").partition(": ")[2].split(", ") == list(runner.NAMES)
    assert runner.chosen("all") == tuple(name for name in runner.NAMES if name != "habitat-loss")


def test_the_protocol_is_that_of_mcwilliams_and_no_two_runs_share_a_seed():
    experiments = StudyProtocol().experiments
    for web in ("two-species", "food-chain", "five-species"):
        scenario = experiments[web].scenario
        assert (scenario.parameters.size, scenario.steps, scenario.discard) == (200, 10_000, 2000)
        assert (experiments[web].grid, experiments[web].replicates) == (
            {"immigration_rate": [1e-5, 1e-4]},
            25,
        )
    seeds = [run.seed for experiment in experiments.values() for run in experiment.runs]
    assert len(set(seeds)) == len(seeds)
    assert {each for _, needed in runner.IBM_STUDIES.values() for each in needed} == set(
        experiments
    )


def test_scores_are_those_of_compare(folder, foodweb):
    study(foodweb, "phase-planes", folder)
    stream = StudyRuns(folder, QUICK).streams("food-chain", immigration_rate=1e-4)[0]
    scenario = QUICK.scenario("food-chain")
    for name, score in scenario.compare(stream, discard=0, unbounded=True).scores.items():
        np.testing.assert_array_equal(score_run(scenario, stream).scores[name].re, score.re)


def test_verdicts_follow_the_numbers():
    assert Claim.judged("", "", "", {"x": 1.0}, True).verdict == "holds"
    assert Claim.judged("", "", "", {"x": 1.0}, False).verdict == "does not hold"
    assert Claim.judged("", "", "", {"x": math.nan}, False).verdict == "undetermined"

    def verdicts(stable_by_links, stable_fits):
        stable = pd.Series(stable_fits, index=five_species.FIXED)
        claims = five_species._stability_claims(pd.DataFrame([stable_by_links]), stable, 25)
        return {claim.verdict for claim in claims}

    as_claimed = [0, 0, 1, 5, 15, 30, 40, 20, 9, 2, 1], [12, 25, 25, 25, 25, 1, 2]
    assert verdicts(*as_claimed) == {"holds"}
    assert verdicts([0, 0, 1, 5, 3, 1, 0, 0, 0, 0, 0], [0, 24, 25, 25, 25, 9, 2]) == {
        "does not hold"
    }


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [([0.2, 0.2, 0.5, 0.9], "holds"), ([0.9, 0.5, 0.2, 0.1], "does not hold")],
)
def test_the_chain_claims_about_rates_can_go_either_way(errors, verdict):
    index = pd.MultiIndex.from_product(
        [["low", "high"], ["M0", "M1", "M2", "M3"]], names=["immigration", "candidate"]
    )
    summary = pd.DataFrame(dict.fromkeys([*food_chain.RATES, "max RE"], 2 * errors), index=index)
    assert {claim.verdict for claim in food_chain._rate_claims(summary)} == {verdict}


@given(st.floats(1e-5, 1e-3), st.floats(0, 30))
def test_a_holling_curve_is_recovered(attack, handling):
    plants = np.linspace(100, 10_000, 8)
    found = holling(plants, attack * plants / (1 + attack * handling * plants))
    assert found == (pytest.approx(attack, rel=1e-3), pytest.approx(handling, abs=0.01))


def test_a_response_is_per_herbivore_and_window_and_a_bend_is_seen():
    plants = np.repeat(np.arange(1.0, 12), 50)[49:]
    columns = {"plant": plants, "herbivore": 4, "herbivore.births": 2 * np.sqrt(plants)}
    frame = pd.DataFrame({"time": range(501), **columns, "plant.eaten_by.herbivore": 8 * plants})
    points = response_points(Stream(frame))
    line = regression(points["plant"].to_numpy(), points["functional"].to_numpy())
    assert (line["slope"], line["r2"], line["r2_gain_of_curve"]) == pytest.approx((100, 1, 0))
    assert regression(plants, plants / (1 + plants))["r2_gain_of_curve"] > 0.05
    assert math.isnan(regression(np.ones(9), np.arange(9.0))["r2"])


@given(st.integers(20, 250))
def test_periods_and_lags_are_recovered(length):
    assert dominant_period(5 + np.sin(np.arange(3000) * 2 * np.pi / length)) == pytest.approx(
        length, rel=0.02
    )
    births = np.random.default_rng(1).poisson(9, 1000)
    counts = {"a": 1, "a.births": births, "a.deaths": np.roll(births, length)}
    assert death_lag(Stream(pd.DataFrame({"time": range(1000), **counts}))) == length
