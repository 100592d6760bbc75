"""Absences, fresh starts and detection limits: nothing looks ahead, and nothing has a unit."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from inference import StateSpace, Stream, backtest, fit, forecast
from inference.fitting.model import Form

BAND = ["forecast", "lower", "upper"]
SEEDS = st.integers(0, 10_000)


def patchy(table, rng, zeros=0.15):
    """With random winters, zeros and empty cells."""
    counts = table.drop(columns="time")
    counts = counts.mask(counts < counts.quantile(zeros), 0).mask(rng.random(counts.shape) < 0.15)
    return counts.assign(time=np.cumsum(rng.choice([1.0, 12.0], len(table), p=[0.88, 0.12])))


@pytest.mark.parametrize("form", ["gompertz", "ricker", "glv"])
@pytest.mark.parametrize("last", ["zero", "least"])
def test_a_low_count_after_a_gap_is_forecast_back_towards_the_mean(strangers, form, last):
    table = strangers(60, 2, 0)
    table.loc[60] = [0 if last == "zero" else 0.9 * table["a"].min(), 55, 80]
    result = fit(table, method="state-space", form=form)
    made = forecast(result, 20).table.query("species == 'a'")["forecast"].to_numpy()
    assert made[0] < 40 and made[-1] == pytest.approx(55, rel=0.3)
    assert not any("absent" in note for note in result.notes)


def test_zeros_that_open_a_season_stay_in_the_likelihood(strangers):
    table = strangers(60, 1, 1).assign(time=np.arange(60) + 20 * (np.arange(60) // 15))
    table.loc[[15, 16, 30, 31], "a"] = 0
    result = fit(Stream(table), form="gompertz")  # The reader would take them for missed surveys.
    assert (result.residuals["observed"] == 0).sum() == 2  # The other two start a run.
    assert (result.smoothed["smoothed"] > 0).all()


@settings(max_examples=12, phases=[Phase.generate])
@given(st.sampled_from(Form), st.sampled_from(["lognormal", "counts"]), SEEDS)
def test_no_backtest_changes_with_the_rows_after_its_origin(strangers, form, observation, seed):
    rng = np.random.default_rng(seed)
    table = patchy(strangers(48, 2, seed, level=2.0).round(), rng)
    table.loc[47, "a"] = 5  # So that the same rows are held out.
    last = int(rng.integers(36, 45))
    other = patchy(3 * strangers(48, 2, seed + 1, level=2.0).round(), rng, zeros=0.4)
    other["time"] += table["time"][last] - other["time"][last]
    other.loc[47, "a"] = 5
    altered = pd.concat([table[: last + 1], other[last + 1 :]])
    # Only the first step after the origin keeps its time, so that it is the same forecast.
    altered.loc[last + 1 :, "time"] += table["time"][last + 1] - altered["time"][last + 1]
    options = {"method": StateSpace(rounds=2), "form": form, "observation": observation}
    first, second = (
        backtest(fit(each, **options), horizon=1).forecast.table.set_index(["origin", "species"])
        for each in (table, altered)
    )
    shared = [key for key in first.index if key in second.index and key[0] <= table["time"][last]]
    pd.testing.assert_frame_equal(first.loc[shared, BAND], second.loc[shared, BAND], rtol=1e-9)
    assert len(shared) or np.diff(table["time"][35 : last + 2]).min() > 1


def test_a_cell_missing_after_a_gap_is_not_filled_from_later_rows(strangers):
    table = strangers(60, 2, 0)
    table.loc[50:, "time"] += 20
    table.loc[50, "a"] = np.nan
    tripled = table.copy()
    tripled.loc[51:, "a"] *= 3
    first, second = (
        backtest(fit(each, form="gompertz")).forecast.table.query("origin == 70")
        for each in (table, tripled)
    )
    assert len(first) and first[BAND].equals(second[BAND])


@settings(max_examples=10, phases=[Phase.generate])
@given(st.sampled_from(Form), SEEDS)
def test_no_fit_changes_with_the_units_or_the_order_of_the_columns(strangers, form, seed):
    rng = np.random.default_rng(seed)
    table = patchy(strangers(50, 3, seed, level=1.0).round(), rng)
    units = pd.Series(10 ** rng.uniform(-4, 4, 3), ["a", "b", "c"])
    other = (table[units.index] * units).assign(time=table["time"] * 7).iloc[:, ::-1]
    first, second = (
        fit(each, method="state-space", form=form, observation="lognormal")
        for each in (table, other)
    )
    back = second.interaction_matrix.loc[units.index, units.index]
    back *= (1 if form.logarithmic else units) * (1 if form.discrete else 7)
    assert second.aic == pytest.approx(first.aic, abs=0.01)
    np.testing.assert_allclose(back, first.interaction_matrix, atol=2e-3)


def test_a_least_count_of_one_means_nothing_special(strangers):
    table = strangers(60, 1, 2, level=1.5).round().clip(lower=2).assign(time=range(60))
    table.loc[[10, 20, 30], "a"] = [0, 1, 0]
    one, ten = (
        fit(each, form="gompertz", observation="lognormal")
        for each in (table, table.assign(a=10 * table["a"]))
    )
    assert one.aic == pytest.approx(ten.aic)


def test_a_stated_detection_limit_censors_what_lies_below(strangers, foodweb, tmp_path):
    table = strangers(150, 1, 0)
    low = table["a"] < 45
    zeros, halves = (
        table.assign(a=table["a"].mask(low, 0)),
        table.assign(a=table["a"].mask(low, 22)),
    )
    stated = StateSpace(detection_limit={"a": 45})
    first, second = (
        fit(each, method=stated, form="gompertz", season="none") for each in (zeros, halves)
    )
    assert first.aic == second.aic
    assert first.equilibrium.abundances == pytest.approx([55], rel=0.15)
    assert (forecast(first, 9).table["lower"][5:] == 0).all()
    halves.to_csv(tmp_path / "t.csv", index=False)
    options = "--form=gompertz --season=none --detection-limit=45 --json"
    done = foodweb("fit", tmp_path / "t.csv", *options.split())
    assert json.loads(done.out)["aic"] == pytest.approx(first.aic)
    assert f"Took {low.sum()} values as below detection, with these limits: a 45." in done.out


@pytest.mark.parametrize("limit", [0, -1, float("inf"), "5", {"wolf": 3}])
def test_a_wrong_detection_limit_is_refused(cycle, limit):
    with pytest.raises(ValueError, match="detection_limit"):
        fit(cycle[0], method=StateSpace(detection_limit=limit))


def test_a_species_that_is_removed_is_forecast_as_absent(strangers):
    table = strangers(60, 2, 0).assign(**{"b.removed": 0.0})
    table.loc[50, "b.removed"], table.loc[50:, "b"] = 55, 0
    made = forecast(fit(Stream(table), method="state-space"), 3).table
    assert ((made["forecast"] == 0) == (made["species"] == "b")).all()
