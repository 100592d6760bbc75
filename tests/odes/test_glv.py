import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from inference.stream import Stream
from odes import GLV, RunError, models
from odes.demographic import run_with_demographic_noise

LINEAR = GLV(("prey", "predator"), [10, -1], [[-10, -8], [6, 0]])


def neutral(individuals):
    return GLV(("plant", "grazer"), [0.2, -0.2], np.array([[0, -0.2], [0.2, 0]]) / individuals)


def test_the_linear_model_is_a_glv():
    run = LINEAR.integrate([0.1, 0.5], range(5))
    assert run.to_numpy() == approx(models.linear.integrate([0.1, 0.5], range(5)).to_numpy())
    assert LINEAR.jacobian([0.3, 2]) == approx(models.linear.jacobian([0.3, 2]))
    assert LINEAR.equilibrium() == approx(models.linear.equilibria()[1].abundances)
    assert LINEAR.is_feasible() and LINEAR.is_stable() and not neutral(1).is_stable()


def test_a_neutral_cycle_keeps_its_invariant():
    run = neutral(1).integrate([0.01, 3], range(1000))[["plant", "grazer"]]
    assert np.ptp((run - np.log(run)).sum(axis=1)) < 1e-5


def test_an_absent_species_stays_absent():
    assert list(LINEAR.integrate([0.1, 0], [0, 500]).iloc[1]) == approx([500, 1, 0])


@settings(max_examples=15)
@given(st.integers(3, 300), st.integers(0, 2**32), st.sampled_from([0.5, 1.0, 4.0]))
def test_demographic_events_account_for_every_change(size, seed, interval):
    run = run_with_demographic_noise(
        neutral(size), [size, size], 200, producers=["plant"], seed=seed, interval=interval
    )
    stream = Stream(run)
    before, after = stream.pairs()
    change = stream.events("births") - stream.events("deaths")
    assert list(stream.time) == list(np.arange(201) * interval)
    assert not stream.events("immigrants").any()
    assert (stream.abundances[after] == stream.abundances[before] + change[after]).all()


def test_extinction_restarts_from_the_start_as_a_new_replicate():
    run = run_with_demographic_noise(neutral(5), [4, 6], 500, producers=["plant"], seed=1)
    assert run.replicate.max() > 3
    assert (run[["plant", "grazer"]] > 0).all(axis=None)
    assert (run.groupby("replicate")[["plant", "grazer"]].first() == [4, 6]).all(axis=None)


def test_stepping_does_not_pump_up_a_cycle():
    run = run_with_demographic_noise(neutral(1e12), [1.5e12, 1e12], 10_000, producers=[], seed=2)
    assert np.ptp(run.plant[-500:]) == approx(np.ptp(run.plant[:500]), rel=0.02)


def test_counts_are_poisson_at_the_models_rates():
    glv = GLV(("plant", "grazer"), [0.1, -0.05], [[-5e-6, -1e-5], [5e-6, 0]])
    run = run_with_demographic_noise(glv, glv.equilibrium(), 4000, producers=["plant"], seed=3)
    rates = glv.rates(run[["plant", "grazer"]].rolling(2).mean()[1:], ["plant"])
    for event, rate in zip(("births", "deaths"), rates, strict=True):
        scores = (Stream(run).events(event)[1:] - rate) / np.sqrt(rate)
        assert scores.mean(axis=0) == approx([0, 0], abs=0.06)
        assert scores.std(axis=0) == approx([1, 1], abs=0.06)


def test_a_negative_birth_rate_counts_as_deaths():
    glv = GLV(("plant",), [0.1], [[-1e-7]])
    assert np.ravel(glv.rates([5e6], ["plant"])) == approx([0, 2e6])
    run = run_with_demographic_noise(glv, [5e6], 5, producers=["plant"], seed=4)
    assert not run["plant.births"].any()
    assert list(run.plant) == approx(list(glv.integrate([5e6], range(6)).plant), rel=0.01)


@pytest.mark.parametrize(("growth", "crowding"), [(0.5, 0), (0.1, 0.01), (1e6, -1e3)])
def test_a_demographic_run_that_blows_up_or_is_too_fast_ends(growth, crowding):
    glv = GLV(("weed",), [growth], [[crowding]])
    with pytest.raises(RunError, match="blows up"):
        run_with_demographic_noise(glv, [1000], 1000, producers=["weed"], seed=5)
