import io
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from inference import compare, discover, fit, read, read_priors
from inference.discovery.findings import discovery_findings, web_files
from inference.paths import EXAMPLES

MIXTURE = Path(__file__).parents[2] / "cases" / "mixture.csv"
NAMES = st.text("=+-@#,;\"'<>& é水я1.", min_size=1, max_size=5).filter(
    lambda name: name == name.strip() and not name.startswith("'")
)


@pytest.fixture
def traits(tmp_path):
    path = tmp_path / "traits.csv"
    path.write_text("species,mass\nHare,1.5\nlynx,10\nwolf,40\n")
    return path


def test_discover_shows_a_probability_with_and_without_traits(foodweb, traits):
    (alone,) = json.loads(foodweb("discover", "hare-lynx", "--json").out)["links"]
    document = json.loads(foodweb("discover", "hare-lynx", "--traits", traits, "--json").out)
    (link,) = document["links"]
    assert link["probability"] > link["probability_without_priors"] == alone["probability"]
    assert "from the data alone" in document["conclusion"][0]
    assert "'wolf'" in document["warnings"][0]


def test_compare_shows_a_weight_with_and_without_traits(foodweb, traits):
    document = json.loads(foodweb("compare", "hare-lynx", "--traits", traits, "--json").out)
    best = document["candidates"][0]
    assert best["weight"] > best["weight_without_priors"]
    assert document["best_links"][0]["consumer"] == "lynx"


def test_a_plan_says_what_masses_do(foodweb, traits):
    design = ("--samples", 20, "--surveys", 2, "--jobs", 1)
    traits.write_text("species,mass\nprey,1\npredator,50\n")
    result = foodweb("plan", "rosenzweig-macarthur", "--traits", traits, *design, "--json")
    assert "masses" in " ".join(json.loads(result.out)["caveats"])


def test_a_found_web_reads_back_as_given_and_is_no_new_evidence(foodweb, tmp_path):
    stream = read(EXAMPLES["hare-lynx"])
    found = discover(stream)
    findings = discovery_findings(found)
    (path := tmp_path / "links.csv").write_text(findings.files["links.csv"]())
    document = json.loads(foodweb("discover", "hare-lynx", "--links", path, "--json").out)
    (link,) = document["links"]
    assert (link["consumer"], link["reason"]) == ("lynx", "required by prior knowledge")
    assert link["probability_without_priors"] == found.links[0].probability
    assert "does not confirm" in document["warnings"][0]


def test_a_fit_keeps_to_the_links_of_a_file_when_asked(foodweb, tmp_path):
    (path := tmp_path / "diet.csv").write_text(
        "resource,consumer,probability\nALGAE,daphnia,1\ndaphnia,chaoborus,0.5\n"
    )
    options = ("fit", "pond", "--ignore", "temperature", "--links", path, "--json")
    every, only = (json.loads(foodweb(*options, *more).out) for more in ([], ["--only-required"]))
    pairs = [
        {
            (each["species"], each["source"])
            for each in fit["terms"]
            if each["term"] == "interaction"
        }
        for fit in (every, only)
    ]
    assert (len(pairs[0]), len(pairs[1])) == (16, 4 + 2)
    assert any("no part in a fit" in note for note in only["notes"])
    assert "needs --links" in foodweb("fit", "hare-lynx", "--only-required").err


@pytest.mark.parametrize("wrong", [{"hare": "plant"}, "traits.csv", pd.DataFrame({"mass": [1]})])
def test_knowledge_of_a_wrong_type_says_what_to_pass(wrong):
    for analysis in (discover, compare, fit):
        with pytest.raises(TypeError, match="read_priors"):
            analysis(read("hare-lynx"), priors=wrong)


@pytest.mark.filterwarnings("ignore:.*found from counts")
@settings(max_examples=15)
@given(st.lists(NAMES, min_size=1, max_size=4, unique=True))
@example(["=1+1", "a, b", '"x"', "<b>&", "水蚤", "007", "NA", "# 1", "c,d"])
def test_names_stay_text_in_both_files(names):
    web = nx.path_graph(names, nx.DiGraph)
    nx.set_edge_attributes(web, 0.9, "probability")
    files = {name: make() for name, make in web_files(lambda: web).items()}
    graph = nx.read_graphml(io.BytesIO(files["web.graphml"]))
    assert (list(graph), list(graph.edges(data=True))) == (names, list(web.edges(data=True)))
    priors = read_priors(links=files["links.csv"].encode(), species=names)
    assert list(priors.required) == list(web.edges)
    cells = pd.read_csv(io.StringIO(files["links.csv"]), dtype=str, na_filter=False)
    assert not any(cell.startswith("=") for cell in cells.to_numpy().flat)


@pytest.mark.parametrize("command", ["compare", "discover"])
def test_competitors_are_not_called_independent(foodweb, command):
    printed = foodweb(command, MIXTURE).out
    assert "A link here means feeding" in printed
    assert "caudatum and aurelia may compete" in printed


def test_thirty_species_fit_on_a_screen(foodweb, tmp_path):
    counts = np.random.default_rng(0).lognormal(3, 0.5, (30, 30))
    table = pd.DataFrame(counts).add_prefix("taxon ").rename_axis("time")
    table.to_csv(path := tmp_path / "many.csv")
    result = foodweb("discover", path)
    assert result.status == 0 and len(result.out.splitlines()) < 30
