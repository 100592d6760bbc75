"""No command destroys a user's file, and a folder holds one analysis."""

import errno
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from inference import (
    backtest,
    compare,
    discover,
    fit,
    forecast,
    forecast_stream,
    phase_rotation,
    read,
    read_priors,
)
from inference.paths import EXAMPLES
from scenarios import plan, write_report
from scenarios.ensembles import sweep
from scenarios.saving.ownership import RESULTS, first_page, result_names
from scenarios.scenario_file import BUILT_IN

COUNTS = EXAMPLES["hare-lynx"].read_bytes()
LINKS = b"resource,consumer\nhare,lynx\n"
SCENARIO = (BUILT_IN / "two-species.toml").read_bytes()
SMALL = "--size 12 --steps 40 --jobs 1"
# Each command, and what its input IN holds.
COMMANDS = {
    "read IN": COUNTS,
    "discover hare-lynx --links IN": LINKS,
    "compare IN": COUNTS,
    "fit IN --forecast 2 --hold-out 0.25 --rotation": COUNTS,
    "forecast IN --horizon 1": COUNTS,
    "plan IN --samples 20 --surveys 2 --jobs 1": COUNTS,
    f"experiment IN --remove herbivore --replicates 2 {SMALL}": SCENARIO,
    f"sweep two-species --design IN {SMALL}": b"immigration_rate\n0.01\n",
    "study growth --quick --jobs 1": b"",
    "simulate IN --size 12 --steps 40": SCENARIO,
}
OURS = sorted({name for command in RESULTS for name in result_names(command)})
OTHERS = ["notes.txt", "study.json", "run.csv", "run.csv.json", "fit-2.png", "web-final.png"]
OTHERS += [".partial-download/a", "runs/replicate-001.csv", "growth/plants.csv", "mine/report.html"]
LOOKALIKES = [b"", b"time,hare\n1,2\n", b"[]", b'{"version": "0.1.0"}', b'{"checksums": {"a": 1}}']


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """Work in an empty folder, and draw no figures, which take most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("inference.showing.report.to_png", lambda *_: bytes(24))


def contents(folder="."):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
@settings(max_examples=6, suppress_health_check=list(HealthCheck))
@example(files={}, source="input.txt", force=True)
@given(
    files=st.dictionaries(
        st.sampled_from(OURS + OTHERS), st.sampled_from(LOOKALIKES) | st.binary(), min_size=6
    ),
    source=st.sampled_from([name for name in OURS if name.endswith(".csv")]),
    force=st.booleans(),
)
def test_no_command_changes_a_file_of_the_users(foodweb, command, files, source, force):
    name, *words = (source if word == "IN" else word for word in command.split())
    inputs = {source: COMMANDS[command]} if "IN" in command else {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for path, content in (files := files | inputs).items():
            Path(path).parent.mkdir(exist_ok=True)
            Path(path).write_bytes(content)
        out = "run.csv" if name == "simulate" else "."
        result = foodweb(name, *words, "--out", out, *["--force"] * force)
        after = contents()
    if result.status:
        assert len(files) > 1, result.err
        assert after == files
        assert not result.err.startswith(("Read", "Simulating")), "it was refused too late"
        return
    changed = {path for path in files if after.get(path) != files[path]}
    assert files.keys() <= after.keys()
    assert not changed & (inputs.keys() if force else files.keys())
    if name != "simulate":
        written = json.loads(after["provenance.json"])["checksums"]
        options = [word[2:].replace("-", "_") for word in words]
        assert set(map(first_page, written)) <= result_names(name, options)


@pytest.mark.parametrize(("command", "name"), [("forecast", "values"), ("read", "abundances")])
@pytest.mark.parametrize("force", [[], ["--force"]])
def test_an_input_is_never_overwritten(foodweb, command, name, force):
    Path(f"{name}.csv").write_bytes(COUNTS)
    Path("link.csv").symlink_to(f"{name}.csv")
    for source in (f"{name}.csv", "link.csv"):
        result = foodweb(command, source, "--out", ".", *force)
        assert (result.status, f"its input, {name}.csv" in result.err) == (2, True)
        assert "Read" not in result.err
    assert Path(f"{name}.csv").read_bytes() == COUNTS


def test_other_files_are_refused_by_name_until_forced(foodweb):
    Path("links.csv").write_bytes(LINKS)
    Path("report.html").write_text("mine")
    result = foodweb("discover", "hare-lynx", "--out", ".")
    assert (result.status, "links.csv, report.html" in result.err) == (2, True)
    assert foodweb("discover", "hare-lynx", "--links", "links.csv", "--out", ".").status == 2
    assert contents() == {"links.csv": LINKS, "report.html": b"mine"}
    assert foodweb("discover", "hare-lynx", "--out", ".", "--force").status == 0
    assert "Who eats whom" in Path("report.html").read_text("utf-8")
    assert "--force needs --out" in foodweb("discover", "hare-lynx", "--force").err


@pytest.mark.parametrize("name", ["stream.csv", "provenance.json"])
@pytest.mark.parametrize("change", ["edit", "protect", "link"])
def test_a_result_that_the_user_changed_is_theirs(foodweb, name, change):
    assert foodweb("read", "hare-lynx", "--out", "out").status == 0
    path = Path("out", name)
    if change == "edit":
        path.write_bytes(path.read_bytes().replace(b"hare", b"snowshoe hare", 1))
    elif change == "protect":
        path.chmod(0o444)
    else:
        path.symlink_to(path.rename("elsewhere").absolute())
    before = contents()
    result = foodweb("read", "hare-lynx", "--out", "out")
    assert (result.status, name in result.err, contents()) == (2, True, before)


def test_simulate_replaces_only_its_own_stream(foodweb):
    def simulate(out, *more):
        return foodweb("simulate", "two-species", "--size", 12, "--steps", 9, "--out", out, *more)

    assert simulate("run.csv").status == 0
    first = contents()
    assert simulate("run.csv", "--seed", 2).status == 0
    assert contents()["run.csv"] != first["run.csv"]
    for name in ("field.csv", "run.csv"):
        Path(name).write_bytes(COUNTS)
        assert name in simulate(name).err
        assert Path(name).read_bytes() == COUNTS
    assert simulate("field.csv", "--force").status == 0


def test_a_folder_holds_one_analysis(foodweb):
    foodweb("fit", "hare-lynx", "--out", "alone")
    foodweb("discover", "hare-lynx", "--out", "out")
    shutil.copy("out/web.png", "out/web-final.png")
    result = foodweb("fit", "hare-lynx", "--out", "out")
    assert "pairs.csv" in result.err
    assert contents("out") == contents("alone") | {"web-final.png": bytes(24)}


def test_an_input_from_the_earlier_analysis_stays(foodweb):
    foodweb("discover", "hare-lynx", "--out", "out")
    links = Path("out/links.csv").read_bytes()
    assert foodweb("fit", "hare-lynx", "--links", "out/links.csv", "--out", "out").status == 0
    assert Path("out/links.csv").read_bytes() == links
    assert foodweb("discover", "hare-lynx", "--out", "out").status == 0


def test_a_folder_of_runs_takes_no_other_analysis(foodweb):
    command = f"sweep two-species {SMALL} --out out".split()
    foodweb(*command)
    before = contents()
    result = foodweb("read", "hare-lynx", "--out", "out", "--force")
    assert (result.status, "runs of foodweb sweep" in result.err) == (2, True)
    with pytest.raises(ValueError, match="runs of foodweb sweep"):
        write_report(read("hare-lynx"), "out")
    assert contents() == before
    Path("out/summary.csv").write_text("mine")
    assert "summary.csv" in foodweb(*command, "--replicates", 2).err
    assert len(list(Path("out/runs").iterdir())) == 2  # a stream and its measures


def test_a_sweep_in_python_keeps_its_design():
    Path("design.csv").write_text("size,steps\n12,9\n")
    with pytest.raises(ValueError, match=r"its input, design\.csv"):
        sweep("two-species", design="design.csv", out=".", force=True)
    assert list(contents()) == ["design.csv"]


def test_an_open_file_is_named_before_the_work(foodweb, monkeypatch):
    foodweb("fit", "hare-lynx", "--method", "log", "--out", "out")
    before, opened = contents(), Path.open

    def as_excel_leaves_it(path, mode="r", *more, **options):
        if path.name == "terms.csv" and "r" not in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", as_excel_leaves_it)
    result = foodweb("fit", "hare-lynx", "--out", "out")
    assert (result.status, contents()) == (2, before)
    assert result.err.startswith("Error: ") and "close terms.csv" in result.err


ANALYSES = {
    "read": lambda stream, priors: stream.discard(1),
    "discover": lambda stream, priors: discover(stream, priors=priors),
    "compare": lambda stream, priors: compare(stream, priors=priors),
    "fit": lambda stream, priors: fit(stream, priors=priors),
    "forecast": lambda stream, priors: forecast(fit(stream, priors=priors), 2),
    "backtest": lambda stream, priors: backtest(fit(stream, priors=priors)),
    "forecast_stream": lambda stream, priors: forecast_stream(stream, horizon=1),
    "phase_rotation": lambda stream, priors: phase_rotation(stream),
    "plan": lambda stream, priors: plan(stream, priors=priors, samples=20, surveys=2, jobs=1),
}


@pytest.mark.parametrize("analysis", ANALYSES)
def test_write_report_keeps_what_was_read(analysis):
    sources = {"counts/report.html": COUNTS, "links/report.html": LINKS}
    for path, content in sources.items():
        Path(path).parent.mkdir()
        Path(path).write_bytes(content)
    result = ANALYSES[analysis](read("counts/report.html"), read_priors(links="links/report.html"))
    no_priors = analysis in ("read", "forecast_stream", "phase_rotation")
    for folder in ["counts"] if no_priors else ["counts", "links"]:
        with pytest.raises(ValueError, match="its input"):
            write_report(result, folder, force=True)
    assert contents() == sources


def test_write_report_overwrites_other_files_only_by_force():
    Path("stream.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"stream\.csv.*force=True"):
        write_report(read("hare-lynx"), ".")
    assert write_report(read("hare-lynx"), ".", force=True).exists()
    assert Path("stream.csv").read_text().startswith("time,hare,lynx")


def test_excel_is_told_of_letters_beyond_ascii(foodweb):
    Path("counts.csv").write_bytes(COUNTS.replace(b"hare", "Lièvre".encode()))
    foodweb("discover", "counts.csv", "--out", "out")
    foodweb("read", "counts.csv", "--out", "read")
    assert Path("out/links.csv").read_bytes().startswith(b"\xef\xbb\xbfresource,")
    assert list(pd.read_csv("out/pairs.csv")["resource"]) == ["Lièvre"]
    assert read("read/stream.csv").species == ("Lièvre", "lynx")
    with pytest.warns(UserWarning, match="found from counts"):
        assert read_priors(links="out/links.csv").required == [("Lièvre", "lynx")]


def test_a_stream_that_was_not_read_from_a_file_has_a_report(tmp_path):
    program = (
        "import sys, pandas; from inference import Stream; from scenarios import write_report\n"
        "write_report(Stream(pandas.DataFrame({'time': [0, 1], 'vole': [3, 4]})), sys.argv[1])"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path], check=True)
    assert "vole" in (tmp_path / "report.html").read_text("utf-8")
