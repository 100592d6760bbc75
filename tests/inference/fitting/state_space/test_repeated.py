"""The published fits that the manual repeats, by its own commands."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PAGE = (Path(__file__).parents[4] / "docs" / "state-space.md").read_text(encoding="utf-8")
TEXT = PAGE.replace("\\\n", "").replace("−", "-")


def fitted(foodweb, name, path):
    (options,) = re.findall(rf"^foodweb fit {name} (.*)$", TEXT, re.M)
    return json.loads(foodweb("fit", path, *options.split(), "--json").out)


def test_ives_and_others_on_west_long_lake(foodweb, shared):
    path = shared / "data/communities/west_long_lake.csv"
    terms = pd.DataFrame(fitted(foodweb, path.name, path)["terms"]).query("term != 'growth'")
    rows = re.findall(r"^\| (\w+) \| (\w+) \| (\S+) \| (\S+) \((\S+), (\S+)\) \|$", TEXT, re.M)
    assert [row[:2] for row in rows] == list(zip(terms["species"], terms["source"], strict=True))
    shown = np.array([row[2:] for row in rows], dtype=float)
    own = (terms["species"] == terms["source"]).to_numpy()[:, None]
    found = terms[["estimate", "lower", "upper"]].to_numpy() + own
    assert found == pytest.approx(shown[:, 1:], abs=0.007)
    assert ((found[:, 1] < shown[:, 0]) & (shown[:, 0] < found[:, 2])).sum() == len(rows) - 1


def test_the_user_guide_on_isle_royale(foodweb):
    path = Path(__file__).parents[3] / "cases" / "isle-royale.csv"
    effects = np.eye(2) + fitted(foodweb, "wolves.csv", path)["interactions"]
    spread = np.log(pd.read_csv(path, comment="#")[["wolves", "moose"]]).std().to_numpy()
    published, shown = (np.array(json.loads(each)) for each in re.findall(r"\[\[.*?\]\]", TEXT))
    assert effects * spread / spread[:, None] == pytest.approx(shown, abs=0.0006)
    assert shown == pytest.approx(published, abs=0.005)


def test_its_options_give_least_squares_as_marss_does_for_exact_counts(
    foodweb, strangers, tmp_path
):
    table = strangers(50, 2, 0, error=0)
    table.to_csv(path := tmp_path / "pair.csv", index=False)
    logs = np.log(table[["a", "b"]].to_numpy())
    expected = np.linalg.lstsq(np.column_stack([logs[:-1], np.ones(len(logs) - 1)]), logs[1:])[0]
    effects = np.eye(2) + fitted(foodweb, "wolves.csv", path)["interactions"]
    assert effects == pytest.approx(expected[:2].T, abs=0.005)
