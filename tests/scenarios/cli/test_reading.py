import inspect
import json
from dataclasses import fields

import pytest

from inference.reading import read
from scenarios.cli.reading import ReadingOptions


def test_every_option_of_the_reader_is_on_the_command_line():
    flags = {field.name for field in fields(ReadingOptions)}
    assert flags == set(inspect.signature(read).parameters) - {"source"} | {"discard"}


def test_the_built_in_example_unless_a_file_has_its_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stream = ReadingOptions().load(["hare-lynx"])
    assert (stream.species, stream.time[0], stream.time[-1]) == (("hare", "lynx"), 1900, 1920)
    assert capsys.readouterr() == ("", stream.notes[0] + "\n")
    (tmp_path / "hare-lynx").write_text("time,vole\n0,1\n1,2\n")
    assert ReadingOptions().load(["hare-lynx"]).species == ("vole",)


def test_only_given_options_are_recorded():
    assert ReadingOptions(discard=0, where=[], time="t").given() == {"time": "t", "discard": 0}


@pytest.fixture
def counts(tmp_path):
    rows = [
        f"{site};{day};{day * 7 % 11 + 1},5;{'<5' if day == 3 else day * 5 % 7 + 2}\n"
        for site in "ABC"
        for day in range(12)
    ]
    (path := tmp_path / "counts.csv").write_text("".join(["plot;Tag;[red];'=1+1\n", *rows]))
    return path


def test_options_reach_the_reader(foodweb, counts):
    options = "--species =1+1,[red] --missing <5 --where plot!=C --where Tag<10 --discard 1"
    result = foodweb("fit", counts, *options.split(), "--json")
    document = json.loads(result.out)
    assert (document["species"], document["rows"]) == (["=1+1", "[red]"], 18)
    assert "species '=1+1', '[red]'; 2 replicates by 'plot'" in result.err


def test_a_fault_exits_with_its_place_and_remedy(foodweb, counts):
    result = foodweb("fit", counts)
    assert result.status == 2
    assert "counts.csv, line 5, column '=1+1'" in result.err
    assert "--missing '<5'" in result.err
