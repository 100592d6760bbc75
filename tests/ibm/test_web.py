import pickle
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

from ibm import FoodWeb, Parameters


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
