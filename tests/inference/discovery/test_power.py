"""A pair is absent only where a link of the usual strength would have shown."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.discovery import faint
from benchmarks.discovery.webs import links_of, niche_diets
from ibm import FoodWeb, simulate
from inference import Stream, discover, read
from scenarios import load_scenario
from tests.inference.remarks import codes

STOCKED = Path(__file__).parents[2] / "cases/stocked-predator.csv"


def test_a_large_web_keeps_its_faint_links_and_still_rules_pairs_out():
    diets = niche_diets(25, 0.1, np.random.default_rng(0), least=0.25)
    table = simulate(FoodWeb(diets), 3000, seed=0, size=130, **faint.PUBLISHED)
    stream, truth = Stream(table).discard(500), links_of(diets)
    counted = discover(stream)
    for found, least in (replace(counted, events=None), 3), (counted, 20):
        absent = [
            {pair.resource, pair.consumer} for pair in found.pairs if pair.verdict == "absent"
        ]
        denied = sum(set(link) in absent for link in truth)
        assert denied <= 0.05 * len(truth)
        assert len(absent) - denied >= least


def test_a_stocked_predator_is_not_ruled_out():
    stream = read(STOCKED, replicate="cage", species="aphids,ladybirds")
    found = discover(stream)
    (pair,) = found.undetermined
    assert "could have gone unseen" in pair.reason and "of ladybirds on aphids" in pair.reason
    assert "unseen-links" in codes(found)
    assert "too weak to rule one out" in str(found)


@settings(max_examples=15)
@given(seed=st.integers(0, 999), spread=st.floats(1e-6, 3e-3), unit=st.floats(1e-3, 1e6))
def test_a_species_that_hardly_varies_is_never_ruled_out(worlds, seed, spread, unit):
    owls = unit * (worlds.chain(rows=300, seed=seed + 1)["hare"] / 1000) ** (10 * spread)
    found = discover(worlds.chain(rows=300, seed=seed).assign(owl=owls))
    for pair in found.pairs:
        assert pair.verdict != "absent" or "owl" not in (pair.resource, pair.consumer)


@pytest.mark.parametrize(("scale", "verdict"), [(1, "absent"), (20, "undetermined")])
def test_a_stranger_is_ruled_out_unless_chance_swamps_its_growth(worlds, pair, scale, verdict):
    owls = worlds.glv([[-0.5]], ["owl"], seed=1)["owl"] / 1000
    found = discover(worlds.chain().assign(owl=owls**scale))
    assert pair(found, "owl", "hare").verdict == verdict


def test_a_large_web_is_no_bar_to_absent(worlds):
    species = [f"s{number}" for number in range(30)]
    couples = np.kron(np.eye(15), [[-0.3, -0.6], [0.6, -0.05]])
    found = discover(worlds.glv(couples, species, rows=1000))
    assert sum(pair.verdict == "absent" for pair in found.pairs) > len(found.pairs) / 2


def test_the_demo_settles_every_pair():
    """One undetermined pair would hold the weight that `compare` gives the true web under 0.9."""
    found = discover(Stream(load_scenario("five-species").simulate()).discard(2000))
    assert (len(found.links), found.undetermined) == (4, ())
