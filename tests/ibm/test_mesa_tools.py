"""Mesa's own tools and idioms on `FoodWebModel`. Its page is tested beside the app."""

import copy
import inspect
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest

from ibm import FoodWeb, FoodWebModel, simulate

DIETS = {"herbivore": ["plant"], "predator": ["herbivore"]}
WEB = FoodWeb(DIETS)
ENGINES = pytest.mark.parametrize("engine", ["compiled", "agents"])
NEWER_MESA = pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="it needs Mesa 3.5")


class Grassy(FoodWebModel):
    @property
    def cover(self):
        return int(np.count_nonzero(self.landscape() == 0))


class Shuffled(FoodWebModel):
    def step(self):
        self.agents.shuffle_do("step")
        self.datacollector.collect(self)


class Collecting(FoodWebModel):
    def step(self):
        self.datacollector.collect(self)
        super().step()
        self.datacollector.collect(self)


def small(kind=FoodWebModel, engine="compiled"):
    return kind(WEB, engine=engine, rng=1, size=8)


def stream_of(model):
    return model.datacollector.get_model_vars_dataframe()


def is_true_stream(model, steps):
    expected = simulate(WEB, steps, seed=1, size=8)
    return stream_of(model)[expected.columns].equals(expected)


@pytest.fixture
def covers():
    """`Grassy.cover` at times 0 to 6."""
    model = small(Grassy)
    seen = [model.cover]
    for _ in range(6):
        model.step()
        seen.append(model.cover)
    assert len(set(seen)) > 3
    return seen


@ENGINES
def test_batch_run_sweeps_a_parameter(engine):
    parameters = {"web": WEB, "engine": engine, "size": [4, 6]}
    seeds = {"rng": [1]}
    if "rng" not in inspect.signature(mesa.batch_run).parameters:  # Mesa 3.3
        parameters, seeds = parameters | seeds, {}
    rows = pd.DataFrame(
        mesa.batch_run(
            FoodWebModel, parameters, max_steps=5, data_collection_period=1,
            display_progress=False, **seeds,
        )
    )  # fmt: skip
    for size in (4, 6):
        expected = simulate(WEB, 5, seed=1, size=size)
        assert rows.loc[rows["size"] == size, expected.columns].values.tolist() == (
            expected.values.tolist()
        )


@pytest.mark.parametrize("seeds", [[5, 6], range(2**60, 2**60 + 2)])
def test_each_run_of_batch_run_can_be_replayed_from_its_rows(seeds):
    settings = {"web": WEB, "size": 6, "run_seed": seeds}
    rows = pd.DataFrame(
        mesa.batch_run(
            FoodWebModel, settings, max_steps=5, data_collection_period=1, display_progress=False
        )
    )
    assert rows["run_seed"].unique().tolist() == list(seeds)
    for seed, run in rows.groupby("run_seed"):
        replay = simulate(WEB, 5, seed=seed, size=6)
        assert run[replay.columns].values.tolist() == replay.values.tolist()
    with pytest.raises(ValueError, match="not as both"):
        FoodWebModel(WEB, rng=1, run_seed=2)


def test_batch_run_takes_diets_in_a_list():
    settings = {"size": 4, "run_seed": 1}
    rows = mesa.batch_run(FoodWebModel, {"web": [DIETS], **settings}, max_steps=2)
    assert rows[0]["plant"] == simulate(WEB, 2, seed=1, size=4)["plant"][rows[0]["time"]]
    with pytest.raises(ValueError, match="put the mapping in a list"):
        mesa.batch_run(FoodWebModel, {"web": DIETS, **settings})


@ENGINES
@pytest.mark.parametrize("run", [lambda model: model.step(), lambda model: model.advance(3)])
def test_a_step_that_leaves_out_the_sweep_is_told_what_to_override(engine, run):
    model = small(Shuffled, engine)
    with pytest.raises(ValueError, match=r"Shuffled.step must call super\(\).step.*agent_classes"):
        run(model)
    assert is_true_stream(model, 0)


def test_a_step_may_end_the_run_without_a_sweep():
    class Brief(FoodWebModel):
        def step(self):
            self.running = self.steps <= 3
            if self.running:
                super().step()

    model = small(Brief)
    model.run_model()
    assert is_true_stream(model, 3)


@ENGINES
@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_calls_of_collect_add_no_rows(engine, duplicate):
    model = small(Collecting, engine)
    model.advance(2)
    twin = duplicate(model)
    twin.advance(3)
    twin.datacollector.collect(twin)
    assert is_true_stream(model, 2)
    assert is_true_stream(twin, 5)


def test_a_collector_of_the_users_is_not_left_with_two_rows_for_a_time():
    model = small(Collecting)
    model.datacollector = mesa.DataCollector(model.datacollector.model_reporters)
    with pytest.raises(ValueError, match="take the call of collect out"):
        model.step()


@ENGINES
def test_more_reporters_see_every_step(engine, covers):
    model = small(Grassy, engine)
    reporters = {**model.datacollector.model_reporters, "cover": "cover"}
    model.datacollector = mesa.DataCollector(reporters, agent_reporters={"kind": "species"})
    model.datacollector.collect(model)
    model.advance(6)
    assert is_true_stream(model, 6)
    assert stream_of(model)["cover"].tolist() == covers
    if engine == "agents":
        kinds = model.datacollector.get_agent_vars_dataframe()["kind"]
        assert (kinds == "plant").groupby("Step").sum().tolist() == list(stream_of(model)["plant"])


def test_a_reporter_in_place_of_ours_sees_every_step(covers):
    model = small(Grassy)
    model.datacollector.model_reporters["plant"] = "cover"
    model.advance(6)
    assert stream_of(model)["plant"].tolist()[1:] == covers[1:]


def test_a_wrapper_round_step_sees_every_step(covers):
    model, seen = small(Grassy), []
    step = model.step
    model.step = lambda: (step(), seen.append(model.cover))
    model.advance(6)
    assert seen == covers[1:]


def test_a_model_that_nothing_watches_advances_in_one_call(monkeypatch):
    model, calls = copy.deepcopy(small()), []
    advance = model._engine.advance
    monkeypatch.setattr(model._engine, "advance", lambda n: calls.append(n) or advance(n))
    model.advance(6)
    assert calls == [6]


@NEWER_MESA
@ENGINES
def test_a_data_recorder_sees_every_step(engine, covers):
    from mesa.experimental.data_collection import DataRecorder

    model = small(Grassy, engine)
    model.data_registry.track_model(model, "grass", fields="cover")
    recorder = DataRecorder(model, {"grass": {}})
    model.advance(6)
    recorder.finalise()
    assert recorder.get_table_dataframe("grass")["cover"].tolist() == covers


@NEWER_MESA
@ENGINES
def test_run_for_and_scheduled_events_keep_the_stream(engine, covers):
    model, seen = small(Grassy, engine), []

    def look():
        seen.append(model.cover)

    model.schedule_event(look, at=4)
    model.run_for(2)
    model.advance(4)
    model.run_until(8)
    assert seen == [covers[4]]
    assert is_true_stream(model, 8)
    with pytest.raises(ValueError, match="must call super"):
        small(Shuffled, engine).run_for(1)


@NEWER_MESA
def test_mesas_scenario_gives_parameters_and_the_seed():
    from mesa.experimental.scenarios import Scenario

    scenario = Scenario(rng=1, size=8, occupancy=0.9)
    model = FoodWebModel(WEB, scenario=scenario, occupancy=0.4)
    model.advance(3)
    assert is_true_stream(model, 3)
    assert model.scenario is scenario
    with pytest.raises(ValueError, match="did you mean 'size'"):
        FoodWebModel(WEB, scenario=Scenario(sise=8))


@ENGINES
@pytest.mark.filterwarnings("ignore::FutureWarning")  # Mesa 3.5 has run_for in its place.
def test_mesas_simulator_runs_the_model(engine):
    from mesa.experimental.devs import ABMSimulator

    model, simulator = small(engine=engine), ABMSimulator()
    simulator.setup(model)
    simulator.run_for(4)
    assert is_true_stream(model, 4)
