from dataclasses import replace

import mesa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibm import FoodWeb, FoodWebModel, attach_collector, intervening, simulate
from ibm.interventions import Intervention, Schedule
from ibm.parameters import Parameters, Settings

CHAIN = FoodWeb({"hare": ["grass"], "fox": ["hare"]})
WORLD = {"size": 30, "immigration_rate": 0.02, "mating_threshold": 1}  # It never fills up.


def run(*interventions, steps=30, **arguments):
    return simulate(CHAIN, steps, seed=1, interventions=interventions, **WORLD | arguments)


def stream_of(model):
    return model.datacollector.get_model_vars_dataframe()


def test_a_removed_species_stays_away_until_it_is_added():
    stream = run({"at": 5, "remove": "fox"}, {"at": 15, "add": {"fox": 40}})
    assert stream["fox.removed"].tolist() == [0] * 6 + [stream["fox"][5]] + [0] * 24
    assert not stream.loc[6:15, ["fox", "fox.deaths", "fox.immigrants"]].to_numpy().any()
    assert stream["fox.added"].tolist() == [0] * 16 + [40] + [0] * 14
    assert stream["fox.immigrants"][16:].sum() > 0


def test_a_span_ends():
    stream = run(
        {"at": 3, "until": 6, "remove": "fox", "harvest": {"grass": 0.2}, "add": {"hare": 2}},
        {"at": 20, "until": 25, "set": {"grass.reproduction_rate": 0}},
        abundances={"grass": 200, "hare": 20, "fox": 20},
    )
    for column in ("grass.removed", "hare.added"):
        assert np.flatnonzero(stream[column]).tolist() == [4, 5, 6]
    assert not stream["fox"][4:7].any() and stream["fox"][10] > 0
    assert np.flatnonzero(stream["grass.births"] == 0).tolist() == [0, 21, 22, 23, 24, 25]


def test_a_harvest_takes_each_individual_with_its_chance():
    stream = run({"at": 0, "harvest": {"grass": 0.01, "hare": 0.03}}, size=150)
    for name, chance in {"grass": 0.01, "hare": 0.03, "fox": 0}.items():
        taken = stream[f"{name}.removed"].sum() / stream[name][:-1].sum()
        assert taken == pytest.approx(chance, rel=0.06)


def test_a_harvest_of_zero_changes_nothing_but_the_columns():
    plain, harvested = run(), run({"at": 2, "harvest": {"hare": 0}})
    assert not plain.filter(regex="removed|added").shape[1]
    pd.testing.assert_frame_equal(harvested[plain.columns], plain)


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_a_call_between_steps_is_the_same_as_a_plan(engine):
    first = {"remove": ["fox"], "harvest": {"hare": 0.1}, "until": 7}
    second = {"add": {"fox": 9, "grass": 1}, "set": {"living_cost": 0.05}}
    model = FoodWebModel(CHAIN, engine=engine, rng=1, **WORLD | {"size": 10})
    model.advance(4)
    model.intervene(**first)
    model.step()
    model.intervene(**second, at=8)
    model.advance(7)
    planned = run({"at": 4, **first}, {"at": 8, **second}, steps=12, size=10)
    pd.testing.assert_frame_equal(stream_of(model), planned)
    assert model.parameters.living_cost == 0.05


def test_the_later_of_two_changes_holds():
    model = FoodWebModel(CHAIN, size=5, rng=1)
    model.intervene(set={"living_cost": 0.1, "synthesis": 0.3}, harvest={"grass": 1}, until=4)
    model.intervene(harvest={"grass": 0})
    model.advance(2)
    model.parameters = replace(model.parameters, synthesis=0.5)
    model.advance(3)
    assert (model.parameters.living_cost, model.parameters.synthesis) == (0.01, 0.5)
    assert not stream_of(model)["grass.removed"].any()


@st.composite
def interventions(draw):
    at, species = draw(st.integers(0, 6)), st.sampled_from(CHAIN.species)
    names = ["living_cost", "fox.capture_probability", "fox.capture_probability.hare"]
    return Intervention(
        at=at,
        until=draw(st.none() | st.integers(at + 1, 8)),
        remove=tuple(draw(st.sets(species))),
        harvest=draw(st.dictionaries(species, st.floats(0, 1))),
        add=draw(st.dictionaries(species, st.just(1))),
        set=draw(st.dictionaries(st.sampled_from(names), st.floats(0, 1))),
    )


@settings(max_examples=40)
@given(st.lists(interventions(), max_size=5))
def test_a_schedule_is_its_interventions_applied_in_turn(planned):
    base = Settings(CHAIN, Parameters())
    schedule = Schedule(base).with_more(planned, 0)
    for time in range(10):
        expected, harvest, excluded = base, {}, set()
        for each in schedule.interventions:
            if each.at <= time < (each.until or 99):
                expected, harvest = expected.changed(each.set), harvest | each.harvest
                excluded |= set(each.remove)
            if each.at <= time:
                excluded -= set(each.add)
        expected = replace(
            expected,
            harvest={(name, 1): each for name, each in harvest.items()},
            excluded={(name, 1) for name in excluded},
        )
        assert schedule.settings_at(time) == schedule.after(time - 1).settings_at(time) == expected
        due = [each for each in schedule.interventions if each.at == time or each.adds_at(time)]
        assert schedule.due(time) == due
        changes = bool(due) or any(each.until == time for each in planned)
        assert schedule.next_change(time) == (time if changes else schedule.next_change(time + 1))


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_without_room_nothing_is_done(engine):
    model, untouched = (FoodWebModel(CHAIN, engine=engine, size=6, rng=1) for _ in range(2))
    with pytest.raises(ValueError, match="step 0: there is room for 0 more of 'grass', not for 1"):
        model.intervene(remove="fox", set={"living_cost": 1}, add={"grass": 1})
    model.intervene(at=3, remove="fox", add={"hare": 72})
    with pytest.raises(ValueError, match="step 3: there is room for"):
        model.advance(9)
    untouched.advance(3)
    plain = stream_of(untouched)
    pd.testing.assert_frame_equal(stream_of(model)[plain.columns], plain)
    np.testing.assert_array_equal(model.landscape(), untouched.landscape())
    with pytest.raises(ValueError, match="step 1 has passed"):
        model.intervene(at=1, remove="fox")


@pytest.mark.parametrize(
    ("intervention", "message"),
    [
        ({"at": 1, "remove": "wolf"}, "intervention 1: remove names the unknown species 'wolf'"),
        ({"at": 30, "remove": "fox"}, "at step 30 is past the end"),
        ({"at": 1, "until": 31, "remove": "fox"}, "until step 31 is past the end"),
        ({"at": 5, "until": 5, "remove": "fox"}, "until must be a whole number from 6"),
        ({"remove": "fox"}, "it needs at"),
        ({"at": 1}, "it does nothing"),
        ({"at": 1, "harvests": {}}, "did you mean 'harvest'"),
        ({"at": 1, "harvest": 0.1}, "harvest must map"),
        ({"at": 1, "harvest": {"fox": 1.5}}, "the harvest of 'fox' must be"),
        ({"at": 1, "add": {"grass": 901}}, "number of 'grass' to add .* 0 to 900"),
        ({"at": 1, "set": {"size": 9}}, "size cannot change"),
        ({"at": 1, "set": {"fox": {"synthesis": 1}}}, "fox.synthesis cannot apply"),
        ({"at": 9, "set": {"max_energy": 2}}, "set at step 9, starting energies"),
        ("remove", "must be a mapping"),
    ],
)
def test_an_impossible_intervention_is_refused(intervention, message):
    with pytest.raises(ValueError, match=message):
        run(intervention)


class Fish(mesa.Agent):
    pass


class Lake(mesa.Model):
    """In each step one fish is born, one dies, two are caught, and weed is cut."""

    def __init__(self):
        super().__init__(rng=1)
        self.weed = 50
        Fish.create_agents(self, 20)

    def step(self):
        Fish(self)
        self.agents[0].remove()
        with intervening(self):
            self.agents[0].remove()
            with intervening(self):
                self.agents[0].remove()
                self.weed -= 3


def test_any_model_can_mark_removals_and_additions():
    model = Lake()
    collector = attach_collector(model, [Fish], counts={"weed": lambda model: model.weed})
    model.step()
    with intervening(model):
        Fish.create_agents(model, 5)
    model.step()
    stream = collector.get_model_vars_dataframe()
    assert stream.drop(columns="time").to_dict("list") == {
        "Fish": [20, 18, 21],
        "Fish.births": [0, 1, 1],
        "Fish.deaths": [0, 1, 1],
        "Fish.removed": [0, 2, 2],
        "Fish.added": [0, 0, 5],
        "weed": [50, 47, 44],
        "weed.removed": [0, 3, 3],
        "weed.added": [0, 0, 0],
    }


def test_both_streams_of_a_food_web_agree_on_what_was_removed():
    model = FoodWebModel(CHAIN, engine="agents", size=8, rng=1)
    collector = attach_collector(model, "species")
    with intervening(model):
        model.agents.select(lambda agent: agent.species == "grass", at_most=7).do("remove")
    model.step()
    model.intervene(harvest={"hare": 0.3}, add={"fox": 3})
    model.advance(3)
    own, attached = stream_of(model), collector.get_model_vars_dataframe()
    columns = [*CHAIN.species, "grass.removed", "hare.removed", "hare.deaths", "fox.added"]
    pd.testing.assert_frame_equal(own[columns], attached[columns])
    assert own["grass.removed"].sum() == 7 and own["hare.removed"].sum() > 0
