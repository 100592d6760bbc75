"""The page that ``foodweb app`` serves. All its state belongs to one browser tab."""

import os
from dataclasses import replace
from typing import Any

import solara

from scenarios.app.advice import DIRECTIONS, Directions
from scenarios.app.comparison import ComparisonPanel, ComparisonSetup
from scenarios.app.controls import Sidebar, Status, StreamDownload
from scenarios.app.discovery import DiscoveryPanel
from scenarios.app.player import use_player
from scenarios.app.run import LiveRun
from scenarios.app.run_so_far import LEAST_STEPS, Source
from scenarios.app.server import SCENARIO_VARIABLE
from scenarios.app.settings import compare_command, offered_scenarios
from scenarios.app.watch import Watch
from scenarios.app.widgets import box, sheet, text
from scenarios.app.your_data.panel import YourData
from scenarios.scenario import Scenario

FIRST = os.environ.get(SCENARIO_VARIABLE, "five-species")
OFFERED = offered_scenarios(FIRST)
TABS = WATCH, COMPARE, DATA = ("Watch", "Compare webs", "Your data")
FOR_RUNS = Directions(f"download the stream, and open it under “{DATA}”")


@solara.component
def Layout(children: list[Any]) -> None:
    """In place of Solara's frame, whose sidebar takes a third of a laptop's screen."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    """The controls beside the views."""
    place, set_place = solara.use_state(0)
    source = solara.use_reactive(FIRST)
    player = use_player(OFFERED[FIRST])
    tab, run = TABS[place], player.run.value
    contest = solara.use_memo(lambda: run and _contest(run, source.peek()), [run])

    def view(name: str) -> Any:
        # A closed view is hidden rather than removed, so that it keeps its results.
        return box("fw-view" if tab == name else "fw-closed").key(name)

    DIRECTIONS.provide(FOR_RUNS)
    solara.Title("Food webs")
    with sheet("fw-app fw-wide" if tab == DATA else "fw-app"):
        with box("fw-header", "header"):
            text("Food webs", "h1")
            with solara.v.Tabs(v_model=place, on_v_model=set_place):
                for name in TABS:
                    solara.v.Tab(children=[name])
            if run:
                StreamDownload(run)
        Sidebar(player, OFFERED, source)
        with box("fw-main", "main"):
            Status(player)
            with view(WATCH):
                if run and tab == WATCH:
                    Watch(run, player.intervene).key(f"watch-{id(run)}")
            with view(COMPARE):
                if contest and not contest.scenario.candidates:
                    DiscoveryPanel(
                        contest.source,
                        contest.truth,
                        contest.provenance,
                        tab == COMPARE,
                        player.jump,
                    ).key(f"web-of-{id(run)}")
                elif contest:
                    ComparisonPanel(contest, tab == COMPARE, player.jump).key(f"of-{id(run)}")
        with box("fw-data" if tab == DATA else "fw-closed"):
            YourData()


def _contest(run: LiveRun, source: str) -> ComparisonSetup:
    scenario: Scenario = run.scenario

    def provenance(steps: int) -> dict[str, object]:
        done = [each for each in run.schedule.interventions if each.at < steps]
        ran = replace(scenario, steps=steps, interventions=tuple(done))
        command = compare_command(source, OFFERED[source], ran) if ran.candidates else None
        return ran.provenance() | {"discard": ran.discard, "command": command}

    discard = int(scenario.discard)
    # A run that was set shorter than the protocol asks for is compared at its end.
    least = min(scenario.window or scenario.samples or LEAST_STEPS, (scenario.steps or 0) - discard)
    stream = Source(run.model.datacollector, scenario.species, discard, least, scenario.steps or 0)
    return ComparisonSetup(stream, scenario, run.model.web.links, provenance)
