from dataclasses import fields

import pytest
import typer

from scenarios.app.your_data.options import FOR_READING, FOR_RESULTS
from scenarios.cli.main import cli
from scenarios.cli.priors import PriorOptions
from scenarios.cli.reading import ReadingOptions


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
