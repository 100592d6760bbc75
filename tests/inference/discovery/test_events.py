import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ibm import FoodWeb, simulate
from inference import Stream
from inference.discovery.events import event_evidence, has_counts
from tests.inference.remarks import codes, said

SPECIES = ["grass", "vole", "owl"]
CHAIN = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]], dtype=bool)
CLEAR = 3  # the logarithm of a Bayes factor of 20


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


def factors(table):
    return event_evidence(Stream(table)).log_bayes_factor


@pytest.fixture(scope="module")
def table():
    return chain(1)


@pytest.fixture(scope="module")
def run():
    web = FoodWeb({"vole": ["grass"], "owl": ["vole"]})
    return simulate(web, 4000, seed=3, size=70, immigration_rate=1e-3)


def test_links_are_found_with_their_direction_and_a_cascade_is_refuted(table):
    evidence = event_evidence(Stream(table))
    assert np.array_equal(evidence.log_bayes_factor > CLEAR, CHAIN)
    assert "births of owl coincide with deaths of vole" in evidence.reason("vole", "owl")
    assert "not the deaths of owl" in evidence.reason("owl", "vole")
    assert evidence.reason("owl", "grass") == ""
    assert evidence.log_bayes_factor[2, 0] < 0
    assert not evidence.remarks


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
    evidence = event_evidence(Stream(run).every(stride))
    assert evidence.log_bayes_factor[~CHAIN].max() < CLEAR
    assert stride > 10 or evidence.log_bayes_factor[CHAIN].min() > CLEAR
    assert ("events-summed" in codes(evidence)) == (stride > 1)


def test_the_eaten_by_columns_change_nothing(run):
    truth = list(run.filter(like=".eaten_by."))
    scrambled = run.assign(**{name: run[name].to_numpy()[::-1] for name in truth})
    assert len(truth) == 2
    for other in (run.drop(columns=truth), scrambled):
        assert np.array_equal(factors(other), factors(run))


def test_births_that_ignore_meals_are_no_evidence_of_absence():
    evidence = event_evidence(Stream(chain(2, follow_meals=False)))
    assert np.abs(evidence.log_bayes_factor).max() < 0.5
    assert codes(evidence) == {"events-silent"}


@pytest.mark.parametrize("cause", [{"weather": 0.1}, {"weather": 0.4}, {"durations": (1, 2, 4)}])
def test_what_moves_all_counts_together_is_no_link(cause):
    assert factors(chain(3, follow_meals=False, **cause))[~CHAIN].max() < CLEAR


def test_a_species_without_counts_costs_the_others_nothing(table):
    evidence = event_evidence(Stream(table.drop(columns=["grass.births", "grass.deaths"])))
    assert evidence.log_bayes_factor[2, 1] > CLEAR
    assert not evidence.log_bayes_factor[0].any() and not evidence.log_bayes_factor[:, 0].any()
    assert "grass" in said(evidence, "events-lacking")


def test_replicates_too_short_alone_are_pooled_despite_missing_cells():
    parts = [chain(seed, 25).assign(replicate=seed) for seed in range(20)]
    pooled = pd.concat(parts, ignore_index=True)
    pooled.loc[::17, "owl.deaths"] = pooled.loc[::13, "vole"] = np.nan
    assert not factors(parts[0]).any()
    assert np.array_equal(factors(pooled) > CLEAR, CHAIN)


def test_rare_species_whose_few_events_coincide_are_not_linked(table):
    events = np.isin(np.arange(len(table)), [200, 500, 501]).astype(int)
    rare = {"a": 5, "a.births": events, "b": 5, "b.deaths": events}
    found = factors(table.assign(**rare))
    assert np.array_equal(found > CLEAR, np.pad(CHAIN, (0, 2)))


def test_flows_that_are_not_counts_are_not_used(table):
    evidence = event_evidence(Stream(table / 7))
    assert not evidence.log_bayes_factor.any()
    assert "whole numbers" in said(evidence, "events-unused")


def test_it_takes_the_births_of_one_species_and_the_deaths_of_another(table):
    abundances = ["time", *SPECIES]
    assert has_counts(Stream(table[[*abundances, "owl.births", "vole.deaths"]]))
    assert not has_counts(Stream(table[[*abundances, "owl.births", "owl.deaths"]]))


@settings(max_examples=10)
@given(order=st.permutations(range(3)), unit=st.floats(1e-3, 1e3))
def test_the_order_of_species_and_the_unit_of_time_play_no_part(table, order, unit):
    changed = Stream(table.assign(time=table["time"] * unit), species=[SPECIES[k] for k in order])
    expected = factors(table)[np.ix_(order, order)]
    assert_allclose(event_evidence(changed).log_bayes_factor, expected, atol=1e-4)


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
        assert np.isfinite(factors(noise)).all()
