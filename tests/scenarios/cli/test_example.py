import json

from benchmarks import pond
from inference.paths import EXAMPLES

READ = ("--covariates", "temperature", "--json")


def test_the_pond_is_what_its_script_makes():
    assert EXAMPLES["pond"].read_text() == pond.as_saved(pond.survey())


def test_a_copy_reads_as_the_example_and_never_replaces_other_work(foodweb, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert foodweb("example", "pond").status == foodweb("example", "pond").status == 0
    copy, named = (json.loads(foodweb("read", name, *READ).out) for name in ("pond.csv", "pond"))
    assert copy["stream"] == named["stream"]
    assert copy["stream"][0]["algae"] == 186.4
    assert [row["missing"] for row in copy["abundances"]] == [1, 0, 1, 0]

    (tmp_path / "pond.csv").write_text("my own counts")
    assert "pond.csv exists" in foodweb("example", "pond").err
    assert (tmp_path / "pond.csv").read_text() == "my own counts"
    assert "choose from hare-lynx, pond" in foodweb("example", "lake").err
