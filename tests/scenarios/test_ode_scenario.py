import math

import pandas as pd
import pytest
from pytest import approx

from inference.stream import Stream
from odes import euler, euler_maruyama, gillespie, models
from scenarios.ode_scenario import MODELS, OdeScenario
from scenarios.scenario_file import load_any_scenario
from scenarios.scripts import own_ode_model

LOGISTIC = {"model": "logistic", "start": {"population": 2}, "duration": 5}
GLV = {"model": "glv", "species": ["population"], "growth": [0.5], "interactions": [[-0.05]]}


def scenario(**changes):
    return OdeScenario.model_validate({"format": 1, "seed": 7, "ode": LOGISTIC | changes})


def test_the_built_in_scenario_is_the_slides_run(foodweb, tmp_path):
    assert foodweb("simulate", "rosenzweig-macarthur", "--out", tmp_path / "run.csv").status == 0
    run = pd.read_csv(tmp_path / "run.csv")
    assert list(run.columns) == ["time", "prey", "predator"]
    exact = models.rosenzweig_macarthur.integrate([50, 5], range(501))
    assert run.to_numpy() == approx(exact.to_numpy())


def test_a_bad_rate_in_a_file_is_a_clear_error(foodweb, tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(
        'format = 1\n[ode]\nmodel = "logistic"\nparameters = {r = -1}\n'
        "start = {population = 1}\nduration = 5\n"
    )
    result = foodweb("simulate", path, "--out", tmp_path / "run.csv")
    assert result.status == 2 and "negative" in result.err
    assert not (tmp_path / "run.csv").exists()


@pytest.mark.parametrize("name", MODELS)
def test_every_model_runs_from_a_file(name):
    species = MODELS[name].species
    stream = Stream(scenario(model=name, start=dict.fromkeys(species, 1)).simulate())
    assert (stream.species, len(stream)) == (species, 6)


@pytest.mark.parametrize(
    ("name", "solver", "options"),
    [
        ("euler", euler, {"noise": 5, "step": 0.01, "extinct_at": 1.5}),
        ("euler-maruyama", euler_maruyama, {"noise": 0.1, "replicates": 2}),
        ("gillespie", gillespie, {"size": 10, "max_events": 10_000}),
    ],
)
def test_solvers_get_their_options_and_seed(name, solver, options):
    chosen = scenario(solver=name, parameters={"K": 20}, **options)
    model = models.logistic.with_parameters(K=20)
    assert chosen.simulate().equals(solver(model, [2], range(6), seed=7, **options))
    assert chosen.simulate(seed=0, steps=9).equals(solver(model, [2], range(10), seed=0, **options))


def test_a_glv_can_be_written_out():
    assert scenario(**GLV).simulate().to_numpy() == approx(scenario().simulate().to_numpy())


def test_times_are_round_numbers():
    assert list(scenario(duration=0.3, interval=0.1).simulate().time) == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "gompertz"}, "unknown model 'gompertz'"),
        ({"parameters": {"g": 1}}, "unknown parameter 'g'"),
        ({"start": {"people": 1}}, "start names"),
        ({"start": {"population": -1}}, "ode.start.population"),
        ({"duration": "5"}, "ode.duration"),
        ({"duration": True}, "ode.duration"),
        ({"duration": math.inf}, "ode.duration"),
        ({"duration": 0.2}, "whole number of intervals"),
        ({"duration": 1e15}, "the limit is"),
        ({"noise": 1}, "noise does not apply to the deterministic solver"),
        ({"solver": "gillespie", "step": 0.1}, "step does not apply"),
        ({"nosie": 1}, "ode.nosie"),
        ({"growth": [1]}, "growth applies only"),
        ({"model": "glv"}, "takes species, growth and interactions"),
        (GLV | {"interactions": [[1, 2]]}, "each row of interactions"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        scenario(**changes).simulate()


def test_a_later_format_is_refused(tmp_path, foodweb):
    text = foodweb("scenario", "rosenzweig-macarthur").out
    (tmp_path / "later.toml").write_text(text.replace("format = 1", "format = 2"), "utf-8")
    with pytest.raises(ValueError, match="format 2 is unknown"):
        load_any_scenario(tmp_path / "later.toml")


def test_the_example_script_runs(capsys):
    own_ode_model.main()
    printed = capsys.readouterr().out
    assert "[20. 30.] stable" in printed and "above K = 20.0" in printed
