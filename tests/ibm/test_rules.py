"""Each rule on a scene worked by hand. The engines' equality carries these over to Numba."""

import numpy as np
import pytest

from ibm import FoodWeb, FoodWebModel, Plant, simulate
from ibm.agents import species_classes

WEB = FoodWeb({"hare": ["grass"], "vole": ["moss"], "fox": ["hare", "grass"]})
LOOPED = FoodWeb(
    {"bee": ["clover", "vetch"], "stoat": ["stoat", "owl", "bee"], "owl": ["stoat"]},
    mutualists=["bee"],
)
HERE, THERE = (4, 4), (4, 5)


class Scene:
    def __init__(self, web=WEB, rng=1, **parameters):
        self.model = FoodWebModel(
            web, engine="agents", rng=rng, size=9, abundances={}, **parameters
        )
        self.classes = species_classes(web, None)

    def put(self, species, where, energy=10.0):
        return self.classes[species](self.model, species, self.model.grid[where], energy)

    def cell(self, where):
        return self.model.grid[where]

    def species_at(self, where):
        return [individual.species for individual in self.cell(where).agents]


@pytest.mark.parametrize(
    ("mover", "before", "after", "stays"),
    [
        ("hare", [], ["hare"], False),
        ("hare", ["grass"], ["grass", "hare"], False),
        ("hare", ["moss"], ["moss", "hare"], False),
        ("hare", ["vole"], ["vole", "hare"], False),
        ("hare", ["hare"], ["hare"], True),
        ("hare", ["grass", "vole"], ["grass", "vole"], True),
        ("hare", ["fox", "vole"], ["fox", "vole"], True),
        ("hare", ["fox"], ["fox"], False),
        ("fox", ["hare"], ["fox"], False),
        ("fox", ["moss", "hare"], ["moss", "fox"], False),
        ("fox", ["hare", "vole"], ["hare", "vole"], True),
    ],
)
def test_what_comes_of_a_meeting(mover, before, after, stays):
    scene = Scene(capture_probability=1)
    for species in before:
        scene.put(species, THERE)
    scene.put(mover, HERE).wander(scene.cell(THERE))
    assert scene.species_at(THERE) == after
    assert scene.species_at(HERE) == [mover] * stays


def test_a_failed_capture_changes_nothing():
    scene = Scene(capture_probability=0)
    hare, fox = scene.put("hare", THERE), scene.put("fox", HERE)
    fox.wander(hare.cell)
    hare.wander(fox.cell)
    assert (scene.species_at(HERE), scene.species_at(THERE)) == (["fox"], ["hare"])


@pytest.mark.parametrize(
    ("eater", "energy", "food", "food_energy", "expected"),
    [
        ("hare", 4, "grass", 20, 4 + 14 * 0.8),
        ("hare", 4, "grass", 5, 4 + 5 * 0.8),
        ("hare", 15, "grass", 20, 20),
        ("fox", 4, "grass", 20, 4 + 14 * 0.4),
        ("fox", 4, "hare", 15, 4 + 15 * 0.2),
    ],
)
def test_what_a_meal_gives(eater, energy, food, food_energy, expected):
    scene = Scene(capture_probability=1, herb_fraction=0.7)
    animal = scene.put(eater, HERE, energy)
    animal.wander(scene.put(food, THERE, food_energy).cell)
    assert animal.energy == pytest.approx(expected)


def test_a_plant_counts_as_eaten_by_the_grazer_that_took_it_below_the_minimum():
    scene = Scene(herb_fraction=0.1, immigration_rate=0)
    grass = scene.put("grass", THERE, 6)
    for species in ("hare", "fox", "hare"):
        grazer = scene.put(species, HERE)
        grazer.graze(grass)
        grazer.remove()
    scene.model.step()
    row = scene.model.datacollector.get_model_vars_dataframe().iloc[-1]
    assert row[["grass.deaths", "grass.eaten_by.fox", "grass.eaten_by.hare"]].tolist() == [1, 1, 0]


def test_a_plant_pays_then_grows_and_its_seedling_goes_beneath_a_lone_animal():
    scene = Scene(reproduction_rate=0)
    grass = scene.put("grass", HERE, 10)
    grass.step()
    assert grass.energy == pytest.approx(10 * 0.99 * 1.1)
    scene.put("vole", THERE)
    for _ in range(2):
        grass.cast_seed(scene.cell(THERE))
    assert scene.species_at(THERE) == ["grass", "vole"]


@pytest.mark.parametrize(
    ("where", "energy", "mates"),
    [((2, 2), 15, True), ((7, 7), 15, True), ((1, 4), 15, False), ((4, 8), 15, False),
     (HERE, 15, False), (THERE, 10, False)],
)  # fmt: skip
def test_a_partner_is_fertile_and_in_the_lopsided_window(where, energy, mates):
    scene = Scene()
    scene.put("hare", where, energy)
    assert scene.put("hare", HERE, 20).mate() is mates


def test_the_newborn_gets_twice_what_its_parents_lose_in_the_first_free_slot():
    scene = Scene()
    for species in ("grass", "vole"):
        scene.put(species, (2, 2))
    inhabitant, visitor = scene.put("hare", THERE, 15), scene.put("hare", THERE, 18)
    parent = scene.put("hare", HERE, 20)
    parent.mate()
    assert (parent.energy, inhabitant.energy, visitor.energy) == (16, 12, 18)
    assert scene.cell((2, 3)).inhabitant.energy == 14


def test_an_animal_cannot_feed_for_handling_time_steps():
    scene = Scene(handling_time=2, immigration_rate=0)
    hare = scene.put("hare", HERE, 5)
    hare.feed(1)
    can_feed = []
    for _ in range(4):
        can_feed.append(hare.can_feed)
        scene.model.step()
    assert can_feed == [False, False, False, True]


@pytest.mark.parametrize(
    ("before", "after"),
    [(["owl"], ["stoat"]), (["clover", "owl"], ["clover", "owl"]), (["clover", "stoat"], None)],
)
def test_of_two_that_eat_each_other_a_visitor_strikes_first_and_an_inhabitant_last(before, after):
    scene = Scene(LOOPED, capture_probability=1)
    *_, other = (scene.put(species, THERE) for species in before)
    mover = scene.put("stoat", HERE)
    mover.wander(other.cell)
    winner, loser = (mover, other) if len(before) == 1 else (other, mover)
    assert (scene.species_at(HERE), scene.species_at(THERE)) == ([], after or before)
    assert (winner.energy, loser.cell) == (10 + 10 * 0.2, None)


def test_a_coin_decides_between_lone_cannibals():
    wins = 0
    for seed in range(60):
        scene = Scene(LOOPED, seed, capture_probability=1, immigration_rate=0)
        mover = scene.put("stoat", HERE)
        mover.wander(scene.put("stoat", THERE).cell)
        assert (scene.species_at(HERE), scene.species_at(THERE)) == ([], ["stoat"])
        wins += mover.cell is not None
    assert 18 <= wins <= 42
    scene.model.step()
    row = scene.model.datacollector.get_model_vars_dataframe().iloc[-1]
    assert row[["stoat.deaths", "stoat.eaten_by.stoat"]].tolist() == [1, 1]


def test_cannibals_that_fail_stay_where_they_were():
    scene = Scene(LOOPED, capture_probability=0)
    scene.put("stoat", HERE).wander(scene.put("stoat", THERE).cell)
    assert scene.species_at(HERE) == scene.species_at(THERE) == ["stoat"]


def test_a_mutualist_takes_a_whole_bite_gains_little_and_sows_its_last_plant_once():
    scene = Scene(LOOPED, herb_fraction=0.7, sowing_probability=1)
    bee, clover = scene.put("bee", HERE, 4), scene.put("clover", THERE, 20)
    bee.wander(clover.cell)
    assert (bee.energy, clover.energy, bee.seed) == (4 + 14 * 0.25, 6, "clover")
    assert not bee.sow()
    bee.wander(scene.put("vetch", (4, 6), 4).cell)
    for where in ((4, 7), (4, 8)):
        bee.wander(scene.cell(where))
    assert (scene.species_at((4, 7)), scene.species_at((4, 8))) == (["vetch"], ["bee"])
    assert bee.energy == 4 + (14 + 4) * 0.25


def test_sowing_where_it_stands_ends_its_turn():
    scene = Scene(LOOPED, sowing_probability=1, seed_retention=1)
    bee = scene.put("bee", HERE, 4)
    bee.graze(scene.put("clover", THERE))
    bee.act()
    assert scene.species_at(HERE) == ["clover", "bee"] and bee.seed is None


def test_a_seed_is_lost_in_the_twentieth_turn():
    scene = Scene(LOOPED)
    clover, bee = scene.put("clover", HERE), scene.put("bee", HERE)
    bee.graze(clover)
    bee.wander = lambda cell: None
    seeds = []
    for _ in range(20):
        bee.act()
        seeds.append(bee.seed)
    assert seeds == ["clover"] * 19 + [None]


def test_a_dispersed_plant_casts_no_seed():
    web = FoodWeb({"bee": ["clover"]}, species=["clover", "grass", "bee"], mutualists=["bee"])
    start = {"clover": 5, "grass": 5}
    run = simulate(web, 10, seed=1, engine="agents", size=9, abundances=start, immigration_rate=0)
    assert run["clover.births"].sum() == 0 < run["grass.births"].sum()


def test_founders_follow_occupancy_with_herbivores_at_double_weight():
    start = simulate(WEB, 0, seed=1).iloc[0]
    assert start["grass"] + start["moss"] == 40_000
    np.testing.assert_allclose(
        start[["grass", "hare", "vole", "fox"]], [20_000, 6400, 6400, 3200], rtol=0.04
    )


@pytest.mark.parametrize("rate", [0.001, 0.3, 1])
def test_immigrants_arrive_at_the_rate_and_of_any_species(rate):
    # Everyone dies in the turn that follows arrival, so there is always room.
    steps = round(10 / rate)
    stream = simulate(
        WEB, steps, seed=1, size=50, abundances={}, living_cost=1, immigration_rate=rate
    )
    np.testing.assert_allclose(stream.filter(like=".immigrants").sum(), 2500 * 10 / 5, rtol=0.05)


def test_plants_cast_seeds_at_the_reproduction_rate():
    class Sterile(Plant):
        def cast_seed(self, cell):
            targets.append(cell.coordinate)

    targets = []
    simulate(
        FoodWeb({}, species=["grass"]), 300, seed=1, engine="agents", size=3,
        reproduction_rate=0.5, agent_classes={"grass": Sterile},
    )  # fmt: skip
    assert len(targets) == pytest.approx(300 * 9 * 0.5, rel=0.06)
    assert len(set(targets)) == 9


@pytest.mark.parametrize("feed", [None, True])
def test_immigrants_feed_as_they_arrive_only_if_asked_or_with_a_loop(feed):
    """In a world of one cell nobody can meet anybody in any other way."""

    def meals(diets, start):
        rates = {"immigration_rate": 1, "capture_probability": 1, "count_bites": True}
        stream = simulate(
            FoodWeb(diets), 40, seed=1, size=1, abundances=start, immigrants_feed=feed, **rates
        )
        return stream.filter(regex="eaten_by|bitten_by").sum()

    chain = {"hare": ["grass"], "fox": ["hare"]}
    start = {"grass": 1}
    assert meals(chain, start)[["grass.bitten_by.hare", "hare.eaten_by.fox"]].all() == bool(feed)
    assert meals(chain, start).any() == bool(feed)
    assert meals(chain | {"fox": ["hare", "fox"]}, start)["hare.eaten_by.fox"] > 0
