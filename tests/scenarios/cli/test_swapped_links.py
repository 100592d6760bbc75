"""Links that are given the wrong way round."""

import json
from pathlib import Path

import pytest

from inference import Priors, discover, read

LIGHT = Path(__file__).parents[2] / "cases" / "light.csv"
MEALS = "Algae,Daphnia\nAlgae,Rotifers\nDaphnia,Chaoborus\n"


@pytest.mark.parametrize("command", ["discover", "compare", "fit"])
def test_the_data_contradict_a_table_with_swapped_columns(foodweb, tmp_path, command):
    def warnings(heading):
        (links := tmp_path / "mine.csv").write_text(f"{heading}\n{MEALS}")
        words = command, LIGHT, "--covariates", "Temperature", "--links", links, "--json"
        return " ".join(json.loads(foodweb(*words).out)["warnings"])

    assert "The data contradict" in warnings("consumer,resource")
    assert "contradict" not in warnings("resource,consumer")


@pytest.mark.parametrize("probability", [0.9, 1])
def test_so_they_do_one_link_that_is_only_likely(probability):
    found = discover(read("hare-lynx"), priors=Priors(likely={("lynx", "hare"): probability}))
    assert "the opposite: lynx eats hare" in found.warnings[0]
