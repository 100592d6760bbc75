"""A covariate that changes the share counted, and not the growth."""

from pathlib import Path

import numpy as np
import pytest

from inference import StateSpace, fit, forecast, read


def codes(result):
    return {each.code for each in result.remarks}


def test_a_new_trawl_hides_no_link():
    stream = read(Path(__file__).parents[3] / "cases" / "new-gear.csv")
    result, on_growth = fit(stream), fit(stream, method=StateSpace(catchability=False))
    links = result.table.query("term == 'interaction' and species != source")
    assert links["upper"].iloc[0] < 0 < links["lower"].iloc[1]
    before, after = np.log(stream.abundances).reshape(2, 25, 2).mean(axis=1)
    assert result.estimate.states.parameters.shifts[:, 0] == pytest.approx(after - before, abs=0.1)
    assert {"catchability", "gear-factors"} <= codes(result) and not result.warnings
    assert result.aic < on_growth.aic - 10 and "catchability" not in codes(on_growth)


def test_nets_that_take_turns_leave_the_terms_and_forecasts_as_they_were(cycle):
    counts = cycle[0].head(120)
    net = np.tile(np.repeat(["a", "b", "c"], 8), 5)
    factors = np.array([[1, 1], [2.5, 0.5], [0.4, 3]])[np.searchsorted(["a", "b", "c"], net)]
    caught = counts.assign(net=net)
    caught[["prey", "predator"]] *= factors
    plain, result = fit(counts), fit(caught, covariates="net")
    feeding = ~np.eye(2, dtype=bool)
    assert result.interactions[feeding] == pytest.approx(plain.interactions[feeding], rel=0.15)
    assert not result.table.query("term == 'covariate'")["estimate"].any()
    ahead = [forecast(each, 1).table["forecast"] for each in (result, plain)]
    assert (ahead[0] / ahead[1]).to_numpy() == pytest.approx(factors[-1], rel=0.2)


@pytest.mark.parametrize("effect", [0, -0.5])
def test_a_dose_still_acts_on_growth(counted, effect):
    def rates(abundances, time):
        return 0.4 * (4 - np.log(abundances)) + effect * (time // 15 % 2)

    for seed in range(5):
        table, _ = counted(rates, [50.0, 50.0], 60, substeps=1, process=0.2, error=0.1, seed=seed)
        table["dose"] = table["time"] // 15 % 2
        assert "catchability" not in codes(fit(table, covariates="dose", form="gompertz"))


def test_it_can_be_asked_for_only_with_such_a_covariate(strangers):
    table, asked = strangers(40, 1, 0), StateSpace(catchability=True)
    result = fit(
        table.assign(lamp=[0, 1] * 20), covariates="lamp", hold_covariates=["lamp"], method=asked
    )
    assert "gear-factors" in codes(result) and "catchability" not in codes(result)
    with pytest.raises(ValueError, match="catchability needs"):
        fit(table, method=asked)
