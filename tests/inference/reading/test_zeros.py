"""Zeros that are no counts, gaps that are zeros, and the true zeros that must stay."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from inference import discover, fit
from inference.reading import read
from tests.inference.remarks import said


def links(stream):
    return [(link.consumer, link.resource) for link in discover(stream).links]


def test_a_missed_survey_is_a_gap(cases):
    stream = read(cases / "missed-survey.csv")
    assert "line 40" in said(stream, "missed-surveys")
    (link,) = discover(stream).links
    assert link.probability > 0.99
    assert read(cases / "missed-survey.csv", zero=0).abundances[38].tolist() == [0, 0]


def test_missed_visits_to_one_site_beside_a_rare_species(walks):
    walks["Molch"] = np.random.default_rng(0).poisson(1, len(walks))
    lost = walks.copy()
    lost.iloc[[7, 8, 30]] = 0
    table = pd.concat([walks.assign(site="A"), lost.assign(site="B")]).reset_index()
    stream = read(table.melt(["Tag", "site"], var_name="species"))
    assert np.flatnonzero(np.isnan(stream.abundances).all(axis=1)).tolist() == [47, 48, 70]
    assert stream.abundances[:40].tolist() == walks.to_numpy().tolist()


def test_zeros_before_a_species_was_counted(cases, answered):
    stream = answered(cases / "counted-late.csv", "line 2, column 'shrimp': 25 zeros")
    assert links(stream) == [("bass", "shrimp")]
    assert not read(cases / "counted-late.csv", zero=0).abundances[:25, 0].any()


@pytest.mark.parametrize("rows", [slice(15, 22), slice(32, 40)])
def test_only_the_zeros_asked_about_become_gaps(walks, answered, rows):
    walks["Alge"] = 50.0 * np.resize([41, 47, 52, 44, 58, 49, 46, 45], 40)  # Counts times a factor.
    walks["Floh"], walks["rain"] = np.resize([0, 2, 1, 0, 4], 40), np.resize([0, 3, 7], 40)
    walks.iloc[rows, 0] = 0
    stream = answered(walks, "--missing uncounted", covariates="rain")
    expected = walks.astype(float)
    expected.iloc[rows, 0] = np.nan
    np.testing.assert_equal(np.hstack([stream.abundances, stream.covariate_values]), expected)


def test_true_zeros_stay(walks):
    growth = np.round(600 / (1 + 200 * 0.6 ** np.arange(30)))
    invaded = walks.assign(Floh=np.pad(growth, (10, 0)))
    extinct = walks.assign(Floh=np.pad(growth[::-1], (0, 10)))
    stocked = walks.assign(Floh=walks["Floh"].where(walks.index >= 10, 0))
    stocked["Floh.added"] = np.where(walks.index == 10, 400, 0)
    winters = walks.mul(walks.index % 10 < 6, axis=0)
    for table in (invaded, extinct, stocked, winters):
        assert read(table).abundances.tolist() == table[list(walks)].to_numpy().tolist()


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32 - 1), mean=st.floats(0.3, 6), unit=st.sampled_from([1, 0.25, 50]))
def test_the_zeros_of_rare_species_stay(seed, mean, unit):
    counts = unit * np.random.default_rng(seed).poisson(mean, (40, 2))
    assert read(counts).abundances.tolist() == counts.tolist()


def test_species_added_in_turn(cases, answered):
    stream = answered(cases / "added-in-turn.csv", "'ciliate_b', 'ciliate_c' begin late.*--zero bl")
    assert stream.abundances[:3].tolist() == [[30, 0, 0], [228, 30, 0], [2696, 477, 30]]
    # It is 0.25, and was -0.29 with the gaps. Three short series tell it only roughly.
    assert fit(stream, method="state-space").growth[2] == pytest.approx(0.25, abs=0.15)
    assert np.isnan(read(cases / "added-in-turn.csv", missing="blank").abundances).sum() == 9


def test_empty_cells_before_an_inoculation_in_each_flask(answered):
    flask = pd.DataFrame({"day": range(8), "alga": [50, 90, 160, 210, 170, 80, 40, 30]})
    flask["rotifer"] = [np.nan, np.nan, 2, 7, 19, 40, 33, 21]
    stream = answered([flask, flask + np.array([0, 5, 1])], "'rotifer' begin late")
    assert stream.abundances[8:11, 1].tolist() == [0, 0, 3]


def test_a_species_that_was_counted_late_keeps_its_gaps_whatever_else_died_out(walks):
    walks.loc[38:, "Alge"] = 0
    long = walks.reset_index().melt("Tag", var_name="species").query("Tag > 5 or species != 'Floh'")
    stream = read(long)
    assert np.isnan(stream.abundances).sum() == 6
    assert "'Floh'" in said(stream, "no-zeros")
