from copy import copy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from inference import Priors, Stream, discover, fit, read
from odes import GLV, euler_maruyama
from scenarios import plan
from scenarios.planning.pilot import (
    PilotCommunity,
    PilotModel,
    best_model,
    constrained_draw,
)
from scenarios.planning.surveys import Design

QUICK = {"surveys": 8, "jobs": 1}


def codes(result):
    return {remark.code for remark in result.remarks}


def pond(rows=60, noise=0.1, day=1.0):
    """A flea eats an alga, and a snail has nothing to do with either."""
    effects = np.array([[-0.2, -0.7, 0], [0.7, -0.05, 0], [0, 0, -0.4]])
    glv = GLV(("alga", "flea", "snail"), -effects.sum(axis=1), effects)
    run = euler_maruyama(glv, [1.5, 1, 1], range(rows), noise=0.15, step=0.01, seed=2)
    errors = np.random.default_rng(2).lognormal(0, noise, (rows, 3))
    return (run[list(glv.species)] * errors).assign(time=day * run["time"])


def test_defaults_come_from_the_pilot_and_the_answer_says_so():
    result = plan(pond(day=7), samples=[5, 120], **QUICK)
    assert result.designs["interval"].tolist() == [7, 7]
    assert result.designs["noise"].tolist() == approx([0.1, 0.1], abs=0.05)
    assert result.designs["recall"].tolist() == approx([0, 1], abs=0.3)
    assert [each.code for each in result.caveats] == ["pilot-worlds"]
    assert "7 time units apart as in the pilot" in result.advice


def test_with_few_trials_the_luck_of_a_survey_does_not_widen_the_range_to_everything():
    designs = plan(pond(), samples=[20, 25, 30], surveys=32, jobs=1).designs
    assert designs["recall"].between(0.3, 0.8).all()
    assert (designs["recall_upper"] - designs["recall_lower"]).mean() < 0.9


@pytest.fixture(scope="module")
def community():
    return PilotCommunity(Stream(pond()), {}, None, None, 1)


def test_an_undetermined_pair_is_a_link_in_some_worlds_and_acts_only_in_those(community):
    community = copy(community)
    community.eats = np.array([[0, 0, 0], [1, 0, 0], [0.3, 0, 0]])
    rng = np.random.default_rng(1)
    webs = [community._web(rng) for _ in range(200)]
    assert np.mean(webs, axis=0) == approx(community.eats, abs=0.08)
    for web in webs[:20]:
        effects = community._terms(web, rng).terms[:, 1:4].round(9)
        assert np.sign(effects - np.diag(effects.diagonal())) == approx(1 * web - 1 * web.T)


def test_the_worlds_resemble_the_pilot(community):
    pilot, rng = Stream(pond()), np.random.default_rng(1)
    worlds = [next(community.worlds([Design(200, 1)], cluster, 1, rng)) for cluster in range(8)]
    logs = np.log([world.abundances[1][0] for world in worlds])
    assert np.median(logs.mean(axis=1), axis=0) == approx(np.log(pilot.abundances).mean(0), abs=0.2)
    assert np.median(logs.std(axis=1), axis=0) == approx(np.log(pilot.abundances).std(0), rel=0.4)


def test_a_constrained_draw_is_the_conditional_distribution():
    mean, covariance = np.array([1, 2e6, 0]), np.array([[1, 8e5, 0], [8e5, 1e12, 0], [0, 0, 4]])
    rng = np.random.default_rng(1)
    draws = np.array([constrained_draw(mean, covariance, {2: -1, 0: 0}, rng) for _ in range(1500)])
    assert draws[:, 0] == approx(0)
    assert (draws[:, 1].mean(), draws[:, 1].std()) == approx((1.2e6, 0.6e6), rel=0.06)
    assert draws[:, 2].max() < 0
    assert draws[:, 2].mean() == approx(-4 * np.sqrt(2 / np.pi), rel=0.06)  # Maxwell's


def test_at_the_pilots_own_design_the_worlds_give_what_the_pilot_gave(shared):
    pilot = read(shared / "data/communities/becks.csv", covariates="dilution")
    found = {(link.resource, link.consumer) for link in discover(pilot).links}
    chances = plan(pilot, samples=38, surveys=32, jobs=1).links.set_index(["resource", "consumer"])
    # These links are near the bar, so a second survey finds them about half of the time.
    # One link's chance, from 32 surveys, has a standard error of 0.1.
    own = [chances["chance"][link] for link in found]
    assert own and min(own) > 0.2 and max(own) < 1 and sum(own) / len(own) < 0.8


def test_a_form_whose_runs_collapse_gives_way_to_one_that_lasts(shared):
    pilot = read(shared / "data/communities/monterey_kelp.csv")
    forms = ("glv", "gompertz")
    glv, gompertz = models = [
        PilotModel(pilot, fit(pilot, method="state-space", form=form)) for form in forms
    ]
    assert glv.fit.aic < gompertz.fit.aic and glv.persistence == 0
    assert best_model(models, [1, 2]) is gompertz
    assert best_model(models, [0.5]) is glv  # No other form can be sampled between the steps.


def test_the_plan_warns_if_its_worlds_collapse(community):
    assert "worlds-collapse" not in codes(community)
    table = pond()
    table["snail"] *= np.exp(-0.3 * table["time"])
    assert "worlds-collapse" in codes(PilotCommunity(Stream(table), {}, None, None, 1))


def test_a_pilots_season_is_chosen_as_discover_chooses_it():
    pilot = pond().rename(columns={"time": "month"})
    pilot["snail"] *= np.exp(np.sin(2 * np.pi * pilot["month"] / 12))
    chosen, given = (plan(pilot, samples=30, **QUICK, **more) for more in ({}, {"season": "1y"}))
    assert [(each.option, each.value) for each in chosen.chosen] == [("season", 12)]
    assert chosen.provenance == given.provenance and chosen.designs.equals(given.designs)


def white_noise():
    counts = np.random.default_rng(1).lognormal(3, 0.3, (40, 3))
    return pd.DataFrame(counts, columns=list("abc")).assign(time=range(40))


def shares():
    table = pond().set_index("time")
    return table.div(table.sum(axis=1), axis=0).reset_index()


@pytest.mark.parametrize(
    ("pilot", "reason"),
    [
        (white_noise, "determines nothing.*finds no link"),
        (lambda: pond(rows=4), "determines nothing"),
        (shares, "its numbers are shares"),
        (lambda: pond()[["time", "alga"]], "2 to 20 species"),
    ],
)
def test_a_pilot_that_determines_nothing_is_refused(pilot, reason):
    with pytest.raises(ValueError, match=reason):
        plan(pilot(), **QUICK)


def test_a_pilot_that_only_hints_at_a_link_gets_no_figure():
    pilots = (pond(rows=20, noise=noise) for noise in np.arange(0.3, 0.8, 0.02))
    hinting = next(each for each in pilots if 0.6 < discover(each).probabilities.max() < 0.85)
    with pytest.raises(ValueError, match=r"finds no link.*0\.[678].*longer pilot.*scenario"):
        plan(hinting, **QUICK)


def test_a_pilot_too_short_to_fit_is_refused_even_with_a_known_link():
    pilot = pond(rows=4)
    known = Priors(required=[tuple(pilot.columns.drop("time")[:2])])
    with pytest.raises(ValueError, match="fit is not valid"):
        plan(pilot, priors=known, **QUICK)


def test_an_example_table_is_a_pilot_and_takes_no_model_options(foodweb):
    result = foodweb("plan", "hare-lynx", "--samples", 60, "--surveys", 4, "--jobs", 1)
    assert result.status == 0, result.err
    assert "21 rows" in result.out
    assert result.out.splitlines()[1].startswith("The pilot already settles the web")
    assert "--size does not apply" in foodweb("plan", "hare-lynx", "--size", 9).err
