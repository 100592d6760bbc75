"""Small parts of the page. None of them reads a user's text as markup."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import solara

from scenarios.app.background import Outcome
from scenarios.reporting.findings import REMARKS, Findings
from scenarios.reporting.report import png_address
from scenarios.reporting.tables import text_table

STYLE = (Path(__file__).parent / "style.css").read_text(encoding="utf-8")


def text(words: str, tag: str = "p", kind: str = "") -> Any:
    """An element that holds plain text. ``kind`` is its CSS class."""
    return solara.v.Html(tag=tag, children=[words], class_=kind)


def box(kind: str, tag: str = "div") -> Any:
    """An element to fill in a ``with`` block."""
    return solara.v.Html(tag=tag, class_=kind)


def picture(png: bytes, description: str, kind: str = "") -> Any:
    """An image, described for those who cannot see it."""
    attributes = {"src": png_address(png), "alt": description}
    return solara.v.Html(tag="img", attributes=attributes, class_=kind)


def notice(words: str, kind: str) -> Any:
    """A message: ``problem``, ``caution`` or ``news``."""
    role = "alert" if kind == "problem" else "status"
    return solara.v.Html(
        tag="div", children=[words], class_=f"fw-notice fw-{kind}", attributes={"role": role}
    )


def progress(outcome: Outcome, doing: str) -> None:
    """What some work is doing, or why it failed."""
    if outcome.busy:
        with box("fw-busy"):
            solara.v.ProgressCircular(indeterminate=True, size=16, width=2, color="primary")
            text(f"{doing} …", "span")
    elif outcome.problem:
        notice(outcome.problem, "problem")


def conclusion(findings: Findings) -> None:
    """The result in words, and its facts."""
    with box("fw-notice fw-news"):
        for paragraph in findings.conclusion:
            text(paragraph, "pre" if "\n" in paragraph else "p")
        with box("fw-facts"):
            for name, value in findings.fact_texts.items():
                text(f"{name}: {value}", "span")


def remarks(kind: str, sentences: Sequence[str]) -> None:
    """The sentences of one of the `REMARKS`."""
    if sentences:
        with box(f"fw-notice fw-{kind}"):
            text(REMARKS[kind], "strong")
            with box("", "ul"):
                for sentence in sentences:
                    text(sentence, "li")


def table(frame: pd.DataFrame) -> Any:
    """A table, rounded and cut as in the report."""
    return _Table(**vars(text_table(frame)))


@solara.component
def Download(label: str, filename: str, make: Callable[[], str], source: object) -> None:
    """A button that saves what ``make`` returns. ``make`` may change only when ``source`` does."""
    # Solara drops a download in progress whenever it is handed another function.
    content = solara.use_memo(lambda: make, [source])
    with solara.FileDownload(content, filename):
        solara.Button(label, icon_name="mdi-download", outlined=True, small=True, color="primary")


@solara.component_vue("table.vue")
def _Table(headings: list[str], styles: list[str], rows: list[list[str]], cut: str) -> None: ...


@solara.component_vue("clock.vue")
def Clock(step: int, event_shown: Callable[[object], None]) -> None:
    """The step count, which reports back each time that the browser has taken it in."""


@solara.component_vue("file_chooser.vue")
def FileChooser(limit: int, event_chosen: Callable[..., None]) -> None:
    """Pick or drop a file. Its name and size are sent, with its bytes if within the limit."""
