import pickle
import subprocess
import sys
from dataclasses import fields

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ibm import FoodWeb, Parameters
from inference import Topology


def test_species_are_ordered_from_the_bottom_up_and_sorted_into_kinds():
    web = FoodWeb({"fox": ["hare", "grass"], "hare": ["grass"], "ghost": []})
    assert web.species == ("grass", "hare", "ghost", "fox")
    assert (web.plants, web.herbivores, web.predators) == (("grass",), ("hare", "ghost"), ("fox",))
    assert web.links == (("grass", "hare"), ("grass", "fox"), ("hare", "fox"))


def test_species_fixes_the_order_and_adds_plants():
    web = FoodWeb({"hare": ["grass"]}, species=["hare", "moss", "grass"])
    assert (web.species, web.plants) == (("hare", "moss", "grass"), ("moss", "grass"))
    assert pickle.loads(pickle.dumps(web)) == eval(repr(web)) == web


@pytest.mark.parametrize(
    ("diets", "species", "message"),
    [
        ({"a": ["b"]}, ["a"], "unknown species 'b'"),
        ({"a": ["b"]}, ["a", "b", "a"], "'a' more than once"),
        ({"a": ["b", "b"]}, None, "diet of 'a' names 'b' more than once"),
        ({"a": "grass"}, None, "diet of 'a' must be a list"),
        ({"a": [1]}, None, "must be text"),
        ({"a ": []}, None, "stray spaces"),
        ({"Time": []}, None, "collide"),
        ({"a": ["a.births"]}, None, "collide"),
        ({"a.eaten_by.b": []}, None, "collide"),
        ([("a", "b")], None, "diets must map"),
        ({}, None, "1 to 127 species"),
        ({"a": [f"p{number}" for number in range(127)]}, None, "1 to 127 species"),
    ],
)
def test_a_bad_web_is_refused_by_name(diets, species, message):
    with pytest.raises(ValueError, match=message):
        FoodWeb(diets, species=species)


def test_groups_with_cannibals_loops_and_mutualists():
    diets = {"bee": ["clover"], "hare": ["grass"], "fox": ["fox", "owl"], "owl": ["stoat", "bee"]}
    web = FoodWeb(diets | {"stoat": ["owl", "hare"]}, mutualists=["bee"])
    assert web.groups == {
        "clover": "plant",
        "grass": "plant",
        "bee": "mutualist",
        "hare": "herbivore",
        "owl": "intermediate predator",
        "stoat": "intermediate predator",
        "fox": "top predator",
    }
    assert web.dispersed == ("clover",) and web.species[-1] == "fox"
    assert pickle.loads(pickle.dumps(web)) == eval(repr(web)) == web


@pytest.mark.parametrize(
    ("diets", "mutualists", "bitten"),
    [({}, [], False), ({}, ["bee"], True), ({"bee": ["clover", "bee"]}, [], True)],
)
def test_bites_are_counted_unasked_only_with_a_loop_or_a_mutualist(diets, mutualists, bitten):
    web = FoodWeb({"bee": ["clover"]} | diets, mutualists=mutualists)
    assert web.bitten(None) == [("clover", "bee")] * bitten


@pytest.mark.parametrize("name", ["clover", "wasp", "nobody"])
def test_a_mutualist_eats_plants_alone(name):
    with pytest.raises(ValueError, match=f"{name!r} cannot be a mutualist"):
        FoodWeb({"bee": ["clover"], "wasp": ["clover", "wasp"]}, mutualists=[name])


NAMES = st.sampled_from("abcdef")


@given(st.dictionaries(NAMES, st.lists(NAMES, unique=True, max_size=3), min_size=1), st.data())
def test_a_web_survives_a_graph(diets, data):
    grazers = [name for name in FoodWeb(diets).herbivores if diets[name]]
    mutualists = [name for name in grazers if data.draw(st.booleans())]
    web = FoodWeb(diets, species=data.draw(st.permutations("abcdef")), mutualists=mutualists)
    graph = web.to_networkx()
    assert set(graph.edges) == set(web.links)
    assert web.has_loop is not nx.is_directed_acyclic_graph(graph)
    assert FoodWeb.from_networkx(graph) == web
    if all(diets.values()):
        assert FoodWeb.from_links(web.links * 2, species=web.species, mutualists=mutualists) == web


def test_a_plain_graph_runs_from_resource_to_consumer():
    web = FoodWeb.from_networkx(nx.path_graph(3, nx.DiGraph), mutualists=["1"])
    assert web == FoodWeb({"1": ["0"], "2": ["1"]}, mutualists=["1"])


@pytest.mark.parametrize(
    ("make", "links", "message"),
    [
        (FoodWeb.from_networkx, nx.Graph([("a", "b")]), "undirected"),
        (FoodWeb.from_links, nx.Graph([("a", "b")]), "from_networkx"),
        (FoodWeb.from_links, Topology.full("ab"), "no direction"),
        (FoodWeb.from_links, "links.csv", "read_links"),
        (FoodWeb.from_links, ["ab"], "a link is a pair"),
        (FoodWeb.from_links, [], "no link"),
    ],
)
def test_links_that_do_not_say_who_eats_whom_are_refused(make, links, message):
    with pytest.raises(ValueError, match=message):
        make(links)


@pytest.mark.parametrize("name", [field.name for field in fields(Parameters)])
def test_a_bad_parameter_is_refused_by_name(name):
    for value in (-1, float("nan"), float("inf"), 10**400, "1", True, None):
        with pytest.raises(ValueError, match=f"^{name} must be"):
            Parameters(**{name: value})


def test_whole_numbers_must_be_whole_and_may_come_from_numpy():
    assert type(Parameters(size=np.float64(5)).size) is int
    with pytest.raises(ValueError, match="handling_time must be a whole number"):
        Parameters(handling_time=0.5)


def test_there_must_be_a_starting_energy():
    with pytest.raises(ValueError, match="min_energy 11 and max_energy 20"):
        Parameters(min_energy=11)


def test_webs_and_parameters_load_neither_mesa_nor_numba():
    code = "import sys; from ibm import FoodWeb, Parameters; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ibm.web" in loaded
    assert not {"mesa", "numba"} & set(loaded)
