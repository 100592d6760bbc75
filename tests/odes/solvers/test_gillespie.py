import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from inference.stream import Stream
from odes import GLV, Model, gillespie, models

RM = models.rosenzweig_macarthur


def birth_and_death(cells, birth=1.0, death=0.8):
    return birth * cells, death * cells


BIRTH_DEATH = Model(birth_and_death, ["cells.births", "cells.deaths"])


def kendall_p_value(counts, birth, death, time):
    """Test the descendants of one individual against their exact, zero-inflated geometric law."""
    growth = math.exp((birth - death) * time)
    extinct = death * (growth - 1) / (birth * growth - death)
    ratio = extinct * birth / death
    chances = [extinct, *((1 - extinct) * (1 - ratio) * ratio ** np.arange(14))]
    observed = np.bincount(np.minimum(counts, 15), minlength=16)
    return stats.chisquare(observed, np.array([*chances, 1 - sum(chances)]) * len(counts)).pvalue


def test_birth_and_death_match_the_exact_distribution():
    runs = gillespie(BIRTH_DEATH, [1], [0, 1, 2], replicates=20_000, seed=1)
    counts = runs.cells[runs.time == 2]
    assert kendall_p_value(counts, 1.0, 0.8, 2) > 0.01
    assert kendall_p_value(counts, 1.1, 0.9, 2) < 1e-6  # the same mean, but more turnover


def test_means_approach_the_ode_as_the_population_grows():
    times = np.arange(0, 41, 2)
    exact = RM.integrate([50, 5], times).set_index("time")
    errors = []
    for size in (1, 10, 100, 1000):
        runs = gillespie(RM, [50, 5], times, size=size, replicates=20, seed=2)
        means = runs.groupby("time")[["prey", "predator"]].mean() / size
        errors.append((means / exact - 1).abs().to_numpy().mean())
    assert errors == sorted(errors, reverse=True)
    assert errors[0] > 0.1 > 0.01 > errors[-1]


@settings(max_examples=20)
@given(st.integers(0, 80), st.integers(0, 20), st.integers(0, 2**32))
def test_events_account_for_every_change(prey, predators, seed):
    stream = Stream(gillespie(RM, [prey, predators], np.arange(30) / 2, replicates=2, seed=seed))
    before, after = stream.pairs()
    change = stream.events("births") + stream.events("immigrants") - stream.events("deaths")
    assert stream.species == ("prey", "predator") and len(stream.spans) == 2
    assert (stream.abundances[after] == stream.abundances[before] + change[after]).all()


def test_kills_are_counted_at_their_rate_and_among_the_deaths():
    run = gillespie(RM, [100 / 3, 100 / 9], [0, 10], size=1000, seed=3).iloc[-1]
    births, crowding, kills, *_ = RM.event_rates([100 / 3, 100 / 9]) * 10_000
    observed = run[["prey.births", "prey.eaten_by.predator", "prey.deaths"]]
    assert list(observed) == approx([births, kills, crowding + kills], rel=0.03)


def test_one_event_can_have_several_effects_and_call_helpers():
    def contacts(first, second):
        return first * second

    def epidemic(healthy, ill):
        return (contacts(healthy, ill) / 50 if healthy > 10 else 0,)

    model = Model(epidemic, [("healthy.deaths", "ill.births")])
    run = gillespie(model, [99, 1], range(50), seed=4)
    assert set(run.healthy + run.ill) == {100}
    assert run.healthy.iloc[-1] == 10


def test_a_glv_follows_its_equations():
    glv = GLV(("a", "b", "c"), [1, -0.3, -0.2], [[-0.5, -1, 0], [0.8, 0, -0.6], [0, 0.5, -0.1]])
    run = gillespie(glv, [1, 0.5, 0.2], range(6), size=50_000, seed=5)[["a", "b", "c"]]
    exact = glv.integrate([1, 0.5, 0.2], range(6))[["a", "b", "c"]]
    assert run.to_numpy() / 50_000 == approx(exact.to_numpy(), rel=0.06)


def test_an_empty_world_stays_empty():
    run = gillespie(models.ratio_dependent, [0, 0], range(3), seed=1)
    assert not run.drop(columns="time").to_numpy().any()


def test_a_start_that_rounds_to_nothing_is_refused():
    with pytest.raises(ValueError, match=r"'prey' starts at 0\.4 individuals.*set size"):
        gillespie(models.linear, [0.4, 1], range(3))
