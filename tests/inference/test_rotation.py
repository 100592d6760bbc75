import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from inference import Stream, read
from inference.rotation import phase_rotation

TIME = np.linspace(0, 12 * np.pi, 200)


def waves(lag, unit=1.0):
    return pd.DataFrame({"time": TIME, "a": 2 + np.sin(TIME), "b": unit * (2 + np.sin(TIME - lag))})


@settings(max_examples=20)
@given(st.floats(0.2, 2.9), st.floats(1e-9, 1e9))
def test_the_species_that_peaks_first_leads_in_any_order_and_unit(lag, unit):
    table = waves(lag, unit)
    forward = phase_rotation(table).table.iloc[0]
    backward = phase_rotation(table[["time", "b", "a"]]).table.iloc[0]
    assert (forward["direction"], backward["direction"]) == ("anticlockwise", "clockwise")
    assert forward["leader"] == backward["leader"] == "a"
    assert forward["rotation"] == pytest.approx(1) == -backward["rotation"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("table", [waves(0), waves(np.pi), waves(0).assign(b=0.1)])
def test_no_lag_is_no_rotation(table):
    assert phase_rotation(table).table.iloc[0, 2:].tolist() == [0, 0, 0, "unclear", ""]


def test_independent_species_are_seldom_said_to_rotate():
    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(200, 25)), axis=0)
    pairs = phase_rotation(pd.DataFrame(np.exp(noise / 5)).assign(time=TIME)).table
    assert (pairs["direction"] != "unclear").mean() < 0.08


def test_replicates_are_centred_apart_and_gaps_are_stepped_over():
    first, second = waves(1), waves(1) + np.array([0, 50, 9])
    table = pd.concat([first.assign(replicate=1), second.assign(replicate=2)], ignore_index=True)
    table.loc[30, "a"] = np.nan
    assert phase_rotation(table).table["rotation"][0] == pytest.approx(1)


def test_the_plant_seems_to_follow_the_predator_in_the_food_chain(shared):
    rotation = phase_rotation(read(shared / "data/reference/food-chain-low.csv").discard(2000))
    assert rotation.table["direction"].tolist() == ["anticlockwise", "clockwise", "anticlockwise"]


def test_the_arrows_of_the_plot_turn_the_same_way():
    (panel,) = phase_rotation(waves(1.5)).plot().axes
    turns = [np.linalg.det([arrow.xyann, arrow.xy]) for arrow in panel.texts]
    assert len(turns) == 4
    assert min(turns) > 0


def test_one_species_or_a_few_rows_are_refused():
    with pytest.raises(ValueError, match="2 to 100 species"):
        phase_rotation(waves(1)[["time", "a"]])
    with pytest.raises(ValueError, match="needs 4 pairs"):
        phase_rotation(waves(1)[:4])


def test_shares_of_a_total_are_warned_of():
    shares = Stream(waves(1), shares=True)
    assert [each.code for each in phase_rotation(shares).warnings] == [shares.warnings[0].code]
    assert not phase_rotation(waves(1)).remarks
