import copy
import json
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import inference
from ibm import FoodWeb, Habitat
from scenarios import Scenario, load_scenario, measure
from scenarios.measuring import measure_run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LOSS = {"at": 30, "destroy": 0.5, "pattern": "contiguous"}
WEB = FoodWeb(
    {"bee": ["herb"], "vole": ["herb", "grass"], "fox": ["vole", "fox"]}, mutualists=["bee"]
)
MEADOW = Scenario(name="meadow", web=WEB, steps=80, interventions=[LOSS]).changed(
    size=12, immigration_rate=0.02
)
SMALL = ("--size", 16, "--steps", 100)


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_measuring_leaves_the_stream_as_it_is(engine):
    scenario = replace(MEADOW, engine=engine)
    run = measure_run(scenario.model(), scenario)
    pd.testing.assert_frame_equal(run.stream, MEADOW.simulate())
    assert json.loads(json.dumps(run.metrics, allow_nan=False)) == run.metrics
    assert run.metrics["window"] == [30, 80] and run.metrics["community"]["living_area"] == 72


def test_a_model_that_is_under_way_gives_the_same():
    before = replace(MEADOW, interventions=()).model()
    before.advance(30)
    treated = copy.deepcopy(before)
    treated.plan([LOSS])
    assert measure_run(treated, MEADOW).metrics == measure_run(MEADOW.model(), MEADOW).metrics
    control = measure_run(before, MEADOW).metrics
    assert control["window"] == [30, 80] and control["community"]["living_area"] == 144


def test_a_run_and_its_stream_give_the_same_measures():
    run = measure_run(MEADOW.model(), MEADOW)
    alone = inference.metrics(run.stream, mutualists=["bee"], living_area=72).community
    recorded = pd.Series(run.metrics["community"], dtype=float).to_dict()
    assert alone == pytest.approx({name: recorded[name] for name in alone}, nan_ok=True)
    assert measure(MEADOW).community == pytest.approx(recorded, nan_ok=True)


def test_regions_and_maps_hold_every_individual():
    zones = np.repeat([[1] * 5 + [0] + [2] * 6], 8, axis=0)
    habitat = Habitat(zones, regions={"west": 1, "east": 2}, barred={"vole": ["west"]})
    scenario = Scenario(name="", web=WEB, steps=80, habitat=habitat).changed(immigration_rate=0.02)
    run = measure_run(scenario.model(), scenario, maps=True)
    regions, species = run.metrics["regions"], run.metrics["species"]
    assert regions["west"]["vole"] == 0 < regions["east"]["vole"]
    assert regions["west"]["herb"] + regions["east"]["herb"] == pytest.approx(
        species["herb"]["mean"]
    )
    maps = np.load(BytesIO(run.maps))
    assert maps["counts"].sum(axis=(1, 2)).tolist() == run.stream[maps["species"]].iloc[-1].tolist()
    assert (maps["zones"] == zones).all() and maps["regions"].tolist() == ["west", "east"]
    assert "west" in str(measure(scenario))


def test_a_saved_run_keeps_its_spatial_measures_until_it_is_edited(foodweb, tmp_path):
    out = tmp_path / "run.csv"
    foodweb("simulate", "food-chain", *SMALL, "--set", "destroy=0.25", "--out", out)
    found = json.loads(foodweb("metrics", out, "--json", "--out", tmp_path / "report").out)
    community = found["community"]
    assert community["is_area_mean"] == pytest.approx(192 * community["is_mean"])
    assert "centroid_row" in found["species"][0] and found["links"][0]["meals"] > 0
    assert "fatal-bites" in found["codes"] and (tmp_path / "report" / "web.png").exists()
    whole = inference.metrics(inference.read(out), discard=0)
    assert "is_area_mean" not in whole.community
    assert {"intervention-in-window", "spatial-window"} <= {each.code for each in whole.remarks}

    load_scenario("food-chain").changed(size=16, steps=100, seed=2).simulate().to_csv(
        out, index=False
    )
    edited = json.loads(foodweb("metrics", out, "--json").out)
    assert "moran_i" not in edited["community"] and "no-space" in edited["codes"]


def test_the_command_runs_a_scenario_and_counts_its_bites(foodweb):
    found = json.loads(foodweb("metrics", "food-chain", *SMALL, "--discard", 60, "--json").out)
    assert found["window"] == [61, 100] and found["community"]["living_area"] == 256
    assert not {"fatal-bites", "spatial-window"} & set(found["codes"])
    assert foodweb("metrics", "food-chain", "--living-area", 3).status == 2
    assert foodweb("metrics", "hare-lynx", "--size", 3).status == 2
    assert json.loads(foodweb("metrics", "hare-lynx", "--json").out)["links"] == []


def test_maps_go_with_their_run_and_never_replace_a_users_file(foodweb, tmp_path):
    simulate = ("simulate", "two-species", *SMALL, "--out", tmp_path / "run.csv")
    assert foodweb(*simulate, "--maps").status == 0
    assert np.load(tmp_path / "run.maps.npz")["counts"].shape == (2, 16, 16)
    (tmp_path / "run.maps.png").write_text("mine")
    assert foodweb(*simulate, "--maps").status == 2
    assert foodweb(*simulate, "--seed", 2).status == 0
    assert sorted(each.name for each in tmp_path.iterdir()) == [
        "run.csv",
        "run.csv.json",
        "run.maps.png",
    ]
