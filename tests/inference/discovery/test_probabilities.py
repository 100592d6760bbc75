from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from ibm import FoodWeb, simulate
from inference import Priors, Stream, compare, discover
from inference.discovery.evidence import abundance_evidence
from inference.discovery.networks import WEIGHTS, prior_probability
from inference.discovery.verdicts import decide
from tests.inference.remarks import codes, said


@pytest.fixture(scope="module")
def chain(worlds):
    return worlds.chain(rows=300)


def test_the_weights_are_a_small_file_of_plain_arrays():
    assert WEIGHTS.stat().st_size < 2_000_000
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        assert all(np.isfinite(arrays[name]).all() for name in arrays)


def test_a_pair_carries_the_likelier_of_its_two_probabilities(chain):
    discovery = discover(chain.head(40))
    chances, index = discovery.probabilities, discovery.species.index
    assert (chances + chances.T <= 1).all()
    for pair in discovery.pairs:
        eater, food = index(pair.consumer), index(pair.resource)
        assert pair.probability == chances[eater, food] >= chances[food, eater]


def test_more_rows_make_a_true_link_surer(worlds, pair):
    table = worlds.chain(rows=400)
    table[["grass", "hare", "lynx"]] *= np.random.default_rng(0).lognormal(0, 0.15, (400, 3))
    few, many = (pair(discover(table.head(rows)), "hare", "lynx") for rows in (20, 400))
    assert few.verdict == "undetermined"
    assert many.verdict == "present"


def test_a_loop_casts_doubt_on_all_of_its_links_and_on_no_other(chain):
    stream = Stream(chain.assign(owl=chain["lynx"].to_numpy()[::-1]))
    loop = np.array([[0, 0, 0.9, 0], [0.99, 0, 0, 0], [0, 0.95, 0, 0], [0, 0.9, 0, 0]])
    evidence = replace(abundance_evidence(stream, None), probabilities=loop)
    link, *others = decide(stream.species, evidence, Priors(), None)[0]
    assert (link.verdict, link.consumer) == ("present", "owl")
    for pair in others[:3]:
        assert (pair.verdict, pair.probability) == ("undetermined", 0.5)
        assert "loop" in pair.reason


def test_a_stream_unlike_any_in_training_is_pulled_towards_the_prior():
    time = np.arange(400)
    switches = {"a": 1 + 1e6 * (time % 2), "b": 1 + 1e6 * (time // 2 % 2), "c": 1.0 + time % 3}
    discovery = discover(Stream(pd.DataFrame(switches).assign(time=time)))
    assert "unfamiliar" in codes(discovery)
    assert len(discovery.undetermined) == 3
    assert all(abs(pair.probability - prior_probability(3)) < 0.25 for pair in discovery.pairs)


def test_shares_of_a_total_call_no_link(chain):
    counts = chain[["grass", "hare", "lynx"]]
    discovery = discover((100 * counts.div(counts.sum(axis=1), axis=0)).assign(time=chain["time"]))
    assert len(discovery.undetermined) == 3
    assert "shares" in " ".join(discovery.warnings)


@pytest.mark.parametrize(("harmonics", "trend"), [(1, 0), (3, 1)])
def test_a_season_gets_the_harmonics_and_the_trend_that_it_needs(harmonics, trend):
    rng, time = np.random.default_rng(0), np.arange(360)
    pushes = rng.normal(0, 0.1, (360, 4)) + trend * np.outer(time / 360, [1, -1, 0.5, 1])
    for harmonic in range(1, harmonics + 1):
        pushes += 0.3 * np.sin(2 * np.pi * (harmonic * time[:, None] / 12 + rng.random(4)))
    table = pd.DataFrame(np.exp(lfilter([1], [1, -0.6], pushes, axis=0))).assign(time=time)
    discovery = discover(table, season=12)
    text = said(discovery, "season-terms")
    assert discovery.links == ()
    assert ("with 1 harmonic" in text) == (harmonics == 1)
    assert ("and a trend" in text) == bool(trend)


@pytest.mark.parametrize(
    ("season", "message"), [(0, "above zero"), (np.nan, "above zero"), (0.5, "two sampling steps")]
)
def test_an_impossible_season_is_refused(chain, season, message):
    with pytest.raises(ValueError, match=message):
        discover(chain, season=season)


def test_species_counted_on_different_days_are_linked(worlds, links):
    table = worlds.chain(rows=1200, interval=0.2)
    table.loc[::2, "hare"] = table.loc[1::2, ["grass", "lynx"]] = np.nan
    assert links(discover(table)) == worlds.chain_links


def test_counted_events_settle_what_a_short_run_leaves_open(links):
    web = FoodWeb({"h1": ["p1"], "h2": ["p2"], "c": ["h1", "h2"]})
    stream = Stream(simulate(web, 1600, seed=1, size=120)).discard(600)
    plain, counted = discover(stream, events=False), discover(stream)
    assert ([each.overrule for each in counted.chosen], plain.chosen) == (["--no-events"], ())
    assert links(counted) == set(web.links)
    short = [discover(stream.between(start, start + 200)) for start in range(600, 1600, 200)]
    assert all(links(each) <= set(web.links) for each in short)
    assert sum(len(each.links) - len(replace(each, events=None).links) for each in short) > 0
    assert "births of" in counted.links[0].reason
    without = replace(counted, events=None)
    assert (without.pairs, without.remarks) == (plain.pairs, plain.remarks)


@pytest.mark.parametrize("analysis", [discover, compare])
def test_only_a_table_that_may_be_from_the_field_is_cautioned(analysis):
    run = simulate(FoodWeb({"hare": ["grass"]}), 400, seed=1, size=60)
    counts = analysis(run[["time", "grass", "hare"]])
    assert said(counts, "field-record") in str(counts) and "real communities" in str(counts)
    assert not {"field-record", "hidden-cause"} & codes(analysis(run))


def test_events_that_were_never_counted_change_nothing(chain):
    counted = discover(chain, events=True)
    assert counted.pairs == discover(chain).pairs
    assert not discover(chain).chosen
    assert "events-unused" in codes(counted)


def test_the_plot_of_a_pair_shows_the_gain_and_the_loss(chain):
    discovery = discover(chain.rename(columns={"lynx": r"$\x$"}).assign(owl=1.0))
    figure = discovery.plot_pair("hare", r"$\x$")
    figure.savefig(BytesIO(), dpi=30)
    gain, loss = (np.diff(panel.lines[0].get_ydata()[[0, -1]]) for panel in figure.axes[1:])
    assert gain > 0 > loss
    with pytest.raises(ValueError, match="owl never changes"):
        discovery.plot_pair("hare", "owl")
    with pytest.raises(ValueError, match="unknown species 'wolf'"):
        discovery.plot_pair("hare", "wolf")
