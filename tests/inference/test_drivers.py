"""Streams with drivers and counted bites."""

import numpy as np
import pandas as pd
import pytest

from ibm import FoodWeb, simulate
from inference import Stream, discover, fit, forecast, read
from inference.series.seasons import choose_harmonics

LIGHT = {"parameter": "synthesis", "period": 20, "amplitude": 0.5}


@pytest.fixture(scope="module")
def run():
    web = FoodWeb({"bee": ["clover"], "wasp": ["bee", "wasp"]}, mutualists=["bee"])
    drivers = {
        "light": LIGHT,
        "twin": LIGHT | {"parameter": "living_cost", "amplitude": 0.2},
        "still": LIGHT | {"amplitude": 0},
    }
    return simulate(web, 40, seed=1, size=30, herb_fraction=0.3, drivers=drivers)


@pytest.mark.parametrize("make", [Stream, read, lambda run: read(run.to_csv(index=False).encode())])
def test_bites_are_meals_and_a_driver_is_a_covariate(run, make):
    stream = make(run)
    assert stream.species == ("clover", "bee", "wasp")
    assert stream.covariates == stream.drivers == ("light.driver",)
    assert stream.has_bites and run["clover.bitten_by.bee"].sum() > run["clover.eaten_by.bee"].sum()
    totals = {link: meals.sum() for link, meals in stream.every(4).meals.items()}
    assert totals == {
        ("clover", "bee"): run["clover.bitten_by.bee"].sum(),
        ("bee", "wasp"): run["bee.eaten_by.wasp"].sum(),
        ("wasp", "wasp"): run["wasp.eaten_by.wasp"].sum(),
    }
    assert list(stream.of_species(["bee", "wasp"]).meals) == [("bee", "wasp"), ("wasp", "wasp")]


def test_the_reader_says_so_once_and_can_be_overruled(run):
    assert [note.code for note in read(run).notes].count("drivers") == 1
    assert read(run, ignore="light.driver,twin.driver").covariates == ()
    assert read(run, covariates="twin.driver").covariates == ("twin.driver",)
    assert read(run.assign(**{"boat.driver": "Ann"})).covariates == ("light.driver",)
    assert read([run, run.drop(columns="light.driver")]).covariates == ("twin.driver",)


def test_thinning_keeps_the_mean_of_a_driver_until_the_next_row():
    table = {"time": [0, 1, 4, 5, 0, 1, 2], "replicate": [0] * 4 + [1] * 3, "a": range(7)}
    stream = Stream(pd.DataFrame(table | {"x.driver": [8, 4, 1, 9, 2, 4, 7]}))
    assert stream.every(2).covariate_values[:, 0].tolist() == [(8 + 3 * 4) / 4, 1, 3, 7]


def driven(signal):
    """One species whose growth in each step gains 0.1 times the signal at its start."""
    noise, counts = np.random.default_rng(0).normal(0, 0.002, len(signal)), [100.0]
    for value, shock in zip(signal[:-1], noise, strict=False):
        counts.append(counts[-1] * np.exp(0.1 * value - 0.001 * counts[-1] + shock))
    return pd.DataFrame({"time": range(len(signal)), "a": counts, "x.driver": signal})


@pytest.mark.parametrize("method", ["difference", "log", "state-space"])
def test_a_fit_recovers_the_effect_of_white_noise(method):
    table = driven(np.random.default_rng(1).normal(1, 0.3, 150))
    terms = fit(table, method=method).table
    assert terms["estimate"].iloc[-1] == pytest.approx(0.1, rel=0.1)


def test_a_forecast_carries_a_season_on():
    table = driven(1 + 0.8 * np.sin(np.arange(260) / 8))
    result = forecast(fit(table[:200], method="log"), 60)
    assert "drivers-continue" in [note.code for note in result.notes]
    assert result.table["forecast"].to_numpy() == pytest.approx(table["a"][200:], rel=0.03)


def test_a_shared_driver_is_no_link():
    signal = np.random.default_rng(0).lognormal(0, 0.3, 1000)

    def world(plant, animal, trait, usual):
        drivers = {"x": {"parameter": trait, "values": usual * signal}}
        web = FoodWeb({animal: [plant]})
        return simulate(web, 999, seed=len(plant), size=60, immigration_rate=0.002, drivers=drivers)

    table = world("grass", "hare", "grass.reproduction_rate", 0.1).merge(
        world("moss", "vole", "vole.living_cost", 0.01).drop(columns="x.driver")
    )[200:]

    told, untold = discover(table), discover(table.drop(columns="x.driver"))
    true = {("grass", "hare"), ("moss", "vole")}
    assert {(link.resource, link.consumer) for link in told.links} == true
    posing = [each.probability_table.loc["grass", "vole"] for each in (told, untold)]
    assert posing[0] < 0.01 < 0.3 < posing[1]


def test_a_driver_of_the_step_before_leaves_no_harmonics_to_find():
    time = np.arange(200)
    signal = np.sin(time * np.pi / 5) + np.random.default_rng(0).normal(0, 1, 200)
    logs = np.append(0, signal[:-1]) + np.random.default_rng(1).normal(0, 0.05, 200)
    table = pd.DataFrame({"time": time, "a": 1e4 + 100 * logs, "x.driver": signal})
    assert choose_harmonics(Stream(table), 20)[0] == 1
    assert choose_harmonics(Stream(table.drop(columns="x.driver")), 20)[0] > 1
