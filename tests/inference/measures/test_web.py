import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from inference import Stream, metrics
from inference.measures.network import mutualistic_measures, network_measures, roles

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ABUNDANCES = {"grass": 10, "herb": 5, "bee": 4, "vole": 2, "fox": 1.5}
MEALS = {
    "grass.bitten_by.bee": 8,
    "herb.bitten_by.bee": 8,
    "grass.bitten_by.vole": 10,
    "herb.bitten_by.vole": 0,
    "grass.bitten_by.fox": 3,
    "vole.eaten_by.fox": 3,
    "fox.eaten_by.fox": 0,
}


def meadow(**changes):
    """Two steps. The first row's counts belong to the time before the table."""
    events = {f"{name}.{event}": 0 for name in ABUNDANCES for event in ("births", "deaths")}
    meals = {name: [99, count, 0] for name, count in (MEALS | changes).items()}
    return Stream(pd.DataFrame({"time": range(3), **ABUNDANCES, **events, **meals}))


def test_a_web_worked_by_hand():
    found = metrics(meadow(**{"grass.eaten_by.vole": 1}), mutualists=["bee"], living_area=50)
    strength = (8 / 40 + 8 / 20 + 10 / 20 + 3 / 15 + 3 / 3) / 5
    on_grass = np.array([8, 10, 3]) / 21
    expected = {
        "meals": 32,
        "links": 5,
        "web_species": 5,
        "link_density": 1,
        "connectance": 5 / 25,
        "is_mean": strength,
        "is_median": 0.4,
        "is_rate_mean": strength / 2,
        "is_area_mean": 50 * strength,
        "is_mean_published": (0.2 + 0.4 + 0.5 + 3 / 10 + 3 / 2) / 5,
        "is_median_published": 0.4,
        "may_criterion": strength * math.sqrt(5 * 0.2),
        "generality": 5 / 3,
        "vulnerability": 5 / 3,
        "generality_sd": np.std([0, 0, 2, 1, 2]),
        "vulnerability_sd": np.std([3, 1, 0, 1, 0]),
        "generality_published": (16 * 2 + 10 * 1 + 6 * 2) / 32,
        "vulnerability_published": (21 * 3 + 8 + 3) / 32,
        "generality_bersier": (16 * 2 + 10 * 1 + 6 * 2) / 32,
        "vulnerability_bersier": (21 * np.prod(on_grass**-on_grass) + 8 + 3) / 32,
        "basal_share": 0.4,
        "intermediate_share": 0.2,
        "top_share": 0.4,
        "omnivore_share": 0.2,
        "cannibal_share": 0,
        "loop_share": 0,
        "components": 1,
        "clustering": (1 / 3 + 1 + 1) / 5,
        "max_similarity": (1 / 3 + 1 / 3 + 1 / 3 + 1 / 3 + 1 / 3) / 5,
        "compartmentalisation": (1 / 3 + 1 / 4 + 1 / 4 + 1 / 3 + 1 / 3 + 1 / 3) / 10,
        "trophic_level": (1 + 1 + 2 + 2 + 2.5) / 5,
        "max_trophic_level": 2.5,
        "chain_length": 1,
        "h2": math.log(2),
        "plant_total": 15,
        "plant_evenness": math.log2(3) - 2 / 3,
        "mutualist_total": 4,
        "herbivore_total": 2,
        "top_predator_total": 1.5,
    }
    assert {name: found.community[name] for name in expected} == pytest.approx(expected)
    assert found.links.iloc[0].tolist() == ["grass", "vole", 10, 1, 1, 0.5, 0.25, 25]
    assert "fatal-bites" not in {each.code for each in found.remarks}


def test_bersier_counts_a_rare_food_as_less_than_one():
    found = network_measures(np.array([[0, 0, 3.0], [0, 0, 1], [0, 0, 0]]))
    assert found["generality_published"] == 2
    assert found["generality_bersier"] == pytest.approx(0.75**-0.75 * 0.25**-0.25)


def test_an_animal_that_was_eaten_but_did_not_feed_is_no_plant():
    found = metrics(meadow(**{"grass.bitten_by.vole": 0, "fox.eaten_by.fox": 2}))
    levels = found.species.set_index("species")["trophic_level"]
    assert math.isnan(levels["vole"]) and levels["fox"] == 2
    assert found.community["cannibal_share"] == 0.2


def test_a_web_without_meals_has_no_structure():
    found = metrics(meadow(**dict.fromkeys(MEALS, 0)))
    assert found.community["links"] == 0 and "connectance" not in found.community
    assert found.links.empty and "Shannon" in str(found)


@pytest.mark.parametrize(
    ("visits", "nodf"),
    [
        ([[1, 1, 1], [1, 1, 0], [1, 0, 0]], 100),
        ([[1, 0], [0, 1]], 0),
        ([[1, 1, 0], [1, 0, 1], [0, 1, 0]], 100 * 2 / 6),
    ],
)
def test_nestedness(visits, nodf):
    assert mutualistic_measures(np.array(visits, float))["nodf"] == pytest.approx(nodf)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(arrays(bool, (7, 7), fill=st.nothing()))
def test_structure_is_that_of_networkx(eats):
    eats[:, :2], eats[0, 2:] = False, True  # Two plants, of which one feeds every animal.
    graph = nx.DiGraph(np.argwhere(eats).tolist())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    found, own = network_measures(eats.astype(float)), roles(eats, np.arange(7) < 2)
    flat = graph.to_undirected()
    assert found["clustering"] == pytest.approx(nx.average_clustering(flat))
    overlaps = nx.jaccard_coefficient(flat, nx.complete_graph(list(flat)).edges)
    assert found["compartmentalisation"] == pytest.approx(np.mean([p for *_, p in overlaps]))
    looped = {name for cycle in nx.simple_cycles(graph) for name in cycle}
    assert found["loop_share"] == pytest.approx(len(looped) / len(graph))
    levels = nx.trophic_levels(graph)
    assert own["trophic_level"][list(levels)] == pytest.approx(list(levels.values()))


@pytest.mark.parametrize("run", ["web1-mut0.5-none-seed1", "web1-mut0.5-random0.8-seed1"])
def test_the_published_runs_give_their_published_measures(run, shared):
    folder = shared / "data" / "sixty-species"
    table = pd.read_csv(folder / f"{run}.csv")
    meals = pd.read_csv(folder / "meals.csv").query("run == @run")
    last = table["time"] == 1200
    counts = {f"{m.resource}.bitten_by.{m.consumer}": m.meals * last for m in meals.itertuples()}
    for name in table.columns[1:]:
        counts |= {f"{name}.births": 0, f"{name}.deaths": 0}
    species = pd.read_csv(folder / "species.csv", dtype={"species": str})
    fed = set(meals["consumer"].astype(str))
    mutualists = fed & set(species.query("mutualist_at_half == 1")["species"])
    stream = Stream(table.join(pd.DataFrame(counts)))
    ours = metrics(stream, mutualists=sorted(mutualists)).community
    theirs = pd.read_csv(folder / "summary.csv", index_col="run").loc[run]
    same = "total richness shannon_bits evenness links meals h2"
    names = {name: name for name in [*same.split(), "generality_bersier", "vulnerability_bersier"]}
    names |= {name: f"{name}_published" for name in ("cv_population", "is_mean", "is_median")}
    names |= {f"{name}_q": f"{name}_published" for name in ("generality", "vulnerability")}
    assert {name: ours[own] for name, own in names.items()} == pytest.approx(
        theirs[list(names)].to_dict(), rel=1e-3
    )
