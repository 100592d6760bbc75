"""The user's own rules and heritable traits. `test_engines` holds the engines equal on them."""

import copy
import math
import random
from random import gauss
from types import ModuleType

import cloudpickle
import numpy as np
import pandas as pd
import pytest

from ibm import FoodWeb, FoodWebModel, Habitat, Herbivore, Plant, simulate
from ibm.rule_code import fingerprint

WEB = FoodWeb({"vole": ["grass"], "stoat": ["vole"]})
ENGINES = pytest.mark.parametrize("engine", ["compiled", "agents"])
TRAIT = {"vole": {"pace": {"start": 0.5, "spread": 0.1, "mutation": 0.05, "min": 0, "max": 1}}}
WEIGHTS = np.ones(2)
BY_NAME = {"vole": 1.0}


def run(steps=5, engine="compiled", seed=1, **arguments):
    return simulate(WEB, steps, seed=seed, engine=engine, **{"size": 8} | arguments)


def twice(number):
    return 2 * number


def towards_home(me, cell, pull=20):
    return twice(pull) if cell.region == "home" else 1


def indifferent(me, cell):
    return 3


def test_a_rule_steers_by_its_constant_and_a_regions_name():
    habitat = Habitat(np.indices((30, 30))[1] % 2 + 1, regions={"home": 1, "away": 2})
    shares = []
    for pull in (0.5, 20):
        rules = {"vole": {"move": towards_home, "pull": pull}}
        still = {"living_cost": 0, "mating_threshold": 1, "abundances": {"vole": 150}}
        model = FoodWebModel(WEB, rng=1, habitat=habitat, rules=rules, immigration_rate=0, **still)
        model.advance(10)
        shares.append((model.landscape()[:, ::2] >= 0).sum() / 150)
    assert 0.4 < shares[0] < 0.6 and shares[1] > 0.9


def test_equal_weights_leave_the_abundances_as_they_are():
    rules = {name: {"move": indifferent} for name in ("vole", "stoat")}
    ruled, plain = (
        pd.DataFrame(
            run(60, seed=seed, size=50, **own)[list(WEB.species)].mean() for seed in range(12)
        )
        for own in ({"rules": rules}, {})
    )
    assert (abs(ruled.mean() - plain.mean()) < 3 * np.hypot(ruled.sem(), plain.sem())).all()


def test_rules_for_capture_and_mating_decide_those():
    rules = {"stoat": {"capture": lambda me, prey: me.step > 3}, "vole": {"mate": lambda me, it: 0}}
    stream = run(8, size=20, rules=rules, capture_probability=0)
    assert (stream["vole.eaten_by.stoat"] > 0).tolist() == [False] * 4 + [True] * 5
    assert not stream["vole.births"].any() and stream["stoat.births"].any()


def test_a_neutral_trait_drifts_about_its_start_and_a_costly_one_declines():
    costly = {"vole": {"mate": lambda me, partner: 1 - max(me.pace, partner.pace)}}
    neutral, selected = (
        pd.Series(
            run(
                200,
                seed=seed,
                size=70,
                heritable=TRAIT,
                rules=rules,
                abundances={"grass": 4900, "vole": 500},
            )["vole.pace.mean"].iloc[-1]
            for seed in range(16)
        )
        for rules in (None, costly)
    )
    assert neutral.std() > 0.002 and abs(neutral.mean() - 0.5) < 3 * neutral.sem()
    assert neutral.mean() - selected.mean() > 3 * np.hypot(neutral.sem(), selected.sem())


@ENGINES
def test_the_stream_has_each_traits_mean_and_spread(engine):
    removal = [{"at": 3, "remove": "vole"}]
    model = FoodWebModel(WEB, engine=engine, rng=1, size=12, heritable=TRAIT, interventions=removal)
    model.advance(3)
    values = [agent.pace for agent in model.agents if agent.species == "vole"]
    model.step()
    recorded = model.datacollector.get_model_vars_dataframe()[["vole.pace.mean", "vole.pace.sd"]]
    np.testing.assert_allclose(recorded.iloc[3], [np.mean(values), np.std(values)], rtol=1e-6)
    assert recorded.iloc[4].isna().all()


def test_the_hooks_see_every_birth_with_its_parents_and_every_entry():
    births, entries = [], []

    class Watched:
        def on_birth(self, parent, partner):
            births.append((self, parent, partner))

        def on_enter(self, cell):
            assert cell is self.cell
            self.last_cell = cell
            entries.append(self)

    classes = {
        "vole": type("Vole", (Watched, Herbivore), {}),
        "grass": type("Grass", (Watched, Plant), {}),
    }
    heritable = {"vole": {"pace": {"start": 0.5, "spread": 0.1}}}
    model = FoodWebModel(
        WEB,
        engine="agents",
        rng=1,
        size=10,
        agent_classes=classes,
        heritable=heritable,
        immigration_rate=0.1,
    )
    model.advance(12)
    stream = model.datacollector.get_model_vars_dataframe()
    assert len(births) == stream[["vole.births", "grass.births"]].to_numpy().sum()
    for child, parent, partner in births:
        assert (parent is partner) == child.rooted
        assert child.rooted or child.pace == (parent.pace + partner.pace) / 2
    assert all(each.last_cell is each.cell for each in model.agents if each.species != "stoat")


def test_a_model_with_rules_can_be_copied_and_sent():
    model = FoodWebModel(
        WEB, rng=1, size=10, rules={"vole": {"move": indifferent}}, heritable=TRAIT
    )
    twins = [model, copy.deepcopy(model), cloudpickle.loads(cloudpickle.dumps(model))]
    for each in twins:
        each.advance(5)
    first, *others = (each.datacollector.get_model_vars_dataframe() for each in twins)
    assert all(first.equals(other) for other in others)


def raises(me, cell):
    if me.step == 3:
        raise ValueError("too late")
    return 1.0


def forgets(me, cell):
    if me.step < 3:
        return 1.0


def spoils(child, me, partner):
    child.pace = math.nan if me.step == 3 else me.pace


@ENGINES
@pytest.mark.parametrize(
    ("kind", "rule", "reason"),
    [
        ("move", lambda me, cell: 2.5 - me.step, "returned -0.5, and must return a weight"),
        ("move", lambda me, cell: math.nan if me.step > 2 else 1, "returned nan"),
        ("move", lambda me, cell: 1 / (3 - me.step), "raised ZeroDivisionError"),
        ("move", lambda me, cell: WEIGHTS[me.step - 1], "raised IndexError"),
        ("move", raises, r"line \d+ of test_behaviour.py raised ValueError: too late"),
        ("move", forgets, "returned None"),
        ("mate", lambda me, partner: me.step / 2, "returned 1.5, and must return a chance"),
        ("inherit", spoils, "made child.pace nan"),
    ],
)
def test_a_fault_in_a_rule_stops_the_run_and_names_it(engine, kind, rule, reason):
    message = f"the {kind} rule of 'vole', {rule.__name__}, stopped the run in step 3: .*{reason}"
    with pytest.raises(ValueError, match=message):
        run(engine=engine, size=12, rules={"vole": {kind: rule}}, heritable=TRAIT)


def looks_up(me, cell):
    weight = 1.0
    return weight * BY_NAME[me.species]


def test_what_numba_cannot_compile_gets_the_line_the_reason_and_the_remedy():
    rules = {"vole": {"move": looks_up}}
    with pytest.raises(ValueError) as caught:
        run(rules=rules)
    message, line = str(caught.value), looks_up.__code__.co_firstlineno + 2
    assert f"line {line} of test_behaviour.py" in message and "BY_NAME" in message
    assert "engine='agents'" in message and len(message) < 450
    assert len(run(engine="agents", rules=rules)) == 6


@ENGINES
def test_a_misspelt_attribute_is_named(engine):
    with pytest.raises(ValueError, match=r"no 'enemy' to see.*did you mean 'enemies'"):
        run(engine=engine, rules={"vole": {"move": lambda me, cell: cell.enemy}})


def feeds_itself(me, cell):
    me.energy = 20
    return 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rules": {"mole": {}}}, "unknown species 'mole'"),
        ({"rules": {"vole": {"moves": indifferent}}}, "did you mean 'move'"),
        ({"rules": {"vole": {"move": "indifferent"}}}, "must be a plain function"),
        ({"rules": {"vole": {"move": twice}}}, r"must begin as def rule\(me, cell"),
        ({"rules": {"vole": {"move": indifferent, "pull": 1}}}, "unknown key 'pull'"),
        ({"rules": {"grass": {"move": indifferent}}}, "cannot apply to a plant"),
        ({"rules": {"vole": {"capture": indifferent}}}, "belongs to the predator"),
        ({"rules": {"vole": {"inherit": spoils}}}, "needs heritable traits"),
        ({"rules": {"vole": {"move": feeds_itself}}}, "sets energy on line"),
        ({"rules": {"vole": {"move": towards_home}}}, "looks for 'home' on line"),
        ({"rules": {"vole": {"move": lambda me, cell: cell.region == 1}}}, "looks for 1"),
        ({"rules": {"vole": {"move": lambda me, cell: None}}}, "returns nothing"),
        ({"rules": {"vole": {"move": lambda me, cell: random.random()}}}, "own random numbers"),
        ({"rules": {"vole": {"move": lambda me, cell: np.random.rand()}}}, "own random numbers"),
        ({"rules": {"vole": {"move": lambda me, cell: gauss(9, 1)}}}, "own random numbers"),
        ({"heritable": {"vole": {"energy": {"start": 1}}}}, "cannot be called 'energy'"),
        ({"heritable": {"vole": {"body size": {"start": 1}}}}, "a name such as body_size"),
        ({"heritable": {"vole": {"pace": 0.5}}}, "a table with start"),
        ({"heritable": {"vole": {"pace": {"start": 2, "max": 1}}}}, "not between min and max"),
    ],
)
def test_what_cannot_do_what_was_meant_is_refused_before_the_run(arguments, message):
    with pytest.raises(ValueError, match=message):
        FoodWebModel(WEB, size=3, **arguments)


def test_a_fingerprint_follows_what_a_rule_does_and_not_its_comments():
    def of(source):
        exec(source, scope := {})
        return fingerprint(scope["rule"])

    source = "K = 2\ndef help(x): return x + 1\ndef rule(me, cell, c=5): return help(K) * 3"
    assert of(source) == of(f"# A comment\n\n{source}  # Another")
    changed = [source.replace(digit, "7") for digit in "1235"]
    assert len({of(each) for each in [source, *changed]}) == 5


def test_a_rule_is_compiled_again_when_a_number_that_it_reads_from_a_module_changes():
    settings = ModuleType("settings")
    rules = {"vole": {"mate": lambda me, partner: settings.WILLING}}
    births = []
    for settings.WILLING in (1, 0):
        births.append(run(rules=rules)["vole.births"].sum())
    assert births[0] > 0 == births[1]
