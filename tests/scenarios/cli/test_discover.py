import json

import pandas as pd


def test_json_names_the_link(foodweb):
    result = foodweb("discover", "hare-lynx", "--json")
    document = json.loads(result.out)
    assert result.status == 0
    assert document["species"] == ["hare", "lynx"]
    assert [(link["resource"], link["consumer"]) for link in document["links"]] == [
        ("hare", "lynx")
    ]
    assert document["links"][0]["support"] > 0.5
    assert document["undetermined"] == []


def test_text_and_folder(foodweb, tmp_path):
    result = foodweb("discover", "hare-lynx", "--out", tmp_path)
    assert "lynx eats hare" in result.out
    assert "lynx eats hare" in (tmp_path / "report.html").read_text()
    assert list(pd.read_csv(tmp_path / "pairs.csv")["verdict"]) == ["present"]
    assert (tmp_path / "web.png").stat().st_size > 0


def test_a_short_file_is_undetermined_and_no_error(foodweb):
    result = foodweb("discover", "hare-lynx", "--discard", 16, "--json")
    (pair,) = json.loads(result.out)["undetermined"]
    assert result.status == 0
    assert "only 5 samples" in pair["reason"]


def test_prior_knowledge_is_used_and_checked(foodweb):
    forbidden = foodweb("discover", "hare-lynx", "--forbid", "hare,lynx", "--json")
    assert json.loads(forbidden.out)["links"] == []
    unknown = foodweb("discover", "hare-lynx", "--role", "wolf=predator")
    assert unknown.status == 2
    assert "'wolf'" in unknown.err
