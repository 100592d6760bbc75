"""The one rule by which every analysis allows for a season."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inference import Stream, Topology, compare, discover, fit, forecast_stream, read
from inference.series.seasons import choose_harmonics, choose_season, waves

LIGHT = Path(__file__).parents[1] / "cases" / "light.csv"
WEB = [("Algae", "Daphnia"), ("Algae", "Rotifers"), ("Daphnia", "Chaoborus")]


def chosen(result):
    return {each.option: each.value for each in result.chosen}


def forced(period, sizes=(0.4,), rows=96, seed=0, unit="month"):
    """Two unrelated species whose growth has a wave of each of these sizes, and which forget."""
    rng, time = np.random.default_rng(seed), np.arange(rows)
    logs = rng.normal(0, 0.15, (rows, 2))
    for order, size in enumerate(sizes, 1):
        logs += size * np.sin(2 * np.pi * (order * time[:, None] / period + rng.random(2)))
    for row in range(1, rows):
        logs[row] += 0.5 * logs[row - 1]
    return read(pd.DataFrame(100 * np.exp(logs), columns=["moss", "mite"]).assign(**{unit: time}))


def test_light_that_peaks_before_the_temperature_does_not_bend_the_terms():
    result = fit(read(LIGHT, covariates="Temperature"), WEB)
    assert chosen(result)["season"] == 365.25
    effects = result.interaction_matrix.loc["Algae", ["Rotifers", "Daphnia"]]
    assert effects.tolist() == pytest.approx([-0.0008, -0.002], rel=0.15)


def test_lake_washington_gets_its_harmonics(shared):
    stream = read(shared / "data/communities/lake_washington.csv", covariates="Temp,TP")
    assert choose_season(stream, None)[0] == 12
    assert choose_harmonics(stream, 12)[0] == 4


@pytest.mark.parametrize("method", ["log", "trajectory", "state-space"])
def test_two_blooms_a_year_get_a_second_harmonic(method):
    stream = forced(12, (0.3, 0.4))
    result = fit(stream, Topology(()), method=method)
    assert chosen(result) == {"season": 12, "harmonics": 2}
    assert "sin(4πt/12)" in result.equations
    second = result.table.query("source in ['sin2', 'cos2']").groupby("species")["estimate"]
    assert all(0.25 < np.hypot(*pair) < 0.55 for _, pair in second)
    single = fit(stream, Topology(()), method=method, harmonics=1)
    assert chosen(single)["season"] == 12 and "harmonics" not in chosen(single)
    assert result.aic < single.aic - 20


@pytest.mark.parametrize(("unit", "rows"), [("hour", 72), ("time", 96)])
def test_every_analysis_makes_the_same_choice_and_obeys_none(unit, rows):
    stream = forced(24, rows=rows, unit=unit)
    for analyse in (
        discover,
        compare,
        fit,
        lambda *each, **told: forecast_stream(*each, 1, **told),
    ):
        assert chosen(analyse(stream))["season"] == 24
        assert "season" not in chosen(analyse(stream, season="none"))
    told = discover(stream, season=24)
    assert discover(stream).probabilities == pytest.approx(told.probabilities)
    assert "season" not in fit(stream, method="log", season="none").table["term"].tolist()


@pytest.mark.parametrize("command", ["discover", "compare"])
def test_the_commands_say_so(foodweb, command):
    words = command, LIGHT, "--covariates", "Temperature", "--json"
    assert json.loads(foodweb(*words).out)["chosen"][0]["overrule"] == "--season none"
    assert json.loads(foodweb(*words, "--season", "none").out)["chosen"] == []


@pytest.mark.parametrize("period", [7, 10.5, 13.5, 24])
def test_a_cycle_of_another_length_is_no_season(period):
    period, (choice,) = choose_season(forced(period), None)
    assert (period, choice.value, choice.overrule) == (None, "none", "--season 1y")


@pytest.mark.parametrize("period", [4, 12, 26, 365.25 / 7])
def test_numbered_samples_get_the_period_of_their_calendar(period):
    stream = forced(period, (0.4, 0.2), rows=round(20 * period), unit="time")
    assert choose_season(stream, None)[0] == period


def test_exact_streams_with_numbered_steps_get_no_season():
    table = forced(12, unit="time").to_frame()
    events = {f"{name}.{event}": 1 for name in ("moss", "mite") for event in ("births", "deaths")}
    assert choose_season(Stream(table), None)[0] == 12
    assert choose_season(Stream(table.assign(**events)), None) == (None, ())
    time = np.arange(0, 96, 0.25)
    smooth = pd.DataFrame({"time": time, "moss": np.exp(np.sin(np.pi * time / 6) ** 3)})
    assert choose_season(Stream(smooth), None) == (None, ())


@pytest.mark.parametrize("unit", ["month", "time"])
def test_a_populations_own_cycle_of_about_a_year_is_seldom_taken_for_one(unit):
    logs = np.random.default_rng(1).normal(0, 0.2, (120, 40))
    for row in range(2, len(logs)):
        logs[row] += 1.8 * np.cos(2 * np.pi / 12) * logs[row - 1] - 0.81 * logs[row - 2]
    tables = (pd.DataFrame({unit: range(120), "vole": np.exp(each)}) for each in logs.T)
    assert sum(bool(choose_season(read(table), None)[0]) for table in tables) <= 2


@pytest.mark.parametrize("name", ["summers", "transfers"])
def test_populations_that_start_afresh_by_the_calendar_have_no_season(name):
    stream = read(Path(__file__).parent / "fitting" / "cases" / f"{name}.csv")
    assert choose_season(stream, None)[0] is None


def test_a_season_that_was_only_chosen_leaves_no_term_undetermined():
    result = fit(read(Path(__file__).parent / "fitting" / "cases" / "visitor.csv"))
    assert result.valid and "too many to fit" in str(result)


def test_times_that_show_no_season_raise_no_question_of_one():
    unitless = forced(10.5, unit="time"), forced(12, rows=36, unit="time")
    for stream in (*unitless, forced(12, rows=15), forced(3, unit="year")):
        assert choose_season(stream, None) == (None, ())


def test_a_covariate_that_holds_the_season_leaves_none():
    table = forced(12).to_frame().rename(columns={"time": "month"})
    table[["sun", "rain"]] = waves(table["month"].to_numpy(), 12, 1)
    assert choose_season(read(table, covariates="sun,rain"), None)[0] is None


@settings(max_examples=30)
@given(st.integers(0, 2**16), st.integers(2, 60), st.floats(0, 1), st.floats(0, 1))
@pytest.mark.parametrize("unit", ["month", "time"])
def test_any_table_gets_an_answer_that_units_and_order_do_not_change(unit, seed, rows, empty, zero):
    rng = np.random.default_rng(seed)
    counts = forced(12, rows=60, seed=seed).abundances[:rows] * (rng.random((rows, 2)) > zero)
    counts[rng.random(counts.shape) < empty] = np.nan
    answers = []
    for each in (counts, counts[:, ::-1] * [1e-3, 50]):
        stream = Stream(pd.DataFrame(each, columns=["a", "b"]).assign(time=range(rows)))
        stream.time_name = unit
        answers.append((choose_season(stream, None), choose_harmonics(stream, 12)))
    assert answers[0] == answers[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": "none", "harmonics": 2}, "harmonics need a season"),
        ({"harmonics": 0}, "from 1 to 4"),
        ({"season": 4, "harmonics": 2}, "too far apart"),
    ],
)
def test_harmonics_that_cannot_be_fitted_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fit(forced(12), **options)
