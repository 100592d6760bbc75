"""The two engines are one model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibm import FoodWeb, FoodWebModel, Habitat, Parameters, simulate
from ibm.destruction import PATTERNS
from ibm.drivers import targets
from ibm.parameters import Settings, possible_traits, prey_of
from ibm.web import MAX_SPECIES

CHAIN = FoodWeb({"herbivore": ["plant"], "predator": ["herbivore"]})
OMNIVORY = FoodWeb({"hare": ["grass", "sedge"], "vole": ["sedge"], "fox": ["hare", "grass"]})


@st.composite
def webs(draw):
    plants = [f"p{number}" for number in range(draw(st.integers(0, 3)))]
    animals = [f"a{number}" for number in range(draw(st.integers(0 if plants else 1, 4)))]
    diets = {}
    for number, name in enumerate(animals):
        reach = draw(st.sampled_from([0, number, len(animals)]))  # The last gives loops.
        diets[name] = [food for food in [*plants, *animals[:reach]] if draw(st.booleans())]
    grazers = [name for name in animals if diets[name] and set(diets[name]) <= set(plants)]
    mutualists = [name for name in grazers if draw(st.booleans())]
    return FoodWeb(diets, species=draw(st.permutations([*plants, *diets])), mutualists=mutualists)


def usually(default, *others):
    return st.sampled_from([default, default, *others])


VALUES = {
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
    "mutualist_efficiency": usually(0.25, 1),
    "sowing_probability": usually(0.8, 0.15, 1),
    "seed_retention": usually(0.9, 0.4, 1),
}
PARAMETERS = st.fixed_dictionaries(VALUES)
# Plants die of age, in slots that feeding animals have used.
WITHERING = {"synthesis": 0, "living_cost": 0.04, "reproduction_rate": 0.6, "herb_fraction": 0.3}
SEEDS = st.integers(0, 2**70)


@st.composite
def traits(draw, web):
    drawn = {}
    for name in draw(st.lists(st.sampled_from(web.species), unique=True)):
        chosen = draw(st.lists(st.sampled_from(possible_traits(web, name)), unique=True))
        drawn[name] = {trait: draw(VALUES[trait]) for trait in chosen}
        if name in web.predators and draw(st.booleans()):
            by_prey = st.dictionaries(st.sampled_from(prey_of(web, name)), st.floats(0, 1))
            drawn[name]["capture_probability"] = draw(by_prey)
    return drawn


@st.composite
def habitats(draw, web):
    rng = np.random.default_rng(draw(SEEDS))
    values = rng.choice(
        4, (draw(st.integers(1, 9)), draw(st.integers(3, 12))), p=[0.2, 0.4, 0.2, 0.2]
    )
    values[0, :3] = 1, 2, 3
    barred = draw(st.dictionaries(st.sampled_from(web.species), st.sampled_from(["in", "out"])))
    return Habitat(values, regions={"in": 1, "out": [2, 3]}, barred=barred)


@st.composite
def drivers(draw, world):
    own = [
        f"{name}.{each}" for name in world.web.species for each in possible_traits(world.web, name)
    ]
    usable = [
        name for name in [*list(VALUES)[2:], *own] if any(map(world.value, targets(name, world)))
    ]
    kinds = [
        {"period": 7, "amplitude": 0.9},
        {"noise": 0.7, "memory": 3},
        {"values": [3, -1, 2, 8, 0], "every": 4, "amplitude": 0.5},
    ]
    chosen = draw(st.lists(st.sampled_from(usable), max_size=3))
    return {
        f"d{number}": {"parameter": name} | draw(st.sampled_from(kinds))
        for number, name in enumerate(chosen)
    }


def weighs(me, cell, fear=0.3):
    if cell.enemies or (not cell.open and me.row % 2):
        return fear * cell.random * (me.step % 3)
    liking = (
        cell.food * (me.energy < 11)
        + cell.kin / 2
        + cell.free
        + (cell.region != "")
        + (me.species == "a0")
    )
    return liking + cell.here + max(cell.down + 2 * cell.right, 0) * me.random


def catches(me, prey):
    return 0.1 + 0.4 * (prey.species == me.species or prey.region != me.region) + prey.random / 3


def accepts(me, partner):
    return min(1, partner.energy / 25) if (me.column + partner.row) % 3 else me.random < 0.5


def mixes(child, me, partner, drift=0.01):
    child.size = (me.size if child.random < 0.5 else partner.size) + drift * child.energy


def shy(me, cell):
    return abs(me.size) if cell.enemies else 1.0


@st.composite
def behaviours(draw, web):
    rules, heritable = {}, {}
    for name in draw(st.lists(st.sampled_from(web.species), unique=True, min_size=1)):
        kinds = {} if name in web.plants else {"move": weighs, "mate": accepts}
        if name in web.predators:
            kinds["capture"] = catches
        if name not in web.dispersed and draw(st.booleans()):
            heritable[name] = {"size": {"start": 1, "spread": 0.5, "mutation": 0.2, "max": 1.5}}
            kinds |= {"inherit": mixes} | ({} if name in web.plants else {"move": shy})
        rules[name] = {kind: rule for kind, rule in kinds.items() if draw(st.booleans())}
    return {"rules": rules, "heritable": heritable}


@st.composite
def interventions(draw, world, steps):
    web, habitat, at = world.web, world.habitat, draw(st.integers(0, steps - 1))
    species = st.sampled_from(web.species)
    kinds = {
        "remove": species,
        "harvest": st.dictionaries(species, usually(0.1, 0, 0.5, 1), min_size=1),
        "add": st.dictionaries(species, st.integers(0, max(1, world.cells // 5)), min_size=1),
        "set": traits(web).map(lambda drawn: drawn | {"handling_time": at % 3}),
        draw(usually("destroy", "restore")): usually(0.3, 0, 0.8, 1),
    }
    chosen = draw(st.lists(st.sampled_from(list(kinds)), min_size=1, max_size=2, unique=True))
    table = {"at": at} | {kind: draw(kinds[kind]) for kind in chosen}
    if table.keys() & {"destroy", "restore"}:
        table["pattern"] = draw(st.sampled_from(PATTERNS))
    else:
        table["until"] = draw(st.none() | st.integers(at + 1, steps))
    if habitat and "set" not in table:
        closed = {
            region for name in table.get("add", ()) for region in habitat.barred.get(name, ())
        }
        table["region"] = draw(st.sampled_from([None, *sorted({"in", "out"} - closed)]))
    return table


@st.composite
def laboratories(draw, steps):
    """The arguments of a model, with traits, interventions, and perhaps a map, drivers, rules."""
    web, parameters = draw(webs()), draw(PARAMETERS)
    own = {"traits": draw(traits(web)), "habitat": draw(st.none() | habitats(web))}
    if own["habitat"]:
        del parameters["size"]
    world = Settings(web, Parameters(**parameters), habitat=own["habitat"]).with_traits(
        own["traits"]
    )
    own["interventions"] = draw(st.lists(interventions(world, steps), max_size=3))
    own["immigrants_feed"] = draw(st.booleans())
    own |= draw(st.just({}) | behaviours(web))
    return {"web": web, "rng": draw(SEEDS), "drivers": draw(drivers(world))} | own | parameters


def advance_while_there_is_room(model, steps):
    """Returns the refusal, if there was one."""
    try:
        model.advance(steps)
    except ValueError as error:
        assert "there is room for" in str(error)
        return str(error)


def assert_engines_agree(web, steps, **arguments):
    models = [FoodWebModel(web, engine=engine, **arguments) for engine in ("agents", "compiled")]
    refusals = [advance_while_there_is_room(model, steps) for model in models]
    assert refusals[0] == refusals[1]
    agents, compiled = (model.datacollector.get_model_vars_dataframe() for model in models)
    pd.testing.assert_frame_equal(agents, compiled)
    np.testing.assert_array_equal(models[0].landscape(), models[1].landscape())
    np.testing.assert_array_equal(models[0].occupants(), models[1].occupants())


@settings(max_examples=200)
@given(webs(), SEEDS, PARAMETERS)
def test_the_engines_give_the_same_stream(web, seed, parameters):
    assert_engines_agree(web, 30, rng=seed, **parameters)


@settings(max_examples=100)
@given(laboratories(20))
def test_the_engines_give_the_same_stream_with_traits_maps_drivers_rules_and_interventions(
    arguments,
):
    assert_engines_agree(steps=20, **arguments)


def test_the_engines_agree_when_every_trait_differs_in_a_larger_world():
    rng, usual = np.random.default_rng(1), Parameters(immigration_rate=0.01)
    own = {
        name: {
            trait: getattr(usual, trait) * rng.uniform(0.6, 1)
            for trait in possible_traits(OMNIVORY, name)
        }
        for name in OMNIVORY.species
    }
    own["hare"]["handling_time"] = 2
    planned = [
        {"at": 5, "until": 30, "harvest": {"grass": 0.02, "hare": 0.03}},
        {"at": 10, "remove": "vole"},
        {"at": 20, "add": {"vole": 150, "sedge": 20}, "set": {"hare.handling_time": 0}},
    ]
    assert_engines_agree(OMNIVORY, 40, rng=1, size=21, traits=own, interventions=planned)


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


@pytest.mark.parametrize("walled", [False, True])
def test_the_engines_agree_on_a_larger_world_with_everything_in_it(walled):
    diets = {"bee": ["rose"], "hare": ["rose", "grass"], "fox": ["hare", "fox", "owl", "grass"]}
    web = FoodWeb(diets | {"owl": ["fox", "bee"]}, mutualists=["bee"])
    values = np.random.default_rng(1).choice([0, 1, 1, 1, 2, 2], (13, 41))
    habitat = Habitat(values, regions={"a": 1, "b": 2}, barred={"fox": "b", "rose": "b"})
    planned = [
        {"at": 10, "destroy": 0.3, "pattern": "patchy"},
        {"at": 30, "restore": 0.7, "pattern": "contiguous", "add": {"bee": 40}},
        {"at": 35, "harvest": {"hare": 0.05}, "region": "a" if walled else None},
    ]
    season = {"parameter": "mating_threshold", "period": 20, "amplitude": 0.3}
    arguments = {"habitat": habitat} if walled else {"size": 23}
    arguments |= {"interventions": planned, "drivers": {"season": season}}
    assert_engines_agree(web, 70, rng=1, immigration_rate=0.02, herb_fraction=0.7, **arguments)


def test_the_engines_agree_on_the_largest_web():
    names = [f"s{number}" for number in range(MAX_SPECIES)]
    diets = {name: names[:number:2] for number, name in enumerate(names) if number >= 5}
    web = FoodWeb(diets | {"s126": ["s3", "s126"]}, mutualists=["s5", "s6"])
    assert_engines_agree(web, 8, rng=1, size=25, immigration_rate=0.1, living_cost=0.06)


@settings(max_examples=40)
@given(laboratories(12), st.sampled_from(["agents", "compiled"]))
def test_the_books_balance_and_nobody_is_where_it_may_not_be(arguments, engine):
    model, web = FoodWebModel(engine=engine, **arguments), arguments["web"]
    census = []
    for _ in range(12):
        slots, zones = model.occupants(), model.zones()
        assert (slots[zones == 0] == -1).all()
        for name, (region,) in model.habitat.barred.items() if model.habitat else ():
            assert web.species.index(name) not in slots[zones == model.habitat.zone(region)]
        census.append(np.bincount(slots[slots >= 0], minlength=len(web.species)))
        if advance_while_there_is_room(model, 1):
            break
    stream = model.datacollector.get_model_vars_dataframe().iloc[: len(census)]
    assert (f"{web.species[0]}.added" in stream) == bool(arguments["interventions"])

    for name, counted in zip(web.species, np.transpose(census), strict=True):
        change = stream[f"{name}.births"] + stream[f"{name}.immigrants"] - stream[f"{name}.deaths"]
        change += stream.get(f"{name}.added", 0) - stream.get(f"{name}.removed", 0)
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


def test_the_wait_for_the_compiler_is_explained_before_it_begins(monkeypatch, caplog):
    from numba.core.caching import FunctionCache
    from numba.core.dispatcher import _FunctionCompiler

    from ibm.compiled.kernel import kernel

    def stop(*_):
        raise InterruptedError(caplog.text)

    # A new kernel with no saved code, which is stopped as Numba starts on it.
    monkeypatch.setattr(FunctionCache, "load_overload", lambda *_: None)
    monkeypatch.setattr(_FunctionCompiler, "compile", stop)
    with pytest.raises(InterruptedError, match="Compiling the simulator"):
        kernel.__wrapped__()(*range(16))
