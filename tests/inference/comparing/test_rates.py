"""The predicted births and deaths, and the errors that they are judged by."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from inference import Candidate, Priors, Stream, Topology, compare, fit, fit_rates
from inference.comparing import candidates, comparison
from inference.comparing.findings import comparison_findings
from inference.event_rates import EventRates, relative_error
from odes import GLV
from scenarios import load_scenario
from tests.inference.comparing.test_api import CHAIN, SPECIES, well_mixed
from tests.inference.remarks import codes, said

# The demo, as far as the end of its window.
FIVE = load_scenario("five-species").changed(steps=4400, discard=2000)


@pytest.fixture(scope="module")
def run():
    return Stream(FIVE.simulate())


@pytest.fixture(scope="module")
def bounded(run):
    return FIVE.compare(run)


@pytest.fixture(scope="module")
def unbounded(run):
    return FIVE.compare(run, unbounded=True)


@pytest.fixture(scope="module")
def table():
    return well_mixed(1)


def drawn(figure):
    return np.concatenate([line.get_ydata() for panel in figure.axes for line in panel.lines])


@given(
    terms=arrays(float, (3, 4), elements=st.floats(-1, 1)),
    plants=st.sets(st.sampled_from(SPECIES)),
    self_terms_in=st.sampled_from([None, "births", "deaths"]),
)
def test_no_rate_is_negative_and_births_less_deaths_is_the_change(terms, plants, self_terms_in):
    counts = np.random.default_rng(0).uniform(0, 3, (6, 3))
    steps = EventRates.of(Stream(pd.DataFrame(counts, columns=SPECIES).assign(time=range(6))))
    glv = GLV(SPECIES, terms[:, 0], terms[:, 1:])
    births, deaths = steps.predicted(glv, plants, self_terms_in)
    assert min(births.min(), deaths.min()) >= 0
    assert_allclose(births - deaths, glv.derivative(steps.midpoints), atol=1e-9)


def test_the_true_web_beats_no_events_and_a_constant_rate(bounded, unbounded):
    row = bounded.table.set_index("candidate").loc["M1"]
    assert bounded.best == unbounded.best == "M1"
    assert row["max_re_from_counts"] < row["max_re"] < 1 < bounded.constant_max_re
    assert row["max_re"] < unbounded.scores["M1"].max_re
    assert bounded.remarks == unbounded.remarks == ()


def test_every_candidate_keeps_the_signs_of_the_roles(bounded):
    plant = np.isin(FIVE.species, FIVE.plants)
    for score in bounded.scores.values():
        growth, interactions = score.fit.growth, score.fit.interactions
        assert (growth[plant] >= 0).all() and (growth[~plant] <= 0).all()
        assert (interactions[plant] <= 0).all() and (interactions.diagonal() <= 0).all()
        assert (interactions[~plant][:, plant] >= 0).all()
        assert (interactions[4, [1, 3]] >= 0).all() and (interactions[[1, 3], 4] <= 0).all()


def test_unbounded_has_the_thesis_fit_and_score_but_draws_no_negative_rate(unbounded):
    steps, score = EventRates.of(unbounded.window), unbounded.scores["M0"]
    plain = fit(unbounded.window).glv
    sums = steps.summed_terms(plain, FIVE.plants)
    assert sums.min() < 0
    assert_allclose(score.re, relative_error(steps.observed, sums, axis=1))
    figure = unbounded.plot_rates(["M0"])
    assert np.nanmin(drawn(figure)) >= 0
    assert "errors are of the sums" in figure.get_supxlabel()


def test_the_report_draws_both_predictions_and_the_constant_rate(bounded):
    figures = comparison_findings([bounded], {}).figures
    predictions, errors = figures["predictions"](), figures["errors"]()
    labels = [text.get_text() for text in predictions.legends[0].texts]
    assert labels == ["from abundances", "from counts", "constant"]
    assert drawn(predictions).min() >= 0
    (axes,) = errors.axes
    assert [line.get_xdata()[0] for line in axes.lines] == [1, bounded.constant_max_re]
    lengths = sorted(bar.get_width() for bar in axes.containers[2])
    assert_allclose(lengths, sorted(bounded.table["max_re_from_counts"]))


def test_the_signs_come_from_the_data_and_not_from_the_true_web(run, bounded):
    named = {"M1": [link[::-1] for link in FIVE.web.links]}
    stream, expected = run.discard(2000), bounded.scores["M1"].re
    unaided = compare(stream.of_species(FIVE.species[::-1]), named, window=1000)
    assert_allclose(unaided.scores["M1"].re[:, ::-1], expected)
    misled = compare(stream, named, window=1000, plants=FIVE.plants, reference=named["M1"])
    assert_allclose(misled.scores["M1"].re, expected)


def test_species_whose_roles_the_data_do_not_show_are_fitted_freely():
    counts = np.random.default_rng(0).lognormal(4, 0.3, (30, 3))
    table = pd.DataFrame(counts, columns=SPECIES).assign(time=range(30))
    result = compare(table, {"all": Topology.full(SPECIES)})
    assert_allclose(
        result.scores["all"].fit.interactions, fit(table, method="difference").interactions
    )


def test_what_the_user_knows_overrules_the_roles(table):
    priors = Priors(required=[("owl", "grass")], signs={("vole", "owl"): 1})
    result = compare(table, {"chain": CHAIN}, plants=["grass"], priors=priors)
    interactions = result.scores["chain"].fit.interactions
    assert interactions[0, 2] >= 0 >= interactions[2, 0] and interactions[1, 2] >= 0
    assert "contradict the prior knowledge" in " ".join(result.warnings)


def test_a_doubt_of_the_fit_advises_no_option_that_compare_lacks(table):
    stray = table.assign(vole=table["vole"].mask(table["time"] == 300, 10 * table["vole"]))
    assert "--cut" in said(fit(stray, CHAIN), "stray-values")
    doubt = said(compare(stray, {"chain": CHAIN}), "stray-values")
    assert "vole" in doubt and "300" in doubt and "--cut" not in doubt


def test_the_counts_of_the_window_are_held_out(run, bounded):
    table = run.to_frame()
    table.loc[table["time"].isin(bounded.window.time[1:]), "predator.births"] *= 3
    altered = FIVE.compare(table)
    assert list(bounded.counts.steps.time) == list(bounded.window.time[1:])
    assert_allclose(altered.counts.predicted["M1"], bounded.counts.predicted["M1"])
    assert_allclose(altered.counts.constant, bounded.counts.constant)
    assert altered.counts.re("M1")[0, 4] > 0.6 > bounded.counts.re("M1")[0, 4]


def test_without_a_window_the_error_from_counts_is_that_of_fit_rates(table):
    result = compare(table, {"chain": CHAIN, "none": []})
    errors = result.table.set_index("candidate")["max_re_from_counts"]
    assert errors["chain"] == pytest.approx(fit_rates(table, CHAIN).max_re, rel=0.02)
    past, future = table[1:451], table[451:]
    rate = past["owl.deaths"].sum() / table["owl"][:450].sum()
    by_hand = (1 - rate * table["owl"][450:-1].to_numpy() / future["owl.deaths"]).abs().mean()
    assert result.counts.constant_re[1, 2] == pytest.approx(by_hand, rel=1e-3)


def test_too_few_steps_for_rates_from_counts_are_explained(table):
    result = compare(table.head(30), {"chain": CHAIN, "none": []})
    errors = result.table.set_index("candidate")["max_re_from_counts"]
    assert np.isnan(errors["chain"]) and errors["none"] > 0
    assert '"chain": fitting rates needs 35' in said(result, "no-rates-from-counts")


def test_a_searched_web_is_set_beside_its_own_baseline(run, bounded):
    links = bounded.scores["M7"].links
    assert set(links) != set(FIVE.web.links)
    named = FIVE.changed(candidates={"same": Candidate(links)}).compare(run)
    assert bounded.baseline["M7"].links == links
    assert_allclose(bounded.baseline["M7"].re, named.baseline["same"].re)


def test_a_baseline_that_keeps_dying_out_says_so():
    scenario = load_scenario("food-chain").changed(size=6, steps=500, seed=3, immigration_rate=1e-3)
    result = scenario.compare(scenario.simulate())
    assert result.scores["M1"].valid and result.table["baseline_max_re"].isna().all()
    assert "400 times in 400 steps" in said(result, "baseline-restarts")
    assert '"M0", "M1", "M2", "M3"' in said(result, "no-baseline")


def test_a_species_that_is_absent_at_first_has_a_baseline():
    scenario = load_scenario("food-chain").changed(
        size=25, steps=500, seed=2, immigration_rate=0.01
    )
    result = scenario.compare(scenario.simulate())
    assert result.window.abundances[0].min() == 0
    assert (result.table["baseline_max_re"] > 0).all()


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_webs_that_differ_in_a_direction_only_the_true_one_is_best_and_true(table, order):
    webs = {"right": CHAIN, "backwards": [("grass", "vole"), ("owl", "vole")]}
    result = compare(table, dict(list(webs.items())[::order]))
    assert comparison_findings([result], {}, CHAIN.links).facts["true_web"] == ["right"]
    assert result.weights["right"] > 0.9 and "same links" not in " ".join(result.verdict)
    assert result.scores["backwards"].fit.interactions[2, 1] <= 0
    assert result.scores["backwards"].max_re > 4 * result.scores["right"].max_re


def test_all_links_have_no_direction(table):
    written = [*CHAIN.links, ("grass", "owl")]
    result = compare(table, {"all": Topology.full(SPECIES[::-1]), "written": written})
    assert result.weights == pytest.approx({"all": 0.5, "written": 0.5})


def test_a_search_takes_weight_only_if_it_beats_the_named_webs(table):
    searches = {"two": Candidate(best_stable=2), "three": Candidate(best_stable=3)}
    beaten = compare(table, {"chain": CHAIN, **searches}, unbounded=True)
    assert beaten.scores["three"].valid and beaten.weights["chain"] == pytest.approx(1)
    assert compare(table, {"none": [], **searches}).best == "two"


def test_more_species_than_discover_takes_are_weighed_where_the_candidates_differ(
    table, monkeypatch
):
    for module in (comparison, candidates):
        monkeypatch.setattr(module, "MAX_SPECIES", 4)
    others = np.random.default_rng(0).lognormal(12, 0.1, (len(table), 4))
    wide = pd.concat([pd.DataFrame(others, columns=list("abcd")), table], axis=1)
    webs = {"short": CHAIN.links[:1], "chain": CHAIN, "all": Topology.full([*"abcd", *SPECIES])}
    result = compare(wide, webs, priors=Priors(roles=dict.fromkeys("abcd", "plant")))
    assert len(result.discovery.species) == 4 and set(SPECIES) < set(result.discovery.species)
    assert result.best == "chain" and result.scores["chain"].max_re < 0.15
    assert "species-not-weighed" in codes(result)
