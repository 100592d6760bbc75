"""``--observation counts``."""

import json

import numpy as np
import pandas as pd
import pytest

from inference import StateSpace, Topology, backtest, fit, forecast, forecast_stream, read
from inference.fitting.model import Form

COUNTS = {"form": "gompertz", "observation": "counts"}


@pytest.fixture(scope="module")
def tallied(strangers):
    def table(rows, count, seed, *, mean=1.8, effort=1.0, error=0.0):
        true = strangers(rows, count, seed, level=np.log(mean), error=error).drop(columns="time")
        counts = np.random.default_rng([seed, 1]).poisson(true.values * np.reshape(effort, (-1, 1)))
        return pd.DataFrame(counts, columns=true.columns).assign(time=range(rows))

    return table


def test_intervals_of_self_terms_hold_on_small_counts(tallied):
    terms = pd.concat(fit(tallied(100, 2, seed), **COUNTS).table for seed in range(20))
    own = terms.query("species == source")
    assert ((own["lower"] < -0.3) & (own["upper"] > -0.3)).mean() >= 0.9
    assert (own["upper"] - own["lower"]).median() < 2


def test_extra_dispersion_is_found_only_where_it_is(tallied):
    pure, noisy = (fit(tallied(400, 1, 0, mean=20, error=each), **COUNTS) for each in (0, 0.5))
    assert pure.observation_error[0] < 0.2
    assert noisy.observation_error[0] == pytest.approx(0.5, abs=0.1)


def test_large_counts_give_the_lognormal_fit(strangers):
    table = strangers(80, 2, 0, level=14.0).round()
    whole, plain = fit(table, **COUNTS), fit(table, form="gompertz")
    np.testing.assert_allclose(whole.interactions, plain.interactions, atol=0.02)


def test_effort_is_an_offset(tallied):
    effort = np.random.default_rng(0).choice([1, 4, 16], 300)
    table = tallied(300, 1, 0, mean=0.5, effort=effort).assign(traps=effort)
    result = fit(read(table, effort="traps"), cut=[150], **COUNTS)
    assert result.equilibrium.abundances == pytest.approx([2], rel=0.15)  # in the median 4 traps
    assert result.process_error == pytest.approx([0.3], abs=0.12)
    assert result.observation_error[0] < 0.25
    tested = backtest(result, horizon=2)
    rows = tested.forecast.table
    assert (rows["upper"] * effort[rows["time"].astype(int)] / 4 % 1 == 0).all()
    assert 0.9 < tested.coverage <= 1


@pytest.mark.parametrize("form", Form)
def test_every_form_takes_counts_and_forecasts_whole_numbers(cycle, form):
    counts = np.random.default_rng(0).poisson(cycle[1][:120] / [8, 4])
    table = pd.DataFrame(counts, columns=["prey", "predator"]).assign(time=range(120))
    result = fit(table, form=form, observation="counts")
    assert result.valid and result.method == "state-space"
    assert result.interactions[0, 1] < 0 < result.interactions[1, 0]
    made = forecast(result, 4).table
    assert (made[["lower", "upper"]] % 1 == 0).all(axis=None)
    assert made["forecast"].between(made["lower"], made["upper"]).all()


def test_opening_zeros_are_counts_in_a_rare_species_and_absence_in_an_unstocked_one(tallied):
    first, second = tallied(80, 2, 0, mean=1.0), tallied(30, 2, 1, mean=1.0).assign(b=0)
    first.loc[:1, "a"] = 0
    result = fit(pd.concat([first.assign(replicate=0), second.assign(replicate=1)]), **COUNTS)
    assert (result.smoothed.query("species == 'a'")["smoothed"] > 0).all()
    made = forecast(result, 1).table
    assert (made["upper"] == 0).tolist() == [False, False, False, True]


def test_the_ensemble_gives_whole_bands_that_hold(tallied):
    effort = np.random.default_rng(0).choice([1, 2, 3], 200)
    table = tallied(200, 7, 0, effort=effort).assign(traps=effort)
    made = forecast_stream(read(table, effort="traps"), 3, observation="counts")
    assert (made.table[["lower", "upper"]] % 1 == 0).all(axis=None)
    assert 0.94 < made.coverage < 0.985
    assert not any("--observation" in each for each in made.caveats)


def test_only_small_whole_counts_are_taken_for_counts_unasked(tallied):
    def observation(table, **options):
        result = fit(table, Topology(()), **options)
        assert ("counts" in [each.value for each in result.chosen]) == (
            result.observation == "counts"
        )
        return result.observation

    small, large = tallied(40, 2, 0), tallied(40, 2, 0, mean=50)
    assert observation(small) == observation(small, form="gompertz") == "counts"
    assert observation(large) == observation(small * 1.1) == "lognormal"
    assert observation(small, observation="lognormal") == "lognormal"
    assert observation(small, method="log") == "lognormal"
    assert observation(small, method=StateSpace(detection_limit=1)) == "lognormal"
    made = forecast_stream(tallied(24, 1, 0, mean=4), 1)
    assert made.observation == made.chosen[0].value == "counts"


def test_the_commands_take_it(tallied, foodweb, tmp_path):
    tallied(24, 1, 0, mean=4).to_csv(path := tmp_path / "t.csv", index=False)
    for command in ("fit", "forecast"):
        found = json.loads(foodweb(command, path, "--observation", "counts", "--json").out)
        assert found["observation"] == "counts"
    assert all(row["upper"] % 1 == 0 for row in found["values"])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit hare-lynx --observation counts", "hare is 47.2 on line"),
        ("forecast hare-lynx --observation counts", "needs whole numbers of individuals"),
        ("forecast hare-lynx --observation poisson", "choose from lognormal, counts"),
        ("fit hare-lynx --observation counts --method log", "cannot fit --observation counts"),
        ("fit hare-lynx --detection-limit 3 --method log", "needs --method state-space"),
    ],
)
def test_the_commands_refuse_by_name(foodweb, command, message):
    done = foodweb(*command.split())
    assert done.status == 2 and message in done.err


def test_counts_have_no_detection_limit(tallied):
    with pytest.raises(ValueError, match="a zero is an ordinary count"):
        fit(tallied(30, 1, 0), method=StateSpace(detection_limit=1), **COUNTS)
