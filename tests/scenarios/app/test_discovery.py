from types import SimpleNamespace

from scenarios.app.panels import against_truth


def test_a_link_in_the_wrong_direction_is_a_false_one():
    links = [SimpleNamespace(resource=r, consumer=c) for r, c in ("ab", "cb")]
    sentence = against_truth(SimpleNamespace(links=links), [("a", "b"), ("b", "c")])
    assert sentence.endswith("1 of 2 true links were found, and 1 false one.")
