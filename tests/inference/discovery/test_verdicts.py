from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from inference import Priors, discover

COLUMNS = ["resource", "consumer", "support", "verdict", "reason", "probability"]


@pytest.fixture(scope="module")
def chain(worlds):
    return worlds.chain()


@pytest.mark.parametrize(
    ("rows", "reason"), [(1, "only 1 sample"), (9, "only 9 samples"), (12, "too few samples")]
)
def test_too_little_data_is_undetermined(chain, rows, reason):
    discovery = discover(chain.head(rows))
    assert len(discovery.undetermined) == 3
    assert all(reason in pair.reason for pair in discovery.pairs)
    assert "Nothing was tested" in str(discovery)


@pytest.mark.parametrize(
    ("owl", "reason"),
    [
        (0.0, "absent"),
        (7.0, "never changes"),
        (np.nan, "only 0 samples"),
        (np.r_[np.arange(1.0, 21), np.full(580, np.nan)], "too few of the samples"),
    ],
)
def test_an_unusable_species_spoils_nothing(chain, worlds, links, pair, owl, reason):
    discovery = discover(chain.assign(owl=owl))
    assert links(discovery) == worlds.chain_links
    assert pair(discovery, "owl", "hare").verdict == "undetermined"
    assert reason in pair(discovery, "owl", "hare").reason


def test_a_species_lost_in_counting_error_is_never_ruled_out(chain, pair):
    owls = np.random.default_rng(0).poisson(chain["lynx"] / 500)
    finding = pair(discover(chain.assign(owl=owls)), "owl", "hare")
    assert finding.verdict == "undetermined"
    assert "count more exactly" in finding.reason


def test_a_short_series_rules_nothing_out(chain, pair):
    finding = pair(discover(chain.head(50)), "grass", "lynx")
    assert finding.verdict == "undetermined"
    assert "could have gone unseen" in finding.reason


def test_a_column_given_twice_is_not_linked_to_its_copy(chain, pair):
    assert pair(discover(chain.assign(copy=2 * chain["hare"])), "copy", "hare").verdict != "present"


def test_priors_overrule_the_data(chain, links, pair):
    discovery = discover(
        chain, priors=Priors(required=[("grass", "lynx")], forbidden=[("lynx", "hare")])
    )
    assert links(discovery) == {("grass", "hare"), ("grass", "lynx")}
    assert pair(discovery, "hare", "lynx").reason == "ruled out by prior knowledge"


def test_roles_and_signs_rule_out_a_direction(chain, links):
    assert links(discover(chain, priors=Priors(roles={"lynx": "plant"}))) == {("grass", "hare")}
    signs = Priors(signs={("hare", "grass"): -1})
    assert links(discover(chain, priors=signs)) == {("hare", "lynx")}


def test_no_loop_is_closed_through_a_required_link(chain, links):
    required = [("lynx", "owl"), ("owl", "grass")]
    found = links(discover(chain.assign(owl=0), priors=Priors(required=required)))
    assert found == set(required)


def test_bad_input_is_refused(chain):
    with pytest.raises(ValueError, match="unknown species 'wolf'"):
        discover(chain, priors=Priors(roles={"wolf": "predator"}))
    with pytest.raises(ValueError, match="at most 127 species, not 128"):
        discover(pd.DataFrame(np.ones((3, 128))).assign(time=range(3)))


def test_names_stay_text_wherever_they_are_shown(chain):
    discovery = discover(chain.rename(columns={"hare": "<script>", "lynx": r"$\x$"}))
    assert "<script> eats grass" in str(discovery)
    assert "<script>" not in discovery._repr_html_()
    assert list(discovery.table) == COLUMNS
    figure = discovery.plot()
    figure.savefig(BytesIO(), dpi=30)
    assert "grass → <script>" in [label.get_text() for label in figure.axes[1].get_yticklabels()]


def test_one_species_has_no_pairs(chain):
    discovery = discover(chain[["time", "hare"]])
    assert discovery.table.empty
    assert len(discovery.plot().axes) == 2
