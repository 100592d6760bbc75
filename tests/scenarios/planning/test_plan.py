import json
from dataclasses import replace
from functools import cache, reduce
from operator import add

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from inference import Priors
from scenarios import load_scenario, plan
from scenarios.planning import planner, surveys
from scenarios.planning.result import plan_findings, recall_range, share
from scenarios.planning.simulated import LatticeCommunity, memory
from scenarios.planning.surveys import Default, asked, designs

CHAIN = load_scenario("food-chain").changed(size=12, discard=20)
PLANT, HERBIVORE, PREDATOR = CHAIN.species
QUICK = {"surveys": 4, "jobs": 1}


@cache
def spiral():
    return plan("rosenzweig-macarthur", samples=[5, 120], interval=1, noise=[0.02, 2], **QUICK)


def test_a_good_design_sees_the_link_and_a_poor_one_does_not():
    recall = spiral().designs.set_index(["samples", "noise"])["recall"]
    assert recall[120, 0.02] == 1
    assert recall[5].max() == 0 and recall[120, 2] <= 0.25
    assert spiral().links[["resource", "consumer"]].drop_duplicates().values.tolist() == [
        ["prey", "predator"]
    ]
    assert "120 samples, 1 time unit apart, with a counting error of 0.02" in spiral().advice


def test_the_figures_are_those_of_what_discovery_calls(monkeypatch):
    answers = [
        [(PLANT, HERBIVORE), (HERBIVORE, PREDATOR)],
        [(PLANT, HERBIVORE), (PREDATOR, HERBIVORE)],  # A reversed link is a wrong one.
        [(PLANT, HERBIVORE), (HERBIVORE, PREDATOR), (PLANT, PREDATOR)],
        [],
    ]
    seen, names = [], CHAIN.species

    def link_probabilities(schedule, counts, *_):
        seen.append((schedule, counts))
        return np.array([[[(a, b) in links for a in names] for b in names] for links in answers])

    monkeypatch.setattr(surveys, "link_probabilities", link_probabilities)
    result = plan(CHAIN, samples=7, interval=3, noise=0, replicates=2, **QUICK)
    (row,) = result.designs.to_dict("records")
    assert (row["recall"], row["precision"], row["exact"]) == approx(
        (5 / 8, 5 / 7, 1 / 4), abs=0.006
    )
    assert row["recall_error"] == approx(np.std([1, 0.5, 1, 0], ddof=1) / 2, abs=0.005)
    assert result.links.set_index("resource")["chance"].to_dict() == {PLANT: 0.75, HERBIVORE: 0.5}
    ((schedule, counts),) = seen
    assert [np.diff(each.time).tolist() for each in schedule.replicates()] == [[3] * 6] * 2
    assert not schedule.has_events and (counts[:, :7] != counts[:, 7:]).any(axis=(1, 2)).all()


def test_a_seed_gives_the_same_plan_for_any_number_of_workers(monkeypatch):
    monkeypatch.setattr(planner, "SECONDS_A_TASK", 1e-3)  # so that there is work to share
    arguments = {"samples": 25, "interval": 2, "noise": [0.1, 0.3, 0.5], "surveys": 6}
    one, two, other = (
        plan("rosenzweig-macarthur", **arguments, seed=seed, jobs=jobs)
        for seed, jobs in [(3, 1), (3, 2), (4, 1)]
    )
    pd.testing.assert_frame_equal(one.designs, two.designs)
    pd.testing.assert_frame_equal(one.links, two.links)
    assert not one.designs.equals(other.designs)


def test_a_known_link_is_passed_to_discovery():
    known = Priors(required=[(PLANT, HERBIVORE)])
    result = plan(CHAIN, samples=3, interval=1, priors=known, **QUICK)
    assert result.designs["recall"].item() == 0.5


@pytest.mark.parametrize(
    ("recalls", "words"),
    [
        (
            [0.1, 0.1, 0.9, 0.85],
            ["The smallest", "120 samples", "of 2 (recall 0.85", "more samples (120"],
        ),
        ([0.8, 0.1, 0.99, 0.2], ["The smallest", " 5 samples", "less counting error (0.02"]),
        ([0.1, 0.1, 0.5, 0.6], ["No design here reaches a recall of 0.8", "error of 2 "]),
        ([0, 0, 0, 0.01], ["No design here is likely to find any link"]),
        ([0.3, 0.3, 0.3, 0.31], ["No design here reaches", "no change within the grid"]),
    ],
)
def test_the_advice_follows_the_table(recalls, words):
    advice = replace(spiral(), designs=spiral().designs.assign(recall=recalls)).advice
    assert [each for each in words if each not in advice] == []


@pytest.mark.parametrize(
    ("recalls", "words"), [([0.2, 0.9], "4 rather than 1 week adds"), ([0.9, 0.2], "than 4 weeks")]
)
def test_advice_on_the_interval_has_its_unit(recalls, words):
    designs = spiral().designs.iloc[[0, 0]].reset_index(drop=True)
    result = replace(spiral(), designs=designs.assign(interval=[1, 4], recall=recalls), unit="week")
    assert words in result.advice
    assert "Times are in weeks." in plan_findings(result).captions["designs"]


def test_no_worse_counting_than_the_pilots_is_advised():
    designs = spiral().designs.assign(recall=[0.1, 0.9, 0.85, 0.99])
    result = replace(spiral(), designs=designs, present_noise=0.5)
    assert (result.recommended["samples"], result.recommended["noise"]) == (120, 0.02)
    assert "more counting error" not in result.advice


def test_no_design_is_called_best_where_none_finds_anything(foodweb):
    options = "--samples 5 --interval 1 --surveys 2 --jobs 1"
    out = foodweb("plan", "rosenzweig-macarthur", *options.split()).out
    assert out.splitlines()[1].startswith("No design here is likely to find any link")
    assert "best" not in out.lower()


def test_the_range_is_wide_where_worlds_differ_and_not_where_only_luck_does():
    eats, rng = np.array([[False, False], [True, False]]), np.random.default_rng(0)

    def width(chances, **options):
        found = rng.random((len(chances), 20)) < np.c_[chances]
        tallies = [
            reduce(add, (surveys.Tally.of(eats, eats[None] & k) for k in row)) for row in found
        ]
        return np.ptp(recall_range(tallies, **options))

    assert width(np.linspace(0, 1, 32), worlds_differ=True) > 0.85
    assert width(np.full(32, 0.5), worlds_differ=True) < 0.65
    assert width(np.full(32, 0.5), worlds_differ=False) == approx(3.29 * 0.5 / 640**0.5, rel=0.3)


def test_a_large_plan_says_how_long_it_will_take_before_it_starts(monkeypatch):
    def stop(sentence):
        raise InterruptedError(sentence)

    monkeypatch.setattr(LatticeCommunity, "_run", lambda *_: pytest.fail("it simulated"))
    with pytest.raises(InterruptedError, match=r"roughly \d+ minutes on 1 core, for 1 design"):
        plan(CHAIN, samples=5000, interval=1, surveys=5000, jobs=1, announce=stop)


def test_the_error_allows_for_surveys_that_share_a_run():
    rng = np.random.default_rng(1)
    found = rng.binomial(6, rng.beta(1, 1, (16, 2000)))
    ratio, error = share(found, np.full((16, 1), 6))
    assert np.sqrt(np.mean(error**2)) == approx(ratio.std(), rel=0.05)


@given(st.lists(st.integers(2, 500), min_size=1, max_size=4), st.lists(st.floats(0, 3), max_size=3))
def test_the_designs_are_the_grid_with_one_default_for_the_rest(samples, noise):
    defaults = {
        name: Default(2, (1, 2, 3)) for name in ("samples", "interval", "noise", "replicates")
    }
    grid = designs(asked(samples=samples, noise=noise or None), defaults)
    assert sorted((each.samples, each.interval, each.noise, each.replicates) for each in grid) == [
        (count, 2, error, 2)
        for count in sorted(set(samples))
        for error in sorted(set(noise or [2]))
    ]
    assert len(designs({}, defaults)) == 3**4


@given(st.integers(30, 400))
def test_the_time_scale_is_a_sixth_of_a_cycle(period):
    wave = np.exp(0.2 * np.sin(2 * np.pi * np.arange(4000) / period))
    assert memory(np.column_stack([wave, np.ones(4000)])) == approx(period / 6, abs=1.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--samples 0", "samples must be a whole number from 2"),
        ("--samples 20,", "--samples: '' is not a number"),
        ("--samples 20.5", "whole number"),
        ("--noise -0.1", "noise .* must be a number from 0"),
        ("--noise nan", "noise"),
        ("--interval 0", "interval must be a time above zero"),
        ("--interval 2.5", "must be whole"),
        ("--interval 1e9", "past the limit"),
        ("--replicates 0", "replicates must be"),
        ("--samples 5000 --replicates 5", "limit of 20,000 samples"),
        (f"--samples {','.join(map(str, range(2, 300)))} --noise 0,1", "298 samples × 2 noise"),
        ("--target 80", "target must be"),
        ("--steps 100", "--steps does not apply"),
        ("--time day", "--time applies to a table"),
        ("--season 12", "season applies to a pilot"),
        ("--require fox,plant", "fox"),
    ],
)
def test_an_impossible_plan_is_refused_before_any_run(options, message, foodweb, monkeypatch):
    monkeypatch.setattr(LatticeCommunity, "_run", lambda *_: pytest.fail("it simulated"))
    result = foodweb("plan", "food-chain", *options.split())
    assert result.status == 2
    assert pd.Series([result.err]).str.contains(message).item(), result.err


def test_the_command_gives_the_python_calls_result_and_writes_it(foodweb, tmp_path):
    options = "--samples 5,120 --interval 1 --noise 0.02 --noise 2 --surveys 4 --jobs 1 --json"
    result = foodweb("plan", "rosenzweig-macarthur", *options.split(), "--out", tmp_path)
    assert result.status == 0, result.err
    document = json.loads(result.out)
    shown = pd.DataFrame(document["designs"]).astype({"precision": float, "precision_error": float})
    pd.testing.assert_frame_equal(shown, spiral().designs, check_dtype=False)
    assert document["recommended"]["samples"] == 120
    files = {"designs.csv", "links.csv", "recall.png", "report.html"}
    assert files <= {path.name for path in tmp_path.iterdir()}
