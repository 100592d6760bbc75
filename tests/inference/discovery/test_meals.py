import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.discovery.communities import Run, diet_scores, link_scores
from ibm import FoodWeb, simulate
from inference import Priors, discover, metrics
from inference.discovery.apportioning import apportion, stretched, unstretched
from tests.inference.remarks import codes, said

WEB = FoodWeb({"vole": ["grass"], "hare": ["heather"], "fox": ["vole", "hare"]})
FUSSY = {"fox": {"capture_probability": {"vole": 0.6, "hare": 0.15}}}


@pytest.fixture(scope="module")
def run():
    return simulate(WEB, 3000, seed=2, size=120, immigration_rate=3e-4, traits=FUSSY)


@pytest.fixture(scope="module")
def found(run):
    return discover(run)


def test_the_intervals_hold_the_counted_meals_and_an_uneven_diet(run, found):
    diets = found.diets.set_index(["resource", "consumer"])
    assert set(diets.index) == set(WEB.links)
    assert diets["counted_meals"].tolist() == [
        run[f"{f}.eaten_by.{c}"].sum() for f, c in diets.index
    ]
    assert diets["counted_meals"].between(diets["meals_lower"], diets["meals_upper"]).all()
    fox = diets.xs("fox", level="consumer")
    assert fox["counted_share"].between(fox["lower"], fox["upper"]).all()
    error, if_even = ((each - fox["counted_share"]).abs().max() for each in (fox["share"], 0.5))
    assert error < if_even / 2


def test_the_strength_is_that_of_the_metrics_for_as_many_meals(run, found):
    both = found.diets.merge(
        metrics(run, discard=0).links, on=["resource", "consumer"], suffixes=("", " then")
    )
    for name in ("is", "is_rate"):
        assert_allclose(
            both[name] / both["meals"], both[f"{name} then"] / both["meals then"], rtol=0.01
        )


def test_the_causes_share_out_every_death(run, found):
    totals = found.deaths.groupby("species")["deaths"].sum()
    assert_allclose(totals, [run[f"{name}.deaths"].sum() for name in totals.index])
    assert found.deaths["share"].between(found.deaths["lower"], found.deaths["upper"]).all()
    fox = found.deaths.query("species == 'fox'").set_index("cause")
    assert fox.loc["other", "share"] > 0.95


def test_a_required_link_that_is_all_of_a_diet_has_all_of_it(run):
    only = Priors(roles={"grass": "plant"}, required=[("grass", "vole")])
    table = run[["time", *run.filter(regex=r"^(grass|vole)(\.births|\.deaths)?$")]]
    assert discover(table, priors=only).diets["share"].tolist() == pytest.approx([1])


def test_grazing_that_is_not_counted_as_deaths_gets_no_shares(run):
    found = discover(run.drop(columns=run.filter(like="grass.").columns))
    shares = found.diets.set_index("consumer")["share"]
    assert np.isnan(shares["vole"]) and shares.drop("vole").notna().all()
    assert "vole" in said(found, "diet-without-deaths")


def test_deaths_that_do_not_follow_the_meals_give_no_shares():
    """Grazing costs the grass its births, and the grass dies of age."""
    rng, counts, rows = np.random.default_rng(0), np.array([4000, 2000]), []
    for _ in range(3000):
        bites = rng.poisson(1e-5 * counts.prod())
        growth = rng.poisson(counts[0] * (0.08 - 5e-6 * counts[0]))
        births = np.array([max(growth - bites, 0), rng.binomial(bites, 0.5)])
        deaths = rng.poisson(counts * [0.04, 0.02])
        counts = counts + births - deaths
        rows.append([*counts, *births, *deaths])
    columns = [name + kind for kind in ("", ".births", ".deaths") for name in ("grass", "vole")]
    found = discover(pd.DataFrame(rows, columns=columns).assign(time=range(3000)))
    assert found.diets[["consumer", "resource"]].values.tolist() == [["vole", "grass"]]
    assert found.diets[["meals", "share"]].isna().all(axis=None)
    assert "meals-do-not-kill" in codes(found)


def test_abundances_alone_give_no_meals(run):
    found = discover(run, events=False)
    assert found.links and found.diets.empty and found.deaths.empty


def test_the_command_writes_them(run, found, foodweb, tmp_path):
    run.to_csv(path := tmp_path / "run.csv", index=False)
    printed = json.loads(foodweb("discover", path, "--json", "--out", tmp_path / "out").out)
    for name in ("diets", "deaths"):
        expected = getattr(found, name)["share"]
        assert_allclose(pd.DataFrame(printed[name])["share"], expected, atol=1e-6)
        assert_allclose(pd.read_csv(tmp_path / f"out/{name}.csv")["share"], expected, atol=1e-4)


def test_a_whole_community_gives_most_meals_and_better_diets_than_even_ones():
    run = Run.of(30, 0)
    found = discover(run.table)
    scores = link_scores(run, [(link.resource, link.consumer) for link in found.links])
    assert scores["on_true"] > 0.8 * scores["meals"] and scores["true"] > 0.9 * scores["called"]
    assert not found.interactions.tested
    diets = pd.DataFrame(diet_scores(run, found))
    assert diets["wrong"].median() < min(0.2, diets["if_equal"].median())


@given(st.integers(2, 8), st.integers(0, 999), st.floats(0, 30))
def test_shares_are_shares_whatever_the_networks_say(count, seed, spread):
    rng = np.random.default_rng(seed)
    chances, weights = rng.random((count, count)), rng.normal(0, spread, (count, count))
    expected, *shares = apportion(chances, weights, rng.integers(0, 999, (1, count)))
    assert_allclose(expected.sum(axis=0), 1)
    for each in shares:
        assert ((each >= 0) & (each <= 1 + 1e-12)).all()
        assert_allclose(unstretched(stretched(each, 0.02), 0.02), each, atol=1e-9)
