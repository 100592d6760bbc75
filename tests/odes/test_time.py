import math

import numpy as np
import pytest
from pytest import approx

from odes import Model, euler_maruyama, gillespie


def seasonal(n, t):
    return (1 + 0.5 * np.sin(t)) * n, 0.01 * n**2


def stocked(time, fish, rate=2.0):
    return (rate * math.cos(time) ** 2 if time > 1 else 0.0,)


SEASONAL = Model(seasonal, ["n.births", "n.deaths"])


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
