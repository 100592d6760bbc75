"""Scenarios that name rules and classes: running them, refusing them, and not running them."""

import io
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

from scenarios import experiment, load_scenario
from scenarios.cli import app_worker
from scenarios.ensembles import open_sweep, sweep
from scenarios.user_code import code_record

CODE = """\
from pathlib import Path

from ibm import Predator

Path(__file__).with_name("ran").touch()


def wary(me, cell, fear=0.1):
    return fear * (1 - me.wariness) if cell.enemies else 1.0


class Patient(Predator):
    def hunt(self, prey):
        return self.energy < 10 and super().hunt(prey)
"""
SCENARIO = """\
steps = 30
parameters.size = 12
web = { vole = ["grass"], stoat = ["vole"] }
candidates.all.links = [["grass", "vole"], ["vole", "stoat"]]
heritable.vole.wariness = { start = 0.3, spread = 0.1, mutation = 0.02, min = 0, max = 1 }
rules.vole = { move = "mine.py:wary", fear = 0.5 }
"""
CLASSES = 'classes.stoat = "mine.py:Patient"\n'
WITHIN = SCENARIO.replace("mine.py:", "") + f"code = '''\n{CODE}'''\n"
SWEEP = ("sweep", "mine.toml", "--jobs", 1, "--out", "out")

pytestmark = pytest.mark.usefixtures("unrendered")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write()


def write(scenario=SCENARIO, code=CODE):
    Path("mine.toml").write_text(scenario)
    Path("mine.py").write_text(code)


def test_a_file_runs_as_the_same_rule_does_from_python_and_records_it(foodweb):
    def wary(me, cell, fear=0.1):
        return fear * (1 - me.wariness) if cell.enemies else 1.0

    settings = "--set", "rules.vole.fear=0.2", "--set", "heritable.vole.wariness.start=0.6"
    assert foodweb("simulate", "mine.toml", *settings, "--out", "run.csv").status == 0
    scenario = load_scenario("mine.toml").changed(**{"heritable.vole.wariness.start": 0.6})
    streams = [
        scenario.changed(rules={"vole": {"move": wary, "fear": fear}}).simulate()
        for fear in (0.2, 0.5)
    ]
    assert [pd.read_csv("run.csv").equals(each) for each in streams] == [True, False]
    record = json.loads(Path("run.csv.json").read_text())
    assert record["rules"]["vole"]["fear"] == 0.2
    assert record["rules"]["vole"]["move"].keys() == {"name", "fingerprint"}
    assert record["heritable"]["vole"]["wariness"]["start"] == 0.6


def test_classes_take_the_agents_engine_and_say_so(foodweb):
    write(SCENARIO + CLASSES)
    assert "agents engine" in foodweb("simulate", "mine.toml", "--out", "run.csv").err
    assert json.loads(Path("run.csv.json").read_text())["classes"]["stoat"]["name"] == "Patient"
    agents = load_scenario("mine.toml").model().agents
    assert {type(each).__name__ for each in agents if each.species == "stoat"} == {"Patient"}
    refused = foodweb("simulate", "mine.toml", "--engine", "compiled", "--out", "other.csv")
    assert refused.status == 2 and "need the agents engine" in refused.err


@pytest.mark.parametrize(
    "command",
    [
        ("compare",),
        ("metrics",),
        ("plan", "--samples", 12, "--interval", 1, "--surveys", 2, "--jobs", 1),
    ],
)
def test_the_other_commands_run_rules(foodweb, command):
    assert foodweb(command[0], "mine.toml", *command[1:], "--out", "out").status == 0
    assert json.loads(Path("out/provenance.json").read_text())["rules"]["vole"]["fear"] == 0.5
    assert Path("out/heritable.png").exists() == (command[0] != "plan")


@pytest.mark.parametrize(
    ("scenario", "old", "new", "message"),
    [
        (SCENARIO, "fear=0.1):", "fear=0.1)", "line 8 of mine.py is not valid Python"),
        (WITHIN, "fear=0.1):", "fear=0.1)", "line 15 of mine.toml is not valid Python"),
        (SCENARIO, "from ibm", "from ibmm", "line 3 of mine.py raised ModuleNotFoundError"),
        (SCENARIO, "def wary", "def warry", "defines no 'wary'; did you mean 'warry'"),
        (SCENARIO, "return fear", "return object() and fear", "compiled, at line 9 of mine.py"),
        (WITHIN, "return fear", "return object() and fear", "compiled, at line 16 of mine.toml"),
        (SCENARIO, "mine.py:", "min.py:", "there is no file"),
        (SCENARIO, "mine.py:wary", "mine.py", 'as "mine.py:wary"'),
        (SCENARIO, "fear = 0.5", "feer = 0.5", "did you mean 'fear'"),
        (SCENARIO, "rules.vole", "rules.mole", "unknown species 'mole'"),
        (SCENARIO + CLASSES, "py:Patient", "py:wary", "must be a subclass of ibm.Predator"),
    ],
)
def test_a_fault_is_refused_briefly_before_any_folder_is_made(foodweb, scenario, old, new, message):
    write(scenario.replace(old, new), CODE.replace(old, new))
    refused = foodweb(*SWEEP)
    assert refused.status == 2 and message in refused.err and len(refused.err) < 600
    assert not Path("out").exists()


def test_a_fault_in_a_class_gives_its_line(foodweb):
    write(SCENARIO + CLASSES, CODE.replace("self.energy", "self.enrgy"))
    for command in (SWEEP, ("experiment", "mine.toml", "--remove", "vole", "--jobs", 1)):
        refused = foodweb(*command)
        assert refused.status == 2 and "line 14 of mine.py raised AttributeError" in refused.err


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [("else 1.0", "else 2.0", "rules.vole.move"), ("< 10", "< 11", "classes.stoat")],
)
def test_resuming_is_refused_if_the_code_has_changed_but_for_comments(foodweb, old, new, changed):
    write((SCENARIO + CLASSES).replace("30", "3"))
    assert foodweb(*SWEEP).status == 0
    Path("mine.py").write_text(f"# A comment\n{CODE}")
    assert foodweb(*SWEEP).status == 0
    Path("mine.py").write_text(CODE.replace(old, new))
    refused = foodweb(*SWEEP)
    assert refused.status == 2 and f"the code of {changed} has changed" in refused.err


def test_a_fingerprint_follows_a_classs_attributes_properties_bases_and_the_classes_that_it_uses():
    source = "class A: k = 1\nclass C: k = 3\nclass B(A): p = property(lambda self: 2 * C.k)"
    marks = set()
    for each in (source, *(source.replace(digit, "7") for digit in "123")):
        exec(each, scope := {"__name__": "notebook"})
        marks.add(code_record(scope["B"])["fingerprint"])
    assert len(marks) == 4


def test_no_result_replaces_the_code(foodweb):
    refused = foodweb("simulate", "mine.toml", "--out", "mine.py", "--force")
    assert "overwrite its input" in refused.err and Path("mine.py").read_text() == CODE


@pytest.mark.parametrize("scenario", [SCENARIO + CLASSES, WITHIN])
def test_no_code_is_run_unless_the_scenario_is(foodweb, scenario):
    write(scenario)
    sweep(load_scenario("mine.toml").changed(steps=12), out="out", jobs=1)
    Path("ran").unlink()
    stream = "out/runs/replicate-001.csv"
    assert foodweb("compare", stream, "--scenario", "mine.toml", "--out", "found").status == 0
    assert foodweb("metrics", stream).status == 0
    assert foodweb("read", "mine.toml").status == 2
    assert "vole.wariness.mean" in open_sweep("out").metrics
    assert repr(load_scenario("mine.toml").changed(seed=2, size=9))
    assert not Path("ran").exists()


@pytest.mark.parametrize("scenario", [SCENARIO, WITHIN])
@pytest.mark.parametrize("name", ["upload.toml", "upload.txt"])
def test_the_app_runs_no_code_from_an_upload(tmp_path, monkeypatch, scenario, name):
    monkeypatch.setattr("sys.argv", [])
    Path(name).write_text(scenario)

    def problem(*words):
        app_worker.answer(tmp_path, [*words, name], app_worker.PageTerminal(pipe := io.BytesIO()))
        pipe.seek(0)
        while "problem" not in (update := pickle.load(pipe)):
            pass
        return update["problem"]

    for words in (["compare"], ["metrics"], ["plan"], ["compare", "--set", "rules.vole.fear=1"]):
        assert "runs no code from an upload" in problem(*words)
    assert "unknown species" in problem("compare", "hare-lynx", "--scenario")
    assert problem("preview")
    assert not Path("ran").exists()


def test_a_sweep_reports_a_trait_by_its_settings_even_where_it_dies_out():
    scenario = load_scenario("mine.toml").changed(interventions=[{"at": 20, "remove": "vole"}])
    vary = {"heritable.vole.wariness.start": [0.2, 0.8], "rules.vole.fear": [0, 1]}
    done = sweep(scenario, vary, out="out", jobs=1)
    table = pd.read_csv("out/heritable.csv")
    assert table["mean"].tolist() == pytest.approx([0.2, 0.2, 0.8, 0.8], abs=0.05)
    stream = done.stream(**{name: values[0] for name, values in vary.items()})
    assert stream.species == scenario.species and not stream.covariates
    means = pd.Series(stream.heritable["vole.wariness.mean"])
    assert means.isna().any() and means.mean() == pytest.approx(table["mean"][0])


def test_an_experiment_gives_the_effect_on_a_trait():
    def bold_until_step_ten(child, me, partner):
        child.wariness = 1.0 if me.step > 10 else 0.0

    scenario = load_scenario("mine.toml").changed(
        size=20,
        rules={"vole": {"inherit": bold_until_step_ten}},
        interventions=[{"at": 10, "set": {"vole.mating_threshold": 1}}],
    )
    result = experiment(scenario, replicates=6, jobs=1, out="out")
    (effect,) = result.heritable.itertuples()
    assert effect.trait == "vole.wariness" and effect.clear and effect.upper < 0
    assert "vole.wariness" in result.summary[1] and Path("out/heritable.png").exists()


def test_the_copy_of_the_built_in_gains_wariness_under_stoats_and_loses_it_without(foodweb):
    Path("mine.toml").write_text(foodweb("scenario", "wariness").out)
    wariness = load_scenario("mine.toml").changed(size=60).simulate()["vole.wariness.mean"]
    assert wariness[0] < 0.2 and wariness[1000] > 0.6 and wariness[2500] < 0.3
