import errno
import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from ibm import FoodWeb
from scenarios import Scenario, load_scenario
from scenarios.ensembles import open_sweep, running, sweep
from scenarios.scripts import sweep_immigration

VARY = {"immigration_rate": [0.01, 0.001]}
TINY = ("two-species", "--size", 12, "--steps", 40, "--jobs", 1)


def run(scenario, out, vary=VARY, **options):
    return sweep(scenario, vary, out=out, **{"replicates": 2, "jobs": 1, **options})


@pytest.fixture
def simulated(monkeypatch):
    """The seeds that are simulated in this process."""
    seeds, simulate = [], running._simulate
    monkeypatch.setattr(
        running,
        "_simulate",
        lambda order, **more: seeds.append(order.seed) or simulate(order, **more),
    )
    return seeds


def test_a_saved_run_is_what_its_seed_gives(tiny, tmp_path):
    saved = run(tiny, tmp_path)
    assert len(saved.table) == 4
    row = saved.table.iloc[-1]
    again = tiny.changed(seed=int(row["seed"]), immigration_rate=row["immigration_rate"]).simulate()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / row["file"]), again)
    stream = open_sweep(tmp_path).stream(immigration_rate=0.01, replicate=2)
    assert (stream.abundances == again[["plant", "herbivore"]]).all(axis=None)
    assert len(saved.stream(immigration_rate=0.001).spans) == 2
    means = pd.read_csv(tmp_path / "runs.csv")["plant.mean"]
    assert means.iloc[-1] == pytest.approx(again["plant"][again["time"] >= tiny.discard].mean())

    with pytest.raises(ValueError, match="choose one immigration_rate"):
        saved.stream()
    with pytest.raises(ValueError, match=r"no saved run has immigration_rate=0\.5"):
        saved.stream(immigration_rate=0.5)
    with pytest.raises(ValueError, match="'size' does not vary"):
        saved.stream(size=12)


def test_the_share_absent_is_of_runs_as_its_heading_says(tiny, tmp_path):
    gap = {"at": 30, "until": 32, "remove": "herbivore"}
    run(tiny.changed(immigration_rate=0.05, interventions=[gap]), tmp_path, vary=None)
    herbivores = pd.read_csv(tmp_path / "runs" / "replicate-001.csv")["herbivore"]
    assert 0 < (herbivores == 0).mean() < 0.2
    assert pd.read_csv(tmp_path / "summary.csv", index_col=0)["absent_share"]["herbivore"] == 1
    assert "share of runs ever absent" in (tmp_path / "report.html").read_text("utf-8")


def test_resuming_does_only_what_is_missing(tiny, tmp_path, contents, simulated):
    run(tiny, tmp_path / "whole", replicates=3)
    out, ticks = tmp_path / "resumed", []
    files = run(tiny, out).table["file"]
    (out / files[0]).unlink()
    (out / files[1]).write_bytes((out / files[1]).read_bytes()[:-3])
    (out / "runs" / ".foodweb-partial-left").mkdir()
    (out / "runs" / ".foodweb-partial-left" / "replicate-003.csv").write_text("time,")
    simulated.clear()
    run(tiny, out, replicates=3, progress=ticks.append)
    assert len(simulated) == 4
    assert ticks == [2, 1, 1, 1, 1]
    assert contents(out) == contents(tmp_path / "whole")


def test_a_local_sweep_survives_a_killed_worker_ctrl_c_and_kill_9(survives_faults):
    def kill_a_worker(command):
        next(each for each in command.children() if "LokyProcess" in str(each.cmdline())).kill()

    survives_faults("--jobs", 2, kill_a_worker=kill_a_worker)


def test_an_opened_sweep_prints_as_its_command_and_says_what_is_missing(tmp_path, foodweb):
    options = ("two-species", "--size", 12, "--jobs", 1, "--vary", "steps=40,60")
    printed = foodweb("sweep", *options, "--out", tmp_path).out
    saved = open_sweep(tmp_path)
    assert str(saved) == printed.rstrip() and not saved.remarks
    for steps, discard in ((40, 8), (60, 12)):  # the scenario's share of each
        plants = saved.stream(steps=steps).abundances[discard:, 0]
        means = pd.read_csv(tmp_path / "runs.csv", index_col="steps")["plant.mean"]
        assert means[steps] == pytest.approx(plants.mean())
    for left, file in zip((1, 0), saved.table["file"], strict=True):
        (tmp_path / file).unlink()
        (remark,) = open_sweep(tmp_path).remarks
        assert remark.code == "unfinished" and f"{left} of" in remark
        assert remark in str(open_sweep(tmp_path))


@pytest.mark.parametrize(
    ("vary", "finished", "known"),
    [(VARY, True, True), (VARY, False, False), ({"steps": [20, 40]}, True, False)],
)
def test_an_earlier_release_s_sweep_has_its_own_means_or_says_why_not(
    vary, finished, known, tiny, tmp_path, simulated
):
    printed = str(run(tiny, tmp_path, vary))
    manifest = json.loads((tmp_path / "study.json").read_text())
    del manifest["transient"]
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    if not finished:
        for file in tmp_path.glob("*.*"):
            if file.name != "study.json":
                file.unlink()
    saved = open_sweep(tmp_path)
    assert (str(saved) == printed) == known
    assert [remark.code for remark in saved.remarks] == ([] if known else ["transient-unknown"])
    simulated.clear()
    assert str(run(tiny, tmp_path, vary)) == printed and not simulated


def test_other_settings_are_refused_and_change_nothing(tiny, tmp_path, contents):
    run(tiny, tmp_path)
    before = contents(tmp_path)
    for scenario, vary, message in [
        (tiny.changed(seed=2), VARY, "seed is 1 there and 2 here"),
        (tiny.changed(steps=41), VARY, "steps is 40 there"),
        (tiny.changed(mating_cost=0.3), VARY, "mating_cost"),
        (tiny.changed(abundances={"plant": 5}), VARY, "abundances"),
        (tiny.changed(web=FoodWeb({"herbivore": []}, species=tiny.species)), VARY, "web"),
        (tiny, {"immigration_rate": [0.01]}, "vary"),
    ]:
        with pytest.raises(ValueError, match=f"other settings: {message}"):
            run(scenario, tmp_path, vary)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "", "is not empty"),
        ("study.json", '{"mine": true}', "not written by foodweb"),
        ("study.json", "[", "damaged"),
        ("study.json", '{"format": 2, "made_by": "foodweb sweep"}', "has format 2"),
        ("study.json", '{"format": 1, "made_by": "foodweb study", "settings": {}}', "made by"),
    ],
)
def test_a_folder_that_holds_something_else_is_left_alone(
    name, text, message, tiny, tmp_path, contents
):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        run(tiny, tmp_path)
    assert contents(tmp_path) == {name: text.encode()}


def test_a_second_command_on_the_folder_is_refused(tiny, tmp_path, foodweb):
    results = []

    def intrude(_):
        results.append(foodweb("sweep", *TINY, "--out", tmp_path))

    assert len(run(tiny, tmp_path, None, progress=intrude).table) == 2
    assert [result.status for result in results] == [2, 2]
    assert "in use by another command" in results[0].err


@pytest.mark.parametrize("failure", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_stale_lock_is_named_and_can_be_cleared(
    failure, tiny, tmp_path, monkeypatch
):
    def flock(*_):
        raise OSError(failure, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    left = {}
    run(tiny, tmp_path, None, progress=lambda _: left.update(_locks(tmp_path)))
    for path, content in left.items():  # as if it had been killed while it held them
        path.write_bytes(content)
    with pytest.raises(ValueError, match="stale lock: delete") as refusal:
        run(tiny, tmp_path, None)
    Path(str(refusal.value).rpartition("delete ")[2]).unlink()
    assert len(run(tiny, tmp_path, None).table) == 2


def _locks(folder):
    return {path: path.read_bytes() for path in folder.glob(".foodweb.lock*")}


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2, "003.metrics.json: No space left"),
        (KeyboardInterrupt(), 130, "Stopped"),
    ],
)
def test_a_full_disk_or_ctrl_c_loses_no_finished_run(
    failure, status, message, tmp_path, foodweb, monkeypatch, simulated
):
    def fail_on_the_third_run(_):
        if len(simulated) == 3:
            raise failure

    command = ("sweep", *TINY, "--replicates", 4, "--out", tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail_on_the_third_run)
        stopped = foodweb(*command)
    assert stopped.status == status
    assert message in stopped.err
    assert "Run the same command to resume" in stopped.err
    assert len(list((tmp_path / "runs").iterdir())) == 4  # two streams, and their measures
    assert len(open_sweep(tmp_path).stream().spans) == 2
    assert foodweb(*command).status == 0
    assert len(simulated) == 5


def test_what_cannot_fit_is_refused_before_any_run(tiny, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match=r"size 40,000 .* GB of memory"):
        run(tiny.changed(engine="agents"), tmp_path / "out", {"size": [10, 40_000]})
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    with pytest.raises(OSError, match="MB of disk"):
        run(tiny, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_species_names_stay_text(tmp_path):
    web = FoodWeb({"=1+1": ["$x/<b>$"], "seed": ["=1+1"]})
    scenario = Scenario(name="odd", web=web, species=web.species, steps=5, abundances={"=1+1": 3})
    saved = run(scenario.changed(size=6), tmp_path, {"abundances.$x/<b>$": [4, 9]}, replicates=1)
    stream = saved.stream(**{"abundances.$x/<b>$": 9})
    assert stream.species == web.species
    assert stream.abundances[0].tolist() == [9, 3, 0]
    assert ",=" not in (tmp_path / saved.table["file"][0]).read_text()
    assert "<b>" not in (tmp_path / "report.html").read_text()


def test_the_command_writes_runs_that_fit_reads(tmp_path, foodweb):
    options = ("--vary", "immigration_rate=1e-2, 0.001", "--vary", "handling_time=0,1")
    result = foodweb("sweep", *TINY, *options, "--out", tmp_path, "--json")
    runs = json.loads(result.out)["runs"]
    assert len(runs) == 4
    fitted = foodweb("fit", tmp_path / runs[0]["file"], "--json")
    assert json.loads(fitted.out)["rows"] == 41


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "occupancy"], "should read NAME=V1,V2"),
        (["--vary", "occupancy=0.1,,0.2"], "'' is not a number"),
        (["--vary", "occupancy=inf"], "occupancy must be a number"),
        (["--vary", "occupancy=0", "--vary", "occupancy=1"], "twice"),
        (["--vary", "size=5,6"], "--size does not apply"),
        (["--vary", "occupancy=0,1", "--set", "occupancy=1"], "both --set and --vary"),
        (["--jobs", "0"], "jobs must be"),
    ],
)
def test_the_command_refuses_bad_options(options, message, tmp_path, foodweb):
    result = foodweb("sweep", *TINY, *options, "--out", tmp_path / "out")
    assert result.status == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()


def test_the_example_script_runs(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    sweep_immigration.main(size=15, steps=60, out=str(tmp_path))
    assert capsys.readouterr().out.count("immigration_rate = ") == 3
    assert len(open_sweep(tmp_path).table) == 9


def test_runs_that_fit_in_memory_only_one_at_a_time_are_not_run_together(tmp_path, monkeypatch):
    monkeypatch.setattr("scenarios.ensembles.running.free_memory", lambda: 3_000_000)
    scenario = load_scenario("two-species").changed(size=200, steps=5)
    with pytest.raises(ValueError, match=r"2 runs at once.*fewer jobs"):
        sweep(scenario, replicates=2, jobs=2, out=tmp_path)
    assert len(sweep(scenario, replicates=2, jobs=1, out=tmp_path).table) == 2
