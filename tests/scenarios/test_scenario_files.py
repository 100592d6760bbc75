import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import load_scenario
from scenarios.scenario_file import BUILT_IN

CHAIN = (BUILT_IN / "food-chain.toml").read_text()


def test_the_five_species_candidates_are_nested_as_documented():
    scenario = load_scenario("five-species")
    topologies = [each.topology for each in scenario.candidates.values()]
    assert list(scenario.candidates) == [f"M{number}" for number in range(9)]
    assert [len(each.links) for each in topologies[:7]] == [10, 4, 5, 5, 6, 6, 6]
    assert set(topologies[1].links) == set(scenario.web.links)
    assert all(set(scenario.web.links) <= set(each.links) for each in topologies[2:7])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps =", "stesp =", "unknown key 'stesp'; did you mean 'steps'"),
        ("size =", "sise =", "parameters: unknown key 'sise': did you mean 'size'"),
        ("window =", "size =", "unknown key 'comparison.size'; the keys there are discard, window"),
        ('links = "all"', 'link = "all"', "candidates.M0.link"),
        ('links = "all"', 'links = "every"', "candidates.M0.links"),
        ('links = "all"', "best_stable = 9", "candidates.M0: 3 species have 0 to 3 links"),
        ('links = "all"', "", "candidates.M0: a candidate needs"),
        ('links = "all"', 'links = [["plant"]]', "candidates.M0: a link joins two"),
        ('links = "all"', 'links = [["plant", "fox"]]', "candidates.M0: .*unknown species 'fox'"),
        ('predator = ["herbivore"]', 'predator = ["hare"]', "web: unknown species 'hare'"),
        ("1e-4", "2", "parameters: immigration_rate must be a number from 0 to 1"),
        ("size = 200", 'size = "big"', "parameters: size"),
        ("steps = 10_000", "steps = -1", "steps: it should be greater"),
        ("seed = 1", "seed = -1", "seed must be"),
        ("discard = 2000", "discard = 10000", "discard 10000 leaves none"),
        ("discard = 2000", 'reference = "M9"', "comparison.reference: 'M9'"),
        ("[comparison]", "[abundances]\nfox = 1\n[comparison]", "abundances .* 'fox'"),
        ("[web]", "[traits.plant]\nmating_cost = 0\n[web]", "plant.mating_cost cannot apply"),
        ("[web]", "[traits]\nliving_cost = 0\n[web]", "traits.living_cost: it should be a table"),
        ("[web]", "[interventions]\nat = 1\n[web]", "in double brackets"),
        ("[web]", "[[interventions]]\nat = 1\nremove = 5\n[web]", "intervention 1: remove"),
        ("[web]", "[[interventions]]\nat = 1e4\nadd.plant = 1\n[web]", "past the end"),
        ("format = 1", "format = 2", "format 2 is unknown"),
        ("format = 1", 'format = "1"', "format: it should be a valid integer"),
        ("seed = 1", "seed =\xa01", r"'seed =\\xa01'"),
        ("[web]", "[web", r"not a TOML .*line \d+"),
    ],
)
def test_a_mistake_is_refused_by_name(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(CHAIN.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=f"mine.toml: .*{message}"):
        load_scenario(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_opens(tmp_path, encoding):
    path = tmp_path / "food-chain.toml"
    path.write_text(f"# Lièvre\n{CHAIN}", encoding=encoding, newline="\r\n")
    assert load_scenario(path) == load_scenario("food-chain")


@given(
    line=st.sampled_from([line for line in CHAIN.splitlines() if " = " in line]),
    value=st.sampled_from(
        ["[]", "[[]]", "{}", "{a=1}", "nan", "inf", "-1", "1e400", '""', "true", "2020-01-01"]
    ),
)
def test_any_wrong_value_loads_or_is_refused_with_the_file_name(tmp_path_factory, line, value):
    path = tmp_path_factory.getbasetemp() / "changed.toml"
    path.write_text(CHAIN.replace(line, f"{line.split(' = ')[0]} = {value}"))
    try:
        assert load_scenario(path).name == "changed"
    except ValueError as error:
        assert str(error).startswith(str(path))


def test_traits_and_interventions_come_from_the_file_and_the_command(foodweb, tmp_path):
    path, out = tmp_path / "mine.toml", tmp_path / "run.csv"
    path.write_text(f"""{CHAIN}
        [traits.predator]
        capture_probability = {{ herbivore = 0.3 }}

        [[interventions]]
        at = 2
        until = 4
        harvest = {{ plant = 0.5 }}
        set = {{ predator.living_cost = 0.1, synthesis = 0 }}
    """)
    own = ("--set", "predator.capture_probability.herbivore=0", "--set", "plant.max_energy=9")
    foodweb("simulate", path, "--steps", 6, "--size", 20, *own, "--out", out)
    stream, record = pd.read_csv(out), json.loads((tmp_path / "run.csv.json").read_text())
    assert stream["time"][stream["plant.removed"] > 0].tolist() == [3, 4]
    assert not stream["herbivore.eaten_by.predator"].any()
    assert record["traits"]["plant"] == {"max_energy": 9}
    assert record["interventions"][0]["set"] == {"predator.living_cost": 0.1, "synthesis": 0}
    short = foodweb("simulate", path, "--steps", 2, "--out", out)
    assert short.status == 2 and "at step 2 is past the end" in short.err


def test_a_shorter_run_has_a_shorter_transient():
    scenario = load_scenario("food-chain")
    assert scenario.changed(steps=500).discard == 100
    assert scenario.changed(steps=50_000).discard == 2000
    assert scenario.changed(steps=500, discard=7, size=30).discard == 7
    with pytest.raises(ValueError, match="unknown setting 'sise'"):
        scenario.changed(sise=3)


def test_a_file_of_format_1_with_every_key_opens(tmp_path):
    """Users keep these files: this text stays as it is when the format grows."""
    path = tmp_path / "stored.toml"
    path.write_text("""
        format = 1
        name = "pond"
        description = "Everything"
        species = ["alga", "flea", "ghost"]
        steps = 3
        seed = 4
        engine = "agents"
        web = { flea = ["alga"], ghost = [] }
        parameters = { size = 9, handling_time = 2 }
        abundances = { alga = 20, flea = 5 }
        comparison = { discard = 1, window = 2, samples = 2, reference = "a", plants = ["alga"] }
        candidates.a = { links = [["alga", "flea"]], self_terms = true, self_terms_in = "births" }
        candidates.b = { links = "all", self_terms = false }
        candidates.c = { best_stable = 1 }
    """)
    scenario = load_scenario(path)
    assert (scenario.name, scenario.seed, scenario.parameters.handling_time) == ("pond", 4, 2)
    assert scenario.reference.links == (("alga", "flea"),)
    assert scenario.simulate().loc[0, list(scenario.species)].tolist() == [20, 5, 0]
