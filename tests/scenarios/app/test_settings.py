import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import load_scenario
from scenarios.app import server
from scenarios.app.repeating import compare_command
from scenarios.app.settings import (
    field_labels,
    offered_scenarios,
    typed_settings,
    with_settings,
    with_trait,
)

CHAIN = load_scenario("food-chain")


def test_untouched_fields_give_the_scenario_back():
    for scenario in offered_scenarios("five-species").values():
        assert with_settings(scenario, typed_settings(scenario)) == scenario


@given(
    st.sampled_from(list(field_labels(CHAIN))),
    st.text(max_size=8) | st.floats().map(str) | st.integers().map(str),
)
def test_whatever_is_typed_is_used_exactly_or_refused(name, text):
    try:
        scenario = with_settings(CHAIN, typed_settings(CHAIN) | {name: text})
    except ValueError:
        return
    assert float(typed_settings(scenario)[name]) == float(text)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"size": "1001"}, "compiled engine, the size must be .* 1,000"),
        ({"size": "201", "engine": "agents"}, "agents engine, the size must be .* 200"),
        ({"seed": "1.5"}, "the seed must be a whole number"),
        ({"discard": "10000"}, "the transient must be .* 9,999"),
        ({"immigration_rate": "0,1"}, "Immigration rate must be a number"),
        ({"reproduction_rate": "2"}, "reproduction_rate must be a number from 0 to 1"),
    ],
)
def test_a_wrong_field_is_named(typed, message):
    with pytest.raises(ValueError, match=message):
        with_settings(CHAIN, typed_settings(CHAIN) | typed)


def test_the_command_spells_what_was_changed():
    ran = CHAIN.changed(steps=3000, discard=2000, seed=4, living_cost=0.02, interventions=())
    assert shlex.split(compare_command("my web.toml", CHAIN, ran)) == [
        *("foodweb", "compare", "my web.toml", "--steps", "3000", "--seed", "4"),
        *("--discard", "2000", "--set", "living_cost=0.02", "--out", "results"),
    ]


def test_traits_are_typed_emptied_and_spelled():
    keystone = load_scenario("keystone")
    typed = {"herbivore_b.living_cost": " ", "plant.synthesis": "0.2"}
    ran = with_settings(keystone, typed_settings(keystone) | typed)
    assert ran.traits == {"plant": {"synthesis": 0.2}, "predator": keystone.traits["predator"]}
    words = shlex.split(compare_command("keystone", keystone, ran))
    assert {"plant.synthesis=0.2", "herbivore_b.living_cost=0.01"} < set(words)
    assert compare_command("keystone", keystone, ran.changed(interventions=())) is None


@given(st.lists(st.sampled_from(["", ".herbivore_a", ".herbivore_b"]), min_size=1, unique=True))
def test_traits_added_in_any_order_mean_what_set_does(prey):
    expected = keystone = load_scenario("keystone")
    typed = typed_settings(keystone)
    for name, value in zip(prey, (0.9, 0.7, 0.5), strict=False):
        typed = with_trait(typed, f"predator.capture_probability{name}", str(value))
        expected = expected.changed(**{f"predator.capture_probability{name}": value})
    assert with_settings(keystone, typed).traits == expected.traits


def test_a_busy_port_is_refused(foodweb):
    with server.listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        result = foodweb("app", "--port", port, "--no-open")
    assert result.status == 2
    assert f"port {port} is in use" in result.err


def test_a_missing_extra_is_named(foodweb, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    result = foodweb("app", "--port", 0, "--no-open")
    assert result.status == 2
    assert 'pip install ".[app]"' in result.err


def test_a_scenario_with_nothing_to_run_is_refused(foodweb):
    result = foodweb("app", "hare-lynx", "--port", 0, "--no-open")
    assert result.status == 2
    assert "nothing to watch" in result.err
