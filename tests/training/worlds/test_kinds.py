import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from training.worlds.dynamics import play, random_equations
from training.worlds.kinds import KINDS, random_world
from training.worlds.webs import large_web, random_web

WITHOUT_LINKS = {
    "competitors", "cyclic competitors", "one level", "twins", "strangers", "followers", "parts",
    "life stages", "successions", "unlinked", "separate runs", "sine waves", "trends",
    "unfed births and deaths",
}  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_world_of_the_size_asked_for(kind):
    world, again = (random_world(kind, 3, species=3) for _ in range(2))
    assert np.array_equal(world.abundances, again.abundances)
    assert world.stream.species == ("s0", "s1", "s2")
    assert not np.isnan(world.stream.abundances).any()
    assert bool(world.links) != (kind in WITHOUT_LINKS)


@given(st.integers(2, 30), st.integers(0, 999))
def test_a_web_has_links_and_no_loop(count, seed):
    eats = random_web(count, np.random.default_rng(seed))
    assert eats.any()
    assert nx.is_directed_acyclic_graph(nx.DiGraph(eats))


@given(st.integers(10, 127), st.integers(0, 999))
def test_every_animal_of_a_large_web_has_a_chain_of_foods_down_to_a_plant(count, seed):
    eats = large_web(count, np.random.default_rng(seed))
    plants = np.flatnonzero(~eats.any(axis=1)).tolist()
    fed = nx.multi_source_dijkstra_path_length(nx.DiGraph(eats.T), plants)
    assert len(plants) < len(fed) == count


@pytest.mark.parametrize("kind", ["births and deaths", "foragers", "wholes"])
def test_the_kills_are_on_links_and_among_the_deaths(kind):
    world = random_world(kind, 3, species=3 if kind == "foragers" else 12)
    kills, meals = world.meals.sum(axis=1)
    deaths = world.events[1].sum(axis=(0, 1))
    assert kills.any() and (kills <= meals).all() and not meals[~world.eats].any()
    assert not (kills.sum(axis=0) > 1.01 * deaths).any()


@pytest.mark.parametrize("seed", range(8))
def test_a_consumer_gains_from_its_food_and_harms_it(seed):
    rng = np.random.default_rng(seed)
    terms = random_equations(np.array([[False, False], [True, False]]), rng, damping=1, weather=0)
    terms = terms._replace(individuals=np.full(2, 1e12))
    starts = np.array([[1, 1], [1.5, 1], [1, 1.5]])
    resting, fed, grazed = play(terms, starts, np.zeros((3, 2, 2)), 0.3, rng)[:, -1]
    assert resting == pytest.approx(1, abs=1e-3)
    assert fed[1] > 1.001
    assert grazed[0] < 0.999


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="choose from equations"):
        random_world("moon", 1)
