import math
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibm import RandomWeb, niche_web


@settings(max_examples=15, deadline=None)
@given(st.integers(4, 60), st.floats(0.05, 0.08), st.integers(0, 2**64 - 1))
def test_a_web_meets_the_constraints(species, connectance, seed):
    web = niche_web(species, connectance, seed=seed)
    sizes = Counter(web.groups.values())
    assert len(web.species) == species
    assert min(sizes["plant"], sizes["herbivore"]) >= species // 4
    assert sizes["top predator"] >= species // 20
    assert nx.is_weakly_connected(nx.DiGraph(web.links))
    assert {food for link in web.links for food in link} == set(web.species)
    for predator in web.predators:
        assert set(web.diets[predator]) - {predator, *web.plants}


@pytest.mark.parametrize(("species", "connectance"), [(100, 0.08), (60, 0.12), (40, 0.3)])
def test_a_large_or_dense_web_keeps_its_shares_and_connectance(species, connectance, monkeypatch):
    monkeypatch.setattr("ibm.niche._ATTEMPTS", 1)
    web = niche_web(species, connectance, seed=1)
    assert min(len(web.plants), len(web.herbivores)) >= species // 4
    assert len(web.links) / species**2 == pytest.approx(connectance, rel=0.04)
    assert nx.is_weakly_connected(nx.DiGraph(web.links))


def test_mutualists_are_nested_on_the_same_links():
    webs = {share: niche_web(mutualism=share, seed=3) for share in np.linspace(0, 1, 11)}
    before = set()
    for share, web in webs.items():
        assert (web.species, web.links) == (webs[0].species, webs[0].links)
        assert len(web.mutualists) == math.ceil(round(10 * share) * len(web.herbivores) / 10)
        assert before <= set(web.mutualists)
        before = set(web.mutualists)


def test_its_own_seed_wins():
    assert RandomWeb(seed=1).draw(2) == RandomWeb().draw(1) == niche_web(seed=1)
    assert RandomWeb().draw(2) != niche_web(seed=1)


def test_without_constraints_connectance_is_the_one_asked_for():
    free = RandomWeb(40, 0.2, min_plants=0, min_primary_consumers=0, min_top_predators=0)
    links = [len(free.draw(seed).links) for seed in range(40)]
    assert np.mean(links) / 40**2 == pytest.approx(0.2, abs=0.015)


def test_shapes_are_those_of_the_published_generator(shared):
    theirs = pd.read_csv(shared / "data" / "sixty-species" / "webs.csv")
    ours = pd.DataFrame(
        {
            "links": len(web.links),
            "plant": len(web.plants),
            "primary_consumer": len(web.herbivores),
            "top_predator": list(web.groups.values()).count("top predator"),
            "cannibals": sum(food == eater for food, eater in web.links),
            "omnivores": len({eater for _, eater in web.grazing} & set(web.predators)),
        }
        for web in map(RandomWeb().draw, range(30))
    )
    theirs = theirs[ours.columns]
    assert (abs(ours.mean() - theirs.mean()) < 3 * np.hypot(ours.sem(), theirs.sem())).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"species": 128}, "species must be"),
        ({"connectance": 0.5}, "connectance must be"),
        ({"connectance": 0}, "connectance must be"),
        ({"mutualism": 50}, "mutualism must be"),
        ({"seed": -1}, "seed must be"),
        ({"min_plants": 0.8}, "ask for 66 of 60 species"),
        ({"species": 20, "connectance": 0.45, "min_plants": 0.6}, "Lower min_plants"),
        ({"species": 20, "connectance": 1e-9}, "raise connectance"),
    ],
)
def test_impossible_settings_are_refused(given, message, monkeypatch):
    monkeypatch.setattr("ibm.niche._STEPS", 500)
    with pytest.raises(ValueError, match=message):
        RandomWeb(**given).draw(0)
