import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def document(run):
    assert run.status == 0, run.err
    return json.loads(run.out, parse_constant=pytest.fail)


@pytest.fixture
def table():
    rng, time = np.random.default_rng(0), np.arange(60)
    hare, lynx = 50 + 30 * np.sin(time / 2), 20 + 10 * np.sin(time / 2 - 1.5)
    noise = rng.lognormal(0, 0.05, (2, 60))
    return pd.DataFrame({"time": time, "hare": hare * noise[0], "lynx": lynx * noise[1]})


@pytest.fixture
def saved(tmp_path):
    def save(table):
        table.to_csv(tmp_path / "counts.csv", index=False)
        return tmp_path / "counts.csv"

    return save


@pytest.mark.parametrize(
    ("method", "listed", "tolerance"),
    [
        ("difference", [0.6276, -0.0282, -0.9879, 0.0270], {"abs": 5e-5}),
        ("trajectory", [0.540, -0.0272, -0.796, 0.0237], {"rel": 2e-3}),
    ],
)
def test_the_listed_hare_and_lynx_values(foodweb, shared, method, listed, tolerance):
    path = shared / "data/field/hudson-bay-lynx-hare.csv"
    found = document(foodweb("fit", path, "--no-self", "--method", method, "--json"))
    assert (found["species"], found["rows"]) == (["Lynx", "Hare"], 21)
    (lynx, hare), ((own, hare_on_lynx), (lynx_on_hare, _)) = found["growth"], found["interactions"]
    assert [hare, lynx_on_hare, lynx, hare_on_lynx] == pytest.approx(listed, **tolerance)
    assert own == 0


def test_every_option_of_the_model_reaches_the_fit(foodweb, table, saved):
    path = saved(table.assign(vole=table["hare"][::-1].to_numpy(), rain=table["time"] % 3))
    found = document(
        foodweb(
            *("fit", path, "--json", "--method", "log", "--ridge", 0.1, "--season", 9),
            *("--immigration", "--covariates", "rain", "--link", "vole,lynx"),
            *("--require", "hare,lynx", "--sign", "hare,hare,+", "--role", "lynx=predator"),
        )
    )
    hare = [term["source"] for term in found["terms"] if term["species"] == "hare"]
    assert hare == ["", "hare", "lynx", "rain", "sin", "cos", ""]
    assert found["interactions"][0][0] >= 0 >= found["growth"][1]
    assert found["provenance"]["ridge"] == 0.1
    assert found["provenance"]["require"] == ["hare,lynx"]
    stepped = document(
        foodweb("fit", "hare-lynx", "--json", "--method", "trajectory", "--steps", 2)
    )
    assert "2 steps" in stepped["notes"][0]


def test_every_analysis_is_printed_and_written_with_names_as_text(foodweb, table, saved, tmp_path):
    names = ["$\\frac$ <b>", "=[red]_x"]
    table.columns = ["time", *names]
    for name in names:
        table[f"{name}.births"] = table[f"{name}.deaths"] = table[name].round()
    options = ["--forecast", 3, "--hold-out", 0.2, "--horizon", 4, "--rates", "--rotation"]
    found = document(foodweb("fit", saved(table), *options, "--json"))
    assert len(found["forecast"]["values"]) == 6
    assert found["backtest"]["horizon"] == 4
    assert len(found["rates"]["scores"]) == 4
    assert found["rotation"][0]["leader"] == names[0]

    run = foodweb("fit", saved(table), *options, "--out", tmp_path / "out")
    for text in (*names, "95% interval", "no change", "Forecast", "Poisson", "anticlockwise"):
        assert text in run.out
    figures = {path.stem for path in (tmp_path / "out").glob("*.png")}
    assert figures == {
        "fit", "interactions", "populations", "forecast", "backtest", "rates", "rotation",
    }  # fmt: skip
    assert "'=[red]_x" in (tmp_path / "out/terms.csv").read_text()
    assert "$ <b>" not in (tmp_path / "out/report.html").read_text()


def test_an_invalid_fit_is_unmistakable(foodweb, table, saved, tmp_path):
    path = saved(table.assign(lynx=5))
    run = foodweb("fit", path, "--out", tmp_path / "out")
    assert "Warning: this fit is not valid (rank deficient)" in run.err
    assert "NOT VALID" in run.out
    assert "NOT VALID" in (tmp_path / "out/report.html").read_text()
    found = document(foodweb("fit", path, "--json"))
    assert (found["valid"], found["status"], found["growth"][0]) == (False, "rank deficient", None)


def test_an_invalid_fit_is_still_shown_when_it_cannot_forecast(foodweb, table, saved):
    run = foodweb("fit", saved(table.assign(lynx=5)), "--forecast", 3, "--hold-out", 0.2)
    assert run.status == 0
    assert "NOT VALID" in run.out
    assert "nothing is forecast" in run.err


def test_a_stream_too_short_to_fit_is_bad_input(foodweb, table, saved):
    run = foodweb("fit", saved(table[:3]), "--json")
    assert (run.status, run.out) == (2, "")
    assert "counts.csv: too short to fit" in run.err


def test_a_diverging_forecast_is_warned_of(foodweb, saved):
    path = saved(pd.DataFrame({"time": range(10), "weed": 2.0 ** np.arange(10)}))
    run = foodweb("fit", path, "--no-self", "--forecast", 20, "--json")
    assert "Warning: The forecast diverges" in run.err
    assert document(run)["forecast"]["values"][-1]["forecast"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method best", "unknown method 'best'"),
        ("--ridge 1", "--ridge needs --method log"),
        ("--ridge 0", "--ridge needs --method log"),
        ("--method log --steps 3", "--steps needs --method trajectory"),
        ("--method trajectory --steps some", "whole number or all"),
        ("--horizon 3", "--horizon needs --hold-out"),
        ("--hold-out 0", "share between 0 and 1"),
        ("--forecast 0", "steps must be from 1"),
        ("--rates", "<species>.births"),
        ("--link hare,wolf", "unknown species 'wolf'"),
        ("--require hare", "--require takes RESOURCE,CONSUMER"),
        ("--require hare,lynx --forbid lynx,hare", "rules that out"),
        ("--sign hare,lynx,up", "must end in +, - or 0"),
        ("--sign hare,lynx,+ --sign hare,lynx,-", "both 1 and -1"),
        ("--affects hare=lynx,", "--affects hare takes names"),
        ("--affects snow=hare", "'snow'"),
        ("--affects lynx=none --sign hare,lynx,-", "does not affect it"),
        ("--role hare", "--role 'hare' should read SPECIES=ROLE"),
        ("--role hare=pet", "role 'pet'"),
    ],
)
def test_bad_options_exit_with_status_2(foodweb, options, message):
    run = foodweb("fit", "hare-lynx", *options.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_a_name_with_a_comma_goes_in_quotes(foodweb, table, saved):
    path = saved(table.rename(columns={"hare": "hare, snowshoe"}))
    found = document(foodweb("fit", path, "--forbid", '"hare, snowshoe",lynx', "--json"))
    assert found["interactions"][0][1] == 0


def test_fit_loads_no_heavy_package():
    script = (
        "import atexit, sys; from scenarios.cli.main import run;"
        "heavy = {'mesa', 'numba', 'solara', 'matplotlib'};"
        "atexit.register(lambda: print(heavy & set(sys.modules)));"
        "run('fit hare-lynx --no-self --method log --forecast 2 --rotation'.split())"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.endswith("set()\n")


def test_the_state_space_settings_and_what_they_add(foodweb, tmp_path):
    sites = Path(__file__).parents[2] / "inference/fitting/cases/unequal-sites.csv"

    def fitted(*arguments):
        return json.loads(foodweb("fit", *arguments, "--form", "gompertz", "--json").out)

    assert len(fitted(sites, "--out", tmp_path)["site_levels"]) == 10
    assert (tmp_path / "site_levels.csv").exists()
    assert "site_levels" not in fitted(sites, "--no-site-levels")
    shared = fitted("hare-lynx", "--shared-noise", "full", "--no-shrinkage", "--keep-outliers")
    assert shared["process_correlation"][0]["lynx"] != 0
    settings = shared["provenance"]["method_settings"]
    assert (settings["shrinkage"], settings["discount_outliers"]) == (False, False)
    assert "process_correlation" not in fitted("hare-lynx", "--shared-noise", 0)
    assert foodweb("fit", "hare-lynx", "--shared-noise", "some").status == 2
    refusal = foodweb("fit", "hare-lynx", "--method", "log", "--keep-outliers").err
    assert "--keep-outliers needs --method state-space" in refusal
