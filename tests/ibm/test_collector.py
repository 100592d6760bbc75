import enum
import pickle
import warnings
from functools import partial

import mesa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from mesa.examples.advanced.wolf_sheep.agents import Sheep, Wolf

from ibm import FoodWeb, FoodWebModel, Plant, attach_collector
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


class ReportingPond(Pond):
    def __init__(self, rng=None):
        super().__init__()
        self.datacollector = mesa.DataCollector({"all": lambda model: len(model.agents)})
        self.datacollector = attach_collector(self, [Bug])

    def step(self):
        self.datacollector.collect(self)
        Bug(self)


def test_batch_run_gets_each_step_once_from_a_model_that_collects_first():
    rows = mesa.batch_run(
        ReportingPond, {}, max_steps=2, data_collection_period=1, display_progress=False
    )
    found = [(row["Step"], row["time"], row["Bug"], row["all"]) for row in rows]
    assert found == [(0, 0, 2, 3), (1, 1, 3, 4), (2, 2, 4, 5)]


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


class Meadow(mesa.Model):
    """A model with the habits that it is given, and a tally of its own."""

    def __init__(self, steps, collects, removal, attaches_early, counts_own_steps, by_class):
        super().__init__(rng=1)
        self.script, self.collects, self.removal = iter(steps), collects, removal
        self.counts_own_steps = counts_own_steps
        self.datacollector = mesa.DataCollector(
            {"total": lambda model: len(model.agents)}, {"stage": "stage"}, tables={"log": ["n"]}
        )
        species = {"larva": Bug, "adult": Beetle} if by_class else "stage"
        if attaches_early:
            self.datacollector = attach_collector(self, species)
        self.bugs = [Bug(self), Bug(self), Beetle(self, "adult")]
        if not attaches_early:
            self.datacollector = attach_collector(self, species)
        self.tally, self.events = [], []
        self.collect_if("built")
        self.write_down()

    def collect_if(self, moment):
        if moment in self.collects:
            self.datacollector.collect(self)

    def write_down(self):
        row = {"time": len(self.tally), "total": len(self.bugs)}
        for stage in ("larva", "adult"):
            row[stage] = sum(bug.stage == stage for bug in self.bugs)
            for event in ("births", "deaths"):
                row[f"{stage}.{event}"] = self.events.count((stage, event))
        self.tally.append(row)
        self.events = []

    def step(self):
        if self.counts_own_steps and hasattr(self, "steps"):
            self.steps += 1
        self.collect_if("first")
        for action in next(self.script):
            if action >= 0:
                self.bugs.append(Beetle(self, "adult") if action % 2 else Bug(self))
                self.events.append((self.bugs[-1].stage, "births"))
            elif self.bugs:
                bug = self.bugs.pop(action % len(self.bugs))
                self.events.append((bug.stage, "deaths"))
                REMOVALS[self.removal](bug)
        self.collect_if("last")
        self.datacollector.add_table_row("log", {"n": 1})
        self.write_down()


REMOVALS = {
    "remove": lambda bug: bug.remove(),
    "deregister": lambda bug: bug.model.deregister_agent(bug),
    "from the set": lambda bug: bug.model.agents.remove(bug),
}


@pytest.mark.filterwarnings("error::UserWarning")
@given(
    st.lists(st.lists(st.integers(-5, 3), max_size=6), min_size=1, max_size=6),
    st.sets(st.sampled_from(["built", "first", "last", "outside"])),
    st.sampled_from(list(REMOVALS)),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
    st.booleans(),
)
def test_the_counts_equal_an_independent_tally_whatever_the_habits(
    steps, collects, removal, habits, scheduled
):
    model = Meadow(steps, collects, removal, *habits)
    for _ in steps:
        model.run_for(1) if scheduled and hasattr(model, "run_for") else model.step()
        model.collect_if("outside")
    collector = model.datacollector
    assert collector.get_model_vars_dataframe().to_dict("records") == model.tally
    assert len(collector.get_table_dataframe("log")) == len(steps)
    assert len(collector.get_agent_vars_dataframe()) == sum(row["total"] for row in model.tally)


def test_founders_made_after_attaching_are_not_births():
    pond = Pond(bugs=0)
    collector = attach_collector(pond, [Bug])
    Bug(pond)
    pond.step()
    assert (columns(collector)["Bug"], columns(collector)["Bug.births"]) == ([1, 1], [0, 0])


def test_a_collector_beside_the_models_own_takes_none_of_its_reporters():
    pond = Pond()
    pond.datacollector = mesa.DataCollector({"depth": lambda _: 3})
    collector = attach_collector(pond, [Bug])
    pond.step()
    assert list(columns(collector)) == ["time", "Bug", "Bug.births", "Bug.deaths"]


def pond_reporting(**reporters):
    pond = Pond()
    pond.datacollector = mesa.DataCollector(reporters)
    pond.datacollector = attach_collector(pond, [Bug])
    return pond


def test_a_reporter_that_needs_a_step_is_blank_in_the_first_row():
    pond = pond_reporting(kills="kills")
    pond.script = lambda: setattr(pond, "kills", 4)
    pond.step()
    np.testing.assert_array_equal(columns(pond.datacollector)["kills"], [np.nan, 4])


def test_reporters_that_cannot_be_kept_as_they_were_are_named():
    with pytest.warns(UserWarning, match="'Bug' hides the model's own reporter"):
        pond_reporting(Bug=lambda _: 7).step()

    def tally_then_reset():
        pond.kills = 4
        pond.datacollector.collect(pond)
        pond.kills = 0

    pond = pond_reporting(kills="kills")
    pond.kills, pond.script = 0, tally_then_reset
    with pytest.warns(UserWarning, match="'kills' is read at the end of each step"):
        pond.step()


class Hopper(CellAgent):
    alive = True


def off_the_old_grid(pond):
    space = pytest.importorskip("mesa.space").MultiGrid(2, 2, torus=True)
    hopper = Hopper(pond)
    space.place_agent(hopper, (0, 0))
    return lambda: space.remove_agent(hopper)


def in_a_cell(pond):
    hopper = Hopper(pond)
    hopper.cell = OrthogonalMooreGrid((2, 2), random=pond.random)[0, 0]
    return hopper


@pytest.mark.parametrize(
    ("prepare", "sign"),
    [
        (off_the_old_grid, "left the grid"),
        (lambda pond: partial(setattr, in_a_cell(pond), "cell", None), "left the grid"),
        (lambda pond: partial((one := in_a_cell(pond)).cell.remove_agent, one), "left the grid"),
        (lambda pond: partial(setattr, Hopper(pond), "alive", False), "alive=False"),
    ],
)
@pytest.mark.parametrize("quiet_steps", [0, 17])
def test_deaths_without_removal_get_a_warning(prepare, sign, quiet_steps):
    pond = Pond()
    kill = prepare(pond)
    collector = attach_collector(pond, {"locust": Hopper, "bug": Bug})
    with warnings.catch_warnings(action="error"):
        for _ in range(quiet_steps):
            pond.step()
    pond.script = kill
    with pytest.warns(UserWarning, match=rf"'locust' have {sign}.*agent\.remove\(\)"):
        pond.step()
        columns(collector)


def test_what_never_has_an_agent_gets_a_warning():
    pond = Pond()
    collector, late = (attach_collector(pond, [Bug, Beetle]) for _ in range(2))
    pond.step()
    with pytest.warns(UserWarning, match="no agent has been counted for the class Beetle"):
        columns(collector)
    Beetle(pond)
    pond.step()
    with warnings.catch_warnings(action="error"):
        assert columns(late)["Beetle"] == [0, 0, 1]
    with pytest.warns(UserWarning, match="the attribute 'kind'"):
        columns(attach_collector(mesa.Model(), "kind"))


@pytest.mark.parametrize("species", ["species", [Plant]])
def test_a_compiled_model_gets_a_warning(species):
    with pytest.warns(UserWarning, match="compiled engine shows its agents only between steps"):
        attach_collector(FoodWebModel(FoodWeb({"hare": ["grass"]}), size=3), species)


def test_a_model_that_never_steps_does_not_give_one_silent_row():
    pond = Pond()
    collector = attach_collector(pond, [Bug])
    pond.script = pond.bugs[0].remove
    Pond.step(pond)
    with pytest.warns(UserWarning, match="the stream has one row"):
        columns(collector)
