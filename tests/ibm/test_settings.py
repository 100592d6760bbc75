"""Traits: a species' own values."""

from dataclasses import asdict, replace

import pandas as pd
import pytest

from ibm import FoodWeb, FoodWebModel, Parameters, simulate
from ibm.parameters import Settings, possible_traits

WEB = FoodWeb({"hare": ["grass"], "vole": ["grass", "sedge"], "fox": ["hare", "vole"]})


def run(steps=40, **arguments):
    return simulate(WEB, steps, seed=3, **{"size": 40, "immigration_rate": 0.01} | arguments)


def test_traits_that_all_species_share_are_the_parameters():
    shared = asdict(Parameters(living_cost=0.03, handling_time=2, immigration_rate=0.02))
    shared |= {"size": 40, "capture_probability": 0.7, "reproduction_rate": 0.3}
    own = {
        name: {trait: shared[trait] for trait in possible_traits(WEB, name)} for name in WEB.species
    }
    pd.testing.assert_frame_equal(run(traits=own), run(**shared))


def test_a_predator_catches_each_prey_with_its_own_chance():
    def kills(hare, vole):
        own = {"fox": {"capture_probability": {"hare": hare, "vole": vole}}}
        first = run(1, size=600, traits=own).iloc[1]
        return first["hare.eaten_by.fox"], first["vole.eaten_by.fox"]

    hares, voles = kills(0.4, 0.1)
    assert hares / voles == pytest.approx(4, rel=0.15)
    assert kills(0, 1)[0] == 0


def test_a_species_immigrates_at_its_own_rate():
    own = {"hare.immigration_rate": 0.04, "vole.immigration_rate": 0}
    arrivals = run(1, size=400, abundances={}, **own).iloc[1].filter(like=".immigrants")
    expected = {"grass": 320, "sedge": 320, "hare": 1280, "vole": 0, "fox": 320}
    for name, count in expected.items():
        assert arrivals[f"{name}.immigrants"] == pytest.approx(count, rel=0.2)


def test_an_agent_has_its_species_values_and_keeps_them_when_the_parameters_change():
    own = {"hare": {"max_energy": 50, "min_energy": 20}}
    model = FoodWebModel(WEB, engine="agents", size=8, rng=1, traits=own)
    assert all((agent.energy >= 40) == (agent.species == "hare") for agent in model.agents)
    model.parameters = replace(model.parameters, max_energy=30, living_cost=0.02)
    model.step()
    seen = {(each.species == "hare", each.parameters.max_energy) for each in model.agents}
    assert seen == {(True, 50), (False, 30)}
    assert {each.parameters.living_cost for each in model.agents} == {0.02}


def test_one_link_can_be_changed_and_the_others_stay():
    settings = Settings(WEB, Parameters()).changed({"fox.capture_probability": 0.2})
    changed = settings.changed({"fox.capture_probability.hare": 0.9, "capture_probability": 0})
    assert changed.traits == {"fox": {"capture_probability": {"hare": 0.9, "vole": 0.2}}}
    assert settings.value("fox.capture_probability.hare") == 0.2


def test_a_shared_parameter_has_no_parts():
    with pytest.raises(ValueError, match=r"own is SPECIES\.capture_probability"):
        FoodWebModel(WEB, capture_probability={"hare": 1})


def test_a_name_may_hold_dots():
    web = FoodWeb({"D. magna": ["alga"], "P. fluviatilis": ["D. magna"]})
    settings = Settings(web, Parameters()).changed(
        {"P. fluviatilis.capture_probability.D. magna": 1}
    )
    assert settings.traits == {"P. fluviatilis": {"capture_probability": {"D. magna": 1}}}


@pytest.mark.parametrize(
    ("traits", "message"),
    [
        ({"wolf": {"living_cost": 0}}, "unknown species 'wolf'"),
        ({"hare": {"synthesis": 0}}, "hare.synthesis cannot apply: .* a plant"),
        ({"grass": {"handling_time": 1}}, "grass.handling_time cannot apply"),
        ({"hare": {"capture_probability": 1}}, "a trait of a predator"),
        ({"fox": {"omnivore_efficiency": 1}}, "a predator that eats a plant"),
        ({"fox": {"size": 9}}, "describes the world"),
        ({"fox": {"living_costs": 0}}, "did you mean 'living_cost'"),
        ({"fox": {"living_cost": 2}}, "fox.living_cost must be a number from 0 to 1"),
        ({"fox": {"living_cost": {"hare": 0}}}, "is one number"),
        ({"fox": {"capture_probability": {"grass": 1}}}, r"hunts only \['hare', 'vole'\]"),
        ({"fox": {"min_energy": 15}}, "for 'fox', starting energies"),
        ({"fox": 1}, "traits of 'fox' must map"),
        (["fox"], "traits must map each species"),
    ],
)
def test_a_trait_that_cannot_apply_is_refused_by_name(traits, message):
    with pytest.raises(ValueError, match=message):
        FoodWebModel(WEB, size=3, traits=traits)
