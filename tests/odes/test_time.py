import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from odes import (
    Model,
    RunError,
    deterministic,
    euler,
    euler_maruyama,
    gillespie,
    poisson_process,
    sweep,
)


def seasonal(n, t):
    return (1 + 0.5 * np.sin(t)) * n, 0.01 * n**2


def stocked(time, fish, rate=2.0):
    return (rate * math.cos(time) ** 2 if time > 1 else 0.0,)


def release(n, t, begin=30.0, end=31.0, death=0.05):
    return (100 / (end - begin) if begin <= t < end else 0.0), death * n


SEASONAL = Model(seasonal, ["n.births", "n.deaths"])
RELEASE = Model(release, ["n.immigrants", "n.deaths"])


def after_release(first, times, begin, end, death):
    """The exact solution."""
    spent, since = np.clip(times - begin, 0, end - begin), np.maximum(times - end, 0)
    arrived = -100 / (end - begin) / death * np.expm1(-death * spent)
    return first * np.exp(-death * (times - times[0])) + arrived * np.exp(-death * since)


@pytest.mark.parametrize("solve", [Model.integrate, euler_maruyama])
def test_rates_can_depend_on_time(solve):
    run = solve(SEASONAL, {"n": 10}, range(5))
    assert "t" not in run
    assert run.n[1:].tolist() == approx([28.74, 76.06, 105.94, 89.62], rel=2e-3)

    fish = solve(Model(stocked, ["fish.immigrants"]), [1], [2, 2 + math.pi]).fish
    assert fish[1] == approx(1 + math.pi, rel=2e-3)


def test_what_needs_fixed_rates_says_so():
    assert SEASONAL.derivative([[10], [0]], math.pi / 2).ravel() == approx([14, 0])
    for call in (SEASONAL.equilibria, lambda: gillespie(SEASONAL, [10], [0, 1])):
        with pytest.raises(ValueError, match="depend on time"):
            call()


def test_a_species_may_be_called_t():
    assert Model(lambda t: (t,), ["t.births"]).species == ("t",)


@pytest.mark.parametrize(
    ("rates", "message"),
    [(lambda n, day: (n * day,), "'day'.*call it t"), (lambda n, t=0: (n * t,), "no default")],
)
def test_a_time_that_would_stand_still_gets_a_warning(rates, message):
    with pytest.warns(UserWarning, match=message):
        Model(rates, ["n.births"])


@pytest.mark.parametrize("solve", [Model.integrate, euler, euler_maruyama])
def test_a_hundred_animals_arrive_on_day_30(solve):
    assert solve(RELEASE, [10], range(61)).n[31] == approx(99.66, abs=0.01)


def test_pulses_on_100_random_days_agree_with_fine_fixed_steps():
    days = np.arange(61)
    for begin in np.random.default_rng(1).uniform(0, 59, 100).round(1):
        model = RELEASE.with_parameters(begin=begin, end=begin + 1)
        fine = euler(model, [10], days, step=1e-3)
        assert model.integrate([10], days).n.to_numpy() == approx(fine.n.to_numpy(), rel=0.01)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    gaps=st.lists(st.sampled_from([0.001, 1, 1, 1.3, 30]), min_size=1, max_size=12),
    clock=st.sampled_from([(0, 1), (-5, 1), (0, 1e-6), (2020, 1 / 365), (1.7e9, 3600)]),
    first=st.sampled_from([0, 1e-9, 10]),
    data=st.data(),
)
def test_no_pulse_between_two_rows_is_lost(gaps, clock, first, data):
    origin, unit = clock
    times = origin + unit * np.cumsum([0, *gaps])
    row = data.draw(st.integers(0, len(gaps) - 1))
    pulse = {"begin": times[row], "end": times[row + 1], "death": 0.05 / unit}
    run = RELEASE.with_parameters(**pulse).integrate([first], times)
    assert run.n.to_numpy() == approx(after_release(first, times, **pulse), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("day", [341, 353, 362])
def test_a_pulse_does_not_reach_back_to_a_nearly_extinct_population(day):
    days, pulse = np.arange(366), {"begin": day, "end": day + 1, "death": 0.05}
    run = RELEASE.with_parameters(**pulse).integrate([10], days)
    assert run.n.to_numpy() == approx(after_release(10, days, **pulse), rel=1e-4)


def test_a_rate_may_rise_from_zero_as_a_dated_run_begins():
    model = Model(lambda n, t: (math.sin(2 * math.pi * t) ** 2,), ["n.immigrants"])
    assert model.integrate([0], np.linspace(2020, 2021, 13)).n[12] == approx(0.5, rel=1e-5)


def test_sweeps_and_poisson_processes_keep_a_pulse():
    runs = sweep(RELEASE, [10], range(61), over="n", values=[0, 10])
    assert [run.n[31] for run in runs.values()] == approx([97.54, 99.66], abs=0.01)
    run = poisson_process(lambda t: 1e4 * (30 <= t < 31), range(29, 33), bound=1e4, seed=1)
    assert run.arrivals.tolist() == approx([0, 0, 1e4, 1e4], rel=0.04)


@pytest.mark.parametrize(
    ("rates", "last"),
    [
        (lambda n, t: (max(t - 3, 0.0), 0.0), 24.5),
        (lambda n, t: (math.exp(-16 * (t - 7.5) ** 2), 0.0), math.sqrt(math.pi) / 4),
        (lambda n, t: (1e6 * (t > 3), 1e6 * n), 1),
        (lambda n, t: (1.0 * (t <= 0), 0.0), 0),
    ],
    ids=["ramp", "bell", "stiff", "over at once"],
)
def test_a_rate_may_set_in_while_the_world_is_empty(rates, last):
    run = Model(rates, ["n.immigrants", "n.deaths"]).integrate([0], range(11))
    assert run.n[10] == approx(last, rel=1e-6)


@pytest.mark.parametrize("rates", [lambda n, t: (1 / abs(2 - t * t),), lambda n, t: (np.exp(n),)])
def test_a_pole_is_not_taken_for_a_jump(rates):
    with pytest.raises(RunError, match=r"solved past|not finite"):
        Model(rates, ["n.births"]).integrate([1], range(5))


def test_the_short_steps_of_many_rows_do_not_use_up_the_limit(monkeypatch):
    monkeypatch.setattr(deterministic, "MAX_EVALUATIONS", 500)
    assert SEASONAL.integrate([10], np.linspace(0, 4, 401)).n[400] == approx(89.62, rel=2e-3)
