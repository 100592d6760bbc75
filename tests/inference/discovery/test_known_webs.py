import numpy as np
import pandas as pd
import pytest

from inference import Stream, discover, fit, read
from odes import GLV

WEBS = {
    "two-species": {("plant", "herbivore")},
    "food-chain": {("plant", "herbivore"), ("herbivore", "predator")},
    "five-species": {
        ("plant_a", "herbivore_a"),
        ("plant_b", "herbivore_b"),
        ("herbivore_a", "predator"),
        ("herbivore_b", "predator"),
    },
}
BLASIUS = {"species": "algae,rotifers"}
FIELD = [
    ("hudson-bay-lynx-hare.csv", {}, "Hare", "Lynx"),
    ("VeilleuxMS_fig11a.csv", {}, "paramecium", "didinium"),
    *((f"blasius_C{run}.csv", BLASIUS, "algae", "rotifers") for run in range(1, 5)),
    ("jost_1973.csv", {}, "prey_pop", "pred_pop"),
    ("luckinbill_1973.csv", {}, "prey_pop", "pred_pop"),
    ("huffaker_1963.csv", {"replicate": "Treatment"}, "Prey", "Predator"),
]


@pytest.mark.parametrize("immigration", ["low", "high"])
@pytest.mark.parametrize("web", WEBS)
def test_reference_streams_give_the_exact_web_whole_or_surveyed(shared, links, web, immigration):
    stream = Stream(pd.read_csv(shared / f"data/reference/{web}-{immigration}.csv")).discard(2000)
    whole = discover(stream)
    assert links(whole) == WEBS[web]

    thinned = stream.every(10)
    errors = np.random.default_rng(1).lognormal(0, 0.05, thinned.abundances.shape)
    table = pd.DataFrame(thinned.abundances * errors, columns=stream.species)
    surveyed = discover(table.assign(time=thinned.time))
    assert links(surveyed) == WEBS[web]


@pytest.mark.parametrize(("file", "options", "prey", "predator"), FIELD)
def test_field_predators_eat_their_prey(shared, file, options, prey, predator):
    (link,) = discover(read(shared / "data/field" / file, **options)).links
    assert link.resource.startswith(prey)
    assert link.consumer.startswith(predator)


@pytest.mark.parametrize("file", ["gause_1934_science_f02_03.csv", "gause_1934_book_app_t03.csv"])
def test_gauses_competitors_do_not_feed(shared, file):
    stream = read(shared / "data/field" / file, where={"Treatment": "Mixture"})
    assert discover(stream).links == ()


def test_becks_sparse_chemostats_give_no_false_verdict(shared):
    stream = read(shared / "data/field/becks_etal_2005.csv", replicate="dilution,replicate")
    discovery = discover(stream)
    assert all(link.consumer.startswith("predator") for link in discovery.links)
    assert len(discovery.links) + len(discovery.undetermined) == 3


def test_a_chain_is_found_with_its_ends_unlinked(worlds, links, pair):
    discovery = discover(worlds.chain())
    assert links(discovery) == worlds.chain_links
    assert pair(discovery, "grass", "lynx").verdict == "absent"
    effects = fit(discovery.stream, discovery, method="difference").interactions
    assert effects[0, 2] == effects[2, 0] == 0
    assert effects[1, 0] == pytest.approx(0.6e-3, rel=0.2)


def test_an_omnivore_is_found(worlds, links):
    effects = [[-0.4, -0.6, -0.4], [0.6, -0.05, -0.5], [0.3, 0.5, -0.1]]
    table = worlds.glv(effects, ["grass", "hare", "bear"], rows=1200)
    assert links(discover(table)) == {("grass", "hare"), ("hare", "bear"), ("grass", "bear")}


def test_competition_is_named_and_is_no_link(worlds, links, pair):
    effects = [[-0.6, -0.4, -0.6], [-0.4, -0.6, 0], [0.6, 0, -0.05]]
    discovery = discover(worlds.glv(effects, ["grass", "moss", "hare"], rows=1500))
    assert links(discovery) == {("grass", "hare")}
    assert "competition" in pair(discovery, "grass", "moss").reason


def test_replicates_too_short_alone_are_pooled(worlds, links):
    starts = np.random.default_rng(0).lognormal(0, 0.5, (12, 3))
    runs = [
        worlds.chain(rows=12, seed=seed, start=start).assign(replicate=seed)
        for seed, start in enumerate(starts)
    ]
    assert discover(runs[0]).links == ()
    assert links(discover(pd.concat(runs))) == worlds.chain_links


def test_gaps_zeros_and_uneven_times_are_borne(worlds, links):
    rng = np.random.default_rng(0)
    table = worlds.chain(rows=1500, interval=0.2, noise=0.15).sample(frac=0.5, random_state=0)
    table = table.sort_index().drop(index=range(600, 800), errors="ignore")
    for name in ("grass", "hare", "lynx"):
        table[name] = table[name].where(rng.random(len(table)) > 0.1)
        table[name] = table[name].mask(table[name] < table[name].quantile(0.005), 0)
    assert links(discover(table)) == worlds.chain_links


def test_a_cycle_without_chance_is_known_by_its_shape(links):
    glv = GLV(("hare", "lynx"), [1, -1], [[0, -1], [1, 0]])
    assert links(discover(glv.integrate([2.5, 1], np.arange(400) * 0.2))) == {("hare", "lynx")}
