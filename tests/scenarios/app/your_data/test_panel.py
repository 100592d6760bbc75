import json

import pandas as pd
import pytest

from inference.paths import EXAMPLES
from inference.showing.findings import Findings
from scenarios.app.your_data.jobs import Reply, Upload
from scenarios.app.your_data.options import ANALYSES, typed_words
from scenarios.app.your_data.panel import command_words
from scenarios.app.your_data.views import links_found

FILES = {"traits": "sizes.csv", "links": "diet.csv"}


def test_the_files_go_to_the_analyses_that_take_knowledge():
    for analysis in ANALYSES.values():
        line = " ".join(command_words(analysis, Reply(), {}, FILES))
        takes_them = analysis.command not in ("forecast", "metrics")
        assert ("--traits sizes.csv --links diet.csv" in line) == takes_them


def test_metrics_is_given_no_season(foodweb):
    words = command_words(ANALYSES["Metrics"], Reply(), {"season": "a year"}, FILES)
    assert foodweb("metrics", "hare-lynx", *words).status == 0


@pytest.mark.parametrize("typed", ["--traits other.csv", "--discard 1 --links=../other.csv"])
def test_a_file_of_knowledge_cannot_be_named_in_the_options(typed):
    with pytest.raises(ValueError, match="give the file for --"):
        typed_words(typed)


def test_uploaded_traits_and_links_reach_the_result(foodweb, monkeypatch):
    counts = b"time,a,b,c\n" + b"".join(
        b"%d,%d,%d,%d\n" % (row, 5 + row % 3, 4 + row % 5, 9 + row % 7) for row in range(30)
    )
    table = Upload("counts.csv", 1, counts)
    table.add(FILES["traits"], 1, b"species,role\na,plant\nc,plant\n")
    table.add(FILES["links"], 1, b"resource,consumer\na,b\n")
    monkeypatch.chdir(table.folder)
    words = command_words(ANALYSES["Who eats whom"], Reply(), {}, FILES)
    ran = foodweb("discover", table.name, *words, "--json")
    assert ran.status == 0, ran.err
    pairs = json.loads(ran.out)["pairs"]
    verdicts = {frozenset((each["resource"], each["consumer"])): each["verdict"] for each in pairs}
    assert (verdicts[frozenset("ab")], verdicts[frozenset("ac")]) == ("present", "absent")


@pytest.mark.parametrize("command", ["discover", "compare"])
def test_a_fit_has_the_links_found_and_no_other(foodweb, tmp_path, command):
    hare, lynx = 'hare, "snowshoe"', "-lynx"
    counts = pd.read_csv(EXAMPLES["hare-lynx"], comment="#").set_axis(["time", hare, lynx], axis=1)
    counts.assign(owl=20 + counts.index * 7 % 5).to_csv(file := tmp_path / "a.csv", index=False)
    found = json.loads(foodweb(command, file, "--json").out)
    links = links_found(Findings("", [], details=found))
    assert list(map(set, links)) == [{hare, lynx}]

    words = command_words(ANALYSES["Fit"], Reply(), {"method": "log"}, {}, links)
    terms = json.loads(foodweb("fit", file, *words, "--json").out)["terms"]
    fitted = {(each["species"], each["source"]) for each in terms if each["term"] == "interaction"}
    assert {pair for pair in fitted if pair[0] != pair[1]} == {(hare, lynx), (lynx, hare)}


def test_a_comparison_with_no_best_web_has_no_links():
    details = {"best": None, "candidates": [{"name": "all links", "links": [("a", "b")]}]}
    assert links_found(Findings("", [], details=details)) == []
