"""What every command has in common."""

import io
import json
import subprocess
import sys
import warnings
from dataclasses import replace

import pandas as pd
import pytest

from inference.showing import result as results
from inference.showing.remarks import Caveat, Doubt
from scenarios.cli.terminal import Terminal


@pytest.fixture
def add(monkeypatch):
    """Change the findings of ``discover`` in the one place where they are made."""
    made = results.findings_of

    def change(edit):
        monkeypatch.setattr(results, "findings_of", lambda found: edit(made(found)))

    return change


def test_what_is_added_to_the_findings_shows_in_every_output(foodweb, add, tmp_path):
    add(
        lambda findings: replace(
            findings,
            facts={**findings.facts, "connectance": 0.4375},
            remarks=[Caveat("weather", "A wet year.")],
            tables={
                "pairs": findings.tables["pairs"].assign(lag=77),
                "moon": pd.DataFrame({"phase": ["waxing"]}),
            },
            brief={},
            figures={},
        )
    )
    text = foodweb("discover", "hare-lynx", "--out", tmp_path).out
    for output in (text, (tmp_path / "report.html").read_text()):
        for added in ("connectance", "0.438", "A wet year.", "lag", "77", "waxing"):
            assert added in output
    assert pd.read_csv(tmp_path / "pairs.csv")["lag"].tolist() == [77]
    document = json.loads(foodweb("discover", "hare-lynx", "--json").out)
    assert (document["connectance"], document["caveats"]) == (0.4375, ["A wet year."])
    assert (document["pairs"][0]["lag"], document["moon"]) == (77, [{"phase": "waxing"}])


def test_warnings_and_the_readers_notes_reach_all_three_once(foodweb, add, tmp_path):
    def warn(findings):
        warnings.warn("From a library.", stacklevel=1)
        return replace(
            findings,
            remarks=[Doubt("own", "From the result."), Doubt("library", "From a library.")],
            figures={},
        )

    add(warn)
    run = foodweb("discover", "hare-lynx", "--json", "--out", tmp_path)
    document = json.loads(run.out)
    assert document["warnings"] == ["From a library.", "From the result."]
    assert "21 rows" in document["reading"][0]
    for output in (run.err, (tmp_path / "report.html").read_text()):
        for words in (*document["warnings"], "21 rows from hare-lynx.csv"):
            assert output.count(words) == 1


def test_a_figure_is_drawn_only_for_a_folder(foodweb, add):
    add(lambda findings: replace(findings, figures={"web": pytest.fail}))
    assert foodweb("discover", "hare-lynx").status == 0
    assert foodweb("discover", "hare-lynx", "--json").status == 0


def test_files_are_saved_before_anything_is_printed(foodweb, add, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    add(lambda findings: replace(findings, figures={}))
    monkeypatch.setattr(Terminal, "show", fail)
    assert foodweb("discover", "hare-lynx", "--out", tmp_path).status == 2
    assert "lynx eats hare" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", "lièvre × ("), ("cp1251", "рысь x (")])
def test_output_survives_a_legacy_code_page(foodweb, tmp_path, monkeypatch, encoding, shown):
    rows = [f"{day},{day * 7 % 11 + 1},{day * 5 % 7 + 2}" for day in range(20)]
    (path := tmp_path / "counts.csv").write_text("\n".join(["time,lièvre,рысь", *rows]), "utf-8")

    def printed(*arguments):
        for name in ("stdout", "stderr"):
            monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding))
        assert foodweb(*arguments).status == 0
        sys.stdout.flush()
        return sys.stdout.buffer.getvalue().decode(encoding)

    assert shown in printed("fit", path, "--forecast", 2, "--out", tmp_path / "out")
    assert "рысь" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert json.loads(printed("discover", path, "--json"))["species"] == ["lièvre", "рысь"]
    assert "Lotka–Volterra" in printed("fit", "--help")


SIMULATION = {"mesa", "numba", "solara", "matplotlib", "dask", "networkx"}
OTHER_METHODS = {"inference.comparing", "inference.forecasting", "inference.rate_fit"}


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        (["--help"], SIMULATION | {"numpy", "pandas", "scipy", "inference.stream", "ibm", "odes"}),
        (["read", "hare-lynx"], SIMULATION | OTHER_METHODS | {"scipy", "inference.fitting"}),
        (["discover", "hare-lynx"], SIMULATION | OTHER_METHODS | {"inference.fitting"}),
        (
            ["fit", "hare-lynx", "--method", "difference"],
            SIMULATION | {"inference.comparing", "inference.discovery"},
        ),
    ],
    ids=["help", "read", "discover", "fit"],
)
def test_a_command_loads_only_what_it_needs(arguments, unneeded):
    program = (
        "import atexit, sys; from scenarios.cli.main import run\n"
        f"atexit.register(lambda: print('loaded', sorted({unneeded} & set(sys.modules))))\n"
        f"run({arguments})"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert result.stdout.splitlines()[-1] == b"loaded []"
