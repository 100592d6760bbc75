import json

import pandas as pd
import pytest


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_simulate_writes_the_same_plain_csv_on_both_engines(foodweb, tmp_path):
    for engine in ("compiled", "agents"):
        options = ("--size", 12, "--steps", 20, "--seed", 5, "--engine", engine)
        out = tmp_path / f"{engine}.csv"
        assert foodweb("simulate", "food-chain", *options, "--out", out).status == 0
    assert (tmp_path / "agents.csv").read_text() == (tmp_path / "compiled.csv").read_text()
    assert pd.read_csv(tmp_path / "agents.csv")["time"].tolist() == list(range(21))
    record = strict((tmp_path / "agents.csv.json").read_text())
    assert (record["scenario"], record["seed"], record["parameters"]["size"]) == (
        "food-chain",
        5,
        12,
    )
    assert record["version"] == foodweb("--version").out.strip()


def test_simulate_runs_an_ode_scenario(foodweb, tmp_path):
    out = tmp_path / "ode.csv"
    assert foodweb("simulate", "rosenzweig-macarthur", "--out", out).status == 0
    stream = pd.read_csv(out)
    assert stream.iloc[0].tolist() == [0, 50, 5]
    assert stream["time"].iloc[-1] == 500
