import cProfile
import json
import pstats
import re
from dataclasses import replace

import pandas as pd
import pytest

from ibm import FoodWeb
from scenarios import Scenario, experiment, load_scenario
from scenarios.ensembles.running import simulate_pair
from scenarios.experiments.effects import Prediction
from scenarios.experiments.result import PREDICTED

CHAIN = load_scenario("food-chain").changed(size=20, steps=80, immigration_rate=0.01)
SMALL = ("food-chain", "--size", 20, "--steps", 80, "--immigration", 0.01, "--jobs", 1)


def remarks(result):
    return {remark.code: remark for remark in result.remarks}


def many_species(count, **settings):
    plants = [f"plant{number}" for number in range(count // 2)]
    diets = {f"grazer{n}": [plants[n % len(plants)]] for n in range(count - len(plants))}
    web = FoodWeb(diets)
    world = Scenario(name="many", species=web.species, web=web)
    return world.changed(**{"size": 20, "steps": 90, "immigration_rate": 0.01} | settings)


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_a_pair_is_the_run_with_and_the_run_without(engine):
    planned = [{"at": 9, "add": {"predator": 1}}, {"at": 4, "until": 7, "remove": "herbivore"}]
    scenario = CHAIN.changed(size=9, steps=12, mating_threshold=1, interventions=planned)
    treated, control = (run.stream for run in simulate_pair(scenario.changed(engine=engine)))
    pd.testing.assert_frame_equal(treated, scenario.simulate())
    pd.testing.assert_frame_equal(control, replace(scenario, interventions=()).simulate())


def test_a_harvest_of_zero_gives_ratios_of_exactly_one():
    result = experiment(
        CHAIN.changed(size=30, steps=400), harvest={"herbivore": 0}, replicates=4, jobs=1
    )
    assert (result.effects[["ratio", "lower", "upper", "predicted"]] == 1).all(axis=None)
    assert result.summary[0].endswith("from step 200 changes no species' mean abundance.")


def test_the_keystone_predator_keeps_the_weaker_competitor():
    keystone = load_scenario("keystone").changed(size=60, steps=4500)
    result = experiment(keystone, at=3000, replicates=4, jobs=1)
    effects = result.effects.set_index("species")
    assert effects["upper"]["herbivore_b"] < 0.3 and effects["ratio"]["herbivore_a"] > 1
    assert effects["dies_out_treated"]["predator"] == 1 and effects["predicted"].notna().all()
    assert result.summary[0].startswith("Removing predator at step 3,000 multiplies the mean")
    assert "the right direction for" in result.summary[-1] and PREDICTED in str(result)


def test_the_command_reports_saves_and_resumes(foodweb, tmp_path):
    command = (
        "experiment",
        *SMALL,
        "--remove",
        "predator",
        "--at",
        30,
        "--out",
        tmp_path,
        "--json",
    )
    one = json.loads(foodweb(*command, "--replicates", 1).out)
    assert "1 replicate cannot tell the effect on plant, herbivore" in one["conclusion"][1]
    assert "no-prediction" in one["codes"] and "too few steps" in one["notes"][-1]
    assert one["effects"][0]["lower"] is one["effects"][0]["predicted"] is None
    headings = re.findall(r"<th [^>]*>([^<]*)", (tmp_path / "report.html").read_text("utf-8"))
    assert "dies out, treated" in headings and "_" not in "".join(headings)
    saved = tmp_path / "runs" / "replicate-001.csv"
    written = saved.stat().st_mtime_ns

    three = json.loads(foodweb(*command, "--replicates", 3).out)
    assert saved.stat().st_mtime_ns == written and (tmp_path / "futures.png").exists()
    arms = [
        pd.concat(pd.read_csv(path)[31:] for path in tmp_path.glob(f"runs/{name}-*.csv"))
        for name in ("replicate", "control")
    ]
    assert three["effects"][0]["ratio"] == pytest.approx(
        arms[0].plant.mean() / arms[1].plant.mean()
    )

    other = foodweb("experiment", *SMALL, "--remove", "herbivore", "--out", tmp_path)
    assert other.status == 2 and "other settings: interventions" in other.err


def test_workers_and_a_lost_control_change_nothing(tmp_path):
    arguments = {"harvest": {"plant": 0.01}, "replicates": 3, "out": tmp_path}
    alone = experiment(CHAIN, jobs=1, **arguments)
    for path in sorted(tmp_path.glob("runs/control-*.csv"))[1:]:
        path.unlink()
    done = []
    together = experiment(CHAIN, jobs=2, progress=done.append, **arguments)
    assert done == [1, 1, 1]
    pd.testing.assert_frame_equal(together.effects, alone.effects, check_exact=True)


def test_an_introduction_and_a_new_parameter_are_put_in_words():
    start = {"plant": 200, "herbivore": 20}
    planned = [{"at": 1, "add": {"predator": 30}, "set": {"plant.synthesis": 0.2}}]
    scenario = CHAIN.changed(steps=9, immigration_rate=0, abundances=start, interventions=planned)
    words = str(result := experiment(scenario, replicates=2, jobs=1))
    assert PREDICTED not in words
    assert "Adding 30 of predator at step 1 and setting plant.synthesis to 0.2 from step 1" in words
    assert "The controls have no predator" in words
    assert "parameters" in remarks(result)["no-prediction"]


def test_one_more_plant_among_30_species_has_no_clear_effect():
    world = many_species(30, steps=200)
    world = world.changed(abundances=dict.fromkeys(world.species, 5))
    worlds = [world.changed(seed=seed) for seed in range(1, 4)]
    results = [experiment(each, add={"plant0": 1}, at=2, jobs=1) for each in worlds]
    effects = pd.concat(each.effects for each in results).query("species != 'plant0'")
    assert len(effects.query("lower > 1 or upper < 1")) and not effects["clear"].any()
    assert any("30 species" in remarks(each).get("may-be-chance", "") for each in results)


def test_127_species_have_a_result():
    result = experiment(many_species(127), remove="grazer63", at=60, replicates=2, jobs=1)
    assert len(result.effects) == 127 and result.effects["mean_control"].any()
    assert result.summary[0].startswith("Removing grazer63 at step 60")


@pytest.mark.parametrize(("error", "reason"), [(MemoryError(), "MemoryError"), (KeyError(7), "7")])
def test_no_fault_of_the_prediction_costs_the_effects(monkeypatch, error, reason):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("scenarios.experiments.effects.compare", fail)
    result = experiment(many_species(2), remove="grazer0", at=60, replicates=2, jobs=1)
    assert result.effects["ratio"].notna().all() and result.effects["predicted"].isna().all()
    assert reason in remarks(result)["no-prediction"]


def test_every_one_of_60_species_is_drawn():
    world = many_species(60, steps=20)
    figure = experiment(world, remove="grazer29", replicates=2, jobs=1).plot()
    titles = [panel.get_title() for panel in figure.axes]
    assert [title.split()[0] for title in titles] == list(world.species)
    assert titles[-1] == "grazer29\n× 0"


def test_a_prediction_of_no_effect_is_neither_right_nor_wrong():
    result = experiment(CHAIN, harvest={"plant": 0.01}, replicates=2, jobs=1)
    effects = result.effects.assign(ratio=2, lower=1.5, upper=3, clear=True, predicted=[1, 0.5, 9])
    made = Prediction(effects["predicted"], "M1")
    words = replace(result, effects=effects, _prediction=made).summary[-1]
    assert "the right direction for 1 of 3" in words
    assert words.endswith("They predict no effect on plant. They have herbivore the wrong way.")


def test_the_work_is_linear_in_the_number_of_interventions():
    def calls(count):
        planned = [{"at": 0, "until": 130, "harvest": {"plant": 0.001}}]
        planned += [{"at": at, "set": {"synthesis": 0.1 + at / 1000}} for at in range(count)]
        with cProfile.Profile() as profile:
            experiment(CHAIN.changed(steps=130, interventions=planned), replicates=1, jobs=1)
        return pstats.Stats(profile).total_calls

    _, few, more, most = map(calls, (2, 8, 68, 128))  # The first loads what is needed.
    assert most - more == pytest.approx(more - few, rel=0.02)


def test_the_scenarios_own_interventions_are_dropped_aloud_or_kept(foodweb, tmp_path):
    source = tmp_path / "culled.toml"
    source.write_text(
        "format = 1\nsteps = 40\nparameters = { size = 20, immigration_rate = 0.01 }\n"
        'web = { hare = ["grass"], fox = ["hare"] }\n'
        "interventions = [{ at = 5, harvest = { hare = 0.1 } }, { at = 30, remove = 'grass' }]"
    )
    command = ("experiment", source, "--remove", "fox", "--at", 20, "--replicates", 2, "--jobs", 1)
    dropped = json.loads(foodweb(*command, "--json").out)
    assert "interventions-dropped" in dropped["codes"] and "10% of hare" in dropped["caveats"][0]

    out = tmp_path / "kept"
    kept = experiment(
        source, remove="fox", at=20, keep_interventions=True, replicates=2, jobs=1, out=out
    )
    assert kept.summary[0].startswith("Removing fox at step 20") and not kept.dropped
    assert "10% of hare" in remarks(kept)["interventions-kept"]
    treated, control = (
        pd.read_csv(out / "runs" / f"{arm}-001.csv") for arm in ("replicate", "control")
    )
    pd.testing.assert_frame_equal(treated[:21], control[:21])
    assert control["hare.removed"][6] and control["fox"][21] and not treated["fox"][21]
    assert not control["grass"][31] and not treated["grass"][31]

    resumed = json.loads(foodweb(*command, "--keep-interventions", "--out", out, "--json").out)
    assert resumed["at"] == 20 and resumed["conclusion"] == list(kept.summary)
    assert [each["clear"] for each in resumed["effects"]] == kept.effects["clear"].tolist()
    assert "other settings" in foodweb(*command, "--out", out).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "has no [[interventions]] to test"),
        (("--keep-interventions",), "there is nothing to test"),
        (("--remove", "wolf"), "unknown species 'wolf'"),
        (("--remove", "predator", "--at", 80), "at step 80 is past the end"),
        (("--harvest", "plant"), "should read NAME=NUMBER"),
        (("--harvest", "plant=2"), "harvest of 'plant' must be a number from 0 to 1"),
        (("--add", "plant=1.5"), "must be a whole number"),
        (("--add", "plant=400"), "at step 40: there is room for"),
        (("--remove", "plant", "--replicates", 0), "replicates must be"),
    ],
)
def test_an_impossible_experiment_is_refused(foodweb, options, message):
    result = foodweb("experiment", *SMALL, *options)
    assert result.status == 2 and message in result.err
