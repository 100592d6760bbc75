"""What holds for every way to run a model."""

import math
from functools import partial

import pytest

from inference.stream import Stream
from odes import GLV, Model, RunError, deterministic, euler, euler_maruyama, gillespie, models


def integrate(model, start, times):
    return model.integrate(start, times)


STOCHASTIC = [partial(euler, noise=1), partial(euler_maruyama, noise=0.01), gillespie]
SOLVERS = [integrate, *STOCHASTIC]
EXPLOSIVE = GLV(("weed",), [1], [[0.1]])


def fixed_quota(fish):
    return (3,)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("times", [[2.0], [2.0, 2.5, 4.0]])
def test_a_run_is_a_stream_that_begins_at_its_start(solver, times):
    stream = Stream(solver(models.rosenzweig_macarthur, {"predator": 5, "prey": 50}, times))
    assert stream.species == ("prey", "predator")
    assert (list(stream.time), list(stream.abundances[0])) == (times, [50, 5])


@pytest.mark.parametrize("solver", STOCHASTIC)
def test_a_drawn_seed_replays_the_run(solver):
    run = partial(solver, models.logistic, [5], range(10))
    first = run()
    seed = first.attrs["seed"]
    assert run(seed=seed).equals(first)
    assert not run(seed=seed + 1).equals(first)
    assert run(seed=seed, replicates=3).head(10).equals(first)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("change", "message"),
    [({"r": -1}, r"'population.births' is negative \(-5\)"), ({"K": 0}, "deaths' is not finite")],
)
def test_a_bad_rate_names_its_event_and_place(solver, change, message):
    with pytest.raises(RunError, match=f"{message}.* at time 0, where population = 5"):
        solver(models.logistic.with_parameters(**change), [5], range(3))


@pytest.mark.parametrize("solver", [integrate, euler_maruyama, gillespie])
def test_deaths_in_an_empty_population_are_an_error(solver):
    with pytest.raises(RunError, match="'fish' falls below zero"):
        solver(Model(fixed_quota, ["fish.deaths"]), [5], range(100))


@pytest.mark.parametrize("solver", [integrate, euler, euler_maruyama])
def test_a_run_that_blows_up_says_when(solver):
    with pytest.raises(RunError, match=r"blows up: 'weed' passes 1e\+12 at time 2\.[34]"):
        solver(EXPLOSIVE, [1], range(10))


def test_a_defined_model_that_blows_up_says_when():
    with pytest.raises(RunError, match=r"blows up: 'x' passes 1e\+12 at time 1$"):
        Model(lambda x: (x**2,), ["x.births"]).integrate([1], range(10))


def test_gillespie_stops_at_its_event_limit():
    with pytest.raises(RunError, match=r"limit of 10,000 events at time .* 'weed' at"):
        gillespie(EXPLOSIVE, [1], range(10), max_events=10_000, seed=1)


def test_a_deterministic_run_stops_at_its_limit(monkeypatch):
    monkeypatch.setattr(deterministic, "MAX_EVALUATIONS", 500)
    with pytest.raises(RunError, match="limit of 500 evaluations"):
        models.rosenzweig_macarthur.integrate([50, 5], [0, 1e6])


def test_a_definition_that_numba_cannot_compile_is_explained():
    table = {"rate": 1.0}
    with pytest.raises(ValueError, match="Numba cannot compile"):
        gillespie(Model(lambda x: (table["rate"],), ["x.births"]), [1], range(3))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("start", "times", "message"),
    [
        ([-1], range(3), "start of 'population'"),
        ([math.nan], range(3), "start of 'population'"),
        ([1, 2], range(3), "one value for each"),
        ({"people": 1}, range(3), "start names"),
        ([1], [0, 2, 1], "increase"),
        ([1], 500, "time of each row"),
        ([1], range(10**12), "the limit is"),
    ],
)
def test_bad_input_is_refused(solver, start, times, message):
    with pytest.raises(ValueError, match=message):
        solver(models.logistic, start, times)


@pytest.mark.parametrize("solver", STOCHASTIC)
@pytest.mark.parametrize(
    ("options", "message"),
    [({"replicates": 0}, "replicates"), ({"seed": -1}, "seed"), ({"replicates": 10**9}, "limit")],
)
def test_bad_options_are_refused(solver, options, message):
    with pytest.raises(ValueError, match=message):
        solver(models.logistic, [1], range(3), **options)
