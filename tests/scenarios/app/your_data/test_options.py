from dataclasses import fields

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from scenarios.app.your_data.options import (
    ANALYSES,
    FOR_READING,
    FOR_RESULTS,
    SEASON,
    SEASON_WITHOUT_UNIT,
    flags,
    statement,
    typed_words,
    with_role,
    with_species,
)
from scenarios.cli.main import cli
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions

ROLES = {"day": "time", "a": "species", "b": "species", "pH": "covariate", "tank": "left out"}
NAMES = st.text(st.sampled_from("ab,\"' =-é"), min_size=1, max_size=6).filter(
    lambda name: name == name.strip()
)

COMMANDS = typer.main.get_command(cli).commands


def test_options_become_flags():
    options = {"date_order": "dmy", "species": ["a", "b"], "missing": ("-9", "?"), "discard": 0}
    assert " ".join(flags(options | {"events": True, "season": None, "no_self": False})) == (
        "--date-order dmy --species a,b --missing -9 --missing ? --discard 0 --events"
    )


@pytest.mark.parametrize(
    ("before", "column", "role", "after"),
    [
        ({}, "b", "covariate", {"covariates": ["pH", "b"]}),
        ({"covariates": "pH"}, "pH", "species", {"species": ["a", "b", "pH"]}),
        ({"species": "a,b"}, "a", "left out", {"species": ["b"], "ignore": ["tank", "a"]}),
        ({"species": "*", "decimal": ","}, "a", "time", {"time": ["a"], "decimal": ","}),
        ({"time": ["b"]}, "a", "time", {"time": ["b", "a"]}),
        ({"ignore": ["tank"]}, "tank", "replicate", {"replicate": ["tank"]}),
    ],
)
def test_a_column_has_one_role(before, column, role, after):
    assert with_role(before, ROLES, column, role) == after


@pytest.mark.parametrize("before", [{"ignore": ["b"]}, {"covariates": "b"}, {"species": "a"}])
def test_a_species_that_is_ticked_loses_any_other_role(before):
    assert with_species(before, ROLES, ["a", "b"]) == {"species": ["a", "b"]}


@given(st.lists(NAMES, min_size=2, max_size=2, unique=True))
def test_a_statement_means_to_the_command_what_it_says(names):
    def meaning(verb):
        option, value = statement(names[0], verb, names[1])
        return PriorOptions(**{option: [value]}).priors()

    first, second = names
    assert meaning("eats").required == [(second, first)]
    assert meaning("never meets").forbidden == [(first, second)]
    assert meaning("harms").signs == {(second, first): -1}
    assert meaning("is a plant").roles == {first: "plant"}


def test_an_open_quotation_is_named():
    with pytest.raises(ValueError, match="quotation mark"):
        typed_words("--time 'day")


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=list(ANALYSES))
def test_an_analysis_says_truly_what_its_command_takes(analysis):
    command = COMMANDS[analysis.command]
    taken = {
        flag
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    assert ("--season" in taken, "--require" in taken) == (analysis.seasonal, analysis.informed)
    seasons = [SEASON, SEASON_WITHOUT_UNIT] if analysis.seasonal else []
    for menu in [*analysis.menus, *seasons]:
        assert f"--{menu.option}" in taken
        for choice in menu.choices:
            command.make_context("", ["pond", *flags({menu.option: menu.value(choice)})])


def test_a_year_chosen_before_the_times_were_dates_is_still_a_year():
    for choice in SEASON_WITHOUT_UNIT.choices.keys() - {"none"}:
        assert (SEASON.entry(choice), SEASON.value(choice)) == ("a year", "1y")


@pytest.mark.parametrize(
    ("advice", "directions"),
    [
        ("Give --season 12.", "For --season, use the menu “Season's period”."),
        (
            "--no-events ignores them.",
            "For --no-events, use the menu “Evidence”, under “Who eats whom”.",
        ),
        ("Use --species; see --species.", "For --species, use the menu “Species”."),
        ("Use --where or --date-order.", "For --where or --date-order, type it under “Options”."),
        ("Use --cut 4.", "For --cut, run the command below in a terminal, with that added."),
    ],
)
def test_advice_names_the_control(advice, directions):
    assert FOR_RESULTS.added_to(advice) == f"{advice} ({directions})"


@pytest.mark.parametrize("words", ["Run “foodweb fit FILE --season 1y”.", "a--species", "No --odd"])
def test_a_whole_command_a_name_and_a_mistyped_flag_get_no_directions(words):
    assert FOR_READING.added_to(words) == words


def test_the_directions_agree_with_the_commands_and_with_what_options_takes():
    commands = typer.main.get_command(cli).commands.values()
    flags = {
        flag
        for each in commands
        for parameter in each.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    controls = FOR_READING.controls
    assert {f"--{name}" for name in controls} <= flags
    taken = {
        each.name.replace("_", "-") for each in (*fields(ReadingOptions), *fields(PriorOptions))
    }
    assert {name for name in controls if "Options" in controls[name]} <= taken <= controls.keys()
