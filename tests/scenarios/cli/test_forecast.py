import json

import numpy as np
import pandas as pd
import pytest

from inference import forecast_stream, read


@pytest.fixture
def plankton(tmp_path):
    rng, months = np.random.default_rng(0), np.arange(60)
    logs = np.sin(2 * np.pi * months[:, None] / 12 + np.arange(7)) + rng.normal(0, 0.2, (60, 7))
    return pd.DataFrame(np.exp(logs), columns=list("abcdefg")).assign(time=months)


def test_the_command_gives_what_python_does(foodweb, plankton, tmp_path):
    plankton.to_csv(path := tmp_path / "lake.csv", index=False)
    run = foodweb("forecast", path, "--horizon", 4, "--season", 12, "--hold-out", 0.3, "--json")
    found, made = json.loads(run.out), forecast_stream(read(path), 4, season=12, hold_out=0.3)
    pd.testing.assert_frame_equal(pd.DataFrame(found["values"]), made.table, check_dtype=False)
    pd.testing.assert_frame_equal(pd.DataFrame(found["scores"]), made.scores, check_dtype=False)
    assert found["valid"]
    assert "Forecasting" in run.err


def test_the_folder_holds_the_table_the_fan_chart_and_the_report(foodweb, tmp_path):
    run = foodweb("forecast", "hare-lynx", "--out", tmp_path)
    assert all(words in run.out for words in ("“no change”", "MAR(1)", "1930", "scores are rough"))
    assert len(pd.read_csv(tmp_path / "values.csv")) == 20
    assert (tmp_path / "forecast.png").stat().st_size > 10_000
    assert "MAR(1)" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_shares_are_named_in_the_document_and_on_standard_error(foodweb, plankton, tmp_path):
    shares = plankton.set_index("time").apply(lambda row: 100 * row / row.sum(), axis=1)
    shares.to_csv(path := tmp_path / "shares.csv")
    run = foodweb("forecast", path, "--horizon", 1, "--json")
    found = json.loads(run.out)
    assert not found["valid"]
    assert "shares of a total" in found["warnings"][0]
    assert run.err.count("shares of a total") == 1


def test_a_bad_option_is_named(foodweb):
    run = foodweb("forecast", "hare-lynx", "--horizon", 0)
    assert run.status == 2
    assert "horizon must be" in run.err
