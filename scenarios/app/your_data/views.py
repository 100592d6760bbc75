"""The menus that describe a table, the table as it was read, and the result of an analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import solara

from inference import shell
from inference.showing.findings import Findings
from inference.showing.tables import cell_text
from inference.topology import Link
from scenarios.app.results import Downloads, ReportView
from scenarios.app.widgets import DIRECTIONS, box, busy, element, notice, text
from scenarios.app.your_data.jobs import Job, Jobs, Reply
from scenarios.app.your_data.options import (
    CODES,
    FOR_READING,
    FOR_RESULTS,
    ROLES,
    SPECIES,
    STATEMENTS,
    Menu,
    MenuChoices,
    chosen_roles,
    flags,
    statement,
    with_role,
    with_species,
)

ROWS_PREVIEWED = 5
MAX_COLUMNS_PREVIEWED = 100
ROLE_WORDS = {
    "names": "species' names",
    "values": "abundances",
    "effort": "sampling effort",
    "total": "total to scale by",
}

Said = dict[str, tuple[str, str]]


@solara.component
def TableView(
    read: Reply, options: solara.Reactive[MenuChoices], go_on: Callable[[], None]
) -> None:
    """The reader's question or its notes, the first rows under menus, and its findings."""
    DIRECTIONS.provide(FOR_READING)
    # The rows stay in view while the table is read again.
    latest = solara.use_ref(read)
    if read.done:
        latest.current = read
    preview, report = latest.current.preview, read.report

    if not read.done:
        busy("Reading")
    elif report is None:
        with box("fw-notice fw-caution" if read.answers else "fw-notice fw-problem"):
            if read.answers:  # Its buttons take the place of directions.
                element("p", "", read.problem, role="alert")
            else:
                text(read.problem, role="alert")
            with box("fw-answers"):
                for answer in read.answers:
                    choose = partial(options.set, {**options.value, **answer.options})
                    solara.Button(answer.label, on_click=choose, color="primary", small=True)
    else:
        with box("fw-notice fw-onward fw-notes"):
            text(" ".join(report.findings.reading))
            solara.Button("Find who eats whom", on_click=go_on, color="primary", small=True)

    if preview and preview.columns:
        head = preview.head.iloc[:ROWS_PREVIEWED, :MAX_COLUMNS_PREVIEWED]
        roles = preview.roles | chosen_roles(options.value)
        _Preview(
            columns=[{"name": name, "role": roles.get(name, "")} for name in head],
            rows=head.map(cell_text).to_numpy().tolist(),
            roles={role: ROLE_WORDS.get(role, role) for role in ROLES},
            event_assign=lambda to: options.set(with_role(options.peek(), roles, *to)),
        ).key("preview")
    if report:
        ReportView(replace(report, findings=replace(report.findings, reading=())))


@solara.component
def ResultView(
    jobs: Jobs, job: Job, reply: Reply, fit_web: Callable[[], None] | None = None
) -> None:
    """The work in progress or its result, above the command that does the same.

    ``fit_web`` goes on to a fit of the web in the result, if that has one.
    """
    DIRECTIONS.provide(FOR_RESULTS)
    with box("fw-grow"):
        if not reply.done:
            with box("fw-working"):
                text(f"{reply.doing} …")
                solara.v.ProgressLinear(
                    value=100 * (reply.share or 0), indeterminate=reply.share is None, height=6
                )
                solara.Button("Cancel", on_click=partial(jobs.cancel, job), outlined=True)
                text("A method's first use ever takes longer, to compile it.", kind="fw-caption")
        elif reply.cancelled:
            with box("fw-working"):
                text("Cancelled.")
                solara.Button("Run again", on_click=partial(jobs.start, job), outlined=True)
        elif reply.report is None:
            notice(reply.problem, "problem")
        else:
            ReportView(reply.report)
    with box("fw-footer"):
        _Command(line=shell.join(["foodweb", *job.words, "--out", "results"]))
        if reply.report and fit_web and links_found(reply.report.findings):
            solara.Button("Fit this web", on_click=fit_web, color="primary", small=True)
        if reply.report:
            Downloads(reply.report)


@solara.component_vue("preview.vue")
def _Preview(
    columns: list[dict[str, str]],
    rows: list[list[str]],
    roles: dict[str, str],
    event_assign: Callable[[list[str]], None],
) -> None: ...


@solara.component_vue("command.vue")
def _Command(line: str) -> None: ...


def links_found(findings: Findings) -> list[Link]:
    """The links of a discovery, or those of a comparison's best web."""
    details: Any = findings.details
    if "candidates" in details:
        best = (each for each in details["candidates"] if each["name"] == details["best"])
        return [(first, second) for each in best for first, second in each["links"]]
    return [(each["resource"], each["consumer"]) for each in details["links"]]


def menu(declared: Menu, chosen: solara.Reactive[dict[str, str]]) -> None:
    """A menu whose choice is kept in ``chosen``, under its option."""
    widget = solara.v.Combobox if declared.free else solara.v.Select
    widget(
        label=declared.label,
        items=list(declared.choices),
        v_model=declared.entry(chosen.value.get(declared.option)),
        on_v_model=lambda choice: chosen.set(chosen.peek() | {declared.option: choice}),
        dense=True,
    ).key(declared.option)


@solara.component
def Chip(words: str, remove: Callable[[], None]) -> None:
    """Something that is in force, with a button that takes it back."""
    with box("fw-chip"):
        element("span", "", words)
        button = element("button", "", "×", **{"aria-label": f"Remove {words}"})
        solara.v.use_event(button, "click", lambda *_: remove())


@solara.component
def ReadingMenus(
    options: solara.Reactive[MenuChoices], species: Sequence[str], roles: Mapping[str, str]
) -> None:
    """The species to keep, the codes, and whatever else was chosen for the reader."""
    known, set_known = solara.use_state(tuple(species))
    # A species that has been unticked is no longer read, but stays on offer.
    solara.use_effect(lambda: set_known(tuple(dict.fromkeys([*known, *species]))), [species])

    def change(name: str, value: list[str] | None = None) -> None:
        others = {each: its for each, its in options.peek().items() if each != name}
        options.set(others | ({name: value} if value else {}))

    several: dict[str, Any] = {"multiple": True, "dense": True}
    ticked = options.value.get("species")
    kept = ticked if isinstance(ticked, list) else list(species)
    solara.v.Select(
        label=SPECIES,
        items=list(dict.fromkeys([*known, *kept])),
        v_model=kept,
        on_v_model=lambda names: options.set(with_species(options.peek(), roles, names)),
        **several,
    )
    for name, (label, usual) in CODES.items():
        codes = options.value.get(name, [])
        solara.v.Combobox(
            label=label,
            items=usual,
            v_model=[codes] if isinstance(codes, str) else list(codes),
            on_v_model=partial(change, name),
            **several,
        )
    with box("fw-chips"):
        for name, value in options.value.items():
            if name not in {"species", *CODES}:
                Chip(shell.join(flags({name: value})).removeprefix("--"), partial(change, name))


@solara.component
def KnowledgeMenus(said: solara.Reactive[Said], species: Sequence[str]) -> None:
    """Prior knowledge, as sentences made from three menus."""
    first, verb, second = (
        solara.use_reactive(""),
        solara.use_reactive("eats"),
        solara.use_reactive(""),
    )
    has_object = "{second}" in STATEMENTS[verb.value][1]
    words = [first.value, verb.value, *([second.value] if has_object else [])]

    def add() -> None:
        said.set(said.peek() | {" ".join(words): statement(first.value, verb.value, second.value)})
        first.set("")
        second.set("")

    def remove(sentence: str) -> None:
        said.set({each: its for each, its in said.peek().items() if each != sentence})

    with box("fw-settings"):
        solara.Select("This species", values=list(species), value=first, dense=True)
        solara.Select("does or is", values=list(STATEMENTS), value=verb, dense=True)
        solara.Select(
            "that species", values=list(species), value=second, dense=True, disabled=not has_object
        )
        solara.Button("Add", on_click=add, disabled=not all(words), outlined=True, small=True)
    with box("fw-chips"):
        for sentence in said.value:
            Chip(sentence, partial(remove, sentence))


@solara.component
def OptionsField(typed: solara.Reactive[str]) -> None:
    """Options for reading and prior knowledge, as on the command line."""
    # The draft keeps what is half typed, which a redraw would otherwise wipe.
    draft = solara.use_reactive("")
    field = solara.InputText(
        "Options, as on the command line",
        value=draft,
        continuous_update=True,
        placeholder="--discard 10",
        classes=["fw-typed"],
    )
    solara.v.use_event(field, "keyup.enter", lambda widget, *_: typed.set(widget.v_model))
    solara.v.use_event(field, "focusout", lambda widget, *_: typed.set(widget.v_model))
