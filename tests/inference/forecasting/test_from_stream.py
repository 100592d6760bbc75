from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from inference import Stream, forecast, forecast_stream, read
from inference.fitting.model import Form
from inference.forecasting import members
from inference.stream import SHARES

BAND = ["forecast", "lower", "upper"]


@pytest.fixture
def regressions_only(monkeypatch):
    """The state-space forms take most of the time, and these tests are not about them."""
    monkeypatch.setattr(members, "LIMITS", {})


def coded(result):
    return {each.code: each for each in result.remarks}


def community(logs, **columns):
    table = pd.DataFrame(np.exp(logs)).add_prefix("s")
    return table.assign(**{"time": np.arange(len(table), dtype=float), **columns})


def autoregression(rows, species, persistence, seed=0):
    logs = np.random.default_rng(seed).normal(0, 0.4, (rows, species))
    for row in range(1, rows):
        logs[row] += persistence * logs[row - 1]
    return logs


def survey(seed=0):
    """Two seasonal plots with a covariate, gaps and zeros."""
    rng, plots = np.random.default_rng(seed), []
    for plot in range(2):
        logs = autoregression(40, 2, 0.7, seed + plot) + np.sin(np.arange(40) * np.pi / 4)[:, None]
        logs[logs < -1.3], logs[rng.random(logs.shape) < 0.1] = -np.inf, np.nan
        logs[:, 0] = np.nan_to_num(logs[:, 0], neginf=-np.inf)
        plots.append(community(logs, replicate=plot, heat=rng.normal(size=40)))
    return pd.concat(plots, ignore_index=True)


def of_survey(table, horizon=3, **options):
    return forecast_stream(Stream(table, covariates=["heat"]), horizon, season=8, **options)


def test_rows_after_an_origin_do_not_change_its_forecast():
    table = survey()
    table.loc[(table["replicate"] == 1) & (table["time"] < 35), "s1"] = np.nan
    altered, later = table.copy(), table["time"] > 32
    altered.loc[later, ["s0", "s1", "heat"]] = np.random.default_rng(0).lognormal(0, 9, (14, 3))
    altered.loc[later & (table["time"] % 3 == 0), "s1"] = np.nan
    first, second = (of_survey(each).held_out.drop(columns="observed") for each in (table, altered))
    before = first["origin"] <= 32
    assert first["origin"][before].nunique() == 4
    pd.testing.assert_frame_equal(first[before], second[before], rtol=1e-9)
    assert not np.allclose(first["forecast"][~before], second["forecast"][~before])


@pytest.mark.usefixtures("regressions_only")
def test_the_held_out_forecast_is_the_one_that_a_shorter_file_gives():
    table = survey()
    tested, short = (
        of_survey(table).held_out.query("origin == 29"),
        of_survey(table.query("time < 30")),
    )
    assert tested[BAND].to_numpy() == pytest.approx(short.table[BAND].to_numpy())


@pytest.mark.usefixtures("regressions_only")
def test_the_forecast_depends_on_neither_units_nor_order_nor_the_share_held_out():
    table = survey()
    made = of_survey(table).table
    other = table.assign(s0=table["s0"] * 1e9, time=table["time"] * 7, heat=table["heat"] + 273)
    stream = Stream(other, species=["s1", "s0"], covariates=["heat"])
    again = forecast_stream(stream, 3, season=56, hold_out=0.4).table
    for name, unit in (("s0", 1e9), ("s1", 1)):
        ours, theirs = (each[each["species"] == name][BAND].to_numpy() for each in (made, again))
        assert theirs / unit == pytest.approx(ours, rel=1e-5)


def test_a_wide_cycle_with_counting_errors_is_forecast_by_its_equations(cycle):
    table = cycle.integrate([4, 2], np.arange(0, 180, 3.0))
    table[["hare", "lynx"]] *= np.random.default_rng(1).lognormal(0, 0.15, (60, 2))
    gains = []
    made = forecast_stream(table, 8, progress=gains.append)
    last = made.scores.iloc[-1]
    assert last["forecast"] < 0.9 * min(last["no_change"], last["mean"])
    assert made.weights.filter(like="state-space").sum(axis=1).mean() > 0.5
    assert made.weights.drop(columns="steps").sum(axis=1).tolist() == pytest.approx([1] * 8)
    assert made.skilful_steps == 8
    assert sum(gains) == 100


@pytest.mark.usefixtures("regressions_only")
def test_chaos_is_left_to_the_s_map():
    states = [0.3]
    for _ in range(300):
        states.append(3.9 * states[-1] * (1 - states[-1]))
    made = forecast_stream(community(np.log(states)), 2)
    assert (made.scores["forecast"] < 0.4 * made.scores["mar"]).all()
    assert (made.weights["S-map, close"] > 0.9).all()


def test_bands_hold_their_level_and_widen():
    made = forecast_stream(community(autoregression(400, 8, 0.8)), 4, level=0.8)
    assert made.scores["coverage"].between(0.76, 0.85).all()
    widths = (made.table["upper"] / made.table["lower"]).to_numpy().reshape(4, 8)
    assert (np.diff(widths, axis=0) > 0).all()
    assert (made.quartiles["upper"] < made.table["upper"]).all()
    rows = made.held_out.query("steps == 2")
    for name in ("forecast", "no_change", "mar"):
        error = np.sqrt(np.mean(np.log(rows[name] / rows["observed"]) ** 2))
        assert made.scores[name][1] == pytest.approx(error)


@pytest.mark.parametrize("persistence", [0, 1])
def test_noise_and_random_walks_are_said_to_have_no_skill(persistence):
    made = forecast_stream(community(autoregression(150, 7, persistence)), 3)
    assert made.skilful_steps == 0
    assert "shows no skill" in made.summary
    assert "no skill" in made.plot().get_suptitle()


@pytest.mark.usefixtures("regressions_only")
def test_a_season_is_followed_at_uneven_times():
    rng = np.random.default_rng(0)
    time = np.cumsum(rng.gamma(4, 5, 150))

    def bloom(time):
        return 2 * np.cos(np.pi * time / 365) ** 4

    table = community(bloom(time) + rng.normal(0, 0.1, 150), time=time)
    made = forecast_stream(table, 20, season=365).table
    assert np.log(made["forecast"]).to_numpy() == pytest.approx(bloom(made["time"]), abs=0.2)


@pytest.mark.parametrize("as_rows", [True, False])
def test_coming_covariates_steer_the_forecast(as_rows, monkeypatch):
    monkeypatch.setattr(members, "LIMITS", {Form.RICKER: (1, 100)})
    rng = np.random.default_rng(0)
    heat = rng.normal(size=104)
    table = community(heat + rng.normal(0, 0.05, 104), heat=heat)
    table.loc[100:, "s0"] = np.nan
    stream = Stream(table if as_rows else table[:100], covariates=["heat"])
    made = forecast_stream(stream, 4, covariates=None if as_rows else table[["heat"]][100:])
    assert made.table["time"].tolist() == [100, 101, 102, 103]
    assert np.log(made.table["forecast"]).to_numpy() == pytest.approx(heat[100:], abs=0.15)


@pytest.mark.usefixtures("regressions_only")
def test_an_old_last_count_is_named_and_widens_the_band():
    table = community(autoregression(120, 2, 0.9))
    fresh = forecast_stream(table, 2).table
    table.loc[116:, "s1"] = np.nan
    stale = forecast_stream(table, 2)
    assert "s1 (4 time units" in coded(stale)["old-count"]
    widening = np.log(stale.table["upper"] / stale.table["lower"])
    widening /= np.log(fresh["upper"] / fresh["lower"])
    assert widening[0] < 1.1 < 1.5 < widening[1]


def test_many_short_replicates_are_tested_on_whole_ones():
    rng = np.random.default_rng(0)
    bottles = [
        community(
            2 + 0.5 ** np.arange(3.0)[:, None] * rng.normal(size=2) + 0.3 * np.c_[[0, 1, 2]],
            replicate=n,
        )
        for n in range(24)
    ]
    table = pd.concat(bottles)
    table.loc[table["replicate"] == 0, "s1"] = 0
    made = forecast_stream(table, 3)
    assert set(made.held_out["replicate"]) == set(range(18, 24))
    assert made.skilful_steps == 2
    assert "2 of the 3" in coded(made)["untested-steps"]
    unstocked = (made.table["replicate"] == 0) & (made.table["species"] == "s1")
    assert ((made.table["forecast"] == 0) == unstocked).all()


@pytest.mark.usefixtures("regressions_only")
def test_shares_are_forecast_but_not_valid():
    counts = np.exp(autoregression(60, 3, 0.7))
    made = forecast_stream(community(np.log(counts / counts.sum(axis=1, keepdims=True))), 2)
    assert not made.valid
    assert SHARES.code in coded(made)
    assert "NOT VALID" in str(made)


# Shrinking a failure would take minutes.
@settings(max_examples=15, phases=[Phase.generate])
@given(
    rows=st.integers(12, 30),
    species=st.integers(1, 3),
    replicates=st.integers(1, 2),
    drift=st.sampled_from([0, 0.1, -3, 3]),
    noise=st.sampled_from([0, 0.1, 5]),
    zeros=st.sampled_from([0, 0.4]),
    empty=st.sampled_from([0, 0.2]),
    uneven=st.booleans(),
)
def test_a_forecast_is_always_finite_ordered_and_within_reach(
    rows, species, replicates, drift, noise, zeros, empty, uneven
):
    rng, runs = np.random.default_rng(rows), []
    for replicate in range(replicates):
        logs = rng.normal(drift, noise, (rows, species)).cumsum(axis=0)
        logs[rng.random(logs.shape) < zeros], logs[rng.random(logs.shape) < empty] = -np.inf, np.nan
        time = np.cumsum(rng.gamma(3, size=rows) if uneven else np.ones(rows))
        runs.append(community(logs, time=time, replicate=replicate))
    table = pd.concat(runs)
    with patch.object(members, "LIMITS", {Form.RICKER: (1, 100)}):
        made = forecast_stream(Stream(table), 15).table
    assert len(made) == 15 * species * replicates
    assert np.isfinite(made[BAND]).all(axis=None)
    assert ((made["lower"] >= 0) & (made["lower"] <= made["forecast"])).all()
    assert (made["forecast"] <= made["upper"]).all()
    assert (made["forecast"] <= 1.001 * members.REACH * made["species"].map(table.max())).all()


@pytest.mark.parametrize(
    ("rows", "species", "options", "message"),
    [
        (6, 2, {}, "too short to forecast"),
        (1, 2, {}, "too short to forecast"),
        (40, 2, {"horizon": 0}, "horizon must be from 1"),
        (40, 2, {"horizon": 2.5}, "whole number"),
        (40, 2, {"hold_out": 25}, "share between 0 and 1"),
        (40, 2, {"hold_out": 0.95}, "leaves too little"),
        (40, 2, {"hold_out": 0.001}, "leaves too little"),
        (40, 2, {"season": 1}, "shorter than two sampling steps"),
        (40, 2, {"season": float("nan")}, "season must be"),
        (40, 2, {"level": 95}, "level must lie"),
        (40, 2, {"covariates": {"rain": 1}}, "unknown covariate 'rain'"),
        (40, 101, {}, "at most 100 species"),
        (9000, 2, {"horizon": 9000}, "too many to forecast"),
    ],
)
def test_bad_requests_are_refused(rows, species, options, message):
    with pytest.raises(ValueError, match=message):
        forecast_stream(community(autoregression(rows, species, 0.5)), **options)


def test_the_forecast_of_a_fit_points_a_stream_to_its_own_call():
    with pytest.raises(TypeError, match="use forecast_stream"):
        forecast(survey(), 3)


@pytest.mark.usefixtures("regressions_only")
@pytest.mark.parametrize("rate", [0.3, -0.3])
def test_a_trend_is_followed_to_the_limit_and_that_is_said(rate):
    table = community(rate * np.arange(30.0))
    near, far = forecast_stream(table, 5), forecast_stream(table, 12)
    assert np.log(near.table["forecast"]).tolist() == pytest.approx(rate * np.arange(30, 35))
    assert ["at-limit" in coded(each) for each in (near, far)] == [False, True]


@pytest.mark.usefixtures("regressions_only")
def test_a_species_that_died_out_is_forecast_as_zero():
    table = community(autoregression(40, 2, 0.5) + 3)
    table["s1"] = np.floor(40 * 0.8 ** table["time"])
    made = forecast_stream(table, 3).table
    assert ((made["forecast"] == 0) == (made["species"] == "s1")).all()


@pytest.mark.usefixtures("regressions_only")
def test_each_species_has_its_own_skill():
    logs = autoregression(200, 2, 0)
    logs[:, 0] += 2 * np.sin(np.arange(200))
    made = forecast_stream(community(logs), 3)
    scores = made.species_scores.set_index("species")
    assert scores["skilful_steps"].to_dict() == {"s0": 3, "s1": 0}
    assert "showed no clear skill: s1." in made.summary
    rows = made.held_out.query("species == 's1'")
    assert scores["forecast"]["s1"] == pytest.approx(
        np.sqrt(np.mean(np.log(rows["forecast"] / rows["observed"]) ** 2))
    )


@pytest.mark.usefixtures("regressions_only")
def test_bands_on_short_simple_series_hold_what_they_claim():
    tables = [community(autoregression(29, 3, 0.5, seed)) for seed in range(60)]
    bands = pd.concat(forecast_stream(each[:24], 5).table for each in tables)
    later = np.ravel([each[24:].drop(columns="time") for each in tables])
    assert 0.92 < ((bands["lower"] < later) & (later < bands["upper"])).mean() < 0.97


@settings(max_examples=6, phases=[Phase.generate])
@given(st.integers(0, 10_000), st.sampled_from(["lognormal", "counts"]))
def test_no_forecast_changes_with_later_gaps_zeros_or_empty_cells(seed, observation):
    rng, tables = np.random.default_rng(seed), []
    for _ in range(2):
        counts = rng.poisson(np.exp(1 + autoregression(48, 2, 0.7, rng.integers(99)))) * 1.0
        counts[1:-1][rng.random((46, 2)) < 0.15] = np.nan
        steps = rng.choice([1.0, 12.0], 48, p=[0.88, 0.12])
        steps[41] = 1
        tables.append(pd.DataFrame(counts).assign(time=steps).fillna({0: 1}))
    tables[1] = pd.concat([tables[0][:41], tables[1][41:]])
    tables = [each.assign(time=each["time"].cumsum()) for each in tables]
    with patch.object(members, "LIMITS", {Form.RICKER: (2, 100)}):
        first, second = (
            forecast_stream(each, 1, observation=observation).held_out[["origin", *BAND]]
            for each in tables
        )
    early = first["origin"] <= tables[0]["time"][40]
    assert early.any()
    pd.testing.assert_frame_equal(first[early], second[: early.sum()], rtol=1e-9)


def test_a_covariate_stands_in_for_the_season_only_if_it_is_known_ahead():
    pond = read("pond", covariates="temperature")
    assert forecast_stream(pond, 2).season == pytest.approx(52.18, abs=0.01)
    assert forecast_stream(pond, 2, covariates={"temperature": 12.0}).season is None
