from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ibm import FoodWeb, simulate
from inference import Candidate, Priors, Stream, Topology, compare
from inference.comparing.weights import LinkEvidence, verdict
from tests.inference.remarks import codes

SPECIES = ("grass", "vole", "owl")
CHAIN = (("grass", "vole"), ("vole", "owl"))
CANDIDATES = {
    "all": Topology.full(SPECIES),
    "backwards chain": Topology((("owl", "vole"), ("vole", "grass"))),
    "grazers": Topology((("grass", "vole"), ("grass", "owl"))),
    "searched": Candidate(best_stable=3),
}


@pytest.fixture(scope="module")
def run():
    web = FoodWeb({"vole": ["grass"], "owl": ["vole"]})
    return simulate(web, 2500, seed=4, size=70, immigration_rate=1e-3)


@pytest.fixture(scope="module")
def comparison(run):
    return compare(run, CANDIDATES)


def evidence(grass_vole, vole_owl, grass_owl):
    known = dict(zip([*CHAIN, ("grass", "owl")], [grass_vole, vole_owl, grass_owl], strict=True))
    return LinkEvidence(dict.fromkeys(permutations(SPECIES, 2), 0.0) | known)


def said(found, **webs):
    weights = found.weights(webs)
    return " ".join(verdict(max(weights, key=weights.get), weights, webs, found, {}))


def test_the_true_web_is_best_and_its_links_get_their_direction(comparison):
    assert comparison.best == "backwards chain"
    assert set(comparison.best_links) == set(CHAIN)
    # The run is too short to rule out that owls graze, so "all" keeps its one part in nine.
    assert comparison.evidence.undetermined == {frozenset(("grass", "owl"))}
    assert comparison.weights[comparison.best] == pytest.approx(8 / 9, abs=0.001)
    assert sum(comparison.weights.values()) == pytest.approx(1)
    assert comparison.weights["searched"] == 0
    assert str(comparison).splitlines()[1].startswith("Best web: backwards chain")


def test_the_truth_has_no_part_in_the_result(run, comparison):
    truth = list(run.filter(like=".eaten_by."))
    scrambled = run.assign(**{name: run[name].to_numpy()[::-1] for name in truth})
    for other in (run.drop(columns=truth), scrambled):
        pd.testing.assert_frame_equal(compare(other, CANDIDATES).table, comparison.table)
    misled = compare(run, CANDIDATES, reference=CANDIDATES["grazers"], plants=["owl"])
    assert misled.weights == comparison.weights


def test_without_candidates_they_are_proposed_and_the_choices_are_told(run):
    result = compare(run)
    assert result.best == "discovered"
    assert set(result.best_links) == set(CHAIN)
    assert set(result.scores) == {
        "discovered", "without grass–vole", "without vole–owl", "no links", "all links"
    }  # fmt: skip
    assert any("500 steps" in note for note in result.notes if note.code == "fitted-part")
    given = compare(run, transient=300, window=200)
    assert len(given.window) == 201 and given.window.time[0] >= 300
    (note,) = (note for note in given.notes if note.code == "fitted-part")
    assert "300 time units" in note and "200 steps" in note


def test_a_species_without_counts_costs_the_others_no_error(run, comparison):
    kept = run.drop(columns=list(run.filter(like="grass.")))
    result = compare(kept, CANDIDATES, reference=Topology(CHAIN))
    errors, baseline = result.scores["all"].re, result.baseline["all"].re
    assert np.isnan(errors[:, 0]).all() and np.isnan(baseline[:, 0]).all()
    assert np.array_equal(errors[:, 1:], comparison.scores["all"].re[:, 1:])
    assert result.table["max_re"].dropna().is_monotonic_increasing
    assert len(result.plot_rates("all").axes) == 4
    with pytest.raises(ValueError, match="no candidate 'some'"):
        result.plot_rates(["all", "some"])


@pytest.mark.parametrize("candidates", [None, CANDIDATES])
@pytest.mark.parametrize("total", [1, 100])
def test_no_web_is_named_on_shares_of_a_total(run, candidates, total):
    counts = run[list(SPECIES)][::10]
    shares = total * counts.div(counts.sum(axis=1), axis=0)
    result = compare(shares.assign(time=run["time"]), candidates)
    assert result.best is None and result.best_links == ()
    assert result.table[["weight", "rank"]].isna().all(axis=None)
    assert "shares" in result.warnings[0]


@pytest.mark.parametrize("link", [("grass", "owl"), ("vole", "owl")])
def test_a_required_link_joins_every_candidate(run, link):
    webs = {"none": Topology(()), "grazing": Topology(CHAIN[:1])}
    result = compare(Stream(run).head(800), webs, priors=Priors(required=[link]))
    assert all(link in score.links for score in result.scores.values())
    assert result.best == "grazing"
    assert "required-links" in codes(result)


def test_a_forbidden_link_is_in_no_proposed_web(run):
    result = compare(Stream(run).head(800), priors=Priors(forbidden=[("owl", "vole")]))
    assert not any({"vole", "owl"} in map(set, each.links) for each in result.scores.values())


def test_a_stream_too_short_to_test_gives_equal_weights(run):
    result = compare(run.head(3), {"none": Topology(()), "chain": Topology(CHAIN)})
    assert result.weights == pytest.approx({"none": 0.5, "chain": 0.5})
    assert "cannot separate" in str(result)


def test_named_candidates_start_with_equal_odds_and_proposed_ones_with_rare_links():
    webs, rare = {"chain": CHAIN, "none": ()}, evidence(0.2, 0.2, 0.2)
    named = replace(rare, prior=dict.fromkeys(map(frozenset, combinations(SPECIES, 2)), 0.2))
    assert named.weights(webs) == pytest.approx({"chain": 0.5, "none": 0.5})
    assert rare.weights(webs)["none"] == pytest.approx(16 / 17)


def test_undetermined_pairs_never_add_up_to_a_clear_answer():
    unsure = replace(evidence(0.01, 0.01, 0.01), undetermined=frozenset(map(frozenset, CHAIN)))
    assert unsure.weights({"chain": CHAIN, "none": ()})["none"] == pytest.approx(8 / 9)
    assert "differ only in undetermined pairs" in said(unsure, chain=CHAIN, none=())
    assert "improbable" not in said(unsure, chain=CHAIN)


def test_without_counts_all_links_is_not_ranked_first_on_pairs_that_are_undetermined():
    walks = np.exp(np.random.default_rng(3).normal(0, 0.2, (30, 4)).cumsum(axis=0))
    result = compare(pd.DataFrame(walks, columns=list("abcd")).assign(time=range(30)))
    assert len(result.discovery.undetermined) == 6
    assert result.table["candidate"][0] == result.best != "all links"
    assert "rank" not in str(result)


def test_a_weight_is_a_product_over_the_pairs():
    webs = {"chain": CHAIN, "all": Topology.full(SPECIES).links, "none": ()}
    products = np.array([0.9 * 0.6 * 0.8, 0.9 * 0.6 * 0.2, 0.1 * 0.4 * 0.8])
    weights = evidence(0.9, 0.6, 0.2).weights(webs)
    assert list(weights.values()) == pytest.approx(products / products.sum())


@given(
    probabilities=st.tuples(*[st.floats(0, 1)] * 3),
    webs=st.lists(st.sets(st.sampled_from(list(combinations(SPECIES, 2)))), min_size=1),
)
def test_weights_sum_to_one_and_a_copy_takes_only_from_its_original(probabilities, webs):
    found, named = evidence(*probabilities), dict(enumerate(webs))
    weights, copied = found.weights(named), found.weights(named | {"copy": webs[0]})
    assert sum(weights.values()) == pytest.approx(1)
    assert all(copied[k] == pytest.approx(weights[k]) for k in named if named[k] != webs[0])


def test_the_text_is_as_sure_as_the_evidence():
    everything = Topology.full(SPECIES).links
    assert "clearly favour it" in said(evidence(1, 1, 0.01), chain=CHAIN, full=everything)
    unsure = said(evidence(1, 1, 0.45), chain=CHAIN, full=everything)
    assert "do not single it out" in unsure and 'cannot separate it from "full" (0.45)' in unsure
    assert "a, b have the same links" in said(evidence(1, 1, 0), a=CHAIN, b=CHAIN[::-1], c=())
    lacking = said(evidence(1, 1, 0.99), chain=CHAIN, none=())
    assert "in none of the candidates: owl eats grass" in lacking and "clearly" not in lacking
    assert "In full, but improbable: grass – owl" in said(evidence(1, 1, 0), full=everything)
