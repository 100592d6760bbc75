"""Destruction, regions and drivers. `test_engines` holds the engines equal on them."""

import copy
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from ibm import FoodWeb, FoodWebModel, Habitat, Herbivore, simulate
from ibm.compiled.engine import DRIVEN_AT_ONCE
from ibm.destruction import PATTERNS, choose_cells, spiral_rank

WEB = FoodWeb({"hare": ["grass"], "fox": ["hare"]})
HALVES = Habitat(np.repeat([[1] * 10 + [2] * 10], 12, axis=0), regions={"west": 1, "east": 2})


def stream_of(model):
    return model.datacollector.get_model_vars_dataframe()


@given(
    st.tuples(st.integers(1, 25), st.integers(1, 25)),
    st.integers(0, 100),
    st.sampled_from(PATTERNS),
    st.booleans(),
    st.integers(0, 99),
)
def test_exactly_the_share_is_chosen_among_the_eligible(shape, percent, pattern, torus, seed):
    rng = np.random.default_rng(seed)
    eligible = rng.random(shape) < 0.7
    cells = choose_cells(eligible, percent / 100, pattern, torus, rng)
    assert len(set(cells)) == len(cells) == int(Fraction(percent, 100) * int(eligible.sum()))
    assert eligible.ravel()[cells].all()


def test_the_spiral_goes_up_right_down_and_left():
    ranks = spiral_rank(*np.mgrid[-2:3, -2:3])
    assert ranks[1:4, 1:4].tolist() == [[8, 1, 2], [7, 0, 3], [6, 5, 4]]
    assert ranks[0].tolist() == [24, 9, 10, 11, 12] and sorted(ranks.ravel()) == list(range(25))


def test_the_patterns_make_pieces_of_one_cell_of_about_seven_and_one_block():
    sizes = {}
    for pattern in PATTERNS:
        model = FoodWebModel(WEB, rng=1, habitat=Habitat(np.ones((300, 300))), abundances={})
        model.intervene(destroy=0.02, pattern=pattern)
        model.step()
        sizes[pattern] = 1800 / ndimage.label(model.zones() == 0)[1]
    assert sizes["random"] < 1.1 and 6 < sizes["patchy"] < 8 and sizes["contiguous"] == 1800


def test_the_lost_are_removed_not_dead_and_restored_cells_return_empty_to_their_region():
    still = {"living_cost": 0, "reproduction_rate": 0, "immigration_rate": 0, "occupancy": 0}
    model = FoodWebModel(WEB, rng=1, habitat=HALVES, **still)
    model.intervene(destroy=0.5, region="east")
    model.intervene(destroy=0.5, region="east", at=1)
    model.intervene(restore=1, at=2)
    model.advance(2)
    assert np.bincount(model.zones().ravel()).tolist() == [90, 120, 30]
    model.step()
    assert (model.zones() == HALVES.zones).all()
    stream = stream_of(model)
    assert stream["grass"].tolist() == [240, 180, 150, 150] and not stream["grass.deaths"].any()
    assert stream["grass.removed"].tolist() == [0, 60, 30, 0]


@pytest.mark.parametrize("done", [{"remove": "grass"}, {"harvest": {"grass": 1}}])
def test_an_intervention_keeps_to_its_region(done):
    model = FoodWebModel(WEB, rng=1, habitat=HALVES, occupancy=0, reproduction_rate=0)
    model.intervene(region="east", **done)
    model.intervene(region="east", add={"fox": 30}, at=1)
    model.step()
    assert (model.landscape()[:, :10] == 0).all() and (model.landscape()[:, 10:] == -1).all()
    model.step()
    assert (model.occupants()[:, 10:] == 2).sum() >= 25


@pytest.mark.parametrize("engine", ["compiled", "agents"])
def test_nobody_passes_a_wall_or_a_gap(engine):
    habitat = Habitat([[1, 1, 0, 0, 0, 2, 2]] * 3, regions={"west": 1, "east": 2})
    still = {"living_cost": 0, "immigration_rate": 0, "abundances": {}}
    model = FoodWebModel(WEB, engine=engine, rng=1, habitat=habitat, **still)
    model.intervene(add={"hare": 4, "grass": 2}, region="west")
    model.advance(60)
    assert (model.landscape()[:, :2] >= 0).any() and (model.landscape()[:, 2:] == -1).all()


def test_a_subclass_cannot_put_anyone_where_it_is_barred():
    habitat = Habitat([[1, 2]], regions={"west": 1, "east": 2}, barred={"hare": "east"})
    model = FoodWebModel(WEB, engine="agents", habitat=habitat, abundances={})
    with pytest.raises(ValueError, match="a 'hare' may not be in cell"):
        Herbivore(model, "hare", model.grid[0, 1], 9.0)


def test_a_series_gives_the_run_that_setting_its_values_does():
    values = [0.05, 0.0, 0.3, 0.1]
    series = {"rain": {"parameter": "grass.reproduction_rate", "values": values, "every": 5}}
    changes = [{"at": 5 * k, "set": {"reproduction_rate": v}} for k, v in enumerate(values)]
    driven, changed = (
        simulate(WEB, 20, seed=1, size=15, **own)
        for own in ({"drivers": series}, {"interventions": changes})
    )
    assert driven["rain.driver"][:20].tolist() == np.repeat(values, 5).tolist()
    assert driven.drop(columns="rain.driver").equals(changed[driven.columns.drop("rain.driver")])


def test_noise_has_its_mean_spread_and_memory():
    noise = {"wind": {"parameter": "synthesis", "noise": 0.3, "memory": 10}}
    factors = simulate(WEB, 40_000, seed=1, size=1, drivers=noise)["wind.driver"]
    logs = np.log(factors)
    assert factors.mean() == pytest.approx(1, abs=0.02)
    assert logs.std() == pytest.approx(0.3, abs=0.015)
    assert logs.autocorr(10) == pytest.approx(1 / np.e, abs=0.04)


def test_a_driven_run_is_the_same_however_its_steps_are_grouped():
    drivers = {
        "year": {"parameter": "max_energy", "period": 5000, "amplitude": 0.5},
        "wind": {"parameter": "hare.mating_threshold", "noise": 0.3, "memory": 200},
    }
    steps, arguments = DRIVEN_AT_ONCE + 40, {"size": 4, "immigration_rate": 0.1, "drivers": drivers}
    model = FoodWebModel(WEB, rng=1, **arguments)
    model.advance(7)
    twin = copy.deepcopy(model)
    twin.advance(steps - 7)
    whole = simulate(WEB, steps, seed=1, **arguments)
    assert whole.equals(stream_of(twin))
    assert whole.equals(simulate(WEB, steps, seed=1, engine="agents", **arguments))


def driver(**table):
    return {"drivers": {"rain": {"parameter": "synthesis"} | table}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"habitat": HALVES, "size": 30}, "size does not apply to a map of 12 × 20"),
        ({"habitat": HALVES, "abundances": {"grass": 241}}, "holds at most 240"),
        ({"interventions": [{"at": 1, "destroy": 80}]}, "share to destroy must be .* 0 to 1"),
        ({"interventions": [{"at": 1, "destroy": 1, "pattern": "patch"}]}, "mean 'patchy'"),
        ({"interventions": [{"at": 1, "destroy": 1, "until": 3}]}, "takes no until"),
        ({"interventions": [{"at": 1, "remove": "fox", "region": "east"}]}, "needs a habitat"),
        (driver(period=10), "period needs amplitude"),
        (driver(amplitude=0.5), "needs period and amplitude, or noise"),
        (driver(parameter="size", noise=1), "cannot change in mid-run"),
        (driver(parameter="handling_time", noise=1), "is 0, so no factor"),
        (driver(parameter="living_cost", values=[4, 21]), "give amplitude too"),
        (driver(values=[0.1, float("nan")]), "value 2 is missing"),
        (driver(values=[0.1, 0.2]), "lasts 2 steps, and the run needs 5"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(WEB, 5, seed=1, **arguments)
