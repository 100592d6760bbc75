"""Each form on data made by itself, and as the command gives it."""

import json
from pathlib import Path

import numpy as np
import pytest

from inference import fit

YEARLY = Path(__file__).parents[1] / "cases" / "yearly.csv"
GOMPERTZ = np.array([[-0.4, -0.4], [0.3, -0.5]])
RICKER = np.array([[-1.7, -0.5], [0.4, -1.2]])


def holling(x, _time):
    """The Rosenzweig–MacArthur model, whose equilibrium at (1, 1.6) is unstable."""
    attack = 1 / (1 + x[0])
    return np.array([1 - 0.2 * x[0] - attack * x[1], -0.4 + 0.8 * attack * x[0]])


WORLDS = {
    "glv": (lambda x, _: np.array([1 - 0.1 * x[0] - x[1], -0.6 + 0.6 * x[0]]), {"process": 0.15}),
    "holling": (holling, {"process": 0.05}),
    "gompertz": (lambda x, _: GOMPERTZ @ np.log(x), {"substeps": 1, "process": 0.5}),
    "ricker": (lambda x, _: RICKER @ (x - 1), {"substeps": 1, "process": 0.3}),
}
# The interactions, the equilibrium, whether it is stable, and a piece of the printed equations.
EXPECTED = {
    "glv": ([[-0.1, -1], [0.6, 0]], [1, 0.9], True, "d prey/dt = prey × ("),
    "holling": ([[-0.2, -1], [0.8, 0]], [1, 1.6], False, "prey / D(predator)"),
    "gompertz": (GOMPERTZ, [1, 1], True, "log prey(t + 1) = log prey + ("),
    "ricker": (RICKER, [1, 1], True, "prey(t + 1) = prey × exp("),
}


@pytest.mark.parametrize("form", WORLDS)
def test_a_form_is_recovered_and_preferred_on_its_own_data(counted, form):
    rates, settings = WORLDS[form]
    counts, _ = counted(rates, [2.0, 1.0], 150, error=0.05, **settings)
    fits = {each: fit(counts, method="state-space", form=each) for each in WORLDS}
    result, (interactions, equilibrium, stable, wording) = fits[form], EXPECTED[form]
    assert min(fits, key=lambda each: fits[each].aic) == form
    np.testing.assert_allclose(result.interactions, interactions, atol=0.15)
    assert result.equilibrium.abundances == pytest.approx(equilibrium, rel=0.2)
    assert result.equilibrium.stable is stable
    assert wording in str(result)
    handling = result.table.query("term == 'handling'").set_index("species")["estimate"]
    assert handling.to_dict() == pytest.approx(
        {"predator": 1} if form == "holling" else {}, rel=0.1
    )


def test_a_discrete_form_is_unstable_where_it_overshoots(counted):
    counts, _ = counted(lambda x, _: 2.4 * (1 - x), [0.5, 0.8], 60, substeps=1, error=0.02)
    result = fit(counts, form="ricker")
    assert result.equilibrium.feasible and not result.equilibrium.stable
    with pytest.raises(ValueError, match="ricker form"):
        _ = result.glv


def test_calendar_months_are_whole_steps(cycle):
    counts = cycle[0].head(48)
    days = np.arange("2001-01", "2005-01", dtype="M8[M]").astype("M8[D]").astype(float)
    by_date, by_row = (fit(each, form="gompertz") for each in (counts.assign(time=days), counts))
    np.testing.assert_allclose(by_date.interactions, by_row.interactions, atol=2e-3)


def test_yearly_generations_need_only_the_form(foodweb):
    options = "--form", "ricker", "--forecast", 2, "--hold-out", 0.25, "--json"
    found = json.loads(foodweb("fit", YEARLY, *options).out)
    assert (found["method"], found["form"], found["status"]) == ("state-space", "ricker", "ok")
    true = 1.9, -0.0019, -0.0006, 1.7, -0.0005, -0.0017
    for term, value in zip(found["terms"], true, strict=True):
        assert term["lower"] < value < term["upper"]
        assert term["estimate"] == pytest.approx(value, rel=0.2)
    assert found["stable"] and not found["warnings"]
    assert len(found["observation_error"]) == len(found["process_error"]) == 2
    assert [row["forecast"] for row in found["forecast"]["values"]] == pytest.approx(
        [765] * 4, rel=0.1
    )
    assert found["backtest"]["coverage"] > 0.85


@pytest.mark.parametrize(("given", "first"), [("0.05", 0.05), ("a=0", 0.0)])
def test_the_command_takes_a_known_counting_error(foodweb, given, first):
    done = foodweb("fit", YEARLY, "--form", "gompertz", "--observation-error", given, "--json")
    assert json.loads(done.out)["observation_error"][0] == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "--form ricker --method log",
            "the log method cannot fit the ricker form; use state-space",
        ),
        ("--form logistic", "unknown form 'logistic'; choose from glv, holling"),
        ("--form ricker --immigration", "the ricker form has no immigration"),
        ("--observation-error 0.3 --method log", "--observation-error needs --method state-space"),
        ("--form ricker --observation-error 30%", "one number such as 0.3"),
        ("--form ricker --observation-error 0.1 --observation-error a=0.2", "once for all"),
    ],
)
def test_the_command_refuses_by_name(foodweb, options, message):
    done = foodweb("fit", YEARLY, *options.split())
    assert done.status == 2 and message in done.err
