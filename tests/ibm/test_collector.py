import enum
import pickle

import mesa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa.examples.advanced.wolf_sheep.agents import Sheep, Wolf

from ibm import attach_collector
from scenarios.scripts import wolf_sheep


class Bug(mesa.Agent):
    def __init__(self, model, stage="larva"):
        super().__init__(model)
        self.stage = stage


class Beetle(Bug):
    pass


class Stone(mesa.Agent):
    pass


class Pond(mesa.Model):
    """Its step does whatever the test has put in `script`."""

    def __init__(self, bugs=2):
        super().__init__(rng=1)
        self.bugs = [Bug(self) for _ in range(bugs)]
        self.script = None
        Stone(self)

    def step(self):
        if self.script:
            self.script()


def columns(collector):
    return collector.get_model_vars_dataframe().to_dict("list")


def test_on_wolf_sheep_events_account_for_abundance_and_the_run_is_unchanged():
    plain, watched = wolf_sheep.wolf_sheep(20), wolf_sheep.wolf_sheep(20)
    collector = attach_collector(
        watched, {"Sheep": Sheep, "Wolves": Wolf}, counts={"Grass": wolf_sheep.grown_grass}
    )
    for model in (plain, watched):
        wolf_sheep.runner(model).run_for(40)
    stream = collector.get_model_vars_dataframe()
    theirs = plain.datacollector.get_model_vars_dataframe()

    assert watched.datacollector.get_model_vars_dataframe().equals(theirs)
    assert watched.random.getstate() == plain.random.getstate()
    assert stream[theirs.columns].equals(theirs)
    assert stream["time"].tolist() == list(range(41))
    for name in ("Sheep", "Wolves"):
        change = stream[f"{name}.births"] - stream[f"{name}.deaths"]
        assert change.tolist() == [0, *np.diff(theirs[name])]
        assert stream[f"{name}.deaths"].sum() > 0


@given(st.lists(st.lists(st.integers(-5, 3), max_size=6), max_size=6), st.booleans())
def test_every_birth_and_death_is_counted_even_within_one_step(steps, by_class):
    pond = Pond()
    collector = attach_collector(pond, {"larva": Bug} if by_class else "stage")
    expected = {"larva": [2], "larva.births": [0], "larva.deaths": [0]}

    def act(actions):
        births = deaths = 0
        for action in actions:
            if action >= 0:
                pond.bugs.append(Bug(pond))
                births += 1
            elif pond.bugs:
                bug = pond.bugs.pop(action % len(pond.bugs))
                bug.remove()
                bug.remove()
                deaths += 1
        for column, value in zip(expected.values(), (len(pond.bugs), births, deaths), strict=True):
            column.append(value)

    for actions in steps:
        pond.script = lambda actions=actions: act(actions)
        pond.step()
    assert columns(collector) == {"time": list(range(len(steps) + 1)), **expected}


def test_the_nearest_named_class_decides_and_collectors_do_not_clash():
    pond = Pond()
    Beetle(pond)
    apart = attach_collector(pond, [Bug, Beetle])
    together = attach_collector(pond, {"things": [Bug, Stone]})
    Beetle(pond)
    pond.step()
    assert (columns(apart)["Bug"], columns(apart)["Beetle"]) == ([2, 2], [1, 2])
    assert columns(together)["things"] == [4, 5]


def test_a_changed_attribute_is_a_death_and_a_birth_in_a_new_column():
    pond = Pond()
    collector = attach_collector(pond, "stage")
    pond.bugs[0].stage = enum.Enum("Stage", ["adult"]).adult
    pond.step()
    collector.collect(pond)
    assert columns(collector) == {
        "time": [0, 1],
        **{"larva": [2, 1], "larva.births": [0, 0], "larva.deaths": [0, 1]},
        **{"adult": [0, 1], "adult.births": [0, 1], "adult.deaths": [0, 0]},
    }


class CollectedPond(Pond):
    def __init__(self, bugs=2, rng=None):
        super().__init__(bugs)
        self.datacollector = attach_collector(self, [Bug])


def test_it_can_be_the_models_own_collector_for_batch_run():
    rows = mesa.batch_run(CollectedPond, {"bugs": [1, 3]}, max_steps=2, display_progress=False)
    assert [(row["time"], row["Bug"]) for row in rows] == [(2, 1), (2, 3)]


def test_a_model_still_pickles():
    twin = pickle.loads(pickle.dumps(CollectedPond()))
    Bug(twin)
    twin.step()
    assert columns(twin.datacollector)["Bug"] == [2, 3]


@pytest.mark.parametrize(
    ("species", "counts", "message"),
    [
        ("stadium", None, "no agent .* 'stadium'"),
        ([], None, "no agent class"),
        (["Bug"], None, "subclasses of mesa.Agent"),
        ({"a": Bug, "b": Bug}, None, "Bug is both 'a' and 'b'"),
        ({"time": Bug}, None, "collide"),
        ([Bug], {"Bug": len}, "both a species and one of the counts"),
        ([Bug], {"algae": 3}, "must be a function"),
        ("unique_id", None, "more than 1,000 species"),
    ],
)
def test_bad_species_and_counts_are_refused(species, counts, message):
    with pytest.raises(ValueError, match=message):
        attach_collector(Pond(bugs=1000), species, counts=counts)


def test_the_wolf_sheep_example_runs(capsys):
    wolf_sheep.main(size=30, steps=120)
    printed = capsys.readouterr().out
    assert "d wolf/dt" in printed
    assert "two grazers" in printed
