"""The analyses on webs with cannibals, loops and mutualists."""

import numpy as np
import pandas as pd
import pytest

from ibm import FoodWeb, simulate
from inference import Priors, Topology, compare, discover, read_links, read_priors

PUBLISHED = {"reproduction_rate": 0.01, "immigration_rate": 0.005, "herb_fraction": 0.7}
WEB = FoodWeb({"hare": ["grass"], "stoat": ["hare", "stoat", "owl"], "owl": ["stoat", "hare"]})
TABLE = pd.DataFrame(WEB.links, columns=["resource", "consumer"])


@pytest.fixture(scope="module")
def run():
    return simulate(WEB, 400, seed=1, size=50, **PUBLISHED)


def test_a_topology_has_one_link_for_two_that_eat_each_other_and_none_for_a_cannibal():
    topology = Topology.from_links(WEB.links)
    assert topology.one_way == (("grass", "hare"), ("hare", "stoat"), ("hare", "owl"))
    assert topology.links == (*topology.one_way, ("stoat", "owl"))
    with pytest.raises(ValueError, match="cannibalism of 'stoat'"):
        Topology.from_links(WEB.links, self_terms=False)


def test_required_links_fix_no_sign_between_two_that_eat_each_other():
    lower, upper = Priors(required=WEB.links).bounds(["grass", "hare", "stoat", "owl"])
    assert lower[2, 1 + 1] == upper[1, 1 + 2] == 0
    assert np.isinf([lower[2, 1 + 3], upper[2, 1 + 3], lower[3, 1 + 2], upper[3, 1 + 2]]).all()


def test_a_links_table_gives_a_web_and_priors(run):
    assert FoodWeb.from_links(read_links(TABLE)) == WEB
    with pytest.warns(UserWarning, match="cannibalism of 'stoat'"):
        priors = read_priors(links=TABLE)
    found = discover(run, priors=priors)
    assert {frozenset([link.resource, link.consumer]) for link in found.links} == {
        frozenset(link) for link in priors.required
    }


def test_a_web_takes_no_link_that_is_only_likely():
    assert read_links(TABLE[:2].assign(probability=[1, 0])) == [("grass", "hare")]
    with pytest.raises(ValueError, match=r"must be 1 or 0, not 0\.8"):
        read_links(TABLE.assign(probability=0.8))


def test_a_required_loop_rules_out_no_other_pair_within_it(run):
    ring = [("grass", "hare"), ("hare", "stoat"), ("stoat", "owl"), ("owl", "grass")]
    pairs = discover(run, priors=Priors(required=ring)).pairs
    assert not [pair for pair in pairs if "ruled out by prior" in pair.reason]


def test_a_looped_reference_has_a_baseline(run):
    result = compare(run, {"true": WEB, "none": []}, reference=WEB, transient=100)
    assert np.isfinite(result.table["baseline_max_re"]).all()
    assert "net-effects" in [caveat.code for caveat in result.caveats]


def test_a_plant_may_gain_from_its_mutualist():
    web = FoodWeb({"bee": ["clover"]}, mutualists=["bee"])
    run = simulate(web, 1500, seed=1, size=60, **PUBLISHED)[500:]

    def effect(**options):
        result = compare(run, {"true": web}, reference=web, **options)
        return result.scores["true"].fit.interaction_matrix.loc["clover", "bee"]

    assert effect() > effect(mutualists=[]) == 0


def test_a_discovery_becomes_a_web_that_says_what_it_lacks():
    run = simulate(FoodWeb({"hare": ["grass"]}), 400, seed=1, size=60).assign(fern=np.nan)
    with pytest.warns(UserWarning, match=r"Undetermined pairs \(2\).*left out: fern"):
        assert FoodWeb.from_links(discover(run)) == FoodWeb({"hare": ["grass"]})
