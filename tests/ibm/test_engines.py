"""The two engines are one model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibm import FoodWeb, FoodWebModel, Parameters, simulate
from ibm.web import MAX_SPECIES

CHAIN = FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})
OMNIVORY = FoodWeb({"hare": ["grass", "sedge"], "vole": ["sedge"], "fox": ["hare", "grass"]})


@st.composite
def webs(draw):
    plants = [f"p{number}" for number in range(draw(st.integers(0, 3)))]
    diets = {}
    for number in range(draw(st.integers(0 if plants else 1, 4))):
        diets[f"a{number}"] = [food for food in [*plants, *diets] if draw(st.booleans())]
    return FoodWeb(diets, species=draw(st.permutations([*plants, *diets])))


def usually(default, *others):
    return st.sampled_from([default, default, *others])


PARAMETERS = st.fixed_dictionaries(
    {
        "size": st.integers(1, 9),
        "occupancy": usually(0.4, 0, 1),
        "max_energy": usually(20, 12.5, 60),
        "min_energy": usually(3, 0, 5.5),
        "living_cost": usually(0.01, 0, 0.08, 0.2, 1),
        "synthesis": usually(0.1, 0, 0.5),
        "mating_threshold": usually(0.5, 0, 0.9, 1),
        "mating_cost": usually(0.2, 0, 0.6),
        "reproduction_rate": usually(0.1, 0, 0.5, 1),
        "immigration_rate": usually(0.03, 0, 0.3, 1),
        "herb_fraction": usually(1, 0, 0.3, 0.7),
        "herbivore_efficiency": usually(0.8, 0.1),
        "omnivore_efficiency": usually(0.4, 1),
        "predator_efficiency": usually(0.2, 1),
        "capture_probability": usually(0.4, 0, 1),
        "handling_time": usually(0, 1, 4),
    }
)
# Plants die of age, in slots that feeding animals have used.
WITHERING = {"synthesis": 0, "living_cost": 0.04, "reproduction_rate": 0.6, "herb_fraction": 0.3}
SEEDS = st.integers(0, 2**70)


def assert_engines_agree(web, steps, **arguments):
    models = [FoodWebModel(web, engine=engine, **arguments) for engine in ("agents", "compiled")]
    for model in models:
        model.advance(steps)
    agents, compiled = (model.datacollector.get_model_vars_dataframe() for model in models)
    pd.testing.assert_frame_equal(agents, compiled)
    np.testing.assert_array_equal(models[0].landscape(), models[1].landscape())


@settings(max_examples=200)
@given(webs(), SEEDS, PARAMETERS)
def test_the_engines_give_the_same_stream(web, seed, parameters):
    assert_engines_agree(web, 30, rng=seed, **parameters)


@pytest.mark.parametrize(
    ("web", "steps", "arguments"),
    [
        (CHAIN, 120, {"size": 34}),
        (OMNIVORY, 150, {"size": 20, "handling_time": 3, "herb_fraction": 0.7}),
        (OMNIVORY, 100, {"size": 12, "handling_time": 1, **WITHERING}),
        (OMNIVORY, 30, {"size": 10, "abundances": {"grass": 30, "hare": 60, "fox": 40}}),
        (CHAIN, 3, {"size": 258, "abundances": {"plant": 5000, "herbivore": 5000}}),
    ],
    ids=["long", "handling", "withering", "abundances", "rows longer than a plan"],
)
def test_the_engines_agree_on_larger_worlds(web, steps, arguments):
    assert_engines_agree(web, steps, rng=7, immigration_rate=0.003, **arguments)


def test_the_engines_agree_on_the_largest_web():
    names = [f"s{number}" for number in range(MAX_SPECIES)]
    web = FoodWeb({name: names[:number:2] for number, name in enumerate(names) if number >= 5})
    assert_engines_agree(web, 6, rng=1, size=25, immigration_rate=0.1)


@settings(max_examples=40)
@given(webs(), SEEDS, PARAMETERS, st.sampled_from(["agents", "compiled"]))
def test_events_account_for_the_individuals_on_the_grid(web, seed, parameters, engine):
    model = FoodWebModel(web, engine=engine, rng=seed, **parameters)
    census = []
    for _ in range(12):
        slots = model._engine.slots()
        census.append(np.bincount(slots[slots >= 0], minlength=len(web.species)))
        model.step()
    stream = model.datacollector.get_model_vars_dataframe().iloc[:-1]

    for name, counted in zip(web.species, np.transpose(census), strict=True):
        change = stream[f"{name}.births"] + stream[f"{name}.immigrants"] - stream[f"{name}.deaths"]
        assert stream[name].tolist() == counted.tolist()
        assert change.tolist() == [0, *np.diff(counted)]
        eaten = stream.filter(like=f"{name}.eaten_by.").sum(axis=1)
        assert (eaten <= stream[f"{name}.deaths"]).all()


def test_a_seed_gives_the_stream_that_it_always_has():
    stream = simulate(OMNIVORY, 200, seed=1, size=40, handling_time=1, immigration_rate=1e-3)
    assert stream[list(OMNIVORY.species)].sum().tolist() == [70755, 50020, 15788, 262368, 180478]


def test_two_species_match_the_published_simulator(shared):
    published = pd.read_csv(shared / "data" / "reference" / "two-species-high.csv")
    ours = simulate(FoodWeb({"herbivore": ["plant"]}), 5000, seed=1)
    columns = ["plant", "herbivore", "plant.births", "herbivore.births"]
    means = [stream.loc[stream["time"] > 2000, columns].mean() for stream in (ours, published)]
    np.testing.assert_allclose(*means, rtol=0.1)


@settings(max_examples=60)
@given(webs(), SEEDS, st.lists(PARAMETERS, min_size=2, max_size=4))
def test_the_engines_agree_when_parameters_change_in_mid_run(web, seed, phases):
    streams = []
    for engine in ("agents", "compiled"):
        model = FoodWebModel(web, engine=engine, rng=seed, **phases[0])
        for phase in phases:
            model.parameters = Parameters(**phase | {"size": phases[0]["size"]})
            model.advance(6)
        streams.append(model.datacollector.get_model_vars_dataframe())
    pd.testing.assert_frame_equal(*streams)


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_new_parameters_hold_from_the_next_step(engine):
    model = FoodWebModel(CHAIN, engine=engine, rng=1, size=15)
    model.advance(3)
    model.parameters = replace(model.parameters, capture_probability=0)
    model.step()
    model.advance(2)
    kills = model.datacollector.get_model_vars_dataframe()["herbivore.eaten_by.predator"]
    assert kills[1:4].all() and not kills[4:].any()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("parameters", Parameters(size=4), "size cannot change"),
        ("parameters", {"synthesis": 0}, "must be a Parameters"),
        ("web", OMNIVORY, "web cannot change"),
    ],
)
def test_what_cannot_change_in_mid_run_is_refused(name, value, message):
    model = FoodWebModel(CHAIN, size=3)
    setattr(model, name, value)
    with pytest.raises(ValueError, match=message):
        model.step()
