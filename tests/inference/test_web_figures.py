from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from ibm import FoodWeb, niche_web
from inference import Stream, phase_rotation, plot_web
from inference.event_rates import EventRates
from inference.plots.comparison import plot_best, plot_candidates, plot_rates
from inference.plots.discovery import plot_discovery, plot_evidence
from inference.plots.series import plot_populations, plot_rotation

KINDS = ("Daphnia", "Aphanizomenon flos-aquae", r"$\x$", "Cryptomonas_erosa_var_reflexa_large")


def names(count):
    return [f"{KINDS[number % len(KINDS)]} {number}" for number in range(count)]


def pairs_of(species, links):
    """A discovery's table with so many links, and with half of the other pairs undetermined."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(combinations(species, 2), columns=["resource", "consumer"])
    table = table.sample(frac=1, random_state=0, ignore_index=True)
    table["probability"] = np.sort(rng.uniform(0, 0.8, len(table)))[::-1]
    table["verdict"] = np.where(table.index < len(table) / 2, "undetermined", "absent")
    table.loc[table.index < links, ["probability", "verdict"]] = 0.97, "present"
    return table


def test_the_check_notices_labels_that_overlap_or_are_cut_off(overlapping_labels):
    figure = Figure()
    figure.text(0.2, 0.5, "across")
    figure.text(0.22, 0.47, "upright", rotation=90)
    figure.text(0.98, 0.2, "outside")
    figure.text(0.6, 0.6, "slanting one", rotation=45)
    figure.text(0.66, 0.6, "slanting two", rotation=45)
    assert overlapping_labels(figure) == ["'outside' is cut off", "'across' overlaps 'upright'"]


@pytest.mark.parametrize(("count", "links"), [(6, 5), (14, 12)])
def test_a_discovery_names_every_species_apart(overlapping_labels, count, links):
    species = names(count)
    pairs = pairs_of(species, links)
    figure = plot_discovery(species, pairs, 0.85)
    assert overlapping_labels(figure) == []
    web, probabilities = figure.axes[:2]
    assert len({label.get_text() for label in web.texts if label.get_bbox_patch()}) == count
    assert figure.get_figheight() <= 0.5 * figure.get_figwidth()
    if count > 6:
        assert f"of {(pairs['verdict'] == 'undetermined').sum()} undetermined" in web.get_title()
        cells, likeliest = probabilities.collections[0].get_array(), pairs.iloc[0]
        assert cells.count() == len(pairs)
        place = species.index(likeliest["consumer"]), species.index(likeliest["resource"])
        assert cells[place] == pytest.approx(100 * likeliest["probability"])


def test_no_undetermined_pair_is_drawn_as_a_zero():
    species = names(7)
    pairs = pairs_of(species, 0).assign(probability=0.001)
    written = [text.get_text() for text in plot_discovery(species, pairs, 0.85).axes[1].texts]
    assert written == pairs["verdict"].map({"undetermined": "?", "absent": "0"}).tolist()


def test_rival_webs_of_14_species_keep_their_labels_apart(overlapping_labels):
    species = names(14)
    links = list(zip(species[:9], species[5:], strict=True))
    weights = {f"with {first}–{second}": 0.2 for first, second in links[:5]}
    title = f"{max(weights, key=len)}: weight 0.20"
    assert overlapping_labels(plot_best(species, links, [], weights, title)) == []
    webs = {title: links, "all links": list(combinations(species, 2))}
    assert overlapping_labels(plot_candidates(species, webs, links, links, {})) == []


def test_the_evidence_names_its_replicate(overlapping_labels):
    species, rng = names(14), np.random.default_rng(0)
    table = pd.DataFrame(rng.lognormal(size=(30, 14)), columns=species)
    table = table.assign(time=np.arange(30.0), replicate=["north"] * 10 + ["south"] * 20)
    effect = (*rng.normal(size=(3, 28)), -2.0)
    figure = plot_evidence(Stream(table), (species[1], species[3]), 0.9, [effect, effect])
    assert overlapping_labels(figure) == []
    assert "south" in figure.axes[0].get_title()


def test_the_rates_say_that_some_species_were_not_counted():
    observed = np.ones((2, 4, 3))
    observed[:, :, 1:] = np.nan
    stream = Stream(pd.DataFrame(1.0, range(5), names(3)).assign(time=range(5)))
    figure = plot_rates(stream, replace(EventRates.of(stream), observed=observed), {}, "", [])
    assert "1 of the 3 species" in figure.get_supxlabel()


def test_one_panel_is_drawn_on_the_axes_given():
    species, figure = names(3), Figure()
    axes = figure.subplots(1, 3)
    table = pd.DataFrame(np.random.default_rng(0).lognormal(size=(20, 3)), columns=species)
    stream = Stream(table.assign(time=np.arange(20.0)))
    returned = [
        plot_discovery(species, pairs_of(species, 1), 0.85, ax=axes[0]),
        plot_best(species, [], [], {"none": 1.0}, "none", ax=axes[1]),
        plot_rotation(phase_rotation(stream).table, stream, stream.abundances, ax=axes[2]),
    ]
    assert returned == [figure] * 3 and figure.axes == list(axes)
    assert [len(panel.texts) for panel in axes[:2]] == [3, 3]
    assert "steadiest of 3 pairs" in axes[2].get_title()


def test_a_window_is_shaded_in_its_own_replicate_when_another_ends_within_the_transient():
    times = {"brief": range(5), "long": range(30)}
    rows = [(name, time, 1 + time % 3) for name in times for time in times[name]]
    stream = Stream(pd.DataFrame(rows, columns=["replicate", "time", "vole"]))
    brief, long = plot_populations(stream, stream.discard(10)).axes
    assert not brief.patches
    (shade,) = long.patches
    edges = (shade.get_transform() - long.transData).transform(shade.get_path().vertices)[:, 0]
    assert (edges.min(), edges.max()) == pytest.approx((10, 29))


@pytest.mark.parametrize("named", [str, lambda name: names(61)[int(name[2:])]])
def test_a_web_of_60_species_keeps_its_names_apart(overlapping_labels, named):
    web = niche_web(seed=2)
    figure = plot_web([tuple(map(named, link)) for link in web.links])
    assert overlapping_labels(figure) == []
    assert len({text.get_text() for text in figure.axes[0].texts if text.get_bbox_patch()}) == 60


def test_a_web_shows_its_levels_groups_cannibals_loops_and_amounts():
    diets = {"bee": ["clover"], "stoat": ["bee", "stoat", "owl"], "owl": ["stoat", "clover"]}
    meals = {("clover", "bee"): 400, ("bee", "stoat"): 100, ("clover", "owl"): 0}
    (axes,) = plot_web(FoodWeb(diets, mutualists=["bee"]), widths=meals).axes
    height = {text.get_text(): text.get_position()[1] for text in axes.texts}
    # The owl is at 1 + (1 + stoat) / 2, and the stoat at 1 + (2 + owl) / 2.
    assert height["clover"] == height["level 1"] < height["bee"] == height["level 2"]
    assert height["owl"] == height["3 to 3.5"] < height["stoat"] == height["3.5 to 4"]
    legend = [text.get_text() for text in axes.get_legend().texts]
    assert legend == ["plant", "mutualist", "intermediate predator", "cannibal", "in a loop"]
    assert sorted(axes.collections[0].get_linewidths()) == [0.25, 2.75, 5.25]


@pytest.mark.parametrize("links", [[("a", "a")], [("a", "b"), ("b", "a"), ("b", "c")], []])
def test_a_web_without_a_plant_or_a_link_is_drawn(overlapping_labels, links):
    assert overlapping_labels(plot_web(links, species=["a", "b", "c"])) == []
