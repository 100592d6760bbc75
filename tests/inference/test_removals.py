"""A recorded cull is neither growth nor a meal, for any method."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inference import Stream, backtest, discover, fit, forecast, forecast_stream, read
from inference.plots.series import plot_populations
from inference.series.abundances import removal_offsets
from inference.series.gaps import steps, stretches

GROWTH = np.array([0.5, -0.2])
INTERACTIONS = np.array([[-0.002, -0.01], [0.003, -0.001]])
PARTS = 50


def fished(effort, noise=0.0, culls=()):
    """Prey and predator, a row for each unit of time, with each step's fishing mortalities."""
    rng, state = np.random.default_rng(1), np.array([120.0, 15.0])
    rows = [[*state, 0, 0]]
    for time, mortality in enumerate(effort):
        catch = state * dict(culls).get(time, 0)
        state = state - catch
        for _ in range(PARTS):
            middle = state * np.exp((GROWTH + INTERACTIONS @ state - mortality) / PARTS / 2)
            state = state * np.exp((GROWTH + INTERACTIONS @ middle - mortality) / PARTS)
            catch += mortality * middle / PARTS
        state = state * np.exp(noise * rng.standard_normal(2))
        rows.append([*state, *catch])
    columns = ["prey", "predator", "prey.removed", "predator.removed"]
    return pd.DataFrame(rows, columns=columns).assign(time=np.arange(len(rows)))


@pytest.fixture(scope="module")
def catches():
    time = np.arange(60)[:, None]
    return fished([0.15, 0.08] * (1 + np.sin(time / [3, 7])), noise=0.002)


@settings(max_examples=30)
@given(st.floats(1, 1e6), st.floats(-1, 1), st.floats(0.001, 2))
def test_the_offset_is_the_fishing_mortality_of_the_catch_equation(start, growth, mortality):
    net = growth - mortality
    catch = mortality * start * (np.expm1(net) / net if net else 1)
    table = {"time": [0, 1], "cod": [start, start * np.exp(net)], "cod.removed": [7, catch]}
    offsets = removal_offsets(Stream(pd.DataFrame(table)))
    np.testing.assert_allclose(offsets[:, 0], [0, -mortality], rtol=1e-6)


@pytest.mark.parametrize("method", ["difference", "log", "trajectory", "state-space"])
def test_every_method_recovers_the_unharvested_terms(catches, method):
    result = fit(catches, method=method)
    np.testing.assert_allclose(result.growth, GROWTH, rtol=0.04)
    np.testing.assert_allclose(result.interactions, INTERACTIONS, rtol=0.04, atol=1e-4)
    assert "removals and additions of prey, predator as known" in " ".join(result.notes)
    assert not result.warnings


def test_without_the_catches_the_terms_are_wrong(catches):
    blind = fit(catches[["time", "prey", "predator"]], method="log")
    assert np.abs(blind.growth / GROWTH - 1).max() > 0.25


def test_discovery_takes_a_catch_for_neither_growth_nor_a_meal():
    """More cod are caught as seals increase, and more seals are released as cod do."""
    rng, state, rows = np.random.default_rng(0), np.zeros(2), []
    for shock in rng.normal(0, 0.05, (300, 2)):
        moved = np.array([-0.4 * np.exp(state[1]), 0.4 * np.exp(state[0])])
        before, state = state, 0.7 * state + [0.4, -0.4] + moved + shock
        mean = (np.exp(state) - np.exp(before)) / (state - before)
        rows.append([*np.exp(state), *np.abs(moved) * mean])
    columns = ["cod", "seal", "cod.removed", "seal.added"]
    table = pd.DataFrame(rows, columns=columns).assign(time=range(300))
    assert discover(table[["time", "cod", "seal"]]).links
    known = discover(table)
    assert not known.links
    assert "as known" in " ".join(known.explanation)


def test_a_recorded_cull_is_no_outlier():
    table = fished(np.zeros((60, 2)), noise=0.01, culls={25: np.array([0.7, 0])})
    assert "jump in prey" in fit(table[["time", "prey", "predator"]], method="log").warnings[0]
    assert not fit(table, method="log").warnings


def test_removing_all_and_introducing_start_afresh():
    table = {
        "time": range(7),
        "fox": [9, 8, 0, 0, 5, 6, 0],
        "fox.removed": [0, 1, 8, 0, 0, np.nan, 0],
        "fox.added": [0, 0, 0, 0, 5, 0, 0],
    }
    stream = Stream(pd.DataFrame(table))
    assert [(each.start, each.stop) for each in stretches(stream)] == [(0, 2), (2, 4), (4, 7)]
    assert steps(stream)[1].tolist() == [1, 3, 5, 6]
    assert stream.every(3).net_additions[:, 0].tolist() == [0, -9, 5]


def test_catches_in_another_unit_get_a_warning(catches):
    table = catches.assign(prey=catches["prey"] / 1000)
    assert "must be in its unit" in fit(table, method="log").warnings[0]


@pytest.mark.parametrize("method", ["log", "state-space"])
def test_a_forecast_keeps_up_the_recent_fishing(method):
    effort = np.where(np.arange(48)[:, None] < 32, [0.05, 0.1], [0.25, 0.0])
    table = fished(effort, noise=0.001)
    result = fit(table[:41], method=method)
    made = forecast(result, 8)
    truth = table[41:][["prey", "predator"]].to_numpy().ravel()
    np.testing.assert_allclose(made.table["forecast"], truth, rtol=0.04)
    assert "recent rate, which in each step changes prey by -22" in made.notes[-1]


def test_a_backtest_knows_the_held_out_catches(catches):
    tested = backtest(fit(catches, method="log"))
    assert tested.scores["error"][0] < 0.03 < tested.scores["error"][2]


def test_the_ensemble_neither_learns_a_cull_nor_counts_it_as_a_miss():
    rng, logs, removed = np.random.default_rng(1), np.zeros((80, 7)), np.zeros(80)
    for row in range(1, 80):
        logs[row] = 0.7 * logs[row - 1] + 0.03 * rng.standard_normal(7)
        if row in (30, 50, 66):
            removed[row], logs[row, 0] = 0.8 * np.exp(logs[row, 0]), logs[row, 0] + np.log(0.2)
    table = pd.DataFrame(np.exp(logs), columns=list("abcdefg")).assign(time=range(80))

    def width(made):
        first = made.table.iloc[0]
        return np.log(first["upper"] / first["lower"])

    known = forecast_stream(table.assign(**{"a.removed": removed}), 2)
    assert width(known) < 0.5 * width(forecast_stream(table, 2))
    assert "removals-end" in {each.code for each in known.remarks}


def test_the_reader_takes_a_table_of_catches():
    text = "year,cod,cod.Removed,seal,seal.added\n" + "".join(
        f"{2000 + row},{90 - 3 * row},{row % 3 or ''},{5 + row % 4},{int(row == 4)}\n"
        for row in range(12)
    )
    stream = read(io.StringIO(text))
    assert stream.species == ("cod", "seal")
    assert stream.net_additions.sum(axis=0).tolist() == [-12, 1]
    assert "4 empty cells" in {each.code: each for each in stream.notes}["no-intervention"]
    figure = plot_populations(stream)
    marks = {line.get_gid(): line.get_xdata().tolist() for line in figure.axes[0].lines}
    assert marks["added"] == [2004] and len(marks["removed"]) == 8
    assert [each.get_text() for each in figure.legends[0].texts][-2:] == ["removed", "added"]
