from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from inference import Candidate, Priors, Topology, compare, discover
from inference.comparing.findings import joint_verdict
from inference.discovery.networks import prior_probabilities
from inference.discovery.verdicts import PRESENT, constrained

NAMES = tuple("abcdefgh")
MASSES = {"grass": 0.001, "hare": 1.5, "lynx": 30}


def before(names, **known):
    return constrained(prior_probabilities(len(names)), names, Priors(**known))[0]


@pytest.fixture(scope="module")
def short(worlds):
    return worlds.chain(rows=24, seed=1)


@settings(max_examples=25)
@given(st.lists(st.floats(-15, 15), min_size=2, max_size=8), st.integers(0, 1), st.integers(0, 2))
def test_masses_keep_the_expected_links_and_call_none(logs, plants, unknown):
    names = NAMES[: len(logs)]
    roles = dict.fromkeys(names[:plants], "plant")
    masses = dict([*zip(names, 10 ** np.array(logs), strict=True)][unknown:])
    chances = before(names, roles=roles, masses=masses)
    assert chances.sum() == pytest.approx(before(names, roles=roles).sum())
    assert chances.max() < PRESENT
    in_grams = {name: 1000 * mass for name, mass in masses.items()}
    assert_allclose(before(names[::-1], roles=roles, masses=in_grams)[::-1, ::-1], chances, 1e-6)


def test_a_likely_link_starts_at_its_probability_and_the_others_make_room():
    chances = before(NAMES, likely={("a", "b"): 0.7}, masses={"a": 9, "b": 1, "c": 50})
    assert chances[1, 0] == pytest.approx(0.7)
    assert chances.sum() == pytest.approx(before(NAMES).sum())


def test_a_long_list_of_likely_links_rules_nothing_out():
    chances = before(NAMES, likely=dict.fromkeys(permutations(NAMES[:6], 2), 0.9))
    assert (chances + chances.T).max() < 1
    assert chances[7, 6] > before(NAMES)[7, 6] / 4


def test_masses_favour_the_larger_consumer_beside_the_data_alone(short):
    alone, found = discover(short), discover(short, priors=Priors(masses=MASSES))
    change = found.probability_table / alone.probability_table
    assert change.at["hare", "grass"] > 1 > change.at["grass", "hare"]
    table = found.table
    expected = [
        alone.probability_table.at[row.consumer, row.resource] for row in table.itertuples()
    ]
    assert_array_equal(table["probability_without_priors"], expected)
    assert "from the data alone" in str(found)


def test_clear_data_overrule_wrong_knowledge(worlds, links):
    wrong = Priors(masses={"grass": 1e6, "hare": 1, "lynx": 1e-6}, likely={("grass", "lynx"): 0.8})
    assert links(discover(worlds.chain(), priors=wrong)) == worlds.chain_links


def test_a_link_that_rests_on_knowledge_says_so(short):
    (link,) = discover(short[:5], priors=Priors(likely={("hare", "lynx"): 0.9})).links
    assert link.reason == "it needs your prior knowledge, since the data alone give it 0.24"


def test_a_likely_link_shifts_the_weights_of_named_webs(short):
    webs = {"lynx": [("hare", "lynx")], "grass": [("grass", "hare")]}
    comparison = compare(short[:5], webs, priors=Priors(likely={("hare", "lynx"): 0.8}))
    assert comparison.weights["lynx"] > 0.8
    assert comparison.weights_without_priors == pytest.approx({"lynx": 0.5, "grass": 0.5})
    assert "Without your prior knowledge, its weight is 0.50." in comparison.verdict
    other = compare(
        short, webs, priors=Priors(required=[("hare", "lynx")], forbidden=webs["grass"])
    )
    mean = (0.5 + other.weights_without_priors["lynx"]) / 2
    assert f"its weight is {mean:.2f}." in " ".join(joint_verdict([comparison, other]))


def test_compare_takes_a_web_in_any_shape(worlds):
    stream = worlds.chain(rows=150)
    found = discover(stream)
    pairs = [(link.resource, link.consumer) for link in found.links]
    webs = {"a": pairs, "b": found, "c": found.links, "d": Candidate(pairs)}
    comparison = compare(stream, webs, reference=found)
    assert pairs and comparison.reference == Topology.from_links(pairs)
    assert {score.candidate.topology for score in comparison.scores.values()} == {
        comparison.reference
    }
    assert set(comparison.to_networkx().edges) == set(found.to_networkx().edges) == set(pairs)
    for wrong, advice in (({"a": "hare"}, "pairs of names"), (pairs, "dict of webs")):
        with pytest.raises(TypeError, match=advice):
            compare(stream, wrong)


@pytest.mark.parametrize(("effect", "words"), [(-0.4, "compete"), (0.4, "help each other")])
def test_two_species_that_interact_without_feeding_are_named(worlds, effect, words):
    table = worlds.glv([[-0.7, effect], [effect, -0.7]], ["a", "b"], rows=400)
    assert f"a and b may {words}" in discover(table).other_interactions
    assert f"a and b may {words}" in compare(table).verdict[-1]


def test_independent_species_are_not_said_to_interact(worlds):
    table = worlds.glv([[-0.7, 0], [0, -0.7]], ["a", "b"], rows=400)
    assert "No competition or mutual help is clear" in discover(table).other_interactions
