"""The page that ``foodweb app`` serves. All its state belongs to one browser tab."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import solara
from mesa.visualization.solara_viz import UserInputs
from mesa.visualization.utils import update_counter

from inference.showing.tables import to_csv
from scenarios.app.panels import RunPanel, Subject
from scenarios.app.player import LiveRun, Player, use_player
from scenarios.app.repeating import compare_command, document_of, scenario_text
from scenarios.app.run_so_far import LEAST_STEPS, Source, first_rows
from scenarios.app.server import SCENARIO_VARIABLE
from scenarios.app.settings import (
    field_labels,
    offered_scenarios,
    trait_names,
    typed_settings,
    typed_traits,
    with_settings,
    with_trait,
)
from scenarios.app.watch import Watch
from scenarios.app.widgets import DIRECTIONS, Clock, Directions, Download, box, notice, sheet, text
from scenarios.app.your_data.panel import YourData
from scenarios.scenario import ENGINES, Scenario

FIRST = os.environ.get(SCENARIO_VARIABLE, "five-species")
OFFERED = offered_scenarios(FIRST)
DOCUMENTS = {source: document_of(source) for source in OFFERED}
TABS = WATCH, COMPARE, DATA = ("Watch", "Compare webs", "Your data")
FOR_RUNS = Directions(f"download the stream, and open it under “{DATA}”")

STEPS_PER_FRAME = [1, 2, 5, 10, 20, 50, 100, 200]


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
    subject = solara.use_memo(lambda: run and _subject(run, source.peek()), [run])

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
                RunDownloads(run, source)
        Sidebar(player, OFFERED, source)
        with box("fw-main", "main"):
            Status(player)
            with view(WATCH):
                if run and tab == WATCH:
                    Watch(run, player.intervene).key(f"watch-{id(run)}")
            with view(COMPARE):
                if subject:
                    RunPanel(subject, tab == COMPARE, player.jump).key(f"of-{id(run)}")
        with box("fw-data" if tab == DATA else "fw-closed"):
            YourData()


def _subject(run: LiveRun, source: str) -> Subject:
    scenario = run.scenario

    def provenance(steps: int) -> dict[str, object]:
        done = [each for each in run.schedule.interventions if each.at < steps]
        ran = replace(scenario, steps=steps, interventions=tuple(done))
        command = compare_command(source, OFFERED[source], ran) if ran.candidates else None
        return ran.provenance() | {"discard": ran.discard, "command": command}

    discard = int(scenario.discard)
    # A run that was set shorter than the protocol asks for is compared at its end.
    least = min(scenario.window or scenario.samples or LEAST_STEPS, (scenario.steps or 0) - discard)
    stream = Source(run.model.datacollector, scenario.species, discard, least, scenario.steps or 0)
    return Subject(stream, scenario, run.model.web.links, provenance)


@solara.component
def Sidebar(player: Player, offered: Mapping[str, Scenario], source: solara.Reactive[str]) -> None:
    """Every control. Settings take effect at the next reset, as on any Mesa page."""
    first = solara.use_memo(lambda: typed_settings(offered[source.value]), [])
    typed, applied = solara.use_reactive(first), solara.use_reactive(first)
    refusal, wanted = solara.use_reactive(""), player.wanted.value
    traits = solara.use_memo(lambda: trait_names(wanted), [wanted.web])

    def reset() -> None:
        try:
            scenario = with_settings(offered[source.value], typed.value)
        except ValueError as error:
            refusal.set(f"Not reset: {error}.")
            return
        refusal.set("")
        applied.set(typed.value)
        player.reset(scenario)

    def change(name: str, value: str) -> None:
        if name == "scenario":
            source.set(value)
            typed.set(typed_settings(offered[value]))
            reset()
        else:
            if value != typed.value.get(name):
                refusal.set("")
            typed.set({**typed.value, name: value})

    def add_trait(name: str | None) -> None:
        if name is not None:
            typed.set(with_trait(typed.value, name, f"{wanted.value(name):g}"))

    def field(name: str, label: str) -> None:
        # Mesa's text inputs report only on Enter, so a redraw would wipe what is half typed.
        solara.InputText(
            label, typed.value.get(name, ""), on_value=partial(change, name), continuous_update=True
        ).key(name)

    menus = {
        "scenario": {"label": "Scenario", "values": list(offered), "value": source.value},
        "engine": {"label": "Engine", "values": list(ENGINES), "value": typed.value["engine"]},
    }
    inputs = {name: {"type": "Select", **menu} for name, menu in menus.items()}
    with box("fw-sidebar", "aside"):
        with box("fw-transport"):
            Transport(player, reset)
        solara.Select("Steps per frame", values=STEPS_PER_FRAME, value=player.steps_per_frame)
        text("Settings", "h2")
        with box("fw-settings"):
            UserInputs(inputs, on_change=change)
            for name, label in field_labels(offered[source.value]).items():
                field(name, label)
        text("A species' own values", "h2")
        for name in typed_traits(offered[source.value], typed.value):
            field(name, name)
        unused = [name for name in traits if name not in typed.value]
        # A new key empties the menu once its choice has a field.
        solara.v.Autocomplete(
            label="Add a trait", items=unused, v_model=None, on_v_model=add_trait
        ).key(f"{source.value}-{unused}")
        if refusal.value:
            notice(refusal.value, "problem")
        elif typed.value != applied.value:
            notice("Press Reset to use the new settings.", "caution")


@solara.component
def Transport(player: Player, reset: Callable[[], None]) -> None:
    """Play, step, reset, and the jumps."""
    run, moving = player.run.value, player.order.value is not None
    scenario = player.wanted.value
    # While the model moves the buttons stay as they are, and need not be made for each frame.
    if not moving:
        update_counter.get()
    idle = run is not None and player.is_ready and not (moving or run.is_over)
    step = run.frame.step if run else 0
    with box("fw-buttons"):
        solara.Button(
            "Pause" if moving else "Play",
            icon_name="mdi-pause" if moving else "mdi-play",
            on_click=player.pause if moving else player.play,
            disabled=not (moving or idle),
            color="primary",
            depressed=True,
        )
        solara.Button("Step", on_click=player.step, disabled=not idle, outlined=True)
        solara.Button("Reset", on_click=reset, outlined=True)
    with box("fw-buttons"):
        for label, until in (
            ("Skip transient", int(scenario.discard)),
            ("Run to the end", scenario.steps or 0),
        ):
            solara.Button(
                label,
                on_click=partial(player.jump, until),
                disabled=not idle or step >= until,
                outlined=True,
            )


@solara.component
def Status(player: Player) -> None:
    """The step, and whatever has gone wrong with the run."""
    update_counter.get()
    run = player.run.value
    with box("fw-status"):
        if player.problem.value:
            notice(player.problem.value, "problem")
        elif run is None or not player.is_ready:
            notice("Building the world …", "news")
        elif player.order.value and not run.frame.step:
            notice("Starting … the first run ever takes a few seconds to compile.", "news")
        else:
            for words in filter(None, [run.refusal, run.extinction_notice()]):
                notice(words, "caution")
        Clock(
            step=run.frame.step if run else 0, event_shown=lambda _: player.frame_shown.set()
        ).key("clock")


@solara.component
def RunDownloads(run: LiveRun, source: solara.Reactive[str]) -> None:
    """Save the stream so far, or a scenario file that repeats it with all that was done to it."""
    document = solara.use_memo(lambda: DOCUMENTS[source.peek()], [run])

    def scenario() -> str:
        steps, done = max(run.scenario.steps or 0, run.frame.step), run.schedule.interventions
        return scenario_text(document, replace(run.scenario, steps=steps, interventions=done))

    def stream() -> str:
        return to_csv(first_rows(run.model.datacollector, run.frame.step + 1))

    name = f"{run.scenario.name}-seed-{run.scenario.seed}"
    with box("fw-downloads"):
        Download("Download the scenario", f"{name}.toml", scenario, run)
        Download("Download the stream", f"{name}.csv", stream, run)
