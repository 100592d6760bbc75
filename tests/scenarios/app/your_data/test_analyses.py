import pytest
import typer

from scenarios.app.your_data.options import ANALYSES, SEASON, SEASON_WITHOUT_UNIT, flags
from scenarios.cli.main import cli

COMMANDS = typer.main.get_command(cli).commands


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=list(ANALYSES))
def test_an_analysis_says_truly_what_its_command_takes(analysis):
    command = COMMANDS[analysis.command]
    taken = {
        flag
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    assert ("--season" in taken, "--require" in taken) == (True, analysis.informed)
    for menu in [*analysis.menus, SEASON, SEASON_WITHOUT_UNIT]:
        assert f"--{menu.option}" in taken
        for choice in menu.choices:
            command.make_context("", ["pond", *flags({menu.option: menu.value(choice)})])


def test_a_year_chosen_before_the_times_were_dates_is_still_a_year():
    for choice in SEASON_WITHOUT_UNIT.choices.keys() - {"none"}:
        assert (SEASON.entry(choice), SEASON.value(choice)) == ("a year", "1y")
