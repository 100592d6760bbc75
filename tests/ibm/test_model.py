import copy
import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest

from ibm import FoodWeb, FoodWebModel, Herbivore, Plant, simulate
from scenarios.scripts import custom_herbivore

WEB = FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})
ENGINES = pytest.mark.parametrize("engine", ["compiled", "agents"])


def stream_of(model):
    return model.datacollector.get_model_vars_dataframe()


def test_the_stream_has_its_columns_and_a_row_for_time_zero():
    stream = simulate(FoodWeb({"h": ["p"]}), 2, seed=1, size=5, abundances={"p": 25, "h": 3})
    assert " ".join(stream.columns) == (
        "time p h p.births p.immigrants p.deaths h.births h.immigrants h.deaths p.eaten_by.h"
    )
    assert stream["time"].tolist() == [0, 1, 2]
    assert stream.iloc[0].tolist() == [0, 25, 3, 0, 0, 0, 0, 0, 0, 0]


@ENGINES
def test_advance_step_and_simulate_give_one_stream(engine):
    stepped, mixed = (FoodWebModel(WEB, engine=engine, rng=3, size=8) for _ in range(2))
    for _ in range(30):
        stepped.step()
    mixed.advance(20)
    mixed.step()
    mixed.advance(0)
    mixed.advance(9)
    done = []
    simulated = simulate(WEB, 30, seed=3, engine=engine, size=8, progress=done.append)
    pd.testing.assert_frame_equal(stream_of(mixed), stream_of(stepped))
    pd.testing.assert_frame_equal(simulated, stream_of(stepped))
    assert mixed.steps == sum(done) == 30


def test_advance_lets_a_subclass_see_every_step():
    class Watched(FoodWebModel):
        def step(self):
            super().step()
            seen.append(np.count_nonzero(self.landscape() == 0))

    seen = []
    model = Watched(FoodWeb({}, species=["plant"]), rng=1, size=20, abundances={"plant": 40})
    model.advance(10)
    assert seen == stream_of(model)["plant"].tolist()[1:]
    assert seen[0] < seen[-1]


@pytest.mark.parametrize(
    "rng", [None, np.int64(5), np.random.default_rng(1), np.random.SeedSequence(1)]
)
def test_the_recorded_seed_replays_the_run(rng):
    model = FoodWebModel(WEB, rng=rng, size=10)
    model.advance(10)
    assert type(model.run_seed) is int
    assert stream_of(model).equals(simulate(WEB, 10, seed=model.run_seed, size=10))
    assert not stream_of(model).equals(simulate(WEB, 10, seed=model.run_seed + 1, size=10))


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))]
)
@ENGINES
def test_a_copy_of_a_model_carries_on_alike(duplicate, engine):
    model = FoodWebModel(WEB, engine=engine, rng=1, size=10)
    model.advance(5)
    twin = duplicate(model)
    twin.advance(5)
    assert stream_of(twin).equals(simulate(WEB, 10, seed=1, size=10))
    assert len(stream_of(model)) == 6


def test_the_landscape_shows_whoever_is_on_top():
    model = FoodWebModel(
        WEB, engine="agents", rng=1, size=6, abundances={"plant": 9, "predator": 20}
    )
    landscape = model.landscape()
    for cell in model.grid.all_cells:
        top = WEB.species.index(cell.agents[-1].species) if cell.agents else -1
        assert landscape[cell.coordinate] == top
    assert set(landscape.ravel()) == {-1, 0, 2}


def test_a_subclass_runs_for_founders_offspring_and_immigrants():
    class Sessile(Herbivore):
        def wander(self, cell):
            pass

    model = FoodWebModel(
        WEB, engine="agents", rng=1, size=10, immigration_rate=0.1,
        agent_classes={"herbivore": Sessile},
    )  # fmt: skip
    model.advance(10)
    stream = stream_of(model)
    assert stream[["herbivore.births", "herbivore.immigrants"]].sum().min() > 0
    assert len(model.agents_by_type[Sessile]) == stream["herbivore"].iloc[-1]
    assert stream["plant.deaths"].sum() == 0
    assert len({agent.unique_id for agent in model.agents}) == len(model.agents)


def test_the_custom_herbivore_example_runs(capsys):
    custom_herbivore.main(size=15, steps=20)
    *_, standard, wary = capsys.readouterr().out.split()
    assert float(standard) != float(wary)


@ENGINES
def test_a_discarded_model_is_freed(engine):
    model = FoodWebModel(WEB, engine=engine, rng=1, size=5)
    model.advance(2)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agent_classes": {"herbivore": Herbivore}}, "compiled engine .* engine='agents'"),
        ({"engine": "agents", "agent_classes": {"herbivore": Plant}}, "subclass of ibm.Herbivore"),
        ({"engine": "agents", "agent_classes": {"yeti": Plant}}, "unknown species 'yeti'"),
        ({"engine": "fast"}, "engine must be"),
        ({"engine": "agents", "size": 40_000}, "size 40,000 .* GB of memory"),
        ({"imigration_rate": 0.1}, "did you mean 'immigration_rate'"),
        ({"seed": 1}, "did you mean 'rng'"),
        ({"scenario": "food-chain"}, "one of Mesa's own.*load_scenario"),
        ({"rng": -1}, "seed must be"),
        ({"rng": 1.5}, "seed must be"),
        ({"abundances": {"yeti": 1}}, "unknown species 'yeti'"),
        ({"abundances": {"plant": 0.5}}, "abundance of 'plant'"),
        ({"abundances": {"plant": 17}}, "17 plants"),
        ({"abundances": {"plant": 16, "predator": 17}}, "33 individuals"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        FoodWebModel(WEB, **{"size": 4, **arguments})


@pytest.mark.parametrize(("steps", "message"), [(-1, "steps must be"), (10**9, "GB of memory")])
def test_impossible_lengths_are_refused(steps, message):
    with pytest.raises(ValueError, match=message):
        simulate(FoodWeb({f"a{number}": ["p"] for number in range(50)}), steps, seed=1, size=4)
