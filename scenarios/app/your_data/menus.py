"""The side of the view: what a user can say about a table."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import solara

from inference import shell
from scenarios.app.widgets import box, element
from scenarios.app.your_data.analyses import Menu
from scenarios.app.your_data.options import STATEMENTS, MenuChoices, flags, statement, with_species

SPECIES, KNOWLEDGE = "Species", "What you know already"
CODES = {
    "missing": ("Codes that mean missing", ["-999", "999", "-1", "0", "?"]),
    "zero": ("Codes that mean zero", ["blank", "NA", "-", "n.d."]),
}

Said = dict[str, tuple[str, str]]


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
    for event in ("keyup.enter", "focusout"):
        solara.v.use_event(field, event, lambda widget, *_: typed.set(widget.v_model))
