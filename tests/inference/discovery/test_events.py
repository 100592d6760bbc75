import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ibm import FoodWeb, simulate
from inference import Stream, discover
from inference.discovery.counts import has_counts
from inference.discovery.verdicts import PRESENT
from tests.inference.remarks import codes, said

SPECIES = ["grass", "vole", "owl"]
CHAIN = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]], dtype=bool)


def chain(seed, rows=1000, *, follow_meals=True, weather=0.0, durations=(1,)):
    """A well-mixed chain in which a meal brings a birth at once, or only on average."""
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.choice(durations, rows))
    counts, table = np.array([4000, 2000, 1000]), []
    for pace in np.diff(time, prepend=0) * rng.lognormal(0, weather, rows):
        expected = pace * counts[:2] * counts[1:] * [1e-5, 1.5e-5]
        eaten = rng.poisson(expected)
        born = rng.binomial(eaten, 0.5) if follow_meals else rng.poisson(expected / 2)
        births = [rng.poisson(pace * counts[0] * max(0.04 - 5e-6 * counts[0], 0)), *born]
        deaths = np.append(eaten, 0) + rng.poisson(pace * counts * [0, 0.005, 0.015])
        counts = counts + births - deaths
        table.append([*counts, *births, *deaths])
    columns = [name + kind for kind in ("", ".births", ".deaths") for name in SPECIES]
    return pd.DataFrame(table, columns=columns).assign(time=time)


def chances(table):
    return discover(table).probabilities


@pytest.fixture(scope="module")
def table():
    return chain(1)


@pytest.fixture(scope="module")
def run():
    web = FoodWeb({"vole": ["grass"], "owl": ["vole"]})
    return simulate(web, 4000, seed=3, size=70, immigration_rate=1e-3)


def test_links_are_found_with_their_direction_and_a_cascade_is_refuted(table, pair):
    found = discover(table)
    assert np.array_equal(found.probabilities >= PRESENT, CHAIN)
    reason = pair(found, "vole", "owl").reason
    assert "births of owl coincide with deaths of vole" in reason and "against" not in reason
    assert found.probabilities[2, 0] < discover(table, events=False).probabilities[2, 0]
    assert not {"events-lacking", "events-unused"} & codes(found)


def test_the_command_uses_them_unless_told_not_to(table, foodweb, tmp_path):
    table.to_csv(path := tmp_path / "t.csv", index=False)
    bare, asked, refused = (
        json.loads(foodweb("discover", path, *flag, "--json").out)
        for flag in ([], ["--events"], ["--no-events"])
    )
    assert bare["pairs"] == asked["pairs"] != refused["pairs"]
    assert [len(each["chosen"]) for each in (bare, asked, refused)] == [1, 0, 0]


@pytest.mark.parametrize("stride", [1, 10, 40])
def test_summed_counts_call_no_false_link(run, stride):
    called = chances(Stream(run).every(stride)) >= PRESENT
    assert not called[~CHAIN].any()
    assert stride > 10 or called[CHAIN].all()


def test_the_eaten_by_columns_change_no_estimate(run):
    truth = list(run.filter(like=".eaten_by."))
    swapped = run.assign(**dict(zip(truth, run[truth[::-1]].T.to_numpy(), strict=True)))
    assert len(truth) == 2
    blind = discover(run.drop(columns=truth))
    for found in map(discover, (run, swapped)):
        assert np.array_equal(found.probabilities, blind.probabilities)
        assert found.diets[blind.diets.columns].equals(blind.diets)
        assert found.deaths[blind.deaths.columns].equals(blind.deaths)


def test_births_that_ignore_meals_are_no_evidence_of_absence():
    table = chain(2, follow_meals=False)
    assert (chances(table) >= np.minimum(chances(table[["time", *SPECIES]]), PRESENT))[CHAIN].all()


@pytest.mark.parametrize("cause", [{"weather": 0.1}, {"weather": 0.4}, {"durations": (1, 2, 4)}])
def test_what_moves_all_counts_together_is_no_link(cause):
    assert chances(chain(3, follow_meals=False, **cause))[~CHAIN].max() < PRESENT


def test_a_species_without_counts_costs_the_others_nothing(table):
    found = discover(table.drop(columns=["grass.births", "grass.deaths"]))
    assert found.probabilities[2, 1] >= PRESENT > found.probabilities[~CHAIN].max()
    assert "grass" in said(found, "events-lacking")


def test_replicates_too_short_alone_are_pooled_despite_missing_cells():
    parts = [chain(seed, 25).assign(replicate=seed) for seed in range(20)]
    pooled = pd.concat(parts, ignore_index=True)
    pooled.loc[::17, "owl.deaths"] = pooled.loc[::13, "vole"] = np.nan
    assert "events-unused" in codes(discover(parts[0]))
    assert np.array_equal(chances(pooled) >= PRESENT, CHAIN)


def test_rare_species_whose_few_events_coincide_are_not_linked(table):
    events = np.isin(np.arange(len(table)), [200, 500, 501]).astype(int)
    a, b = np.random.default_rng(0).poisson(5, (2, len(table)))
    rare = {"a": a, "a.births": events, "b": b, "b.deaths": events}
    assert np.array_equal(chances(table.assign(**rare)) >= PRESENT, np.pad(CHAIN, (0, 2)))


def test_flows_that_are_not_counts_are_not_used(table):
    found = discover(table / 7)
    assert np.array_equal(found.probabilities, discover(table / 7, events=False).probabilities)
    assert "whole numbers" in said(found, "events-unused")


def test_it_takes_the_births_of_one_species_and_the_deaths_of_another(table):
    abundances = ["time", *SPECIES]
    assert has_counts(Stream(table[[*abundances, "owl.births", "vole.deaths"]]))
    assert not has_counts(Stream(table[[*abundances, "owl.births", "owl.deaths"]]))


@settings(max_examples=10)
@given(order=st.permutations(range(3)), unit=st.floats(1e-3, 1e3))
def test_the_order_of_species_and_the_unit_of_time_play_no_part(table, order, unit):
    changed = Stream(table.assign(time=table["time"] * unit), species=[SPECIES[k] for k in order])
    expected = chances(table)[np.ix_(order, order)]
    assert_allclose(chances(changed), expected, atol=1e-4)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 999),
    rows=st.integers(1, 150),
    mean=st.sampled_from([0, 0.1, 3, 1e9]),
    missing=st.sampled_from([0, 0.05, 0.9]),
    copied=st.booleans(),
)
def test_any_counts_give_finite_evidence(table, seed, rows, mean, missing, copied):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(mean, (rows, 1 if copied else 9)) * np.ones(9)
    counts[rng.random(counts.shape) < missing] = np.nan
    noise = pd.DataFrame(counts, columns=table.columns[:9]).assign(time=range(rows))
    with np.errstate(all="raise", under="ignore"):
        assert np.isfinite(chances(Stream(noise, shares=False))).all()
