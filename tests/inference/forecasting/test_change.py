"""Forecasts of communities that have changed."""

import numpy as np
import pandas as pd
import pytest

from inference import forecast_stream, read
from inference.forecasting import members
from inference.forecasting.result import skilful_steps


@pytest.fixture(autouse=True)
def without_the_slow_forms(monkeypatch):
    monkeypatch.setattr(members, "LIMITS", {})


@pytest.fixture(scope="module")
def lake(shared):
    path = shared / "data" / "communities" / "lake_washington.csv"
    return forecast_stream(read(path, covariates=["Temp", "TP"]))


def changed(level, delay, rows=360, at=220):
    """Monthly noise about a season. From one row on, the level is higher and the peak later."""
    time = np.arange(rows)[:, None]
    means = np.sin(np.pi * (time - delay * (time >= at)) / 6 + np.arange(4)) + level * (time >= at)
    logs = means + np.random.default_rng(0).normal(0, 0.4, means.shape)
    return pd.DataFrame(np.exp(logs), columns=list("abcd")).assign(time=time)


def invaded(years=24, arrival=11):
    """Fortnightly counts of algae that follow the light, until a grazer starts to crop them."""
    rng, algae, rows = np.random.default_rng(0), np.ones(3), []
    for day in range(0, years * 364, 14):
        light = 1 + 0.8 * np.cos(2 * np.pi * (day / 364 - np.array([0.3, 0.45, 0.6])))
        grazing = np.array([1.2, 0.8, 0.2]) * light * (day > arrival * 364)
        algae *= np.exp(light - grazing - 0.9 * np.log(algae) + rng.normal(0, 0.3, 3))
        rows.append(rng.negative_binomial(10, 10 / (10 + 100 * algae)))
    return pd.DataFrame(rows, columns=list("abc")).assign(time=range(len(rows)))


@pytest.mark.parametrize(("season", "period"), [(12, 12), (None, 1)])
def test_the_recent_mean_is_that_of_the_last_eight_cycles_in_its_own_replicate(season, period):
    table = pd.concat([changed(n, 2, 160, 90).assign(replicate=n) for n in range(2)])
    table = table[table["time"] % 17 != 3]
    made = forecast_stream(table, 14, season=season).held_out.query("species == 'a'")
    for row in made[::23].itertuples():
        past = table[(table["replicate"] == row.replicate) & (table["time"] <= row.origin)]
        same = past[(past["time"] - row.time) % period == 0]
        recent = same[same["time"] > row.origin - 8 * period]
        assert np.log(row.recent_mean) == pytest.approx(np.log(recent["a"]).mean())


@pytest.mark.parametrize(("level", "delay"), [(1.5, 0), (0, 3)])
def test_to_beat_an_outdated_mean_is_no_skill(level, delay):
    made = forecast_stream(changed(level, delay, at=170), 4, season=12)
    assert skilful_steps(made.scores.assign(recent_mean=np.inf)) == 4
    assert made.skilful_steps == 0
    assert "for the recent seasonal mean" in made.summary


@pytest.mark.parametrize(
    ("table", "season"), [(changed(1.5, 2, at=170), 12), (invaded(), 26)], ids=["shift", "invasion"]
)
def test_with_no_options_a_changed_lake_is_judged_against_its_recent_years(table, season):
    made = forecast_stream(table)
    errors = made.test.overall
    assert made.season == season
    assert skilful_steps(made.scores.assign(recent_mean=np.inf)) == 10
    assert made.skilful_steps < 2
    assert errors["recent_mean"] < 0.8 * errors["mean"]
    # About a season with white noise, the recent mean is nearly the best forecast there is.
    assert errors["forecast"] < 1.02 * errors["recent_mean"]


def test_lake_washington_is_judged_against_its_recent_years(lake):
    errors = lake.test.overall
    assert errors["recent_mean"] == pytest.approx(1.36, abs=0.01)
    assert lake.skilful_steps < skilful_steps(lake.scores.assign(recent_mean=np.inf))
    assert errors["forecast"] <= errors["recent_mean"]


@pytest.mark.parametrize(("level", "delay"), [(1.5, 0), (0, 3)])
@pytest.mark.parametrize("at", [200, 280])  # before the held-out rows, and among them
def test_a_new_level_or_season_is_followed(level, delay, at):
    made = forecast_stream(changed(level, delay, at=at), 12, season=12)
    errors = made.test.overall
    assert errors["forecast"] < 1.02 * errors["recent_mean"]
    time = made.table["time"].to_numpy()
    truth = level + np.sin(np.pi * (time - delay) / 6 + np.tile(np.arange(4), 12))
    assert np.sqrt(np.mean((np.log(made.table["forecast"]) - truth) ** 2)) < 0.25
    assert made.weights["drifting level"].mean() > 0.3
