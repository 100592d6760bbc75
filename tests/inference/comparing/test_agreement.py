"""`compare`, `discover` and their reasons must tell one story."""

import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.patches import FancyArrowPatch

from inference import Stream, Topology, compare, discover
from inference.comparing.weights import CLEAR
from inference.discovery.remarks import FIELD_RECORD
from training.worlds.kinds import random_world
from training.worlds.surveys import Survey

PAIRS = list(combinations(["s0", "s1", "s2", "s3"], 2))


def verdicts_of(discovery):
    return {frozenset((pair.resource, pair.consumer)): pair.verdict for pair in discovery.pairs}


def check_reason(pair):
    figures = re.findall(r"(?:t = |\d and )(−?\d+\.\d)", pair.reason)
    scores = [float(each.replace("−", "-")) for each in figures]
    if "rises with" in pair.reason:
        assert pair.verdict != "absent" and scores[0] >= 2 and scores[1] <= -2
    elif pair.verdict == "present":
        assert "rests on the other statistics" in pair.reason
    if "neither gains" in pair.reason:
        assert pair.verdict == "absent" and not (max(scores) > 2 and min(scores) < -2)
    if "may eat" in pair.reason or "cannot be ruled out" in pair.reason:
        assert pair.verdict == "undetermined"


def check_claims(comparison):
    """Whatever is called sure is so beside every rival in a pair that discover has settled."""
    verdicts = verdicts_of(comparison.discovery)
    webs = {name: set(map(frozenset, links)) for name, links in comparison.webs.items()}
    best, text = webs[comparison.best], " ".join(comparison.verdict)
    if comparison.weights[comparison.best] > CLEAR or "clearly favour" in text:
        for web in webs.values():
            assert web == best or {verdicts[pair] for pair in web ^ best} != {"undetermined"}
    for consumer, resource in re.findall(r"(\w+) eats (\w+)", text):
        assert verdicts[frozenset((resource, consumer))] != "undetermined"
    for link in comparison.to_networkx().edges:
        assert verdicts[frozenset(link)] != "undetermined"


@settings(max_examples=30)
@given(
    kind=st.sampled_from(["driven", "followers"]),
    seed=st.integers(0, 999),
    rows=st.sampled_from([15, 40, 400]),
    noise=st.sampled_from([0.02, 0.3]),
    webs=st.none() | st.lists(st.sets(st.sampled_from(PAIRS)), min_size=2, max_size=3),
)
def test_compare_discover_and_the_reasons_agree(kind, seed, rows, noise, webs):
    world = random_world(kind, seed, species=4)
    survey = Survey(min(rows, world.abundances.shape[1]), 1, noise)
    stream = survey.of(world.stream, np.random.default_rng(seed))
    named = webs and {f"web {k}": Topology.from_links(sorted(web)) for k, web in enumerate(webs)}
    comparison = compare(stream, named)
    assert comparison.discovery.pairs == discover(stream).pairs
    check_claims(comparison)
    for pair in comparison.discovery.pairs:
        check_reason(pair)
        link = pair.resource, pair.consumer
        weight = comparison.evidence.weights({"with": [link], "without": []})["with"]
        if not comparison.evidence.interacts(link):
            low, high = {"present": (0.8, 1), "absent": (0, 0.1)}.get(pair.verdict, (0.11, 0.89))
            assert low <= weight <= high


def test_an_undetermined_link_of_the_best_web_is_drawn_dashed_and_not_exported():
    world = random_world("driven", 8, species=4)
    comparison = compare(Survey(40, 1, 0.3).of(world.stream, np.random.default_rng(0)))
    (link,) = comparison.best_links
    assert verdicts_of(comparison.discovery)[frozenset(link)] == "undetermined"
    assert comparison.link_table["probability"].item() > 0.5
    assert not comparison.to_networkx().edges
    assert (
        comparison.plot_best().get_supxlabel() == "Dashed: a link that is not seen to be feeding."
    )
    drawn = [each for panel in comparison.plot().axes for each in panel.patches]
    lines = [each for each in drawn if isinstance(each, FancyArrowPatch)]
    assert lines and {line.get_linestyle() for line in lines} == {"--"}


def test_on_real_communities_compare_claims_no_more_and_reports_quote_the_true_record(shared):
    folder, known, found, false = shared / "data/communities", 0, 0, 0
    cases = json.loads((folder / "cases.json").read_text())
    for case in cases:
        table = pd.read_csv(folder / f"{case['name']}.csv")
        stream = Stream(table, species=case["species"], covariates=case["covariates"])
        comparison = compare(stream, season=case["season"])
        check_claims(comparison)
        called = {(link.resource, link.consumer) for link in comparison.discovery.links}
        known += len(case["links"])
        found += len(called & set(map(tuple, case["links"])))
        false += len(set(map(frozenset, called)) & set(map(frozenset, case["non_links"])))
    assert list(map(int, re.findall(r"\d+", FIELD_RECORD))) == [len(cases), found, known, false]
