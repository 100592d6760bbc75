import numpy as np
import pandas as pd
import pytest

from inference import Stream, Topology, best_window, fit, read
from inference.event_rates import EventRates, relative_error
from inference.rate_fit import fit_rates, poisson_relative_error


@pytest.fixture(scope="module")
def table():
    """Counts that are Poisson at rates which depend on the abundances at each step's start."""
    rng, time = np.random.default_rng(0), np.arange(800)
    prey, owl = 1000 + 500 * np.sin(time / 9), 300 + 100 * np.cos(time / 14)
    means = {
        "prey.births": 0.1 * prey,
        "prey.deaths": 3e-4 * prey * owl,
        "owl.births": 1e-4 * prey * owl,
        "owl.deaths": 0.05 * owl,
    }
    counts = {name: rng.poisson(np.roll(mean, 1)) for name, mean in means.items()}
    return pd.DataFrame({"time": time, "prey": prey, "owl": owl, **counts})


@pytest.mark.parametrize("mean", [0.05, 1, 7, 80, 499, 3000])
def test_the_poisson_floor_matches_random_counts(mean):
    means = np.full(100_000, float(mean))
    drawn = relative_error(np.random.default_rng(1).poisson(means), means)
    assert poisson_relative_error(means) == pytest.approx(drawn, rel=0.02)


def test_the_right_model_reaches_the_floor_and_a_wrong_one_does_not(table):
    right, wrong = fit_rates(table).table, fit_rates(table, Topology(())).table
    assert right["re"].to_numpy() == pytest.approx(right["poisson_re"], rel=0.2)
    assert wrong["re"][1] > 2 * wrong["poisson_re"][1]


def test_neither_held_out_counts_nor_a_steps_end_reach_its_prediction(table):
    altered = table.copy()
    altered.loc[600:, "prey.births"] *= 5
    altered.loc[799, "prey"] *= 5
    first, second = fit_rates(table), fit_rates(altered)
    assert first.held_out["time"].min() == 600
    assert first.held_out["predicted"].equals(second.held_out["predicted"])
    assert second.max_re > 0.7


def test_units_and_order_do_not_matter(table):
    changed = table.assign(time=table["time"] * 24, owl=table["owl"] / 1e4)
    first, second = (
        fit_rates(table).table,
        fit_rates(Stream(changed, species=["owl", "prey"])).table,
    )
    assert second["re"][[2, 3, 0, 1]].to_numpy() == pytest.approx(first["re"].to_numpy())


def test_rates_are_predicted_for_a_stream_without_counts(table):
    rates = fit_rates(table)
    births, _ = rates.predict(table[["time", "prey", "owl"]])
    assert births[:, 0] == pytest.approx(0.1 * table["prey"][:-1], rel=0.1)
    with pytest.raises(ValueError, match="the rates are for"):
        rates.predict(table[["time", "owl", "prey"]])


@pytest.mark.filterwarnings("error")
def test_replicates_missing_values_and_a_rate_of_zero(table):
    holed = table.assign(replicate=table["time"] // 400, **{"owl.births": 0}).astype(float)
    holed.loc[[50, 380], "prey"] = holed.loc[[60, 390], "owl.deaths"] = np.nan
    scores = fit_rates(holed).table
    assert scores["steps_left_out"][2] == 199
    assert scores["re"].isna().tolist() == [False, False, True, False]
    assert scores["re"].max() < 0.3


def test_streams_that_cannot_be_fitted_are_refused(table):
    with pytest.raises(ValueError, match=r"<species>\.births"):
        fit_rates(table[["time", "prey", "owl"]])
    with pytest.raises(ValueError, match="needs 25 counted steps"):
        fit_rates(table[:20])


def test_half_the_error_of_the_true_webs_glv_on_the_food_chain(shared):
    stream = read(shared / "data/reference/food-chain-high.csv").discard(2000)
    chain = Topology.from_links([("plant", "herbivore"), ("herbivore", "predator")])
    glv = fit(best_window(stream.between(0, 8000), 1000), chain).glv
    future = EventRates.of(stream.between(8000, 10_000))
    errors = relative_error(future.observed, future.predicted(glv, ["plant"]), axis=1)
    assert fit_rates(stream).max_re < errors.max() / 2


def test_abundances_far_outside_those_fitted_give_no_absurd_rate(table):
    births, _ = fit_rates(table).predict(table.assign(prey=table["prey"] * 100))
    most = 1e-4 * table["prey"].max() * table["owl"][:-1]
    assert births[:, 1] == pytest.approx(most, rel=1)


def test_a_handful_of_events_at_a_constant_rate_is_not_overfitted(table):
    rare = table.assign(**{"owl.deaths": np.random.default_rng(2).poisson(2e-4 * table["owl"])})
    _, deaths = fit_rates(rare).predict(rare)
    assert deaths[:, 1] == pytest.approx(2e-4 * table["owl"][:-1], rel=0.5)


def test_a_doubt_about_the_stream_is_one_about_its_rates(table):
    assert fit_rates(Stream(table, warnings=["A trap broke."])).warnings == ("A trap broke.",)
