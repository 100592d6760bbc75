import re
from ast import literal_eval
from pathlib import Path
from types import SimpleNamespace

import pytest

from ibm import attach_collector
from inference import Candidate, Topology, discover
from inference.showing.result import findings_of
from scenarios import Scenario
from scenarios.app.panels import YOURS, Subject, against_truth, own_verdict, placed
from scenarios.app.run_so_far import Source
from scenarios.scripts.own_model_app import Fox, Meadow, Rabbit

LINK = ("Rabbit", "Fox")
SCENARIO = Scenario(
    name="meadow",
    candidates={"apart": Candidate(Topology(())), "linked": Candidate(Topology((LINK,)))},
)


@pytest.fixture(scope="module")
def judged():
    model = Meadow()
    source = Source(attach_collector(model, [Rabbit, Fox]), discard=10)
    for _ in range(150):
        model.step()
    subject = Subject(source, SCENARIO, [LINK], lambda steps: {"steps": steps, "command": "x"})
    comparison, shown, _ = subject.compare(source.stream(140), 140)
    return comparison, shown, subject.discover(comparison.stream, 140)


def test_an_attached_collector_gives_errors_of_rates(judged):
    comparison, shown, _ = judged
    assert comparison.stream.time[[0, -1]].tolist() == [10, 140]
    assert comparison.scores["linked"].max_re < comparison.scores["apart"].max_re
    assert shown.findings.facts["true_web"] == ["linked"]
    assert {"errors", "webs"} <= shown.images.keys()


def test_the_discovered_web_is_the_findings_of_discover_after_the_truth(judged):
    comparison, _, report = judged
    own = findings_of(discover(comparison.stream))
    assert (report.findings.conclusion[1:], report.findings.remarks) == (
        own.conclusion,
        list(own.remarks),
    )
    assert list(report.images) == ["discovered"]
    assert report.findings.provenance["command"] is None


def test_a_link_in_the_wrong_direction_is_a_false_one():
    links = [SimpleNamespace(resource=r, consumer=c) for r, c in ("ab", "cb")]
    discovery = SimpleNamespace(links=links, species="abc", table=None, events=None)
    (sentence,) = against_truth(discovery, [("a", "b"), ("b", "c")]).conclusion
    assert sentence.endswith("1 of 2 true links were found, and 1 false one.")


@pytest.mark.parametrize(("found", "doubtful"), [(1, True), (2, False), (4, False), (7, True)])
def test_a_web_that_is_mostly_missed_or_wrong_is_no_success(found, doubtful):
    links = [SimpleNamespace(resource="a", consumer=each) for each in "bcdefgh"[:found]]
    discovery = SimpleNamespace(links=links, species="abcdefgh", table=None, events=None)
    assert against_truth(discovery, [("a", each) for each in "bcde"]).doubtful == doubtful


def test_a_cannibal_is_no_link_that_was_missed():
    discovery = SimpleNamespace(links=[], species="ab", table=None, events=None)
    (sentence,) = against_truth(discovery, [("a", "b"), ("b", "b")]).conclusion
    assert "0 of 1 true links" in sentence and "1 cannibal" in sentence


def test_an_own_candidate_scores_as_the_named_one_with_its_links(judged):
    without = SCENARIO.changed(candidates={"apart": SCENARIO.candidates["apart"]})
    among, name = placed(without.compare(judged[0].stream), without, Topology((LINK[::-1],)))
    columns = ["weight", "rank", "max_re", "baseline_max_re"]
    own, named = (each.table.set_index("candidate")[columns] for each in (among, judged[0]))
    assert name == YOURS
    assert own.loc[YOURS].tolist() == pytest.approx(named.loc["linked"].tolist())
    assert "place 1 of 2" in own_verdict(among, name)


def test_a_web_that_is_there_already_keeps_its_weight(judged):
    among, name = placed(judged[0], SCENARIO, Topology((LINK[::-1],)))
    assert (name, among.weights) == ("linked", judged[0].weights)
    assert "the same web as linked" in own_verdict(among, name)


def test_the_manual_names_the_counted_species_as_its_example_does():
    page = (Path(__file__).parents[3] / "docs" / "app.md").read_text(encoding="utf-8")
    (call,) = re.findall(r"`self\.stream = (attach_collector\(.*?\))`", page)
    collector = eval(call, globals(), {"self": Meadow()})
    (species,) = set(re.findall(r"species=(\[.*?\])", page))
    assert set(literal_eval(species)) <= collector.model_vars.keys()
